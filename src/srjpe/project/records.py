"""What each run made, and from what.

A run's record is written last and names one version of every result, so a reader never sees a run that
stopped part-way, nor results of two runs that disagree about their inputs.
"""

from collections.abc import Container, Mapping
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from srjpe.data.files import read_json, write_json
from srjpe.errors import SrjpeError


@dataclass(frozen=True)
class Stored:
    """One version of one catalog dataset."""

    kind: str
    """`raw`, `table`, `fits`, `draws`, `figure` or `text`."""
    path: str
    """Relative to the workspace."""
    version: str
    """The id of the run that made it, or of the import."""
    digest: str
    data_version: str
    simulated: bool
    node: str = ""
    inputs: dict[str, str] = field(default_factory=dict)
    """The digest of each dataset that the node read."""
    parameters: dict[str, Any] = field(default_factory=dict)
    metadata: dict[str, Any] = field(default_factory=dict)
    """The catalog entry's metadata, such as `export`."""
    input_versions: dict[str, str] = field(default_factory=dict)
    """The version of each dataset that the node read."""
    replaces: "Stored | None" = None
    """The newest fits, where these are approved ones that stand in their place."""
    approvals: list[dict[str, Any]] = field(default_factory=list)
    """Where each of those approved fits came from."""

    @classmethod
    def from_json(cls, content: Mapping[str, Any]) -> "Stored":
        """The reverse of `asdict`."""
        replaces = content.get("replaces")
        return cls(**{**content, "replaces": cls.from_json(replaces) if replaces else None})


@dataclass
class Run:
    """One execution, and the results that stood when it ended."""

    id: str
    pipelines: list[str]
    package_version: str
    data_version: str
    simulated: bool
    data_warnings: list[str]
    parameters: dict[str, Any]
    datasets: dict[str, Stored] = field(default_factory=dict)
    outdated: list[str] = field(default_factory=list)
    """Earlier results that were set aside because their inputs changed."""
    seconds: dict[str, float] = field(default_factory=dict)
    """By node, for those that ran and were not reused."""
    tracking: dict[str, Any] = field(default_factory=dict)
    """The run's `experiment` in MLflow, where its name is its id. Empty if tracking was off."""
    fit_status: list[dict[str, Any]] = field(default_factory=list)
    """Whether each fit that the forecast rests on was approved at the time."""
    overrides: dict[str, Any] = field(default_factory=dict)
    """The part of `parameters` that was given with `--params`."""
    steps: list[str] = field(default_factory=list)
    """The nodes that it ran or reused."""

    @classmethod
    def from_json(cls, content: Mapping[str, Any]) -> "Run":
        """The reverse of `asdict`."""
        datasets = {name: Stored.from_json(stored) for name, stored in content["datasets"].items()}
        return cls(**{**content, "datasets": datasets})


def still_valid(
    earlier: Mapping[str, Stored], fresh: Mapping[str, Stored], may_change: Container[str] = ()
) -> dict[str, Stored]:
    """The `fresh` datasets, and the earlier ones whose inputs, but for `may_change`, are all unchanged."""
    kept = dict(earlier) | dict(fresh)
    while outdated := [
        name
        for name, stored in kept.items()
        if name not in fresh
        and any(
            source not in may_change and (source not in kept or kept[source].digest != was)
            for source, was in stored.inputs.items()
        )
    ]:
        for name in outdated:
            del kept[name]
    return kept


class RunLog:
    """The records under a workspace's `data/runs`."""

    def __init__(self, root: Path) -> None:
        self._root = root
        self._folder = root / "data" / "runs"

    def ids(self) -> list[str]:
        """Every finished run, oldest first."""
        return sorted(path.stem for path in self._folder.glob("[0-9]*.json"))

    def current(self) -> Run | None:
        """The last run that finished."""
        pointer = self._folder / "current.json"
        return self.get(read_json(pointer)["run"]) if pointer.is_file() else None

    def get(self, id: str) -> Run:
        """A run by its id, or by a start of its id that no other has."""
        matches = [known for known in self.ids() if known.startswith(id)]
        if len(matches) != 1:
            raise SrjpeError(f"{len(matches)} runs match {id!r}. Their ids are the names in {self._folder}.")
        return Run.from_json(read_json(self._folder / f"{matches[0]}.json"))

    def made(self, name: str, version: str) -> Stored:
        """The record of one version of one result."""
        for id in reversed(self.ids()):
            if stored := self.get(id).datasets.get(name):
                for found in (stored, stored.replaces):
                    if found and found.version == version:
                        return found
        raise SrjpeError(f"No finished run has version {version} of {name}. See `srjpe lineage --runs`.")

    def commit(self, run: Run) -> None:
        """Makes a run the current one."""
        write_json(self._folder / f"{run.id}.json", asdict(run))
        write_json(self._folder / "current.json", {"run": run.id})

    def remember(self, fingerprint: str, outputs: Mapping[str, Stored]) -> None:
        """Notes what a node made, for any later run that asks the same of it."""
        content = {name: asdict(stored) for name, stored in outputs.items()}
        write_json(self._folder / "nodes" / f"{fingerprint}.json", content)

    def recall(self, fingerprint: str) -> dict[str, Stored] | None:
        """What a node made from the same inputs, parameters and code, if its files are still there."""
        try:
            content = read_json(self._folder / "nodes" / f"{fingerprint}.json")
        except (FileNotFoundError, ValueError):
            return None
        outputs = {name: Stored.from_json(stored) for name, stored in content.items()}
        return outputs if all((self._root / stored.path).is_file() for stored in outputs.values()) else None
