"""The issued forecasts under a workspace's `data/issued`.

Each is one record that names copies of its files by their content, so forecasts share the fits that they have
in common. The record is written last and never again: an issue that is killed leaves nothing that counts.
"""

import hashlib
import re
import unicodedata
from collections.abc import Mapping
from dataclasses import asdict, dataclass, fields, replace
from pathlib import Path, PurePosixPath
from typing import Any

from srjpe.data.files import atomic_path, read_json, write_json
from srjpe.errors import SrjpeError
from srjpe.project.results import Results
from srjpe.project.run.fingerprint import digest_of
from srjpe.project.run.records import Run, Stored, is_whole

FORMAT = 1
CURRENT = "current"
"""What `srjpe changes` calls the workspace's latest forecast, so no issued one may have this name."""
_FOLDER = PurePosixPath("data", "issued")
_LONGEST_NAME = 80


@dataclass(frozen=True)
class Issued:
    """One forecast, as it was issued."""

    name: str
    by: str
    at: str
    reason: str
    objections: list[str]
    """What the `reason` overrode."""
    figures: dict[str, Any]
    """The run year, the date, and the total's median and interval at each location."""
    software: dict[str, str]
    run: dict[str, Any]
    """The record of its run, in which each result's path is that of its copy."""
    files: dict[str, str]
    """The SHA-256 of each file of its export."""
    provenance: dict[str, Any]
    """The export's provenance.json."""


@dataclass(frozen=True)
class Review:
    """One reviewer's decision. It replaces any earlier one."""

    approved: bool
    by: str
    at: str
    note: str


def _key(name: str) -> str:
    """A file name for any name, which is the same for names that differ only in case."""
    plain = unicodedata.normalize("NFC", name).strip().casefold()
    return f"{re.sub(r'[^a-z0-9]+', '-', plain)[:30]}-{digest_of(plain)[:8]}"


def _known(kind: type, content: Mapping[str, Any]) -> dict[str, Any]:
    return {field.name: content[field.name] for field in fields(kind)}


class IssuedForecasts:
    """Reads and adds issued forecasts and their reviews. Writers must hold the workspace's lock."""

    def __init__(self, root: Path) -> None:
        self._root, self._folder = root, root / _FOLDER

    def __contains__(self, name: str) -> bool:
        return self._record(name).is_file()

    def key(self, issued: Issued) -> str:
        """What tells a forecast from every other, in any workspace."""
        return digest_of([_key(issued.name), issued.at, issued.run["id"]])

    def check_free(self, name: str) -> None:
        """Refuses a name that cannot be given."""
        if (
            not name.strip()
            or not name.isprintable()
            or len(name) > _LONGEST_NAME
            or _key(name) == _key(CURRENT)
        ):
            raise SrjpeError(
                f"A forecast's name must be a line of 1 to {_LONGEST_NAME} characters, and not {CURRENT!r}. "
                "Give one such as 2027-01."
            )
        if name in self:
            taken = self.get(name)
            raise SrjpeError(
                f"{taken.name!r} was already issued, by {taken.by} at {taken.at}, and is never replaced. "
                "Choose another name."
            )

    def all(self) -> tuple[list[Issued], list[str]]:
        """The forecasts, oldest first; and what is wrong with any that cannot be read."""
        found, faults = [], []
        for path in sorted(self._folder.glob("*-????????.json")):
            try:
                found.append(self._read(path))
            except SrjpeError as error:
                faults.append(str(error))
        return sorted(found, key=lambda issued: (issued.run["id"], issued.at)), faults

    def get(self, name: str) -> Issued:
        """The forecast of this name."""
        if name not in self:
            names = ", ".join(issued.name for issued in self.all()[0])
            known = f"Those issued are: {names}." if names else "`srjpe issue NAME` issues one."
            raise SrjpeError(f"No forecast named {name!r} was issued. {known}")
        return self._read(self._record(name))

    def results(self, issued: Issued) -> Results:
        """Its results, read from their copies."""
        return Results(self._root, Run.from_json(issued.run))

    def contents(self, issued: Issued) -> dict[str, bytes]:
        """The files of its export."""
        return {file: self._whole(issued, file, digest).read_bytes() for file, digest in issued.files.items()}

    def check_results(self, issued: Issued) -> None:
        """Refuses a forecast if a copy of one of its results is missing or was changed."""
        for name, stored in self.results(issued).run.datasets.items():
            if stored.kind != "raw" and stored.path:
                self._whole(issued, name, stored.digest, stored.path)

    def keep(self, file: str, content: bytes) -> str:
        """Stores a copy of a file, unless there is one, and returns its SHA-256."""
        digest = hashlib.sha256(content).hexdigest()
        if not is_whole(path := self._root / _copy_of(file, digest), digest):
            with atomic_path(path) as partial:
                partial.write_bytes(content)
        return digest

    def keep_result(self, stored: Stored) -> Stored:
        """A result whose file is a copy. Imported tables are never deleted, so they need none."""
        if stored.kind == "raw" or not stored.path:
            return stored
        if not is_whole(source := self._root / stored.path, stored.digest):
            return replace(stored, path="", replaces=None)
        self.keep(stored.path, source.read_bytes())
        newest = stored.replaces and self.keep_result(stored.replaces)
        return replace(stored, path=_copy_of(stored.path, stored.digest), replaces=newest)

    def add(self, issued: Issued) -> None:
        """Records a forecast whose files are kept."""
        self.check_free(issued.name)
        content = asdict(issued)
        write_json(
            self._record(issued.name), {"format": FORMAT, "digest": digest_of(content), "forecast": content}
        )

    def reviews(self, issued: Issued) -> list[Review]:
        """Its reviews, oldest first."""
        path = self._folder / "reviews" / self._record(issued.name).name
        try:
            return [Review(**_known(Review, entry)) for entry in read_json(path)]
        except FileNotFoundError:
            return []
        except (ValueError, KeyError, TypeError) as error:
            raise SrjpeError(
                f"{path}, the reviews of {issued.name}, is damaged. Restore it from a backup."
            ) from error

    def add_review(self, issued: Issued, review: Review) -> None:
        """Records a decision, unless it repeats the last."""
        earlier = self.reviews(issued)
        if not earlier or replace(review, at=earlier[-1].at) != earlier[-1]:
            write_json(
                self._folder / "reviews" / self._record(issued.name).name, [*map(asdict, [*earlier, review])]
            )

    def _record(self, name: str) -> Path:
        return self._folder / f"{_key(name)}.json"

    def _read(self, path: Path) -> Issued:
        damaged = SrjpeError(
            f"{path}, the record of an issued forecast, is damaged. Restore it from a backup."
        )
        try:
            record = read_json(path)
            if record["format"] > FORMAT:
                raise SrjpeError(f"A later srjpe issued {path}. Upgrade srjpe to read it.")
            if digest_of(record["forecast"]) != record["digest"]:
                raise damaged
            return Issued(**_known(Issued, record["forecast"]))
        except (ValueError, KeyError, TypeError) as error:
            raise damaged from error

    def _whole(self, issued: Issued, name: str, digest: str, file: str | None = None) -> Path:
        if not is_whole(path := self._root / _copy_of(file or name, digest), digest):
            raise SrjpeError(
                f"{path}, which holds {name} of the forecast {issued.name}, is missing or was changed. "
                "Restore it from a backup."
            )
        return path


def _copy_of(file: str, digest: str) -> str:
    return str(_FOLDER / "files" / f"{digest[:24]}{PurePosixPath(file).suffix}")
