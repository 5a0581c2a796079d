"""A user's own small table, for the commands that take one."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Literal

import numpy as np
import pandas as pd

from srjpe.data._warning import warn
from srjpe.data.columns import Column, Table
from srjpe.data.dates import DateOrder
from srjpe.data.intake.settings import IntakeSettings
from srjpe.data.problems import Problem, Report, Severity
from srjpe.data.readers.cells import column_under, type_cells
from srjpe.data.readers.formats import Opener
from srjpe.data.readers.sheet import Sheet, heading_key
from srjpe.data.tables import TABLES
from srjpe.data.values import clean
from srjpe.errors import SrjpeError

PlainKind = Literal["text", "number", "date"]

_LENGTH = TABLES["catch"].columns["fork_length"]
_MEASURES = {
    "catch_length": _LENGTH,
    **dict.fromkeys(("fork_length", "length", "fl"), replace(_LENGTH, missing=())),  # a carcass can be 999 mm
    **dict.fromkeys(("flow", "flow_cfs"), TABLES["trap_visits"].columns["discharge"]),
    **dict.fromkeys(("hours", "hours_fished", "days"), Column("number")),
}
"""The columns in which a value that cannot be data is left blank. In any other, it is an error."""
_ANY_NUMBER = Column("number", required=True)


def read_plain_table(
    path: Path | str,
    columns: Mapping[str, PlainKind],
    *,
    optional: Mapping[str, PlainKind] | None = None,
    date_order: DateOrder | None = None,
    decimal: Literal["point", "comma"] | None = None,
    every_column: bool = False,
) -> pd.DataFrame:
    """Reads a CSV, xlsx, Parquet or R file as tolerantly as `srjpe import` does.

    `columns` must be there and `optional` ones may be; both are found whatever their letter case, and take
    the names given here. Other columns stay as text, in the file's order. Blank cells are missing values.
    The index is each row's number in the file, for messages. With `every_column`, one that has values and no
    heading is an error. Codes for missing values and impossible values are errors too, or are left blank
    with a `DataWarning`, as in an import.
    """
    wanted = {
        heading_key(name): (name, Column(kind)) for name, kind in {**(optional or {}), **columns}.items()
    }
    settings = IntakeSettings(date_order=date_order, decimal=decimal)
    sheet = _one_sheet(Path(path), columns, list(wanted), settings)
    if every_column and sheet.unnamed:
        raise SrjpeError(
            f"{sheet.label}, column {sheet.unnamed[0]} from the left: it has values and no heading. Give it "
            "one, or delete the column."
        )
    report = Report()
    sheet.cells.index = report.origins(sheet.label, sheet.cells.index)
    found = {
        wanted[key][0]: column_under(sheet, heading)
        for heading in sheet.cells.columns
        if (key := heading_key(heading)) in wanted
    }
    typed, _ = type_cells(sheet, found, dict(wanted.values()), settings, report)
    for name, values in typed.select_dtypes("number").items():
        endless = Problem("error", "unreadable", "the value is infinite", "Correct it.", column=name)
        report.add(endless, values[np.isinf(values)])
    told = len(report.of("warning"))
    typed = _screened(typed, report)
    if errors := report.of("error"):
        lines = [str(error) for error in errors]
        for option in ("--date-order", "--decimal"):  # the calling command may have no such option
            lines = [line.partition(f", or give {option}")[0].rstrip(".") + "." for line in lines]
        raise SrjpeError("\n".join(lines))
    warn(map(str, report.of("warning")[told:]))
    table = {}
    for heading, cells in sheet.cells.items():
        if heading_key(heading) in wanted:
            name = wanted[heading_key(heading)][0]
            table[name] = typed[name]
        elif heading in table:
            raise SrjpeError(f"{sheet.label} has more than one column headed {heading}. Rename one.")
        else:
            text = [None if pd.isna(cell) else clean(cell) or None for cell in cells]
            table[heading] = pd.Series(text, index=cells.index, dtype="str")
    return pd.DataFrame(table)


def _screened(typed: pd.DataFrame, report: Report) -> pd.DataFrame:
    from srjpe.data._checks import schema_of  # pandera is slow to import
    from srjpe.data._failures import hold

    columns = {name: _MEASURES.get(name, _ANY_NUMBER) for name in typed.select_dtypes("number")}
    kept, failures = hold(schema_of("table", Table("table", columns)), typed, "impossible")
    for column, terms, _, values in failures:
        severity: Severity = "error" if terms.is_error else "warning"
        report.add(
            Problem(severity, terms.name, terms.text("the value"), terms.remedy, column=column), values
        )
    return kept


def _one_sheet(
    path: Path, columns: Mapping[str, str], vocabulary: list[str], settings: IntakeSettings
) -> Sheet:
    if not path.is_file():
        raise SrjpeError(f"There is no file {path}. Check the name.")
    sheets = []
    for sheet in Opener(vocabulary, settings).sheets(path, str(path)):
        if isinstance(sheet, SrjpeError):
            raise sheet
        sheets.append(sheet)

    def absent(sheet: Sheet) -> list[str]:
        keys = {heading_key(heading) for heading in sheet.cells.columns}
        return [name for name in columns if heading_key(name) not in keys]

    complete = [sheet for sheet in sheets if not absent(sheet)]
    if len(complete) == 1:
        return complete[0]
    if complete or not sheets:
        raise SrjpeError(
            f"{path} holds {len(complete)} such tables. Save the one you mean as a file of its own."
        )
    nearest = min(sheets, key=lambda sheet: len(absent(sheet)))
    raise SrjpeError(
        f"{nearest.label} has no column {', '.join(absent(nearest))}. It needs {', '.join(columns)}, and has "
        f"{', '.join(map(str, nearest.cells.columns[:20]))}. Rename or add the columns."
    )
