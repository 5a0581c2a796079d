"""Holding a sheet's rows to their table's schema."""

from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING

import pandas as pd

from srjpe.data.conforming import with_stored_types
from srjpe.data.intake.reading import Batch
from srjpe.data.intake.records import among
from srjpe.data.intake.screening import report_failures, screen
from srjpe.data.problems import Report
from srjpe.data.schemas import SCHEMAS
from srjpe.data.tables import TABLES

if TYPE_CHECKING:
    from pandera.pandas import DataFrameSchema

    from srjpe.data._failures import Failure

STORED_ROWS = "stored_rows"
"""The key of a schema's `metadata` that holds a function which loads the table as it is stored."""


def keep_valid_rows(batch: Batch, report: Report, schema: "DataFrameSchema | None" = None) -> None:
    """Reports each value that fails the schema, and leaves the other rows in stored form."""
    from srjpe.data._failures import hold  # pandera is slow to import

    schema, table = schema or SCHEMAS[batch.table], TABLES[batch.table]
    rows = screen(batch, report, schema)
    if "withdrawn" in rows:
        rows, listed = rows[~rows["withdrawn"]], rows[rows["withdrawn"]].dropna(subset=table.required)
        batch.withdrawn = with_stored_types(batch.table, listed[~among(listed, rows, list(table.key))])
    rows, broken = hold(schema, rows, "value")
    batch.rows, repeated = hold(schema, with_stored_types(batch.table, rows), "duplicate")
    own = _sparing_stored_rows(hold(schema, batch.rows, "own_check")[1], batch.rows, schema)
    report_failures([*broken, *repeated, *own], batch, report)


def _sparing_stored_rows(
    failures: list["Failure"], rows: pd.DataFrame, schema: "DataFrameSchema"
) -> Iterator["Failure"]:
    """An export repeats what is stored. Such rows only warn of a check that came after them."""
    load = (schema.metadata or {}).get(STORED_ROWS)
    if not (load and any(failure.terms.is_error for failure in failures)):
        yield from failures
        return
    stored = among(rows, load(), [name for name in rows.columns if name != "record_id"])
    for failure in failures:
        old, terms = stored[failure.wrong] & failure.terms.is_error, failure.terms
        yield failure._replace(values=failure.values[~old])
        spared = replace(terms, fate="warned", fault=f"{terms.fault}, in a row that is already stored")
        yield failure._replace(terms=spared, values=failure.values[old])
