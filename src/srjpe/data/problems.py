"""What is wrong with some files, gathered so that all of it is reported at once.

A row read from a file keeps its origin in its index: the file's number and the row's. Stored rows have
the index `STORED`.
"""

import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Literal

import numpy as np
import pandas as pd

from srjpe.data._ledger import Ledger
from srjpe.data.files import atomic_path, spreadsheet_safe

Severity = Literal["error", "warning", "note"]

STORED = -1
ROWS_LISTED = 1000
"""How many rows of one problem the report file lists."""
REPORT_COLUMNS = ["severity", "check", "table", "file", "row", "column", "value", "problem", "remedy", "rows"]

_ROW_BITS = 32
_ORDER = ("error", "warning", "note")


@dataclass(frozen=True)
class Problem:
    """One kind of fault in one file, or among the stored rows."""

    severity: Severity
    check: str
    text: str
    remedy: str = ""
    table: str = ""
    column: str = ""
    file: str = ""
    count: int = 0
    rows: tuple[int, ...] = ()
    values: tuple[str, ...] = ()

    def __str__(self) -> str:
        table = f"{'stored ' * (self.count > 0 and not self.file)}table {self.table}" if self.table else ""
        where = [self.file, table]
        more = f" and {self.count - 3:,} more" if self.count > 3 else ""
        if self.rows:
            where.append(f"row{'s' * (self.count > 1)} {', '.join(map(str, self.rows[:3]))}{more}")
        elif self.count:
            where.append(plural(self.count, "row"))
        if self.column:
            where.append(f"column {self.column}")
        shown = [value[:200] for value in dict.fromkeys(self.values) if value][:3]
        examples = f" ({'; '.join(shown)})" if shown else ""
        line = f"{', '.join(filter(None, where))}: {self.text}{examples}. {self.remedy}"
        return printable(line.removeprefix(": ").strip())


@dataclass
class Report:
    """The problems found so far, and the files that row origins refer to."""

    files: list[str] = field(default_factory=list)
    problems: list[Problem] = field(default_factory=list)
    ledger: Ledger = field(default_factory=Ledger, compare=False, repr=False)

    def origins(self, file: str, rows: pd.Index) -> pd.Index:
        """The index that marks these rows of this file."""
        self.files.append(file)
        return pd.Index(rows.to_numpy(dtype=np.int64) + ((len(self.files) - 1) << _ROW_BITS))

    def add(self, problem: Problem, at: pd.Series | None = None) -> None:
        """Records a problem; with `at`, the offending values by origin, once for each file among them.

        A text that says `left out` is the ledger's reason for those of the rows that are not stored.
        """
        if at is None:
            self.problems.append(problem)
            return
        if at.empty:
            return
        if "left out" in problem.text:
            self.ledger.set_aside(re.sub(r"^left out(: |, as )", "", problem.text), at.index)
        origins = at.index.to_numpy(dtype=np.int64)
        numbers = origins >> _ROW_BITS
        for number in np.unique(numbers):
            here = np.flatnonzero(numbers == number)
            listed = here[:ROWS_LISTED]
            found = replace(problem, count=len(here), values=tuple(map(_shown, at.iloc[listed])))
            if number != STORED:
                rows = (origins[listed] & (2**_ROW_BITS - 1)).tolist()
                found = replace(found, file=self.files[number], rows=tuple(rows))
            self.problems.append(found)

    def of(self, severity: Severity) -> list[Problem]:
        """The errors, the warnings or the notes."""
        return [problem for problem in self.problems if problem.severity == severity]

    def standing_warnings(self) -> list[str]:
        """Each kind of warning in one line, with its count of rows and without the names of files."""
        counts: Counter[tuple[str, str]] = Counter()
        for problem in self.of("warning"):
            counts[problem.table, problem.text] += problem.count
        return [
            printable(": ".join(filter(None, (f"{table}, {plural(count, 'row')}" if count else table, text))))
            for (table, text), count in counts.items()
        ]

    def table(self) -> pd.DataFrame:
        """One line for each faulty row, errors first. `rows` is how many share the fault."""
        lines = [
            (p.severity, p.check, p.table, p.file, row, p.column, value, p.text, p.remedy, p.count or None)
            for p in sorted(self.problems, key=lambda problem: _ORDER.index(problem.severity))
            for row, value in _listed(p)
        ]
        return pd.DataFrame(lines, columns=REPORT_COLUMNS).astype({"row": "Int64", "rows": "Int64"})

    def write(self, target: Path) -> None:
        """Writes a CSV whose accents Excel shows, and in which it runs nothing."""
        with atomic_path(target) as partial:
            spreadsheet_safe(self.table()).to_csv(partial, index=False, encoding="utf-8-sig")


def plural(count: float, noun: str) -> str:
    """`1 row`, `1,200 rows`."""
    return f"{count:,.0f} {noun}{'' if count == 1 else 's'}"


def labels(rows: pd.DataFrame, columns: tuple[str, ...]) -> pd.Series:
    """Some columns of each row as one text, by which a reader can find it."""
    if rows.empty:
        return pd.Series(index=rows.index, dtype="str")
    parts = [rows[name].astype("str").fillna("blank").str.removesuffix(" 00:00:00") for name in columns]
    return sum((" " + part for part in parts[1:]), start=parts[0])


def printable(text: str) -> str:
    """Text without the control characters that a terminal would act on."""
    return "".join(letter if letter.isprintable() else " " for letter in text)


def _shown(value: object) -> str:
    if pd.isna(value):
        return ""
    if isinstance(value, pd.Timestamp):
        return str(value).removesuffix(" 00:00:00")
    return printable(f"{value:.10g}" if isinstance(value, float) else str(value)[:300]).strip()


def _listed(problem: Problem) -> Iterable[tuple[int | None, str]]:
    values = problem.values or ("",) * max(len(problem.rows), 1)
    return zip(problem.rows or (None,) * len(values), values, strict=True)
