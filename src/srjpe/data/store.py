"""The raw tables of a workspace, in every version that was ever imported.

Tables lie in Kedro's versioned layout. A data version is a small manifest that names one file per table.
It is written last, so an import that stops part-way leaves nothing that a reader can see.
"""

import shutil
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import asdict, dataclass
from datetime import UTC, datetime, timedelta
from pathlib import Path

import pandas as pd
import pyarrow.parquet as pq

from srjpe.data.conforming import default_table
from srjpe.data.files import atomic_path, file_digest, read_json, write_json
from srjpe.data.tables import TABLES
from srjpe.data.values import blank_column
from srjpe.errors import SrjpeError

_ID_FORMAT = "%Y-%m-%dT%H.%M.%S.%fZ"


@dataclass(frozen=True)
class TableVersion:
    """One stored file of one table."""

    version: str
    sha256: str
    rows: int


@dataclass(frozen=True)
class DataVersion:
    """All the raw tables as they stood after one import."""

    id: str
    note: str
    warnings: list[str]
    tables: dict[str, TableVersion]
    withdraws: str | None = None
    """The id of the import that this version takes back, if `srjpe undo` made it."""


class RawStore:
    """Reads and adds data versions under one folder. Writers must hold the workspace's lock."""

    def __init__(self, root: Path) -> None:
        self.root = Path(root)
        self._manifests = self.root / "versions"

    def versions(self) -> list[DataVersion]:
        """Every version, oldest first."""
        return [self._read(version) for version in self._ids()]

    def latest(self) -> DataVersion | None:
        """The newest version, if anything was imported."""
        ids = self._ids()
        return self._read(ids[-1]) if ids else None

    def get(self, id: str) -> DataVersion:
        """The version with this id, or the only one whose id starts so."""
        ids = self._ids()
        matches = [version for version in ids if version.startswith(str(id))]
        if len(matches) == 1:
            return self._read(matches[0])
        found = f"{len(matches)} data versions start with" if matches else "There is no data version"
        remedy = (
            f"The latest is {ids[-1]}; `srjpe versions` lists all." if ids else "Nothing is imported yet."
        )
        raise SrjpeError(f"{found} '{id}'. {remedy}")

    def standing(self) -> list[DataVersion]:
        """The imports that have not been withdrawn, oldest first."""
        withdrawn = self.withdrawn()
        return [v for v in self.versions() if not v.withdraws and v.id not in withdrawn]

    def withdrawn(self) -> set[str]:
        """The ids of the versions that hold a withdrawn import: its own, and any made while it stood."""
        versions = self.versions()
        undone = [(undo.withdraws, undo.id) for undo in versions if undo.withdraws]
        return {v.id for v in versions if any(start <= v.id < end for start, end in undone)}

    def withdraw(self) -> DataVersion:
        """Takes back the latest import that stands, as a new version that names the earlier files."""
        if not (standing := self.standing()):
            raise SrjpeError("There is no import to withdraw. `srjpe versions` lists what was done.")
        last = standing.pop()
        warnings, tables = (standing[-1].warnings, standing[-1].tables) if standing else ([], {})
        note = f"withdraws {last.id} ({last.note})"
        version = DataVersion(_next_id(self.latest()), note, warnings, tables, last.id)
        try:
            write_json(self._manifests / f"{version.id}.json", asdict(version))
        except OSError as error:
            raise self._unwritable(error) from error
        return version

    def path(self, table: str, version: str) -> Path:
        """Where one version of one table lies."""
        return self.root / f"{table}.parquet" / version / f"{table}.parquet"

    def load(self, table: str, version: DataVersion | None, columns: list[str] | None = None) -> pd.DataFrame:
        """One table. One never imported has no rows, except `sites`, which is then the Sacramento table."""
        if version is None or table not in version.tables:
            return default_table(table)[columns or slice(None)]
        stored = version.tables[table]
        path = self.path(table, stored.version)
        if not path.is_file() or file_digest(path) != stored.sha256:
            raise SrjpeError(
                f"{path} is missing or was changed after it was imported. Restore it from a backup, or "
                f"import the whole of table {table} again with --replace."
            )
        return _with_later_columns(table, path, columns)

    def commit(self, tables: Mapping[str, pd.DataFrame], note: str, warnings: Iterable[str]) -> DataVersion:
        """Stores a new version: these conformed tables, and the latest version's other ones."""
        if unknown := sorted(set(tables) - set(TABLES)):
            raise SrjpeError(f"There is no raw table named {', '.join(unknown)}.")
        latest = self.latest()
        new_id = _next_id(latest)
        stored = dict(latest.tables) if latest else {}
        try:
            self._sweep()
            self.root.mkdir(parents=True, exist_ok=True)
            (self.root / f".{new_id}.unfinished").touch()
            for name, frame in tables.items():
                stored[name] = self._write(name, frame, new_id, stored.get(name))
            version = DataVersion(new_id, note, list(warnings), stored)
            write_json(self._manifests / f"{new_id}.json", asdict(version))
        except OSError as error:
            raise self._unwritable(error) from error
        finally:
            with suppress(OSError):
                self._sweep()
        return version

    def _unwritable(self, error: OSError) -> SrjpeError:
        return SrjpeError(
            f"Could not write to {self.root}: {error.strerror or error}. Nothing was stored, and earlier "
            "versions are intact. Free some space or check the folder's permissions, then try again."
        )

    def _write(self, name: str, frame: pd.DataFrame, new_id: str, old: TableVersion | None) -> TableVersion:
        path = self.path(name, new_id)
        with atomic_path(path) as partial:
            frame.to_parquet(partial, index=False, compression="zstd")
        digest = file_digest(path)
        if old and old.sha256 == digest and _intact(self.path(name, old.version), digest):
            shutil.rmtree(path.parent)
            return old
        return TableVersion(new_id, digest, len(frame))

    def _sweep(self) -> None:
        """Deletes what unfinished imports left behind, and nothing else."""
        for marker in self.root.glob(".*.unfinished"):
            version = marker.name[1:].removesuffix(".unfinished")
            if version not in self._ids():
                for name in TABLES:
                    shutil.rmtree(self.path(name, version).parent, ignore_errors=True)
            marker.unlink()
        for partial in self._manifests.glob(".*.partial"):
            partial.unlink()

    def _ids(self) -> list[str]:
        return sorted(path.stem for path in self._manifests.glob("[0-9]*Z.json"))

    def _read(self, version: str) -> DataVersion:
        path = self._manifests / f"{version}.json"
        try:
            manifest = read_json(path)
            tables = {name: TableVersion(**table) for name, table in manifest["tables"].items()}
            return DataVersion(
                version, manifest["note"], manifest["warnings"], tables, manifest.get("withdraws")
            )
        except (ValueError, KeyError, TypeError) as error:
            raise SrjpeError(
                f"{path} is damaged. Restore it from a backup, or delete it to go back one version."
            ) from error


def _with_later_columns(table: str, path: Path, columns: list[str] | None) -> pd.DataFrame:
    """A stored table. A column that it has gained since the file was written is blank."""
    known, held = TABLES[table].columns, pq.read_schema(path).names
    later = [name for name in columns or known if name in known and name not in held]
    rows = pd.read_parquet(path, columns=columns and [name for name in columns if name not in later])
    return rows.assign(**{name: blank_column(known[name], rows.index) for name in later})


def _intact(path: Path, digest: str) -> bool:
    return path.is_file() and file_digest(path) == digest


def _next_id(latest: DataVersion | None) -> str:
    """The time now, as Kedro writes it, but always after the latest version even if the clock is not."""
    now = datetime.now(UTC).replace(tzinfo=None)
    if latest:
        now = max(now, datetime.strptime(latest.id, _ID_FORMAT) + timedelta(milliseconds=1))
    return f"{now.strftime(_ID_FORMAT)[:-4]}Z"
