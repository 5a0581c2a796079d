"""Strange fork lengths: of a trap's whole day, and of single fish."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from srjpe.data.intake._strange.findings import (
    Finding,
    Site,
    Tables,
    by_site,
    day_numbers,
    figure,
    starts,
    trap_days,
)
from srjpe.data.intake._strange.series import (
    USUAL,
    WEEKS,
    WINDOW,
    Measure,
    Oddity,
    Rule,
    judge,
    span_of,
    year_and_week,
)

LIMITS = (20, 300)
"""A length outside these is strange at any site."""

# The median of a few fish leaps between fry and yearlings, and that of many seldom does.
FEW_FISH = Measure(
    high=(Rule(season=2), Rule(near=5), Rule(near=1.3, season=1.2)),
    low=(Rule(record=1.4), Rule(near=5), Rule(near=1.5, season=1.4)),
    unaided=(Rule(rest=4),),
    offset=0.01,
)
MANY_FISH = Measure(
    high=(Rule(season=1.5), Rule(near=1.6), Rule(between=1.3), Rule(near=1.15, season=1.05)),
    low=(Rule(record=1.3), Rule(near=1.8), Rule(near=1.2, season=1.1)),
    unaided=(Rule(rest=2.2),),
    offset=0.01,
)
_FEW, _MANY = 5, 20

_STEP = 1.04
"""Lengths are sorted into classes, each this much longer than the last."""
_CLASSES = 200
_ALIKE = 3
"""How many classes apart two fish may be, and be of much the same length."""
_FISH_FOR_A_HISTORY = 300
_RARE = 2e-4
_COMPANY, _DAYS = 2, 7
_FAR = 1.5
"""No company excuses a wild fish that is rare for the time of year and this many times beyond the usual."""
_FRY = ("fry", "yolk sac fry", "sac fry", "yolk sac fry (alevin)")
_LONGEST_FRY = (65, 80)
"""Crews differ in what they call a fry, so the limit follows the site's own, between these."""


def in_lengths(catch: pd.DataFrame, tables: Tables) -> Iterator[Finding]:
    """A day whose median is strange is one finding, and only its fish outside `LIMITS` are listed besides."""
    days = day_numbers(catch["date"])
    keys = trap_days(catch, days)
    # A hatchery's fish arrive together, at whatever size they were released.
    wild = ~catch["adipose_clipped"].to_numpy(dtype=bool, na_value=False)
    counts = catch["count"].to_numpy(dtype=float, na_value=0) * wild
    fry = catch["life_stage"].isin(_FRY).to_numpy()
    for site in by_site(catch["site"], days, catch["fork_length"]):
        odd_days = list(_whole_days(site, keys[site.rows], counts[site.rows]))
        yield from odd_days
        named = {keys[day.row] for day in odd_days}
        for fish in _single_fish(site, fry[site.rows], wild[site.rows]):
            if fish.kind == "length_limits" or keys[fish.row] not in named:
                yield fish


def _whole_days(site: Site, key: np.ndarray, count: np.ndarray) -> Iterator[Finding]:
    """Each names the row of its median fish."""
    length = site.series.value
    order = np.argsort((key - key.min()) * (np.ptp(length) + 1) + length, kind="stable")
    fish = np.add.reduceat(count[order], starts(key[order]))
    middle = np.searchsorted(np.cumsum(count[order]), np.cumsum(fish) - fish / 2)
    named: set[int] = set()
    for least, measure in ((_MANY, MANY_FISH), (_FEW, FEW_FISH)):
        medians, measured = site.only(order[middle[fish >= least]]), fish[fish >= least]
        for odd in judge(medians.series, measure):
            if medians.rows[odd.at] not in named:
                named.add(medians.rows[odd.at])
                what = f"a median length of {figure(odd.value)} mm in {measured[odd.at]:,.0f} fish"
                yield medians.finding(odd, "day_lengths", what)


def _single_fish(site: Site, fry: np.ndarray, wild: np.ndarray) -> Iterator[Finding]:
    """Fish of a length that other years lack at that time, unless the days around excuse it; outsize fry."""
    day, length = site.series
    size = (np.log(length.clip(1)) / np.log(_STEP)).clip(0, _CLASSES - 1).astype(np.int64)
    first = starts(day)
    year, week = year_and_week(day[first])
    years, year = np.unique(year, return_inverse=True)
    when = np.repeat(year * WEEKS + week, np.diff(first, append=len(day)))
    others = _in_other_years(when, size, len(years))
    alike = others[when, (size + _ALIKE + 1).clip(max=_CLASSES)] - others[when, (size - _ALIKE).clip(0)]
    total = others[when, -1]
    rare = (total >= _FISH_FOR_A_HISTORY) & (alike <= _RARE * total)
    longest = np.clip(1.1 * np.quantile(length[fry], 0.999), *_LONGEST_FRY) if fry.any() else np.inf
    outsize, outside = fry & (length > longest), (length < LIMITS[0]) | (length > LIMITS[1])
    for at in np.flatnonzero(rare | outsize | outside):
        a, b, c, d = np.searchsorted(day, day[at] + np.array([-_DAYS, 0, 1, _DAYS + 1]))
        near = np.r_[a:b, c:d]
        low, high = np.round(_STEP ** (np.searchsorted(others[when[at]], total[at] * np.array(USUAL)) - 0.5))
        far = wild[at] and not low / _FAR <= length[at] <= high * _FAR
        company = (abs(size[near] - size[at]) <= _ALIKE).sum()
        if company >= _COMPANY and not (outsize[at] or outside[at] or far):
            continue
        usual, around = (low, high) if total[at] else None, span_of(length[near])
        odd = Oddity(int(at), length[at], 0, usual, around)
        kind = "length_limits" if outside[at] else "length"
        finding = site.finding(odd, kind, f"a length of {figure(length[at])} mm")
        if outsize[at] and not outside[at]:
            low, high = span_of(length[fry & (length <= longest)]) or (LIMITS[0], longest)
            text = f"a fry of {figure(length[at])} mm, where {low:.0f} to {high:.0f} is usual for fry"
            finding = finding._replace(usual_low=low, usual_high=high, message=text)
        elif np.isnan(finding.usual_low):
            finding = finding._replace(usual_low=LIMITS[0], usual_high=LIMITS[1])
        apart = np.log(np.maximum([length[at], finding.usual_low, finding.usual_high], 1))
        yield finding._replace(strangeness=abs(apart[1:] - apart[0]).min())


def _in_other_years(when: np.ndarray, size: np.ndarray, years: int) -> np.ndarray:
    """For each week of each year, how many fish other years have at that time below each class."""
    fish = np.bincount(when * _CLASSES + size, minlength=years * WEEKS * _CLASSES).astype(np.int32)
    weekly = np.pad(fish.reshape(years, WEEKS, _CLASSES), ((0, 0), (WINDOW, WINDOW), (0, 0)), mode="wrap")
    seasonal = np.sum([weekly[:, start : start + WEEKS] for start in range(2 * WINDOW + 1)], axis=0)
    others = (seasonal.sum(axis=0) - seasonal).reshape(-1, _CLASSES)
    return np.pad(others.cumsum(axis=1), ((0, 0), (1, 0)))
