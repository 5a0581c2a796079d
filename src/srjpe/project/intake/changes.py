"""What differs between two states of the raw tables, in the terms that the models see."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from srjpe.data.calendar import Season, week_start
from srjpe.data.intake.records import row_hashes, site_days, without_ids
from srjpe.data.problems import STORED
from srjpe.data.tables import TABLES
from srjpe.models.weekly import WEEK, WeeklySettings, hours_fished
from srjpe.models.weekly.settings import with_week

Tables = Mapping[str, pd.DataFrame]

MEASURES = {"catch": "fish", "trap_visits": "hours", "releases": "released", "recaptures": "recaptured"}
_AMOUNTS = {"catch": "count", "releases": "number_released", "recaptures": "count"}
_WEEK_COLUMNS = ["table", *WEEK, "week_start", "change", "measure", "before", "after"]
_WEEK_COLUMNS += ["rows_before", "rows_after"]


@dataclass(frozen=True)
class Changes:
    """`tables` counts the rows added and removed; `weeks` lists each trap site's weeks that differ."""

    tables: pd.DataFrame
    weeks: pd.DataFrame


def compare(
    before: Tables,
    after: Tables,
    names: Iterable[str],
    settings: WeeklySettings,
    season: Season | None = None,
) -> Changes:
    """The changes in the named tables. An edited row counts as one removed and one added.

    A row that has only gained, lost or changed its `record_id` is no change.
    """
    totals, weeks = [], []
    for name in names:
        was, now = without_ids(before[name]), without_ids(after[name])
        if name == "catch":
            was, now = _at_sites_touched(was, now)
        old, new = row_hashes(was), row_hashes(now)
        surplus = pd.Series(new).value_counts(sort=False).sub(pd.Series(old).value_counts(), fill_value=0)
        added, removed = int(surplus.clip(lower=0).sum()), int(-surplus.clip(upper=0).sum())
        if added or removed:
            totals.append((name, len(before[name]), len(after[name]), added, removed))
        if (added or removed) and TABLES[name].dated_by:
            sides = _by_week(name, was, old, settings, season), _by_week(name, now, new, settings, season)
            weeks.append(_differences(name, *sides, season))
    return Changes(
        pd.DataFrame(totals, columns=["table", "rows_before", "rows_after", "added", "removed"]),
        pd.concat(weeks, ignore_index=True) if weeks else pd.DataFrame(columns=_WEEK_COLUMNS),
    )


def _at_sites_touched(was: pd.DataFrame, now: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """A merge adds and removes rows of catch and edits none, so a site that has had neither is as it was."""
    if was.empty or (was.index != STORED).any():
        return was, now
    lost = was["site"].value_counts().sub(now["site"].value_counts(), fill_value=0)
    sites = [*lost.index[lost != 0], *now["site"][now.index != STORED].unique()]
    return was[was["site"].isin(sites)], now[now["site"].isin(sites)]


def logged_hours(visits: pd.DataFrame, settings: WeeklySettings, season: Season | None = None) -> pd.Series:
    """Hours fished by site and week, where visits were logged."""
    settings = settings.model_copy(update={"assume_full_weeks": True})  # keeps weeks of no hours
    no_catch = visits[["site", "subsite", "trap_stop_date"]].rename(columns={"trap_stop_date": "date"})[:0]
    return hours_fished(visits.reset_index(drop=True), no_catch, settings, season).set_index(WEEK)[
        "hours_fished"
    ]


def _by_week(
    name: str, rows: pd.DataFrame, hashes: np.ndarray, settings: WeeklySettings, season: Season | None
) -> pd.DataFrame:
    amount = rows[_AMOUNTS[name]].to_numpy() if name in _AMOUNTS else 0.0
    # Sums of 32-bit hashes stay exact as floats, and do not depend on the rows' order.
    days = site_days(name, rows).assign(amount=amount, rows=1, content=(hashes >> 32).astype(float))
    days = days.groupby(["site", "day"], as_index=False).sum()
    weeks = with_week(days, days["day"], season).groupby(WEEK)[["amount", "rows", "content"]].sum()
    if name == "trap_visits":
        weeks["amount"] = logged_hours(rows, settings, season).round(1)
    return weeks


def _differences(name: str, old: pd.DataFrame, new: pd.DataFrame, season: Season | None) -> pd.DataFrame:
    old, new = old.align(new, axis=0)
    table = pd.DataFrame(
        {
            "change": np.select([old["rows"].isna(), new["rows"].isna()], ["added", "removed"], "changed"),
            "before": old["amount"],
            "after": new["amount"],
            "rows_before": old["rows"].fillna(0).astype(int),
            "rows_after": new["rows"].fillna(0).astype(int),
        }
    )
    moved = old["amount"].fillna(-1).round(6) != new["amount"].fillna(-1).round(6)
    table = table[(old["content"] != new["content"]) | moved].reset_index()
    starts = [
        week_start(year, week, season) for year, week in zip(table["run_year"], table["week"], strict=True)
    ]
    table = table.assign(table=name, measure=MEASURES[name], week_start=starts)
    return table.sort_values(["site", "week_start"])[_WEEK_COLUMNS]
