"""Holding a sheet's rows to their table's schema."""

import pandas as pd
import pandera.pandas as pa

from srjpe.data.conforming import with_stored_types
from srjpe.data.intake.reading import Batch
from srjpe.data.intake.records import among
from srjpe.data.intake.screening import screen
from srjpe.data.problems import Problem, Report, labels
from srjpe.data.tables import TABLES


def keep_valid_rows(batch: Batch, report: Report, schema: pa.DataFrameSchema | None = None) -> None:
    """Reports each value that breaks its column's rules, and leaves the other rows in stored form."""
    rows, table = screen(batch, report), TABLES[batch.table]
    if "withdrawn" in rows:
        rows, listed = rows[~rows["withdrawn"]], rows[rows["withdrawn"]].dropna(subset=table.required)
        batch.withdrawn = with_stored_types(batch.table, listed[~among(listed, rows, list(table.key))])
    valid = pd.Series(True, index=rows.index)
    for name, column in table.columns.items():
        heading = batch.headings.get(name, name)
        for rule in column.rules():
            holds = rule.holds(rows[name]).fillna(True).astype(bool)
            if table.tolerant:
                text = f"the value {rule.fault}, so it is left blank"
                problem = Problem("warning", "value", text, rule.remedy, batch.table, heading)
                report.add(problem, rows[name][~holds])
                rows = rows.assign(**{name: rows[name].where(holds)})
                continue
            problem = Problem("error", "value", f"the value {rule.fault}", rule.remedy, batch.table, heading)
            report.add(problem, rows[name][~holds])
            valid &= holds
    if table.key and table.unique:
        again = rows.duplicated(list(table.key)) & valid
        text = f"an earlier row has the same {' and '.join(table.key)}"
        problem = Problem("error", "duplicate", text, "Delete or correct one of them.", batch.table)
        report.add(problem, labels(rows[again], table.key))
        valid &= ~again
    batch.rows = with_stored_types(batch.table, rows if valid.all() else rows[valid])
