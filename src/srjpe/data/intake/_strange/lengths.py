"""Strange fork lengths: of a trap's whole day, and of single fish."""

import numpy as np
import pandas as pd
from scipy.ndimage import convolve1d

from srjpe.data.intake._strange.findings import Found, Tables, in_words, placed, series_by_site
from srjpe.data.intake._strange.series import WEEKS, WINDOW, Measure, Rule, Series, judge, year_and_week

MEDIAN = Measure(
    high=(Rule(season=1.8), Rule(near=3.5), Rule(near=1.3, season=1.15)),
    low=(Rule(record=1.4), Rule(near=4), Rule(near=1.3, season=1.15)),
    offset=0.01,
)
_FISH_FOR_A_MEDIAN = 5
_STEP = 1.04
"""Lengths are sorted into classes, each this much longer than the last."""
_CLASSES = 200
_ALIKE = 3
"""How many classes apart two fish may be, and be of much the same length."""
_FISH_FOR_A_HISTORY = 200
_RARE = 1e-4
_COMPANY = 2
_DAYS = 7
_FRY = ("fry", "yolk sac fry", "sac fry", "yolk sac fry (alevin)")
_LONGEST_FRY = 70


def in_lengths(rows: pd.DataFrame, tables: Tables) -> Found:
    """A day whose median is strange is one finding, and its fish are not listed besides."""
    traps = rows["subsite"].array.factorize()[0] + 1
    counts = rows["count"].to_numpy(dtype=float, na_value=0)
    wild = ~rows["adipose_clipped"].to_numpy(dtype=bool, na_value=False)
    fry = rows["life_stage"].isin(_FRY).to_numpy()
    lengths = rows["fork_length"].where((counts > 0) & (rows["fork_length"] > 0).to_numpy())
    for site, at, fish in series_by_site(rows["site"], rows["date"], lengths):
        labels = {"site": site, "column": "fork_length"}
        key = fish.day * (traps.max() + 1) + traps[at]
        middle, measured = _medians(key, fish.value, counts[at] * wild[at])
        days, odd_days = Series(fish.day[middle], fish.value[middle]), key[:0]
        if len(middle):
            found = judge(days, MEDIAN)
            whats = [f"a median length of {{}} in the day's {n:,.0f} fish" for n in measured[found.index]]
            yield placed(in_words(found, whats, "mm"), rows, at[middle], days, kind="day_lengths", **labels)
            odd_days = key[middle[found.index]]
        found = _single_fish(fish, fry[at])
        found = found[~np.isin(key[found.index], odd_days)]
        whats = ["a fry of {}" if is_fry else "a length of {}" for is_fry in fry[at[found.index]]]
        yield placed(in_words(found, whats, "mm"), rows, at, fish, kind="length", **labels)


def _medians(key: np.ndarray, length: np.ndarray, count: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each key with enough fish, the position of its median fish, and the number of its fish."""
    order = np.argsort((key - key.min()) * (length.max() + 1) + length, kind="stable")
    first = np.flatnonzero(np.diff(key[order], prepend=key.min() - 1))
    total, running = np.add.reduceat(count[order], first), np.cumsum(count[order])
    enough = total >= _FISH_FOR_A_MEDIAN
    return order[np.searchsorted(running, (np.cumsum(total) - total / 2)[enough])], total[enough]


def _single_fish(fish: Series, fry: np.ndarray) -> pd.DataFrame:
    """Fish of a length that other years hardly have at that time, nor the days around; and outsize fry."""
    size = (np.log(fish.value) / np.log(_STEP)).clip(0, _CLASSES - 1).astype(np.int64)
    year, week = year_and_week(fish.day)
    year = np.cumsum(np.diff(year, prepend=year[0]) > 0)
    shape = (year[-1] + 1, WEEKS, _CLASSES)
    each = np.bincount(np.ravel_multi_index((year, week, size), shape), minlength=np.prod(shape))
    seasonal = convolve1d(each.reshape(shape), np.ones(2 * WINDOW + 1), axis=1, mode="wrap")
    others = seasonal.sum(axis=0) - seasonal
    alike = convolve1d(others, np.ones(2 * _ALIKE + 1), axis=2, mode="constant")[year, week, size]
    total = others.sum(axis=2)[year, week]
    rare = (total >= _FISH_FOR_A_HISTORY) & (alike <= _RARE * total)
    outsize = fry & (fish.value > _LONGEST_FRY)
    found = {}
    for at in np.flatnonzero(rare | outsize):
        start, end = np.searchsorted(fish.day, [fish.day[at] - _DAYS, fish.day[at] + _DAYS + 1])
        near = np.arange(start, end)[fish.day[start:end] != fish.day[at]]
        if not outsize[at] and (abs(size[near] - size[at]) <= _ALIKE).sum() >= _COMPANY:
            continue
        running = np.cumsum(others[year[at], week[at]])
        usual = np.round(_STEP ** (np.searchsorted(running, running[-1] * np.array([0.05, 0.95])) + 0.5))
        usual = usual if running[-1] else np.full(2, np.nan)
        around = np.quantile(fish.value[near], [0.05, 0.95], method="nearest") if len(near) else [np.nan] * 2
        apart = abs(np.log(fish.value[at] / np.array([*usual, *around, _LONGEST_FRY])))
        found[at] = (fish.value[at], np.nanmin(apart), *usual, *around)
    columns = ["value", "strangeness", "usual_low", "usual_high", "near_low", "near_high"]
    return pd.DataFrame(list(found.values()), np.array(list(found), dtype=np.int64), columns, dtype=float)
