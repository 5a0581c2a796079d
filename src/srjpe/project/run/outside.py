"""Stock Kedro datasets, whose content lies outside the workspace's versions and can change at any time.

A run notes a digest of what each one holds, and keeps a copy of a table, so that its record stays true.
"""

import hashlib
import pickle
import re
import uuid
from pathlib import Path
from typing import Any

import pandas as pd

from srjpe.data.files import atomic_path, file_digest
from srjpe.inference.fit import Fit
from srjpe.project.run.fingerprint import digest_of
from srjpe.project.run.records import is_whole, relative

COPIES = "data/09_own"
EXTERNAL = "external"
"""The kind of a result of which the workspace has no copy."""
_UNREADABLE = object()


def path_digest(path: Path) -> str:
    """A digest of a file, or of all the files in a folder. Empty if there is neither."""
    if path.is_dir():
        files = sorted(file for file in path.rglob("*") if file.is_file())
        return digest_of({file.relative_to(path).as_posix(): file_digest(file) for file in files})
    return file_digest(path) if path.is_file() else ""


def _local_path(dataset: Any) -> Path | None:
    from kedro.io.core import VersionNotFoundError

    where = getattr(dataset, "_filepath", None) or getattr(dataset, "_path", None)
    if where is None or getattr(dataset, "_protocol", "file") != "file" or hasattr(dataset, "engine"):
        return None  # a query's file is not its answer
    try:
        path = Path(str(dataset._get_load_path() if hasattr(dataset, "_get_load_path") else where))
    except VersionNotFoundError:
        return None
    return path if path.exists() else None


def data_digest(data: Any) -> str:
    """A digest of any object. One that cannot be taken apart never matches."""
    try:
        if isinstance(data, pd.DataFrame):
            rows = pd.util.hash_pandas_object(data).to_numpy().tobytes()
            return digest_of([hashlib.sha256(rows).hexdigest(), list(data.columns), list(data.dtypes)])
    except TypeError:  # lists in its cells
        pass
    try:
        if isinstance(data, dict) and data and all(map(callable, data.values())):  # partitions
            return digest_of({str(name): data_digest(load()) for name, load in data.items()})
        return hashlib.sha256(pickle.dumps(data)).hexdigest()
    except (pickle.PicklingError, TypeError, AttributeError):
        return uuid.uuid4().hex


def _loaded(dataset: Any) -> Any:
    from kedro.io import DatasetError

    try:
        return dataset.load()
    except DatasetError:  # not there, or of a type that only saves
        return _UNREADABLE


def whereabouts(root: Path, dataset: Any, data: Any = None) -> dict[str, str]:
    """The `digest` of what a dataset holds now, and its `path` if that is on this computer."""
    if path := _local_path(dataset):
        return {"path": relative(root, path), "digest": path_digest(path)}
    data = _loaded(dataset) if data is None else data
    return {"path": "", "digest": uuid.uuid4().hex if data is _UNREADABLE else data_digest(data)}


def _as_file(data: Any, source: Path | None) -> tuple[str, str, bytes] | None:
    """The kind, suffix and content of a copy."""
    if isinstance(data, pd.DataFrame):
        try:
            return "table", ".parquet", data.to_parquet(compression="zstd")
        except (ValueError, TypeError, NotImplementedError):  # such as a column of mixed types
            pass
    if isinstance(data, dict) and data and all(isinstance(fit, Fit) for fit in data.values()):
        from srjpe.inference.storage import fits_as_bytes

        return "fits", ".nc", fits_as_bytes(data)
    if isinstance(data, str):
        return "text", ".txt", data.encode()
    return ("file", source.suffix, source.read_bytes()) if source and source.is_file() else None


def observe(root: Path, name: str, dataset: Any, *, output: bool) -> dict[str, Any]:
    """What a dataset holds now, as the `kind`, `path`, `version`, `digest` and `outside` of its record."""
    data = _loaded(dataset) if output else dataset.load()
    outside = whereabouts(root, dataset, data)
    copy = _as_file(data, _local_path(dataset) if output else None)
    if copy is None:
        return {"kind": EXTERNAL, "path": "", "version": "", "digest": outside["digest"], "outside": outside}
    kind, suffix, content = copy
    digest, file = hashlib.sha256(content).hexdigest(), re.sub(r"[^\w-]", "_", name) + suffix
    path = f"{COPIES}/{file}/{digest[:16]}/{file}"
    if not is_whole(root / path, digest):
        with atomic_path(root / path) as partial:
            partial.write_bytes(content)
    return {"kind": kind, "path": path, "version": digest[:16], "digest": digest, "outside": outside}
