"""A layout says which heading of a sheet holds which column of a table."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Literal

import pandas as pd

from srjpe.data.columns import Column
from srjpe.data.intake_settings import SheetMapping
from srjpe.data.problems import Report
from srjpe.data.readers.sheet import Sheet, heading_key
from srjpe.data.tables import TABLES

TRAP_TABLES = ("catch", "trap_visits", "releases", "recaptures")
"""The tables that trap crews add to. Their sites must be known."""

_SYNONYMS = {"dead": ("mort",), "fork_length": ("fork_length_mm",)}


@dataclass(frozen=True)
class Layout:
    """One way to write one table."""

    source: Literal["standard", "CAMP", "DataTackle", "mapped"]
    table: str
    headings: Mapping[str, tuple[str, ...]]
    """Each field, then the headings it may have. The first that a sheet has is read."""
    required: tuple[str, ...]
    extras: Mapping[str, Column] = field(default_factory=dict)
    """Fields that are not columns of the table, for `finish` to use."""
    unless: tuple[str, ...] = ()
    """Headings that show a sheet to be something else."""
    finish: Callable[[pd.DataFrame, Report], pd.DataFrame] | None = None
    mapping: SheetMapping | None = None

    @property
    def is_export(self) -> bool:
        """Whether a trap programme's software wrote it."""
        return self.source in ("CAMP", "DataTackle")

    @property
    def columns(self) -> dict[str, Column]:
        """How each field is typed."""
        return {**TABLES[self.table].columns, **self.extras}

    def found(self, sheet: Sheet) -> dict[str, str]:
        """The fields that a sheet has, with its own heading for each."""
        present = {heading_key(heading): heading for heading in sheet.cells.columns}
        if any(heading_key(heading) in present for heading in self.unless):
            return {}
        keys = {name: [*map(heading_key, headings)] for name, headings in self.headings.items()}
        matches = {name: [present[key] for key in keys[name] if key in present] for name in keys}
        return {name: headings[0] for name, headings in matches.items() if headings}

    def absent(self, sheet: Sheet) -> list[str]:
        """The required headings that a sheet lacks."""
        found = self.found(sheet)
        return [self.headings[name][0] for name in self.required if name not in found]


def standard_layout(name: str) -> Layout:
    """A table under its own column names. In a trap table, the site or the stream implies the other."""
    table = TABLES[name]
    headings = {column: (column, *_SYNONYMS.get(column, ())) for column in table.columns}
    implied = ("stream", "site") if name in TRAP_TABLES else ()
    required = tuple(column for column in table.required if column not in implied)
    if name == "catch":  # to tell marked fish from ordinary catch
        headings["release_id"] = ("release_id",)
        return Layout("standard", name, headings, required, {"release_id": Column("id")})
    return Layout("standard", name, headings, required)


def mapped_layout(mapping: SheetMapping) -> Layout:
    """A programme's own sheet, as conf describes it."""
    headings = {name: (heading,) for name, heading in (mapping.optional_columns | mapping.columns).items()}
    trial = mapping.table in ("releases", "recaptures")
    unnumbered = trial and "release_id" not in headings and "date_released" in headings
    return Layout(
        "mapped",
        mapping.table,
        headings,
        tuple(mapping.columns),
        {"date_released": Column("date")} if mapping.table == "recaptures" else {},
        finish=_number_by_date if unnumbered else None,
        mapping=mapping,
    )


def _number_by_date(rows: pd.DataFrame, report: Report) -> pd.DataFrame:
    """Hand-kept trial numbers start again each year, so the time of release serves as the id."""
    return rows.assign(release_id=rows["date_released"].dt.strftime("%Y-%m-%d %H:%M").astype("str"))
