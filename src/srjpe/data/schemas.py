"""The pandera schema of every raw table.

`SCHEMAS` has what new rows are held to, by an import, `conform` and the one-call fits. `CATCH` and the like
are what the catalog checks at each load: the same, less the checks for codes and impossible values, since
what an earlier release stored must still load.

Each is made on first use, as pandera is slow to import.
"""

from collections.abc import Iterator, Mapping
from functools import cache
from typing import TYPE_CHECKING

from srjpe.data.conforming import conform, empty_table
from srjpe.data.tables import TABLES

if TYPE_CHECKING:
    from pandera.pandas import DataFrameSchema

__all__ = ["SCHEMAS", "conform", "empty_table"]

Schemas = Mapping[str, "DataFrameSchema"]


@cache
def _schema(name: str, stored: bool) -> "DataFrameSchema":
    from srjpe.data._checks import schema_of

    return schema_of(name, TABLES[name], stored=stored)


class _Schemas(Schemas):
    def __getitem__(self, name: str) -> "DataFrameSchema":
        return _schema(name, False)

    def __iter__(self) -> Iterator[str]:
        return iter(TABLES)

    def __len__(self) -> int:
        return len(TABLES)


SCHEMAS: Schemas = _Schemas()


def __getattr__(name: str) -> "DataFrameSchema":
    """A table's name in capitals is the schema of its stored rows."""
    if not (name.isupper() and name.lower() in TABLES):
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return _schema(name.lower(), True)
