"""Follows a result back to the fits, parameters and imported tables that made it."""

from collections.abc import Iterator, Mapping
from itertools import chain
from pathlib import Path

from srjpe.errors import SrjpeError
from srjpe.project.run.records import Run, RunLog, Stored, damage


class Lineage:
    """Finds inputs by their content, since a run may rest on versions that an earlier run made."""

    def __init__(self, root: Path, run: Run) -> None:
        self._root, self._log, self._run = root, RunLog(root), run

    def _versions(self, name: str, digest: str) -> Iterator[Stored]:
        for run in chain([self._run], self._log._before()):
            if (stored := run.datasets.get(name)) and stored.digest == digest:
                yield stored

    def _input(self, name: str, digest: str) -> Stored:
        for stored in self._versions(name, digest):
            return stored
        raise SrjpeError(f"No record in data/runs names the {name} that this result was made from.")

    def _readable(self, name: str, digest: str) -> Stored:
        """A version with this content, and one whose file is whole if there is any."""
        whole = (stored for stored in self._versions(name, digest) if not damage(self._root, stored))
        return next(whole, None) or self._input(name, digest)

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

    def _behind(self, results: Mapping[str, Stored]) -> list[tuple[str, Stored]]:
        """The results, then what a full run would make them from again, as far back as records remain.

        Unlike `sources`, it follows the newest fits where approved ones stood in for them.
        """
        found = list(results.items())
        seen = {(name, stored.digest) for name, stored in found}
        for _, stored in found:
            for source in stored.inputs.items():
                if source not in seen and (made := next(self._versions(*source), None)):
                    found.append((source[0], made.replaces or made))
                seen.add(source)
        return found
