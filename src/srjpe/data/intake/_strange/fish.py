"""Strange counts of fish, caught or released."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from srjpe.data.intake._strange.findings import (
    Finding,
    Tables,
    by_site,
    day_numbers,
    figure,
    starts,
    trap_days,
)
from srjpe.data.intake._strange.series import WEEKS, Measure, Rule, judge

CATCH = Measure(
    high=(
        Rule(near=20),
        Rule(between=7),
        Rule(near=7, season=0.3),
        Rule(near=4, season=1.5),
        Rule(around=8, season=3),
        Rule(season=30),
        Rule(record=5, rest=4),
    ),
    low=(Rule(between=12), Rule(near=40)),
    unaided=(Rule(rest=30), Rule(typical=50)),
    offset=10,
    same_day=True,
    large=1000,
)
RELEASE = Measure(
    high=(Rule(record=3), Rule(near=3, record=1.2), Rule(near=6, record=0.5), Rule(near=15)),
    low=(Rule(record=4), Rule(near=5, record=0.7), Rule(between=6), Rule(near=12)),
    unaided=(Rule(near=8), Rule(rest=8)),
    offset=1,
    reach=60,
    window=WEEKS // 2,
)


def in_counts(catch: pd.DataFrame, tables: Tables) -> Iterator[Finding]:
    """A trap's catch is judged by the day, and the day's largest row is named."""
    days = day_numbers(catch["date"])
    keys = trap_days(catch, days)
    for site in by_site(catch["site"], days, catch["count"]):
        order = np.argsort(keys[site.rows], kind="stable")
        first, counts = starts(keys[site.rows][order]), site.series.value[order]
        most = np.repeat(np.maximum.reduceat(counts, first), np.diff(first, append=len(order)))
        tops = np.flatnonzero(counts == most)
        largest = order[tops[np.searchsorted(tops, first)]]
        daily = site.only(largest, np.add.reduceat(counts, first))
        for odd in judge(daily.series, CATCH):
            count = site.series.value[largest[odd.at]]
            what = f"a day's catch of {figure(odd.value)}"
            what += f" ({figure(count)} in one row)" if count != odd.value else ""
            small = odd.value < (odd.near or odd.usual or (0,))[0]
            if odd.value > 0:  # a trap that stopped or was raised catches nothing
                yield daily.finding(odd, "small_count" if small else "count", what)


def in_releases(releases: pd.DataFrame, tables: Tables) -> Iterator[Finding]:
    """Releases are judged against all the site's others, whatever the time of year."""
    for site in by_site(
        releases["site"], day_numbers(releases["date_released"]), releases["number_released"]
    ):
        for odd in judge(site.series, RELEASE):
            yield site.finding(odd, "release", f"a release of {figure(odd.value)} fish", "releases")
