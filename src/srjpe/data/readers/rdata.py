"""R's .rda and .rds files: each data frame or matrix becomes a sheet."""

import math
from itertools import chain, repeat
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from dateutil.tz import tzlocal

from srjpe.data.intake.settings import Limits
from srjpe.data.readers import rstream
from srjpe.data.readers._r_labels import with_labels
from srjpe.data.readers.rstream import RCodeError, RFormatError, RObject
from srjpe.data.readers.sheet import NotATableError, Sheet, check_size
from srjpe.errors import SrjpeError

_DAY = 86400
_SECONDS = {"secs": 1, "mins": 60, "hours": 3600, "days": _DAY, "weeks": 7 * _DAY}
_VECTORS = (rstream.LOGICAL, rstream.INTEGER, rstream.REAL, rstream.TEXT)
_OF_CODES = ("labels", "value.labels", "na_values", "na_range")
_OF_PARTS = {"Period", "Interval", "vctrs_rcrd"}
"""Classes that keep each value in several parts."""
_FEW = 100
"""More classes or dimensions than any object has."""
_REMEDY = "Save a plain data frame with save() or write.csv()."


class _UnreadableError(Exception):
    """A column that does not have one value in each row. Its text says what it holds."""


def read_r_file(path: Path, label: str, name: str, limits: Limits) -> list[Sheet]:
    """One sheet for each data frame. No R code is run, and times keep the clock that R shows for them."""
    try:
        tables, others = _tables(path, label, limits)
        sheets = [
            _sheet(
                Sheet(
                    label if len(tables) == 1 else f"{label} [{title}]", (title or name, name), pd.DataFrame()
                ),
                found,
            )
            for title, found in tables.items()
        ]
        sheets[0].beside = [f"{label} [{title}]" for title in others]
        return sheets
    except RFormatError as error:
        refusal = NotATableError if isinstance(error, RCodeError) else SrjpeError
        raise refusal(f"{label} cannot be read as R data: {error}. {_REMEDY}") from error
    except (ValueError, TypeError, LookupError, OverflowError, AttributeError) as error:
        raise SrjpeError(f"{label} cannot be read as R data: it is damaged. {_REMEDY}") from error
    except MemoryError:
        raise SrjpeError(f"{label} is too large for this computer's memory. Split it.") from None


def _tables(path: Path, label: str, limits: Limits) -> tuple[dict[str | None, RObject], list[str | None]]:
    """The data frames and matrices, held to the limits before they are built; and the other objects."""
    try:
        objects, megabytes = rstream._describe(path.read_bytes(), math.inf, limits.unpacked_mb)
    except rstream._TooLargeError as error:
        objects, megabytes = {}, error.megabytes
    shapes = {title: shape for title, found in objects.items() if (shape := _shape(found))}
    for title, (rows, columns) in shapes.items():
        where = label if len(shapes) == 1 else f"{label} [{title}]"
        check_size(where, "columns", columns, limits)
        check_size(where, "rows", rows, limits)
    check_size(label, "unpacked_mb", megabytes, limits)
    if not shapes:
        raise NotATableError(f"{label} holds no data frame. {_REMEDY}")
    return {title: objects[title] for title in shapes}, [title for title in objects if title not in shapes]


def _dims(found: RObject) -> list[int]:
    dims = found.attributes.get("dim")
    return [*map(int, dims.value)] if dims and dims.kind == rstream.INTEGER and dims._size() < _FEW else []


def _is_frame(found: RObject) -> bool:
    classes = found.attributes.get("class")
    return found.kind == rstream.LIST and bool(
        classes and classes._size() < _FEW and "data.frame" in classes.strings()
    )


def _length(column: RObject) -> int:
    """The rows that a column spans."""
    if dims := _dims(column):
        return dims[0]
    if column.kind == rstream.LIST and column.value and (_is_frame(column) or _is_clock(column)):
        return max(map(_length, column.value))
    return column._size()


def _is_clock(column: RObject) -> bool:
    classes = column.attributes.get("class")
    return bool(classes and classes._size() < _FEW and "POSIXlt" in classes.strings())


def _shape(found: RObject) -> tuple[int, int] | None:
    """The rows and columns of a data frame or a matrix."""
    if _is_frame(found):
        return (_length(found), len(found.value)) if found.value else None
    dims = _dims(found)
    if found.kind in _VECTORS and len(dims) == 2 and min(dims) > 0 and math.prod(dims) == found._size():
        return dims[0], dims[1]
    return None


def _columns(found: RObject) -> list[tuple[str, RObject]]:
    if _is_frame(found):
        return list(zip(chain(found.texts("names"), repeat("")), found.value, strict=False))
    rows, width = _dims(found)
    names = found.attributes.get("dimnames")
    headings = names.value[-1].strings() if names and names.kind == rstream.LIST and names.value else []
    return [
        (heading, RObject(found.kind, found.value[at * rows : (at + 1) * rows]))
        for at, heading in enumerate(headings[:width] or [f"V{at + 1}" for at in range(width)])
    ]


def _sheet(sheet: Sheet, found: RObject) -> Sheet:
    kept = []
    for position, (heading, column) in enumerate(_columns(found), 1):
        if not heading:
            sheet.unnamed.append(position)
            continue
        try:
            kept.append((heading, _cells(column, heading, sheet)))
        except _UnreadableError as error:
            sheet.unreadable[heading] = str(error)
    cells = pd.DataFrame({at: cells for at, (_, cells) in enumerate(kept)}, copy=False)
    cells.index, cells.columns = pd.RangeIndex(1, len(cells) + 1), pd.Index([pair[0] for pair in kept])
    sheet.cells = cells
    return sheet


def _cells(column: RObject, heading: str, sheet: Sheet) -> Any:
    """A column's values, as R shows them."""
    if _is_clock(column):
        return _clock_fields(column)
    if _is_frame(column):
        raise _UnreadableError("a table of its own")
    if (width := math.prod(_dims(column)[1:])) != 1:
        raise _UnreadableError(f"a matrix of {width} columns")
    classes = column.texts("class")
    if column.kind not in (*_VECTORS, rstream.LIST) or not _OF_PARTS.isdisjoint(classes):
        raise _UnreadableError(f"R objects of class {classes[0]}" if classes else "neither numbers nor text")
    if column.kind == rstream.LIST:
        return _unlisted(column, heading, sheet)
    values = _vector(column, heading, sheet)
    if "factor" in classes or column.attributes.keys().isdisjoint(_OF_CODES):
        return values
    return _decoded(pd.Series(values), column, heading, sheet)


def _unlisted(column: RObject, heading: str, sheet: Sheet) -> Any:
    """A list with one value in each row, or none."""
    items = column.value
    if any(item._size() > 1 and not (_is_clock(item) and _length(item) == 1) for item in items):
        raise _UnreadableError("a list with several values in a row")
    values = [_item(item, heading, sheet) for item in items]
    return pd.Series(values, dtype=object).infer_objects().array


def _item(item: RObject, heading: str, sheet: Sheet) -> Any:
    if item.kind == rstream.LIST and item.value and not _is_clock(item):
        raise _UnreadableError("a list of lists")
    if item.kind == rstream._NIL or (item.kind in (*_VECTORS, rstream.LIST) and not item._size()):
        return None
    value = _cells(item, heading, sheet)[0]
    return None if pd.isna(value) else value.item() if isinstance(value, np.generic) else value


def _decoded(cells: pd.Series, column: RObject, heading: str, sheet: Sheet) -> Any:
    """A labelled column. The values that it declares to be missing are blank, as `is.na` has them."""
    codes = {
        name: list(_vector(found, heading, sheet))
        for name in _OF_CODES
        if (found := column.attributes.get(name)) and found.kind in _VECTORS
    }
    missing = cells.isin(codes.get("na_values", []))
    if len(span := codes.get("na_range", [])) == 2:
        missing |= cells.between(*span)
    name = "labels" if "labels" in codes else "value.labels"
    texts = column.attributes[name].texts("names") if name in codes else []
    labels = {code: text for code, text in zip(codes.get(name, []), texts, strict=False) if pd.notna(code)}
    return with_labels(cells.mask(missing), labels, heading, sheet)


def _vector(column: RObject, heading: str, sheet: Sheet) -> Any:
    classes, values = column.texts("class"), column.value
    if column.kind == rstream.TEXT:
        return values
    if "factor" in classes:
        codes = np.where(values == rstream.NA_INTEGER, -1, values.astype(np.int64) - 1)
        return column.attributes["levels"].value.take(codes, allow_fill=True)
    if column.kind == rstream.LOGICAL:
        return pd.arrays.BooleanArray(values != 0, values == rstream.NA_INTEGER)
    if "integer64" in classes:
        return pd.arrays.IntegerArray(values.view(np.int64), values.view(np.int64) == -(2**63))
    if "Date" in classes:
        return _moments(np.floor(_numbers(column)).clip(-1e9, 1e9) * _DAY)
    if "POSIXct" in classes:
        return _clock_times(_moments(_numbers(column)), column.texts("tzone"), heading, sheet)
    if "difftime" in classes:
        return _numbers(column).clip(-1e15, 1e15) * _SECONDS[column.texts("units")[0]]
    if column.kind == rstream.INTEGER and rstream.NA_INTEGER not in values:
        return values
    return _numbers(column)


def _numbers(column: RObject) -> np.ndarray:
    if column.kind != rstream.REAL:
        return np.where(column.value == rstream.NA_INTEGER, np.nan, column.value)
    return np.where(np.isnan(column.value), np.nan, column.value)  # arithmetic on R's own NA warns


def _moments(seconds: np.ndarray) -> pd.DatetimeIndex:
    """Years that cannot be held become 1700 or 2250, which the checks on dates then refuse."""
    micro = np.round(np.nan_to_num(seconds).clip(-8.5e9, 8.85e9) * 1e6).astype("int64")
    return pd.DatetimeIndex(micro.view("datetime64[us]")).where(np.isfinite(seconds))


def _clock_times(utc: pd.DatetimeIndex, zones: list[str], heading: str, sheet: Sheet) -> pd.DatetimeIndex:
    zone = zones[0] if zones else ""
    if not zone:
        # Days that were turned into date-times lie at midnight in UTC, and R then drops the zone.
        if (utc.dropna() == utc.dropna().normalize()).all():
            return utc
        if heading not in sheet.zoneless:
            sheet.zoneless.append(heading)
    if zone in ("UTC", "GMT"):
        return utc
    try:
        codes, distinct = pd.factorize(utc.tz_localize("UTC"), use_na_sentinel=False)
        # With no zone, R shows the clock of the computer that loads the file.
        return pd.DatetimeIndex(distinct).tz_convert(zone or tzlocal()).tz_localize(None).take(codes)
    except (LookupError, ValueError, OSError):
        raise SrjpeError(
            f"{sheet.label}, column {heading}: the time zone {zone!r} is not known. In R, turn the column "
            "into text with format(), and save it again."
        ) from None


def _clock_fields(column: RObject) -> Any:
    """A POSIXlt column, which lists the fields of the clock and the calendar."""
    second, minute, hour, day, month, year = map(_numbers, column.value[:6])
    days = pd.DataFrame({"year": year + 1900, "month": month + 1, "day": day})
    return (
        pd.to_datetime(days, errors="coerce") + pd.to_timedelta(3600 * hour + 60 * minute + second, "s")
    ).array
