"""Judging one site's series against the days around each value, and against that time of other years."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

WEEKS = 52
WINDOW = 3
"""A value's time of year is its own week and this many on either side."""
_NOVEMBER_5 = 308
"""The first day of a run year, counted from January 1."""
_YEAR = 365.25
_SOME_YEARS = 2
_MANY_YEARS = 6


class Rule(NamedTuple):
    """A value is strange if it is beyond each of the references named here by so much."""

    near: float | None = None
    """The days just before and after it, or on the one side that has any."""
    between: float | None = None
    """The same, but only where it has days on both sides."""
    around: float | None = None
    """The median of three days before and that of three after, which a second slip does not move."""
    season: float | None = None
    """The extreme at this time of year in other years."""
    record: float | None = None
    """The extreme at any time in other years."""


@dataclass(frozen=True)
class Measure:
    """How a kind of value is judged. Margins are factors after adding `offset`, or else differences."""

    high: Sequence[Rule]
    low: Sequence[Rule]
    offset: float | None
    reach: int = 5
    """How many days away a neighbour may be."""
    same_day: bool = False
    """Whether a day's other values, from the site's other traps, are neighbours too."""
    window: int = WINDOW

    def scaled(self, values: np.ndarray) -> np.ndarray:
        """The values on the scale on which margins are differences."""
        return values if self.offset is None else np.log(np.maximum(values, 0) + self.offset)

    def margin(self, size: float) -> float:
        """A rule's margin on that scale."""
        return size if self.offset is None else float(np.log(size))


class Series(NamedTuple):
    """Values, none blank, and the day of each, counted from 1970."""

    day: np.ndarray
    value: np.ndarray


def day_numbers(dates: pd.Series) -> np.ndarray:
    """Days since 1970, of dates that are not blank."""
    return dates.to_numpy().astype("datetime64[D]").astype(np.int64)


def year_and_week(day: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A number for each day's run year, and its week of that year, from 0 to 51."""
    years = (day - _NOVEMBER_5) / _YEAR
    year = np.floor(years)
    return year.astype(np.int64), ((years - year) * WEEKS).astype(np.int64)


def judge(series: Series, measure: Measure, history: Series | None = None) -> pd.DataFrame:
    """The strange values, indexed by position in the series. `history` adds to the series' own.

    `usual_low` to `usual_high` holds nine in ten of other years' values at that time of year, and `near_low`
    to `near_high` the days around. `strangeness` is the distance from these, on the measure's scale.
    """
    past = series if history is None else Series(*map(np.concatenate, zip(series, history, strict=True)))
    scaled, past_scaled = measure.scaled(series.value), measure.scaled(past.value)
    sides = ((1, measure.high), (-1, measure.low))
    beyond = {
        sign: _beyond_history(
            Series(series.day, sign * scaled), Series(past.day, sign * past_scaled), measure
        )
        for sign, _ in sides
    }
    # What history alone condemns is no neighbour to judge by.
    sound = ~np.any([_broken(rules, beyond[sign], measure) for sign, rules in sides], axis=0)
    strangeness = np.zeros(len(scaled))
    for sign, rules in sides:
        by = beyond[sign] | _beyond_neighbours(Series(series.day, sign * scaled), sound, measure)
        distance = np.fmax(np.fmax(by["around"], by["near"]), by["season"])
        broken = _broken(rules, by, measure)
        strangeness[broken] = np.fmax(distance, by["record"])[broken]
    at = np.flatnonzero(strangeness > 0)
    found = pd.DataFrame({"value": series.value[at], "strangeness": strangeness[at]}, index=at)
    found[["usual_low", "usual_high"]] = _usual(series.day[at], past, measure.window)
    others = Series(series.day[strangeness == 0], series.value[strangeness == 0])
    found[["near_low", "near_high"]] = _near(series.day[at], others, measure.reach)
    return found


def _broken(rules: Sequence[Rule], beyond: dict[str, np.ndarray], measure: Measure) -> np.ndarray:
    """Which values break a rule. A rule says nothing where a reference that it names is missing."""
    broken = np.zeros(len(beyond["season"]), dtype=bool)
    for rule in rules:
        margins = {name: size for name, size in rule._asdict().items() if size is not None}
        if margins.keys() <= beyond.keys():
            broken |= np.all([beyond[name] > measure.margin(size) for name, size in margins.items()], axis=0)
    return broken


def _beyond_history(series: Series, past: Series, measure: Measure) -> dict[str, np.ndarray]:
    """How far each value is above the highest of other years, at its time of year and at any."""
    year, week = year_and_week(past.day)
    years, year = np.unique(year, return_inverse=True)
    highest = np.full((len(years), WEEKS), -np.inf)
    np.maximum.at(highest, (year, week), past.value)
    wrapped = np.pad(highest, ((0, 0), (measure.window, measure.window)), mode="wrap")
    seasonal = sliding_window_view(wrapped, 2 * measure.window + 1, axis=1).max(axis=2)
    own_year, own_week = year[: len(series.day)], week[: len(series.day)]
    return {
        "season": series.value - _of_other_years(seasonal)[own_year, own_week],
        "record": series.value - _of_other_years(highest.max(axis=1, keepdims=True))[own_year, 0],
    }


def _of_other_years(highest: np.ndarray) -> np.ndarray:
    """For each year, the others' highest. Among many it is the second highest, as one may hold a slip."""
    others = np.where(np.eye(len(highest), dtype=bool)[:, :, None], -np.inf, highest[None])
    ranked = np.sort(np.pad(others, ((0, 0), (1, 0), (0, 0)), constant_values=-np.inf), axis=1)
    years = np.isfinite(others).sum(axis=1)
    return np.select([years >= _MANY_YEARS, years >= _SOME_YEARS], [ranked[:, -2], ranked[:, -1]], np.nan)


def _beyond_neighbours(series: Series, sound: np.ndarray, measure: Measure) -> dict[str, np.ndarray]:
    """How far each value is above the `sound` values of the days around it."""
    days, day = np.unique(series.day[sound], return_inverse=True)
    highest = np.full(len(days) + 1, -np.inf)
    np.maximum.at(highest, day, series.value[sound])
    days = np.append(days, np.iinfo(np.int32).max)  # what a step off either end finds
    steps = np.arange(3)[:, None]
    before = np.searchsorted(days, series.day) - 1 - steps
    after = np.searchsorted(days, series.day, "right") + steps
    adjacent, medians = [], []
    for side in (before, after):
        at = side.clip(-1, len(days) - 1)
        one, two, three = np.where(abs(days[at] - series.day) <= measure.reach, highest[at], np.nan)
        adjacent.append(one)
        # Of fewer than three days, this is the higher.
        medians.append(np.fmax(np.fmin(one, two), np.fmin(np.fmax(one, two), three)))
    around = np.fmax(*medians)
    near = np.fmax(np.fmax(*adjacent), around)
    two_sided = ~np.isnan(adjacent).any(axis=0)
    # A single neighbour cannot say which of the two is wrong.
    near[~two_sided & np.isnan(around)] = np.nan
    around[~two_sided & np.isnan(around)] = np.nan
    if measure.same_day:
        near = np.maximum(near, _others_that_day(series))
    return {
        "near": series.value - near,
        "between": np.where(two_sided, series.value - near, np.nan),
        "around": series.value - around,
    }


def _others_that_day(series: Series) -> np.ndarray:
    """The next value down or, for all but the day's highest, the next up."""
    order = np.lexsort((series.value, series.day))
    value, shared = series.value[order], np.diff(series.day[order]) == 0
    others = np.full(len(order), -np.inf)
    others[order[1:][shared]] = value[:-1][shared]
    others[order[:-1][shared]] = value[1:][shared]
    return others


def _usual(day: np.ndarray, past: Series, window: int) -> np.ndarray:
    usual = np.full((len(day), 2), np.nan)
    (year, week), (years, weeks) = year_and_week(day), year_and_week(past.day)
    for one, other in set(zip(year, week, strict=True)):
        apart = abs(weeks - other)
        values = past.value[(years != one) & (np.minimum(apart, WEEKS - apart) <= window)]
        if len(values):
            usual[(year == one) & (week == other)] = np.quantile(values, [0.05, 0.95], method="nearest")
    return usual


def _near(day: np.ndarray, others: Series, reach: int) -> np.ndarray:
    order = np.argsort(others.day, kind="stable")
    days, values = others.day[order], others.value[order]
    ends = zip(np.searchsorted(days, day - reach), np.searchsorted(days, day + reach, "right"), strict=True)
    spans = [(values[a:b].min(), values[a:b].max()) if b > a else (np.nan, np.nan) for a, b in ends]
    return np.reshape(spans, (len(day), 2))
