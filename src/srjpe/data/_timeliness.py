"""How far each site's records reach, and which sites are late, out of season or retired.

A site is judged by its own past seasons, since some fish all year and others from December to May.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import date

import numpy as np
import pandas as pd
from pydantic import BaseModel, ConfigDict, Field

from srjpe.data.calendar import Season, run_year_on, run_year_weeks, week_end, week_start
from srjpe.data.intake.records import site_days
from srjpe.data.problems import plural

LATE, UP_TO_DATE, OUT_OF_SEASON, RETIRED = "late", "up to date", "out of season", "retired"
TRAP_TABLES = {"catch": "catch", "trap_visits": "visits", "releases": "trials"}
DAY = pd.Timedelta(days=1)
_SEASONS_COMPARED = 5
_FEWEST_DAYS = 14
"""A run year with fewer days of catch says nothing of when a site fishes."""
_LONGEST_PAUSE = 30
"""A trap that is out for no more days than this, as for a flood, is still in its season."""


class InspectSettings(BaseModel):
    """The settings under `inspect`."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    late_after_days: int = Field(14, ge=0)
    retired_after_seasons: int = Field(1, ge=1)
    gap_days: int = Field(4, ge=1)


@dataclass(frozen=True)
class Timeliness:
    """Where one site's records stand on a day."""

    site: str
    last: Mapping[str, pd.Timestamp]
    """The last day of its `catch`, `visits`, `trials` and `flow`, each `NaT` if it has none up to today."""
    state: str
    days_late: int = 0
    """The days in a row, of those on which it usually fishes, that have no catch."""
    lagging: tuple[str, ...] = ()
    """Which of `visits`, `trials` and `flow` have fallen behind its catch."""
    notes: tuple[str, ...] = ()
    days_behind: int = 0
    """How long before the latest catch of any site its own stopped, if it would have fished throughout."""
    missed: tuple[tuple[pd.Timestamp, pd.Timestamp], ...] = ()
    """The first and last of the days for which it is late, up to that latest catch and up to today."""

    @property
    def verdict(self) -> str:
        """The state in words."""
        return (
            f"LATE by {plural(self.days_late, 'day')}" if self.days_late else self.state.replace(LATE, "LATE")
        )


def run_year_span(run_year: int, season: Season) -> tuple[pd.Timestamp, pd.Timestamp]:
    """The first and last days of a run year."""
    first, following = (
        pd.Timestamp(week_start(run_year + n, run_year_weeks(season)[0], season)) for n in (0, 1)
    )
    return first, following - DAY


def season_span(season: Season, run_year: int) -> tuple[pd.Timestamp, pd.Timestamp]:
    """The first and last days of the weeks that are modelled."""
    first, last = (
        week_start(run_year, season.first_week, season),
        week_end(run_year, season.last_week, season),
    )
    return pd.Timestamp(first), pd.Timestamp(last)


def days_by_site(name: str, rows: pd.DataFrame) -> dict[str, pd.DatetimeIndex]:
    """The days on which each site has a row in a table, in order."""
    days = site_days(name, rows).dropna().drop_duplicates().sort_values("day")
    return {str(site): pd.DatetimeIndex(own) for site, own in days.groupby("site")["day"]}


def site_groups(site_lookup: pd.DataFrame) -> pd.DataFrame:
    """Each `site`, and every `other` whose daily flows it takes where it has none of its own."""
    groups = site_lookup[["site", "site_group"]].dropna().drop_duplicates()
    return groups.merge(groups.rename(columns={"site": "other"}))[["site", "other"]].drop_duplicates()


def last_believed(today: date) -> pd.Timestamp:
    """A record after this day is in the future, even in another time zone."""
    return pd.Timestamp(today) + DAY


def last_days(tables: Mapping[str, pd.DataFrame], until: pd.Timestamp | None = None) -> pd.DataFrame:
    """The last day of each site's `catch`, `visits`, `trials` and `flow`, latest catch first.

    Days after `until` do not count, but a site that has no others is still listed.
    """

    def latest(days: pd.Series, places: pd.Series, lasting: int = 1) -> pd.Series:
        counted = days if until is None else days.where(days < until + lasting * DAY)
        return counted.groupby(places).max()

    trapped = {label: site_days(name, tables[name]) for name, label in TRAP_TABLES.items()}
    table = pd.DataFrame({label: latest(rows["day"], rows["site"]) for label, rows in trapped.items()})
    lookup = tables["site_lookup"]
    weekly = tables["environment"].query("parameter == 'flow' and value.notna()")
    ends = pd.to_datetime(weekly["year"].astype("str"), format="%Y") + pd.to_timedelta(
        (weekly["week"] * 7 - 1).clip(upper=364), "D"
    )
    by_week = lookup.join(latest(ends, weekly["site_group"], 7).rename("date"), on="site_group")
    daily = tables["daily_flow"].dropna(subset="flow_cfs")
    own = latest(daily["date"], daily["site"])
    shared = site_groups(lookup).join(own, on="other")
    flows = pd.concat([rows[["site", "date"]] for rows in (by_week, shared, own.reset_index())])
    table["flow"] = pd.to_datetime(flows["date"]).groupby(flows["site"].to_numpy()).max().reindex(table.index)
    return table.sort_values("catch", ascending=False, kind="stable").rename_axis("site").reset_index()


def runs(chosen: pd.Series) -> list[tuple[pd.Timestamp, pd.Timestamp]]:
    """The first and last day of each unbroken run of true values, in a series of consecutive days."""
    edges = np.flatnonzero(np.diff(np.r_[0, chosen.to_numpy(int), 0]))
    return list(zip(chosen.index[edges[::2]], chosen.index[edges[1::2] - 1], strict=True))


def _bridged(fished: np.ndarray) -> np.ndarray:
    """With the short pauses filled in."""
    days, filled = np.flatnonzero(fished), fished.copy()
    for before in np.flatnonzero((np.diff(days) > 1) & (np.diff(days) <= _LONGEST_PAUSE + 1)):
        filled[days[before] : days[before + 1]] = True
    return filled


def usually_fishing(caught: pd.DatetimeIndex, run_year: int, season: Season) -> pd.Series:
    """For each day of a run year, whether a site with catch on the days `caught` would be fishing.

    It would if it was on that date in at least half of its last five seasons, or has already begun this one.
    A site with no past is expected throughout the modelled season.
    """
    days = pd.date_range(*run_year_span(run_year, season))
    opens, closes = season_span(season, run_year)
    past = []
    for year in range(run_year - 1, caught[0].year - 1, -1) if len(caught) else ():
        fished = pd.date_range(run_year_span(year, season)[0], periods=len(days)).isin(caught)
        if fished.sum() >= _FEWEST_DAYS:
            past.append(_bridged(fished))
        if len(past) == _SEASONS_COMPARED:
            break
    if not past:
        begins = max(opens, caught[0]) if len(caught) else opens
        return pd.Series((days >= begins) & (days <= closes), days)
    usual = _bridged(np.mean(past, axis=0) >= 0.5)
    begun, expected = caught[(caught >= opens) & (caught <= closes)], days[usual & (days <= closes)]
    if len(begun) and len(expected):
        usual |= (days >= begun[0]) & (days <= expected[-1])
    return pd.Series(usual, days)


def gaps(
    caught: pd.DatetimeIndex, run_year: int, season: Season, settings: InspectSettings
) -> list[tuple[pd.Timestamp, pd.Timestamp]]:
    """A run year's stretches with none of the days `caught`, up to the last. A summer break is not one."""
    if caught.empty:
        return []
    usual = usually_fishing(caught, run_year, season)
    days, (opens, closes) = usual.index, season_span(season, run_year)
    within = caught[(caught >= opens) & (caught <= closes)]
    expected = usual | ((days >= within.min()) & (days <= within.max()))
    missing = expected & ~days.isin(caught) & (days > caught[0]) & (days < caught[-1])
    return [(first, last) for first, last in runs(missing) if (last - first).days + 1 >= settings.gap_days]


def _missed(usual: pd.Series, day: pd.Timestamp) -> int:
    """How many days in a row, up to and including this one, are true."""
    spells = runs(usual[:day])
    return (day - spells[-1][0]).days + 1 if spells and spells[-1][1] == day else 0


def _lags(
    last: Mapping[str, pd.Timestamp],
    caught: pd.DatetimeIndex,
    today: pd.Timestamp,
    limit: int,
    season: Season,
) -> dict[str, str]:
    """The tables that have fallen behind a site's catch. One that logs no visits is not behind with them."""
    if caught.empty:
        return {}
    newest, found = min(caught[-1], today), {}
    for name in ("visits", "flow"):
        if pd.notna(last[name]) and (days := (newest - last[name]).days) > limit:
            found[name] = f"{name} {plural(days, 'day')} behind its catch"
    if pd.isna(last["flow"]):
        found["flow"] = "no flow"
    begins = run_year_span(year := run_year_on(newest, season), season)[0]
    if not last["trials"] >= begins and (caught >= begins).sum() > max(limit, _FEWEST_DAYS):
        found["trials"] = f"no trial in run year {year}"
    return found


def _judge(
    site: str,
    last: Mapping[str, pd.Timestamp],
    caught: pd.DatetimeIndex,
    newest: pd.Timestamp,
    today: pd.Timestamp,
    season: Season,
    limit: int,
) -> Timeliness:
    """A site that is not retired. `newest` is the latest catch of any site."""
    if caught.empty:
        begun = pd.notna(last["visits"]) or pd.notna(last["trials"])
        return Timeliness(site, last, LATE, notes=("it has visits or trials, and no catch",) * begun)
    years = range(run_year_on(min(caught[-1], today), season), run_year_on(today, season) + 1)
    usual = pd.concat([usually_fishing(caught, year, season) for year in years])
    unrecorded = usual[caught[-1] + DAY :]
    behind, overdue = _missed(unrecorded, newest), _missed(unrecorded, today)
    late = overdue if overdue > limit else behind if behind > limit else 0
    state = (
        LATE if late else UP_TO_DATE if usual[today] or (today - caught[-1]).days <= limit else OUT_OF_SEASON
    )
    notes, spells = [], runs(unrecorded[:today])
    early = (spells[0][1] - caught[-1]).days if spells and spells[0][0] == caught[-1] + DAY else 0
    if stopped := behind if behind > limit and behind == (newest - caught[-1]).days else 0:
        notes.append(f"stops {plural(stopped, 'day')} before the latest site")
    elif not late and early > limit:
        notes.append(f"stopped {plural(early, 'day')} earlier than usual")
    if overdue > limit and (start := spells[-1][0]) > caught[-1] + DAY:
        notes.append(f"nothing since its usual start, about {start:%Y-%m-%d}")
    if pd.notna(last["visits"]) and (days := (last["visits"] - caught[-1]).days) > limit:
        notes.append(f"visits go on for {plural(days, 'day')} after its catch")
    missed = tuple(
        (end - (days - 1) * DAY, end) for end, days in ((newest, behind), (today, overdue)) if days > limit
    )
    lags = _lags(last, caught, today, limit, season)
    return Timeliness(site, last, state, late, tuple(lags), (*notes, *lags.values()), stopped, missed)


def timeliness(
    tables: Mapping[str, pd.DataFrame], today: date, season: Season, settings: InspectSettings
) -> list[Timeliness]:
    """Every site with trap records, latest catch first.

    A site is late if it would usually be fishing today, or on the latest day of any site's catch, and has had
    no catch for more than `late_after_days` of that spell. It is retired if it has no record of whole seasons
    that others fished, so a workspace that is merely left alone retires nobody. Records dated in the
    future are named in a note, and make nothing up to date.
    """
    day, caught = pd.Timestamp(today), days_by_site("catch", tables["catch"])
    never = pd.DatetimeIndex([])
    fished = never.append(list(caught.values())).unique()
    fished = fished[fished <= day]
    newest = fished.max() if len(fished) else day
    seasons = [season_span(season, year) for year in {*fished.year, *(fished.year + 1)}]
    ended = [
        opens for opens, closes in seasons if closes <= day and ((fished >= opens) & (fished <= closes)).any()
    ]
    found, until, stored = [], last_believed(today), last_days(tables).set_index("site")
    for row in last_days(tables, until).to_dict("records"):
        site, last = row["site"], {name: row[name] for name in (*TRAP_TABLES.values(), "flow")}
        active = pd.Series([last[name] for name in TRAP_TABLES.values()], dtype="datetime64[us]").max()
        ahead = {name: end for name, end in stored.loc[site].dropna().items() if end != last[str(name)]}
        idle = sum(not active >= opens for opens in ended) >= settings.retired_after_seasons
        if idle and ahead.keys() <= {"flow"}:
            found.append(Timeliness(site, last, RETIRED))
        else:
            own = caught.get(site, never)
            one = _judge(site, last, own[own <= until], newest, day, season, settings.late_after_days)
            notes = [f"has {name} dated in the future, to {end:%Y-%m-%d}" for name, end in ahead.items()]
            found.append(replace(one, notes=(*notes, *one.notes)))
    return found


def in_brief(sites: list[Timeliness], today: date, settings: InspectSettings) -> str:
    """A sentence or two on who is late."""
    active = [one for one in sites if one.state != RETIRED]
    late = sum(one.state == LATE for one in active)
    if not late:
        return f"No site is late on {today}."
    words = f"{late} of {plural(len(active), 'site')} {'is' if late == 1 else 'are'} late on {today}."
    newest = active[0].last["catch"]
    if pd.notna(newest) and (days := (today - newest.date()).days) > settings.late_after_days:
        words += f" No site has catch after {newest:%Y-%m-%d}, {plural(days, 'day')} before."
    return words
