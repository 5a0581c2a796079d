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
    return _hashes([values for _, values in rows.items()], len(rows))


def _hashes(columns: Sequence[pd.Series], size: int) -> np.ndarray:
    hashes = np.zeros(size, dtype=np.uint64)
    for position, values in enumerate(columns, 1):
        plain = isinstance(values.dtype, np.dtype)
        codes, distinct = pd.factorize(values.to_numpy()) if plain else values.array.factorize()
        if len(distinct):
            of_distinct = pd.util.hash_array(distinct, categorize=False) + np.uint64(position)
            hashes += np.append(_mixed(of_distinct), np.uint64(0))[codes]
    return _mixed(hashes + np.uint64(1))


def _mixed(numbers: np.ndarray) -> np.ndarray:
    """SplitMix64's last step, after which sums of the numbers no longer collide."""
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        numbers = (numbers ^ (numbers >> np.uint64(shift))) * np.uint64(factor)
    return numbers ^ (numbers >> np.uint64(31))


def without_ids(rows: pd.DataFrame) -> pd.DataFrame:
    """What the rows say of the river. An id tells only where a row is kept."""
    return rows.drop(columns="record_id", errors="ignore")


def among(rows: pd.DataFrame, others: pd.DataFrame, columns: Sequence[str]) -> np.ndarray:
    """Whether each row agrees in these columns with one of the others."""
    if rows.empty or others.empty:
        return np.zeros(len(rows), dtype=bool)
    own, theirs = (_hashes([side[name] for name in columns], len(side)) for side in (rows, others))
    return pd.Index(own).isin(theirs)


def site_days(table: str, rows: pd.DataFrame) -> pd.DataFrame:
    """The `site` and `day` of each row."""
    days = {"site": rows["site"].array, "day": TABLES[table].dates(rows).array.normalize()}
    return pd.DataFrame(days, index=rows.index, copy=False)


def spans(days: pd.DataFrame, gap: pd.Timedelta) -> pd.DataFrame:
    """Each site's runs of dates, `first` to `last` with their number of `days`. A longer gap ends a run."""
    days = days[["site", "day"]].drop_duplicates().dropna().sort_values(["site", "day"])
    sites, dates = days["site"].array, days["day"].array
    ends = np.flatnonzero((sites[1:] != sites[:-1]) | (dates[1:] - dates[:-1] > gap))
    first, last = (np.append(0, ends + 1), np.append(ends, len(days) - 1)) if len(days) else (ends, ends)
    runs = {"site": sites[first], "first": dates[first], "last": dates[last], "days": last - first + 1}
    return pd.DataFrame(runs, index=range(1, len(first) + 1))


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
    codes, distinct = names.array.factorize()
    keys = [UNNAMED if key in _NO_NAMES else key for key in map(name_key, distinct)]
    return pd.Series(pd.array([*keys, UNNAMED], dtype="str").take(codes), index=names.index, name=names.name)


class Records:
    """Rows of catch, visits or recaptures, gathered by site, trap, day and trial.

    `table` has a line for each record: the columns of `RECORD`, the trap's `subsite` as it was spelt, the
    numbers of `rows`, `fish` and `measured` rows, and `content`. That is equal for records of the same fish
    by length, or of the same visit times, whatever else their rows say. `of_row` is each row's line.
    """

    def __init__(self, name: str, rows: pd.DataFrame) -> None:
        self.name, self.rows = name, rows
        keys = {**dict(site_days(name, rows).items()), "subsite": rows["subsite"]}
        if name == "recaptures":
            keys["trial"] = rows["release_id"]
        heads = _heads(list(keys.values()))  # a day's rows mostly stand together, and one of them will do
        of_head, distinct = pd.factorize(_hashes([key.iloc[heads] for key in keys.values()], len(heads)))
        self.of_row = np.repeat(of_head, np.diff(heads, append=len(rows)))
        first = np.zeros(len(distinct), dtype=np.int64)
        first[of_head[::-1]] = heads[::-1]
        table = {label: column.array.take(first) for label, column in keys.items()}
        table["trap"] = trap_keys(pd.Series(table["subsite"])).array
        table.setdefault("trial", pd.array([""], dtype="str").repeat(len(first)))
        if name == "trap_visits":
            fish, measured = np.ones(len(rows)), np.zeros(len(rows))
            traits = _hashes([rows["trap_start_date"], rows["trap_stop_date"]], len(rows))
        else:
            fish = np.nan_to_num(rows["count"].to_numpy(dtype=float)).clip(0, 1e12)
            measured = rows["fork_length"].notna().to_numpy() & (fish > 0)
            traits = _hashes([rows["fork_length"]], len(rows))
        content = np.zeros(len(first), dtype=np.uint64)
        np.add.at(content, self.of_row, traits * (fish * 1000).round().astype(np.uint64))
        sums = {"rows": None, "fish": fish, "measured": measured}
        counted = {label: np.bincount(self.of_row, weights, len(first)) for label, weights in sums.items()}
        self.table = pd.DataFrame({**table, **counted, "content": content})

    def days_of(self, which: np.ndarray | pd.Series) -> pd.Series:
        """The day of each row of some records, by the row's origin."""
        chosen = np.asarray(which)[self.of_row]
        return self.table["day"].iloc[self.of_row[chosen]].set_axis(self.rows.index[chosen])


def _heads(keys: Sequence[pd.Series]) -> np.ndarray:
    """The positions of the rows that differ from the row above."""
    differs = np.arange(len(keys[0])) == 0
    for column in keys:
        values, blank = column.array, column.isna().to_numpy()
        differs[1:] |= np.asarray(values[1:] != values[:-1], dtype=bool) & ~(blank[1:] & blank[:-1])
    return np.flatnonzero(differs)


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
