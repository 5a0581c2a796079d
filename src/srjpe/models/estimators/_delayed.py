"""Plain tables whose recaptures came back later: BTSPAS's matrix of delays, and a crew's daily sheet."""

import re
from collections.abc import Collection, Iterable
from pathlib import Path

import numpy as np
import pandas as pd

from srjpe.data._crediting import Unit, credit
from srjpe.data.calendar import week_of
from srjpe.data.conforming import rows_named
from srjpe.data.readers.sheet import heading_key
from srjpe.errors import SrjpeError

_NUMBERED = re.compile(r"(m2x?|x|v|recap(?:s|tured|tures)?|delay|lag|)(\d{1,3})")
_LONG_DELAY = 1.0
"""A mean delay, in strata, from which a change in efficiency can bias the estimate."""


def matrix_headings(headings: Iterable[str]) -> list[str]:
    """The longest series of numbered headings, such as X0, X1, X2, in order. One alone is no matrix."""
    series: dict[str, dict[int, str]] = {}
    for heading in headings:
        if found := _NUMBERED.fullmatch(heading_key(heading)):
            series.setdefault(found[1], {})[int(found[2])] = heading
    longest = max(series.values(), key=len, default={})
    return [longest[number] for number in sorted(longest)] if len(longest) > 1 else []


def sum_matrix(path: Path | str, table: pd.DataFrame, headings: list[str], notes: list[str]) -> pd.DataFrame:
    """Adds up each release's recaptures, whether the columns are delays or the strata of recovery."""
    cells, span = table[headings].astype(float), f"{headings[0]} to {headings[-1]}"
    for heading, fish in cells.items():
        if (wrong := (fish < 0) | (fish % 1 > 0)).any():
            raise SrjpeError(
                f"{path}, {rows_named(table.index[wrong])}, column {heading}: it is not a whole number of "
                "fish. Correct it."
            )
    counts, released = cells.fillna(0).to_numpy(), (table["released"] > 0).to_numpy()
    row, column = np.indices(counts.shape)
    enough = len(headings) >= max(np.flatnonzero(released).max(initial=0) + 1, 3)
    if enough and counts[column < row].any() and counts[:, -1].any() and not counts[column > row].any():
        raise SrjpeError(
            f"{path}, columns {span}: the matrix is empty above its diagonal, as if its columns were the "
            "releases. Each row must hold the recaptures of its own release, so transpose it."
        )
    if (stray := (counts.sum(axis=1) > 0) & ~released).any():
        raise SrjpeError(
            f"{path}, {rows_named(table.index[stray])}, columns {span}: there are recaptures and no release. "
            "Each row must hold the recaptures of its own release. If rows are recoveries, transpose them."
        )
    square = enough and not counts[column < row].any()
    delay = (counts * (column - row * square)).sum() / max(counts.sum(), 1)
    notes.append(
        f"Columns {span} are recaptures by {'stratum of recovery' if square else 'delay'}. Each row's are "
        "added up and credited to its release."
    )
    if delay >= _LONG_DELAY:
        notes.append(
            f"Marked fish took {delay:.1f} strata to come back, on average. If efficiency changes much in "
            "that time, crediting them to their release biases the estimate."
        )
    return table.drop(columns=headings).assign(recaptured=cells.sum(axis=1, min_count=1))


def credited(
    path: Path | str, table: pd.DataFrame, time: pd.Series, unit: Unit, notes: list[str]
) -> pd.DataFrame:
    """One season's table with each release's recaptures in its own row. Its `row` is that of the file."""
    found = credit(time.to_numpy(), table["released"].to_numpy(), table["recaptured"].to_numpy(), unit)

    def worded(rows: np.ndarray, text: str) -> str:
        return f"{path}, {rows_named(pd.Index(table['row'][rows].astype(int)))}, column recaptured: {text}"

    if found.faults:
        raise SrjpeError("\n".join(worded(*fault) for fault in found.faults))
    notes += [worded(*note) for note in found.notes]
    return table.assign(recaptured=found.recaptured)


def credited_weeks(
    path: Path | str, weeks: pd.DataFrame, unit: Unit, set_aside: Collection[int], notes: list[str]
) -> pd.DataFrame:
    """`credited`, for a row for every week. A trial that is set aside is not held to the rule."""
    counts = weeks[["released", "recaptured"]]
    unused = weeks["week"].isin(list(set_aside)) & ~(counts["released"] > 0)
    weeks = weeks.assign(recaptured=counts["recaptured"].mask(unused))
    return credited(path, weeks, pd.Series(np.arange(len(weeks))), unit, notes)


def sum_days(path: Path | str, days: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    """One season's rows by `date`, as weeks. `effort` is the share of a week's days that have a catch."""
    date = days["date"].dt.normalize()
    if date.drop_duplicates().sort_values().diff().dt.days.median() >= 7:
        raise SrjpeError(
            f"{path} has dates a week or more apart, so a catch could be one day's or a week's. If each row "
            "is a week, add a column week. If not, add a row with a blank catch for each day between."
        )
    calendar = pd.Series(pd.date_range(date.min(), date.max()))
    if week_of(calendar)[week_of(calendar).diff() != 0].duplicated().any():
        raise SrjpeError(f"{path} runs for more than a season. Give one, or add a column run_year.")
    days = credited(path, days, (date - date.min()).dt.days, "day", notes)
    if (wrong := days["recaptured"] > days["released"].fillna(0)).any():
        raise SrjpeError(
            f"{path}, {rows_named(days.index[wrong])}, column recaptured: more fish were recaptured than "
            "released. Correct it."
        )
    if (waiting := (days["released"] > 0) & days["recaptured"].isna()).any():
        notes.append(
            f"The release in {rows_named(days.index[waiting])} is left out: its recaptures are blank."
        )
    days = days.assign(released=days["released"].mask(waiting), fished=date.where(days["catch"].notna()))
    if "hours_fished" in days:
        hours = days["hours_fished"].where(days["catch"].notna())
        days["hours_fished"] = hours.fillna(hours.mean()).where(days["catch"].notna())
    by_week = days.groupby(week_of(date).rename("week"))
    summed = days.columns.intersection(["released", "recaptured", "catch", "clipped", "hours_fished"])
    averaged = days.columns.intersection(["flow_cfs", "fork_length", "catch_length"])
    weeks = by_week[summed].sum(min_count=1).join([by_week[averaged].mean(), by_week["row"].first()])
    length = week_of(calendar).value_counts(sort=False).rename_axis("week")
    weeks = weeks.reindex(length.index).assign(days=length.astype(float))
    notes.append(f"The days are added up into {len(weeks)} weeks, with week 1 starting on January 1.")
    if "hours_fished" not in weeks:
        weeks["effort"] = by_week["fished"].nunique() / length
        if (weeks["effort"].between(0, 1, inclusive="neither")).any():
            notes.append(
                "A day with no row, or a blank catch, was not fished. Its week's catch is scaled up."
            )
    return weeks.reset_index()
