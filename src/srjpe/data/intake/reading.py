"""Finding the files under some paths, and reading each sheet as typed rows of a table."""

import difflib
import os
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, field, replace
from fnmatch import fnmatch
from pathlib import Path

import pandas as pd

from srjpe.data.intake.settings import IntakeSettings
from srjpe.data.problems import Problem, Report
from srjpe.data.readers._grandtab import GRANDTAB, read_grandtab
from srjpe.data.readers.cells import column_under, type_cells
from srjpe.data.readers.formats import SUFFIXES, Opener, is_litter
from srjpe.data.readers.layouts import TRAP_TABLES, Layout
from srjpe.data.readers.recognition import Recogniser, is_derived, table_named
from srjpe.data.readers.sheet import NotATableError, Sheet, heading_key
from srjpe.data.species import other_species
from srjpe.data.tables import TABLES
from srjpe.data.values import Spelling, blank_column, convert
from srjpe.errors import SrjpeError

_MODELLED = (
    "fork_length",
    "adipose_clipped",
    "include_in_analysis",
    "median_fork_length_released",
    "estimated",
    "excluded",
    "fishing",
)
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
    spare: pd.Index = field(default_factory=lambda: pd.Index([], dtype="int64"))
    """The origins of rows that will be left out, whose faults therefore stop nothing."""
    withdrawn: pd.DataFrame | None = None
    """Rows that stand for keys, or traps' days, of which the sheet says that they have no record."""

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


def read_frame(frame: pd.DataFrame, label: str, settings: IntakeSettings, report: Report) -> list[Batch]:
    """Reads a table that is already in memory, such as a query's result, as if from a file `label`."""
    cells = frame.set_axis(pd.RangeIndex(1, len(frame) + 1)).rename(columns=str)
    try:
        return _read_sheet(Sheet(label, (label,), cells), True, Recogniser(settings), settings, report)
    except SrjpeError as error:
        report.add(Problem("error", "file", str(error).removesuffix(".")))
        return []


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
    if is_derived(path.stem) and not settings.table:
        report.add(_derived(str(path)))
        return []
    opener = Opener(recogniser.vocabulary, settings)
    batches = []
    for sheet in opener.sheets(path, str(path)):
        alone = named and (isinstance(sheet, SrjpeError) or sheet.label == str(path))
        try:
            if isinstance(sheet, SrjpeError):
                raise sheet
            batches += _read_sheet(sheet, alone, recogniser, settings, report)
        except SrjpeError as error:
            meant = alone or settings.table or (isinstance(sheet, SrjpeError) and _seems_meant(path))
            passed_over = isinstance(error, NotATableError) and not meant
            text = str(error).removesuffix(".")
            report.add(
                Problem("warning", "file", f"Skipped: {text}")
                if passed_over
                else Problem("error", "file", text)
            )
    for label in opener.skipped:
        report.add(_not_a_table(label))
    return batches


def _seems_meant(path: Path) -> bool:
    """Whether a file in a folder must be read: any but notes and R objects that bear no table's name."""
    return bool(table_named(path.stem)) or path.suffix.lower() not in (".txt", ".rda", ".rdata", ".rds")


def _derived(label: str) -> Problem:
    return Problem("note", "skipped", "skipped, as it is a derived table and not an input", file=label)


def _read_sheet(
    sheet: Sheet, alone: bool, recogniser: Recogniser, settings: IntakeSettings, report: Report
) -> list[Batch]:
    if is_derived(sheet.names[0]) and not settings.table:
        report.add(_derived(sheet.label))
        return []
    if recogniser.is_unused(sheet):
        report.add(Problem("note", "skipped", "skipped, as no model reads it", file=sheet.label))
        return []
    layouts = recogniser.layouts(sheet)
    if not layouts:
        text = "not read, as its headings are not those of any table"
        report.add(Problem("error" if alone else "warning", "file", text, _UNKNOWN, file=sheet.label))
        return []
    for caution in sheet.cautions:
        report.add(Problem("warning", "encoding", f"the file {caution}", file=sheet.label))
    for position in sheet.unnamed:
        text = f"column {position} from the left has values and no heading, so it is not read"
        report.add(Problem("warning", "heading", text, "Give it a heading.", file=sheet.label))
    sheet.cells.index = report.origins(sheet.label, sheet.cells.index)
    for layout in layouts if sheet.cells.empty else ():
        text = "it has a header and no rows, so it changes nothing"
        report.add(Problem("note", "no_rows", text, table=layout.table, file=sheet.label))
    if layouts == [GRANDTAB]:
        return [Batch(GRANDTAB, sheet.label, sheet.folder, {}, read_grandtab(sheet, settings, report))]
    return [_batch(sheet, layout, settings, report) for layout in layouts]


def _batch(sheet: Sheet, layout: Layout, settings: IntakeSettings, report: Report) -> Batch:
    headings, columns = layout.found(sheet), layout.columns
    cells = {name: column_under(sheet, heading) for name, heading in headings.items()}
    for name, value in _constants(sheet, layout).items():
        cells.setdefault(name, pd.Series(value, index=sheet.cells.index, name=name, dtype="category"))
    optional = [name for name in cells if name not in layout.required and name not in _MODELLED]
    incidental = optional if layout.table in TRAP_TABLES else []
    if TABLES[layout.table].tolerant:
        incidental = list(cells)
    spare = _spare(cells, layout, settings)
    rows, faulty = type_cells(
        sheet,
        cells,
        columns,
        settings,
        report,
        table=layout.table,
        date_order=layout.mapping.date_order if layout.mapping else None,
        incidental=incidental,
        excused=spare,
        vital=layout.required,
    )
    blanks = {name: blank_column(column, rows.index) for name, column in columns.items() if name not in rows}
    rows = rows.assign(**blanks)
    if TABLES[layout.table].tolerant:
        empty = rows[TABLES[layout.table].required].isna().all(axis=1)
        text = f"left out: the row has none of {', '.join(TABLES[layout.table].required)}"
        report.add(Problem("warning", "left_out", text, "Fill it in.", layout.table), rows.iloc[:, 0][empty])
        faulty = faulty.union(rows.index[empty])
    if len(faulty):
        rows = rows.drop(faulty)
    _suggest_headings(sheet, layout, headings, report)
    spare_rows = rows.index[:0] if spare is None else spare.index[spare]
    if layout.is_export:
        spare_rows = spare_rows.union(rows.index[undated_rows(layout.table, rows)])
    if layout.finish:
        before = len(report.problems)
        rows = layout.finish(rows, report)
        report.problems[before:] = [replace(found, table=layout.table) for found in report.problems[before:]]
    return Batch(layout, sheet.label, sheet.folder, headings, rows, spare_rows)


def undated_rows(table: str, rows: pd.DataFrame) -> pd.Series:
    """Which rows of an export have no date, or the one in 1900 that a database writes for none."""
    return ~(TABLES[table].dates(rows) >= pd.Timestamp("1900-01-03"))


def _spare(cells: dict[str, pd.Series], layout: Layout, settings: IntakeSettings) -> pd.Series | None:
    """Which rows of fish are of other species, or estimates."""
    if layout.table not in ("catch", "recaptures") or "species" not in cells:
        return None
    species = convert(cells["species"], layout.columns["species"], Spelling())[0]
    spare = species.isin(other_species(species, settings))
    if "estimated" in cells:
        spare |= (
            convert(cells["estimated"], layout.columns["estimated"], Spelling())[0].fillna(False).astype(bool)
        )
    return spare


def _suggest_headings(sheet: Sheet, layout: Layout, found: dict[str, str], report: Report) -> None:
    """A column that would change results must not be passed over for a slip in its heading."""
    unread = {
        heading_key(heading): heading for heading in sheet.cells.columns if heading not in found.values()
    }
    for name in (*_MODELLED, "species", "subsite", "site"):
        for wanted in () if name in found else layout.headings.get(name, ()):
            if near := difflib.get_close_matches(heading_key(wanted), unread, n=1, cutoff=0.85):
                text, remedy = "the column is not read", f"If it holds {name}, head it {wanted}."
                report.add(
                    Problem("warning", "heading", text, remedy, layout.table, unread[near[0]], sheet.label)
                )
                break


def _constants(sheet: Sheet, layout: Layout) -> dict[str, str]:
    if layout.mapping is None:
        return {"site": layout.site} if layout.site else {}
    name = Path(sheet.label).name.lower()
    sites = [site for pattern, site in layout.mapping.site_by_file.items() if fnmatch(name, pattern.lower())]
    return layout.mapping.constants | ({"site": sites[0]} if sites else {})
