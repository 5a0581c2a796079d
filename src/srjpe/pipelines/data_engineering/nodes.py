"""Nodes that sum the raw tables by week."""

import logging

import pandas as pd

from srjpe.data.calendar import Season
from srjpe.data.duplicated import duplicated_days
from srjpe.errors import SrjpeError
from srjpe.models import weekly
from srjpe.models.method import Method
from srjpe.models.weekly import WeeklySettings
from srjpe.models.weekly._fished import set_apart, weeks_fished
from srjpe.models.weekly._set_apart import add_set_apart
from srjpe.models.weekly._species import check_species
from srjpe.models.weekly._summed import count_once
from srjpe.models.weekly._trial_table import trial_table
from srjpe.models.weekly._wild import without_hatchery_fish
from srjpe.models.weekly.catch import _mark_duplicated

logger = logging.getLogger(__name__)


def average_flow(
    environment: pd.DataFrame,
    site_lookup: pd.DataFrame,
    daily_flow: pd.DataFrame | None = None,
    season: Season | None = None,
) -> pd.DataFrame:
    """Gauged mean flow at each site, by week."""
    return weekly.weekly_flow(environment, site_lookup, daily_flow, season)


def average_conditions(
    trap_visits: pd.DataFrame,
    environment: pd.DataFrame,
    site_lookup: pd.DataFrame,
    season: Season | None = None,
) -> pd.DataFrame:
    """Turbidity, temperature, half-cone days and the like, by week."""
    return weekly.weekly_conditions(trap_visits, environment, site_lookup, season)


def _eggs_above(spawners: pd.DataFrame | None, sites: pd.DataFrame | None) -> pd.Series:
    """The eggs of each site's tributary, by site and run year."""
    if spawners is None or sites is None:
        return pd.Series(dtype=float)
    counted = spawners[spawners["unusable"] == ""].merge(sites[["site", "tributary"]])
    return counted.set_index(["site", "run_year"])["eggs"]


def _set_apart(
    catch: pd.DataFrame, trap_visits: pd.DataFrame, settings: WeeklySettings
) -> tuple[pd.DataFrame, pd.DataFrame, dict[str, pd.DataFrame]]:
    """`set_apart`, with a warning of the fish that do not count."""
    catch, trap_visits, apart = set_apart(catch, trap_visits, settings)
    if catch.empty:
        raise SrjpeError(
            "All the catch is of excluded visits, or of days on which only a fyke has a record. Import the "
            "screw traps' catch, or change weekly.drop_days_with_only or weekly.keep_excluded_visits."
        )
    for name, rows in apart.items():
        if fish := rows["count"].sum():
            logger.warning("%s fish are not counted: see %s in weekly_catch.csv.", f"{fish:,.0f}", name)
    return catch, trap_visits, apart


def sum_catch(
    catch: pd.DataFrame,
    trap_visits: pd.DataFrame,
    yearling_cutoffs: pd.DataFrame,
    flow: pd.DataFrame,
    settings: WeeklySettings,
    method: Method | None = None,
    conditions: pd.DataFrame | None = None,
    releases: pd.DataFrame | None = None,
    recaptures: pd.DataFrame | None = None,
    spawners: pd.DataFrame | None = None,
    sites: pd.DataFrame | None = None,
    season: Season | None = None,
) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame]:
    """Catch and hours fished by run year and week, without yearlings and clipped fish.

    Also their lengths, and the last day of each site's record. The trials and spawners help to split a catch
    that two sites were both credited with.
    """
    if catch.empty:
        raise SrjpeError("No catch has been imported. Import the catch table with `srjpe import`.")
    settings = settings.under(method)
    check_species(catch, settings)
    catch, trap_visits, apart = _set_apart(catch, trap_visits, settings)
    table, days, lengths, idle, last_day = weeks_fished(
        catch, trap_visits, yearling_cutoffs, flow, settings, season
    )
    duplicated = duplicated_days(catch)
    table = weekly.add_idle_days(_mark_duplicated(table, duplicated, days, season), idle, season)
    table = weekly.add_conditions(table, conditions)
    trials = pd.DataFrame(columns=[*weekly.WEEK, "released", "recaptured"])
    if (method or Method()).summed_catch == "as_recorded":
        duplicated = duplicated.iloc[:0]
    if len(duplicated) and releases is not None and recaptures is not None:
        trials = weekly.sum_trials(releases, recaptures, settings, last_day, season)
    table = count_once(table, days, duplicated, trials, _eggs_above(spawners, sites), season)
    table, lengths = without_hatchery_fish(table, lengths, catch, yearling_cutoffs, settings, season)
    return add_set_apart(table, season, **apart), lengths, last_day.reset_index()


def sum_trials(
    releases: pd.DataFrame,
    recaptures: pd.DataFrame,
    flow: pd.DataFrame,
    settings: WeeklySettings,
    method: Method | None = None,
    conditions: pd.DataFrame | None = None,
    record_ends: pd.DataFrame | None = None,
    season: Season | None = None,
) -> pd.DataFrame:
    """Marked fish released and recaptured, by week of release."""
    return trial_table(releases, recaptures, flow, settings, method, conditions, record_ends, season)
