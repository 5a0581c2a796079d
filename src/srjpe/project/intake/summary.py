"""An import's findings as lines of plain text."""

from collections.abc import Iterator, Sequence

import pandas as pd

from srjpe.data.problems import Problem, Report, plural, printable
from srjpe.project.intake.changes import Changes

WEEKS_SHOWN = 40


def describe_sheets(sheets: Sequence[tuple[str, str, str, int]]) -> Iterator[str]:
    """Which table each sheet was read as."""
    for label, table, layout, rows in sheets:
        source = "" if layout == "standard" else f" ({layout})"
        yield printable(f"Read {label}{source}: {table}, {plural(rows, 'row')}")


def describe_problems(report: Report) -> Iterator[str]:
    """Notes, warnings, then errors, which so stay in view. Old faults of the stored data are only counted."""
    old = [problem for problem in report.of("warning") if _is_old(problem)]
    for severity in ("note", "warning", "error"):
        if problems := [problem for problem in report.of(severity) if not _is_old(problem)]:
            yield f"\n{plural(len(problems), severity)}:"
            yield from (f"  {severity} [{problem.check}] {problem}" for problem in problems)
    if old:
        yield f"\nThe rows already stored have {plural(len(old), 'warning')}; --report FILE lists them too."


def describe_changes(changes: Changes) -> Iterator[str]:
    """Rows by table, weeks by site, and the weeks themselves, or those that moved most."""
    if changes.tables.empty:
        return
    yield ""
    yield from aligned(changes.tables)
    weeks = changes.weeks
    if weeks.empty:
        return
    kinds = {f"weeks_{kind}": weeks["change"] == kind for kind in ("added", "changed", "removed")}
    by_site = weeks.assign(**kinds).groupby(["table", "site", "measure"], sort=False, as_index=False)
    yield ""
    yield from aligned(by_site[[*kinds, "before", "after"]].sum())
    shown = weeks.drop(columns=["rows_before", "rows_after"]).astype({"run_year": str})
    if len(weeks) > WEEKS_SHOWN:
        revised = weeks[weeks["change"] != "added"]
        moved = (revised["after"].fillna(0) - revised["before"].fillna(0)).abs()
        rank = moved[moved > 0].groupby(revised["table"]).rank(ascending=False, method="first")
        shown = shown.loc[rank.nsmallest(WEEKS_SHOWN).index.sort_values()]
    if len(shown):
        yield ""
        yield from aligned(shown)
    if len(shown) < len(weeks):
        most = f" The {len(shown)} revised weeks that moved most are shown." if len(shown) else ""
        yield f"\n{plural(len(weeks), 'week')} differ.{most} --changes FILE lists them all."


def _is_old(problem: Problem) -> bool:
    return problem.severity == "warning" and problem.count > 0 and not problem.file


def aligned(table: pd.DataFrame) -> Iterator[str]:
    """A table as lines of text, with its numbers to the right."""
    columns = []
    for name, values in table.items():
        numeric = values.dtype.kind in "iuf"
        cells = [str(name).replace("_", " "), *(_number(v) if numeric else printable(str(v)) for v in values)]
        width = max(map(len, cells))
        columns.append([cell.rjust(width) if numeric else cell.ljust(width) for cell in cells])
    yield from ("  ".join(cells).rstrip() for cells in zip(*columns, strict=True))


def _number(value: float) -> str:
    return "-" if pd.isna(value) else f"{value:,.1f}".removesuffix(".0")
