"""Holding a table in memory to a schema, where there is no report to add to."""

import pandas as pd
import pandera.pandas as pa

from srjpe.data._failures import STAGES, hold
from srjpe.data.conforming import rows_named
from srjpe.errors import SrjpeError


def hold_frame(name: str, rows: pd.DataFrame, schema: pa.DataFrameSchema) -> tuple[pd.DataFrame, list[str]]:
    """The rows as an import would keep them, and a note for each warning. All errors are raised as one.

    Messages call the table `name`, and give index labels.
    """
    errors: list[str] = []
    notes: list[str] = []
    for stage in STAGES:
        rows, failures = hold(schema, rows, stage)
        for column, terms, _, values in failures:
            line = f"{name}, {rows_named(values.index)}: {terms.text(column)}. {terms.remedy}"
            (errors if terms.is_error else notes).append(line)
    if errors:
        raise SrjpeError("\n".join(errors))
    return rows, notes
