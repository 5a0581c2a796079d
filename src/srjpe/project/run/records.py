"""What each run made, and from what.

A run's record is written last and names one version of every result, so a reader never sees a run that
stopped part-way, nor results of two runs that disagree about their inputs.
"""

import sys
from collections.abc import Container, Iterator, Mapping
from contextlib import suppress
from dataclasses import asdict, dataclass, field, replace
from datetime import datetime, timedelta
from functools import lru_cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

from srjpe.data.files import file_digest, read_json, write_json
from srjpe.errors import SrjpeError

if TYPE_CHECKING:
    from srjpe.data.calendar import Season

_ID_FORMAT = "%Y-%m-%dT%H.%M.%S.%fZ"


@dataclass(frozen=True)
class Stored:
    """One version of one catalog dataset."""

    kind: str
    """`raw`, `table`, `fits`, `draws`, `figure` or `text`; for a stock dataset also `file` or `external`."""
    path: str
    """Relative to the workspace, if it is inside. Empty if there is no file."""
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
    settings: dict[str, Any] = field(default_factory=dict)
    """The `parameters` as they were written, before any model filled in or converted them."""
    code: dict[str, str] = field(default_factory=dict)
    """The digest of each module that the node ran. Version 0.1.0 noted none."""
    shows: dict[str, str] = field(default_factory=dict)
    """The digest of each result that the node read because it happened to be there."""
    approved: dict[str, str] = field(default_factory=dict)
    """By model, a digest of the approvals that it depends on."""
    entry: str = ""
    """A digest of its entry in the workspace's own catalog, if it has one."""
    outside: dict[str, str] = field(default_factory=dict)
    """The `path` and `digest` of what a stock dataset held."""
    hooks: dict[str, str] = field(default_factory=dict)
    """The digest of each plugin whose Kedro hooks could have altered it."""

    @property
    def _exported_as_csv(self) -> bool:
        return self.kind == "table" and "export" in self.metadata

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
    """Earlier results that were set aside because they were no longer current."""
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
    set_aside: dict[str, list[str]] = field(default_factory=dict)
    """The node of each of the `outdated` results, and the reason."""
    kept: dict[str, str] = field(default_factory=dict)
    """Earlier results that it kept whether current or not, each with its own fault, if any."""
    carried: dict[str, Any] = field(default_factory=dict)
    """The part of `parameters` that earlier runs' `--params` gave, and that no step of this run read."""
    overridden: dict[str, Any] = field(default_factory=dict)
    """What conf said of the settings in `overrides` and `carried`."""
    env: str | None = None
    conf_source: str = "conf"

    @property
    def season(self) -> "Season":
        """The weeks that it modelled, which decide where its run years begin."""
        from srjpe.data.calendar import Season  # pandas is slow to import

        return Season.model_validate(self.parameters.get("season") or {})

    @classmethod
    def from_json(cls, content: Mapping[str, Any]) -> "Run":
        """The reverse of `asdict`."""
        datasets = {name: Stored.from_json(stored) for name, stored in content["datasets"].items()}
        return cls(**{**content, "datasets": datasets})


def relative(root: Path, path: Path) -> str:
    """A path as a record gives it."""
    return (path.relative_to(root) if path.is_relative_to(root) else path).as_posix()


@lru_cache(maxsize=1024)
def _digest(path: Path, *changed: int) -> str:
    return file_digest(path)


def is_whole(path: Path, digest: str) -> bool:
    """Whether a file is there, and as it was written."""
    return path.is_file() and _digest(path, (stat := path.stat()).st_mtime_ns, stat.st_size) == digest


def damage(root: Path, stored: Stored) -> str:
    """What is wrong with a result's file, if anything. Imported tables are checked by their store."""
    if stored.kind == "raw" or not stored.path or is_whole(root / stored.path, stored.digest):
        return damage(root, stored.replaces) if stored.replaces else ""
    return f"{stored.path} is {'damaged' if (root / stored.path).exists() else 'missing'}"


def still_valid(
    earlier: Mapping[str, Stored], fresh: Mapping[str, Stored], may_change: Container[str] = ()
) -> dict[str, Stored]:
    """The `fresh` datasets, and the earlier ones whose inputs, but for `may_change`, are all unchanged.

    This is the part of `currency.InForce.not_current` that needs no workspace.
    """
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


@lru_cache
def _warn_once(message: str) -> None:
    print(f"Warning: {message}", file=sys.stderr)


@lru_cache(maxsize=256)
def _record(path: Path, *changed: int) -> Run:
    return Run.from_json(read_json(path))


class RunLog:
    """The records under a workspace's `data/runs`."""

    def __init__(self, root: Path) -> None:
        self._root = root
        self._folder = root / "data" / "runs"

    def ids(self) -> list[str]:
        """Every finished run, oldest first."""
        return sorted(path.stem for path in self._folder.glob("[0-9]*.json"))

    def _claim(self, time: str) -> str:
        """The id of a run that starts now: `time`, or later if the clock is behind any run that has started.

        So ids are in the order of the runs, and none is used twice. The caller holds the workspace's lock.
        """
        note, taken = self._folder / "started.json", self.ids()
        with suppress(OSError, ValueError, KeyError, TypeError):
            taken.append(read_json(note)["run"])
        start = datetime.strptime(time, _ID_FORMAT)
        for id in taken:
            with suppress(ValueError, TypeError):
                start = max(start, datetime.strptime(id, _ID_FORMAT) + timedelta(milliseconds=1))
        id = f"{start.strftime(_ID_FORMAT)[:-4]}Z"
        write_json(note, {"run": id})
        return id

    def _before(self, last: str | None = None) -> Iterator[Run]:
        """The finished runs, or those before one, newest first. A damaged record stops no later run."""
        for id in reversed(self.ids()):
            if last is None or id < last:
                with suppress(SrjpeError):
                    yield self._read(id)

    def current(self) -> Run | None:
        """The last run that finished."""
        pointer = self._folder / "current.json"
        if not pointer.is_file():
            return None
        ids = self.ids()
        try:
            id = ids[ids.index(read_json(pointer)["run"])]
        except (ValueError, KeyError, TypeError):
            if not ids:
                return None
            _warn_once(f"{pointer} is damaged. The newest run, {ids[-1]}, is used; the next run repairs it.")
            id = ids[-1]
        return self.get(id)

    def get(self, id: str) -> Run:
        """A run by its id, or by a start of its id that no other has."""
        matches = [known for known in self.ids() if known.startswith(id)]
        if len(matches) != 1:
            raise SrjpeError(f"{len(matches)} runs match {id!r}. Their ids are the names in {self._folder}.")
        return self._read(matches[0])

    def _read(self, id: str) -> Run:
        path = self._folder / f"{id}.json"
        try:
            run = _record(path, (stat := path.stat()).st_mtime_ns, stat.st_size, stat.st_ino)
        except (ValueError, KeyError, TypeError, AttributeError) as error:
            raise SrjpeError(
                f"{path}, the record of a run, is damaged. Restore it, or delete it and use `srjpe run`."
            ) from error
        return replace(run, datasets=dict(run.datasets))

    def made(self, name: str, version: str) -> Stored:
        """The record of one version of one result."""
        for run in self._before():
            if stored := run.datasets.get(name):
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
        """What a node made from the same inputs, parameters and code, if its files are still whole."""
        try:
            content = read_json(self._folder / "nodes" / f"{fingerprint}.json")
            outputs = {name: Stored.from_json(stored) for name, stored in content.items()}
        except (FileNotFoundError, ValueError, TypeError, AttributeError):
            return None
        return None if any(damage(self._root, stored) for stored in outputs.values()) else outputs
