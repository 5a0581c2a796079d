"""Warning of the strange values among the rows that are being imported."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from srjpe.data.intake._batch import Batch
from srjpe.data.intake._strange import FINDERS, find
from srjpe.data.intake._strange.findings import Finding, Tables
from srjpe.data.intake._strange.lengths import LIMITS
from srjpe.data.intake.records import among
from srjpe.data.problems import STORED, Problem, Report
from srjpe.data.tables import TABLES

_REMEDY = "It is used as it is. If it is a slip, correct it and import the file again."
_UNITS = "Check the unit. " + _REMEDY
OUTSIDE_LIMITS = Problem(
    "warning", "fork_length", f"the fork length is under {LIMITS[0]} or over {LIMITS[1]} mm", _UNITS
)
_WARNINGS = {
    "flow": Problem("warning", "strange_flow", "the flow is strange", _REMEDY),
    "temperature": Problem("warning", "strange_temperature", "the temperature is strange", _UNITS),
    "count": Problem("warning", "large_count", "the day's catch is strangely large", _REMEDY),
    "small_count": Problem("warning", "small_count", "the day's catch is strangely small", _REMEDY),
    "day_lengths": Problem("warning", "strange_length", "the whole day's fork lengths are strange", _UNITS),
    "length": Problem("warning", "strange_length", "the fork length is strange", _REMEDY),
    "length_limits": OUTSIDE_LIMITS,
    "release": Problem("warning", "strange_release", "the number released is strange", _REMEDY),
}
_SHOWN = 10
_LATEST_DAYS = pd.Timedelta(days=14)


def warn_of_strange_values(before: Tables, after: Tables, batches: Sequence[Batch], report: Report) -> None:
    """Adds the warnings for each sheet and kind of value, the strangest first."""
    for table in FINDERS:
        sheets = [batch for batch in batches if batch.table == table]
        if not sheets or (found := _in_new_rows(table, after, before[table])).empty:
            continue
        for sheet in sheets:
            for (kind, column), some in found[found.index.isin(sheet.rows.index)].groupby(["kind", "column"]):
                heading = sheet.headings.get(str(column), str(column))
                _warn(replace(_WARNINGS[str(kind)], table=table, column=heading), some, report)


def _in_new_rows(table: str, tables: Tables, stored: pd.DataFrame) -> pd.DataFrame:
    """The findings by origin, with whether an `earlier` import had the row too, and whether it is `late`."""
    rows, place = tables[table], "site_group" if table == "environment" else "site"
    if not (new := rows.index != STORED).all():
        rows = rows[rows[place].isin(rows[place][new].unique())]
    found = pd.DataFrame(find(table, rows, tables), columns=Finding._fields)
    named = rows.iloc[found["row"].to_numpy(dtype=int)]
    found, named = (side[named.index != STORED] for side in (found.set_axis(named.index), named))
    if found.empty:
        return found
    about = TABLES[table]
    columns = [*(about.key or ("site", *about.dated_by)), *found["column"].unique()]
    last = (about.dates(rows) if about.dated_by else rows.get("date", found["date"])).max()
    found = found.assign(earlier=among(named, stored, columns), late=found["date"] > last - _LATEST_DAYS)
    # A gauge's row is stored once for each of its sites.
    found = found.sort_values(["earlier", "strangeness"], ascending=[True, False]).reset_index(names="origin")
    return found.drop_duplicates(["origin", "column", "kind", "date", "value"]).set_index("origin")


def _warn(problem: Problem, found: pd.DataFrame, report: Report) -> None:
    """The first few have a line each, as do the first few of the latest days. The others share one.

    So do the rows that an earlier import had, which an export repeats week after week.
    """
    values = found["site"] + ", " + found["date"].dt.strftime("%Y-%m-%d") + ": " + found["message"].to_numpy()
    late = found["late"].to_numpy()
    alone = (np.arange(len(found)) < _SHOWN) | (late & (late.cumsum() <= _SHOWN))
    alone &= ~found["earlier"].to_numpy()
    for at in np.flatnonzero(alone):
        report.add(problem, values.iloc[[at]])
    report.add(replace(problem, remedy=f"{problem.remedy} --report FILE lists each."), values[~alone])
