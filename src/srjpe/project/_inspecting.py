"""`srjpe inspect`: chooses the records, season and sites to show, and sums them up for the terminal."""

from collections.abc import Mapping, Sequence
from datetime import date

import pandas as pd

from srjpe.data._timeliness import (
    DAY,
    RETIRED,
    TRAP_TABLES,
    InspectSettings,
    Timeliness,
    run_year_span,
    timeliness,
)
from srjpe.data.calendar import Season, run_year_on
from srjpe.data.intake._strange import strange_values
from srjpe.data.problems import plural, printable
from srjpe.data.tables import TABLES
from srjpe.errors import SrjpeError
from srjpe.models.method import Method
from srjpe.models.weekly import WeeklySettings
from srjpe.project._settings import settings_under
from srjpe.project._sites import describe_notes, iso, judged_on
from srjpe.project.config import resolve
from srjpe.project.intake.summary import aligned
from srjpe.project.workspace import Workspace
from srjpe.reporting._inspection.contents import Inspection
from srjpe.reporting._inspection.gathering import site_seasons, spawner_counts

_DATED = (*TRAP_TABLES, "recaptures", "daily_flow", "daily_temperature")
_READ = (*_DATED, "environment", "adults", "site_lookup", "sites", "yearling_cutoffs")
_STRANGE_SHOWN = 5


def _dates(name: str, rows: pd.DataFrame) -> pd.Series:
    return rows["date"] if "date" in rows else TABLES[name].dates(rows)


def _up_to(tables: Mapping[str, pd.DataFrame], day: date, season: Season) -> dict[str, pd.DataFrame]:
    """Without the records after a day, the weeks that had not ended, and spawners of a later season."""
    midnight, weekly, adults = pd.Timestamp(day) + DAY, tables["environment"], tables["adults"]
    cut = {name: tables[name][~(_dates(name, tables[name]) >= midnight)] for name in _DATED}
    ended = weekly["year"] * 100 + weekly["week"] <= midnight.year * 100 + (midnight.day_of_year - 1) // 7
    return {
        **tables,
        **cut,
        "environment": weekly[ended],
        "adults": adults[adults["year"] < run_year_on(day, season)],
    }


def _years(tables: Mapping[str, pd.DataFrame], today: date, season: Season) -> range:
    """The run years from the first trap record to the last. One dated in the future begins no season."""
    days = pd.concat([_dates(name, tables[name]) for name in TRAP_TABLES]).dropna()
    if days.empty:
        return range(0)
    past = days[days < pd.Timestamp(today) + DAY]
    return range(
        run_year_on(days.min(), season), run_year_on((past if len(past) else days).max(), season) + 1
    )


def _this_season(years: range, adults: pd.DataFrame, today: date, season: Season) -> int:
    """The latest run year with trap records, or the next once it has begun and its spawners are in."""
    spawned = (adults["year"] == years[-1]).any() and run_year_on(today, season) > years[-1]
    return years[-1] + int(spawned)


def _chosen(standing: list[Timeliness], wanted: Sequence[str], sites: pd.DataFrame) -> list[Timeliness]:
    """The sites that were asked for, by code or by name and in any letter case."""
    codes = {one.site.casefold(): one.site for one in standing}
    named = sites.dropna(subset="name")
    known = {
        n.casefold(): s for n, s in zip(named["name"], named["site"], strict=True) if s in codes.values()
    }
    known |= codes
    for name in wanted:
        if name.casefold() not in known:
            choices = ", ".join(sorted(codes.values()))
            raise SrjpeError(
                printable(f"There are no trap records of a site {name!r}. Choose from {choices}.")
            )
    asked = {known[name.casefold()] for name in wanted}
    return [one for one in standing if one.site in asked]


def _check_dates(years: range, year: int | None, as_of: date | None, season: Season) -> None:
    if year is not None and year not in years:
        raise SrjpeError(f"There is no run year {year} to draw. Give one from {years[0]} to {years[-1]}.")
    first, last = (
        run_year_span(year or years[0], season)[0].date(),
        run_year_span(years[-1], season)[1].date(),
    )
    if as_of and not first <= as_of <= last:
        raise SrjpeError(
            f"--as-of {as_of} is outside the seasons to draw. Give a day from {first} to {last}."
        )


def inspect_season(
    workspace: Workspace, year: int | None = None, sites: Sequence[str] = (), as_of: date | None = None
) -> Inspection:
    """A season's stored records beside past years'. A `year` that is over is shown as it stood at its end."""
    store, parameters = workspace.store_in_use(), resolve(workspace.parameters())
    version = store.latest()
    tables = {name: store.load(name, version) for name in _READ}
    settings = settings_under("inspect", InspectSettings, parameters)
    season = settings_under("season", Season, parameters)
    method = settings_under("assumptions", Method, parameters)
    weekly = settings_under("weekly", WeeklySettings, parameters).under(method)

    today = judged_on(workspace, tables["catch"])
    if not (years := _years(tables, today, season)):
        return Inspection(run_year_on(today, season), today, season, settings, version)
    _check_dates(range(years[0], max(years[-1] + 1, run_year_on(today, season)) + 1), year, as_of, season)
    over = year is not None and year < run_year_on(today, season)
    year = year or (
        run_year_on(as_of, season) if as_of else _this_season(years, tables["adults"], today, season)
    )
    if over or year < years[-1]:
        as_of = min(as_of or date.max, run_year_span(year, season)[1].date())
    if as_of:
        tables, today = _up_to(tables, as_of, season), as_of

    standing = every_site = timeliness(tables, today, season, settings)
    strange = strange_values(tables)
    if sites:
        standing = _chosen(standing, sites, tables["sites"])
    begins = run_year_span(year, season)[0]
    drawn = [one for one in standing if sites or one.state != RETIRED or one.last["catch"] >= begins]
    seasons = site_seasons(tables, drawn, strange, year, today, season, settings, weekly)
    others = strange.drop([index for one in seasons for index in one.strange.index])
    others = others[others["site"].isin([one.site for one in drawn])] if sites else others
    this_year = others["date"] >= begins
    return Inspection(
        year,
        today,
        season,
        settings,
        version,
        simulated=workspace.raw_store().latest() is None,
        sites=seasons,
        retired=[one for one in standing if one not in drawn],
        every_site=every_site,
        names=tables["sites"],
        spawners=spawner_counts(tables, [one.site for one in drawn], year),
        strange_elsewhere=others[this_year],
        strange_in_other_years=int((~this_year).sum()),
    )


def summary(found: Inspection) -> list[str]:
    """What the page says, in short."""
    if found.nothing:
        return [found.nothing]
    lines = ["SIMULATED EXAMPLE: these are not real fish."] * found.simulated
    rows = [
        {
            "site": one.site,
            "last_catch": iso(one.standing.last["catch"]),
            "": one.standing.verdict,
            "gaps": len(one.gaps),
            "weeks_without_a_trial": f"{len(one.untried)} of {one.weeks_fished}" if one.weeks_fished else "-",
            "strange_values": len(one.strange),
        }
        for one in found.sites
    ]
    lines += [f"Run year {found.run_year}. {found.in_brief}", "", *aligned(pd.DataFrame(rows))]
    lines += ["", *notes] if (notes := describe_notes([one.standing for one in found.sites])) else []
    strange = pd.concat([found.strange_elsewhere, *(one.strange for one in found.sites)])
    if len(strange := strange[~strange.index.duplicated()]):  # a gauge's is at each of its sites
        latest = strange.sort_values("date", ascending=False, kind="stable").head(_STRANGE_SHOWN)
        which = f", of which the latest {len(latest)} are" * (len(latest) < len(strange))
        lines += ["", f"{plural(len(strange), 'strange value')}{which}:"]
        lines += [printable(f"- {row.site}, {iso(row.date)}: {row.message}") for row in latest.itertuples()]
    if found.retired:
        lines += ["", printable(f"Retired: {', '.join(one.site for one in found.retired)}.")]
    return lines
