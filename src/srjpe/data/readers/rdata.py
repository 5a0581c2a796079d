"""R's .rda and .rds files: each data frame or matrix becomes a sheet."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from dateutil.tz import tzlocal

from srjpe.data.intake.settings import Limits
from srjpe.data.readers import rstream
from srjpe.data.readers.rstream import RCodeError, RFormatError, RObject
from srjpe.data.readers.sheet import NotATableError, Sheet, check_size
from srjpe.errors import SrjpeError

_DAY = 86400
_SECONDS = {"secs": 1, "mins": 60, "hours": 3600, "days": _DAY, "weeks": 7 * _DAY}
_VECTORS = (rstream.LOGICAL, rstream.INTEGER, rstream.REAL, rstream.TEXT)
_REMEDY = "Save a plain data frame with save() or write.csv()."


def read_r_file(path: Path, label: str, name: str, limits: Limits) -> list[Sheet]:
    """One sheet for each data frame. No R code is run, and times keep the clock that R shows for them."""
    try:
        objects = rstream.read_objects(path.read_bytes(), limits.rows)
    except RFormatError as error:
        refusal = NotATableError if isinstance(error, RCodeError) else SrjpeError
        raise refusal(f"{label} cannot be read as R data: {error}. {_REMEDY}") from error
    tables = {title: columns for title, found in objects.items() if (columns := _columns(found))}
    if not tables:
        raise NotATableError(f"{label} holds no data frame. {_REMEDY}")
    sheets = []
    for title, columns in tables.items():
        where = label if len(tables) == 1 else f"{label} [{title}]"
        check_size(where, "columns", len(columns), limits)
        sheet = Sheet(where, (title or name, name), pd.DataFrame())
        try:
            typed = [(heading, _cells(column, heading, sheet)) for heading, column in columns]
            kept = [(heading, cells) for heading, cells in typed if cells is not None]
            cells = pd.DataFrame({at: cells for at, (_, cells) in enumerate(kept)}, copy=False)
        except (ValueError, TypeError, LookupError, OverflowError) as error:
            raise SrjpeError(f"{where} cannot be read as R data: it is damaged. {_REMEDY}") from error
        check_size(where, "rows", len(cells), limits)
        cells.index, cells.columns = pd.RangeIndex(1, len(cells) + 1), pd.Index([pair[0] for pair in kept])
        sheet.cells = cells
        sheets.append(sheet)
    return sheets


def _columns(found: RObject) -> list[tuple[str, RObject]]:
    if found.kind == rstream.LIST and "data.frame" in found.texts("class"):
        return list(zip(found.texts("names"), found.value, strict=False))
    shape = found.attributes.get("dim")
    if found.kind not in _VECTORS or shape is None or shape.kind != rstream.INTEGER or len(shape.value) != 2:
        return []
    rows, width = map(int, shape.value)
    if rows < 1 or rows * width != len(found.value):
        return []
    names = found.attributes.get("dimnames")
    headings = names.value[-1].strings() if names and names.kind == rstream.LIST and names.value else []
    return [
        (heading, RObject(found.kind, found.value[at * rows : (at + 1) * rows]))
        for at, heading in enumerate(headings[:width] or [f"V{at + 1}" for at in range(width)])
    ]


def _cells(column: RObject, heading: str, sheet: Sheet) -> Any:
    """A column's values, or None for one that holds a list or a table."""
    classes, values = column.texts("class"), column.value
    if "POSIXlt" in classes:
        return _clock_fields(column)
    if column.kind not in _VECTORS or (
        "dim" in column.attributes and column.attributes["dim"].value[-1] != 1
    ):
        return None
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
