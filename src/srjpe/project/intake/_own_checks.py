"""The checks that a workspace adds to the tables' schemas: those of conf/checks.py, and of its catalog."""

import re
import sys
import traceback
from collections import ChainMap
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from types import ModuleType
from typing import Any, cast

import pandas as pd
import pandera.pandas as pa

from srjpe.data import schemas as packaged
from srjpe.data._extending import changes_rows, extended
from srjpe.data.conforming import empty_table
from srjpe.data.intake._validating import STORED_ROWS
from srjpe.data.problems import printable
from srjpe.data.tables import TABLES
from srjpe.data.vocabulary import nearest
from srjpe.errors import SrjpeError
from srjpe.project.config import LayeredConfigLoader
from srjpe.project.workspace import Workspace

CHECKS_FILE = "conf/checks.py"
_MODULE = "_srjpe_workspace_checks"
_BY_LETTERS = {name.replace("_", ""): name for name in TABLES}

_Found = Iterator[tuple[str, pa.DataFrameSchema, str, bool]]
"""Each schema's table, the schema, where it is written, and whether all its checks only warn."""


def schemas_in_force(workspace: Workspace | None) -> packaged.Schemas:
    """Every table's schema, with the workspace's own checks added."""
    schemas: ChainMap[str, pa.DataFrameSchema] = ChainMap({}, cast(Any, packaged.SCHEMAS))
    if workspace:
        for table, own, source, warn_only in [*_in_file(workspace.root), *_in_catalog(workspace.root)]:
            schemas[table] = extended(schemas[table], own, source, warn_only=warn_only)
            schemas[table].metadata = {STORED_ROWS: partial(_stored, workspace, table)}
    return schemas


def _stored(workspace: Workspace, table: str) -> pd.DataFrame:
    store = workspace.raw_store()
    try:
        return store.load(table, store.latest())
    except SrjpeError:  # a damaged table, which the import is replacing
        return empty_table(table)


def _in_file(root: Path) -> _Found:
    """The file's schemas, each of which bears its table's name."""
    if not (file := root / CHECKS_FILE).is_file():
        return
    module = sys.modules[_MODULE] = ModuleType(_MODULE)  # pandera looks for a class's annotations there
    module.__file__ = str(file)
    with _running(root, CHECKS_FILE, file):
        exec(compile(file.read_bytes(), str(file), "exec"), vars(module))
        given = {
            name: value for name, value in vars(module).items() if name[0] != "_" and not _imported(value)
        }
        found = {name: _as_schema(value) for name, value in given.items()}
    if not any(found.values()) and any(isinstance(value, pa.Check | pa.Column) for value in given.values()):
        raise SrjpeError(f"{CHECKS_FILE} has checks but no schema. Write catch = pa.DataFrameSchema(...).")
    for name, schema in found.items():
        table = _BY_LETTERS.get(name.lower().replace("_", ""))
        if schema is None:
            if table:
                raise SrjpeError(
                    f"{CHECKS_FILE}: {name} bears a table's name, and is not a pandera schema. "
                    f"Write {name} = pa.DataFrameSchema(...), or rename it."
                )
        elif table is None:
            raise SrjpeError(
                f"{CHECKS_FILE}: the schema {name} does not bear a table's name. The nearest is "
                f"{nearest(name.lower(), set(TABLES))!r}. Rename it, or start a part's name with _."
            )
        elif changes_rows(schema):
            raise SrjpeError(
                f"{CHECKS_FILE}: the schema {name} would change rows, and may only check them. "
                "Remove its parsers, default or drop_invalid_rows."
            )
        else:
            yield table, schema, CHECKS_FILE, False


def _imported(value: Any) -> bool:
    """Whether a value is pandera's base class, or one of the package's own schemas."""
    if not (isinstance(value, pa.DataFrameSchema) and value.name in TABLES):
        return value is pa.DataFrameModel
    return value is packaged.SCHEMAS[value.name] or value is getattr(packaged, value.name.upper())


def _in_catalog(root: Path) -> _Found:
    """The pandera schemas that the workspace's catalog names as a raw table's `validator`."""
    conf = root / "conf"
    files = [file for pattern in ("catalog*", "catalog*/**/*") for file in conf.rglob(pattern)]
    if not any(file.is_file() and b"validator" in file.read_bytes() for file in files):
        return  # loading a catalog takes as long as a small import
    from kedro.utils import load_obj

    entries = LayeredConfigLoader(str(conf), base_env="base", default_run_env="local").own("catalog")
    for table in TABLES:
        given = entries[table].get("validator") if isinstance(entries.get(table), dict) else None
        options = given if isinstance(given, dict) else {"class": given}
        if not options.get("class") or options.get("enabled") is False:
            continue
        source = str(options["class"])
        with _running(root, f"The catalog's validator of {table}, {source}", None):
            schema = _as_schema(load_obj(source))
        if schema and not changes_rows(schema):  # any other is Kedro's to apply, as the table loads
            yield table, schema, source, options.get("severity") == "warn"


def _as_schema(value: Any) -> pa.DataFrameSchema | None:
    if isinstance(value, type) and issubclass(value, pa.DataFrameModel):
        value = value.to_schema()
    return value if isinstance(value, pa.DataFrameSchema) else None


@contextmanager
def _running(root: Path, what: str, file: Path | None) -> Iterator[None]:
    """Lets a user's code import from the workspace, and turns whatever it raises into a message."""
    sys.path.append(str(root))
    try:
        yield
    except (Exception, SystemExit) as error:
        lines = [
            line
            for frame, line in traceback.walk_tb(error.__traceback__)
            if frame.f_code.co_filename == str(file)
        ]
        reason = str(error)
        if isinstance(error, SyntaxError) and error.filename == str(file) and error.lineno:
            lines, reason = [error.lineno], error.msg
        where = f"{what}, line {lines[-1]}," if lines else what
        reason = printable(re.sub(r"\s+", " ", reason))[:300].rstrip(".")
        raise SrjpeError(
            f"{where} could not be read: {type(error).__name__}: {reason}. Correct it. Nothing was stored."
        ) from None
    finally:
        sys.path.remove(str(root))
