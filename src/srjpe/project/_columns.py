"""The type of each exported column, which a CSV file does not say, and the CSV files as R reads them rightly.

An export notes the types in its provenance. With them, its files need nothing else from the workspace.
"""

import io
from collections.abc import Mapping

import pandas as pd
from pandas.api.types import infer_dtype

from srjpe.data.files import _FORMULA_STARTS, _as_csv

R_CLASSES = "column_classes.csv"
BOOLEAN, INTEGER, NUMBER, DATE, TIME, TEXT = "boolean", "integer", "number", "date", "datetime", "text"
TEXT_OR_EMPTY = "text_or_empty"
"""Text whose blank cells are empty text, as in `note`. In a column of any other type they are missing."""
_INFERRED = {"boolean": BOOLEAN, "integer": INTEGER, "date": DATE, "datetime64": TIME, "datetime": TIME}
_INFERRED |= dict.fromkeys(["floating", "mixed-integer-float", "integer-na", "decimal"], NUMBER)
_IN_R = {BOOLEAN: {"True": "TRUE", "False": "FALSE"}, NUMBER: {"inf": "Inf", "-inf": "-Inf"}}
_R_CLASS = {BOOLEAN: "logical", INTEGER: "numeric", NUMBER: "numeric", DATE: "Date"}
"""R's own integers stop at about two thousand million."""

Types = Mapping[str, str]
"""Each column's type, by name and in order."""


def _type(column: pd.Series) -> str:
    values = column.astype(object) if isinstance(column.dtype, pd.CategoricalDtype) else column
    kind = _INFERRED.get(infer_dtype(values.dropna() if values.dtype == object else values), TEXT)
    if kind == TIME and any(time.tzinfo for time in values.dropna()):
        return TEXT  # which keeps the offset
    return TEXT_OR_EMPTY if kind == TEXT and (values == "").any() else kind


def types_of(table: pd.DataFrame) -> dict[str, str]:
    """The types of a table's values, whatever pandas holds them in."""
    return {str(name): _type(column) for name, column in table.items()}


def _cells(content: bytes, types: Types) -> pd.DataFrame:
    """An exported CSV file's cells as they were written. A missing one is NaN."""
    missing = {name: [""] for name, kind in types.items() if kind != TEXT_OR_EMPTY}
    options = {"header": 0, "names": list(types), "dtype": "str", "lineterminator": "\n"}
    return pd.read_csv(io.BytesIO(content), keep_default_na=False, na_values=missing, **options)


def _values(cells: pd.Series, kind: str) -> pd.Series:
    if kind == BOOLEAN:
        return cells.map({"True": True, "False": False}).astype("boolean")
    if kind in (INTEGER, NUMBER):
        return cells.astype("Int64" if kind == INTEGER else "float64")
    if kind in (DATE, TIME):
        times = pd.to_datetime(cells, format="ISO8601")
        return times.dt.date.astype(object) if kind == DATE else times
    guarded = cells.str.startswith(tuple(f"'{start}" for start in _FORMULA_STARTS))
    return cells.mask(guarded, cells.str[1:])


def as_table(content: bytes, types: Types) -> pd.DataFrame:
    """The table that an exported CSV file was written from, less the apostrophes that guard spreadsheets."""
    return pd.DataFrame({name: _values(cells, types[name]) for name, cells in _cells(content, types).items()})


def as_r_csv(content: bytes, types: Types) -> bytes:
    """An exported CSV file with R's own words: TRUE, FALSE, NA and Inf. Text and digits stay as they are."""
    cells = _cells(content, types)
    for name, kind in types.items():
        cells[name] = cells[name].replace(_IN_R[kind]) if kind in _IN_R else cells[name]
    cells.columns = pd.read_csv(io.BytesIO(content), nrows=0).columns  # with their apostrophes
    # Python quotes a cell that has a character of the line's ending, and R ends a line at either of these.
    return str(cells.to_csv(index=False, na_rep="NA", lineterminator="\r\n")).encode()


def for_r(contents: Mapping[str, bytes], columns: Mapping[str, Types]) -> dict[str, bytes]:
    """An export's files for R, with a table of the `colClasses` that save `read.csv` from guessing."""
    classes = [
        (file, name, _R_CLASS.get(kind, "character"))
        for file, types in sorted(columns.items())
        for name, kind in types.items()
    ]
    tables = {file: as_r_csv(contents[file], types) for file, types in columns.items()}
    return {
        R_CLASSES: _as_csv(pd.DataFrame(classes, columns=["file", "column", "class"])),
        **contents,
        **tables,
    }
