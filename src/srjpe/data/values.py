"""Turning cells into a typed column. Each distinct cell is read once, however many rows hold it."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import date, time, timedelta
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd

from srjpe.data.columns import TEXT_KINDS, Column
from srjpe.data.dates import DateOrder, UnreadableError, as_text, orders_shown, parse_clock, parse_date

DecimalMark = Literal[".", ","]

_BLANK_TEXT = {"", "na", "n/a", "#n/a", "nan", "null", "<na>", "\\n"}
_BLANK_VALUE = _BLANK_TEXT | {
    "-",
    "--",
    "\u2013",
    "\u2014",
    ".",
    "none",
    "nat",
    "not recorded",
    "not provided",
}
_FLAGS = {
    **dict.fromkeys(("true", "t", "yes", "y", "1", "1.0", "-1", "wahr", "vrai", "verdadero"), True),
    **dict.fromkeys(("false", "f", "no", "n", "0", "0.0", "falsch", "faux", "falso"), False),
    **dict.fromkeys(("unknown", "not applicable", "not applicable (n/a)")),
}
_TYPOGRAPHY = str.maketrans({"\u2018": "'", "\u2019": "'", "\u2212": "-", "\u200b": "", "\ufeff": ""})
_MOMENT = date | time | timedelta
_FULL_WIDTH = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}
_WHOLE_NUMBER = re.compile(r"(\d+)[.,]0{1,2}")
_EITHER_MARK = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_POINT_AND_THREE = re.compile(r"[+-]?[1-9]\d{0,2}\.\d{3}")
_NUMBER = {
    mark: re.compile(
        rf"[+-]?(?:(?:\d+|[1-9]\d{{0,2}}(?:[{group} ']\d{{3}})+)(?:[{mark}]\d*)?|[{mark}]\d+)(?:e[+-]?\d+)?"
    )
    for mark, group in ((".", ","), (",", "."))
}


@dataclass(frozen=True)
class Spelling:
    """How one file writes dates and numbers. None means that it is not known."""

    date_order: DateOrder | None = None
    order_stated: bool = False
    decimal: DecimalMark | None = "."


class Unread(NamedTuple):
    """Cells of one column that could not be read, for one reason."""

    fault: str
    remedy: str
    rows: np.ndarray


def clean(cell: Any) -> str:
    """A cell as text, without stray spaces, typographic marks or a spreadsheet's guard."""
    if isinstance(cell, _MOMENT):
        return as_text(cell)
    text = str(cell)
    if not text.isascii():
        text = unicodedata.normalize("NFC", text).translate(_TYPOGRAPHY)
    text = " ".join(text.split())
    if text.startswith('="') and text.endswith('"'):
        return text[2:-1]
    return text[1:] if text.startswith("'") and re.match(r"'[-=+@\d]", text) else text


def detect_spelling(
    cells: Mapping[str, pd.Series],
    columns: Mapping[str, Column],
    *,
    delimiter: str | None,
    date_order: DateOrder | None = None,
    decimal: DecimalMark | None = None,
) -> Spelling:
    """What the user stated, or else what the file's own values prove."""

    def texts(*kinds: str) -> Iterable[str]:
        for name, values in cells.items():
            if columns[name].kind in kinds and values.dtype.kind == "O":
                yield from (clean(cell) for cell in values.dropna().unique() if isinstance(cell, str))

    orders = {date_order} if date_order else orders_shown(texts("date"))
    marks: set[DecimalMark] = {decimal} if decimal else _marks_shown(texts("number", "count", "integer"))
    # A workbook holds a number with a decimal point as a number, so the text 1.200 may well be 1200.
    typed = delimiter is None and not marks and any(map(_POINT_AND_THREE.fullmatch, texts("number", "count")))
    if delimiter in (",", None) and len(marks) != 1 and not typed:
        marks = {"."}
    return Spelling(
        date_order=orders.pop() if len(orders) == 1 else None,
        order_stated=date_order is not None,
        decimal=marks.pop() if len(marks) == 1 else None,
    )


def convert(cells: pd.Series, column: Column, spelling: Spelling) -> tuple[pd.Series, list[Unread]]:
    """The typed column, with missing values where a cell could not be read, and those cells."""
    dtype = "Int64" if column.kind == "integer" else column.dtype
    if column.kind in ("number", "count", "clock") and cells.dtype.kind in "iuf":
        return cells.astype(dtype), []
    if column.kind == "date" and cells.dtype.kind == "M":
        return cells.dt.tz_localize(None).astype(dtype), []
    if column.kind == "date" and cells.dtype.kind == "f":  # 20240108.0
        cells = cells.map("{:.15g}".format, na_action="ignore")
    codes, distinct = pd.factorize(cells)
    values: list[Any] = []
    failed: dict[tuple[str, str], list[int]] = defaultdict(list)
    for code, cell in enumerate(distinct):
        try:
            values.append(_read(cell, column, spelling))
        except UnreadableError as error:
            values.append(None)
            failed[error.fault, error.remedy].append(code)
    # A missing cell has code -1, which takes the value appended here.
    typed = pd.Series(pd.array([*values, None], dtype=dtype).take(codes), index=cells.index, dtype=dtype)
    if column.default is not None:
        typed = typed.fillna(column.default)
    return typed, [Unread(*why, np.isin(codes, bad)) for why, bad in failed.items()]


def blank_column(column: Column, index: pd.Index) -> pd.Series:
    """A column that a file leaves out."""
    dtype = "Int64" if column.kind == "integer" else column.dtype
    blank = pd.array([column.default], dtype=dtype).take(np.zeros(len(index), dtype=np.intp))
    return pd.Series(blank, index=index, dtype=dtype)


def _read(cell: Any, column: Column, spelling: Spelling) -> Any:
    text = clean(cell)
    if column.kind != "text" and not text.isascii():
        text = text.translate(_FULL_WIDTH)
    if column.kind in ("lower", "upper", "flag"):
        text = text.removesuffix(".")
    folded = text.lower()
    if folded in (_BLANK_TEXT if column.kind in TEXT_KINDS else _BLANK_VALUE):
        return None
    if folded in column.missing:
        return None
    match column.kind:
        case "text":
            return next((known for known in column.spellings if known.lower() == folded), text)
        case "lower":
            return folded
        case "upper":
            return text.upper()
        case "id":
            return whole[1] if (whole := _WHOLE_NUMBER.fullmatch(text)) else text
        case "date":
            return parse_date(text, spelling.date_order, order_stated=spelling.order_stated)
        case "clock":
            return parse_clock(text)
        case "flag":
            if folded not in _FLAGS:
                raise UnreadableError("is not true or false|Write TRUE or FALSE, or leave it blank.")
            return _FLAGS[folded]
    number = _number(folded, spelling.decimal if isinstance(cell, str) else ".")
    if column.kind != "integer":
        return number
    if not number.is_integer() or abs(number) > 2**53:
        raise UnreadableError("is not a whole number|Correct the value.")
    return int(number)


def _marks_shown(texts: Iterable[str]) -> set[DecimalMark]:
    shown: set[DecimalMark] = set()
    for text in texts:
        point, comma = (bool(_NUMBER[mark].fullmatch(text.lower())) for mark in ".,")
        if point != comma:
            shown.add("." if point else ",")
    return shown


def _number(text: str, decimal: DecimalMark | None) -> float:
    if text.lstrip("+-") in ("inf", "infinity"):
        return float(text)
    if decimal is None and _EITHER_MARK.fullmatch(text):
        raise UnreadableError(
            "could hold a decimal mark or a thousands separator|"
            "Remove thousands separators, or give --decimal point or --decimal comma."
        )
    for mark in decimal or ".,":
        if _NUMBER[mark].fullmatch(text):
            return float(re.sub(r"[ ',]" if mark == "." else r"[ '.]", "", text).replace(",", "."))
    raise UnreadableError("is not a number|Write a plain number with no units, or leave it blank.")
