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


def select_rows(batch: Batch, settings: IntakeSettings, report: Report) -> None:
    """Keeps juvenile Chinook and real trials. A day with only other fish stays, as a catch of 0."""
    rows = batch.rows
    unwanted = pd.Series(False, index=rows.index)

    def leave_out(which: pd.Series, field: str, severity: Severity, text: str, remedy: str = "") -> None:
        problem = Problem(severity, "left_out", text, remedy, batch.table, batch.headings.get(field, field))
        report.add(problem, rows[field][which & ~unwanted])
        unwanted.loc[which.to_numpy()] = True

    if batch.table == "releases" and batch.layout.is_export:
        empty = rows["date_released"].isna() & rows["number_released"].fillna(0).eq(0)
        leave_out(empty, "release_id", "note", "left out: an id with no release behind it")
        text = "left out: a release with no number of fish"
        leave_out(rows["number_released"].isna(), "release_id", "warning", text, "Fill in the number.")
    if "species" in batch.headings and batch.table != "hatchery_releases":
        species = rows["species"]
        names = [name for name in species.dropna().unique() if name not in _NO_SPECIES]
        others = [name for name in names if not _is_chinook(name, settings)]
        doubtful = [name for name in others if difflib.get_close_matches(name, ["chinook", CHINOOK], 1, 0.8)]
        doubtful = others if others == names and len(rows) >= 50 else doubtful
        remedy = "If these are Chinook, correct the name or add it to intake.chinook_names in conf."
        leave_out(species.isin(doubtful), "species", "warning", "left out: not named as Chinook", remedy)
        leave_out(species.isin(others), "species", "note", "left out: other species")
        if batch.table == "catch" and batch.layout.source != "standard":
            unnamed = ~species.isin(names)
            text = "left out: fish of no species"
            leave_out(unnamed & (rows["count"] > 0), "species", "warning", text, "Name the species.")
            unwanted |= unnamed
    uncounted = pd.Series(False, index=rows.index)
    if batch.table == "catch":
        if "release_id" in batch.headings:
            marked = rows["release_id"].notna() & ~rows["release_id"].isin(NO_RELEASE)
            text = "left out of the catch: marked fish from a release"
            leave_out(marked, "release_id", "warning", text, "Check that the recaptures list them.")
        if batch.layout.is_export:
            adult = rows["life_stage"].eq("adult") & ~rows["fork_length"].le(300)
            leave_out(adult, "life_stage", "note", "left out: adults")
            uncounted = rows["count"].isna() & ~unwanted
            leave_out(uncounted, "count", "warning", "left out: Chinook with no count", "Fill it in.")
    if unwanted.any():
        batch.rows = rows[~unwanted]
        if batch.table == "catch":
            batch.rows = pd.concat([batch.rows, zero_catch(rows[unwanted & ~uncounted], batch.rows)])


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
    if batch.table == "trap_visits" and batch.layout.source == "CAMP":
        undated, heading = rows["trap_stop_date"].isna(), batch.headings["trap_stop_date"]
        problem = Problem("warning", "left_out", "left out: no time", "Fill it in.", batch.table, heading)
        report.add(problem, rows["trap_stop_date"][undated])
        valid &= ~undated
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
