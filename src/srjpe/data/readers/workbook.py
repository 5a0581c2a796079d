"""Excel workbooks: one sheet for each worksheet that holds anything."""

import re
import warnings
import zipfile
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import Any

import openpyxl
import pandas as pd

from srjpe.data.intake.settings import Limits
from srjpe.data.readers.sheet import (
    HEADER_SEARCH_ROWS,
    Sheet,
    check_size,
    find_header,
    under_header,
    unnamed_columns,
)
from srjpe.errors import SrjpeError

_UNCALCULATED = re.compile(
    rb'<c r="([A-Z]+\d+)"(?![^>]*t="str")[^>]*><f[^>]*>[^<]*</f>(?:<v ?/>|<v></v>)?</c>'
)


def read_workbook(
    path: Path, label: str, name: str, vocabulary: Collection[str], limits: Limits
) -> list[Sheet]:
    """The worksheets, with formulas as Excel last calculated them."""
    try:
        _refuse_uncalculated(path, label)
        grids = dict(_grids(path, label, limits))
    except (SrjpeError, OSError):
        raise
    except Exception as error:  # openpyxl raises whatever its XML parser meets
        raise SrjpeError(f"{label} is damaged ({error}). Open it in Excel and save it again.") from error
    if not grids:
        raise SrjpeError(f"{label} is empty. Export it again; a table needs at least its header row.")
    sheets = []
    for title, rows in grids.items():
        header, known = find_header(rows[:HEADER_SEARCH_ROWS], vocabulary)
        width = max(map(len, rows))
        padded = [row + (None,) * (width - len(row)) for row in rows]
        body = pd.DataFrame(padded, index=range(1, len(rows) + 1), dtype=object).iloc[header + 1 :]
        where = label if len(grids) == 1 else f"{label} [{title}]"
        try:
            cells = under_header(where, rows[header], body)
        except SrjpeError:
            if known or len(grids) == 1:
                raise
            cells = pd.DataFrame()  # a worksheet of notes
        sheets.append(Sheet(where, (title, name), cells, unnamed=unnamed_columns(rows[header], body)))
    return sheets


def _grids(path: Path, label: str, limits: Limits) -> Iterator[tuple[str, list[tuple[Any, ...]]]]:
    with path.open("rb") as content, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about styles and extensions, which are not read
        for worksheet in openpyxl.load_workbook(content, read_only=True, data_only=True).worksheets:
            worksheet.reset_dimensions()  # some programs record a size that is too small
            rows = []
            for row in worksheet.iter_rows(values_only=True):
                width = len(row)
                while width and row[width - 1] is None:
                    width -= 1
                rows.append(tuple(row[:width]))
                check_size(label, "columns", width, limits)
                check_size(label, "rows", len(rows) - 1, limits)
            if any(rows):
                yield worksheet.title, rows


def _refuse_uncalculated(path: Path, label: str) -> None:
    """A formula that a script wrote has no value until Excel has opened it, and would read as blank."""
    with zipfile.ZipFile(path) as archive:
        for member in archive.namelist():
            if member.startswith("xl/worksheets/") and (cell := _UNCALCULATED.search(archive.read(member))):
                raise SrjpeError(
                    f"{label}, cell {cell[1].decode()}: the formula was never calculated. Open the workbook "
                    "in Excel and save it."
                )
