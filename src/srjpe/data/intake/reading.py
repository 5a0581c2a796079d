"""Finding the files under some paths, and which table each of their sheets is. The others are named."""

import os
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import groupby
from pathlib import Path

import pandas as pd

from srjpe.data._ledger import Account, Tally
from srjpe.data.intake._batch import Batch, undated_rows
from srjpe.data.intake._typing import batches_of
from srjpe.data.intake.settings import IntakeSettings
from srjpe.data.problems import Problem, Report, Severity
from srjpe.data.readers._grid import like_records
from srjpe.data.readers._reshaping import joined
from srjpe.data.readers.formats import FROM_ACCESS, SUFFIXES, Opener, is_litter
from srjpe.data.readers.layouts import Layout
from srjpe.data.readers.recognition import Recogniser, is_derived, table_named
from srjpe.data.readers.sheet import NotATableError, Sheet, too_large
from srjpe.errors import SrjpeError

__all__ = ["Batch", "read_batches", "read_frame", "undated_rows"]

_UNKNOWN = (
    "Compare its headings with docs/data.md, give --table, or describe it under intake.mappings in conf."
)
_DERIVED = "it is a derived table and not an input"


def read_batches(
    paths: Iterable[Path], settings: IntakeSettings, report: Report, *, avoid: Collection[Path] = ()
) -> list[Batch]:
    """Reads files, and folders at any depth except those to `avoid`. What goes wrong is in the report."""
    recogniser = Recogniser(settings)
    batches, seen = [], set()
    for given in paths:
        for path in _files(given, avoid, report):
            if path.resolve() not in seen:
                seen.add(path.resolve())
                batches += _read_file(path, path == given, recogniser, settings, report)
    if not batches and not report.of("error"):
        report.add(Problem("error", "no_tables", "No table was found in these files", _UNKNOWN))
    return batches


def read_frame(frame: pd.DataFrame, label: str, settings: IntakeSettings, report: Report) -> list[Batch]:
    """Reads a table that is already in memory, such as a query's result, as if from a file `label`."""
    cells = frame.set_axis(pd.RangeIndex(1, len(frame) + 1)).rename(columns=str)
    return _read_sheets([Sheet(label, (label,), cells)], True, Recogniser(settings), settings, report)


def _files(path: Path, avoid: Collection[Path], report: Report) -> Iterator[Path]:
    def unlisted(error: OSError) -> None:
        text = f"the folder cannot be read ({error.strerror})"
        report.add(Problem("error", "file", text, "Check its permissions.", file=str(error.filename)))

    if path.is_file():
        yield path
    elif not path.is_dir():
        text = "there is no such file or folder"
        report.add(Problem("error", "file", text, "Check the name.", file=str(path)))
    else:
        closed = set(avoid)
        for folder, folders, names in os.walk(path, onerror=unlisted, followlinks=True):
            closed.add(Path(folder).resolve())
            wanted = [name for name in folders if Path(folder, name).resolve() not in closed]
            folders[:] = sorted(name for name in wanted if not is_litter(name))
            for file in (Path(folder, name) for name in sorted(names) if not is_litter(name)):
                if file.suffix.lower() in SUFFIXES and not file.name.lower().startswith(("readme", "licen")):
                    yield file
                else:
                    _skip_file(str(file), report)


def _skip(label: str, why: str, report: Report, remedy: str = "", severity: Severity = "note") -> None:
    report.add(Problem(severity, "skipped", f"skipped, as {why}", remedy, file=label))


def _skip_file(label: str, report: Report) -> None:
    if label.lower().endswith((".mdb", ".accdb")):
        _skip(label, "it is a Microsoft Access database", report, FROM_ACCESS)
    else:
        _skip(label, "it is not a kind of file that holds a table", report)


def _put_aside(sheet: Sheet, why: str, report: Report, fish: float | None = None) -> None:
    """Enters a whole sheet in the ledger."""
    whole = Tally(len(sheet.cells) + sum(sheet.aside.values()), fish or 0.0)
    account = Account(sheet.label, read=whole, aside={why: whole}, counts_fish=fish is not None)
    report.ledger.accounts.append(account)


def _read_file(
    path: Path, named: bool, recogniser: Recogniser, settings: IntakeSettings, report: Report
) -> list[Batch]:
    if is_derived(path.stem) and not settings.table:
        _skip(str(path), _DERIVED, report)
        return []
    opener = Opener(recogniser.vocabulary, settings)
    batches = []
    for label, opened in groupby(opener.sheets(path, str(path)), lambda one: getattr(one, "label", None)):
        sheets = []
        for one in opened:
            if isinstance(one, Sheet):
                sheets.append(one)
            else:
                _refuse(one, bool(named or settings.table or _seems_meant(path)), report)
        batches += _read_sheets(sheets, named and label == str(path), recogniser, settings, report)
    for sheet in opener.hidden:
        _skip_hidden(sheet, recogniser, settings, report)
    for label in opener.skipped:
        _skip_file(label, report)
    return batches


def _seems_meant(path: Path) -> bool:
    """Whether a file in a folder must be read: any but notes and R objects that bear no table's name."""
    return bool(table_named(path.stem)) or path.suffix.lower() not in (".txt", ".rda", ".rdata", ".rds")


def _refuse(error: SrjpeError, meant: bool, report: Report) -> None:
    text = str(error).removesuffix(".")
    if isinstance(error, NotATableError) and not meant:
        report.add(Problem("warning", "file", f"Skipped: {text}"))
    else:
        report.add(Problem("error", "file", text))


def _skip_hidden(sheet: Sheet, recogniser: Recogniser, settings: IntakeSettings, report: Report) -> None:
    """It is read only to say what it holds."""
    trial = Report()
    rows = sum(len(batch.rows) for batch in _read_sheets([sheet], False, recogniser, settings, trial))
    fish = [account.read.fish for account in trial.ledger.accounts if account.counts_fish]
    remedy = "If it holds data, unhide it in Excel." * bool(rows)
    _skip(sheet.label, "the worksheet is hidden", report, remedy, "warning" if rows else "note")
    _put_aside(sheet, "a hidden worksheet", report, fish[0] if fish else None)


def _read_sheets(
    sheets: Sequence[Sheet], alone: bool, recogniser: Recogniser, settings: IntakeSettings, report: Report
) -> list[Batch]:
    """The tables of one file or worksheet. Parts of one table, under headers that differ, are joined."""
    tables: dict[object, list[tuple[Sheet, list[Layout]]]] = {}
    alone = alone and len(sheets) == 1
    for sheet in sheets:
        for label in sheet.beside:
            _skip(label, "it is not a data frame", report)
        try:
            layouts = _layouts(sheet, alone, recogniser, settings, report)
        except SrjpeError as error:
            if len(sheet.cells) == 1 and sheet is not sheets[-1]:  # a title, with the site and the date
                _refuse(NotATableError(str(error)), False, report)
            else:
                _refuse(error, alone or bool(settings.table), report)
            _put_aside(sheet, "no table that is known", report)
            continue
        if layouts:
            kind = tuple((layout.source, layout.table, id(layout.mapping)) for layout in layouts)
            tables.setdefault(kind if sheet.cells.columns.is_unique else id(sheet), []).append(
                (sheet, layouts)
            )
    batches = []
    for parts in tables.values():
        sheet, layouts = parts[0]
        if len(parts) > 1:
            sheet = joined([part for part, _ in parts], [own[0].found(part) for part, own in parts])
        try:
            batches += batches_of(sheet, layouts, settings, report)
        except MemoryError:
            _refuse(too_large(sheet.label), True, report)
        except SrjpeError as error:
            _refuse(error, alone or bool(settings.table), report)
            _put_aside(sheet, "no table that is known", report)
    return batches


def _layouts(
    sheet: Sheet, alone: bool, recogniser: Recogniser, settings: IntakeSettings, report: Report
) -> list[Layout]:
    """How to read a sheet. One that is not read is set aside."""
    if is_derived(sheet.names[0]) and not settings.table:
        why = _DERIVED
    elif recogniser.is_unused(sheet):
        why = "no model reads it"
    elif layouts := _recognised(sheet, recogniser):
        return layouts
    elif _holds_notes(sheet):
        why = "it holds notes, and no table"
    else:
        text = "not read, as its headings are not those of any table"
        problem = Problem("error" if alone else "warning", "file", text, _UNKNOWN, file=sheet.label)
        report.add(
            replace(problem, rows=tuple(sheet.headers[:1]), count=1) if sheet.one_of_several else problem
        )
        _put_aside(sheet, "no table that is known", report)
        return []
    where = f"{sheet.label}, from row {sheet.headers[0]}" if sheet.headers[:1] > [1] else sheet.label
    _skip(where, why, report)
    _put_aside(sheet, why, report)
    return []


def _recognised(sheet: Sheet, recogniser: Recogniser) -> list[Layout]:
    """A file's name is that of its main table, and need not fit the others that it holds."""
    try:
        return recogniser.layouts(sheet)
    except SrjpeError:
        if not sheet.one_of_several:
            raise
        with suppress(SrjpeError):
            layouts = recogniser.layouts(replace(sheet, names=("",)))
            # Recaptures that have lost their ids have the columns of catch.
            if layouts and not (layouts[0].table == "catch" and "recap" in " ".join(sheet.names).lower()):
                return layouts
        if _holds_notes(sheet):
            return []
        raise


def _holds_notes(sheet: Sheet) -> bool:
    """Whether a part of a file is words, with no row that could be a record."""
    if not sheet.one_of_several or (table_named(sheet.names[0]) and sheet.label.endswith("]")):
        return False
    header = pd.DataFrame([list(sheet.cells.columns)])
    return not len(like_records(sheet.cells, dated=False)) and not len(like_records(header))
