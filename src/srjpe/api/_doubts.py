"""What no single value shows of a user's data frame: copied rows, and hours that the calendar lacks."""

import numpy as np
import pandas as pd

from srjpe.api.frames import WEEK, note
from srjpe.data.intake.records import row_hashes

MOST_TRAPS = 6
"""More traps than any site runs at once."""
_LATE = 12
"""The hours by which a set may overrun its days, as a trap is not checked at the same time each day."""
_TELLING_ROWS, _TELLING_DAYS = 10, 5
"""As in an import: with this many different rows, on this many days running, copies are not chance."""


def without_copies(
    name: str, given: pd.DataFrame, rows: pd.DataFrame, fish: pd.Series | None, notes: list[str]
) -> pd.DataFrame:
    """`rows`, which are `given` typed, less any block that was loaded twice. Other repeats are only noted.

    `fish` is each row's number of fish, if a row is not one fish.
    """
    when = rows[["site"]].assign(day=rows["date"].dt.normalize()) if "date" in rows else rows[WEEK]
    day = when.groupby(list(when), dropna=False).ngroup().to_numpy()
    others = given.drop(columns=[*rows.columns, "Unnamed: 0"], errors="ignore").astype("str")
    content = row_hashes(rows) + row_hashes(others)
    _, first, kind, copies = np.unique(content, return_index=True, return_inverse=True, return_counts=True)
    factor = np.zeros(day.max() + 1, dtype=np.int64)
    np.gcd.at(factor, day[first], copies)
    site = np.zeros_like(factor)
    site[day] = pd.factorize(rows["site"])[0]
    # Days are numbered in order within sites, so a block is a run of numbers.
    block = np.cumsum(np.diff(factor > 1, prepend=False) | (np.diff(site, prepend=-1) != 0))
    # With a row for each fish, equal rows are usual. Only a factor that all the days share tells of copies.
    shared = np.zeros(block.max() + 1, dtype=np.int64)
    np.gcd.at(shared, block, factor)
    counts = np.ones(len(rows)) if fish is None else fish.fillna(0).to_numpy(float)
    distinct = np.bincount(block[day[first]], weights=counts[first] > 0, minlength=len(shared))
    sure = (shared > 1) & (distinct >= _TELLING_ROWS) & (np.bincount(block) >= _TELLING_DAYS)
    of_row, nth = block[day], pd.Series(kind).groupby(kind).cumcount().to_numpy()
    copied = sure[of_row] & (nth >= copies[kind] // shared[of_row])
    remark = (
        f"every row is repeated, day after day, as if a block was loaded twice, so {copied.sum():,} copies "
        "were left out. If they are different fish, add a column that tells them apart, such as trap."
    )
    notes += note(name, rows, copied, remark)
    telling = (counts > 1) | ((distinct >= _TELLING_ROWS) & (shared > 1))[of_row]
    doubtful = (factor[day] > 1) & ~sure[of_row] & (nth > 0) & telling
    remark = "every row of the day is repeated, and all are used. Check that it was not entered twice."
    notes += note(name, rows, doubtful, remark)
    return rows[~copied]


def doubtful_counts(rows: pd.DataFrame) -> list[str]:
    """Notes on one site's counts that are parts of a fish, or far above all its others."""
    count = rows["count"]
    parts = note("catch", rows, count % 1 > 0, "count is not a whole number. Check the decimal mark.")
    huge = (count > 1000) & (count > 3 * count.nlargest(2).min())
    return parts + note("catch", rows, huge, "count is over three times any other. Check it for a slip.")


def believable_hours(rows: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    """One site's catch, with hours that no traps could fish left blank. Several traps' are only noted."""
    if "hours_fished" not in rows:
        return rows
    hours = rows["hours_fished"].where(rows["count"].notna()).to_numpy()
    available, late = np.full(len(rows), 168.0), 0
    if "date" in rows:  # a row stands for the days since the last count, or until the next
        days = rows["date"].dt.normalize()
        counted = days[rows["count"].notna()].drop_duplicates().sort_values()
        gaps = pd.Series(counted.array, counted.array).diff().dt.days
        span = np.fmax(gaps, gaps.shift(-1)).fillna(7)
        available, late = 24.0 * span.reindex(days).to_numpy(float), _LATE
    impossible = hours > MOST_TRAPS * available
    fault = "hours_fished is more than the hours in that day or week"
    remark = (
        f"{fault}, over {MOST_TRAPS} times, so it is left blank and the usual hours stand in. Correct it."
    )
    notes += note("catch", rows, impossible, remark)
    excess = pd.Series(np.where(impossible, 0, hours - available)).fillna(0)
    in_week = excess.groupby([rows[name].to_numpy() for name in WEEK]).transform("sum")
    over = (excess > late) | ((excess > 0) & (in_week > late))
    remark = f"{fault}, and is used. That is right only if several traps' hours were added."
    notes += note("catch", rows, over, remark)
    return rows.assign(hours_fished=rows["hours_fished"].mask(impossible))
