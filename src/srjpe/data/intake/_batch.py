"""The typed rows that one sheet gives one table."""

from dataclasses import dataclass, field

import pandas as pd

from srjpe.data.readers.layouts import Layout
from srjpe.data.tables import TABLES


@dataclass
class Batch:
    """The rows that one sheet gives one table. Their index is their origin (see `problems`)."""

    layout: Layout
    label: str
    folder: str
    headings: dict[str, str]
    """The fields that the sheet has, and its heading for each."""
    rows: pd.DataFrame
    spare: pd.Index = field(default_factory=lambda: pd.Index([], dtype="int64"))
    """The origins of rows that will be left out, whose faults therefore stop nothing."""
    withdrawn: pd.DataFrame | None = None
    """Rows that stand for keys, or traps' days, of which the sheet says that they have no record."""
    other_species: pd.DataFrame | None = None
    """Releases or recaptures that were left out for their species."""

    @property
    def table(self) -> str:
        """The table that the rows belong to."""
        return self.layout.table


def undated_rows(table: str, rows: pd.DataFrame) -> pd.Series:
    """Which rows of an export have no date, or the one in 1900 that a database writes for none."""
    return ~(TABLES[table].dates(rows) >= pd.Timestamp("1900-01-03"))
