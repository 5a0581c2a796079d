"""The programme's covariates of spawning and incubation, worked out from flow and water temperature.

The definitions are those of SRJPEdata. A brood's values rest on its own calendar year alone, so new days
never move an earlier brood's.
"""

from collections.abc import Callable, Iterator
from datetime import timedelta
from typing import NamedTuple

import numpy as np
import pandas as pd

from srjpe.data.calendar import COMMON_RUN_YEAR, Season, date_in_run_year, week_of
from srjpe.data.tables import TABLES
from srjpe.models._forecast_dates import dates_in
from srjpe.models._scope import RiverSettings
from srjpe.models.covariates import BEFORE_THE_SEASON
from srjpe.models.tributaries import forecast_sites

AUTUMN = (8, 12)
"""The months of the programme's covariates."""
_SHARE_NEEDED = 0.9
_WARM_C = 13
_COLUMNS = ["stream", "year", "name", "value", "days", "note", "derived_from"]
_WEEKLY = {
    "flow_cfs": ("flow", "mean"),
    "temperature_c": ("temperature", "mean"),
    "max_c": ("temperature", "max"),
}
"""Each daily measure's parameter and statistic in `environment`."""


def spawning_months(season: Season, river: RiverSettings) -> tuple[int, int]:
    """The first and last month of a brood's covariates, in the year of its spawners.

    Unless they are set, they are August to December, or the five months that are over by the season's first
    usual forecast. A hindcast would otherwise know flows that were still to come.
    """
    if river.spawning_months:
        return river.spawning_months
    first = date_in_run_year(COMMON_RUN_YEAR, dates_in(season)[0], season) + timedelta(weeks=1)
    last = min(12 * (first.year - COMMON_RUN_YEAR + river.years_since_spawning) + first.month - 1, 12)
    return (max(last - 4, 1), last) if last >= 1 else AUTUMN


def _week(day_of_year: pd.Index | int) -> pd.Index | int:
    """The week as the programme's covariates number it, which starts a day before the models' week."""
    return day_of_year // 7 + 1


def _degree_days(autumn: pd.Series) -> float:
    return float(autumn.fillna(autumn.groupby(autumn.index.month).transform("mean")).sum())


def _weekly_highs(autumn: pd.Series, weekly: bool) -> pd.Series:
    """Autumn cools fast, so to pass over an empty week would shift the mean. Its neighbours fill it."""
    weeks = week_of(autumn.index.to_series()) if weekly else _week(autumn.index.day_of_year)
    return autumn.groupby(weeks).max().interpolate(limit_direction="both")


class _OfAutumn(NamedTuple):
    """A covariate of the spawning months."""

    measure: str
    summary: Callable[[pd.Series], float]
    longest_gap: int = 7
    """The most days in a row that may be missing, those still to come included."""
    to_the_end: bool = False
    """Whether it must wait for their last day, as one storm can change it severalfold."""
    by_week: bool = True
    """Whether weekly values reproduce the programme's figure."""


_OF_AUTUMN = {
    "mean_flow": _OfAutumn("flow_cfs", pd.Series.mean, longest_gap=2, to_the_end=True),
    "max_flow": _OfAutumn("flow_cfs", pd.Series.max, longest_gap=2, to_the_end=True, by_week=False),
    "median_flow": _OfAutumn("flow_cfs", pd.Series.median),
    "min_flow": _OfAutumn("flow_cfs", pd.Series.min, by_week=False),
    "gdd_spawn": _OfAutumn("temperature_c", _degree_days, longest_gap=15),
    "weekly_max_temp_max": _OfAutumn("max_c", pd.Series.max),
    "weekly_max_temp_mean": _OfAutumn("max_c", pd.Series.mean),
    "weekly_max_temp_median": _OfAutumn("max_c", pd.Series.median),
}


class _Value(NamedTuple):
    name: str
    value: float
    """NaN if too much is missing."""
    days: int
    note: str | None


def _of_autumn(name: str, autumn: pd.Series, weekly: bool) -> _Value:
    rule, known = _OF_AUTUMN[name], autumn.notna()
    days, finished = int(known.sum()), bool(known.iloc[-1])
    gap = int((~known).groupby(known.cumsum()).sum().max())
    note, period = None, "the autumn"
    if (autumn.index[0].month, autumn.index[-1].month) != AUTUMN:
        period = f"{autumn.index[0]:%B} to {autumn.index[-1]:%B}"
    if not days:
        note = f"{period} has no daily maximum temperatures"
    elif not finished:
        last = autumn.last_valid_index()
        note = f"{period} is part-finished, with {days} of {len(autumn)} days, to {last:%Y-%m-%d}"
    elif gap:
        note = f"{period} has gaps, with {days} of {len(autumn)} days and up to {gap} missing in a row"
    if days < _SHARE_NEEDED * len(autumn) or gap > rule.longest_gap or (rule.to_the_end and not finished):
        return _Value(name, np.nan, days, note)
    values = _weekly_highs(autumn, weekly) if rule.measure == "max_c" else autumn
    return _Value(name, float(rule.summary(values)), days, note)


def _first_warm(highs: pd.Series) -> list[_Value]:
    """The first day from March on whose centred seven-day mean is warm, if no earlier one can be unseen."""
    march = highs.index[highs.index.month == 3][0]
    # Rounded, so that a week of exactly 13 is not over it by the error of a running sum.
    means = highs.rolling(7, center=True, min_periods=4).mean().round(9)[march:]
    first = means.index[(means > _WARM_C) | means.isna()].min()
    seen = highs[march : first + pd.Timedelta(days=3)] if pd.notna(first) else highs[march:]
    days, day, last = int(seen.count()), np.nan, highs.last_valid_index()
    note: str | None
    if last is None:
        note = "the year has no daily maximum temperatures"
    elif pd.isna(first) or (last < seen.index[-1] and highs.first_valid_index() <= first):
        note = f"the water had not been over {_WARM_C} C for a week by {last:%Y-%m-%d}, where the record ends"
    elif pd.isna(means[first]):
        note = f"the record lacks the days around {first:%Y-%m-%d}, when the water may first have been warm"
    else:
        day = first.day_of_year
        note = f"the spring has gaps, with {days} of {len(seen)} days" if seen.hasnans else None
    return [
        _Value("above_13_temp_day", day, days, note),
        _Value("above_13_temp_week", _week(day), days, note),
    ]


def _values(record: pd.DataFrame, weekly: bool, months: tuple[int, int]) -> Iterator[tuple[int, _Value]]:
    """Each year's covariates from one place's measures by date. An autumn not yet begun gives none."""
    for year, rows in record.groupby(record.index.year):
        rows = rows.reindex(pd.date_range(f"{year}-01-01", f"{year}-12-31"))
        rows = rows[rows.index.month <= months[1]]
        autumn = rows[rows.index.month >= months[0]]
        for name, rule in _OF_AUTUMN.items() if autumn.count().any() else ():
            if rule.measure in autumn and (rule.by_week or not weekly):
                yield year, _of_autumn(name, autumn[rule.measure], weekly)
        if "max_c" in rows and not weekly and rows[rows.index.month >= 3].count().any():
            yield from ((year, value) for value in _first_warm(rows["max_c"]))


def _spread_over_days(weeks: pd.DataFrame, measure: str) -> pd.DataFrame:
    """A measure by date, each day with its week's value."""
    parameter, statistic = _WEEKLY[measure]
    weeks = weeks[(weeks["parameter"] == parameter) & (weeks["statistic"] == statistic)]
    # `environment` has no units, so temperatures that cannot be Celsius count as missing.
    column = TABLES["daily_flow" if parameter == "flow" else "daily_temperature"].columns[measure]
    values = weeks[weeks["value"].between(*column.possible)].groupby(["year", "week"])["value"].mean()
    if values.empty:
        return pd.DataFrame(index=pd.DatetimeIndex([]))
    dates = pd.date_range(f"{weeks['year'].min()}-01-01", f"{weeks['year'].max()}-12-31").to_series()
    by_day = values.reindex(pd.MultiIndex.from_arrays([dates.dt.year, week_of(dates)]))
    return by_day.set_axis(dates.index).dropna().to_frame(measure)


def spawning_covariates(
    programmes: pd.DataFrame,
    sites: pd.DataFrame,
    *,
    daily_flow: pd.DataFrame,
    daily_temperature: pd.DataFrame,
    environment: pd.DataFrame,
    site_lookup: pd.DataFrame,
    months: tuple[int, int] = AUTUMN,
) -> pd.DataFrame:
    """One row for each `stream`, `year` of spawning and `name` of which anything is on record.

    `value` is blank where too much is missing, `days` counts those on record, and `note` says what is not.
    The tributary's forecast traps come first, in their order; then, for flow, the other sites of the first
    one's group; then `environment`'s weeks, for the years after the tributary's last in `programmes`.
    """
    groups = site_lookup.dropna(subset="site").drop_duplicates("site").set_index("site")["site_group"]
    last = programmes[programmes["lifestage"] == BEFORE_THE_SEASON].groupby("stream")["year"].max()
    found: list[tuple[object, ...]] = []
    for tributary, chosen in forecast_sites(sites).groupby("tributary")["site"]:
        traps = list(chosen)
        group = groups.get(traps[0], traps[0])
        others = sorted(set(sites.loc[sites["tributary"] == tributary, "site"]) - set(traps))
        for table, days, measures, fit in (
            (
                "daily_flow",
                daily_flow,
                ["flow_cfs"],
                [*traps, *(s for s in others if groups.get(s) == group)],
            ),
            ("daily_temperature", daily_temperature, ["temperature_c", "max_c"], traps),
        ):
            for site in dict.fromkeys([*fit, *others]):
                record = days[days["site"] == site].set_index("date")[measures]
                for year, value in _values(record, weekly=False, months=months):
                    if site not in fit:
                        note = f"the record is of {site}, and that of {traps[0]} is needed"
                        value = _Value(value.name, np.nan, 0, note)
                    found.append((tributary, year, *value, f"{table} at {site}"))
        weeks = environment[
            (environment["site_group"] == group) & (environment["year"] > last.get(tributary, 0))
        ]
        weeks = weeks[~weeks["gage_number"].str.lower().isin(others)]  # Clear Creek's group has two gauges
        for measure in _WEEKLY if len(weeks) else ():
            values = _values(_spread_over_days(weeks, measure), weekly=True, months=months)
            found += [(tributary, year, *value, f"weekly environment of {group}") for year, value in values]
    rows = pd.DataFrame(found, columns=_COLUMNS).astype({"year": "int64", "value": float, "days": "int64"})
    # The first place that gives a value, or else the one that comes nearest to it.
    shortfall = (1 / (1 + rows["days"])).where(rows["value"].isna(), 0)
    return rows.loc[shortfall.sort_values(kind="stable").index].drop_duplicates(["stream", "year", "name"])
