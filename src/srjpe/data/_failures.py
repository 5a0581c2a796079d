"""Having pandera validate some rows, and acting on its failure cases."""

import copy
import re
from collections.abc import Iterator
from pathlib import PurePath
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd
import pandera.pandas as pa
from pandera.config import ValidationDepth, config_context
from pandera.errors import SchemaError, SchemaErrors

from srjpe.data._checks import OWN, Terms, checks_of, terms_of, with_terms
from srjpe.data.problems import labels, printable
from srjpe.errors import SrjpeError

Stage = Literal["impossible", "value", "duplicate", "own_check"]
STAGES: tuple[Stage, ...] = ("impossible", "value", "duplicate", "own_check")
"""The kinds of check, by name. Each sees what the one before has left, so -999 is a code and not below 0."""
_KNOWN_BY = ("site", "stream", "date", "date_released", "trap_stop_date", "year", "release_id", "FishID")


class Failure(NamedTuple):
    """The rows that fail one check: where they stand, and their `values` under the rows' own index."""

    column: str
    terms: Terms
    wrong: np.ndarray
    values: pd.Series


def hold(schema: pa.DataFrameSchema, rows: pd.DataFrame, stage: Stage) -> tuple[pd.DataFrame, list[Failure]]:
    """What one stage's checks leave of the rows, and the failures. A user's check changes no row."""
    failures = list(_failures(schema, rows, stage))
    unwanted = np.zeros(len(rows), dtype=bool)
    for column, terms, wrong, _ in failures:
        if terms.fate == "blanked":
            rows = rows.assign(**{column: rows[column].mask(wrong)})
        elif terms.fate != "warned" and terms.name != OWN:
            unwanted |= wrong
    return rows[~unwanted] if unwanted.any() else rows, failures


def _failures(schema: pa.DataFrameSchema, rows: pd.DataFrame, stage: Stage) -> Iterator[Failure]:
    chosen: dict[str, list[pa.Check]] = {}
    for label, check in checks_of(schema) if len(rows) else ():
        if (terms := terms_of(check, label)).name == stage and (not label or label in rows):
            chosen.setdefault(label, []).append(_strict(check, terms))
    if not chosen:
        return
    columns = {label: pa.Column(None, checks, nullable=True) for label, checks in chosen.items() if label}
    part = pa.DataFrameSchema(columns, chosen.get("", []), name=schema.name)
    numbered = (rows if "" in chosen else rows[list(columns)]).reset_index(drop=True)  # an index may repeat
    errors = []
    try:
        # An environment variable can otherwise turn pandera off.
        with config_context(validation_enabled=True, validation_depth=ValidationDepth.SCHEMA_AND_DATA):
            part.validate(numbered, lazy=True, inplace=True)
    except SchemaErrors as found:
        errors = found.schema_errors
    for error in errors:
        label = str(error.schema.name) if isinstance(error.schema, pa.Column) else ""
        terms = terms_of(error.check, label)
        if error.check_output is None:
            raise _broken(str(schema.name), label, terms, error)
        column, wrong = label or terms.column, _wrong(error.check_output, len(rows))
        shown = terms.shown or tuple(name for name in _KNOWN_BY if name in rows) or tuple(rows.columns[:1])
        values = rows[column][wrong] if column else labels(rows[list(shown)][wrong], shown)
        yield Failure(column, terms, wrong, values)


def _strict(check: pa.Check, terms: Terms) -> pa.Check:
    """pandera keeps no rows of a mere warning, and writes every failure case of an error into its message."""
    strict = copy.copy(check)
    strict.statistics = with_terms(check, terms)
    strict.raise_warning, strict.n_failure_cases = False, 1
    return strict


def _wrong(output: Any, size: int) -> np.ndarray:
    """The rows that a check's answer blames: all of them, if it answers for the table or for groups."""
    if isinstance(output, pd.DataFrame):
        output = output.all(axis=1)
    if not isinstance(output, pd.Series) or output.index.name or output.index.dtype.kind != "i":
        return np.ones(size, dtype=bool)
    failed = output.index[~output.to_numpy(dtype=bool)]
    return (
        np.isin(np.arange(size), failed) if 0 <= failed.min() <= failed.max() < size else np.ones(size, bool)
    )


def _broken(table: str, label: str, terms: Terms, error: SchemaError) -> SrjpeError:
    """A check that raised an error. pandera keeps that error, and its traceback, only as text."""
    lines = re.findall(rf'{re.escape(PurePath(terms.source).name)}", line (\d+)', str(error))
    where = terms.source + (f", line {lines[-1]}" if terms.source and lines else "")
    about = f"the check of table {table}{f', column {label},' if label else ''} could not be run"
    reason = printable(str(error.failure_cases))[:300]
    if reason == "NotImplementedError()":
        reason = "it must answer True or False, once or as a pandas column"
    text = f"{about}: {reason}. Correct the check. Nothing was stored."
    return SrjpeError(f"{where}: {text}" if where else text[0].upper() + text[1:])
