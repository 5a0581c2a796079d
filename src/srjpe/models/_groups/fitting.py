"""Fits each group's weekly abundance, on one fit of capture probability that has an offset for each."""

from collections.abc import Collection
from functools import partial

import pandas as pd

from srjpe.data.calendar import Season
from srjpe.inference.executor import run_tasks
from srjpe.inference.fit import Fit, Fits
from srjpe.inference.sampler import Sampler
from srjpe.models._groups.capture import GroupCapture, fit_capture, make_up
from srjpe.models.abundance import AbundanceSettings, SiteRecord, fit_seasons
from srjpe.models.abundance._facts import abundance_facts
from srjpe.models.abundance._support import (
    BORROWED,
    MIN_RECAPTURES,
    MIN_TRIAL_WEEKS,
    NONE_CAME_BACK,
    UNRELIABLE,
    joined,
)
from srjpe.models.abundance.fitting import fitted_years
from srjpe.models.method import _WITHOUT_CAP, Method
from srjpe.models.pcap import PcapSettings
from srjpe.models.pcap.fitting import TRIBUTARIES, trial_groups

_ENOUGH_RELEASED = 100
"""If none of this many come back, the offset's prior is all that keeps the estimate finite."""
_NOT_CONVERGED = f"{UNRELIABLE}: the groups' capture probability failed its checks. Raise sampler.draws"


def own_trials_flag(own: pd.DataFrame, like: pd.DataFrame) -> str:
    """What a group lacks at a site, from its `own` weekly trials and the unnamed ones that are `like` it."""
    released, recaptured = int(own["released"].sum()), int(own["recaptured"].sum())
    if released >= _ENOUGH_RELEASED and not recaptured:
        return (
            f"{UNRELIABLE}: {NONE_CAME_BACK}: 0 of {released:,} of this group, so the estimate may be far "
            "too low. Check that the recaptures were imported, or run more trials"
        )
    if recaptured >= MIN_RECAPTURES and len(own) >= MIN_TRIAL_WEEKS:
        return ""
    if len(like) >= MIN_TRIAL_WEEKS:
        return (
            f"{BORROWED}: {len(like)} weeks' trials name no group, and are taken to be mostly of this one, "
            "as the catch then was. Record the group of each release"
        )
    found = (
        f"trials in {len(own)} week{'s' * (len(own) > 1)} at this trap, with {recaptured:,} recaptured, so "
        "it rests partly"
        if released
        else "no trials of its own at this trap, so it rests wholly"
    )
    return f"{BORROWED}: this group has {found} on other trials. Trials with its fish would narrow it"


def flag_of(group: str, site: str, capture: GroupCapture) -> str:
    """Why the trials that were fitted do not support a group's estimate at a site; empty if they do."""
    tried = capture.trials[capture.trials["site"] == site]
    like = tried["group"].isna() & (capture.shares.loc[tried.index, group] > 0.5)
    flag = own_trials_flag(tried[tried["group"].eq(group)], tried[like])
    return joined([flag, "" if capture.fit.diagnostics.passed else _NOT_CONVERGED])


def record_of(
    group: str, site: str, catch: pd.DataFrame, capture: GroupCapture, season: Season
) -> SiteRecord:
    """A group's weeks at a site, with all the site's trials and the group's own capture probability."""
    weeks = catch[(catch["site"] == site) & (catch["group"] == group)]
    weeks = _with_fish(weeks, season).assign(**capture.axes.loc[group])
    trials = capture.trials_for(group)
    return SiteRecord(site, weeks, trials[trials["site"] == site], capture.fit, every_trial=capture.trials)


def uncapped(settings: AbundanceSettings) -> AbundanceSettings:
    """The settings, less any that ask for a cap."""
    usual = {name: value for name, value in _WITHOUT_CAP.items() if name in AbundanceSettings.model_fields}
    return settings.model_copy(update=usual)


def _fit_site(
    season: Season, settings: AbundanceSettings, seed: int, task: tuple[SiteRecord, list[int]]
) -> list[Fit]:
    return fit_seasons(*task, season, Method(), settings, seed)


def _with_fish(catch: pd.DataFrame, season: Season) -> pd.DataFrame:
    """A group's weeks, less the seasons that had none of it. It may not have been told apart in those."""
    fish = catch["count"].where(catch["week"].isin(season.weeks)).groupby(catch["run_year"]).transform("sum")
    return catch.assign(count=catch["count"].where(fish > 0))


def fit_groups(
    catch: pd.DataFrame,
    trials: pd.DataFrame,
    sites: pd.DataFrame,
    season: Season,
    capture: PcapSettings,
    settings: AbundanceSettings,
    sampler: Sampler,
    seed: int,
    pcap: Fits | None = None,
    only: Collection[str] = (),
) -> dict[str, Fits]:
    """For each group, a fit of the default abundance model for each site-year that caught any of it.

    A draw has the same trap efficiency and offsets in every fit, so groups and years can be added up.

    Args:
        catch: The weekly catch, with a row for each `group` in every week, and its own `count` of fish.
        trials: The weekly trials, with a row for each `group` released. A blank is a mix like the catch.
        sites: Each `site`, and whether it is `mainstem`.
        season: The weeks to estimate.
        capture: The covariates and priors of capture probability.
        settings: Those of abundance. Any that ask for a cap are not used.
        sampler: For capture probability.
        seed: Fixes the draws of abundance.
        pcap: Capture probability without groups, which saves a fit if the trials are all of one group.
        only: The sites to estimate; by default all in `catch`.
    """
    settings = uncapped(settings)
    trials = trials[trials["released"] > 0].reset_index(drop=True)
    shares = make_up(trials, catch)
    catch = catch[catch["site"].isin(only)] if only else catch
    mainstem = catch["site"].isin(sites.loc[sites["mainstem"].astype(bool), "site"])
    keys, tasks, about = catch["site"].where(mainstem, TRIBUTARIES), [], []
    for key, tried in trial_groups(trials, sites).items():
        if not keys.eq(key).any():
            continue
        found = fit_capture(key, tried, shares.loc[tried.index], capture, sampler, pcap)
        for site, group in catch[keys == key].groupby(["site", "group"]).groups:
            record = record_of(group, site, catch, found, season)
            if years := fitted_years({site: record}, season, settings).get(site):
                tasks.append((record, years))
                about.append((group, flag_of(group, site, found)))
    results = run_tasks(partial(_fit_site, season, settings, seed), tasks, "Groups")
    fits: dict[str, Fits] = {}
    for (group, flag), seasons in zip(about, results, strict=True):
        for fit in seasons:
            facts = abundance_facts(fit)
            facts["trial_flag"] = joined([facts.get("trial_flag", ""), flag])
            fits.setdefault(group, {})[fit.name] = fit
    return fits
