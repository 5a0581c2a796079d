"""Freeing the space of old results.

Only files that a run's record names as a node's output, or as a table exported to MLflow, are ever deleted.
Which of them to keep is settled before the first goes. So a clean that is killed has only done less.
"""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path, PurePosixPath

from srjpe.data.files import read_json
from srjpe.errors import SrjpeError
from srjpe.project.approval.approvals import Approvals
from srjpe.project.export import PROVENANCE
from srjpe.project.results import Results, before_updates
from srjpe.project.run.lineage import Lineage
from srjpe.project.run.records import Run, RunLog, Stored
from srjpe.project.run.refit import _history, last_full_run
from srjpe.project.tracking.journal import Journal
from srjpe.project.workspace import Workspace

_FORECAST_RECORD = ("jpe", "evidence", "season_to_date", "cautions")
"""Small tables that are kept for every run, so that earlier forecasts can still be shown."""
_LARGE_BYTES = 1_000_000


@dataclass(frozen=True)
class Cleaned:
    """The files that were deleted, their size, and those that could not be."""

    files: list[Path]
    bytes: int
    in_use: list[Path]


def clean(workspace: Workspace, *, dry_run: bool = False) -> Cleaned:
    """Deletes the results that nothing rests on. Imported data, issued forecasts and all records stay."""
    root = workspace.root
    with workspace.lock():
        log = RunLog(root)
        if (current := log.current()) is None:
            return Cleaned([], 0, [])
        runs = [log.get(id) for id in log.ids()]
        noted = list(_noted(root))
        unfinished = [stored for stored in noted if stored.version > current.id]  # the next run resumes these
        whole, needed = _needed(root, current, runs)
        kept = {(root / stored.path).resolve() for stored in _both([*needed, *unfinished])}
        made = _both([*noted, *(stored for run in runs for stored in run.datasets.values())])
        old = sorted({root / stored.path for stored in made if _is_a_result(workspace, stored)})
        old += _logged_tables(root, {run.id for run in runs} - {run.id for run in whole})
        files, size, in_use = [], 0, []
        for path in (path for path in old if path.is_file() and path.resolve() not in kept):
            length = path.stat().st_size
            try:
                if not dry_run:
                    path.unlink()
                    with suppress(OSError):
                        path.parent.rmdir()
            except PermissionError:  # Windows will not delete a file that a program has open
                in_use.append(path)
            else:
                files.append(path)
                size += length
    return Cleaned(files, size, in_use)


def _both(results: Iterable[Stored]) -> list[Stored]:
    """The results, and the newest fits behind any that approved ones stand in for."""
    return [one for stored in results for one in (stored, stored.replaces) if one and one.path]


def _noted(root: Path) -> Iterator[Stored]:
    """What finished steps made, whether or not their run finished."""
    for note in (root / "data" / "runs" / "nodes").glob("*.json"):
        with suppress(ValueError, TypeError, AttributeError):
            yield from map(Stored.from_json, read_json(note).values())


def _is_a_result(workspace: Workspace, stored: Stored) -> bool:
    """Whether a node wrote it, in a folder of its own version under `data`, and not among the inputs."""
    path, data = PurePosixPath(stored.path), workspace.root / "data"
    closed = workspace.raw_store().root, workspace.example_store().root, data / "approved"
    return (
        bool(stored.node)
        and path.parts[:1] == ("data",)
        and ".." not in path.parts
        and path.parent.name == stored.version
        and not any((workspace.root / path).resolve().is_relative_to(folder.resolve()) for folder in closed)
    )


def _logged_tables(root: Path, runs: set[str]) -> list[Path]:
    """MLflow's copies of these runs' large tables. Their reports, figures and fits are left."""
    tables = []
    for record in sorted(root.glob(f"mlartifacts/*/artifacts/{PROVENANCE}")):
        with suppress(ValueError, TypeError, KeyError):
            if (provenance := read_json(record))["id"] in runs and "issued" not in provenance:
                tables += [path for path in record.parent.glob("*.csv") if path.name in provenance["files"]]
    return [path for path in tables if path.stat().st_size > _LARGE_BYTES]


def _needed(root: Path, current: Run, runs: list[Run]) -> tuple[list[Run], list[Stored]]:
    """The runs that are kept whole, and all the results that are kept."""
    latest, needed = Results(root, current), []
    whole = [current, runs[-1], before_updates(latest).run, last_full_run(latest).run]
    lineage = Lineage(root, current)
    for source in {source for stored in _history(latest)[0].values() for source in stored.inputs.items()}:
        with suppress(SrjpeError):  # an update compares its tables with those that the kept fits read
            needed.append(lineage._readable(*source))
    for approval in {(one.dataset, one.version) for one in Approvals(root).history()}:
        for run in runs:
            held = _both(filter(None, [run.datasets.get(approval[0])]))
            if stored := next((one for one in held if one.version == approval[1]), None):
                whole.append(run)
                needed += [source for _, source in Lineage(root, run).sources(approval[0], stored)]
                break
    for notes in filter(None, (journal.read() for journal in Journal.waiting(root))):  # not yet in MLflow
        whole.append(notes.run)
        needed += notes.fits.values()
    needed += [stored for run in whole for stored in run.datasets.values()]
    needed += [run.datasets[name] for run in runs for name in _FORECAST_RECORD if name in run.datasets]
    return whole, needed
