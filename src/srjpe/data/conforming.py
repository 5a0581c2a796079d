"""Putting a table that is already in memory into its stored form."""

from functools import cache

import pandas as pd

from srjpe.data._warning import warn
from srjpe.data.tables import TABLES, packaged_table
from srjpe.data.values import Spelling, blank_column, convert
from srjpe.errors import SrjpeError


def conform(name: str, frame: pd.DataFrame) -> pd.DataFrame:
    """The table with every known column and no other, typed, normalised and held to its schema.

    A measurement that cannot be one is left blank, with a warning.
    """
    from srjpe.data._frames import hold_frame  # pandera is slow to import
    from srjpe.data.schemas import SCHEMAS

    typed, notes = hold_frame(f"Table {name}", _typed(name, frame), SCHEMAS[name])
    warn(notes)
    return with_stored_types(name, typed).reset_index(drop=True)


def _typed(name: str, frame: pd.DataFrame) -> pd.DataFrame:
    """Every column of the table in its type, with the rows numbered from 1."""
    table = TABLES[name]
    if absent := [column for column in table.required if column not in frame]:
        raise SrjpeError(f"Table {name} lacks the columns {', '.join(absent)}. Add them.")
    frame = frame.set_axis(pd.RangeIndex(1, len(frame) + 1))
    typed, faults = {}, []
    for label, column in table.columns.items():
        if label not in frame:
            typed[label] = blank_column(column, frame.index)
            continue
        typed[label], unread = convert(frame[label], column, Spelling())
        for fault, remedy, rows in unread:
            faults.append(f"Table {name}, {rows_named(frame.index[rows])}: {label} {fault}. {remedy}")
    if faults:
        raise SrjpeError("\n".join(faults))
    return pd.DataFrame(typed, copy=False)


def rows_named(rows: pd.Index) -> str:
    """`row 3`, or the first five of several."""
    return f"row{'s' * (len(rows) > 1)} {', '.join(map(str, rows[:5]))}{', ...' * (len(rows) > 5)}"


def with_stored_types(name: str, frame: pd.DataFrame) -> pd.DataFrame:
    """Typed and checked columns, in the table's order and exact types."""
    columns = TABLES[name].columns
    return frame[list(columns)].astype({label: column.dtype for label, column in columns.items()})


def empty_table(name: str) -> pd.DataFrame:
    """A table with its columns and no rows."""
    return _empty_table(name).copy(deep=False)


@cache
def _empty_table(name: str) -> pd.DataFrame:
    return pd.DataFrame({label: pd.Series(dtype=c.dtype) for label, c in TABLES[name].columns.items()})


def default_table(name: str) -> pd.DataFrame:
    """What stands in for a table that was never imported: the Sacramento sites and gauges, or no rows."""
    if name in ("sites", "gauges", "temperature_gauges"):
        return _sacramento_table(name).copy(deep=False)
    return empty_table(name)


@cache
def _sacramento_table(name: str) -> pd.DataFrame:
    typed = _typed(name, packaged_table(f"sacramento_{name}.csv"))
    return with_stored_types(name, typed).reset_index(drop=True)
