"""Strange counts of fish, caught or released."""

import numpy as np
import pandas as pd

from srjpe.data.intake._strange.findings import Found, Tables, in_words, placed, series_by_site
from srjpe.data.intake._strange.series import WEEKS, Measure, Rule, Series, judge

CATCH = Measure(
    high=(Rule(record=10), Rule(near=60), Rule(near=8, season=3), Rule(near=25, season=1)),
    low=(),
    offset=10,
    same_day=True,
)
RELEASE = Measure(
    high=(Rule(record=4), Rule(near=6, record=1.5), Rule(near=20)),
    low=(Rule(record=5), Rule(near=8, record=1), Rule(near=30)),
    offset=1,
    reach=60,
    window=WEEKS // 2,
)


def in_counts(rows: pd.DataFrame, tables: Tables) -> Found:
    """A trap's catch is judged by the day, and the day's largest row is named."""
    traps = rows["subsite"].array.factorize()[0] + 1
    for site, at, each in series_by_site(rows["site"], rows["date"], rows["count"]):
        key = each.day * (traps.max() + 1) + traps[at]
        order = np.lexsort((each.value, key))
        first = np.flatnonzero(np.diff(key[order], prepend=key.min() - 1))
        largest = order[np.append(first[1:], len(order)) - 1]
        days = Series(each.day[largest], np.add.reduceat(each.value[order], first))
        found = in_words(judge(days, CATCH), "a day's catch of {}", "")
        yield placed(found, rows, at[largest], days, site=site, column="count", kind="count")


def in_releases(rows: pd.DataFrame, tables: Tables) -> Found:
    """Releases are judged against all the site's others, whatever the time of year."""
    for site, at, series in series_by_site(rows["site"], rows["date_released"], rows["number_released"]):
        found = in_words(judge(series, RELEASE), "a release of {}", "fish", "releases")
        yield placed(found, rows, at, series, site=site, column="number_released", kind="release")
