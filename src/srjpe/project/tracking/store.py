"""Where MLflow's data are: `mlflow.db` and `mlartifacts` in the workspace, or at MLFLOW_TRACKING_URI."""

import logging
import os
import sqlite3
import tempfile
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any
from urllib.parse import urlencode

from alembic.util import CommandError
from filelock import FileLock
from mlflow import MlflowClient
from mlflow.exceptions import MlflowException
from sqlalchemy import URL
from sqlalchemy.exc import DatabaseError

from srjpe.data.files import atomic_path
from srjpe.errors import SrjpeError
from srjpe.project.tracking.journal import Journal

DATABASE, ARTIFACTS = "mlflow.db", "mlartifacts"


def _sqlite_uri(path: Path) -> str:
    return URL.create("sqlite", database=path.as_posix()).render_as_string()


def tracking_uri(root: Path) -> str:
    """The address of the store in use."""
    return os.environ.get("MLFLOW_TRACKING_URI") or _sqlite_uri(root / DATABASE)


def _is_own(root: Path) -> bool:
    """Whether the model registry in use is the one in the workspace's folder."""
    return (os.environ.get("MLFLOW_REGISTRY_URI") or tracking_uri(root)) == _sqlite_uri(root / DATABASE)


def is_server(uri: str) -> bool:
    """Whether a store is reached through a server, which then keeps the artifacts too."""
    return uri.startswith(("http:", "https:", "databricks"))


def artifact_root(root: Path) -> str | None:
    """Where a new experiment's artifacts go; `None` leaves that to the server."""
    return None if is_server(tracking_uri(root)) else (root / ARTIFACTS).as_uri()


def runs_page(experiment_id: str, terms: str = "") -> str:
    """The UI's list of runs. With search `terms` it is sorted by rank, which also stops it nesting them."""
    query = {"workflowType": "machine_learning"}
    if terms:
        query |= {"searchFilter": terms, "orderByKey": "metrics.`rank`", "orderByAsc": "true"}
    return f"#/experiments/{experiment_id}/runs?{urlencode(query)}"


@contextmanager
def open_store(root: Path, wait: float = -1) -> Iterator[MlflowClient]:
    """A client of the store, for one of the workspace's processes at a time. By default it waits its turn."""
    logging.getLogger("mlflow").setLevel(logging.ERROR)
    os.environ.setdefault("MLFLOW_HTTP_REQUEST_MAX_RETRIES", "2")  # MLflow's own wait takes minutes
    os.environ.setdefault("MLFLOW_HTTP_REQUEST_TIMEOUT", "30")
    os.environ.setdefault("MLFLOW_SUPPRESS_PRINTING_URL_TO_STDOUT", "true")
    Journal.folder(root).mkdir(parents=True, exist_ok=True)
    with FileLock(Journal.folder(root) / "store.lock", timeout=wait):
        try:
            if not os.environ.get("MLFLOW_TRACKING_URI"):
                _create(root / DATABASE)
                _follow_move(root)
            uri = tracking_uri(root)
            yield MlflowClient(uri, os.environ.get("MLFLOW_REGISTRY_URI") or uri)
        except (MlflowException, CommandError) as error:
            if "out-of-date database schema" in str(error) or "locate revision" in str(error):
                raise SrjpeError(_other_version(root)) from error
            raise SrjpeError(f"MLflow says: {error}") from error
        except (sqlite3.DatabaseError, DatabaseError) as error:
            where = "MLflow's database" if os.environ.get("MLFLOW_TRACKING_URI") else root / DATABASE
            raise SrjpeError(
                f"{where} cannot be used: {getattr(error, 'orig', error)}. If it is damaged, restore it "
                "from a backup, or remove it and the next run logs the current fits again."
            ) from error


def _other_version(root: Path) -> str:
    uri = "URI" if os.environ.get("MLFLOW_TRACKING_URI") else f'"{tracking_uri(root)}"'
    return (
        f"Another version of MLflow made its database. If it was older, back the database up and use "
        f"`mlflow db upgrade {uri}`. If newer, upgrade mlflow. Results and approvals are not affected."
    )


def _create(database: Path) -> None:
    """Builds the database elsewhere first: MLflow cannot open one whose migrations were cut short."""
    if database.exists():
        return
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        MlflowClient(_sqlite_uri(Path(folder) / DATABASE)).search_experiments()
        with atomic_path(database) as partial:
            partial.write_bytes((Path(folder) / DATABASE).read_bytes())


def _follow_move(root: Path) -> None:
    """Points the database at this workspace's artifacts. MLflow stores full paths, and cannot edit them."""
    here = (root / ARTIFACTS).as_uri()
    columns = (
        *(("experiments", "artifact_location"), ("runs", "artifact_uri")),
        *(("model_versions", "source"), ("model_versions", "storage_location")),
    )
    with closing(sqlite3.connect(root / DATABASE, timeout=20)) as database, database:
        for (was,) in database.execute("SELECT DISTINCT artifact_location FROM experiments").fetchall():
            if was != here and was.startswith("file:") and was.endswith(f"/{ARTIFACTS}"):
                for table, column in columns:
                    database.execute(
                        f"UPDATE {table} SET {column} = :here || substr({column}, length(:was) + 1) "
                        f"WHERE substr({column} || '/', 1, length(:was) + 1) = :was || '/'",
                        {"here": here, "was": was},
                    )


def every(search: Callable[..., Any], *arguments: Any) -> list[Any]:
    """All the pages of one of MLflow's searches."""
    found = list(page := search(*arguments))
    while page.token:
        found += (page := search(*arguments, page_token=page.token))
    return found
