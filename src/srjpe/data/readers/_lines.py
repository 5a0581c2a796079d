"""Splitting the lines of a text file into a grid, and finding those that have more cells than they should."""

import csv
import re
from collections.abc import Iterator
from functools import cached_property
from itertools import pairwise, repeat
from pathlib import Path

import numpy as np
import pandas as pd

from srjpe.data.intake.settings import Limits
from srjpe.data.readers._grid import sparse_grid
from srjpe.data.readers.sheet import Sheet, check_size, too_large, too_many_cells
from srjpe.errors import SrjpeError

_CHUNK = 1 << 22
_FEW_CELLS = 2_000_000
_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}(\.\d+)?")


class Lines:
    """One text file, whose encoding and separator are known."""

    def __init__(self, path: Path, label: str, encoding: str, delimiter: str, limits: Limits) -> None:
        self._path, self._label, self._encoding = path, label, encoding
        self._delimiter, self._limits = delimiter, limits
        self._lines = self._cells = self._most = 0  # `_cells` is a bound on those that hold anything
        with path.open(encoding=encoding) as text:
            while lines := text.readlines(_CHUNK):
                marks = list(map(str.count, lines, repeat(delimiter)))
                self._lines += len(lines)
                self._cells += len(lines) + min(sum(marks), sum(map(len, lines)) - sum(marks))
                self._most = max(self._most, max(marks) + 1)

    def grid(self, width: int) -> pd.DataFrame:
        """Every cell, as text. `width` is that of the first rows."""
        if self._most > width:
            width = max(width, int(self._lengths.max(initial=0)))
        check_size(self._label, "columns", width, self._limits)
        if self._lines * width > 4 * self._cells + _FEW_CELLS:  # pandas would pad every short line
            try:
                grid = sparse_grid(enumerate(self._rows(), 1), self._label, self._limits)
            except csv.Error as error:
                raise self._not_a_table(error) from None
            grid[grid.columns.max() + 1] = None
            return grid.fillna("").astype("str").astype("category")
        check_size(self._label, "cells", self._lines * width, self._limits)
        grid = self._parse(width + 1)
        grid = grid.apply(lambda cells: cells.cat.rename_categories(str))  # pandas types all-number columns
        return grid.set_axis(grid.index + 1)

    def check_long_rows(self, sheet: Sheet) -> None:
        """An unquoted separator in a value moves the rest of its row, though only an empty cell may show it.

        A separator at the end of every row does no harm, unless each could be that of a number's thousands.
        """
        if sheet.cells.empty or self._delimiter == " " or self._most <= sheet.cells.shape[1]:
            return
        if len(self._lengths) < sheet.cells.index[-1]:
            return
        lengths, width = self._lengths[sheet.cells.index - 1], self._lengths[sheet.headers[0] - 1]
        uneven = lengths > max(width, lengths.min())
        long = sheet.cells[uneven if uneven.any() else lengths > width].head(1000)
        split = [
            any(_THOUSANDS.fullmatch(self._delimiter.join(pair)) for pair in pairwise(map(str, row)))
            for row in long.astype(object).to_numpy()
        ]
        if any(split) and (uneven.any() or all(split)):
            raise too_many_cells(self._label, long.index[split.index(True)])
        if uneven.any():
            fault = "the row has more cells than the others, though the last is empty"
            remedy = "Check that no value has moved a column, and delete the extra separator."
            sheet.doubts.append((fault, remedy, list(sheet.cells.index[uneven])))

    def _rows(self) -> Iterator[list[str]]:
        with self._path.open(encoding=self._encoding) as text:
            yield from csv.reader(text, delimiter=self._delimiter, skipinitialspace=True)

    @cached_property
    def _lengths(self) -> np.ndarray:
        try:
            return np.fromiter(map(len, self._rows()), dtype=np.int32)
        except csv.Error:  # a cell of great length, as after a stray quote, which parsing then names
            return np.zeros(0, dtype=np.int32)

    def _parse(self, width: int) -> pd.DataFrame:
        try:
            with self._path.open(encoding=self._encoding) as text:
                return pd.read_csv(
                    text,
                    sep=self._delimiter,
                    header=None,
                    names=range(width),
                    dtype="category",
                    na_filter=False,
                    skip_blank_lines=False,
                    skipinitialspace=True,
                )
        except pd.errors.ParserError as error:
            if long_row := re.search(r"fields in line (\d+)", str(error)):
                raise too_many_cells(self._label, long_row[1]) from None
            if quote := re.search(r"inside string starting at row (\d+)", str(error)):
                raise open_quote(self._label, int(quote[1]) + 1) from None
            if "out of memory" in str(error):
                raise too_large(self._label) from None
            raise self._not_a_table(error) from None

    def _not_a_table(self, error: Exception) -> SrjpeError:
        return SrjpeError(f"{self._label} is not a table ({error}). Save it as CSV UTF-8.")


def open_quote(label: str, row: int) -> SrjpeError:
    """The error for a quote that swallows the rows after it."""
    return SrjpeError(f"{label}, row {row}: a quote is opened and not closed. Close it or delete it.")
