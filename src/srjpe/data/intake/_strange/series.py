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
USUAL = (0.05, 0.95)
_NOVEMBER_5 = 308
"""The first day of a run year, counted from January 1."""
_YEAR = 365.25
_SOME_YEARS = 2
_MANY_YEARS = 6
_SOME_VALUES = 14
_VALUES_FOR_A_MEDIAN = 4
_SAME_FILE = 10
"""Values this many days apart may share a slip."""
_TIMES_THE_SCATTER, _WIDEST_SCATTER = 5, 25
_BY_NEIGHBOURS = ("near", "between", "around")

Beyond = dict[str, np.ndarray]
"""How far each value is above each reference that a `Rule` can name."""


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
    rest: float | None = None
    """The extreme of all the values that are not within days of it."""
    typical: float | None = None
    """The median of all within twice a neighbour's reach, which slips that adjoin do not move."""


@dataclass(frozen=True)
class Measure:
    """How a kind of value is judged. Margins are factors after adding `offset`, or else differences."""

    high: Sequence[Rule]
    low: Sequence[Rule]
    offset: float | None
    unaided: Sequence[Rule] = ()
    """More rules, for both sides, where other years have nothing at that time of year."""
    reach: int = 5
    """How many days away a neighbour may be."""
    same_day: bool = False
    """Whether a day's other values, from the site's other traps, can vouch for a high one."""
    window: int = WINDOW
    large: float = np.inf
    """Above this, three times every other value is strange. If there is only one other, it must be near."""

    def scaled(self, values: np.ndarray) -> np.ndarray:
        """The values on the scale on which margins are differences."""
        return values if self.offset is None else np.log(np.maximum(values, 0) + self.offset)

    def margin(self, size: float) -> float:
        """A rule's margin on that scale."""
        return size if self.offset is None else float(np.log(size))


class Series(NamedTuple):
    """Values, none blank, in order of their day, which is counted from 1970."""

    day: np.ndarray
    value: np.ndarray


class Oddity(NamedTuple):
    """A strange value, and its position `at` in its series. A range that is not known is None."""

    at: int
    value: float
    strangeness: float
    """How far it is from what was expected, for putting values of one kind in order."""
    usual: tuple[float, float] | None
    """Nine in ten of other years' values at that time of year."""
    near: tuple[float, float] | None
    """The days around it."""


def year_and_week(day: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A number for each day's run year, and its week of that year, from 0 to 51."""
    years = (day - _NOVEMBER_5) / _YEAR
    year = np.floor(years)
    return year.astype(np.int64), ((years - year) * WEEKS).astype(np.int64)


def span_of(values: np.ndarray) -> tuple[float, float] | None:
    """The range that holds nine in ten of the values, if there are any."""
    if not len(values):
        return None
    low, high = np.quantile(values, USUAL, method="nearest")
    return float(low), float(high)


def judge(series: Series, measure: Measure, history: Series | None = None) -> list[Oddity]:
    """The series' strange values. `history` adds to its own other years."""
    if not len(series.day):
        return []
    strangeness, past = _strangeness(series, history, measure), joined(series, history)
    years, weeks = year_and_week(past.day)
    ordinary = Series(series.day[strangeness == 0], series.value[strangeness == 0])
    usual: dict[tuple[int, int], tuple[float, float] | None] = {}
    found = []
    for at in np.flatnonzero(strangeness):
        if (when := (years[at], weeks[at])) not in usual:
            apart = abs(weeks - weeks[at])
            then = (years != years[at]) & (np.minimum(apart, WEEKS - apart) <= measure.window)
            usual[when] = span_of(past.value[then])
        near = _days_around(series.day[at], series.value[at], ordinary, measure.reach)
        if near is None and usual[when] is None:  # the nearest that there are, however far
            here = np.searchsorted(ordinary.day, series.day[at])
            near = span_of(ordinary.value[max(here - _SOME_VALUES, 0) : here + _SOME_VALUES])
        if near or usual[when]:
            found.append(Oddity(int(at), float(series.value[at]), strangeness[at], usual[when], near))
    return found


def _days_around(day: int, value: float, others: Series, reach: int) -> tuple[float, float] | None:
    """The range of the two days on either side, or of one if the value is within that."""
    start, end = np.searchsorted(others.day, [day - reach, day + reach + 1])
    apart, values = abs(others.day[start:end] - day), others.value[start:end]
    for within in np.unique(apart[apart > 0])[1::-1]:
        near = values[(apart > 0) & (apart <= within)]
        if not near.min() <= value <= near.max():
            return float(near.min()), float(near.max())
    return span_of(values)


def _strangeness(series: Series, history: Series | None, measure: Measure) -> np.ndarray:
    """How far each value that breaks a rule is beyond its references, and 0 for the others."""
    scaled = measure.scaled(series.value)
    steps = abs(np.diff(scaled))[np.diff(series.day) > 0]
    scatter = _TIMES_THE_SCATTER * float(np.median(steps)) if len(steps) >= _SOME_VALUES else 0
    scatter = min(scatter, measure.margin(_WIDEST_SCATTER))
    # Low values are judged as high ones, upside down.
    sides = {sign: Series(series.day, sign * scaled) for sign in (1, -1)}

    def broken(beyond: dict[int, Beyond]) -> dict[int, np.ndarray]:
        return {sign: _broken(measure, sign, beyond[sign], scatter) for sign in sides}

    def by_neighbours(sound: np.ndarray) -> dict[int, Beyond]:
        return {
            sign: _beyond_neighbours(side, sound, measure.reach, measure.same_day and sign == 1)
            for sign, side in sides.items()
        }

    def spared(beyond: dict[int, Beyond]) -> np.ndarray:
        return np.logical_not(np.logical_or(*broken(beyond).values()))

    # One slip must not excuse another: what its neighbours alone condemn is no history, and the reverse.
    sound = spared(by_neighbours(np.ones(len(scaled), dtype=bool)))
    past = joined(Series(series.day[sound], series.value[sound]), history)
    typical = _typical(sides[1], 2 * measure.reach)
    by_history = {
        sign: _beyond_history(side, Series(past.day, sign * measure.scaled(past.value)), measure.window)
        | {"rest": _beyond_the_rest(side, sound), "typical": sign * (scaled - typical)}
        for sign, side in sides.items()
    }
    beyond = {sign: by | by_history[sign] for sign, by in by_neighbours(spared(by_history)).items()}
    strangeness = np.zeros(len(scaled))
    for sign, odd in broken(beyond).items():
        by = beyond[sign]
        near, season = np.fmax(by["near"], by["around"]), np.fmax(by["season"], by["rest"])
        distance = np.fmax(np.where(np.isnan(near), season, near), 0) + np.fmax(season, 0)
        strangeness[odd] = np.where(distance > 0, distance, np.fmax(by["typical"], 0))[odd]
    if len(scaled) > 2 or (len(scaled) == 2 and np.ptp(series.day) <= measure.reach):
        second, top = np.argsort(scaled)[-2:]
        if series.value[top] > max(measure.large, 3 * series.value[second]):
            strangeness[top] = max(strangeness[top], scaled[top] - scaled[second])
    return strangeness


def joined(series: Series, history: Series | None) -> Series:
    """One after the other, to serve as history, whose order does not matter."""
    return series if history is None else Series(*map(np.concatenate, zip(series, history, strict=True)))


def _broken(measure: Measure, sign: int, beyond: Beyond, scatter: float) -> np.ndarray:
    """Which values break a rule. A rule says nothing where a reference that it names is missing.

    A step from the neighbours that is within the series' own `scatter` breaks none.
    """
    broken = np.zeros(len(next(iter(beyond.values()))), dtype=bool)
    unaided = np.isnan(beyond["season"]) if "season" in beyond else False
    for rules, applies in ((measure.high if sign == 1 else measure.low, True), (measure.unaided, unaided)):
        for rule in rules:
            margins = {
                name: measure.margin(size) for name, size in rule._asdict().items() if size is not None
            }
            margins |= {name: max(size, scatter) for name, size in margins.items() if name in _BY_NEIGHBOURS}
            if margins.keys() <= beyond.keys():
                broken |= applies & np.all([beyond[name] > size for name, size in margins.items()], axis=0)
    return broken


def _beyond_history(series: Series, past: Series, window: int) -> Beyond:
    """How far each value is above the highest of other years, at its time of year and at any."""
    year, week = year_and_week(np.append(series.day, past.day))
    year, size = year - year.min(), len(series.day)
    highest = np.full((year.max() + 1, WEEKS), -np.inf)
    np.maximum.at(highest, (year[size:], week[size:]), past.value)
    wrapped = np.pad(highest, ((0, 0), (window, window)), mode="wrap")
    seasonal = sliding_window_view(wrapped, 2 * window + 1, axis=1).max(axis=2)
    season = series.value - _of_other_years(seasonal)[year[:size], week[:size]]
    record = series.value - _of_other_years(highest.max(axis=1, keepdims=True))[year[:size], 0]
    # Years that never saw this time of year may have missed its floods, or its fry.
    return {"season": season, "record": np.where(np.isnan(season), np.nan, record)}


def _of_other_years(highest: np.ndarray) -> np.ndarray:
    """For each year, the others' highest. Among many it is the second highest, as one may hold a slip."""
    first, second, third = np.sort(np.vstack([highest, np.full((2, highest.shape[1]), -np.inf)]), axis=0)[
        :-4:-1
    ]
    years = np.isfinite(highest).sum(axis=0) - np.isfinite(highest)
    best, next_best = np.where(highest == first, second, first), np.where(highest >= second, third, second)
    return np.select([years >= _MANY_YEARS, years >= _SOME_YEARS], [next_best, best], np.nan)


def _beyond_the_rest(series: Series, sound: np.ndarray) -> np.ndarray:
    """How far each value is above all those that are not within days of it, if they are enough."""
    start = np.searchsorted(series.day, series.day - _SAME_FILE)
    end = np.searchsorted(series.day, series.day + _SAME_FILE, "right")
    values, counted = np.where(sound, series.value, -np.inf), np.append(0, np.cumsum(sound))
    before = np.maximum.accumulate(np.append(-np.inf, values))[start]
    after = np.maximum.accumulate(np.append(values, -np.inf)[::-1])[::-1][end]
    enough = counted[-1] - (counted[end] - counted[start]) >= _SOME_VALUES
    return np.where(enough, series.value - np.maximum(before, after), np.nan)


def _typical(series: Series, days: int) -> np.ndarray:
    """The median of the values within so many days of each. A tie goes to the lower, to name the large."""
    values = pd.Series(series.value, series.day.astype("datetime64[D]"))
    around = values.rolling(f"{2 * days + 1}D", min_periods=_VALUES_FOR_A_MEDIAN, center=True)
    return around.quantile(0.5, interpolation="lower").to_numpy()


def _beyond_neighbours(series: Series, sound: np.ndarray, reach: int, same_day: bool) -> Beyond:
    """How far each value is above the `sound` values of the days around it."""
    days, day = np.unique(series.day[sound], return_inverse=True)
    highest = np.full(len(days) + 1, -np.inf)
    np.maximum.at(highest, day, series.value[sound])
    days = np.append(days, np.iinfo(np.int32).max)  # what a step off either end finds
    steps = np.arange(3)[:, None]
    before = np.searchsorted(days, series.day) - 1 - steps
    after = np.searchsorted(days, series.day, "right") + steps
    at = np.stack([before, after], axis=1).clip(-1, len(days) - 1)
    neighbours = np.where(abs(days[at] - series.day) <= reach, highest[at], np.nan)
    one, two, three = neighbours
    # Of fewer than three days on a side, this median is the higher.
    around = np.fmax(*np.fmax(np.minimum(one, two), np.fmin(np.fmax(one, two), three)))
    around[np.isfinite(neighbours).sum(axis=(0, 1)) < 2] = np.nan  # of two values, either may be wrong
    if same_day:
        around = np.maximum(around, _others_that_day(series))
    near = np.maximum(np.fmax(*one), around)
    return {
        "near": series.value - near,
        "between": np.where(np.isnan(one).any(axis=0), np.nan, series.value - near),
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
