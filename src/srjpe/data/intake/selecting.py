"""Which rows of a sheet belong in its table. Every row left out is reported."""

import difflib

import pandas as pd

from srjpe.data.conforming import with_stored_types
from srjpe.data.intake.reading import Batch
from srjpe.data.intake_settings import IntakeSettings
from srjpe.data.problems import Problem, Report, Severity
from srjpe.data.readers.recognition import NO_RELEASE
from srjpe.data.tables import TABLES

CHINOOK = "chinook salmon"

_NO_SPECIES = ("not applicable (n/a)", "not applicable", "not recorded")


class _Selection:
    """The rows of a batch that are being left out."""

    def __init__(self, batch: Batch, report: Report) -> None:
        self.batch, self.rows, self._report = batch, batch.rows, report
        self.unwanted = pd.Series(False, index=batch.rows.index)

    def leave_out(self, which: pd.Series, field: str, why: str, remedy: str = "") -> None:
        """With a remedy it is a warning, and without one a note."""
        severity: Severity = "warning" if remedy else "note"
        heading = self.batch.headings.get(field, field)
        problem = Problem(severity, "left_out", f"left out: {why}", remedy, self.batch.table, heading)
        self._report.add(problem, self.rows[field][which & ~self.unwanted])
        self.unwanted |= which


def select_rows(batch: Batch, settings: IntakeSettings, report: Report) -> None:
    """Keeps juvenile Chinook and real trials. A day with only other fish stays, as a catch of 0."""
    selection, rows = _Selection(batch, report), batch.rows
    if batch.table == "releases" and batch.layout.is_export:
        _unused_releases(selection)
    if "species" in batch.headings:
        _other_species(selection, settings)
    if batch.table == "catch":
        _not_juvenile_catch(selection)
    other_fish = rows[selection.unwanted]
    if batch.layout.is_export:
        dated_by = TABLES[batch.table].dated_by[0]
        undated = TABLES[batch.table].dates(rows).isna()
        selection.leave_out(undated, dated_by, "a row with no date", "Fill it in.")
        if batch.table == "catch":
            selection.leave_out(rows["count"].isna(), "count", "Chinook with no count", "Fill it in.")
    if selection.unwanted.any():
        batch.rows = rows[~selection.unwanted]
        if batch.table == "catch":
            batch.rows = pd.concat([batch.rows, zero_catch(other_fish, batch.rows)])


def _unused_releases(selection: _Selection) -> None:
    rows = selection.rows
    empty = rows["date_released"].isna() & rows["number_released"].fillna(0).eq(0)
    selection.leave_out(empty, "release_id", "an id with no release behind it")
    uncounted = rows["number_released"].isna()
    selection.leave_out(uncounted, "release_id", "a release with no number of fish", "Fill in the number.")
    again = rows.duplicated(["site", "release_id", "date_released", "number_released"])
    selection.leave_out(again, "release_id", "a release listed again, as it is for each of its marks")


def _other_species(selection: _Selection, settings: IntakeSettings) -> None:
    batch, species = selection.batch, selection.rows["species"]
    names = [name for name in species.dropna().unique() if name not in _NO_SPECIES]
    others = [name for name in names if not _is_chinook(name, settings)]
    doubtful = [name for name in others if difflib.get_close_matches(name, ["chinook", CHINOOK], 1, 0.8)]
    if others == names:
        doubtful = others
    remedy = "If these are Chinook, correct the name or add it to intake.chinook_names in conf."
    selection.leave_out(species.isin(doubtful), "species", "not named as Chinook", remedy)
    selection.leave_out(species.isin(others), "species", "other species")
    # Where other species are listed, a fish with no name cannot be taken for a Chinook.
    if batch.table == "catch" and (others or batch.layout.is_export):
        unnamed = ~species.isin(names)
        fish = selection.rows["count"] > 0
        selection.leave_out(unnamed & fish, "species", "fish of no species", "Name the species.")
        selection.unwanted |= unnamed


def _not_juvenile_catch(selection: _Selection) -> None:
    rows = selection.rows
    if "release_id" in selection.batch.headings:
        marked = rows["release_id"].notna() & ~rows["release_id"].isin(NO_RELEASE)
        remedy = "Check that the recaptures list them."
        selection.leave_out(marked, "release_id", "marked fish from a release", remedy)
    if selection.batch.layout.is_export:
        adult = rows["life_stage"].eq("adult") & ~rows["fork_length"].le(300)
        selection.leave_out(adult, "life_stage", "adults")


def zero_catch(fished: pd.DataFrame, catch: pd.DataFrame) -> pd.DataFrame:
    """A row with a count of 0 for each day on which a trap fished and its site has no catch row."""
    place = ["stream", "site", "subsite", "site_group"]
    days = fished[place].assign(date=fished["date"].dt.normalize()).dropna(subset="date").drop_duplicates()
    near = catch.loc[catch["date"] >= days["date"].min(), ["site", "date"]].drop_duplicates()
    caught = pd.MultiIndex.from_arrays([near["site"], near["date"].dt.normalize()])
    days = days[~pd.MultiIndex.from_frame(days[["site", "date"]]).isin(caught)]
    zeros = days.assign(count=0.0, species=CHINOOK).reindex(columns=catch.columns)
    return zeros.astype(catch.dtypes.to_dict())


def keep_valid_rows(batch: Batch, report: Report) -> None:
    """Reports each value that breaks its column's rules, and leaves the other rows in stored form."""
    rows, table = batch.rows, TABLES[batch.table]
    valid = pd.Series(True, index=rows.index)
    for name, column in table.columns.items():
        heading = batch.headings.get(name, name)
        for rule in column.rules():
            holds = rule.holds(rows[name]).fillna(True).astype(bool)
            problem = Problem("error", "value", f"the value {rule.fault}", rule.remedy, batch.table, heading)
            report.add(problem, rows[name][~holds])
            valid &= holds
    if table.key and table.unique:
        again = rows.duplicated(list(table.key)) & valid
        text = f"an earlier row has the same {' and '.join(table.key)}"
        problem = Problem("error", "duplicate", text, "Delete or correct one of them.", batch.table)
        report.add(problem, labels(rows[again], table.key))
        valid &= ~again
    batch.rows = with_stored_types(batch.table, rows if valid.all() else rows[valid])


def labels(rows: pd.DataFrame, columns: tuple[str, ...]) -> pd.Series:
    """Some columns of each row as one text, by which a reader can find it."""
    if rows.empty:
        return pd.Series(index=rows.index, dtype="str")
    parts = [rows[name].astype("str").fillna("blank").str.removesuffix(" 00:00:00") for name in columns]
    return sum((" " + part for part in parts[1:]), start=parts[0])


def _is_chinook(name: str, settings: IntakeSettings) -> bool:
    return "chinook" in name or name in map(str.lower, settings.chinook_names)
