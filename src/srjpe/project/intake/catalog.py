"""Loading entries of a workspace's Kedro catalog, such as database queries, as tables to import."""

import contextlib
import difflib
import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, cast

import pandas as pd

from srjpe.data.tables import TABLES
from srjpe.errors import SrjpeError
from srjpe.project.workspace import Workspace


def load_datasets(workspace: Workspace, names: Sequence[str]) -> dict[str, pd.DataFrame]:
    """The tables that the entries load, by the entry's name and, if it holds several, the part's."""
    from kedro.framework.session import KedroSession
    from kedro.io import DatasetError

    from srjpe.project.run.session import open_project

    frames: dict[str, pd.DataFrame] = {}
    # A relative path in a connection string means the same from any folder of the workspace.
    with contextlib.chdir(open_project(workspace.root).root), KedroSession.create(workspace.root) as session:
        context = cast(KedroSession, session).load_context()
        try:
            catalog = context.catalog
        except KeyError as error:
            raise SrjpeError(f"{error.args[0]} Credentials go in conf/local/credentials.yml.") from None
        entries = context.config_loader["catalog"]
        own = [name for name, entry in entries.items() if not str(entry.get("type")).startswith("srjpe.")]
        for name in dict.fromkeys(names):
            if name in TABLES or (name in entries and name not in own):
                raise SrjpeError(
                    f"{name} is the name of one of srjpe's own tables. Give the entry to import another, "
                    f"such as database_{name}."
                )
            try:
                if name not in own and not cast(Any, catalog).config_resolver.match_dataset_pattern(name):
                    raise _unknown(name, own)
                frames |= _tables(name, catalog.load(name))
            except (DatasetError, ImportError) as error:
                raise _unloadable(name, error) from None
    return frames


def _unknown(name: str, own: list[str]) -> SrjpeError:
    nearest = difflib.get_close_matches(name, own, n=1)
    hint = f"Did you mean {nearest[0]!r}?" if nearest else "Add it to conf/base/catalog.yml."
    return SrjpeError(f"The workspace's catalog has no entry {name!r}. {hint}")


def _unloadable(name: str, error: BaseException) -> SrjpeError:
    """The driver's own reason, without any password that it repeats."""
    causes = [error]
    while cause := causes[-1].__cause__:
        causes.append(cause)
    reason = " ".join(str(causes[-1]).split())[:500].rstrip(".")
    reason = re.sub(r"(://[^:/\s]*:)\S*@", r"\1***@", reason)
    reason = re.sub(r"(?i)\b(password|pwd)=[^\s;&]+", r"\1=***", reason)
    remedy = "Check the entry, its credentials and the connection."
    if any(isinstance(cause, ImportError) for cause in causes):
        remedy = 'For PostgreSQL, install "srjpe[postgres]" and start the address with postgresql+psycopg://.'
    return SrjpeError(f"Dataset {name} could not be loaded: {reason}. {remedy} Nothing was stored.")


def _tables(name: str, loaded: Any) -> dict[str, pd.DataFrame]:
    """A data frame; the chunks of one; or a workbook's sheets or a folder's partitions, by name."""
    if isinstance(loaded, Mapping) and loaded:
        parts = {f"{name}/{key}": part() if callable(part) else part for key, part in loaded.items()}
        return {label: frame for key, part in parts.items() for label, frame in _tables(key, part).items()}
    if isinstance(loaded, Iterator):
        loaded = pd.concat(list(loaded) or [pd.DataFrame()])
    elif hasattr(loaded, "to_pandas"):
        loaded = loaded.to_pandas()
    elif isinstance(loaded, list) and all(isinstance(row, Mapping) for row in loaded):
        loaded = pd.DataFrame(loaded)
    if not isinstance(loaded, pd.DataFrame):
        raise SrjpeError(
            f"Dataset {name} loads a {type(loaded).__name__}, which is not a table. Give it a type such as "
            "pandas.SQLQueryDataset or pandas.CSVDataset."
        )
    return {name: loaded.reset_index(drop=not any(loaded.index.names))}
