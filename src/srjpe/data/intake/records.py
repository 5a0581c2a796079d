"""The units in which an import replaces trap data: a trap's day, and for recaptures a trial's day."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from srjpe.data.intake.places import name_key
from srjpe.data.tables import TABLES

UNNAMED = ""
"""The trap of a row that names none."""
SLOT = ["site", "trial", "day"]
RECORD = [*SLOT, "trap"]

_NO_NAMES = {"notrecorded", "notapplicable", "notapplicablena", "unknown"}


def row_hashes(rows: pd.DataFrame) -> np.ndarray:
    """A number for each row, equal for equal rows."""
    hashes = np.zeros(len(rows), dtype=np.uint64)
    for position, (_, values) in enumerate(rows.items(), 1):
        codes, distinct = pd.factorize(values)
        if len(distinct):
            of_distinct = pd.util.hash_array(distinct.values, categorize=False) + np.uint64(position)
            hashes += np.append(pd.util.hash_array(of_distinct), np.uint64(0))[codes]
    return pd.util.hash_array(hashes + np.uint64(1))


def without_ids(rows: pd.DataFrame) -> pd.DataFrame:
    """What the rows say of the river. An id tells only where a row is kept."""
    return rows.drop(columns="record_id", errors="ignore")


def among(rows: pd.DataFrame, others: pd.DataFrame, columns: Sequence[str]) -> np.ndarray:
    """Whether each row agrees in these columns with one of the others."""
    if rows.empty or others.empty:
        return np.zeros(len(rows), dtype=bool)
    return pd.Index(row_hashes(rows[list(columns)])).isin(row_hashes(others[list(columns)]))


def site_days(table: str, rows: pd.DataFrame) -> pd.DataFrame:
    """The `site` and `day` of each row."""
    return rows[["site"]].assign(day=TABLES[table].dates(rows).dt.normalize().array)


def spans(days: pd.DataFrame, gap: pd.Timedelta) -> pd.DataFrame:
    """Each site's runs of dates, `first` to `last` with their number of `days`. A longer gap ends a run."""
    days = days[["site", "day"]].drop_duplicates().dropna().sort_values(["site", "day"], ignore_index=True)
    run = ((days["site"] != days["site"].shift()) | (days["day"].diff() > gap)).cumsum()
    return days.groupby(run.to_numpy()).agg(
        site=("site", "first"), first=("day", "min"), last=("day", "max"), days=("day", "size")
    )


def within(days: pd.DataFrame, covered: pd.DataFrame) -> np.ndarray:
    """Whether each site and day lies in one of the spans."""
    inside = np.zeros(len(days), dtype=bool)
    dates = days["day"].to_numpy()
    for site, runs in covered.groupby("site"):
        here = np.flatnonzero(days["site"] == site)
        starts, ends = (np.sort(runs[end].to_numpy()) for end in ("first", "last"))
        inside[here] = np.searchsorted(starts, dates[here], "right") > np.searchsorted(ends, dates[here])
    return inside


def trap_keys(names: pd.Series) -> pd.Series:
    """Traps' names without their spelling, so that `RST 1` and `rst-1` are one trap."""
    keys = {name: name_key(name) for name in names.dropna().unique()}
    named = {name: key for name, key in keys.items() if key not in _NO_NAMES}
    return names.map(named).astype("str").fillna(UNNAMED)


class Records:
    """Rows of catch, visits or recaptures, gathered by site, trap, day and trial.

    `table` has a line for each record: the columns of `RECORD`, the trap's `subsite` as it was spelt, the
    numbers of `rows`, `fish` and `measured` rows, and `content`. That is equal for records of the same fish
    by length, or of the same visit times, whatever else their rows say. `of_row` is each row's line.
    """

    def __init__(self, name: str, rows: pd.DataFrame) -> None:
        self.name, self.rows = name, rows
        keys = site_days(name, rows).assign(subsite=rows["subsite"].array)
        if name == "recaptures":
            keys["trial"] = rows["release_id"].array
        self.of_row, distinct = pd.factorize(row_hashes(keys))
        first = np.zeros(len(distinct), dtype=np.int64)
        first[self.of_row[::-1]] = np.arange(len(rows))[::-1]
        table = keys.iloc[first].reset_index(drop=True)
        table["trap"] = trap_keys(table["subsite"])
        if name != "recaptures":
            table["trial"] = ""
        if name == "trap_visits":
            fish, measured = np.ones(len(rows)), np.zeros(len(rows))
            traits = row_hashes(rows[["trap_start_date", "trap_stop_date"]])
        else:
            fish = np.nan_to_num(rows["count"].to_numpy(dtype=float)).clip(0, 1e12)
            measured = rows["fork_length"].notna().to_numpy() & (fish > 0)
            traits = row_hashes(rows[["fork_length"]])
        content = np.zeros(len(table), dtype=np.uint64)
        np.add.at(content, self.of_row, traits * (fish * 1000).round().astype(np.uint64))
        sums = {"rows": None, "fish": fish, "measured": measured}
        counted = {label: np.bincount(self.of_row, weights, len(table)) for label, weights in sums.items()}
        self.table = table.assign(**counted, content=content)

    def days_of(self, which: np.ndarray | pd.Series) -> pd.Series:
        """The day of each row of some records, by the row's origin."""
        chosen = np.asarray(which)[self.of_row]
        return self.table["day"].iloc[self.of_row[chosen]].set_axis(self.rows.index[chosen])


def described(records: pd.DataFrame) -> tuple[str, ...]:
    """Records in words by which a reader can find them."""
    lines = records.sort_values(["site", "day"])[["site", "subsite", "trial", "day"]].to_numpy()
    return tuple(
        " ".join(
            part
            for part in (site, trap != site and trap, trial and f"trial {trial}")
            if isinstance(part, str) and part
        )
        + f" on {day:%Y-%m-%d}"
        for site, trap, trial, day in lines
    )
