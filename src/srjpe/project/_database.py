"""Writes exported tables to the database that an entry of the catalog names: all of them, or none."""

import contextlib
import re
from collections.abc import Iterator, Mapping
from typing import Any, cast
from urllib.parse import quote

import pandas as pd
import sqlalchemy as sa
from alembic.migration import MigrationContext
from alembic.operations import Operations
from kedro.framework.session import KedroSession
from kedro.io import DataCatalog

from srjpe.errors import SrjpeError
from srjpe.project._columns import BOOLEAN, DATE, INTEGER, NUMBER, TEXT, TEXT_OR_EMPTY, TIME, types_of
from srjpe.project.datasets import Database
from srjpe.project.run.session import open_project
from srjpe.project.workspace import Workspace

_LABELS = RUN, DATA, ISSUED = "run_id", "run_data_version", "issued"
_SQL: dict[str, Any] = {BOOLEAN: sa.Boolean, INTEGER: sa.BigInteger, NUMBER: sa.Double, TEXT: sa.Text}
_SQL |= {DATE: sa.Date, TIME: sa.DateTime}
_FAMILIES: dict[str, Any] = _SQL | {INTEGER: sa.Integer, NUMBER: (sa.Float, sa.Numeric), TEXT: sa.String}
_TAKE_TURNS = {"postgresql": "select pg_advisory_xact_lock(7365727)", "sqlite": "begin immediate"}
"""Two writers of one run would each find no rows to replace. SQLite also needs this to undo a new table."""
_TYPE = f"{Database.__module__}.{Database.__name__}"
_UNCHANGED = "Nothing was written to the database."


def find_database(workspace: Workspace, name: str) -> Database:
    """The catalog's entry of that name, with its credentials."""
    with KedroSession.create(open_project(workspace.root).root) as session:
        conf = cast(KedroSession, session).load_context().config_loader
    entries = conf["catalog"]
    if (entry := entries.get(name)) is None or entry.get("type") != _TYPE:
        known = [other for other in entries if entries[other].get("type") == _TYPE]
        remedy = f"Choose from: {', '.join(known)}." if known else "Add one to conf/local/catalog.yml."
        raise SrjpeError(f"The catalog has no entry {name!r} with `type: {_TYPE}`. {remedy}")
    try:
        credentials = conf["credentials"]
    except Exception:  # its message may quote a password
        credentials = {}
    if isinstance(wanted := entry.get("credentials"), str) and wanted not in credentials:
        raise SrjpeError(
            f"The entry {name} names the credentials {wanted!r}, which could not be read from "
            "conf/local/credentials.yml. Add them there, or correct that file."
        )
    return cast(Database, DataCatalog.from_config({name: entry}, credentials)[name])


def _address(database: Database) -> sa.URL:
    example = "postgresql+psycopg://USER:PASSWORD@HOST:5432/DATABASE"
    text = str(database._credentials.get("con"))
    with contextlib.suppress(sa.exc.ArgumentError, ValueError):
        url = sa.make_url(text)
        # The rest of a password with an @ would be taken for the host, and so be shown.
        if url.get_backend_name() == "sqlite" or text.partition("://")[2].partition(":")[2].count("@") < 2:
            return url
    raise SrjpeError(
        f"The database's credentials need an address such as `con: {example}`. Write an @ in a password as "
        f"%40. {_UNCHANGED}"
    )


def _reason(error: BaseException, url: sa.URL, options: Mapping[str, Any]) -> str:
    """The driver's own words, without any password that they repeat."""
    reason = str(getattr(error, "orig", None) or error)
    given = {**url.query, **(options.get("connect_args") or {})}
    secrets = [value for key, value in given.items() if re.search("(?i)pass|pwd|odbc_connect", key)]
    for secret in map(str, filter(None, [url.password, *secrets])):
        reason = reason.replace(secret, "***").replace(quote(secret, safe=""), "***")
    return " ".join(reason.split())[:500].rstrip(".")


@contextlib.contextmanager
def _transaction(database: Database) -> Iterator[sa.Connection]:
    url, options = _address(database), {k: v for k, v in database._credentials.items() if k != "con"}
    try:
        engine = sa.create_engine(url, **options | {"poolclass": sa.NullPool})
    except (ImportError, TypeError, sa.exc.SQLAlchemyError) as error:
        raise SrjpeError(
            f"The database's credentials cannot be used: {_reason(error, url, options)}. For PostgreSQL, "
            f'install "srjpe[postgres]" and start the address with postgresql+psycopg://. {_UNCHANGED}'
        ) from None
    try:
        with engine.begin() as connection:
            if statement := _TAKE_TURNS.get(engine.dialect.name):
                connection.exec_driver_sql(statement)
            yield connection
    except sa.exc.SQLAlchemyError as error:
        raise SrjpeError(
            f"The database could not be written: {_reason(error, url, options)}. Check the catalog's entry, "
            f"its credentials and the connection. {_UNCHANGED}"
        ) from None


def _make_room(connection: sa.Connection, table: sa.Table, rows: pd.DataFrame, types: dict[str, str]) -> None:
    """Adds the columns that a table lacks, and changes a column's type where no stored value is altered."""
    if not set(_LABELS) <= set(table.c.keys()):
        raise SrjpeError(
            f"The database has a table {table.name} that srjpe did not make. Give the catalog's entry "
            f"another `prefix` or `schema`. {_UNCHANGED}"
        )
    changed = []
    for name, kind in types.items():
        if name not in table.c or (values := rows[name].dropna()).empty:
            continue
        held = next((one for one, family in _FAMILIES.items() if isinstance(table.c[name].type, family)), "")
        if held == kind or (held, kind) == (NUMBER, INTEGER):
            continue
        if (held, kind) == (INTEGER, NUMBER):  # PostgreSQL would round a fraction without a word
            changed += [] if (values % 1 == 0).all() else [name]
        elif connection.scalar(sa.select(sa.func.count(table.c[name]))):
            raise SrjpeError(
                f"Column {name} of the database's table {table.name} is {table.c[name].type}, and the "
                f"export's is {kind}. Rename that column in the database, and export again. {_UNCHANGED}"
            )
        else:  # a column with no values had no true type
            changed.append(name)
    operations = Operations(MigrationContext.configure(connection))
    with operations.batch_alter_table(table.name, schema=table.schema) as altering:
        for name in [name for name in types if name not in table.c]:
            altering.add_column(sa.Column(name, _SQL[types[name]]))
        for name in changed:
            using = None if isinstance(table.c[name].type, sa.Integer) and types[name] == NUMBER else "null"
            altering.alter_column(name, type_=_SQL[types[name]], postgresql_using=using)


def _replace(
    connection: sa.Connection, name: str, schema: str | None, rows: pd.DataFrame, labels: dict[str, Any]
) -> None:
    """Puts rows in a table, in the place of any with the same run and issued name."""
    types = {column: TEXT if kind == TEXT_OR_EMPTY else kind for column, kind in types_of(rows).items()}
    for column in types:
        if column.lower() in labels or len(column.encode()) > connection.dialect.max_identifier_length:
            why = "srjpe uses that name" if column.lower() in labels else "its name is too long"
            raise SrjpeError(f"Column {column} cannot go in table {name}: {why}. Rename it. {_UNCHANGED}")

    def stored() -> sa.Table:
        return sa.Table(name, sa.MetaData(), schema=schema, autoload_with=connection)

    if sa.inspect(connection).has_table(name, schema):
        _make_room(connection, stored(), rows, types)
    else:
        columns = [sa.Column(label, sa.Text, index=label == RUN) for label in labels]
        columns += [sa.Column(column, _SQL[kind]) for column, kind in types.items()]
        sa.Table(name, sa.MetaData(), *columns, schema=schema).create(connection)
    table = stored()
    connection.execute(table.delete().where(table.c[RUN] == labels[RUN], table.c[ISSUED] == labels[ISSUED]))
    if records := rows.astype(object).where(rows.notna(), None).to_dict("records"):
        connection.execute(table.insert(), [labels | record for record in records])


def write_tables(
    database: Database,
    tables: Mapping[str, pd.DataFrame],
    run_id: str,
    data_version: str,
    issued: str | None = None,
) -> list[str]:
    """Writes tables, given by their files' names, in one transaction. Returns their names in the database."""
    files: dict[str, str] = {}
    for file in sorted(tables):
        name = database.prefix + re.sub(r"\W", "_", file.lower().removesuffix(".csv"))
        if files.setdefault(name, file) != file:
            raise SrjpeError(
                f"{files[name]} and {file} would both be table {name}. Change the `export` of one in the "
                f"catalog. {_UNCHANGED}"
            )
    labels = {RUN: run_id, DATA: data_version, ISSUED: issued}
    with _transaction(database) as connection:
        for name, file in files.items():
            _replace(connection, name, database.schema, tables[file], labels)
    return list(files)
