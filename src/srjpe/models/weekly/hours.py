"""Hours fished by site and week."""

import numpy as np
import pandas as pd

from srjpe.data.calendar import Season
from srjpe.models.weekly._set_apart import without_fyke_only
from srjpe.models.weekly._visits import start_or
from srjpe.models.weekly.settings import WEEK, WeeklySettings, with_week

HOURS_IN_WEEK = 168.0
_LONGEST_VISIT = 500.0
_USUAL_VISIT = 24.0
_DAYS_NOT_LOGGED = 2
"""With this many more days of records than of logged hours, a week's log is incomplete."""
LOG, RECORDS, FULL_WEEK, SITE_MEAN = "visit log", "days with records", "full week", "site mean"
"""Where a week's hours came from."""
_TRAP_WEEK = [*WEEK, "subsite"]


def _logged_hours(trap_visits: pd.DataFrame, settings: WeeklySettings, season: Season | None) -> pd.Series:
    """Hours by trap and week, from the date columns alone.

    With the separate times of day, weeks would scatter around 168 hours and the cap would trim only the
    long ones.
    """
    visits = trap_visits.filter(["site", "subsite", "record_id", "trap_start_date", "trap_stop_date"])
    visits = visits.fillna({"subsite": ""}).reset_index(drop=True)
    visits = visits.assign(start=visits["trap_start_date"], stop=visits["trap_stop_date"])
    visits["when"] = visits["start"].fillna(visits["stop"])
    visits = visits.dropna(subset="when" if settings.use_visits_without_stop else "stop")
    visits = visits.sort_values(["when", "stop"], kind="stable")
    traps = visits.groupby(["site", "subsite"])
    start = start_or(visits, traps["stop"].shift(1))
    stop = visits["stop"].fillna(traps["start"].shift(-1))
    hours = (stop - start).dt.total_seconds() / 3600
    visits["hours"] = hours.where(hours.between(0, _LONGEST_VISIT), _USUAL_VISIT)
    return (
        with_week(visits, stop.fillna(start), season)
        .groupby(_TRAP_WEEK)["hours"]
        .sum()
        .clip(upper=HOURS_IN_WEEK)
    )


def is_full_week(weekly_catch: pd.DataFrame) -> pd.Series:
    """Where the hours are assumed to be seven days' worth, which week 53 cannot have had."""
    return weekly_catch["hours_assumed"].eq(True) & (weekly_catch.get("hours_source") != RECORDS)


def _trap_days(table: pd.DataFrame, dates: pd.Series) -> pd.DataFrame:
    days = table[["site", "subsite"]].assign(date=dates.dt.normalize()).drop_duplicates()
    return days.dropna(subset="date").fillna({"subsite": ""})


def _days_with_records(
    trap_visits: pd.DataFrame, caught: pd.DataFrame, season: Season | None
) -> pd.DataFrame:
    """By week, 24 hours for each trap on each day that it has a catch record, or a visit that emptied it.

    The two logs name some traps differently, so a day has as many traps as the fuller log shows.
    """
    kind = trap_visits.reindex(columns=["visit_type"])["visit_type"].astype("str").str.lower()
    emptied = trap_visits[trap_visits["trap_stop_date"].isna() & kind.str.contains("continue|end", na=False)]
    logs = caught, _trap_days(emptied, emptied["trap_start_date"])
    traps = pd.concat([log.groupby(["site", "date"]).size() for log in logs])
    days = traps.groupby(["site", "date"]).max().rename("traps").reset_index()
    weeks = with_week(days, days["date"], season).groupby(WEEK)["traps"]
    return pd.DataFrame({"hours_fished": 24.0 * weeks.sum(), "days_fished": weeks.size().astype(float)})


def _days_untimed(trap_visits: pd.DataFrame, caught: pd.DataFrame, season: Season | None) -> pd.Series:
    """By week, the days of catch on which no visit with hours ends. Subsamples leave none."""
    timed = trap_visits[trap_visits["trap_start_date"] < trap_visits["trap_stop_date"]]
    ends = pd.MultiIndex.from_arrays([timed["site"], timed["trap_stop_date"].dt.normalize()])
    days = caught[["site", "date"]].drop_duplicates()
    days = days.assign(untimed=~pd.MultiIndex.from_frame(days).isin(ends))
    return with_week(days, days["date"], season).groupby(WEEK)["untimed"].sum()


def hours_fished(
    trap_visits: pd.DataFrame,
    catch: pd.DataFrame,
    settings: WeeklySettings | None = None,
    season: Season | None = None,
) -> pd.DataFrame:
    """`hours_fished`, summed over each site's traps, and the `days_fished` on which any of them ran.

    A visit's hours go to the week in which it ends. Where a site has catch that the log does not cover,
    `hours_assumed` is true, and `hours_source` says what stands in. The test is by site because the two logs
    name some traps differently, and a test by trap would count those twice.
    """
    settings = settings or WeeklySettings()
    by_trap = _logged_hours(trap_visits, settings, season).groupby(WEEK)
    logged = pd.DataFrame({"hours_fished": by_trap.sum(), "days_fished": by_trap.max() / 24})
    if "counted" not in catch:  # the days of `summarise_catch` have been through the rule
        catch = without_fyke_only(catch, settings)
    caught = _trap_days(catch, catch["date"])
    traps = with_week(caught, caught["date"], season).groupby(WEEK)["subsite"].nunique()
    if settings.assume_full_weeks:
        assumed = pd.DataFrame({"hours_fished": traps * HOURS_IN_WEEK, "days_fished": 7.0})
    else:
        assumed = _days_with_records(trap_visits, caught, season).reindex(traps.index)
        unlogged_days = assumed["days_fished"].reindex(logged.index) - logged["days_fished"]
        untimed = _days_untimed(trap_visits, caught, season).reindex(logged.index) >= _DAYS_NOT_LOGGED
        logged = logged[(logged["hours_fished"] > 0) & ~((unlogged_days >= _DAYS_NOT_LOGGED) & untimed)]
    table = logged.combine_first(assumed).astype(float)[["hours_fished", "days_fished"]]
    unlogged = ~table.index.isin(logged.index)
    source = np.where(unlogged, FULL_WEEK if settings.assume_full_weeks else RECORDS, LOG)
    return table.assign(hours_assumed=unlogged, hours_source=source).reset_index()
