"""Checking files, importing them into a workspace, and comparing its data versions."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import yaml

from srjpe.data.calendar import Season
from srjpe.data.intake.proposal import Proposal, propose
from srjpe.data.intake.settings import IntakeSettings
from srjpe.data.problems import Report
from srjpe.data.store import DataVersion
from srjpe.data.tables import TABLES
from srjpe.errors import SrjpeError
from srjpe.models.weekly import WeeklySettings
from srjpe.project._settings import settings_under
from srjpe.project.config import DEFAULTS
from srjpe.project.intake.catalog import load_datasets
from srjpe.project.intake.changes import Changes, compare
from srjpe.project.intake.checks import check_weeks
from srjpe.project.workspace import Workspace


@dataclass(frozen=True)
class Intake:
    """What some files hold, what is wrong with them and what they change."""

    sheets: list[tuple[str, str, str, int]]
    """Each sheet read: its label, table, layout and the number of rows taken."""
    report: Report
    changes: Changes
    version: DataVersion | None = None
    """The version that was stored, if one was."""


def check_files(
    workspace: Workspace | None,
    paths: Sequence[Path | str],
    *,
    replace: bool = False,
    prune: bool = False,
    datasets: Sequence[str] = (),
    **options: Any,
) -> Intake:
    """Checks files against the stored data, and stores nothing. `options` override `intake` in conf."""
    return _examine(workspace, paths, datasets, replace, prune, options)[0]


def import_files(
    workspace: Workspace,
    paths: Sequence[Path | str],
    *,
    note: str = "",
    replace: bool = False,
    prune: bool = False,
    datasets: Sequence[str] = (),
    **options: Any,
) -> Intake:
    """Stores a new data version, unless the report has an error or the files change nothing.

    `datasets` names entries of the workspace's catalog to read besides the files. With `prune`, stored trap
    rows that the files span and do not list are removed; with `replace`, all other rows of their tables.
    """
    with workspace.lock():
        intake, proposal = _examine(workspace, paths, datasets, replace, prune, options)
        if intake.report.of("error") or not proposal.changed:
            return intake
        version = workspace.raw_store().commit(
            {name: proposal.after[name] for name in proposal.changed},
            note or ", ".join([*(Path(path).resolve().name for path in paths), *datasets]),
            intake.report.standing_warnings(),
        )
    return Intake(intake.sheets, intake.report, intake.changes, version)


def undo_import(workspace: Workspace) -> DataVersion:
    """Withdraws the latest import that still stands, as a new version. Nothing is deleted."""
    with workspace.lock():
        return workspace.raw_store().withdraw()


def compare_versions(workspace: Workspace, old: DataVersion | None, new: DataVersion) -> Changes:
    """What changed from one data version, or from nothing, to another."""
    store = workspace.raw_store()
    names = [name for name in TABLES if new.tables.get(name) != (old.tables.get(name) if old else None)]
    before, after = ({name: store.load(name, version) for name in names} for version in (old, new))
    return compare(before, after, names, read_settings(workspace, {})[1], _season(workspace))


def read_settings(
    workspace: Workspace | None, options: dict[str, Any]
) -> tuple[IntakeSettings, WeeklySettings]:
    """The settings in force. Outside a workspace they are the package's defaults."""
    if workspace:
        parameters = workspace.parameters()
    else:
        parameters = yaml.safe_load((DEFAULTS / "base" / "parameters_intake.yml").read_text(encoding="utf-8"))
    given = {name: value for name, value in options.items() if value not in (None, ())}
    intake = IntakeSettings.read({**(parameters.get("intake") or {}), **given})
    try:
        return intake, WeeklySettings.model_validate(parameters.get("weekly") or {})
    except ValueError as error:
        raise SrjpeError(f"Correct the settings under weekly in conf: {error}") from None


def _season(workspace: Workspace | None) -> Season:
    """The season in force, which names the run years of the weeks that an import changes."""
    return settings_under("season", Season, workspace.parameters() if workspace else {})


def _examine(
    workspace: Workspace | None,
    given: Sequence[Path | str],
    datasets: Sequence[str],
    whole: bool,
    prune: bool,
    options: dict[str, Any],
) -> tuple[Intake, Proposal]:
    from srjpe.project.intake._own_checks import schemas_in_force  # pandera is slow to import

    paths = [Path(path) for path in given]
    settings, weekly = read_settings(workspace, options)
    store, avoid = None, []
    if workspace:
        store, example = workspace.raw_store(), workspace.example_store().root.resolve()
        avoid = [store.root.resolve(), example]
        if simulated := [path for path in paths if path.resolve().is_relative_to(example)]:
            raise SrjpeError(f"{simulated[0]} is the simulated example, which is never mixed with real data.")
    if datasets and workspace is None:
        raise SrjpeError("--dataset names an entry of a workspace's catalog. Go to the workspace first.")
    schemas = schemas_in_force(workspace)
    frames = load_datasets(workspace, datasets) if workspace and datasets else {}
    proposal = propose(
        paths, store, settings, replace=whole, avoid=avoid, prune=prune, frames=frames, schemas=schemas
    )
    season = _season(workspace)
    changes = compare(proposal.before, proposal.after, proposal.changed, weekly, season)
    check_weeks(proposal, changes, weekly, season)
    report = proposal.report
    report.problems = [
        replace(problem, severity="warning")
        if problem.severity == "error" and problem.check in settings.accept
        else problem
        for problem in report.problems
    ]
    return Intake(proposal.sheets, report, changes), proposal
