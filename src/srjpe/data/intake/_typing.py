"""From a sheet and its layout to typed rows, with an account of all that the sheet holds."""

import re
from collections.abc import Sequence
from dataclasses import replace
from fnmatch import fnmatch
from pathlib import Path

import numpy as np
import pandas as pd

from srjpe.data._ledger import FISH, Account, Tally, fish_in
from srjpe.data.intake._batch import Batch, undated_rows
from srjpe.data.intake._unread import warn_of_unread, with_plain_synonyms
from srjpe.data.intake.settings import IntakeSettings
from srjpe.data.problems import Problem, Report
from srjpe.data.readers._grandtab import GRANDTAB, read_grandtab
from srjpe.data.readers._grid import filled_cells, is_filled, kind_of
from srjpe.data.readers._reshaping import picked, stacked, unstacked
from srjpe.data.readers.cells import column_under, type_cells
from srjpe.data.readers.layouts import TRAP_TABLES, Layout
from srjpe.data.readers.sheet import Sheet, heading_key
from srjpe.data.species import other_species
from srjpe.data.tables import TABLES
from srjpe.data.values import Spelling, blank_column, clean, convert

_MODELLED = (
    "fork_length",
    "adipose_clipped",
    "include_in_analysis",
    "median_fork_length_released",
    "estimated",
    "excluded",
    "fishing",
)
"""The optional columns of the trap tables in which an unreadable value could change a result."""
_TOTAL = re.compile(r"\s*((grand|sub|daily|day|weekly|week|season)[- ]?)?(totals?|sum):?\s*", re.IGNORECASE)
_ROW = 2**32 - 1


def batches_of(
    sheet: Sheet, layouts: Sequence[Layout], settings: IntakeSettings, report: Report
) -> list[Batch]:
    """The rows that a sheet gives the table of each layout."""
    layouts = [with_plain_synonyms(sheet, layout, settings) for layout in layouts]
    read = {heading_key(heading) for layout in layouts for heading in _headings_read(sheet, layout)}
    unread = [heading for heading in sheet.cells.columns if heading_key(heading) not in read]
    _report_form(sheet, layouts, report)
    batches = []
    for layout in layouts:
        account = Account(sheet.label, layout.table, str(layout.source), counts_fish=layout.table in FISH)
        for reason, rows in sheet.aside.items():
            account.put_aside(reason, rows)
        own = replace(sheet, cells=sheet.cells.set_axis(report.origins(sheet.label, sheet.cells.index)))
        if layout == GRANDTAB:
            rows = read_grandtab(own, settings, report)
            account.fish = rows["count"].groupby(level=0).sum().reindex(own.cells.index, fill_value=0.0)
            batch = Batch(layout, sheet.label, sheet.folder, {}, rows)
        else:
            batch = _batch(own, layout, account, settings, report)
            account.columns = [heading for heading in sheet.cells.columns if heading not in unread]
            account.unread = [*unread, *sheet.unreadable, *(f"column {at}" for at in sheet.unnamed)]
            vital = (*_MODELLED, "species", "subsite", "site")
            warn_of_unread(sheet, layout, unread, vital, settings, report)
        account.read = Tally(sum(sheet.aside.values()) + len(account.fish), float(account.fish.sum()))
        report.ledger.accounts.append(account)
        batches.append(batch)
    return batches


def _headings_read(sheet: Sheet, layout: Layout) -> list[str]:
    mapping = layout.mapping
    more = [*mapping.where, *mapping.where_not, *stacked(mapping, sheet)] if mapping else []
    return [*layout.found(sheet).values(), *more]


def _report_form(sheet: Sheet, layouts: Sequence[Layout], report: Report) -> None:
    """What is odd about the sheet itself, whichever table it holds."""

    def warn(check: str, text: str, remedy: str = "", rows: Sequence[int] = (), column: str = "") -> None:
        about = Problem("warning", check, text, remedy, "", column, sheet.label, len(rows))
        report.add(replace(about, rows=tuple(map(int, rows[:1000]))))

    for caution in sheet.cautions:
        warn("encoding", f"the file {caution}")
    for at in sheet.unnamed:
        text = f"column {at} from the left has values and no heading, so it is not read"
        warn("heading", text, "Give it a heading.")
    for heading, holds in sheet.unreadable.items():
        warn("heading", f"the column is not read, as it holds {holds}", "Give it plain values.", (), heading)
    for text, remedy, rows in sheet.doubts:
        warn("layout", text, remedy, rows)
    if hidden := sorted(sheet.hidden_rows.intersection(sheet.cells.index)) if sheet.hidden_rows else []:
        text = "the row is hidden in Excel, and is read like the others"
        warn("hidden", text, "If it is not data, delete it.", hidden)
    untaken = sheet.cells.index[~np.any([picked(layout.mapping, sheet) for layout in layouts], axis=0)]
    if len(untaken) and any(layout.mapping and layout.mapping.where for layout in layouts):
        warn("left_out", "left out: no mapping picks the row", "Check its code.", list(untaken))
    for layout in layouts if sheet.cells.empty else ():
        text = "it has a header and no rows, so it changes nothing"
        report.add(Problem("note", "no_rows", text, table=layout.table, file=sheet.label))


def _batch(sheet: Sheet, layout: Layout, account: Account, settings: IntakeSettings, report: Report) -> Batch:
    headings, table = layout.found(sheet), TABLES[layout.table]
    notes = _notes(sheet, layout, headings, report)
    cells = {name: column_under(sheet, heading) for name, heading in headings.items()}
    _check_merged(sheet, layout, headings, report)
    if layout.table in FISH and not layout.is_export:
        _check_totals(sheet, layout.table, report)
    for name, value in _constants(sheet, layout).items():
        cells.setdefault(name, pd.Series(value, index=sheet.cells.index, name=name, dtype="category"))
    taken = pd.Series(picked(layout.mapping, sheet), index=sheet.cells.index)
    report.ledger.set_aside("not picked by the mapping", taken.index[~taken])
    taken &= ~notes
    if layout.mapping and layout.mapping.unstack:
        cells, taken = _unstack(sheet, layout, cells, taken, settings, report)
        headings |= {name: name for name in cells if name not in {*headings, *_constants(sheet, layout)}}
    optional = [name for name in cells if name not in layout.required and name not in _MODELLED]
    incidental = [name for name in optional if name not in table.required and layout.table in TRAP_TABLES]
    spare = _spare(cells, layout, settings) | ~taken
    rows, faulty = type_cells(
        sheet,
        cells,
        layout.columns,
        settings,
        report,
        table=layout.table,
        date_order=layout.mapping.date_order if layout.mapping else None,
        incidental=list(cells) if table.tolerant else incidental,
        excused=spare if spare.any() else None,
        vital=layout.required,
    )
    absent = {name: column for name, column in layout.columns.items() if name not in rows}
    rows = rows.assign(**{name: blank_column(column, rows.index) for name, column in absent.items()})
    account.fish = pd.Series(_fish(rows, layout), index=rows.index)
    if table.tolerant:
        empty = rows[table.required].isna().all(axis=1) & taken
        text = f"left out: the row has none of {', '.join(table.required)}"
        report.add(Problem("warning", "left_out", text, "Fill it in.", layout.table), rows.iloc[:, 0][empty])
        taken &= ~empty
    if len(faulty) or not taken.all():
        rows = rows[taken & ~rows.index.isin(faulty)]
    spare_rows = spare.index[spare]
    if layout.is_export:
        spare_rows = spare_rows.union(rows.index[undated_rows(layout.table, rows)])
    if layout.table == "catch" and len(sheet.headers) > 1:
        _check_pasted(rows, sheet.headers, report)
    if layout.finish:
        before = len(report.problems)
        rows = layout.finish(rows, report)
        report.problems[before:] = [replace(found, table=layout.table) for found in report.problems[before:]]
    if "withdrawn" in rows:
        report.ledger.set_aside("a year that is not excluded", rows.index[rows["withdrawn"]])
    return Batch(layout, sheet.label, sheet.folder, headings, rows, spare_rows)


def _fish(rows: pd.DataFrame, layout: Layout) -> np.ndarray:
    if layout.table not in FISH:
        return np.zeros(len(rows))
    parts = ("wild", "hatchery") if "wild" in layout.required else (FISH[layout.table],)
    total: np.ndarray = np.sum([fish_in(rows[name]) for name in parts], axis=0)
    return total


def _notes(sheet: Sheet, layout: Layout, headings: dict[str, str], report: Report) -> np.ndarray:
    """Which rows are a remark in one cell. One may be a subheading that changes what the rows below mean."""
    notes = np.zeros(len(sheet.cells), dtype=bool)
    needed = [column_under(sheet, headings[name]) for name in layout.required if name in headings]
    if len(sheet.cells.columns) < 2 or len(needed) + bool(layout.mapping and layout.mapping.unstack) < 2:
        return notes
    few = np.flatnonzero(np.sum([is_filled(cells) for cells in needed], axis=0) <= 1)
    few = few[filled_cells(sheet.cells.iloc[few]) == 1]
    alone = sheet.cells.iloc[few].astype(object).to_numpy()
    texts = [next(clean(cell) for cell in row if pd.notna(cell) and str(cell).strip()) for row in alone]
    notes[few] = [not text[:1].isdigit() and kind_of(text) == "text" for text in texts]
    remedy = "If it says something of the rows below, such as their trap or species, give that a column."
    report.add(
        Problem("warning", "left_out", "left out: a note", remedy, layout.table),
        pd.Series(texts, index=sheet.cells.index[few], dtype=object)[notes[few]],
    )
    return notes


def _check_merged(sheet: Sheet, layout: Layout, headings: dict[str, str], report: Report) -> None:
    """A date or a name merged down some rows is that of each. A number of fish cannot be."""
    for name, heading in headings.items() if sheet.merged else ():
        cells = column_under(sheet, heading)
        problem = Problem("note", "merged", "the cell is merged with the one above, and takes its value")
        if layout.columns[name].kind == "count" or name in ("wild", "hatchery"):
            text = "the cell is merged with the one above, so its fish could be those of either row or both"
            problem = Problem("error", "merged", text, "Unmerge it, and give each row its own number.")
        merged = np.isin(cells.index.to_numpy() & _ROW, sheet.merged.get(heading, []))
        report.add(replace(problem, table=layout.table, column=heading), cells[merged])


def _check_totals(sheet: Sheet, table: str, report: Report) -> None:
    """A subtotal that has a date and a site reads like any other row."""
    for heading, cells in sheet.cells.items():
        if cells.dtype.kind == "O":
            words = [cell for cell in cells.unique() if isinstance(cell, str) and _TOTAL.fullmatch(cell)]
            if words and (totals := cells.isin(words)).mean() <= 0.5:
                text, remedy = "the row looks like a sum of others", "If it is, delete it: it is counted too."
                report.add(Problem("warning", "layout", text, remedy, table, str(heading)), cells[totals])


def _check_pasted(rows: pd.DataFrame, headers: Sequence[int], report: Report) -> None:
    """A sheet that is pasted below another may begin with the days that the other ends with."""
    part = np.searchsorted(sorted(headers), rows.index.to_numpy() & _ROW)
    key = ["site", "stream", "subsite", "species", "date"]
    days = rows[key].assign(part=part)
    days["fish"] = rows["count"].groupby([days[name] for name in days], dropna=False).transform("sum")
    first = days.groupby([*key, "fish"], dropna=False)["part"].transform("min")
    text = "the same day and number of fish stand under an earlier header too, and both are counted"
    problem = Problem("warning", "doubled_rows", text, "If the day was pasted twice, delete one.", "catch")
    report.add(problem, rows["date"][(days["part"] > first) & (days["fish"] > 1)])


def _unstack(
    sheet: Sheet,
    layout: Layout,
    cells: dict[str, pd.Series],
    taken: pd.Series,
    settings: IntakeSettings,
    report: Report,
) -> tuple[dict[str, pd.Series], pd.Series]:
    """A row for each cell of the stacked columns, whose origin names its column; and which are taken."""
    assert layout.mapping and layout.mapping.unstack
    parts, kept, values = [], [], layout.mapping.unstack.values
    order = settings.date_order or layout.mapping.date_order
    for heading in dict.fromkeys(stacked(layout.mapping, sheet)):
        given = column_under(sheet, heading)
        one = replace(sheet, cells=given.to_frame(heading))
        origins = report.origins(f"{sheet.label}, under {heading}", pd.Index(given.index.to_numpy() & _ROW))
        part = unstacked(layout.mapping, one, heading, cells, order)
        parts.append({name: column.astype(object).set_axis(origins) for name, column in part.items()})
        typed, unread = convert(given, layout.columns[values], Spelling())
        blank = typed.isna().to_numpy() & ~np.any([rows for _, _, rows in unread], axis=0)
        report.ledger.set_aside("an empty cell", origins[blank])
        report.ledger.set_aside("a note, or not picked by the mapping", origins[~taken.to_numpy()])
        kept.append(taken.set_axis(origins) & ~blank)
    return {name: pd.concat([part[name] for part in parts]) for name in parts[0]}, pd.concat(kept)


def _spare(cells: dict[str, pd.Series], layout: Layout, settings: IntakeSettings) -> pd.Series:
    """Which rows of fish are of other species, or estimates."""
    if layout.table not in ("catch", "recaptures") or "species" not in cells:
        return pd.Series(False, index=next(iter(cells.values())).index)
    species = convert(cells["species"], layout.columns["species"], Spelling())[0]
    spare = species.isin(other_species(species, settings))
    if "estimated" in cells:
        spare |= (
            convert(cells["estimated"], layout.columns["estimated"], Spelling())[0].fillna(False).astype(bool)
        )
    return spare


def _constants(sheet: Sheet, layout: Layout) -> dict[str, str]:
    if layout.mapping is None:
        return {"site": layout.site} if layout.site else {}
    name = Path(sheet.label).name.lower()
    sites = [site for pattern, site in layout.mapping.site_by_file.items() if fnmatch(name, pattern.lower())]
    return layout.mapping.constants | ({"site": sites[0]} if sites else {})
