"""Excel workbooks: one sheet for each table of each worksheet that holds anything."""

import re
import warnings
import zipfile
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from pathlib import Path, PurePosixPath
from xml.etree import ElementTree

import openpyxl
import pandas as pd
from openpyxl.utils import range_boundaries

from srjpe.data.intake.settings import Limits
from srjpe.data.readers._grid import sparse_grid, tables_in
from srjpe.data.readers.sheet import HEADER_SEARCH_ROWS, Sheet, check_size, find_header
from srjpe.errors import SrjpeError

_UNCALCULATED = re.compile(
    rb'<c r="([A-Z]+\d+)"(?![^>]*t="str")[^>]*><f[^>]*>[^<]*</f>(?:<v ?/>|<v></v>)?</c>'
)
_HIDDEN_ROW = re.compile(rb'<(?:\w+:)?row (?=[^>]*\bhidden="(?:1|true)")[^>]*\br="(\d+)"')
_FAR_ROW = re.compile(rb'row r="(\d{8,18})')
_MERGED = re.compile(rb'<(?:\w+:)?mergeCell ref="([A-Z]+\d+:[A-Z]+\d+)"')
_CHUNK, _LONGEST_TAG = 1 << 22, 1 << 14


@dataclass
class _Markup:
    """What a worksheet says of its cells besides their values, which openpyxl skips when it streams."""

    hidden_rows: set[int] = field(default_factory=set)
    merged: set[str] = field(default_factory=set)
    uncalculated: str | None = None


def read_workbook(
    path: Path, label: str, name: str, vocabulary: Collection[str], limits: Limits
) -> list[Sheet]:
    """The worksheets, with formulas as Excel last calculated them. Hidden ones are marked so."""
    try:
        grids = list(_grids(path, label, limits))
    except (SrjpeError, OSError, MemoryError):
        raise
    except Exception as error:  # openpyxl raises whatever its XML parser meets
        raise SrjpeError(f"{label} is damaged ({error}). Open it in Excel and save it again.") from error
    if not grids:
        raise SrjpeError(f"{label} is empty. Export it again; a table needs at least its header row.")
    sheets, several = [], len(grids) > 1
    for title, grid, hidden, markup in grids:
        whole = Sheet(f"{label} [{title}]" if several else label, (title, name), grid)
        whole.hidden, whole.one_of_several, whole.hidden_rows = hidden, several, markup.hidden_rows
        merged = _fill_merged(grid, markup.merged)
        header, known = find_header(grid.head(HEADER_SEARCH_ROWS).to_numpy().tolist(), vocabulary)
        try:
            sheets += tables_in(whole, grid.index[header], vocabulary, merged=merged)
        except SrjpeError:
            if not hidden and (known > 1 or not several):
                raise
            whole.cells = grid.rename(columns=lambda at: f"column {at + 1}")  # a worksheet of notes
            sheets.append(whole)
    return sheets


def _grids(path: Path, label: str, limits: Limits) -> Iterator[tuple[str, pd.DataFrame, bool, _Markup]]:
    with path.open("rb") as content, zipfile.ZipFile(path) as archive, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about styles and extensions, which are not read
        members = _members(archive)
        for worksheet in openpyxl.load_workbook(content, read_only=True, data_only=True).worksheets:
            hidden = worksheet.sheet_state != "visible"
            markup = _markup(archive, members[worksheet.title], label, limits)
            if markup.uncalculated and not hidden:
                raise SrjpeError(
                    f"{label}, cell {markup.uncalculated}: the formula was never calculated. Open the "
                    "workbook in Excel and save it."
                )
            worksheet.reset_dimensions()  # some programs record a size that is too small
            grid = sparse_grid(enumerate(worksheet.iter_rows(values_only=True), 1), label, limits)
            if len(grid):
                yield worksheet.title, grid, hidden, markup


def _members(archive: zipfile.ZipFile) -> dict[str, str]:
    """The file within the workbook that holds each worksheet."""
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    targets = {link.get("Id"): PurePosixPath("/xl", link.get("Target", "")) for link in links}
    return {
        sheet.get("name", ""): str(targets[value]).lstrip("/")
        for sheet in ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet")
        for key, value in sheet.items()
        if key.endswith("}id") and value in targets
    }


def _markup(archive: zipfile.ZipFile, member: str, label: str, limits: Limits) -> _Markup:
    """Also counts the rows that hold values, so that too many are refused before any is parsed."""
    markup, text, rows = _Markup(), b"", 0
    with archive.open(member) as content:
        while chunk := content.read(_CHUNK):
            rows += chunk.count(b"</v></c></row>") + chunk.count(b"</is></c></row>")
            check_size(label, "rows", rows - 1, limits)
            text = text[-_LONGEST_TAG:] + chunk
            if far := _FAR_ROW.search(text):
                check_size(label, "rows", int(far[1]), limits)
            markup.hidden_rows.update(map(int, _HIDDEN_ROW.findall(text)) if b"hidden=" in text else ())
            markup.merged.update(span.decode() for span in _MERGED.findall(text))
            # A formula that a script wrote has no value until Excel has opened it, and would read as blank.
            if not markup.uncalculated and b"<f" in text and (cell := _UNCALCULATED.search(text)):
                markup.uncalculated = cell[1].decode()
    return markup


def _fill_merged(grid: pd.DataFrame, spans: Collection[str]) -> dict[int, list[int]]:
    """Gives the value of cells merged down a column to each of their rows. Returns those rows by column."""
    filled: dict[int, list[int]] = {}
    values: dict[int, dict[int, object]] = {}
    for span in spans:
        column, first, _, last = range_boundaries(span)
        if last > first and column - 1 in grid and first in grid.index:
            rows = grid.index[grid.index.searchsorted(first + 1) : grid.index.searchsorted(last, "right")]
            if (value := grid.at[first, column - 1]) is not None:
                values.setdefault(column - 1, {}).update(dict.fromkeys(rows, value))
    for at, by_row in values.items():
        grid.loc[list(by_row), at] = pd.Series(by_row, dtype=object)
        filled[at] = sorted(by_row)
    return filled
