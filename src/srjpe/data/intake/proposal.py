"""The raw tables as they would stand if some files were imported."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from srjpe.data.conforming import default_table, empty_table
from srjpe.data.intake._first_sites import first_sites
from srjpe.data.intake._strange.warning import warn_of_strange_values
from srjpe.data.intake._trials import pair_trials
from srjpe.data.intake._validating import keep_valid_rows
from srjpe.data.intake.checks import check_tables
from srjpe.data.intake.merging import add_empty_days, lay_over
from srjpe.data.intake.preparing import PLACED_TABLES, prepare
from srjpe.data.intake.reading import Batch, read_batches, read_frame
from srjpe.data.intake.records import row_hashes
from srjpe.data.intake.settings import IntakeSettings
from srjpe.data.problems import STORED, Problem, Report
from srjpe.data.schemas import SCHEMAS, Schemas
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
    prune: bool = False,
    frames: Mapping[str, pd.DataFrame] | None = None,
    schemas: Schemas = SCHEMAS,
) -> Proposal:
    """Reads files and named `frames`, checks them and merges them with the latest version.

    With `replace`, their tables start from no rows. With `prune`, a trap file also removes the stored rows
    that it lacks, of its traps and between its dates. New rows are held to `schemas`.
    """
    report = Report()
    paths = list(paths)
    batches = read_batches(paths, settings, report, avoid=avoid) if paths or not frames else []
    for label, frame in (frames or {}).items():
        batches += read_frame(frame, label, settings, report)
    whole = {batch.table for batch in batches if replace and len(batch.rows)}
    before = {name: _stored(store, name, may_be_lost=name in whole) for name in TABLES}
    after = {name: empty_table(name) if name in whole else rows for name, rows in before.items()}
    gap, keep_both = pd.Timedelta(days=settings.span_gap_days), "doubled_rows" in settings.accept

    def check_and_merge(some: Sequence[Batch]) -> None:
        for batch in some:
            keep_valid_rows(batch, report, schemas[batch.table])
        if any(batch.table == "sites" for batch in some) and _is_another_river(some, before):
            after["sites"] = empty_table("sites")
        after.update(lay_over(after, some, gap, report, prune=prune, keep_both=keep_both))

    check_and_merge([batch for batch in batches if batch.table not in PLACED_TABLES])
    if _untouched(after) and (sites := first_sites(batches, after, settings, report)) is not None:
        after["sites"] = sites
    placed = [batch for batch in batches if batch.table in PLACED_TABLES]
    prepare(placed, after, settings, report)
    pair_trials(placed, after, report)
    check_and_merge(placed)
    after["catch"] = add_empty_days(after["catch"], placed, gap)
    check_tables(after, report)
    warn_of_strange_values(before, after, batches, report)
    _balance(after, settings, report)
    changed = [name for name in TABLES if not same_rows(before[name], after[name])]
    sheets = [(batch.label, batch.table, str(batch.layout.source), len(batch.rows)) for batch in batches]
    return Proposal(before, after, changed, sheets, report)


def _balance(tables: Mapping[str, pd.DataFrame], settings: IntakeSettings, report: Report) -> None:
    """Settles the ledger of an import that can go ahead, and stops one that has lost or made up anything."""
    if any(error.check not in settings.accept for error in report.of("error")):
        return
    report.ledger.settle(tables)
    for account in report.ledger.accounts:
        if not account.balances:
            read, stored, aside = (
                f"{rows:,} rows with {fish:,.10g} fish"
                for rows, fish in (account.read, account.stored, account.set_aside)
            )
            text = f"the sheet has {read}, but {stored} would be stored and {aside} set aside"
            remedy = "This is a fault in srjpe: please report it. --accept unbalanced imports the rest."
            problem = Problem("error", "unbalanced", text, remedy, account.table, file=account.label)
            report.add(problem, pd.Series("", account.unexplained) if len(account.unexplained) else None)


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


def _untouched(tables: Mapping[str, pd.DataFrame]) -> bool:
    return tables["catch"].empty and same_rows(tables["sites"], default_table("sites"))


def _is_another_river(batches: Sequence[Batch], before: dict[str, pd.DataFrame]) -> bool:
    """The Sacramento sites give way to a first table that shares no tributary with them."""
    given = pd.concat([batch.rows["tributary"] for batch in batches if batch.table == "sites"])
    return _untouched(before) and len(given) > 0 and not given.isin(before["sites"]["tributary"]).any()
