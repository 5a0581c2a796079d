"""A run's side of tracking: it keeps the journal, and starts and awaits the process that logs it."""

import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from kedro.pipeline import Node
from pydantic import BaseModel, ConfigDict, Field

from srjpe.project.run.records import Run, Stored
from srjpe.project.run.runner import Observer
from srjpe.project.tracking.journal import Journal


class TrackingSettings(BaseModel):
    """Whether and where runs are logged."""

    model_config = ConfigDict(frozen=True, extra="forbid", title="tracking")

    enabled: bool = True
    experiment: str = Field("srjpe", min_length=1)


@contextmanager
def track(root: Path, run: Run) -> Iterator[list[Observer]]:
    """Logs the run that the block makes. Trouble with MLflow is a warning: it never costs a result."""
    settings = TrackingSettings.model_validate(run.parameters["tracking"])
    if not settings.enabled:
        yield []
        return
    run.tracking = {"experiment": settings.experiment}
    Journal.folder(root).mkdir(parents=True, exist_ok=True)
    journal, details = Journal(root, run.id), Journal.folder(root) / "last.log"
    started = False

    def observe(node: Node, outputs: dict[str, Stored] | None) -> None:
        nonlocal started
        if not started:
            journal.note(run=run)
            started = True
        if fits := {name: stored for name, stored in (outputs or {}).items() if stored.kind == "fits"}:
            journal.note(fits={name: stored.replaces or stored for name, stored in fits.items()})
        if tables := {one.path: one.digest for one in (outputs or {}).values() if one._exported_as_csv}:
            journal.note(tables=tables)

    with details.open("wb") as log:
        journal.alive.acquire()
        worker = subprocess.Popen(
            [sys.executable, "-P", "-m", f"{__package__}.worker", str(root), run.id],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=log,
            encoding="utf-8",
            env=os.environ | {"OPENBLAS_NUM_THREADS": "1", "PYTHONIOENCODING": "utf-8"},
        )
    try:
        yield [observe]
    except Exception as error:
        if started:
            with suppress(OSError):
                journal.note(status="FAILED", error=f"{type(error).__name__}: {error}")
        raise
    finally:
        if not started:  # a mistyped setting or pipeline is not a run
            worker.kill()
        journal.alive.release()
        try:
            trouble = worker.communicate(timeout=5)[0].strip()
        except subprocess.TimeoutExpired:
            print("Logging the rest to MLflow.", file=sys.stderr)
            trouble = worker.communicate()[0].strip()
        if not started:
            journal.discard()
        elif worker.returncode:
            print(
                f"Warning: MLflow is not up to date. {trouble}\nNo result is affected, and the next run will "
                f"try again. Details are in {details}.",
                file=sys.stderr,
            )
