"""The spring-run table of CDFW's GrandTab, which has a row for each year and a column for each stream."""

import re
from collections import defaultdict
from dataclasses import replace
from typing import Any

import pandas as pd

from srjpe.data.conforming import empty_table
from srjpe.data.intake.settings import IntakeSettings
from srjpe.data.problems import Problem, Report
from srjpe.data.readers.cells import column_under, type_cells
from srjpe.data.readers.layouts import Layout
from srjpe.data.readers.sheet import NotATableError, Sheet
from srjpe.data.tables import TABLES
from srjpe.data.values import clean
from srjpe.errors import SrjpeError

_CREEKS = ("battle", "clear", "cottonwood", "antelope", "mill", "deer", "big chico", "butte")
UNTRAPPED = ("cottonwood creek", "antelope creek", "big chico creek")
"""GrandTab's creeks that are not in the Sacramento sites table, and so are no misspellings."""
GRANDTAB = Layout(
    "GrandTab", "returns", {"year": ("YEAR",), "count": tuple(f"{name} Ck" for name in _CREEKS)}, ("year",)
)

_COLUMNS = TABLES["returns"].columns
_SIGN = re.compile(
    rf"({'|'.join(_CREEKS)}) ck( spawn)?|(up|down)str rbdd|feather (in river|hatchery)|total spring run"
)
_STREAM = re.compile(r"(.+) (?:(ck|cr|crk|creek)|r|river)")
_NOT_RETURNS = {
    r"spawn": "spawners, which are only some of the adults that came back",
    r"hatchery|^feather( r| river)?( total)?$": "hatchery fish, alone or with others",
    r"rbdd|mainstem|^sacramento": "fish in the mainstem, which are no creek's returns",
    r"total": "a sum of other columns",
}
"""Words in a heading, and what its column then holds."""
_MARK = r"(?:\d{1,2}|[a-z])/"
_THOUSANDS = re.compile(r"[1-9]\d{0,2}(,\d{3})+")


def is_grandtab(sheet: Sheet, *, expected: bool) -> bool:
    """Whether a sheet has this layout. Unless returns are `expected`, a heading must be GrandTab's own."""
    headings = [_words(heading) for heading in sheet.cells.columns]
    if "year" not in headings or {"stream", "count", "date"} & {*headings}:
        return False
    return any(_SIGN.fullmatch(words) or (expected and _stream(words)) for words in headings)


def read_grandtab(sheet: Sheet, settings: IntakeSettings, report: Report) -> pd.DataFrame:
    """A row of `returns` for each cell with a stream's count. Faulty cells are reported and left out."""
    _refuse_other_runs(sheet)
    year, streams = _sort_columns(sheet, report)
    sheet = _without_footnotes(sheet, report)
    written = column_under(sheet, year).astype(object).map(_unmarked)
    bare = written.map(
        lambda cell: re.sub(r"^\[ ?(.+?) ?\]$", r"\1", cell) if isinstance(cell, str) else cell
    )
    cells = {"year": bare}
    for stream, heading in streams.items():
        counts = column_under(sheet, heading).astype(object).map(_unmarked)
        cells[stream] = counts if settings.decimal else counts.map(_ungrouped)
    columns = {"year": _COLUMNS["year"], **dict.fromkeys(streams, _COLUMNS["count"])}
    typed, faulty = type_cells(sheet, cells, columns, settings, report, table="returns")

    years = typed["year"]
    dated = _check(years[years.notna() | ~years.index.isin(faulty)], "year", year, report)
    text, remedy = "an earlier row has the same year", "Delete or correct one of them."
    report.add(Problem("error", "duplicate", text, remedy, "returns", year), dated[dated.duplicated()])
    dated = dated.drop_duplicates()
    blank = typed[list(streams)].isna().all(axis=1) & ~typed.index.isin(faulty)
    text = "left out: the year has no count for any stream"
    report.add(Problem("note", "left_out", text, table="returns", column=year), dated[blank[dated.index]])

    parts = []
    for stream, heading in streams.items():
        counts = _check(typed[stream].dropna(), "count", heading, report)
        rows = pd.DataFrame(
            {"year": dated, "stream": stream, "count": counts, "preliminary": bare != written}
        )
        parts.append(rows.dropna())
    return pd.concat(parts).astype(empty_table("returns").dtypes.to_dict())


def _words(heading: Any) -> str:
    """A heading in lower case, without punctuation or the marks of footnotes."""
    return " ".join(re.findall("[a-z]+", re.sub(rf"\b{_MARK}", " ", clean(heading).lower())))


def _stream(words: str) -> str | None:
    if re.fullmatch(r"feather( r| river)? in ?river", words):
        return "feather river"
    if named := _STREAM.fullmatch(words):
        return f"{named[1]} {'creek' if named[2] else 'river'}"
    return f"{words} creek" if words in _CREEKS else None


def _refuse_other_runs(sheet: Sheet) -> None:
    """Their tables have the same creeks. A season in the file's name may be only that of the edition."""
    for title in (*sheet.cells.columns, *sheet.names[:-1]):
        if re.search(r"\b(late ?)?(fall|winter)\b", words := _words(title)) and "spring" not in words:
            raise NotATableError(
                f"{sheet.label} is not read: {title!r} shows it to be of another run. Import GrandTab's "
                "table of spring run."
            )


def _sort_columns(sheet: Sheet, report: Report) -> tuple[str, dict[str, str]]:
    """The heading of the year, and of each stream. Every other column is reported."""
    read: dict[str, str] = {}
    aside: dict[str, list[str]] = defaultdict(list)
    for heading in sheet.cells.columns:
        words = _words(heading)
        if held := next((what for sign, what in _NOT_RETURNS.items() if re.search(sign, words)), None):
            aside[held].append(heading)
        elif not (name := "year" if words == "year" else _stream(words)):
            text = "the column is not stored, as its heading names no stream"
            remedy = "If it holds a creek's returns, head it as in Mill Ck."
            report.add(Problem("warning", "heading", text, remedy, "returns", heading, sheet.label))
        elif read.setdefault(name, heading) != heading:
            raise SrjpeError(
                f"{sheet.label} has two columns for {name}: {read[name]} and {heading}. Delete or rename one."
            )
    for held, headings in aside.items():
        named = f"column{'s' * (len(headings) > 1)} {', '.join(headings)}"
        report.add(
            Problem("note", "left_out", f"left out {named}: {held}", table="returns", file=sheet.label)
        )
    year = read.pop("year")
    if not read:
        raise SrjpeError(
            f"{sheet.label} looks like GrandTab, but has no column of a stream's returns, such as Butte Ck. "
            f"Its headings are {', '.join(sheet.cells.columns[:30])}. Add the column."
        )
    return year, read


def _without_footnotes(sheet: Sheet, report: Report) -> Sheet:
    """The sheet, less the rows that hold only the text of a footnote."""
    notes = {}
    for origin, row in sheet.cells.iterrows():
        filled = [text for cell in row.dropna() if (text := clean(cell))]
        if re.match(rf"{_MARK} ?[^\W\d]", " ".join(filled)):
            notes[origin] = " ".join(filled)
    report.add(Problem("note", "left_out", "left out: a footnote", table="returns"), pd.Series(notes))
    return replace(sheet, cells=sheet.cells.drop(list(notes)))


def _unmarked(cell: Any) -> Any:
    return re.sub(rf"( {_MARK})+$", "", clean(cell)) if isinstance(cell, str) else cell


def _ungrouped(cell: Any) -> Any:
    """GrandTab counts whole fish, so 21,580 has no decimal comma, whatever separates the columns."""
    return cell.replace(",", "") if isinstance(cell, str) and _THOUSANDS.fullmatch(cell) else cell


def _check(values: pd.Series, name: str, heading: str, report: Report) -> pd.Series:
    """The values that a column of `returns` can hold. The others are errors under the sheet's heading."""
    column = _COLUMNS[name]
    for rule in column.rules():
        holds = rule.holds(values).fillna(True).astype(bool)
        problem = Problem("error", "value", f"the value {rule.fault}", rule.remedy, "returns", heading)
        report.add(problem, values[~holds])
        values = values[holds]
    for fault, wrong in column.impossible(values) if name == "count" else ():
        remedy = "Correct it, or leave it blank if there is no count."
        problem = Problem("error", "impossible", f"the value {fault}", remedy, "returns", heading)
        report.add(problem, values[wrong[values.index]])
        values = values[~wrong[values.index]]
    return values
