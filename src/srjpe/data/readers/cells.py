"""From a sheet's cells to typed columns, with every unreadable cell reported."""

import re
from collections.abc import Collection, Mapping
from datetime import datetime

import pandas as pd

from srjpe.data.columns import Column
from srjpe.data.dates import DateOrder, is_serial
from srjpe.data.intake.settings import IntakeSettings
from srjpe.data.problems import Problem, Report, Severity
from srjpe.data.readers._date_order import outvoted
from srjpe.data.readers.sheet import Sheet, heading_key
from srjpe.data.values import DecimalMark, clean, convert, detect_spelling
from srjpe.errors import SrjpeError

_OTHER_ZONE = re.compile(r":\d\d(?:\.\d+)? ?(?!-0[78]|[+-]00)[+-]\d\d(?::?\d\d)?$")
_MARKS: dict[str | None, DecimalMark] = {"point": ".", "comma": ","}


def column_under(sheet: Sheet, heading: str) -> pd.Series:
    """The cells under a heading, which the sheet must not use for two different columns."""
    same = sheet.cells.loc[:, [heading_key(other) == heading_key(heading) for other in sheet.cells.columns]]
    first = same.iloc[:, 0]
    if any(not first.astype(object).equals(other.astype(object)) for _, other in same.iloc[:, 1:].items()):
        raise SrjpeError(f"{sheet.label} has more than one column headed {heading}. Delete or rename one.")
    return first


def type_cells(
    sheet: Sheet,
    cells: Mapping[str, pd.Series],
    columns: Mapping[str, Column],
    settings: IntakeSettings,
    report: Report,
    *,
    table: str = "",
    date_order: DateOrder | None = None,
    incidental: Collection[str] = (),
    excused: pd.Series | None = None,
    vital: Collection[str] = (),
) -> tuple[pd.DataFrame, pd.Index]:
    """The typed columns, and the rows with an error. A fault in an `incidental` column is a warning.

    One in an `excused` row, which will be left out anyway, is nothing. One in most rows of a `vital`
    column is always an error.
    """
    stated, dates = (
        settings.date_order or date_order,
        [c for n, c in cells.items() if columns[n].kind == "date"],
    )
    usual = None if stated else outvoted(dates, report, table)
    spelling = detect_spelling(
        cells,
        columns,
        delimiter=sheet.delimiter,
        date_order=stated or usual,
        decimal=_MARKS.get(settings.decimal),
    )
    typed, faulty = {}, pd.Index([], dtype="int64")
    for label, values in cells.items():
        typed[label], unread = convert(values, columns[label], spelling)
        for fault, remedy, rows in unread:
            rows = rows if excused is None else rows & ~excused.to_numpy()
            if usual and columns[label].kind == "date":  # already reported, for the order that they show
                faulty = faulty.union(values.index[rows])
                continue
            wholesale = label in vital and rows.mean() > 0.5
            severity: Severity = "warning" if label in incidental and not wholesale else "error"
            if severity == "error":
                faulty = faulty.union(values.index[rows])
            else:
                fault += ", so it is left blank"
            problem = Problem(severity, "unreadable", f"the value {fault}", remedy, table, str(values.name))
            report.add(problem, values[rows])
        if columns[label].kind == "date":
            _caution_about_dates(values, report, table)
            if values.name in sheet.zoneless:
                text = "the R date-times name no zone, and are read as R would show them on this computer"
                remedy = "Check the days. To be sure, set the column's tzone in R."
                zoneless = Problem("warning", "time_zone", text, remedy, table, str(values.name))
                report.add(zoneless, typed[label].dropna())
    return pd.DataFrame(typed, copy=False), faulty


def _caution_about_dates(cells: pd.Series, report: Report, table: str) -> None:
    if cells.dtype.kind == "M":
        return
    distinct = list(cells.dropna().unique())
    serials = [cell for cell in distinct if is_serial(clean(cell))]
    as_typed = [cell for cell in distinct if isinstance(cell, str) and "/" in cell[:3]]
    converted = [cell for cell in distinct if isinstance(cell, datetime)]
    if zoned := [cell for cell in distinct if isinstance(cell, str) and _OTHER_ZONE.search(cell)]:
        text = (
            "times are marked with a zone other than Pacific time or UTC, and are read as local clock times"
        )
        remedy = "If they were shifted to that zone, export them again unshifted."
        report.add(
            Problem("warning", "time_zone", text, remedy, table, str(cells.name)), cells[cells.isin(zoned)]
        )
    if serials:
        text = "dates are day numbers, read as Excel for Windows counts them (from 1900)"
        remedy = "Check the weeks shown, or format the column as dates."
        report.add(
            Problem("warning", "day_numbers", text, remedy, table, str(cells.name)),
            cells[cells.isin(serials)],
        )
    if as_typed and converted and all(day.day <= 12 for day in converted):
        text = (
            "Excel made dates only of the cells with a day up to 12, so it has probably swapped day and month"
        )
        remedy = "Import the original text file, or retype the dates as YYYY-MM-DD."
        swapped = cells[cells.isin(converted)]
        report.add(Problem("error", "swapped_dates", text, remedy, table, str(cells.name)), swapped)
