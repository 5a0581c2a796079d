"""Keeping out what is no data: codes for missing values and impossible magnitudes. Naming unknown labels.

Only new rows are screened. What an earlier release stored must still load.
"""

from collections.abc import Iterable
from dataclasses import replace
from typing import TYPE_CHECKING

import pandas as pd

from srjpe.data.columns import TEXT_KINDS
from srjpe.data.intake.reading import Batch
from srjpe.data.problems import Problem, Report, Severity
from srjpe.data.schemas import SCHEMAS
from srjpe.data.tables import TABLES
from srjpe.data.vocabulary import Vocabulary, vocabulary_of

if TYPE_CHECKING:
    from pandera.pandas import DataFrameSchema

    from srjpe.data._failures import Failure

_LABELS_NAMED = 20


def screen(batch: Batch, report: Report, schema: "DataFrameSchema | None" = None) -> pd.DataFrame:
    """The batch's rows. A measurement that cannot be one is left blank; a count that cannot is an error."""
    from srjpe.data._failures import hold  # pandera is slow to import

    rows = batch.rows
    for name, column in TABLES[batch.table].columns.items():
        if column.kind in TEXT_KINDS and (vocabulary := vocabulary_of(batch.table, name)):
            about = Problem("warning", "", "", table=batch.table, column=batch.headings.get(name, name))
            rows = rows.assign(**{name: _labels(rows[name], vocabulary, about, report)})
    rows, failures = hold(schema or SCHEMAS[batch.table], rows, "impossible")
    report_failures(failures, batch, report)
    return rows


def report_failures(failures: Iterable["Failure"], batch: Batch, report: Report) -> None:
    """Adds what pandera found to the report, under the sheet's own headings."""
    for failure in failures:
        terms, heading = failure.terms, batch.headings.get(failure.column, failure.column)
        severity: Severity = "error" if terms.is_error else "warning"
        problem = Problem(severity, terms.name, terms.text("the value"), terms.remedy, batch.table, heading)
        report.add(problem, failure.values)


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
            if about.column == "life_stage":
                remedy += " A name of your own, such as an age, can stay: abundance.by makes it a group."
            report.add(replace(problem, remedy=remedy), values[values == label])
    if unknown[_LABELS_NAMED:] and not vocabulary.open:
        remedy = f"The labels are {', '.join(vocabulary.known)}."
        report.add(replace(problem, remedy=remedy), values[values.isin(unknown[_LABELS_NAMED:])])
    return values
