"""The checks of an import that need the weekly tables."""

import numpy as np
import pandas as pd

from srjpe.data.calendar import Season
from srjpe.data.intake.proposal import Proposal
from srjpe.data.intake.records import site_days
from srjpe.data.intake.selecting import labels
from srjpe.data.problems import STORED, Problem, Report, plural
from srjpe.models.weekly import WEEK, WeeklySettings, sum_trials
from srjpe.models.weekly._set_apart import fyke_only
from srjpe.models.weekly.settings import with_week
from srjpe.project.intake.changes import Changes, Tables, logged_hours


def check_weeks(
    proposal: Proposal, changes: Changes, settings: WeeklySettings, season: Season | None = None
) -> None:
    """Adds warnings about catch without effort, caps that move and weeks that vanish."""
    _check_effort(proposal.after, proposal.report, settings)
    if {"releases", "recaptures"} & set(proposal.changed):
        _check_caps(proposal.before, proposal.after, proposal.report, settings, season)
    _check_fyke(proposal.after["catch"], proposal.report, settings)
    removed = changes.weeks[changes.weeks["change"] == "removed"]
    for (table, site), weeks in removed.groupby(["table", "site"]):
        text = f"{site} loses all its rows in {plural(len(weeks), 'week')} that had some"
        starts = tuple(map(str, weeks["week_start"]))
        remedy = "Check that the export is whole."
        proposal.report.add(Problem("warning", "weeks_removed", text, remedy, str(table), values=starts))


def _check_fyke(catch: pd.DataFrame, report: Report, settings: WeeklySettings) -> None:
    """The ledger shows these fish as stored, so it must be said that the weekly tables leave them out."""
    new = (catch.index != STORED) & (catch["count"] > 0).to_numpy() & catch["julian_week"].isna().to_numpy()
    if not new.any():
        return
    rows = catch[fyke_only(catch, settings) & new]
    text = f"{rows['count'].sum():,.0f} fish are stored and not counted, as only the fyke has any that day"
    remedy = "That is the programme's rule. If the screw traps caught Chinook on those days, import them."
    report.add(Problem("warning", "fyke_only", text, remedy, "catch"), labels(rows, ("site", "date")))


def _check_effort(tables: Tables, report: Report, settings: WeeklySettings) -> None:
    """Catch in a week of zero hours, or on a day whose every visit took no time."""
    catch, visits = tables["catch"], tables["trap_visits"]
    if catch.empty or visits.empty:
        return
    hours = logged_hours(visits, settings)
    clock = (visits["trap_stop_time"] - visits["trap_start_time"]).fillna(0)
    instant = visits["trap_start_date"].eq(visits["trap_stop_date"]) & clock.eq(0)
    by_day = site_days("trap_visits", visits).assign(instant=instant.array).groupby(["site", "day"])
    idle_days = by_day["instant"].all().loc[lambda idle: idle].index
    fish = site_days("catch", catch[["site", "date"]])[catch["count"].to_numpy() > 0]
    grouped = fish.groupby(["site", "day"])
    days = grouped.size().index
    weeks = with_week(days.to_frame(index=False), days.to_frame(index=False)["day"])
    idle = days.isin(idle_days) | pd.MultiIndex.from_frame(weeks[WEEK]).isin(hours[hours == 0].index)
    text = "fish were caught with zero hours fished"
    remedy = "Correct the visit's start and stop. A week with none counts 24 for each day with a record."
    where = labels(fish[idle[grouped.ngroup().to_numpy()]], ("site", "day"))
    report.add(Problem("warning", "zero_hours", text, remedy, "catch", "count"), where)


def _lowest_trials(tables: Tables, settings: WeeklySettings, season: Season | None) -> pd.DataFrame:
    releases, recaptures = (tables[name].reset_index(drop=True) for name in ("releases", "recaptures"))
    trials = sum_trials(releases, recaptures, settings, season=season)
    trials = trials[(trials["recaptured"] > 0) & (trials["recaptured"] <= trials["released"])]
    trials = trials.assign(share=trials["recaptured"] / trials["released"])
    return trials.sort_values("share", kind="stable").drop_duplicates("site").set_index("site")


def _check_caps(
    before: Tables, after: Tables, report: Report, settings: WeeklySettings, season: Season | None = None
) -> None:
    """A site's lowest trial sets the cap on its weekly abundance in every year."""
    old, new = _lowest_trials(before, settings, season), _lowest_trials(after, settings, season)
    for site in sorted(set(before["catch"]["site"].unique()) | set(old.index)):
        was, now = (side["share"].get(site, np.nan) for side in (old, new))
        if np.isclose(was, now, equal_nan=True):
            continue
        shares = ["none" if np.isnan(share) else f"{share:.3%}" for share in (was, now)]
        text = f"the lowest trial efficiency at {site} goes from {shares[0]} to {shares[1]}"
        if site in new.index:
            trial = new.loc[site]
            text += f" ({trial.recaptured:.0f} of {trial.released:.0f} in week {trial.week:.0f}"
            text += f" of run year {trial.run_year:.0f})"
        factor = "" if np.isnan(was / now) else f" by a factor of {was / now:.2f}"
        text += f", which moves the site's abundance cap in every year{factor}"
        remedy = "Check the trial, and that all its recaptures are in. The default method has no cap."
        report.add(Problem("warning", "cap_moved", text, remedy, "releases"))
