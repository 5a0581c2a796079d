"""Laying new rows over stored ones, by one rule: a file replaces the records that it names, and no others.

A record is a trap's day of catch or of visits, a release, a trial's recaptures on a trap's day, or the rows
that share a key in any other table. Files of one import are laid over each other by the same rule.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import pairwise
from pathlib import PurePath

import numpy as np
import pandas as pd

from srjpe.data.calendar import run_year_of, week_of
from srjpe.data.conforming import empty_table
from srjpe.data.intake._part_days import other_checks
from srjpe.data.intake._record_ids import follow_ids
from srjpe.data.intake._twins import check_twins
from srjpe.data.intake.matching import (
    BY_DAY,
    Context,
    _with_traps_settled,
    named_by,
    of_the_files_traps,
    replaced,
)
from srjpe.data.intake.reading import Batch
from srjpe.data.intake.records import (
    Records,
    among,
    described,
    row_hashes,
    site_days,
    spans,
    within,
    without_ids,
)
from srjpe.data.intake.renaming import (
    Renamed,
    check_twin_traps,
    moved_trials,
    redated_trials,
    renamed_trials,
    respelt,
    with_ids,
    with_traps,
)
from srjpe.data.intake.selecting import zero_catch
from srjpe.data.problems import STORED, Problem, Report, plural
from srjpe.data.tables import TABLES

__all__ = ["add_empty_days", "lay_over", "merge", "row_hashes", "site_days", "spans", "within"]

_RELEASE = ["site", "release_id"]


def lay_over(
    stored: Mapping[str, pd.DataFrame],
    batches: Sequence[Batch],
    gap: pd.Timedelta,
    report: Report,
    *,
    prune: bool = False,
    keep_both: bool = False,
) -> dict[str, pd.DataFrame]:
    """Every table, with its batches merged in. With `keep_both`, no trap or trial is taken for renamed."""
    tables = dict(stored)
    for batch in batches:
        if (withdrawn := batch.withdrawn) is not None and len(withdrawn):
            tables[batch.table] = _without(batch.table, tables[batch.table], withdrawn, report)
    given = {name: in_order([b for b in batches if b.table == name and len(b.rows)]) for name in TABLES}
    spared = follow_ids(tables, given, report)
    found = Report(report.files)
    renamed = _renamed_trials(tables, given, found)
    report.problems += [
        problem for problem in found.problems if not keep_both or problem.check == "doubled_rows"
    ]
    if renamed := {} if keep_both else renamed:
        for name in ("releases", "recaptures"):
            tables[name] = with_ids(tables[name], renamed)
            given[name] = [replace(batch, rows=with_ids(batch.rows, renamed)) for batch in given[name]]
    if given["releases"] and len(earlier := tables["releases"]):
        new = pd.concat([batch.rows for batch in given["releases"]])
        tables["releases"] = earlier[~moved_trials(earlier, new, tables["recaptures"], report)]
    context = Context(
        prune, renumbered={(site, id) for (site, _), id in renamed.items()}, keep_both=keep_both
    )
    if given["releases"] and len(tables["recaptures"]):
        _follow_dates(tables, given, context, report)
    context.released = {(s, id) for b in given["releases"] for s, id in b.rows[_RELEASE].to_numpy()}
    exports = [b for name in ("catch", "trap_visits") for b in given[name] if b.layout.is_export]
    if exports and given["recaptures"] and all(batch.layout.is_export for batch in given["recaptures"]):
        context.exported = pd.concat([spans(site_days(b.table, b.rows), gap) for b in exports])
    if visits := [batch.rows for batch in exports if batch.table == "trap_visits"]:
        context.visited = spans(site_days("trap_visits", pd.concat(visits)), gap)
        context.empty_days = site_days("catch", _empty_visits(exports, gap))
    if any(given[name] for name in BY_DAY):
        catches = [tables["catch"], *(batch.rows for batch in given["catch"])]
        traps = [rows.loc[rows["count"] > 0, ["site", "subsite"]].drop_duplicates() for rows in catches]
        context.traps = pd.concat(traps)
    for name in dict.fromkeys(("catch", *TABLES)):
        if name in BY_DAY[1:]:
            tables[name] = with_traps(name, tables[name], context.renamed, tables["catch"])
        tables[name] = merge(name, tables[name], given[name], gap, report, context)
    tables |= {name: pd.concat([rows, tables[name]]) for name, rows in spared.items() if len(rows)}
    check_twins(tables, report, stored)
    return tables


def merge(
    table: str,
    stored: pd.DataFrame,
    batches: Sequence[Batch],
    gap: pd.Timedelta,
    report: Report,
    context: Context | None = None,
) -> pd.DataFrame:
    """The stored table with the batches laid over it. Where they disagree, the one that ends later stands."""
    context = context or Context()
    batches = in_order([batch for batch in batches if len(batch.rows)])
    if not batches:
        return stored
    if table == "catch":
        for batch in batches:
            if batch.rows["subsite"].nunique(dropna=False) > 1:
                check_twin_traps(Records(table, batch.rows), report)
    new = batches[0].rows
    for earlier, batch in pairwise(batches):
        # An export lists every release of its dates, so one that only an older export has was deleted.
        editions = table == "releases" and earlier.layout.is_export and batch.layout.is_export
        gone = _giving_way(new, batch.rows, [batch], gap, report, context, context.prune or editions)
        _report_overlap(new[gone], batch, report)
        new = pd.concat([new[~gone], batch.rows])
    if table in BY_DAY:
        new = respelt(new, [context.traps, stored[["site", "subsite"]].drop_duplicates()])
    if stored.empty:
        return new
    gone = _giving_way(stored, new, batches, gap, report, context, context.prune)
    return new if gone.all() else pd.concat([stored[~gone] if gone.any() else stored, new])


def in_order(batches: Sequence[Batch]) -> list[Batch]:
    """One table's batches as they are laid down: trap files by their last day, and others as they came."""

    def last_day(batch: Batch) -> pd.Timestamp:
        last = TABLES[batch.table].dates(batch.rows).max() if TABLES[batch.table].dated_by else pd.NaT
        return pd.Timestamp.min if pd.isna(last) else last.normalize()

    return sorted(batches, key=last_day)


def add_empty_days(catch: pd.DataFrame, batches: Sequence[Batch], gap: pd.Timedelta) -> pd.DataFrame:
    """Adds a catch of 0 where an export's visit found no Chinook, so that its week counts as sampled.

    A week in which fish were processed outside the dates of the catch files is left alone: its catch has
    not arrived, and must not be read as 0.
    """
    empty = _empty_visits([batch for batch in batches if batch.layout.is_export], gap)
    zeros = zero_catch(empty, catch) if len(empty) else empty
    return pd.concat([catch, zeros]) if len(zeros) else catch


def _empty_visits(exports: Sequence[Batch], gap: pd.Timedelta) -> pd.DataFrame:
    """The visits that stand for a catch of 0 if their site has no catch on their `date`."""
    visits, caught = ([b.rows for b in exports if b.table == table] for table in ("trap_visits", "catch"))
    if not visits or not caught:
        return empty_table("catch")
    logged = pd.concat(visits)
    logged = logged[logged["trap_start_date"].ne(logged["trap_stop_date"]) & logged["trap_stop_date"].notna()]
    days, outcome = site_days("trap_visits", logged), logged["fish_processed"].fillna("")
    covered = within(days, spans(site_days("catch", pd.concat(caught)), gap))
    processed = outcome.str.startswith("processed")
    week = [days["site"].to_numpy(), run_year_of(days["day"]).to_numpy(), week_of(days["day"]).to_numpy()]
    awaited = (processed & ~covered).groupby(week).transform("any")
    fishing = logged["trap_functioning"].ne("trap not in service")
    empty = (processed | outcome.str.startswith("no fish")) & fishing & ~awaited
    return logged.assign(date=days["day"].array)[empty]


def _without(table: str, stored: pd.DataFrame, withdrawn: pd.DataFrame, report: Report) -> pd.DataFrame:
    """The stored rows, less the records that a file names and says are not data."""
    if stored.empty:
        return stored
    if table in BY_DAY:
        gone = stored["site"].isin(withdrawn["site"].unique()).to_numpy(copy=True)
        earlier = Records(table, stored[gone])
        gone[gone] = named_by(earlier.table, Records(table, withdrawn).table)[earlier.of_row]
    else:
        gone = among(stored, withdrawn, TABLES[table].key)
    fish = stored["count"][gone].sum() if table == "catch" else None
    if gone.any() and fish != 0:
        lost = plural(gone.sum(), "stored row") if fish is None else f"{fish:,.0f} stored fish"
        text = f"removed {lost} of records that the files list as empty, estimated or not excluded"
        if table == "recaptures":
            text = f"removed {lost} that held a trial's total, as the files now give its recaptures"
        report.add(Problem("warning", "withdrawn", text, "Check that this is meant.", table))
    return stored[~gone]


def _renamed_trials(
    tables: Mapping[str, pd.DataFrame], given: Mapping[str, Sequence[Batch]], report: Report
) -> Renamed:
    if not given["releases"]:
        return {}
    sources = [tables["recaptures"], *(batch.rows for batch in given["recaptures"])]
    if tables["releases"].empty and len(given["releases"]) == 1:
        return {}
    recaptured = pd.concat([_recaptured(rows) for rows in sources])
    recaptured = recaptured[~recaptured.index.duplicated(keep="last")]
    renamed: Renamed = {}
    earlier = tables["releases"]
    for batch in given["releases"]:
        found = renamed_trials(earlier, batch.rows, recaptured, report) if len(earlier) else {}
        renamed = {(site, was): found.get((site, now), now) for (site, was), now in renamed.items()} | found
        earlier = pd.concat([with_ids(earlier, found), batch.rows])
    return renamed


def _recaptured(rows: pd.DataFrame) -> pd.DataFrame:
    """By trial: the fish `recaptured`, the date when the first came `back`, and a set of `days` with fish."""
    trials = rows.groupby(_RELEASE).agg(recaptured=("count", "sum"), back=("date", "min"))
    daily = rows.assign(date=rows["date"].dt.normalize().array).groupby([*_RELEASE, "date"])["count"].sum()
    days = defaultdict(set)
    for (site, id, day), fish in daily[daily > 0].to_dict().items():
        days[site, id].add((day, fish))
    return trials.assign(days=[days.get(trial) for trial in trials.index])


def _follow_dates(
    tables: Mapping[str, pd.DataFrame], given: Mapping[str, Sequence[Batch]], context: Context, report: Report
) -> None:
    """Tells the context which trials have been redated, and when the others' stored fish came back."""
    stored = tables["recaptures"]
    filed = pd.concat([stored[:0], *(batch.rows for batch in given["recaptures"])])
    old, new = (
        releases.join(back.groupby(_RELEASE)["count"].sum().rename("recaptured"), on=_RELEASE)
        for releases, back in (
            (tables["releases"], stored),
            (pd.concat(batch.rows for batch in given["releases"]), filed),
        )
    )
    context.renumbered |= redated_trials(old, new, report)
    staying = stored[(stored["count"] > 0).to_numpy() & ~among(stored, filed, [*_RELEASE, "date"])]
    back = staying.groupby(_RELEASE)["date"].min().dt.normalize().rename("back")
    context.back = back[~back.index.isin(context.renumbered)] if context.renumbered else back


def _giving_way(
    old: pd.DataFrame,
    new: pd.DataFrame,
    batches: Sequence[Batch],
    gap: pd.Timedelta,
    report: Report,
    context: Context,
    prune: bool,
) -> np.ndarray:
    """The old rows that the new ones replace and, with `prune`, those that `not_in_files` would name."""
    table = batches[0].table
    if table not in (*BY_DAY, "releases"):
        return replaced(old, new, batches, gap, report, context)
    gone = old["site"].isin(new["site"].unique()).to_numpy(copy=True)
    if table in BY_DAY and gone.any():
        gone[gone] = ~other_checks(table, old[gone], new, report)
    if not gone.any():
        return gone
    old = old[gone]
    named = replaced(old, new, batches, gap, report, context)
    covered = pd.concat([spans(site_days(table, batch.rows), gap) for batch in batches])
    passed = ~named & within(site_days(table, old), covered)
    if passed.any():
        passed[passed] = _passed_over(old[passed], new, batches, report, context, prune)
    gone[gone] = named | (passed & prune)
    return gone


def _passed_over(
    rows: pd.DataFrame,
    new: pd.DataFrame,
    batches: Sequence[Batch],
    report: Report,
    context: Context,
    prune: bool,
) -> np.ndarray:
    """Reports, and returns, those of some unnamed rows between the files' dates that the files speak for."""
    table = batches[0].table
    if table == "releases":
        lacking = np.ones(len(rows), dtype=bool)
        listed, noun = site_days(table, rows).assign(subsite=None, trial=rows["release_id"].array), "release"
    else:
        records, noun = Records(table, rows), "day"
        listed = records.table
        given = Records(table, new).table
        theirs = of_the_files_traps(*(_with_traps_settled(side, context) for side in (listed, given)))
        if table != "trap_visits" and all(batch.layout.is_export for batch in batches):
            theirs = theirs & ((listed["fish"] > 0).to_numpy() | _unvisited(table, listed, context))
        lacking, listed = theirs[records.of_row], listed[theirs]
    what = f"{plural(len(listed), f'earlier {noun}')} that the files span and do not list"
    if len(listed) and not prune:
        remedy = "If the programme has deleted or redated them all, import again with --prune."
        report.add(
            Problem("warning", "not_in_files", f"kept {what}", remedy, table, values=described(listed))
        )
    elif len(listed) and (rows.index == STORED).all():
        report.add(Problem("note", "pruned", f"removed {what}", table=table, values=described(listed)))
    return lacking


def _unvisited(table: str, days: pd.DataFrame, context: Context) -> np.ndarray:
    """An export lists no empty days, so only its visits can show that a stored 0 is stale."""
    if table != "catch" or context.visited is None or context.empty_days is None:
        return np.zeros(len(days), dtype=bool)
    return within(days, context.visited) & ~among(days, context.empty_days, ["site", "day"])


def _report_overlap(lost: pd.DataFrame, batch: Batch, report: Report) -> None:
    table = batch.table
    differs = ~among(lost, batch.rows, list(without_ids(lost)))
    shared = "dates" if TABLES[table].dated_by else "keys"
    text = f"left out: {PurePath(batch.label).name} covers the same {shared}"
    name = next(iter(TABLES[table].required), lost.columns[0])
    remedy = "If these are more fish, put them in one file; if they are the newer, import them afterwards."
    report.add(Problem("warning", "overlap", f"{text} and differs", remedy, table), lost[name][differs])
    report.add(Problem("note", "overlap", f"{text} and agrees", table=table), lost[name][~differs])
