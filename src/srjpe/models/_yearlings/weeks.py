"""The weekly tables in the yearlings' own run years, with yearlings for their catch."""

import numpy as np
import pandas as pd

from srjpe.data.calendar import Season, run_year_of, run_year_of_week, run_year_weeks, week_of, week_start
from srjpe.models.abundance.inputs import days_fished
from srjpe.models.weekly._first_week import FIRST_WEEK, with_first_week
from srjpe.models.weekly._summed import SPLIT, count_once
from srjpe.models.weekly.catch import _mark_duplicated, sum_weeks
from srjpe.models.weekly.settings import WEEK, with_week

SEASON = ["site", "run_year"]
_NEAR_WEEKS, _FEW = 2, 1.25
"""Under this mean on the days with fish, a whole week of fishing has a fair chance of catching none."""


def in_run_years(table: pd.DataFrame, usual: Season, own: Season) -> pd.DataFrame:
    """A weekly table whose run years are those of the `usual` season, with those of another."""
    years = table["run_year"] - run_year_of_week(0 * table["week"], table["week"], usual)
    return table.assign(run_year=run_year_of_week(years, table["week"], own))


def trials_in_run_years(trials: pd.DataFrame, usual: Season, own: Season) -> pd.DataFrame:
    """`in_run_years`, for the weekly trials."""
    return with_first_week(in_run_years(trials.drop(columns=FIRST_WEEK, errors="ignore"), usual, own), own)


def _with_empty_days(weeks: pd.DataFrame, days: pd.DataFrame, season: Season) -> pd.DataFrame:
    """Adds to the effort the days that were fished, caught nothing, and so were never written down.

    A season lacks such days if it has under half as many of them as days of one fish. A week's daily catch is
    taken to be geometric, for which a mean of `m` on the days with fish implies `1 / (m - 1)` empty days for
    each. A whole week with no record was fished if the records near it are nearly all of single fish.
    `days_added` gives the number, and `days_recorded` the days that there were before.
    """
    days = with_week(days, days["date"], season)
    tally = days.assign(none=days["fish"] == 0, one=days["fish"] == 1).groupby(SEASON)[["none", "one"]]
    lacking = days[(tally.transform("sum").eval("none < one / 2")) & (days["fish"] > 0)]
    found = weeks[WEEK].join(lacking.groupby(WEEK)["fish"].agg(["size", "sum"]), on=WEEK)
    implied = found["size"] * found["sum"] / (found["sum"] - found["size"]).clip(lower=1e-9)
    near = found[["size", "sum"]].fillna(0).groupby([weeks["site"], weeks["run_year"]])
    near = near.transform(lambda own: own.rolling(2 * _NEAR_WEEKS + 1, min_periods=1, center=True).sum())
    empty = weeks["count"].isna() & (near["sum"] < _FEW * near["size"]) & (weeks["week"] != 53)
    before = days_fished(weeks).where(weeks["count"].notna(), 0)
    after = np.maximum(before, implied.clip(upper=7).where(weeks["week"] != 53).fillna(0)).mask(empty, 7)
    daily_hours = (
        (weeks["hours_fished"] / before)
        .groupby(weeks["site"])
        .transform(lambda own: own.fillna(own.median()))
    )
    weeks = weeks.assign(
        hours_fished=daily_hours * after.where(after > 0),
        days_fished=after.where(after > 0),
        days_added=after - before,
        days_recorded=before,
    )
    weeks.loc[empty, ["count", "set_aside"]] = 0
    return weeks


def yearling_weeks(
    weekly_catch: pd.DataFrame,
    days: pd.DataFrame,
    duplicated: pd.DataFrame,
    trials: pd.DataFrame,
    eggs: pd.Series,
    season: Season,
) -> pd.DataFrame:
    """The weekly catch, with yearlings for its `count`. `set_aside` is the part that is called another run.

    Args:
        weekly_catch: Gives the effort and the flow. Like `trials`, it is in the run years of `season`.
        days: From `yearling_days`, with the fish to estimate as `counted`, and that part as `set_aside`.
        duplicated: The days on which two sites were each credited with the catch of both.
        trials: The weekly trials.
        eggs: By site and run year, those from which the season's yearlings hatched.
        season: The yearlings'.
    """
    years = weekly_catch[SEASON].drop_duplicates()
    replaced = ["count", "set_aside", "count_duplicated", "count_recorded", *SPLIT]
    weeks = years.merge(pd.DataFrame({"week": run_year_weeks(season)}), how="cross")
    weeks = weeks.merge(weekly_catch.drop(columns=replaced, errors="ignore"), how="left")
    weeks = weeks.merge(sum_weeks(days, season), how="left")
    fished = weeks["hours_fished"] > 0
    weeks[["count", "set_aside"]] = weeks[["count", "set_aside"]].fillna(0).where(fished)
    weeks = _with_empty_days(_mark_duplicated(weeks, duplicated, days, season), days, season)
    return count_once(weeks, days, duplicated, trials, eggs, season)


def nearest_season(dates: pd.Series, season: Season) -> pd.Series:
    """The run year of the season that each date is in, or is nearest to."""
    near, inside = run_year_of(dates, season), week_of(dates).isin(season.weeks)
    if inside.all():
        return near
    middle = season.weeks[len(season.weeks) // 2]
    away = dates - pd.to_datetime(near.map(lambda year: week_start(year, middle, season)))
    return near + (away.dt.days / 365.25).round().astype("int64").where(~inside, 0)
