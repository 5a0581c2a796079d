"""Delimited text in any common encoding, with any separator, and a title above the header."""

import codecs
import csv
import io
import re
from collections.abc import Collection
from dataclasses import replace
from itertools import islice
from pathlib import Path

import pandas as pd

from srjpe.data.intake.settings import IntakeSettings, Limits
from srjpe.data.readers._grid import tables_in
from srjpe.data.readers._lines import Lines, open_quote
from srjpe.data.readers.flow import read_rdb
from srjpe.data.readers.sheet import (
    HEADER_SEARCH_ROWS,
    NotATableError,
    Sheet,
    check_size,
    find_header,
    heading_key,
)
from srjpe.errors import SrjpeError

_CHUNK = 1 << 22
_SAMPLE = 1 << 17
_DELIMITERS = ",;\t| "
_RDB = re.compile(r"^agency_cd\tsite_no\t.*\n\d+s\t", re.MULTILINE | re.IGNORECASE)
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}


def read_text(
    path: Path, label: str, name: str, vocabulary: Collection[str], settings: IntakeSettings
) -> Sheet:
    """The first table of a text file. Any others are `below` it."""
    encoding, cautions = _encoding(path, label, settings)
    with path.open(encoding=encoding) as text:
        sample = text.read(_SAMPLE)
    if not sample.strip(" \n\t\x1a"):
        raise SrjpeError(f"{label} is empty. Export it again; a table needs at least its header row.")
    if _RDB.search(sample):
        with path.open(encoding=encoding) as text:
            return read_rdb(text, label, name)
    delimiter, rows, header = _dialect(sample, vocabulary)
    try:
        whole = Sheet(label, (name,), pd.DataFrame(), delimiter)
        sheet, *below = _sheets(whole, path, encoding, rows, header, vocabulary, settings.limits)
    except SrjpeError as error:
        if sum(heading_key(cell) in vocabulary for cell in rows[header]) < 2:
            raise NotATableError(str(error)) from None
        raise
    sheet.cautions, sheet.below = cautions, below
    return sheet


def _sheets(
    whole: Sheet,
    path: Path,
    encoding: str,
    rows: list[list[str]],
    header: int,
    vocabulary: Collection[str],
    limits: Limits,
) -> list[Sheet]:
    label, delimiter = whole.label, whole.delimiter or ","
    check_size(label, "columns", max(map(len, rows)), limits)
    lines = Lines(path, label, encoding, delimiter, limits)
    grid = lines.grid(max(map(len, rows)))
    _refuse_runaway_quotes(label, grid.loc[header + 2 :], delimiter, len(rows[header]))
    _refuse_cut_file(path, label, encoding, delimiter, rows[header:], grid.index[-1])
    if grid.index[-1] > header + 1 and str(grid.iloc[-1, 0]).strip() == "\x1a":
        grid = grid.iloc[:-1]
    row_names = _has_row_names(rows[header:])
    sheets = tables_in(
        replace(whole, cells=grid), header + 1, vocabulary, written=rows[header], row_names=row_names
    )
    for sheet in sheets if not row_names else ():
        lines.check_long_rows(sheet)
    return sheets


def _encoding(path: Path, label: str, settings: IntakeSettings) -> tuple[str, list[str]]:
    with path.open("rb") as content:
        start = content.read(4096)
    marked = next((encoding for mark, encoding in _MARKS.items() if start.startswith(mark)), None)
    even, odd = start[0::2].count(0), start[1::2].count(0)
    if not marked and max(even, odd) > len(start) / 4 > 4 * min(even, odd):
        marked = "utf-16-le" if odd > even else "utf-16-be"
    stated = marked or settings.encoding
    for encoding in [stated] if stated else ["utf-8", "cp1252"]:
        try:
            _scan(path, label, encoding, settings)
        except UnicodeError:
            continue
        except LookupError:
            raise SrjpeError(f"There is no encoding named {encoding!r}. Try cp1252 or mac_roman.") from None
        assumed = "is not UTF-8, so accents were read as Windows-1252; give --encoding if that is wrong"
        return encoding, [assumed] if encoding == "cp1252" and not stated else []
    raise SrjpeError(
        f"{label} is not {stated or 'UTF-8 or Windows-1252'} text. Save it as CSV UTF-8, or give --encoding."
    )


def _scan(path: Path, label: str, encoding: str, settings: IntakeSettings) -> None:
    """Decodes the whole file without keeping it, and stops as soon as it has too many rows."""
    lines = 0
    with path.open(encoding=encoding) as text:
        while chunk := text.read(_CHUNK):
            if "\0" in chunk:
                raise SrjpeError(f"{label} is not text, or is damaged. Save it as CSV, xlsx or Parquet.")
            lines += chunk.count("\n")
            check_size(label, "rows", lines - 1, settings.limits)


def _records(text: str, delimiter: str) -> list[list[str]]:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        return list(islice(reader, 2 * HEADER_SEARCH_ROWS))
    except csv.Error:
        return [[]]


def _dialect(sample: str, vocabulary: Collection[str]) -> tuple[str, list[list[str]], int]:
    """The separator that shows the most known headings, the first rows, and which is the header."""
    tried = []
    for delimiter in _DELIMITERS:
        rows = _records(sample, delimiter)
        header, known = find_header(rows[:HEADER_SEARCH_ROWS], vocabulary)
        cells = 0 if delimiter == " " else len(rows[header])
        # Headings of several words would split at spaces too, so spaces count only when nothing else does.
        spaced = delimiter == " " and any(mark in "".join(rows[header]) for mark in _DELIMITERS[:-1])
        tried.append(((-1 if spaced else known, cells), delimiter, rows, header))
    return max(tried, key=lambda attempt: attempt[0])[1:]


def _has_row_names(rows: list[list[str]]) -> bool:
    """R's `write.table` starts each row with its number, and gives that column no heading."""
    body = [row for row in rows[1:-1] or rows[1:] if row]
    numbers = {row[0] for row in body if len(row) == len(rows[0]) + 1 and row[0].isdigit()}
    return bool(body) and len(numbers) == len(body) and all(row[-1] for row in body)


def _refuse_runaway_quotes(label: str, body: pd.DataFrame, delimiter: str, width: int) -> None:
    """Two stray quotes turn all the rows between them into one cell."""
    for _, cells in body.items():
        broken = [text for text in cells.cat.categories.tolist() if "\n" in text]
        swallowed = cells.isin([text for text in broken if text.count(delimiter) >= max(width - 1, 2)])
        if swallowed.any():
            raise open_quote(label, int(swallowed.idxmax()))


def _refuse_cut_file(
    path: Path, label: str, encoding: str, delimiter: str, rows: list[list[str]], last_row: int
) -> None:
    """A copy that stopped part-way ends in a short row with no line end."""
    widths = {len(row) for row in rows[:-1] if any(row)}
    if len(widths) != 1:
        return
    tail = ""
    with path.open(encoding=encoding) as text:
        while chunk := text.read(_CHUNK):
            tail = (tail + chunk)[-_SAMPLE:]
    last = tail.rpartition("\n")[2]
    if last.strip(" \t\x1a") and last.count('"') % 2 == 0 and len(_records(last, delimiter)[0]) < min(widths):
        raise SrjpeError(
            f"{label}, row {last_row}: the file ends in the middle of a row. Copy or export it again, or "
            "delete that line if it is not data."
        )
