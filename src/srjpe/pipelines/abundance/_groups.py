"""Nodes that estimate each group of fish apart: each life stage, length class, run or species."""

import logging
from dataclasses import replace

import pandas as pd
from kedro.pipeline import Node

from srjpe.data.calendar import Season
from srjpe.data.species import species_held
from srjpe.errors import SrjpeError
from srjpe.inference.fit import Fits, by_name
from srjpe.inference.sampler import Sampler
from srjpe.models._groups import tables
from srjpe.models._groups.differences import differences, that_matter
from srjpe.models._groups.fitting import fit_groups
from srjpe.models._groups.labels import COMPARED, LENGTH, MOST_GROUPS, SPECIES, groups_of, strangers
from srjpe.models._groups.records import group_catch, group_trials, with_conditions
from srjpe.models._groups.sharing import add_doubt_of_sharing
from srjpe.models._groups.sums import in_place_of, summed_fits, summed_sites
from srjpe.models.abundance import AbundanceSettings
from srjpe.models.method import Method
from srjpe.models.pcap import PcapSettings
from srjpe.models.weekly import WEEK, WeeklySettings
from srjpe.models.weekly._wild import _by_site
from srjpe.pipelines.abundance import nodes
from srjpe.pipelines.wiring import named

logger = logging.getLogger(__name__)
_NO_GROUPS = pd.DataFrame(columns=[*WEEK, "group", "by"])


def compare_trials(
    catch: pd.DataFrame,
    releases: pd.DataFrame,
    recaptures: pd.DataFrame,
    record_ends: pd.DataFrame,
    settings: AbundanceSettings,
    weekly: WeeklySettings,
    method: Method,
    season: Season,
) -> pd.DataFrame:
    """The sites whose trap clearly catches one stage, size or run of marked fish more than another."""
    choices = settings, weekly.under(method), season
    found = []
    for by in COMPARED:
        trials = group_trials(releases, recaptures, record_ends, by, *choices)
        found.append(differences(trials, by))
        if by == LENGTH:
            fish = catch.loc[catch["site"].isin(found[-1]["site"]), ["site", "count", by]]
            fish["group"] = groups_of(fish[by], by, settings.length_breaks)
            found[-1] = that_matter(found[-1], trials, fish)
    return pd.concat(found, ignore_index=True)


def _chosen(
    catch: pd.DataFrame, differing: pd.DataFrame, settings: AbundanceSettings, weekly: WeeklySettings
) -> tuple[str, tuple[str, ...]]:
    """The column to group by, if any, and the sites, if not all."""
    if unknown := sorted(set(settings.group_sites) - set(catch["site"].unique())):
        raise SrjpeError(
            f"abundance.group_sites: the catch has no site {unknown[0]!r}. Correct or remove it."
        )
    if settings.by not in ("auto", SPECIES):
        return "" if settings.by == "none" else settings.by, settings.group_sites
    if len(species_held(catch, weekly.species)) > 1:
        return SPECIES, settings.group_sites
    if settings.by == SPECIES:
        raise SrjpeError(
            f"abundance.by is species, but the catch holds only {weekly.counted_species}. An import keeps "
            "only the species in intake.species. List them in conf/base/parameters.yml, as in "
            "intake: {species: [chinook salmon, steelhead]}, and import the files again."
        )
    if settings.group_sites:
        differing = differing[differing["site"].isin(settings.group_sites)]
    for by, rows in differing.groupby("by", sort=False):
        fish = catch.loc[catch["site"].isin(rows["site"]) & (catch["count"] > 0), by]
        if 1 < groups_of(fish, by, settings.length_breaks).nunique() <= MOST_GROUPS:
            return by, tuple(rows["site"])
    return "", ()


def _without_hatchery_sites(
    catch: pd.DataFrame, sites: tuple[str, ...], weekly: WeeklySettings
) -> tuple[str, ...]:
    """The sites, less those whose catch has lost its unclipped hatchery fish, which are of no known group."""
    wanted, mixed = set(sites or catch["site"].unique()), _by_site(catch, weekly).keys()
    if left_out := sorted(wanted & mixed):
        logger.warning(
            "Groups are not estimated at %s, where weekly.share_clipped is set.", ", ".join(left_out)
        )
    return tuple(sorted(wanted - mixed))


def sum_groups(
    catch: pd.DataFrame,
    releases: pd.DataFrame,
    recaptures: pd.DataFrame,
    yearling_cutoffs: pd.DataFrame,
    record_ends: pd.DataFrame,
    weekly_catch: pd.DataFrame,
    weekly_trials: pd.DataFrame,
    differing: pd.DataFrame,
    settings: AbundanceSettings,
    weekly: WeeklySettings,
    method: Method,
    season: Season,
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Each group's catch and trials, by week. `wanted` marks the sites that are to be estimated."""
    by, sites = _chosen(catch, differing, settings, weekly)
    if by and weekly.share_clipped:
        sites = _without_hatchery_sites(catch, sites, weekly)
        by = by if sites else ""
    if not by:
        return _NO_GROUPS, _NO_GROUPS
    choices = by, settings, weekly.under(method), season
    caught = group_catch(catch, weekly_catch, yearling_cutoffs, *choices)
    trials = group_trials(releases, recaptures, record_ends, *choices)
    trials = with_conditions(trials, weekly_trials, weekly_catch)
    for remark in strangers(caught, trials, by):
        logger.warning(remark)
    return caught.assign(by=by, wanted=caught["site"].isin(sites) | (not sites)), trials


def fit_group_abundance(
    catch: pd.DataFrame,
    trials: pd.DataFrame,
    pcap: Fits,
    sites: pd.DataFrame,
    season: Season,
    capture: PcapSettings,
    settings: AbundanceSettings,
    method: Method,
    sampler: Sampler,
    seed: int,
) -> Fits:
    """Abundance for every group of each site-year. A fit's `candidate` is its group."""
    if catch.empty:
        return {}
    if method != Method():
        logger.warning("Groups are estimated with the default method's models, whatever `method` says.")
    wanted = list(catch.loc[catch["wanted"], "site"].unique())
    same_trials = pcap if catch["by"].iloc[0] != SPECIES else None
    fits = fit_groups(
        catch, trials, sites, season, capture, settings.under(sampler), sampler, seed, same_trials, wanted
    )
    add_doubt_of_sharing(fits, catch, seed)
    return by_name(replace(fit, candidate=group) for group, own in fits.items() for fit in own.values())


def summarise_groups(
    fits: Fits, catch: pd.DataFrame, trials: pd.DataFrame, season: Season
) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame]:
    """Medians and 95% intervals for each group, by year and by week, and for the groups' sum."""
    groups: dict[str, Fits] = {}
    for name, fit in fits.items():
        groups.setdefault(fit.candidate, {})[name] = fit
    annual = tables.group_table(groups, catch, trials, season, next(iter(catch["by"]), ""))
    return annual, tables.weekly_group_table(groups, catch), tables.total_table(groups, annual)


def summarise_beside_groups(
    fits: Fits,
    differing: pd.DataFrame,
    totals: pd.DataFrame,
    groups: Fits,
    sites: pd.DataFrame,
    settings: AbundanceSettings,
    method: Method,
) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame]:
    """Medians and 95% intervals of all fish, by week and by year; and the pooled years that were replaced.

    At the `summed_sites`, all fish are the sum of their groups. Elsewhere they are pooled, and flagged where
    the groups put that in doubt.
    """
    weekly, annual = nodes.summarise_abundance(fits)
    remedy = "To estimate each group apart, set abundance.by: {by}, and give the catch a {by}"
    annual = tables.flag_pooled(annual, differing, totals, remedy, "group_abundance.csv")
    totals = totals[totals["site"].isin(summed_sites(sites, settings, method))]
    if totals.empty:
        return weekly, annual, annual[:0]
    weeks, years = nodes.summarise_abundance(summed_fits(fits, groups, totals))
    replaced = annual.merge(years[[*tables.SEASON, "median"]].rename(columns={"median": "groups_median"}))
    return in_place_of(weekly, weeks), in_place_of(annual, years.assign(by=settings.by)), replaced


def group_nodes() -> list[Node]:
    """The steps from the imported tables to group_abundance.csv."""
    choices = {"settings": "params:abundance", "weekly": "params:weekly", "method": "params:assumptions"}
    weeks = {"catch": "weekly_group_catch", "trials": "weekly_group_trials"}
    return [
        Node(
            compare_trials,
            named("catch releases recaptures record_ends params:season", **choices),
            "trial_differences",
            name="compare_trials",
        ),
        Node(
            sum_groups,
            named(
                "catch releases recaptures yearling_cutoffs record_ends weekly_catch weekly_trials",
                season="params:season",
                differing="trial_differences",
                **choices,
            ),
            list(weeks.values()),
            name="sum_groups",
        ),
        Node(
            fit_group_abundance,
            named(
                "sites params:season params:sampler params:seed",
                pcap="pcap_fits",
                capture="params:pcap",
                settings="params:abundance",
                method="params:assumptions",
                **weeks,
            ),
            "group_draws",
            name="fit_group_abundance",
        ),
        Node(
            summarise_groups,
            named("params:season", fits="group_draws", **weeks),
            ["group_abundance", "weekly_group_abundance", "group_totals"],
            name="summarise_groups",
        ),
    ]
