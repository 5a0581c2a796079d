"""The raw tables as they would stand if some files were imported."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from srjpe.data.conforming import default_table, empty_table
from srjpe.data.intake.checks import check_tables
from srjpe.data.intake.merging import add_empty_days, merge, row_hashes
from srjpe.data.intake.places import Places, place_batches
from srjpe.data.intake.reading import Batch, read_batches
from srjpe.data.intake.selecting import keep_valid_rows, select_rows
from srjpe.data.intake_settings import IntakeSettings
from srjpe.data.problems import STORED, Report
from srjpe.data.readers.exports import chain_visits
from srjpe.data.readers.layouts import TRAP_TABLES
from srjpe.data.store import RawStore
from srjpe.data.tables import TABLES
from srjpe.errors import SrjpeError


@dataclass(frozen=True)
class Proposal:
    """Every table before and after, and what was found on the way."""

    before: dict[str, pd.DataFrame]
    after: dict[str, pd.DataFrame]
    changed: list[str]
    """The tables whose rows differ."""
    sheets: list[tuple[str, str, str, int]]
    """Each sheet read: its label, table, layout and the number of rows taken."""
    report: Report


def propose(
    paths: Iterable[Path],
    store: RawStore | None,
    settings: IntakeSettings,
    *,
    replace: bool = False,
    avoid: Collection[Path] = (),
) -> Proposal:
    """Reads and checks files against the latest version. With `replace`, their tables start from no rows."""
    report = Report()
    batches = read_batches(paths, settings, report, avoid=avoid)
    whole = {batch.table for batch in batches if replace and len(batch.rows)}
    before = {name: _stored(store, name, may_be_lost=name in whole) for name in TABLES}
    after = {name: empty_table(name) if name in whole else rows for name, rows in before.items()}
    gap = pd.Timedelta(days=settings.span_gap_days)

    def lay_over(some: Sequence[Batch]) -> None:
        for batch in some:
            keep_valid_rows(batch, report)
        for name in dict.fromkeys(batch.table for batch in some):
            if name == "sites" and _is_another_river(some, before):
                after[name] = empty_table(name)
            after[name] = merge(name, after[name], [b for b in some if b.table == name], gap, report)

    lay_over([batch for batch in batches if batch.table not in TRAP_TABLES])
    trapping = [batch for batch in batches if batch.table in TRAP_TABLES]
    for batch in trapping:
        if batch.table == "releases":  # an unused id has no site either
            select_rows(batch, settings, report)
    place_batches(trapping, Places(after["sites"], after["site_lookup"], settings), report)
    for batch in trapping:
        if batch.table != "releases":
            select_rows(batch, settings, report)
        if batch.table == "trap_visits" and batch.layout.source == "CAMP":
            batch.rows = chain_visits(batch.rows)
    lay_over(trapping)
    after["catch"] = add_empty_days(after["catch"], trapping, gap)
    check_tables(after, report)
    changed = [name for name in TABLES if not same_rows(before[name], after[name])]
    sheets = [(batch.label, batch.table, str(batch.layout.source), len(batch.rows)) for batch in batches]
    return Proposal(before, after, changed, sheets, report)


def same_rows(one: pd.DataFrame, other: pd.DataFrame) -> bool:
    """Whether two tables hold the same rows, in any order."""
    if one is other or len(one) != len(other):
        return one is other
    return np.array_equal(np.sort(row_hashes(one)), np.sort(row_hashes(other)))


def _stored(store: RawStore | None, name: str, *, may_be_lost: bool) -> pd.DataFrame:
    version = store.latest() if store else None
    try:
        rows = store.load(name, version) if store else default_table(name)
    except SrjpeError:
        if not may_be_lost:
            raise
        rows = empty_table(name)
    return rows.set_axis(pd.Index(np.full(len(rows), STORED)))


def _is_another_river(batches: Sequence[Batch], before: dict[str, pd.DataFrame]) -> bool:
    """The Sacramento sites give way to a first table that shares no tributary with them."""
    given = pd.concat([batch.rows["tributary"] for batch in batches if batch.table == "sites"])
    untouched = before["catch"].empty and same_rows(before["sites"], default_table("sites"))
    return untouched and len(given) > 0 and not given.isin(before["sites"]["tributary"]).any()
