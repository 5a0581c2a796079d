"""Where one of a programme's files must be read in the light of another."""

from collections.abc import Sequence

import pandas as pd

from srjpe.data.calendar import week_of
from srjpe.data.intake.reading import Batch
from srjpe.data.intake.records import among
from srjpe.data.problems import Problem, Report
from srjpe.data.readers.programmes import LONGEST_UNTIMED, with_starts
from srjpe.data.tables import TABLES
from srjpe.data.values import blank_column


def reconcile(batches: Sequence[Batch], report: Report) -> None:
    """Adjusts, in place, batches whose rows have been placed and selected."""
    for batch in batches:
        others = [other for other in batches if other.layout.source == batch.layout.source]
        if (batch.layout.source, batch.table) == ("USFWS", "trap_visits"):
            _unfished(batch, [other for other in others if other.table == "catch"], report)
        if (batch.layout.source, batch.table) == ("Deer and Mill", "trap_visits"):
            _unlogged(batch, [other for other in others if other.table == "catch"], report)
        if batch.table == "releases" and "total_recaptured" in batch.headings:
            _totals(batch, [other for other in others if other.table == "recaptures"], report)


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


def _totals(releases: Batch, recaptures: Sequence[Batch], report: Report) -> None:
    """The recapture rows stand against a release's own total, which serves only where there are none."""
    if not recaptures:
        return
    rows, heading = releases.rows, releases.headings["total_recaptured"]
    listed = pd.concat([batch.rows for batch in recaptures]).groupby("release_id")["count"].sum()
    listed, stated = rows["release_id"].map(listed), rows["total_recaptured"]
    text, remedy = "the total differs from the sum of the recapture rows, which is used", "Check both."
    differs = listed.notna() & stated.notna() & (listed != stated)
    report.add(
        Problem("warning", "recapture_total", text, remedy, "releases", heading), rows["release_id"][differs]
    )
    unlisted = rows[listed.isna() & (stated > 0)]
    text, remedy = "the trial has no recapture rows, so its total is used", "Add the rows, if there are any."
    report.add(
        Problem("warning", "recapture_total", text, remedy, "releases", heading), unlisted["release_id"]
    )
    if len(unlisted):
        batch = recaptures[0]
        totals = unlisted[["release_id", "stream", "site", "site_group"]].assign(
            date=unlisted["date_released"].dt.normalize() + pd.Timedelta(days=1),
            count=unlisted["total_recaptured"],
        )
        batch.rows = pd.concat(
            [batch.rows, totals.reindex(columns=batch.rows.columns).astype(batch.rows.dtypes)]
        )
