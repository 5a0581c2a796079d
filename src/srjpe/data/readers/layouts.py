"""A layout says which heading of a sheet holds which column of a table."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import Literal

import pandas as pd

from srjpe.data.columns import Column
from srjpe.data.intake.settings import SheetMapping
from srjpe.data.problems import Problem, Report
from srjpe.data.readers._reshaping import lacking
from srjpe.data.readers.sheet import Sheet, heading_key
from srjpe.data.tables import TABLES

TRAP_TABLES = ("catch", "trap_visits", "releases", "recaptures")
"""The tables that trap crews add to. Their sites must be known."""
TIME_AS_ID = "%Y-%m-%d %H:%M"
"""The id of a trial from a sheet that numbers none."""

_SYNONYMS = {
    "dead": ("mort",),
    "include_in_analysis": ("include_analysis",),
    "fork_length": ("fork_length_mm",),
}

Source = Literal[
    "standard",
    "mapped",
    "CAMP",
    "DataTackle",
    "USFWS",
    "Red Bluff",
    "Deer and Mill",
    "CDEC",
    "USGS",
    "GrandTab",
]


def spelt(**fields: str) -> dict[str, tuple[str, ...]]:
    """Each field's headings, from a text that lists them."""
    return {name: tuple(headings.split()) for name, headings in fields.items()}


@dataclass(frozen=True)
class Layout:
    """One way to write one table."""

    source: Source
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
    signs: tuple[str, ...] = ()
    """Headings that mark the layout. If there are any, a sheet must have one."""
    patterns: Mapping[str, str] = field(default_factory=dict)
    """For a field whose heading varies, a regular expression for its `heading_key`."""
    site: str | None = None
    """The only site that has files in this layout, which do not name it."""

    @property
    def is_export(self) -> bool:
        """Whether a trap programme's software wrote it."""
        return self.table in TRAP_TABLES and self.source not in ("standard", "mapped")

    @property
    def is_database(self) -> bool:
        """Whether CAMP or DataTackle wrote it, so that ids are unique and a release's site is upstream."""
        return self.source in ("CAMP", "DataTackle")

    def signs_in(self, sheet: Sheet) -> list[str]:
        """The headings of a sheet that mark the layout."""
        signs = set(map(heading_key, self.signs))
        return [heading for heading in sheet.cells.columns if heading_key(heading) in signs]

    @property
    def columns(self) -> dict[str, Column]:
        """How each field is typed."""
        return {**TABLES[self.table].columns, **self.extras}

    def found(self, sheet: Sheet) -> dict[str, str]:
        """The fields that a sheet has, with its own heading for each."""
        present = {heading_key(heading): heading for heading in sheet.cells.columns}
        if any(heading_key(heading) in present for heading in self.unless):
            return {}
        if self.signs and not self.signs_in(sheet):
            return {}
        keys = {name: [*map(heading_key, headings)] for name, headings in self.headings.items()}
        for name, pattern in self.patterns.items():
            keys[name] += [key for key in present if re.fullmatch(pattern, key)]
        matches = {name: [present[key] for key in keys[name] if key in present] for name in keys}
        return {name: headings[0] for name, headings in matches.items() if headings}

    def absent(self, sheet: Sheet) -> list[str]:
        """The required headings that a sheet lacks."""
        found = self.found(sheet)
        absent = [self.headings[name][0] for name in self.required if name not in found]
        return absent + (lacking(self.mapping, sheet) if self.mapping else [])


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
        {"date_released": Column("date")} if trial else {},
        finish=partial(_number_by_date, mapping) if unnumbered else None,
        mapping=mapping,
    )


def _number_by_date(mapping: SheetMapping, rows: pd.DataFrame, report: Report) -> pd.DataFrame:
    """Hand-kept trial numbers start again each year, so the time of release serves as the id.

    Groups let go at one time are then one trial. Two of one size may be a row that was repeated, unless the
    mapping picks them from a list of fish.
    """
    rows = rows.assign(release_id=rows["date_released"].dt.strftime(TIME_AS_ID).astype("str"))
    if mapping.table != "releases":
        return rows
    key = ["stream", "site", "species", "life_stage", "run", "release_id"]
    length = "median_fork_length_released"
    groups = rows[(rows["number_released"] > 0) & rows["release_id"].notna()]
    groups = groups[groups.duplicated(key, keep=False)]
    if not mapping.where:
        twice = groups.index[groups.duplicated([*key, "number_released"])]
        text = "an earlier row has a release of the same size at the same time"
        remedy = "If it is another group, add an id or a time of day. If it is the same, delete the row."
        report.add(Problem("error", "duplicate", text, remedy), groups["release_id"][twice])
        rows, groups = rows.drop(twice), groups.drop(twice)
    fish, measured = groups["number_released"], groups["number_released"].where(groups[length].notna())
    trials = groups.assign(first=groups.index, measured=measured, mm=fish * groups[length])
    trials = trials.groupby(key, dropna=False)
    sums, later = trials[["number_released", "measured", "mm"]].transform("sum"), groups.duplicated(key)
    text = "the fish are added to those of an earlier row, released at the same time, as one trial"
    report.add(Problem("note", "one_trial", text), groups["release_id"][later])
    report.ledger.combine(groups.index[later], trials["first"].transform("first")[later])
    rows.loc[groups.index, "number_released"] = sums["number_released"]
    rows.loc[groups.index, length] = sums["mm"] / sums["measured"]
    return rows.drop(groups.index[later])
