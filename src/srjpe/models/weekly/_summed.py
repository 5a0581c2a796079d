"""Counts once the fish of days on which two sites were each credited with the catch of both."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from srjpe.data.calendar import Season
from srjpe.data.duplicated import TELLING_DAYS
from srjpe.models.weekly._split import estimate_split, mean_share
from srjpe.models.weekly.catch import sum_weeks
from srjpe.models.weekly.settings import WEEK, with_week

SPLIT = ["summed_with", "summed_share", "summed_logit", "summed_sd", "summed_shared_sd"]
"""The columns that say, for a season with summed days, which site shares them and how they were split."""


def _pairs(duplicated: pd.DataFrame) -> Iterator[tuple[str, str, pd.Series]]:
    """Two sites and the dates that they share. A day that matches several sites goes to its usual partner."""
    both = duplicated.merge(duplicated, on=["date", "fish"]).query("site_x < site_y")
    while len(both):
        first, second = both.value_counts(["site_x", "site_y"]).index[0]
        dates = both.loc[(both["site_x"] == first) & (both["site_y"] == second), "date"]
        if len(dates) >= TELLING_DAYS:
            yield first, second, dates
        involved = both[["site_x", "site_y"]].isin([first, second]).any(axis=1)
        both = both[~(involved & both["date"].isin(dates))]


def _days(
    trap_days: pd.DataFrame, first: str, second: str, dates: pd.Series, season: Season | None
) -> pd.DataFrame:
    """The pair's daily catch, as `estimate_split` wants it."""
    days = trap_days[trap_days["site"].isin([first, second])]
    days = days.groupby(["site", "date"], as_index=False)["counted"].sum()
    days["kind"] = np.select([days["date"].isin(dates), days["site"] == first], ["both", "first"], "second")
    days = days.groupby(["date", "kind"], as_index=False).agg(count=("counted", "max"))
    return with_week(days, days["date"], season)


def _log_ratio(by_year: pd.Series, first: str, second: str) -> pd.Series:
    """From values by site and run year."""
    table = by_year.astype(float).unstack(0).reindex(columns=[first, second]) if len(by_year) else None
    return pd.Series(dtype=float) if table is None else np.log(table[first] / table[second]).dropna()


def _efficiency(trials: pd.DataFrame, first: str, second: str, years: pd.Index) -> pd.Series:
    """The log ratio of the shares recaptured: in the year if both traps had trials, and else in all."""
    own = trials[trials["site"].isin([first, second]) & (trials["released"] > 0)]
    yearly, ever = (
        (sums["recaptured"] + 0.5) / sums["released"]
        for sums in (own.groupby(by)[["released", "recaptured"]].sum() for by in (WEEK[:2], "site"))
    )
    usual = np.log(ever[first] / ever[second]) if len(ever) == 2 else 0.0
    return _log_ratio(yearly, first, second).reindex(years).fillna(usual)


def count_once(
    weekly_catch: pd.DataFrame,
    trap_days: pd.DataFrame,
    duplicated: pd.DataFrame,
    trials: pd.DataFrame,
    eggs: pd.Series,
    season: Season | None = None,
) -> pd.DataFrame:
    """Leaves each site its share of the `duplicated` days' fish, and adds `count_recorded` and `SPLIT`.

    `eggs` is by site and run year.
    """
    table = weekly_catch.assign(count_recorded=weekly_catch["count"], summed_with="")
    table = table.assign(**dict.fromkeys(SPLIT[1:], np.nan)).set_index(WEEK)
    for first, second, dates in _pairs(duplicated):
        days = _days(trap_days, first, second, dates, season)
        if not days.loc[days["kind"] == "both", "count"].any():
            continue
        years = pd.Index(days["run_year"].unique())
        split = estimate_split(
            days, _log_ratio(eggs, first, second), _efficiency(trials, first, second, years)
        )
        for site, other, sign in ((first, second, 1), (second, first, -1)):
            weeks = sum_weeks(trap_days[(trap_days["site"] == site) & trap_days["date"].isin(dates)], season)
            own = split[split.index.isin(weeks["run_year"])]
            logit, sd = sign * own["logit"].to_numpy(), own["sd"].to_numpy()
            facts = [other, mean_share(logit, sd), logit, sd, own["shared_sd"]]
            own = pd.DataFrame(dict(zip(SPLIT, facts, strict=True)), own.index)
            seasons = table.index[table.index.droplevel("week").isin([(site, year) for year in own.index])]
            table.loc[seasons, SPLIT] = own.loc[seasons.get_level_values("run_year")].set_axis(seasons)
            weeks = weeks[weeks["run_year"].isin(own.index)].set_index(WEEK)
            theirs = weeks.mul(1 - table.loc[weeks.index, "summed_share"], axis=0).round()
            for name, part in (("count", "count"), ("count_duplicated", "count"), ("set_aside", "set_aside")):
                table.loc[weeks.index, name] -= theirs[part]
    return table.reset_index()
