"""Finding the files under some paths, and reading each sheet as typed rows of a table."""

import os
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, replace
from fnmatch import fnmatch
from pathlib import Path

import pandas as pd

from srjpe.data.intake_settings import IntakeSettings
from srjpe.data.problems import Problem, Report
from srjpe.data.readers.cells import column_under, type_cells
from srjpe.data.readers.formats import SUFFIXES, Opener, is_litter
from srjpe.data.readers.layouts import TRAP_TABLES, Layout
from srjpe.data.readers.recognition import Recogniser
from srjpe.data.readers.sheet import Sheet
from srjpe.data.values import blank_column
from srjpe.errors import SrjpeError

_MODELLED = ("fork_length", "adipose_clipped", "include_in_analysis", "median_fork_length_released")
"""The optional columns of the trap tables in which an unreadable value could change a result."""
_UNKNOWN = (
    "Compare its headings with docs/data.md, give --table, or describe it under intake.mappings in conf."
)


@dataclass
class Batch:
    """The rows that one sheet gives one table. Their index is their origin (see `problems`)."""

    layout: Layout
    label: str
    folder: str
    headings: dict[str, str]
    """The fields that the sheet has, and its heading for each."""
    rows: pd.DataFrame

    @property
    def table(self) -> str:
        """The table that the rows belong to."""
        return self.layout.table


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
                    report.add(_not_a_table(str(file)))


def _not_a_table(label: str) -> Problem:
    return Problem("note", "skipped", "skipped, as it is not a kind of file that holds a table", file=label)


def _read_file(
    path: Path, named: bool, recogniser: Recogniser, settings: IntakeSettings, report: Report
) -> list[Batch]:
    opener = Opener(recogniser.vocabulary, settings)
    batches = []
    for sheet in opener.sheets(path, str(path)):
        try:
            if isinstance(sheet, SrjpeError):
                raise sheet
            if recogniser.is_unused(sheet):
                report.add(Problem("note", "skipped", "skipped, as no model reads it", file=sheet.label))
                continue
            layouts = recogniser.layouts(sheet)
            if not layouts:
                text = "not read, as its headings are not those of any table"
                alone = named and sheet.label == str(path)
                report.add(Problem("error" if alone else "warning", "file", text, _UNKNOWN, file=sheet.label))
            for caution in sheet.cautions:
                report.add(Problem("warning", "encoding", f"the file {caution}", file=sheet.label))
            sheet.cells.index = report.origins(sheet.label, sheet.cells.index)
            batches += [_batch(sheet, layout, settings, report) for layout in layouts]
        except SrjpeError as error:
            report.add(Problem("error", "file", str(error).removesuffix(".")))
    for label in opener.skipped:
        report.add(_not_a_table(label))
    return batches


def _batch(sheet: Sheet, layout: Layout, settings: IntakeSettings, report: Report) -> Batch:
    headings, columns = layout.found(sheet), layout.columns
    cells = {name: column_under(sheet, heading) for name, heading in headings.items()}
    for name, value in _constants(sheet, layout).items():
        cells.setdefault(name, pd.Series(value, index=sheet.cells.index, name=name, dtype="category"))
    optional = [name for name in cells if name not in layout.required and name not in _MODELLED]
    rows, faulty = type_cells(
        sheet,
        cells,
        columns,
        settings,
        report,
        table=layout.table,
        date_order=layout.mapping.date_order if layout.mapping else None,
        incidental=optional if layout.table in TRAP_TABLES else (),
    )
    blanks = {name: blank_column(column, rows.index) for name, column in columns.items() if name not in rows}
    rows = rows.assign(**blanks)
    if len(faulty):
        rows = rows.drop(faulty)
    if layout.finish:
        before = len(report.problems)
        rows = layout.finish(rows, report)
        report.problems[before:] = [replace(found, table=layout.table) for found in report.problems[before:]]
    if sheet.cells.empty:
        text = "it has a header and no rows, so it changes nothing"
        report.add(Problem("note", "no_rows", text, table=layout.table, file=sheet.label))
    return Batch(layout, sheet.label, sheet.folder, headings, rows)


def _constants(sheet: Sheet, layout: Layout) -> dict[str, str]:
    if layout.mapping is None:
        return {}
    name = Path(sheet.label).name.lower()
    sites = [site for pattern, site in layout.mapping.site_by_file.items() if fnmatch(name, pattern.lower())]
    return layout.mapping.constants | ({"site": sites[0]} if sites else {})
