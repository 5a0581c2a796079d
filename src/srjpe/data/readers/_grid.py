"""From a grid of cells, as a text file or a worksheet has them, to the tables that stand in it.

A grid's index is the row number that a spreadsheet shows, and its columns are positions from 0. Empty rows
and columns may be missing from it.
"""

import re
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from datetime import date
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from srjpe.data.dates import UnreadableError, parse_date
from srjpe.data.intake.settings import Limits
from srjpe.data.readers.sheet import Sheet, check_size, heading_key, under_header, unnamed_columns
from srjpe.data.values import clean
from srjpe.errors import SrjpeError

ABOVE = "above the header"

_NUMBER = re.compile(r"[+-]?\d[\d.,]*")
_YEAR = re.compile(r"(19|20)\d\d")
_DATE_AND_MORE = re.compile(r"\d{1,4}[-/.]\d\d?[-/.]\d{1,4}\S*.*[;|\t,] ?\d")
_ROWS_TRIED = 200


def sparse_grid(rows: Iterable[tuple[int, Sequence[Any]]], label: str, limits: Limits) -> pd.DataFrame:
    """A grid of only those numbered rows, and those columns, that hold anything."""
    numbers: list[int] = []
    columns: dict[int, tuple[list[int], list[Any]]] = defaultdict(lambda: ([], []))
    for number, row in rows:
        if not row or (row[-1] in (None, "") and row.count(row[-1]) == len(row)):
            continue
        filled = [(at, cell) for at, cell in enumerate(row) if cell is not None and str(cell).strip()]
        if filled:
            check_size(label, "columns", filled[-1][0] + 1, limits)
            check_size(label, "rows", len(numbers), limits)
            for at, cell in filled:
                columns[at][0].append(len(numbers))
                columns[at][1].append(cell)
            numbers.append(number)
            check_size(label, "cells", len(numbers) * len(columns), limits)
    grid = {}
    for at in sorted(columns):
        cells = np.full(len(numbers), None, dtype=object)
        places, values = columns.pop(at)
        cells[places] = values
        grid[at] = pd.Series(cells, index=numbers, dtype=object, copy=False)
    return pd.DataFrame(grid, copy=False)


def tables_in(
    whole: Sheet,
    header: int,
    vocabulary: Collection[str],
    *,
    written: Sequence[str] = (),
    row_names: bool = False,
    merged: Mapping[int, list[int]] | None = None,
) -> list[Sheet]:
    """A sheet for each header in `whole`, whose cells are a grid. The row `header` is known to be one.

    `written` is that row as a text file has it. With `row_names`, as R writes them, each heading stands one
    place to the left of its column. `merged` has, by position, the rows that are merged with the one above.
    """
    grid = whole.cells
    filled = grid.index[filled_cells(grid) > 0]
    others = [row for row in _header_rows(grid, vocabulary) if row != header]
    starts = sorted([header, *others])
    for start, end in list(pairwise(starts)):
        # Known words in a title, such as "Site" and "Date", head no table.
        if (
            end <= header
            and like_records(grid.loc[filled[(filled > start) & (filled < end)][:1]], dated=False).empty
        ):
            starts.remove(start)
    texts = [[clean(cell) if pd.notna(cell) else "" for cell in grid.loc[start]] for start in starts]
    if written:  # pandas reads a heading such as 2024 as a number, and would spell it as it does those below
        texts[starts.index(header)] = [clean(written[at]) if at < len(written) else "" for at in grid.columns]
    headers = {
        start: ["", *text[:-1]] if row_names else text
        for start, text, last in zip(starts, texts, [None, *texts], strict=False)
        if text != last
    }
    sheets: list[Sheet] = []
    ends = [*list(headers)[1:], int(filled.to_numpy().max(initial=starts[-1])) + 1]
    for (start, headings), end in zip(headers.items(), ends, strict=True):
        rows = filled[(filled > start) & (filled < end)]
        body = grid.loc[start + 1 : rows[-1]] if len(rows) else grid.iloc[:0]
        cells = under_header(whole.label, headings, body)
        repeats = [row for row in starts if start < row < end]
        aside = {
            "empty": end - 1 - start - len(rows),
            "another header": len(repeats) + bool(sheets),
            "nothing under any heading": len(rows.difference(cells.index).difference(repeats)),
        }
        sheets.append(
            replace(
                whole,
                cells=cells,
                unnamed=[grid.columns[at - 1] + 1 for at in unnamed_columns(headings, body)],
                aside=aside,
                doubts=[],
                headers=[start, *repeats],
                merged={
                    heading: [row for row in merged[at] if start < row < end]
                    for at, heading in zip(grid.columns, headings, strict=True)
                    if heading and merged and at in merged
                },
                one_of_several=whole.one_of_several or len(headers) > 1,
            )
        )
    _take_title(sheets[0], grid.loc[filled[filled < starts[0]]], grid)
    return sheets


def filled_cells(cells: pd.DataFrame) -> np.ndarray:
    """How many cells of each row hold anything."""
    filled = np.zeros(len(cells), dtype=np.int32)
    for _, column in cells.items():
        filled += is_filled(column)
    return filled


def is_filled(cells: pd.Series) -> np.ndarray:
    """Which cells hold anything."""
    if cells.dtype.kind != "O":
        return cells.notna().to_numpy()
    codes, distinct = _distinct(cells)
    return np.array([*(not isinstance(cell, str) or bool(cell.strip()) for cell in distinct), False])[codes]


def like_records(cells: pd.DataFrame, *, dated: bool = True) -> pd.Index:
    """Those of the first rows that hold a number and a date or, unless `dated`, two other values."""
    found = []
    for row in _rows(cells):
        kinds = [kind for kind in map(kind_of, row) if kind != "blank"]
        record = "number" in kinds and ("date" in kinds or (not dated and len(kinds) > 2))
        found.append(record or any(_DATE_AND_MORE.match(str(cell)) for cell in row))
    return cells.index[: len(found)][np.array(found, dtype=bool)]


def kind_of(cell: Any) -> str:
    """Whether a cell is `blank`, a `number`, a `date` or `text`."""
    if pd.isna(cell) or not (text := clean(cell)):
        return "blank"
    if isinstance(cell, date):
        return "date"
    if _NUMBER.fullmatch(text) and text.count(".") < 2:
        return "number"
    for order in ("mdy", "dmy"):
        try:
            parse_date(text[:60], order, order_stated=True)
        except UnreadableError:
            continue
        return "date"
    return "text"


def _distinct(cells: pd.Series) -> tuple[np.ndarray, list[Any]]:
    if isinstance(cells.dtype, pd.CategoricalDtype):
        return cells.cat.codes.to_numpy(), cells.cat.categories.tolist()
    codes, distinct = pd.factorize(cells)
    return codes, distinct.tolist()


def _rows(cells: pd.DataFrame) -> list[list[Any]]:
    rows: list[list[Any]] = cells.head(_ROWS_TRIED).astype(object).to_numpy().tolist()
    return rows


def _header_rows(grid: pd.DataFrame, vocabulary: Collection[str]) -> list[int]:
    """The rows with two or more known headings, and no date or number."""
    known, numeric = np.zeros(len(grid), dtype=np.int32), np.zeros(len(grid), dtype=bool)
    columns = [_distinct(cells) for _, cells in grid.items()]
    for codes, distinct in columns:
        words = [isinstance(cell, str) and not cell[:1].isdigit() for cell in distinct]
        numeric |= np.array(
            [*(not word and not _YEAR.fullmatch(str(c)) for word, c in zip(words, distinct, strict=True)), 0],
            dtype=bool,
        )[codes]
    for codes, distinct in columns:
        keys = {code: heading_key(distinct[code]) for code in np.unique(codes[~numeric]) if code >= 0}
        known += np.isin(codes, [code for code, key in keys.items() if key in vocabulary])
    candidates = grid[(known >= 2) & ~numeric]
    rows = []
    for number, row in zip(candidates.index, candidates.astype(object).to_numpy(), strict=True):
        keys_given = {heading_key(cell) for cell in row if pd.notna(cell)} - {""}
        found = len(keys_given & {*vocabulary})
        dated = any(_YEAR.fullmatch(key) for key in keys_given)  # a year and two labels are a row of data
        if found >= 2 and not dated and (found > 3 or 2 * found >= len(keys_given)):
            rows.append(int(number))
    return rows


def _take_title(sheet: Sheet, title: pd.DataFrame, grid: pd.DataFrame) -> None:
    """Sets aside the rows above the first header, unless they are shaped like those below it."""
    sheet.aside |= {ABOVE: len(title), "empty": sheet.aside["empty"] + sheet.headers[0] - 1 - len(title)}
    if title.empty:
        return

    def shape(row: Sequence[Any]) -> tuple[tuple[int, str], ...]:
        return tuple((at, kind) for at, kind in enumerate(map(kind_of, row)) if kind != "blank")

    below = [set(shape(row)) for row in _rows(grid.loc[sheet.cells.index[:_ROWS_TRIED]])]
    always = set.intersection(*below) if below else set()
    if len(always) > 1 and {"date", "number"} <= {kind for _, kind in always}:
        for number, row in zip(title.index, _rows(title), strict=False):
            if always <= set(shape(row)):
                raise SrjpeError(
                    f"{sheet.label}, row {number}: it looks like data, but stands above the header in row "
                    f"{sheet.headers[0]}. Move the header to the top or, if the row is not data, delete it."
                )
    if len(doubtful := like_records(title)) > 1:
        sheet.doubts.append(
            (
                "left out: rows with dates and numbers, above the first header that is known",
                "If they are data, give them a header as `srjpe template` shows.",
                list(doubtful),
            )
        )
