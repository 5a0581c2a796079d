"""Follows a result back to the fits, parameters and imported tables that made it."""

from collections.abc import Iterator
from functools import cached_property
from pathlib import Path

from srjpe.errors import SrjpeError
from srjpe.project.run.records import Run, RunLog, Stored


class Lineage:
    """Finds inputs by their content, since a run may rest on versions that an earlier run made."""

    def __init__(self, root: Path, run: Run) -> None:
        self._log, self._run = RunLog(root), run

    @cached_property
    def _others(self) -> list[Run]:
        return [self._log.get(id) for id in reversed(self._log.ids())]

    def _runs(self) -> Iterator[Run]:
        yield self._run
        yield from self._others

    def _input(self, name: str, digest: str) -> Stored:
        for run in self._runs():
            if (stored := run.datasets.get(name)) and stored.digest == digest:
                return stored
        raise SrjpeError(f"No record in data/runs names the {name} that this result was made from.")

    def sources(self, name: str, stored: Stored) -> list[tuple[str, Stored]]:
        """A dataset and all that it was made from, each after its own inputs."""
        found: dict[tuple[str, str], Stored] = {}

        def visit(name: str, stored: Stored) -> None:
            if (name, stored.digest) in found:
                return
            for approval in stored.approvals:
                visit(approval["dataset"], self._log.made(approval["dataset"], approval["version"]))
            for source, digest in () if stored.approvals else stored.inputs.items():
                visit(source, self._input(source, digest))
            found[name, stored.digest] = stored

        visit(name, stored)
        return [(source, item) for (source, _), item in found.items()]
