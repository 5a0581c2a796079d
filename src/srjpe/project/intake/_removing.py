"""Removing stored records, as a new data version."""

import difflib
from collections.abc import Mapping, Sequence
from contextlib import nullcontext
from dataclasses import dataclass, replace
from datetime import date

import numpy as np
import pandas as pd

from srjpe.data.intake._removal import NO_TRAP, REMOVABLE, Selection, to_remove, trap_key, typed
from srjpe.data.intake.checks import check_tables
from srjpe.data.intake.places import Places, name_key
from srjpe.data.intake.records import trap_keys
from srjpe.data.problems import STORED, Report
from srjpe.data.store import DataVersion
from srjpe.data.tables import TABLES
from srjpe.errors import SrjpeError
from srjpe.project.intake.changes import Changes, compare
from srjpe.project.intake.checks import _check_caps, _check_effort
from srjpe.project.intake.importing import _season, read_settings
from srjpe.project.workspace import Workspace

Tables = Mapping[str, pd.DataFrame]

_FISH = {"catch": "count", "releases": "number_released", "recaptures": "count"}
_WITH_TRAPS = ("catch", "trap_visits", "recaptures")


@dataclass(frozen=True)
class Removal:
    """What a removal takes out, and what follows from it."""

    removed: pd.DataFrame
    """For each `table`, its `rows` and `fish`: caught, released or recaptured."""
    report: Report
    changes: Changes
    version: DataVersion | None = None
    """The version that was stored, unless it was a dry run."""


def remove_records(
    workspace: Workspace,
    site: str,
    first: date | str,
    last: date | str,
    *,
    tables: Sequence[str] = (),
    trap: str | None = None,
    trial: str | None = None,
    note: str = "",
    dry_run: bool = False,
) -> Removal:
    """Removes a site's records from the `first` day to the `last`, as a version that `undo_import` withdraws.

    Without `tables` it takes catch, visits, and the trials released on those days with all their recaptures.
    `trap` narrows it to one trap's catch, visits and recaptures, and `trial` to one release id.
    """
    names = (tables,) if isinstance(tables, str) else tuple(dict.fromkeys(tables))
    asked = _checked(Selection(site, _day(first), _day(last), names, trap, trial))
    settings, weekly = read_settings(workspace, {})
    season = _season(workspace)
    with nullcontext() if dry_run else workspace.lock():
        store, report = workspace.raw_store(), Report()
        if (latest := store.latest()) is None:
            raise SrjpeError("Nothing is imported yet, so there is nothing to remove.")
        loaded = {name: store.load(name, latest) for name in TABLES}
        before = {name: rows.set_axis(pd.Index(np.full(len(rows), STORED))) for name, rows in loaded.items()}
        selection = _as_stored(asked, before, Places(before["sites"], before["site_lookup"], settings))
        gone = {name: rows for name, rows in to_remove(before, selection, report).items() if rows.any()}
        if not gone:
            raise SrjpeError(_nothing_matched(selection, before, report))
        after = before | {name: before[name][~rows] for name, rows in gone.items()}
        if {"releases", "recaptures"} & set(gone):
            _check_caps(before, after, report, weekly, season)
        counts = [
            (name, rows.sum(), before[name][_FISH[name]][rows].sum() if name in _FISH else np.nan)
            for name, rows in gone.items()
        ]
        removed = pd.DataFrame(counts, columns=["table", "rows", "fish"])
        removal = Removal(removed, report, compare(before, after, gone, weekly, season))
        if dry_run:
            return removal
        standing = Report(problems=[problem for problem in report.problems if problem.check != "trial_kept"])
        check_tables(after, standing)
        _check_effort(after, standing, weekly)
        changed = {name: after[name] for name in gone}
        version = store.commit(changed, note or f"remove {selection.options()}", standing.standing_warnings())
    return replace(removal, version=version)


def _day(day: date | str) -> pd.Timestamp:
    try:
        return pd.Timestamp(date.fromisoformat(day) if isinstance(day, str) else day).normalize()
    except ValueError:
        raise SrjpeError(f"{day!r} is not a date. Write it as year, month and day: 2024-01-31.") from None


def _checked(asked: Selection) -> Selection:
    if asked.first > asked.last:
        raise SrjpeError(f"--from {asked.first:%Y-%m-%d} is after --to {asked.last:%Y-%m-%d}. Swap them.")
    for name in asked.tables:
        if name not in REMOVABLE:
            raise SrjpeError(f"Records cannot be removed from {name!r}. Give one of {', '.join(REMOVABLE)}.")
        if lacking := asked.lacks(name):
            raise SrjpeError(
                f"The rows of {name} belong to no {lacking}. Leave out --{lacking} or that table."
            )
    return asked


def _as_stored(asked: Selection, tables: Tables, places: Places) -> Selection:
    """The selection with its site, trap and trial spelt as they are stored."""
    stored = {name_key(site): site for name in REMOVABLE for site in tables[name]["site"].unique()}
    given = asked.site.strip().lower()
    site = given if given in stored.values() else places.site(given) or stored.get(name_key(given))
    if not site:
        raise SrjpeError(
            f"There is no site {asked.site!r}. The nearest is {places.nearest(asked.site)!r}; "
            f"the sites with records are {', '.join(sorted(stored.values()))}."
        )

    def at_site(names: Sequence[str], column: str) -> pd.Series:
        return pd.concat(
            tables[name][column][tables[name]["site"] == site].drop_duplicates() for name in names
        )

    trap, trial = asked.trap, asked.trial
    if trap is not None:
        traps = at_site(_WITH_TRAPS, "subsite")
        names, known = (trap, places.trap(site, trap.lower())), set(trap_keys(traps))
        if (trap := next((name for name in names if trap_key(name) in known), None)) is None:
            listed = ", ".join(map(typed, sorted(set(traps.fillna(NO_TRAP))))) or "none"
            raise SrjpeError(f"{site} has no trap {asked.trap!r}. Its traps are: {listed}.")
    if trial is not None and trial not in (ids := set(at_site(("releases", "recaptures"), "release_id"))):
        alike = [id for id in ids if typed(id).strip('"').lower() == trial.lower()]
        if len(alike) != 1:
            nearest = ", ".join(map(typed, difflib.get_close_matches(trial, sorted(ids), 5, 0)))
            advice = f"The nearest ids are {nearest}." if ids else "It has no trials: check the site."
            raise SrjpeError(f"{site} has no trial {trial!r}. {advice}")
        trial = alike[0]
    return replace(asked, site=site, trap=trap, trial=trial)


def _nothing_matched(selection: Selection, tables: Tables, report: Report) -> str:
    ever = replace(selection, first=pd.Timestamp.min, last=pd.Timestamp.max)
    rows = {name: tables[name][ever.among(name, tables[name])] for name in selection.chosen_tables()}
    days = pd.concat(
        TABLES[name].dates(some) if TABLES[name].dated_by else some["date"] for name, some in rows.items()
    )
    advice = "It has none on any date: check the site and the table."
    if report.problems:
        advice = f"There are only recaptures: {report.problems[0].text}. {report.problems[0].remedy}"
    elif days.count():
        nearest = days.iloc[(days - selection.first).abs().argmin()]
        advice = f"The nearest is on {nearest:%Y-%m-%d}: check the dates."
    return f"Nothing was removed, as no stored record matches {selection.options()}. {advice}"
