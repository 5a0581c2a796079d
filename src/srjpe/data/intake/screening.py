"""Keeping out what is no data: codes for missing values and impossible magnitudes. Naming unknown labels.

Only new rows are screened. What an earlier release stored must still load.
"""

from collections.abc import Iterator
from dataclasses import replace

import pandas as pd

from srjpe.data.columns import TEXT_KINDS, Column
from srjpe.data.intake.reading import Batch
from srjpe.data.problems import Problem, Report
from srjpe.data.tables import ENVIRONMENT_RANGES, TABLES
from srjpe.data.vocabulary import Vocabulary, vocabulary_of

_LABELS_NAMED = 20
_READINGS = ("value", "flow_cfs")


def screen(batch: Batch, report: Report) -> pd.DataFrame:
    """The batch's rows. A measurement that cannot be one is left blank; a count that cannot is an error."""
    rows, table = batch.rows, TABLES[batch.table]
    unwanted = pd.Series(False, index=rows.index)
    for name, column in table.columns.items():
        about = Problem("warning", "impossible", "", table=batch.table, column=batch.headings.get(name, name))
        if column.kind in TEXT_KINDS and (vocabulary := vocabulary_of(batch.table, name)):
            rows = rows.assign(**{name: _labels(rows[name], vocabulary, about, report)})
        for fault, wrong in _doubts(batch.table, name, column, rows):
            if not table.tolerant and (column.kind == "count" or not column.nullable):
                problem = replace(about, severity="error", text=f"the value {fault}", remedy="Correct it.")
                unwanted |= wrong
            else:
                # A row that holds nothing but its reading would put a blank in place of a stored one.
                unwanted |= wrong & (name in _READINGS)
                fate = "the row is left out" if name in _READINGS else "it is left blank"
                problem = replace(
                    about, text=f"the value {fault}, so {fate}", remedy="Correct it, if it is known."
                )
            report.add(problem, rows[name][wrong])
            rows = rows.assign(**{name: rows[name].mask(wrong)})
    return rows[~unwanted] if unwanted.any() else rows


def _doubts(table: str, name: str, column: Column, rows: pd.DataFrame) -> Iterator[tuple[str, pd.Series]]:
    parts = [(column, pd.Series(True, index=rows.index))] if column.kind in ("number", "count") else []
    if (table, name) == ("environment", "value"):
        ranges = ENVIRONMENT_RANGES.items()
        parts = [(replace(column, possible=span), rows["parameter"] == kind) for kind, span in ranges]
        parts.append((column, ~rows["parameter"].isin(ENVIRONMENT_RANGES)))
    for measure, which in parts:
        for fault, wrong in measure.impossible(rows[name]):
            if (wrong := wrong & which).any():
                yield fault, wrong


def _labels(values: pd.Series, vocabulary: Vocabulary, about: Problem, report: Report) -> pd.Series:
    """The column with each label in its stored spelling. An unknown one stays as it is, with a warning."""
    stored = {value: vocabulary.stored(value) for value in values.dropna().unique()}
    unknown = [label for label in dict.fromkeys(stored.values()) if label not in vocabulary.known]
    if any(value != label for value, label in stored.items()):
        values = values.map(stored).astype("str")
    problem = replace(about, check="unknown_label", text=f"the {about.column} is not a known label")
    for label in unknown[:_LABELS_NAMED]:
        if offered := vocabulary.suggestion(label):
            remedy = f"The nearest is {offered!r}. Correct it: as it stands, it is not taken for that."
            report.add(replace(problem, remedy=remedy), values[values == label])
    if unknown[_LABELS_NAMED:] and not vocabulary.open:
        remedy = f"The labels are {', '.join(vocabulary.known)}."
        report.add(replace(problem, remedy=remedy), values[values.isin(unknown[_LABELS_NAMED:])])
    return values
