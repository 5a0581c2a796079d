"""Adding the checks of a user's pandera schema to a table's own."""

import copy
import re
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import pandera.pandas as pa
from pandera import dtypes

from srjpe.data._checks import OWN, Terms, check_with, checks_of, terms_of, with_terms
from srjpe.data.vocabulary import nearest
from srjpe.errors import SrjpeError


def changes_rows(schema: pa.DataFrameSchema) -> bool:
    """Whether a schema would alter or drop rows, and not just check them."""
    parts = [schema, *schema.columns.values()]
    filled = any(column.default is not None for column in schema.columns.values())
    return filled or any(part.parsers or part.drop_invalid_rows for part in parts)


def extended(
    schema: pa.DataFrameSchema, own: pa.DataFrameSchema, source: str, *, warn_only: bool = False
) -> pa.DataFrameSchema:
    """A copy of `schema` with the checks of `own`, which is written in `source`."""
    result, had = copy.deepcopy(schema), {(label, terms_of(c, label)) for label, c in checks_of(schema)}
    for label, check in [*_whole_numbers(schema, own, source), *checks_of(own)]:
        terms = terms_of(check, label)
        if terms.name != OWN and (label, terms) in had:  # `own` was made from the table's schema
            continue
        for name in terms.shown:
            _columns(schema, name, False, source)
        terms = replace(terms, name=OWN, source=source, remedy=f"{terms.remedy} (The check is in {source}.)")
        terms = replace(terms, fate="refused" if terms.is_error and not warn_only else "warned")
        check = copy.copy(check)
        check.statistics, check.raise_warning = with_terms(check, terms), not terms.is_error
        if not label:
            result.checks.append(check)
        for name in _columns(schema, label, own.columns[label].regex, source) if label else ():
            result.columns[name].checks.append(check)
    return result


def _columns(schema: pa.DataFrameSchema, label: Any, is_pattern: bool, source: str) -> list[str]:
    """The table's columns that a label stands for. A slip in it must not pass for a check that holds."""
    found = [name for name in schema.columns if (re.match(label, name) if is_pattern else name == label)]
    if not found:
        raise SrjpeError(
            f"{source}: table {schema.name} has no column {label!r}. The nearest is "
            f"{nearest(str(label), set(schema.columns))!r}; `srjpe schema {schema.name}` lists them."
        )
    return found


def _whole_numbers(
    schema: pa.DataFrameSchema, own: pa.DataFrameSchema, source: str
) -> Iterator[tuple[str, pa.Check]]:
    """A column's type is the table's to say. But `int`, said of numbers, asks for whole ones."""
    for label, column in own.columns.items():
        for name in _columns(schema, label, column.regex, source):
            held = schema.columns[name].dtype
            if column.dtype is None or str(column.dtype) == "object":
                continue
            if _family(column.dtype) != _family(held):
                raise SrjpeError(
                    f"{source}: column {name} of table {schema.name} holds {_family(held)}, not "
                    f"{column.dtype}. Leave the type out."
                )
            if dtypes.is_int(column.dtype) and not dtypes.is_int(held):
                terms = Terms(OWN, "is not a whole number", "Correct it.", "refused")
                yield label, check_with(terms, lambda values: values.isna() | (values % 1 == 0))


def _family(dtype: Any) -> str:
    name = str(dtype).lower()
    families = {"date": "dates", "bool": "true or false", "int": "numbers", "float": "numbers"}
    return next((family for part, family in families.items() if part in name), "text")
