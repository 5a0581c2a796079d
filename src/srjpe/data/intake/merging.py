"""Laying new rows over stored ones: by the dates they span at each site, or by their key."""

from collections.abc import Sequence
from pathlib import PurePath

import numpy as np
import pandas as pd

from srjpe.data.calendar import run_year_of, week_of
from srjpe.data.intake.reading import Batch
from srjpe.data.intake.selecting import labels, zero_catch
from srjpe.data.problems import Problem, Report
from srjpe.data.tables import TABLES

_STRAY_GAP = pd.Timedelta(days=21)
_SAME_RELEASE = pd.Timedelta(days=30)


def row_hashes(rows: pd.DataFrame) -> np.ndarray:
    """A number for each row, equal for equal rows."""
    hashes = np.zeros(len(rows), dtype=np.uint64)
    for _, values in rows.items():
        codes, distinct = pd.factorize(values)
        of_distinct = pd.util.hash_pandas_object(pd.Series(distinct), index=False).to_numpy()
        hashes = pd.util.hash_array(hashes + np.append(of_distinct, np.uint64(1))[codes])
    return hashes


def site_days(table: str, rows: pd.DataFrame) -> pd.DataFrame:
    """The `site` and `day` of each row."""
    return rows[["site"]].assign(day=TABLES[table].dates(rows).dt.normalize().array)


def spans(days: pd.DataFrame, gap: pd.Timedelta) -> pd.DataFrame:
    """Each site's runs of dates, `first` to `last` with their number of `days`. A longer gap ends a run."""
    days = days.drop_duplicates().dropna().sort_values(["site", "day"], ignore_index=True)
    run = ((days["site"] != days["site"].shift()) | (days["day"].diff() > gap)).cumsum()
    return days.groupby(run.to_numpy()).agg(
        site=("site", "first"), first=("day", "min"), last=("day", "max"), days=("day", "size")
    )


def within(days: pd.DataFrame, covered: pd.DataFrame) -> np.ndarray:
    """Whether each site and day lies in one of the spans."""
    inside = np.zeros(len(days), dtype=bool)
    dates = days["day"].to_numpy()
    for site, runs in covered.groupby("site"):
        here = np.flatnonzero(days["site"] == site)
        starts, ends = (np.sort(runs[end].to_numpy()) for end in ("first", "last"))
        inside[here] = np.searchsorted(starts, dates[here], "right") > np.searchsorted(ends, dates[here])
    return inside


def merge(
    table: str, stored: pd.DataFrame, batches: Sequence[Batch], gap: pd.Timedelta, report: Report
) -> pd.DataFrame:
    """The stored table with the batches laid over it."""
    batches = [batch for batch in batches if len(batch.rows)]
    if not batches:
        return stored
    if TABLES[table].dated_by:
        batches = sorted(batches, key=lambda batch: _last_day(table, batch.rows))
    new = batches[0].rows
    for batch in batches[1:]:
        new = _combine(table, new, batch, gap, report)
    if stored.empty:
        return new
    gone = np.zeros(len(stored), dtype=bool)
    for batch in batches:
        gone |= _replaced(table, stored, batch.rows, gap)
        if table in ("catch", "trap_visits"):
            _check_stray_dates(batch, stored, report)
    if table == "releases":
        _check_reused_ids(new, stored, report)
    if table == "catch":
        _check_lost_traps(new, stored, gone, report)
    return new if gone.all() else pd.concat([stored[~gone], new])


def add_empty_days(catch: pd.DataFrame, batches: Sequence[Batch], gap: pd.Timedelta) -> pd.DataFrame:
    """Adds a catch of 0 where an export's visit found no Chinook, so that its week counts as sampled.

    A week in which fish were processed outside the dates of the catch files is left alone: its catch has
    not arrived, and must not be read as 0.
    """
    exports = [batch for batch in batches if batch.layout.is_export]
    visits, caught = ([b.rows for b in exports if b.table == table] for table in ("trap_visits", "catch"))
    if not visits or not caught:
        return catch
    logged = pd.concat(visits)
    logged = logged[logged["trap_start_date"].ne(logged["trap_stop_date"]) & logged["trap_stop_date"].notna()]
    days, outcome = site_days("trap_visits", logged), logged["fish_processed"].fillna("")
    covered = within(days, spans(site_days("catch", pd.concat(caught)), gap))
    processed = outcome.str.startswith("processed")
    week = [days["site"].to_numpy(), run_year_of(days["day"]).to_numpy(), week_of(days["day"]).to_numpy()]
    awaited = (processed & ~covered).groupby(week).transform("any")
    fishing = logged["trap_functioning"].ne("trap not in service")
    empty = (processed | outcome.str.startswith("no fish")) & fishing & ~awaited
    zeros = zero_catch(logged.assign(date=days["day"].array)[empty], catch)
    return pd.concat([catch, zeros]) if len(zeros) else catch


def _last_day(table: str, rows: pd.DataFrame) -> pd.Timestamp:
    last = TABLES[table].dates(rows).max()
    return pd.Timestamp.min if pd.isna(last) else last.normalize()


def _replaced(table: str, old: pd.DataFrame, new: pd.DataFrame, gap: pd.Timedelta) -> np.ndarray:
    about = TABLES[table]
    gone = np.zeros(len(old), dtype=bool)
    if about.key:
        gone |= np.isin(row_hashes(old[list(about.key)]), row_hashes(new[list(about.key)]))
    if about.dated_by:
        old_days, new_days = site_days(table, old), site_days(table, new)
        gone |= within(old_days, spans(new_days, gap))
        if (undated := old_days["day"].isna().to_numpy()).any():
            gone[undated] = np.isin(row_hashes(old[undated]), row_hashes(new[new_days["day"].isna()]))
    return gone


def _combine(table: str, old: pd.DataFrame, batch: Batch, gap: pd.Timedelta, report: Report) -> pd.DataFrame:
    """Two files of one import. Files of different traps add up; otherwise the later one stands."""
    new = batch.rows
    gone = _replaced(table, old, new, gap)
    if table in ("catch", "trap_visits", "recaptures"):
        for site in old.loc[gone, "site"].unique():
            here = gone & (old["site"] == site).to_numpy()
            ours, theirs = old.loc[here, "subsite"], new.loc[new["site"] == site, "subsite"]
            if not (ours.hasnans or theirs.hasnans or ours.isin(theirs.unique()).any()):
                gone &= ~here
    lost = old[gone]
    differs = ~np.isin(row_hashes(lost), row_hashes(new))
    shared = "dates" if TABLES[table].dated_by else "keys"
    text = f"left out, as {PurePath(batch.label).name} covers the same {shared}"
    name = TABLES[table].required[0]
    remedy = "If these are more fish, put them in one file; if they are the newer, import them afterwards."
    report.add(Problem("warning", "overlap", f"{text} and differs", remedy, table), lost[name][differs])
    report.add(Problem("note", "overlap", f"{text} and agrees", table=table), lost[name][~differs])
    return pd.concat([old[~gone], new])


def _check_stray_dates(batch: Batch, stored: pd.DataFrame, report: Report) -> None:
    """A mistyped date in a season that the file does not otherwise cover would replace good records."""
    days = site_days(batch.table, batch.rows)
    runs = spans(days, _STRAY_GAP)
    lone = runs[(runs["days"] <= 2) & (runs.groupby("site")["days"].transform("max") > 2)]
    if lone.empty:
        return
    known = site_days(batch.table, stored).drop_duplicates()
    around = lone.assign(first=lone["first"] - _STRAY_GAP, last=lone["last"] + _STRAY_GAP)
    busy = [within(known, around.loc[[run]]).sum() >= 7 for run in around.index]
    text = "the date is weeks from the file's other dates, amid stored records that it would replace"
    remedy = "Correct the date, or give --accept stray_date."
    column = batch.headings.get(TABLES[batch.table].dated_by[0], "")
    stray = days["day"][within(days, lone[busy])]
    report.add(Problem("error", "stray_date", text, remedy, batch.table, column), stray)


def _check_reused_ids(new: pd.DataFrame, stored: pd.DataFrame, report: Report) -> None:
    key = ["site", "release_id"]
    earlier = stored.drop_duplicates(key).set_index(key)["date_released"].rename("earlier")
    both = new.join(earlier, on=key)
    reused = both[(both["date_released"] - both["earlier"]).abs() > _SAME_RELEASE]
    text = "a stored release of another date has this id, and would be replaced and lose its recaptures to it"
    remedy = "Give the new trial an id of its own or, to correct the stored date, give --accept reused_id."
    problem = Problem("error", "reused_id", text, remedy, "releases", "release_id")
    report.add(problem, labels(reused, (*key, "earlier")))


def _check_lost_traps(new: pd.DataFrame, stored: pd.DataFrame, gone: np.ndarray, report: Report) -> None:
    trap = ["site", "subsite"]
    lost = stored.loc[gone & (stored["count"] > 0).to_numpy(), trap].dropna()
    named = new[trap].drop_duplicates()
    named_sites = named.dropna()["site"].unique()
    lost = lost[~np.isin(row_hashes(lost), row_hashes(named)) & lost["site"].isin(named_sites).to_numpy()]
    for site, name in lost.drop_duplicates().to_numpy():
        text = f"the files have no trap {name!r} at {site}, so its stored catch on their dates is removed"
        remedy = "Import all of a site's traps together, or list a renamed trap under intake.trap_aliases."
        report.add(Problem("warning", "trap_removed", text, remedy, "catch"))
