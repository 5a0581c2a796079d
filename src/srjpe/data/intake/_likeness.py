"""Runs of days that are too much alike for chance, in a table of catch, visits or recaptures.

Likeness is weighed in bits: a run of ten would be seen by chance about once in a thousand tries. The more
places a copy could have been looked for in, the more bits it needs.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from srjpe.data.intake.records import RECORD, Records, row_hashes
from srjpe.data.problems import STORED

_READINGS = ["total_revolutions", "rpm_start", "rpm_end", "turbidity", "water_temp"]
_SAME_DAY, _SLIP, _ANY_DATE, _ANYWHERE = 11, 14, 24, 30
"""The bits needed at another site or trap; a month or year away; on any date; on any at another site."""
_NOT_NEW = 12
"""The bits needed besides, where neither record has just arrived: every year is then being searched."""
_WHOLE = 4
"""What a run gains by being all that a file brings for its trap, on five days or more."""
_MISS = 2.5
"""What a run loses for each record in it that has no match."""
_WEEK, _COMMON, _ANY_STEP = 7, 20, ((1, 1), (2, 2), (1, 2), (2, 1))


def _clock(visits: pd.DataFrame) -> pd.Series:
    stop = visits["trap_stop_date"]
    seconds = (stop - stop.dt.normalize()).dt.total_seconds()
    return seconds.where(seconds > 0, visits["trap_stop_time"].to_numpy()).fillna(0)


def traits(visits: pd.DataFrame) -> np.ndarray:
    """A number for each visit's time of day and readings."""
    return row_hashes(visits[_READINGS].assign(clock=_clock(visits).array))


def rarity(name: str, rows: pd.DataFrame) -> np.ndarray:
    """The bits in each row's count and length, or in a visit's time of day and readings."""
    if name == "trap_visits":
        clock = _clock(rows).to_numpy()
        return (
            (clock > 0) + 2.0 * (clock % 900 > 0) + rows[_READINGS].gt(0).sum(axis=1).to_numpy().clip(max=3)
        )
    return (
        np.log2(rows["count"].fillna(0).to_numpy().clip(0, 1e9) + 1)
        + 2.0 * rows["fork_length"].notna().to_numpy()
    )


def lines_of(records: Records) -> pd.DataFrame:
    """The dated records in order of `series` (a trap, or its trial) and `day`, with their `bits`.

    `line` is a record's place in `records.table`, and `filed` says that it comes from a file. It is
    `lone` if at most two other days are near it. The caller marks those that a file gives `again`, those that
    are `new`, and those whose likeness to another site's on the same day is known, as `copied`.
    """
    table, rows, size = records.table, records.rows, len(records.table)
    if records.name == "trap_visits":
        content = np.zeros(size, dtype=np.uint64)
        np.add.at(content, records.of_row, traits(rows))
        table = table.assign(
            content=content, bits=np.bincount(records.of_row, rarity(records.name, rows), size)
        )
    else:
        lengths = rows["fork_length"].to_numpy()
        measured = ~np.isnan(lengths) & (rows["count"].to_numpy() > 0)
        distinct = pd.unique(
            records.of_row[measured] * 4096 + lengths[measured].clip(0, 4095).astype(np.int64)
        )
        table = table.assign(lengths=np.bincount(distinct // 4096, None, size))
        table["bits"] = np.log2(table["fish"] + 1) + 0.5 + 1.5 * table["lengths"]
    table = table.assign(
        line=np.arange(size),
        filed=np.bincount(records.of_row, rows.index != STORED, size) > 0,
        key=row_hashes(table[RECORD]),
        place=pd.factorize(table["site"])[0],
        series=pd.factorize(row_hashes(table[["site", "trap", "trial"]]))[0],
    ).dropna(subset="day")
    table["number"] = table["day"].to_numpy().astype("datetime64[D]").astype(np.int64)
    table = table.sort_values(["series", "number"], ignore_index=True)
    stretch = (table["series"].diff().ne(0) | table["number"].diff().gt(_WEEK)).cumsum()
    return table.assign(
        stretch=stretch, lone=stretch.map(stretch.value_counts()) <= 3, new=False, again=False, copied=False
    )


@dataclass(frozen=True)
class Run:
    """The lines of two stretches of days that agree, but for the `differing` days of the `other`."""

    one: pd.DataFrame
    other: pd.DataFrame
    differing: int


def alike_runs(lines: pd.DataFrame, suspects: np.ndarray | None = None) -> Iterator[Run]:
    """With `suspects`, runs of the files' records (`one`) that other stored ones repeat. Else all other runs.

    `suspects` are pairs of lines that something else tells against, so that their likeness needs no bits.
    """
    across = suspects is not None
    marked = _lone_pairs(lines)
    marked = marked if suspects is None else np.concatenate([marked, suspects], axis=1)
    seeds = _oriented(lines, np.concatenate([_seeds(lines, across), marked], axis=1), across)
    if not seeds.size:
        return
    i, j = _grown(lines, seeds)
    series, number = lines["series"].to_numpy(), lines["number"].to_numpy()
    order = np.lexsort([i, number[j] - number[i], series[j], series[i]])
    i, j = i[order], j[order]
    apart = (np.diff(series[i]) != 0) | (np.diff(series[j]) != 0) | (np.diff(number[j] - number[i]) != 0)
    apart |= (np.diff(i) > 2) | (np.diff(j) > 2) | (np.diff(number[i]) > 2 * _WEEK)
    run = np.concatenate([[0], np.cumsum(apart)])
    # The same count day after day is one coincidence, and not many.
    content = pd.DataFrame({"run": run, "content": lines["content"].to_numpy()[i]})
    bits = lines["bits"].to_numpy()[i] * 0.5 ** content.groupby(["run", "content"]).cumcount().to_numpy()
    one, other = _oriented(lines, marked, across)
    suspect = np.isin(i * len(lines) + j, one * len(lines) + other)
    needed = _needed(lines, i, j)
    starts = np.flatnonzero(np.diff(run, prepend=-1))
    hopeful = (np.bincount(run, bits) + _WHOLE >= np.minimum.reduceat(needed, starts)) | (
        np.bincount(run, suspect) > 0
    )
    for start, end in zip(starts[hopeful], np.append(starts[1:], len(run))[hopeful], strict=True):
        at = slice(start, end)
        if found := _weighed(lines, i[at], j[at], bits[at], suspect[at], needed[at].min()):
            yield found


def pairs_of(keys: np.ndarray, among: np.ndarray, most: int = _COMMON) -> np.ndarray:
    """Each two of the lines `among` that have one key, unless more than `most` have it."""
    among = among[np.argsort(keys[among], kind="stable")]
    _, sizes = np.unique(keys[among], return_counts=True)
    among = among[np.repeat((sizes > 1) & (sizes <= most), sizes)]
    pairs = [np.zeros((2, 0), dtype=np.int64)]
    for step in range(1, most):
        if not len(same := np.flatnonzero(keys[among[:-step]] == keys[among[step:]])):
            break
        pairs.append(np.stack([among[same], among[same + step]]))
    return np.concatenate(pairs, axis=1)


def _seeds(lines: pd.DataFrame, across: bool) -> np.ndarray:
    """Pairs from which to look for a run: alike on one day, or rare enough alone or with the next two."""
    content, bits = lines["content"], lines["bits"].to_numpy()
    gap, shifted = lines["number"].diff(-1), [np.roll(content.to_numpy(), -step) for step in (1, 2)]
    two = row_hashes(pd.DataFrame({"a": content, "b": shifted[0], "gap": gap, "place": lines["place"]}))
    three = row_hashes(pd.DataFrame({"a": content, "b": shifted[0], "c": shifted[1], "gap": gap}))
    on_day, on_date = (
        row_hashes(lines[["content"]].assign(**more))
        for more in ({"number": lines["number"]}, {"series": lines["series"], "day": lines["day"].dt.day})
    )
    least, ahead = (1, 1) if across else (3, 1.5), bits + np.roll(bits, -1)
    searches = [
        (on_day, bits >= least[0]),
        (on_date, bits >= 3 * least[1]),
        (content.to_numpy(), bits >= _SLIP),
        (two, ahead >= 7 * least[1]),
        (three, ahead + np.roll(bits, -2) >= 8 * least[1]),
    ]
    filed = lines["filed"].to_numpy()
    found = []
    for keys, telling in searches:
        found.append(
            pairs_of(keys, np.flatnonzero(telling & (pd.Index(keys).isin(keys[filed]) if across else True)))
        )
    return np.concatenate(found, axis=1)


def _lone_pairs(lines: pd.DataFrame) -> np.ndarray:
    """A day that stands alone, and its like among others: a slip of the date away, or at another site."""
    if not lines["lone"].any():
        return np.zeros((2, 0), dtype=np.int64)
    columns = ["content", "series", "place", "number", "day", "bits", "new"]
    lone, rest = (
        lines.loc[which, columns].reset_index(names="at")
        for which in (lines["lone"], ~lines["lone"] | lines["new"])
    )
    dated, placed = (
        lone.merge(rest, on=["content", key], suffixes=("", "_")) for key in ("series", "number")
    )
    dated = dated[slipped(dated["day"], dated["day_"])]
    dated = dated[dated["bits"] >= np.where(dated["new_"], 2.5, 5.5)]
    placed = placed[
        (placed["place"] != placed["place_"]) & (placed["bits"] >= np.where(placed["new_"], 4, 9))
    ]
    return np.concatenate(
        [side[["at", "at_"]].to_numpy(dtype=np.int64).T for side in (dated, placed)], axis=1
    )


def slipped(one: pd.Series, other: pd.Series) -> np.ndarray:
    """Whether two dates differ only in the month, the year or the tens of the day, or by their order."""
    (y, m, d), (y2, m2, d2) = (
        [getattr(dates.dt, part).to_numpy() for part in ("year", "month", "day")] for dates in (one, other)
    )
    years = np.isin(np.abs(y - y2), (1, 10))
    return (
        ((d == d2) & (((y == y2) & (m != m2)) | (years & (m == m2)) | (np.abs(12 * (y - y2) + m - m2) == 1)))
        | ((y == y2) & (m == m2) & (d != d2) & ((d - d2) % 10 == 0))
        | ((y == y2) & (m == d2) & (d == m2) & (m != d))
    )


def _oriented(lines: pd.DataFrame, pairs: np.ndarray, across: bool) -> np.ndarray:
    """The pairs of a file's line and a stored one, in that order; or those of two lines of one kind."""
    filed, content = lines["filed"].to_numpy(), lines["content"].to_numpy()
    i, j = pairs[
        :, (content[pairs[0]] == content[pairs[1]]) & ((filed[pairs[0]] != filed[pairs[1]]) == across)
    ]
    number, spoken_for = lines["number"].to_numpy(), (lines["copied"] & ~lines["new"]).to_numpy()
    i, j = np.stack([i, j])[:, ~(spoken_for[i] & spoken_for[j] & (number[i] == number[j]))]
    swap = filed[j] if across else i > j
    return np.stack([np.where(swap, j, i), np.where(swap, i, j)])


def _grown(lines: pd.DataFrame, seeds: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The seeds, and every pair that follows on from one with at most one record missed."""
    series, number, content, filed, new = (
        lines[name].to_numpy() for name in ("series", "number", "content", "filed", "new")
    )
    size = len(lines)
    found = latest = np.unique(seeds[0] * size + seeds[1])
    while len(latest):
        i, j = np.divmod(latest, size)
        reached = []
        for step_i, step_j in (*_ANY_STEP, *((-a, -b) for a, b in _ANY_STEP)):
            a, b = (i + step_i).clip(0, size - 1), (j + step_j).clip(0, size - 1)
            fits = (content[a] == content[b]) & (number[a] - number[i] == number[b] - number[j])
            fits &= (series[a] == series[i]) & (series[b] == series[j]) & (new[a] == new[i])
            fits &= (
                (filed[a] == filed[i]) & (filed[b] == filed[j]) & (abs(number[a] - number[i]) <= 2 * _WEEK)
            )
            reached.append(a[fits] * size + b[fits])
        latest = np.setdiff1d(np.concatenate(reached), found)
        found = np.concatenate([found, latest])
    return found // size, found % size


def _needed(lines: pd.DataFrame, i: np.ndarray, j: np.ndarray) -> np.ndarray:
    number, place, day = lines["number"].to_numpy(), lines["place"].to_numpy(), lines["day"]
    kinds = [number[i] == number[j], place[i] != place[j], slipped(day.iloc[i], day.iloc[j])]
    return np.select(kinds, [_SAME_DAY, _ANYWHERE, _SLIP], _ANY_DATE) + _NOT_NEW * ~lines["new"].to_numpy()[i]


def _weighed(
    lines: pd.DataFrame, i: np.ndarray, j: np.ndarray, bits: np.ndarray, suspect: np.ndarray, needed: float
) -> Run | None:
    """The best part of a run, if that is enough, with the days at its ends counted for or against it."""
    missed = np.concatenate([[0], np.diff(i) + np.diff(j) - 2])
    best, first, last, start, total = -1.0, 0, 0, 0, 0.0
    for at in range(len(i)):
        total -= _MISS * missed[at]
        if total < 0 or (missed[at] and suspect.any() and bits.sum() < needed):
            start, total = at, 0.0
        total += bits[at] + 1e3 * suspect[at] * (bits.sum() < needed)
        if total >= best:
            best, first, last = total, start, at
    part = slice(first, last + 1)
    best, differing = bits[part].sum() - _MISS * missed[part][1:].sum(), int((np.diff(j[part]) - 1).sum())
    ends, against = [[i[first], j[first]], [i[last], j[last]]], 0
    series, number, stretch, new, filed = (
        lines[name].to_numpy() for name in ("series", "number", "stretch", "new", "filed")
    )
    for end, step in zip(ends, (-1, 1), strict=True):
        a, b = end[0] + step, end[1] + step
        if not (min(a, b) >= 0 and max(a, b) < len(lines) and (stretch[[a, b]] == stretch[end]).all()):
            continue
        if new[a] and not filed[b] and number[a] - number[b] == number[end[0]] - number[end[1]]:
            against += 1
            if last - first >= 3 and not (0 <= b + step < len(lines) and stretch[b + step] == stretch[b]):
                end[:], differing = [a, b], differing + 1  # the stored stretch ends there too
    whole = last - first >= 4 and last - first + 1 == (new & (series == series[i[0]])).sum()
    if best + _WHOLE * whole - _MISS * against < needed and (against or not suspect[part].any()):
        return None
    one, other = (lines.iloc[ends[0][side] : ends[1][side] + 1] for side in (0, 1))
    if series[i[0]] == series[j[0]] and max(ends[0]) <= min(ends[1]):
        return None  # a pattern that repeats itself is no copy
    return Run(one, other, differing)
