"""Where a workspace stands: how far its data reach, which results are current, and what to run next."""

from collections import defaultdict
from dataclasses import replace

import pandas as pd

from srjpe.data._timeliness import TRAP_TABLES, InspectSettings, last_days, timeliness
from srjpe.data.calendar import Season
from srjpe.data.problems import plural, printable
from srjpe.data.store import RawStore
from srjpe.models.abundance._coverage_notes import coverage_notes
from srjpe.models.forecast.cautions import REFIT_DUE
from srjpe.models.forecast.production import at_last_date
from srjpe.project._settings import settings_under
from srjpe.project._sites import dated_tables, describe_sites, judged_on
from srjpe.project.results import Results
from srjpe.project.run._mending import Mending, in_order
from srjpe.project.run._withdrawn import rests_on_withdrawn
from srjpe.project.run.currency import (
    CURRENT,
    DAMAGED,
    KEPT,
    OUT_OF_DATE,
    Standing,
    in_force_after,
    next_command,
    standings,
)
from srjpe.project.run.records import RunLog
from srjpe.project.workspace import Workspace

_LABELS = {CURRENT: "Current", KEPT: "Kept by the update from the last full run"}


def reach(store: RawStore) -> pd.DataFrame:
    """The last day of each site's `catch`, `visits`, `trials` and `flow`, latest catch first."""
    return last_days(dated_tables(store))


def status(workspace: Workspace) -> list[str]:
    """The text of `srjpe status`. It changes nothing."""
    store, lines = workspace.store_in_use(), []
    imported = workspace.raw_store().latest()
    if imported:
        lines.append(printable(f"Data version {imported.id}: {imported.note}"))
    else:
        lines.append("Nothing is imported, so `srjpe run` uses the SIMULATED EXAMPLE.")
    tables = dated_tables(store)
    if any(len(tables[name]) for name in TRAP_TABLES):
        lines += ["", *_sites(workspace, tables)]
    run = RunLog(workspace.root).current()
    if imported and tables["catch"].empty:
        return [*lines, "", "There is no catch.", "Next: srjpe download, or srjpe import PATH"]
    mending = Mending(workspace)
    if steps := mending.steps():
        withdrawn = [*mending.about_versions(), *mending.about_approvals(), f"Next: {in_order(steps)}"]
    else:
        withdrawn = mending.lines()
    if run is None and steps:
        return [*lines, "", "There are no results yet.", *withdrawn]
    if run is None:
        following = (
            "srjpe run" if imported else "srjpe download for the public data, or srjpe run for the example"
        )
        return [*lines, "", "There are no results yet.", f"Next: {following}"]
    results = Results(workspace.root, run)
    found = standings(results)
    lines += ["", *_results(results, found), *_not_covered(results, found)]
    return [*lines, "", *withdrawn, *([] if steps else _next(results, found))]


def _sites(workspace: Workspace, tables: dict[str, pd.DataFrame]) -> list[str]:
    parameters, today = workspace.parameters(), judged_on(workspace, tables["catch"])
    settings = settings_under("inspect", InspectSettings, parameters)
    sites = timeliness(tables, today, settings_under("season", Season, parameters), settings)
    return describe_sites(sites, today, settings)


def _results(results: Results, found: list[Standing]) -> list[str]:
    heading = f"Results of run {results.run.id}, on data version {results.run.data_version}"
    if any(one.name == "jpe" and one.state in (CURRENT, KEPT, OUT_OF_DATE) for one in found):
        heading += f"; the forecast is as of {at_last_date(results.load('jpe'))['as_of'].iloc[0]}"
    groups = defaultdict(list)
    for one in sorted(found, key=lambda one: (one.state != CURRENT, one.state)):
        label = _LABELS.get(one.state) or f"{one.state.capitalize()}, because {one.reason}"
        groups[label].append(one)
    lines = [heading]
    for label, group in groups.items():
        pipelines = ", ".join(dict.fromkeys(one.pipeline or one.name for one in group))
        names = ", ".join(one.name for one in group)
        lines.append(
            f"- {label}: " + (names if len(group) <= 3 else f"{plural(len(group), 'result')} of {pipelines}")
        )
    return lines


def _not_covered(results: Results, found: list[Standing]) -> list[str]:
    """The catch and the weeks that the estimates of abundance leave out."""
    names = ("site_years", "annual_abundance")
    readable = {one.name for one in found if one.state != DAMAGED and one.name in results}
    notes = coverage_notes(*map(results.load, names)) if readable >= set(names) else []
    return ["", "What the estimates do not cover"] * bool(notes) + [printable(f"- {note}") for note in notes]


def _next(results: Results, found: list[Standing]) -> list[str]:
    run, command = results.run, next_command(found)
    damaged = any(one.state == DAMAGED for one in found)
    if "cautions" in results and not damaged:
        cautions = results.load("cautions")
        if due := cautions.loc[cautions["topic"] == REFIT_DUE, "message"].tolist():
            return [*due, "Next: srjpe run"]
    stale = [one for one in found if one.state == OUT_OF_DATE]
    if stale and not damaged:
        but_for_data = replace(in_force_after(results), imported=None).not_current(run.datasets, run.kept)
        withdrawn = rests_on_withdrawn(results)  # an update mends only what an update made
        needs_refit = withdrawn and (run.pipelines != ["update"] or withdrawn.keys() & run.kept.keys())
        if not but_for_data and not needs_refit and any(one.name == "jpe" for one in stale):
            return [
                "Only the data have changed. An update says whether they call for a full refit.",
                "Next: srjpe update",
            ]
    if "jpe" not in results:
        return ["There is no current forecast.", "Next: srjpe run"]
    if command and (stale or damaged):
        return [f"Next: {command}"]
    again = [f"To make again what was set aside: {command}"] if command else []
    return [
        *again,
        "Next: srjpe export DIR to hand the results over, srjpe issue NAME to keep them for good, or "
        "srjpe import PATH when more data come",
    ]
