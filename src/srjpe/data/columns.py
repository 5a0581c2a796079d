"""What a raw table is made of: columns, their rules, and how new rows join stored ones.

The rules are applied by the pandera schemas that `schemas` makes of them.
"""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd

Kind = Literal["text", "lower", "upper", "id", "number", "count", "integer", "date", "clock", "flag"]
"""`lower` and `upper` are text in that case, `clock` is seconds after midnight, `count` is fish."""

TEXT_KINDS = ("text", "lower", "upper", "id")

_ANY_SIZE = (-1e12, 1e12)
_CODES = (
    -999,
    -999.9,
    -999.99,
    -9997,
    -9998,
    -9999,
    -9999.9,
    -9999.99,
    -99999,
    -999999,
    99999,
    999999,
    9999999,
)
"""What loggers and databases write for a missing value."""


class Rule(NamedTuple):
    """Something that must hold of every value in a column."""

    fault: str
    remedy: str
    holds: Callable[[pd.Series], pd.Series]


@dataclass(frozen=True)
class Column:
    """One column. A `required` one must be in the file, and have no blanks unless `blanks` allows them."""

    kind: Kind
    required: bool = False
    blanks: bool = False
    low: float | None = None
    high: float | None = None
    pattern: tuple[str, str] | None = None
    """A regular expression that values must match, and the same in words."""
    spellings: tuple[str, ...] = ()
    """Values that are put into this letter case however they were typed."""
    default: bool | None = None
    possible: tuple[float, float] = _ANY_SIZE
    """The range outside which a new value cannot be a measurement. Stored values are not held to it."""
    missing: tuple[str | float, ...] = ()
    """The column's own words, in lower case, and numbers that stand for a missing value."""
    positive: bool = False
    """Whether a new value must be above 0, as a fish's length must."""

    @property
    def nullable(self) -> bool:
        """Whether a value may be missing."""
        return self.blanks or not self.required

    @property
    def dtype(self) -> str:
        """The pandas type of the validated column."""
        if self.kind in TEXT_KINDS:
            return "str"
        if self.kind == "integer":
            return "Int64" if self.nullable else "int64"
        return {"date": "datetime64[us]", "flag": "boolean"}.get(self.kind, "float64")

    def doubts(self) -> Iterator[Rule]:
        """What must hold of a new number for it to be data. No value breaks more than one of these."""
        codes = [*_CODES, *(code for code in self.missing if not isinstance(code, str))]
        (low, high), remedy = self.possible, "Correct it."

        def unless(beyond: Callable[[pd.Series], pd.Series]) -> Callable[[pd.Series], pd.Series]:
            def holds(values: pd.Series) -> pd.Series:
                wrong = beyond(values)
                return ~(wrong & np.isfinite(values) & ~values.isin(codes) if wrong.any() else wrong)

            return holds

        yield Rule("is a code for a missing value", remedy, lambda values: ~values.isin(codes))
        if self.positive:
            yield Rule("cannot be 0 or less", remedy, unless(lambda values: values <= 0))
        elif self.kind != "count" and self.low is None:  # else its rules refuse it
            yield Rule(f"cannot be below {low:,.0f}", remedy, unless(lambda values: values < low))
        yield Rule(f"cannot be above {high:,.0f}", remedy, unless(lambda values: values > high))

    def impossible(self, values: pd.Series) -> Iterator[tuple[str, pd.Series]]:
        """Each way in which finite numbers cannot be data, and which of them are so."""
        return ((doubt.fault, ~doubt.holds(values)) for doubt in self.doubts())

    def rules(self) -> Iterator[Rule]:
        """The column's rules. Missing values break only the first."""
        low, high, pattern = self.low, self.high, self.pattern
        if not self.nullable:
            yield Rule("is blank", "Fill it in, or delete the row.", pd.Series.notna)
        if self.kind == "count":
            yield Rule(
                "is negative or infinite",
                "Give a number of fish, 0 or more.",
                lambda values: ~((values < 0) | np.isinf(values)),
            )
        if low is not None:
            yield Rule(f"is below {low:g}", "Correct the value.", lambda v: v.isna() | (v >= low))
        if high is not None:
            yield Rule(f"is above {high:g}", "Correct the value.", lambda v: v.isna() | (v <= high))
        if pattern is not None:
            yield Rule(
                f"is not {pattern[1]}", "Correct the value.", lambda v: v.isna() | v.str.fullmatch(pattern[0])
            )


@dataclass(frozen=True)
class Table:
    """One raw table."""

    source: str
    """The name of its file in the public data, without the extension."""
    columns: Mapping[str, Column]
    key: tuple[str, ...] = ()
    """New rows replace stored rows that agree in these columns."""
    unique: bool = True
    """Whether two rows with one key are an error."""
    dated_by: tuple[str, ...] = ()
    """The first of these with a value dates a row."""
    tolerant: bool = False
    """Whether a faulty value is left blank, with a warning, so that one odd row cannot block the rest."""

    @property
    def required(self) -> list[str]:
        """The columns that must be there."""
        return [name for name, column in self.columns.items() if column.required]

    def dates(self, rows: pd.DataFrame) -> pd.Series:
        """The date of each row."""
        dates = rows[self.dated_by[0]]
        for name in self.dated_by[1:]:
            dates = dates.where(dates.notna(), rows[name].to_numpy())
        return dates
