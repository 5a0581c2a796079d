"""Notes of what a run has for MLflow. They stay until it is all logged, so a later run can finish the job."""

import json
from contextlib import suppress
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from srjpe.project.run.records import Run, RunLog, Stored


@dataclass
class Notes:
    """What a journal says so far."""

    run: Run
    fits: dict[str, Stored] = field(default_factory=dict)
    status: str = "KILLED"
    """MLflow's word for how the run ended, once it has. A run that is killed cannot say so."""
    error: str = ""
    _tables: dict[str, str] = field(default_factory=dict)
    """By path, the digest of each table so far that an export will hold."""


class Journal:
    """One run's notes: a file that only grows, and a lock that the run holds while it lives."""

    def __init__(self, root: Path, run_id: str) -> None:
        self._root, self.run_id = root, run_id
        self._path = self.folder(root) / f"{run_id}.jsonl"
        self.alive = FileLock(self._path.with_suffix(".lock"))

    @staticmethod
    def folder(root: Path) -> Path:
        """Where a workspace keeps them."""
        return root / "data" / "runs" / "tracking"

    @classmethod
    def waiting(cls, root: Path) -> list["Journal"]:
        """Those with something left to log, oldest first."""
        return [cls(root, path.stem) for path in sorted(cls.folder(root).glob("*.jsonl"))]

    def note(self, **facts: Any) -> None:
        """Adds the `run`, a dataset's `fits`, exported `tables`, or how the run ended (`status`, `error`)."""
        with self._path.open("a", encoding="utf-8") as file:
            file.write(json.dumps(facts, default=_plain) + "\n")

    def read(self) -> Notes | None:
        """The notes so far, with the run's own record if it finished."""
        facts: dict[str, Any] = {}
        fits: dict[str, Stored] = {}
        tables: dict[str, str] = {}
        with suppress(FileNotFoundError, ValueError):  # the last line may be half written
            for line in self._path.read_text(encoding="utf-8").splitlines():
                facts |= json.loads(line)
                fits |= {name: Stored.from_json(stored) for name, stored in facts.pop("fits", {}).items()}
                tables |= facts.pop("tables", {})
        if "run" not in facts:
            return None
        log = RunLog(self._root)
        if self.run_id in log.ids():
            return Notes(log.get(self.run_id), fits, "FINISHED")
        return Notes(Run.from_json(facts.pop("run")), fits, _tables=tables, **facts)

    def running(self) -> bool:
        """Whether the run is still going. The system frees its lock if it is killed."""
        try:
            with FileLock(self.alive.lock_file, timeout=0):
                return False
        except Timeout:
            return True

    def discard(self) -> None:
        """Removes the notes of a run that is over."""
        self._path.unlink(missing_ok=True)
        with suppress(OSError):
            Path(self.alive.lock_file).unlink()


def _plain(value: Any) -> Any:
    return asdict(value) if isinstance(value, Run | Stored) else str(value)
