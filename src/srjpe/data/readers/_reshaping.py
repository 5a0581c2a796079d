"""What a mapping can do to a sheet before its columns are read: pick rows, and unstack columns."""

import re
from collections.abc import Collection
from dataclasses import replace
from datetime import date, datetime, timedelta
from typing import Any

import numpy as np
import pandas as pd

from srjpe.data.dates import DateOrder, UnreadableError, orders_shown, parse_date
from srjpe.data.intake.settings import SheetMapping, Unstack
from srjpe.data.readers.sheet import Sheet, heading_key
from srjpe.data.tables import TABLES
from srjpe.data.values import clean
from srjpe.errors import SrjpeError

_YEAR = re.compile(r"\D{0,20}((?:19|20)\d\d)(?:\.0|( ?[-/\u2013_.] ?(?:19|20)?\d\d))?\D{0,20}")
_SUMMARY = re.compile(r"total|mean|average|avg|cum|percent|%", re.IGNORECASE)
_SAME = {"yes": "true", "y": "true", "no": "false", "n": "false", "na": "", "none": ""}


def lacking(mapping: SheetMapping, sheet: Sheet) -> list[str]:
    """The columns that a mapping picks rows by, or unstacks, and a sheet does not have."""
    keys = set(map(heading_key, sheet.cells.columns))
    absent = [name for name in (*mapping.where, *mapping.where_not) if heading_key(name) not in keys]
    if mapping.unstack and not stacked(mapping, sheet):
        absent.append(" or ".join(mapping.unstack.columns) or "headed by a year")
    return absent


def picked(mapping: SheetMapping | None, sheet: Sheet) -> np.ndarray:
    """Which rows a mapping takes."""
    taken = np.ones(len(sheet.cells), dtype=bool)
    for tests, wanted in ((mapping.where, True), (mapping.where_not, False)) if mapping else ():
        for heading, values in tests.items():
            cells = sheet.cells.iloc[:, [*map(heading_key, sheet.cells.columns)].index(heading_key(heading))]
            codes, distinct = pd.factorize(cells)
            listed = set(map(_code, values))
            taken &= np.array([_code(cell) in listed for cell in (*distinct, "")])[codes] == wanted
    return taken


def _code(value: Any) -> str:
    """A value however it is spelt. YAML turns yes and no into true and false."""
    text = re.sub(r"^(\d+)\.0$", r"\1", clean(value).lower())
    return _SAME.get(text, text)


def stacked(mapping: SheetMapping, sheet: Sheet) -> list[str]:
    """The headings of the columns to unstack."""
    if not mapping.unstack:
        return []
    if listed := set(map(heading_key, mapping.unstack.columns)):
        return [heading for heading in sheet.cells.columns if heading_key(heading) in listed]
    return [h for h in sheet.cells.columns if _YEAR.fullmatch(h) and not _SUMMARY.search(h)]


def unstacked(
    mapping: SheetMapping, sheet: Sheet, heading: str, cells: dict[str, pd.Series], order: DateOrder | None
) -> dict[str, pd.Series]:
    """The `cells` of each field, with those that one of the stacked columns gives."""
    how = mapping.unstack or Unstack(values="")
    index, columns = sheet.cells.index, TABLES[mapping.table].columns
    cells = cells | {how.values: sheet.cells[heading].rename(how.values)}
    if how.headings != "year":
        return cells | {how.headings: pd.Series(heading, index=index, name=how.headings)}
    year = _year(heading, how, sheet.label)
    if name := next((name for name in ("year", "run_year") if name in columns), None):
        return cells | {name: pd.Series(year, index=index, name=name)}
    for name in (name for name in cells if name in columns and columns[name].kind == "date"):
        days = cells[name].astype(object)
        shown = orders_shown(f"{clean(day)}/2000".replace("-", "/").replace(".", "/") for day in days)
        known = order or (shown.pop() if len(shown) == 1 else None)
        cells[name] = pd.Series(
            [_dated(day, year, how.first_month, known) for day in days], index, object, days.name
        )
    return cells


def _year(heading: str, how: Unstack, label: str) -> int:
    """The year in which a column's season ends."""
    if not (named := _YEAR.fullmatch(heading)):
        raise SrjpeError(f"{label}, column {heading}: the heading is not a year. Correct it or the mapping.")
    if named[2] and how.first_month == 1:
        raise SrjpeError(
            f"{label}, column {heading}: the heading has two years. Give the mapping's unstack a "
            "first_month, such as 10 if the season starts in October."
        )
    return int(named[1]) + bool(named[2])


def _dated(day: Any, year: int, first_month: int, order: DateOrder | None) -> Any:
    """A day and month, or a day of the year, as a date. One that is unclear is left for typing to refuse."""
    if pd.isna(day) or not (text := clean(day)):
        return None
    if re.fullmatch(r"\d{1,3}(\.0)?", text) and 1 <= (number := int(float(text))) <= 366:
        last_year = datetime(year - 1, 1, 1) + timedelta(number - 1)
        if first_month > 1 and last_year.month >= first_month:
            return last_year.isoformat()
        return (datetime(year, 1, 1) + timedelta(number - 1)).isoformat()
    mark = next((mark for mark in "/-." if mark in text), " ")
    for whole in (f"{text.rstrip('.')}{mark}2000", text):  # a spreadsheet gives every day some year
        try:
            known = day if isinstance(day, date) else parse_date(whole, order, order_stated=bool(order))
        except UnreadableError:
            continue
        return f"{year - (1 < first_month <= known.month)}-{known:%m-%d}"
    return f"{text}{mark}{year}"


def joined(sheets: Collection[Sheet], fields: Collection[dict[str, str]]) -> Sheet:
    """Parts of one table that stand under different headers, as one. `fields` has each part's headings."""
    first, *_ = sheets
    usual: dict[str, str] = {}
    parts, aside, merged = [], dict[str, int](), dict[str, list[int]]()
    for sheet, found in zip(sheets, fields, strict=True):
        keys = {heading: heading_key(heading) for heading in sheet.cells.columns}
        keys |= {heading: f" {name}" for name, heading in found.items()}
        names = {heading: usual.setdefault(key, heading) for heading, key in keys.items()}
        parts.append(sheet.cells.astype(object).rename(columns=names))
        for heading, rows in sheet.merged.items():
            merged[names[heading]] = merged.get(names[heading], []) + rows
        aside |= {reason: aside.get(reason, 0) + rows for reason, rows in sheet.aside.items()}
    return replace(
        first,
        cells=pd.concat(parts),
        aside=aside,
        merged=merged,
        unnamed=sorted({at for sheet in sheets for at in sheet.unnamed}),
        doubts=[doubt for sheet in sheets for doubt in sheet.doubts],
        headers=[row for sheet in sheets for row in sheet.headers],
    )
