"""Making a pandera schema of a table's columns, and reading what any schema's checks mean."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import Any, Literal

import pandas as pd
import pandera.pandas as pa
from pandera.engines.pandas_engine import Engine

from srjpe.data.columns import Column, Table
from srjpe.data.tables import ENVIRONMENT_RANGES, TABLES

Fate = Literal["refused", "blanked", "left_out", "warned"]

OWN = "own_check"
"""The name under which a check that is not the package's is reported."""
_TERMS = "srjpe"
"""The key of a check's `statistics` that holds its `Terms`."""
_READINGS = {
    (table.source, label)
    for table in TABLES.values()
    for label in ("value", "flow_cfs")
    if label in table.columns
}
"""A row that holds nothing but its reading would put a blank in place of a stored one."""
_CONSEQUENCES = {"blanked": ", so it is left blank", "left_out": ", so the row is left out"}
_PANDERAS_OWN = {
    "equal_to": "is not {value}",
    "not_equal_to": "is {value}",
    "greater_than": "is not above {min_value}",
    "greater_than_or_equal_to": "is below {min_value}",
    "less_than": "is not below {max_value}",
    "less_than_or_equal_to": "is above {max_value}",
    "in_range": "is not between {min_value} and {max_value}",
    "isin": "is none of {allowed_values}",
    "notin": "is one of {forbidden_values}",
    "str_matches": "does not match {pattern}",
    "str_contains": "does not contain {pattern}",
    "str_startswith": "does not start with {string}",
    "str_endswith": "does not end with {string}",
}
_dtype = cache(Engine.dtype)


@dataclass(frozen=True)
class Terms:
    """What failing a check means: its `name` in reports, what is wrong, the remedy, and the row's fate."""

    name: str
    fault: str
    remedy: str
    fate: Fate
    column: str = ""
    """The column to blame, if the check reads whole rows."""
    whole: bool = False
    """Whether `fault` is a clause, and not what is said of a value."""
    shown: tuple[str, ...] = ()
    """The columns by which a failing row is known."""
    source: str = ""
    """Where a user's check is written."""

    def __deepcopy__(self, memo: Any) -> "Terms":
        return self  # pandera copies every check that a schema is given

    @property
    def is_error(self) -> bool:
        """Whether it stops an import or a fit."""
        return self.fate == "refused"

    def text(self, subject: str) -> str:
        """What is wrong with `subject`, and what becomes of it."""
        return f"{'' if self.whole else f'{subject} '}{self.fault}{_CONSEQUENCES.get(self.fate, '')}"


def check_with(terms: Terms, holds: Callable[[Any], Any], label: str = "the value") -> pa.Check:
    """A pandera check that carries its terms. Blanks reach `holds`."""
    return pa.Check(
        holds,
        name=terms.name,
        error=f"{replace(terms, fate='refused').text(label)}. {terms.remedy}",
        ignore_na=False,
        raise_warning=not terms.is_error,
        statistics={_TERMS: terms},
    )


def with_terms(check: pa.Check, terms: Terms) -> dict[str, Any]:
    """The check's `statistics`, with these terms."""
    return {**(check.statistics or {}), _TERMS: terms}


def schema_of(name: str, table: Table, *, stored: bool = False) -> pa.DataFrameSchema:
    """The schema of a table's new rows or, without the checks for impossible values, of `stored` ones."""
    by_parameter = name == "environment" and not stored
    columns = {}
    for label, column in table.columns.items():
        screened = not (stored or (by_parameter and label == "value"))
        checks = [
            check_with(terms, holds, label) for terms, holds in _doubts(label, column, table) if screened
        ]
        fate: Fate = "blanked" if table.tolerant and not stored else "refused"
        checks += [
            check_with(Terms("value", r.fault, r.remedy, fate), r.holds, label) for r in column.rules()
        ]
        # Blanks are left to the column's own rule, whose message has a remedy.
        columns[label] = pa.Column(
            _dtype(column.dtype), checks, nullable=True, required=column.required, name=label
        )
    return pa.DataFrameSchema(
        columns,
        list(_by_parameter(table)) if by_parameter else [],
        unique=list(table.key) if table.key and table.unique else None,
        name=name,
    )


def _doubts(label: str, column: Column, table: Table) -> Iterator[tuple[Terms, Callable[[Any], Any]]]:
    """A count or a required value that cannot be one is an error. Any other gives way to a blank."""
    for doubt in column.doubts() if column.kind in ("number", "count") else ():
        terms = Terms("impossible", doubt.fault, doubt.remedy, "refused")
        if table.tolerant or (column.kind != "count" and column.nullable):
            fate: Fate = "left_out" if (table.source, label) in _READINGS else "blanked"
            terms = replace(terms, remedy="Correct it, if it is known.", fate=fate)
        yield terms, doubt.holds


def _by_parameter(table: Table) -> Iterator[pa.Check]:
    """The environment table's `value` has a range for each parameter."""

    def only(parameter: str | None, holds: Callable[[Any], Any]) -> Callable[[pd.DataFrame], pd.Series]:
        def check(rows: pd.DataFrame) -> pd.Series:
            given = rows["parameter"]
            return (given != parameter if parameter else given.isin(ENVIRONMENT_RANGES)) | holds(
                rows["value"]
            )

        return check

    column = table.columns["value"]
    for parameter, span in [*ENVIRONMENT_RANGES.items(), (None, column.possible)]:
        for terms, holds in _doubts("value", replace(column, possible=span), table):
            check = check_with(replace(terms, column="value"), only(parameter, holds), "value")
            check.title = f"for {parameter or 'other parameters'}"
            yield check


def checks_of(schema: pa.DataFrameSchema) -> Iterator[tuple[str, pa.Check]]:
    """Each column's checks, then those of whole rows under "". `nullable` and `unique` become checks too."""
    for label, column in schema.columns.items():
        if not column.nullable:
            terms = Terms(OWN, "is blank", "Fill it in or, to allow blanks, add nullable=True.", "refused")
            yield label, check_with(terms, pd.Series.notna)
        if column.unique:
            terms = Terms(OWN, "is the same as an earlier row's", "Delete or correct one of them.", "refused")
            yield label, check_with(terms, lambda values: values.isna() | ~values.duplicated())
        yield from ((label, check) for check in column.checks)
    keys = schema.unique or []
    for key in keys if any(isinstance(part, list) for part in keys) else filter(None, [keys]):
        yield "", _unique(list(key))
    yield from (("", check) for check in schema.checks)


def _unique(key: list[str]) -> pa.Check:
    fault, remedy = f"an earlier row has the same {' and '.join(key)}", "Delete or correct one of them."
    terms = Terms("duplicate", fault, remedy, "refused", whole=True, shown=tuple(key))
    return check_with(terms, lambda rows: ~rows.duplicated(key))


def terms_of(check: pa.Check, label: str) -> Terms:
    """A check's terms. In one written as plain pandera, `error` is the fault and `description` the remedy."""
    statistics = check.statistics or {}
    if _TERMS in statistics:
        found: Terms = statistics[_TERMS]
        return found
    fault, remedy, whole = str(check.error or "").strip(), str(check.description or "").strip(), True
    if not fault or re.fullmatch(r"\w+\(.*\)", fault, re.S):  # pandera's own text, such as less_than(5)
        named = check.title or fault or ("" if check.name == "<lambda>" else check.name)
        fault = f"fails the check {named}" if named else "fails a check that has no `error` text"
        if check.name in _PANDERAS_OWN:
            fault = _PANDERAS_OWN[check.name].format(**{key: _plain(v) for key, v in statistics.items()})
        fault, whole = (fault, False) if label else (f"the row {fault}", True)
    elif not remedy and (parts := re.fullmatch(r"(.*?)\. ([A-Z].*)", fault, re.S)):
        fault, remedy = parts.groups()
    remedy = remedy or "Correct it."
    remedy += "" if remedy.endswith((".", "?", "!")) else "."
    return Terms(
        OWN, fault.removesuffix("."), remedy, "warned" if check.raise_warning else "refused", "", whole
    )


def _plain(value: Any) -> str:
    if isinstance(value, set | frozenset):
        value = sorted(value, key=str)
    if isinstance(value, Sequence) and not isinstance(value, str):
        return ", ".join(map(str, value))
    return str(getattr(value, "pattern", value)).removesuffix(" 00:00:00")
