"""Where one of a programme's files must be read in the light of another."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

import pandas as pd

from srjpe.data.calendar import week_of
from srjpe.data.intake._effort import report_excluded, shorten_gaps, weigh_samples
from srjpe.data.intake.reading import Batch
from srjpe.data.intake.records import among, trap_keys
from srjpe.data.problems import Problem, Report
from srjpe.data.readers.exports import IN_PASSING, with_clock_times
from srjpe.data.readers.programmes import LONGEST_UNTIMED, with_starts
from srjpe.data.tables import TABLES
from srjpe.data.values import blank_column

_DAY = pd.Timedelta(days=1)
_TRIAL = ["site", "release_id"]


def reconcile(batches: Sequence[Batch], stored: Mapping[str, pd.DataFrame], report: Report) -> None:
    """Adjusts, in place, batches whose rows have been placed and selected."""
    logs = [stored["trap_visits"], *(batch.rows for batch in batches if batch.table == "trap_visits")]
    for batch in batches:
        others = [other for other in batches if other.layout.source == batch.layout.source]
        if (batch.layout.source, batch.table) == ("Deer and Mill", "trap_visits"):
            _unlogged(batch, [other for other in others if other.table == "catch"], report)
        if "reach" in batch.rows:
            _first_visits(batch, logs)
        if (batch.layout.source, batch.table) == ("DataTackle", "trap_visits"):
            shorten_gaps(batch, logs, report)
        if "sampling_weight" in batch.headings:
            catch = [stored["catch"], *(other.rows for other in batches if other.table == "catch")]
            weigh_samples(batch, catch, report)
        if batch.table == "trap_visits" and "include" in batch.headings:
            report_excluded(batch, report)
        if (batch.layout.source, batch.table) == ("USFWS", "trap_visits"):
            _unfished(batch, [other for other in others if other.table == "catch"], report)
        if (batch.layout.source, batch.table) == ("Red Bluff", "recaptures"):
            totals = _stored_totals(stored)
            batch.withdrawn = totals[among(totals, batch.rows, _TRIAL)]
    for batch in batches:
        if batch.table == "releases" and "total_recaptured" in batch.headings:
            _totals(batch, [other for other in batches if other.table == "recaptures"], stored, report)


def date_recaptures(batches: Sequence[Batch], report: Report) -> None:
    """An export's recaptures with no date still count in their trial, as of the day after its release."""
    releases = [batch.rows[[*_TRIAL, "date_released"]] for batch in batches if batch.table == "releases"]
    for batch in batches:
        rows = batch.rows
        if releases and batch.table == "recaptures" and batch.layout.is_export and rows["date"].hasnans:
            released = pd.concat(releases).groupby(_TRIAL)["date_released"].min()
            day = rows.join(released, on=_TRIAL)["date_released"].dt.normalize() + _DAY
            dated = rows["date"].isna() & day.notna() & (rows["count"] > 0)
            text = "the recaptures have no date, so they are put on the day after their release"
            heading = batch.headings.get("date", "date")
            problem = Problem("warning", "recapture_date", text, "Fill it in.", batch.table, heading)
            report.add(problem, rows["release_id"][dated])
            batch.rows = rows.assign(date=rows["date"].mask(dated, day))


def _first_visits(visits: Batch, logs: Sequence[pd.DataFrame]) -> None:
    """Starts each trap's first visit in a file where it would start if the file held the earlier ones.

    `logs` are the stored visits and those of the import's files. Without them, an export that is sent in
    parts would have other hours than the whole.
    """
    rows = visits.rows
    first = rows[rows["reach"].notna() & rows["trap_stop_date"].notna()]
    if first.empty:
        return
    starts = rows["trap_start_date"].copy()
    known = pd.concat([log[log["site"].isin(first["site"])] for log in logs], ignore_index=True)
    known = known.dropna(subset="trap_stop_date").sort_values("trap_stop_date", kind="stable")
    if visits.layout.source == "Red Bluff":  # a late start there is a subsample's, and no restart
        known["trap_start_date"] = known["trap_stop_date"]
    known["trap"] = trap_keys(known["subsite"])
    for visit in first.assign(trap=trap_keys(first["subsite"]).array).itertuples():
        log = known[(known["site"] == visit.site) & (known["trap"] == visit.trap)]
        start = _start_after(log, visit.trap_stop_date, visit.reach, visit.visit_type)
        if pd.notna(start):
            starts[(rows.index == visit.Index) & rows["trap_stop_date"].eq(visit.trap_stop_date)] = start
    visits.rows = with_clock_times(rows.assign(trap_start_date=starts), Report())


def _start_after(
    log: pd.DataFrame, stop: pd.Timestamp, reach: pd.Timedelta, kind: object
) -> pd.Timestamp | None:
    """When a visit began, by one trap's log."""
    stops, starts = log["trap_stop_date"], log["trap_start_date"]
    before = log[stops < stop.normalize()]
    if before.empty:
        return None
    last = before["trap_stop_date"].iloc[-1]
    if (last == last.normalize()) != (stop == stop.normalize()) or stop - last > reach:
        return None  # a date alone cannot be set against a time of day
    kinds = before["visit_type"].fillna("")
    ended = kinds.str.startswith("end") | before["trap_status_at_end"].eq("end trapping")
    if ended[~kinds.str.contains(IN_PASSING)].tail(1).any():
        return stop if re.search(IN_PASSING, str(kind)) else stop - _DAY
    # The log may know when the trap was set going again after that visit.
    restarted = starts[(stops == stop) & starts.between(last, min(last + _DAY / 2, stop), inclusive="left")]
    return restarted.iloc[0] if len(restarted) else last


def _unfished(visits: Batch, catch: Sequence[Batch], report: Report) -> None:
    """A day's hours count only if its fish do: not where the trap was out, or the catch is an estimate."""
    rows = visits.rows
    days = pd.MultiIndex.from_arrays([rows["site"], rows["trap_stop_date"].dt.normalize()])

    def listed_in(tables: list[pd.DataFrame]) -> pd.Series:
        listed = [day for table in tables for day in table[["site", "date"]].drop_duplicates().to_numpy()]
        return pd.Series(days.isin({tuple(day) for day in listed}) if listed else False, index=rows.index)

    counted = listed_in([batch.rows for batch in catch])
    estimated = listed_in([batch.withdrawn for batch in catch if batch.withdrawn is not None])
    idle = (rows["fishing"].eq(False).fillna(False).astype(bool) | estimated) & ~counted
    text = "the trap did not fish, or its catch is an estimate, so the visit has no hours"
    report.add(Problem("note", "not_fishing", text, table=visits.table), rows["trap_stop_date"][idle])
    visits.rows = rows.assign(
        **{
            f"trap_start_{part}": rows[f"trap_start_{part}"].mask(idle, rows[f"trap_stop_{part}"])
            for part in ("date", "time")
        }
    )


def _unlogged(visits: Batch, catch: Sequence[Batch], report: Report) -> None:
    """A day of catch that the log lacks was a visit too. Without it, the week's hours would be too few."""
    if not catch:
        return
    place, day = ["stream", "site", "subsite", "site_group"], ["site", "trap_stop_date"]
    days = pd.concat(batch.rows[place].assign(trap_stop_date=batch.rows["date"].array) for batch in catch)
    logged = visits.rows.assign(trap_stop_date=visits.rows["trap_stop_date"].dt.normalize())
    days = days.drop_duplicates(day)
    days = days[among(_in_week(days), _in_week(logged), ["site", "year", "week"]) & ~among(days, logged, day)]
    text = "the trap file has no visit on this day of catch, so one is added"
    report.add(Problem("note", "visit_added", text, table=visits.table), days["trap_stop_date"])
    if len(days):
        rows = pd.concat([visits.rows, days.reindex(columns=logged.columns).astype(logged.dtypes)])
        unknown = blank_column(TABLES[visits.table].columns["trap_start_date"], rows.index)
        visits.rows = with_starts(rows.assign(trap_start_date=unknown), LONGEST_UNTIMED)


def _in_week(visits: pd.DataFrame) -> pd.DataFrame:
    days = visits["trap_stop_date"]
    return visits[["site"]].assign(year=days.dt.year.array, week=week_of(days).array)


def _stored_totals(stored: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """The stored rows that `_totals` would have made: a trial's only one, at no trap, on the day after."""
    rows, releases = stored["recaptures"], stored["releases"]
    rows = rows[~rows.duplicated(_TRIAL, keep=False).to_numpy() & rows["subsite"].isna().to_numpy()]
    next_day = releases[_TRIAL].assign(date=(releases["date_released"].dt.normalize() + _DAY).array)
    return rows[among(rows, next_day.astype({"date": rows["date"].dtype}), [*_TRIAL, "date"])]


def _totals(
    releases: Batch, recaptures: Sequence[Batch], stored: Mapping[str, pd.DataFrame], report: Report
) -> None:
    """The recapture rows stand against a release's own total, which serves only where there are none."""
    rows, earlier = releases.rows, stored["recaptures"]
    about = Problem("warning", "recapture_total", "", "", "releases", releases.headings["total_recaptured"])

    def warn(text: str, remedy: str, trials: pd.DataFrame) -> None:
        report.add(replace(about, text=text, remedy=remedy), trials["release_id"])

    stated = rows["total_recaptured"]
    if not recaptures:
        text = "the trial has a total and no recapture rows, so it counts as if no fish came back"
        warn(
            text, "Import this file with the recaptures.", rows[(stated > 0) & ~among(rows, earlier, _TRIAL)]
        )
        return
    listed = pd.concat([batch.rows for batch in recaptures]).groupby("release_id")["count"].sum()
    listed = rows["release_id"].map(listed)
    differs = listed.notna() & stated.notna() & (listed != stated)
    warn("the total differs from the sum of the recapture rows, which is used", "Check both.", rows[differs])
    counted = earlier[~among(earlier, _stored_totals(stored), _TRIAL)]
    unlisted = rows[listed.isna() & (stated > 0) & ~among(rows, counted, _TRIAL)]
    warn("the trial has no recapture rows, so its total is used", "Add the rows, if there are any.", unlisted)
    if len(unlisted):
        batch = recaptures[0]
        totals = unlisted[["release_id", "stream", "site", "site_group"]].assign(
            date=unlisted["date_released"].dt.normalize() + _DAY, count=unlisted["total_recaptured"]
        )
        batch.rows = pd.concat(
            [batch.rows, totals.reindex(columns=batch.rows.columns).astype(batch.rows.dtypes)]
        )
