"""Writing files so that a reader sees the old content or the new, never a part."""

import hashlib
import json
import os
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pandas as pd

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


@contextmanager
def atomic_path(target: Path) -> Iterator[Path]:
    """Yields a temporary path, which becomes `target` only if the block finishes."""
    target.parent.mkdir(parents=True, exist_ok=True)
    partial = target.with_name(f".{uuid.uuid4().hex[:8]}.partial")
    try:
        yield partial
        with partial.open("rb+") as written:
            os.fsync(written.fileno())
        partial.replace(target)
    finally:
        partial.unlink(missing_ok=True)


def write_json(target: Path, content: Any) -> None:
    """Writes JSON atomically."""
    with atomic_path(target) as partial:
        partial.write_text(json.dumps(content, indent=1, default=str), encoding="utf-8")


def read_json(source: Path) -> Any:
    """Reads what `write_json` wrote."""
    return json.loads(source.read_text(encoding="utf-8"))


def file_digest(source: Path) -> str:
    """The SHA-256 of a file."""
    with source.open("rb") as content:
        return hashlib.file_digest(content, "sha256").hexdigest()


def spreadsheet_safe(table: pd.DataFrame) -> pd.DataFrame:
    """Puts an apostrophe before any text that a spreadsheet would run as a formula."""

    def guard(value: Any) -> Any:
        return f"'{value}" if isinstance(value, str) and value.startswith(_FORMULA_STARTS) else value

    text = [name for name, dtype in table.dtypes.items() if dtype.kind == "O"]
    text = [name for name in text if table[name].astype("str").str.startswith(_FORMULA_STARTS).any()]
    guarded = table.assign(**{name: table[name].astype(object).map(guard) for name in text})
    return guarded.rename(columns=guard)


def _as_csv(table: pd.DataFrame) -> bytes:
    """A table as UTF-8 text that is safe to open in a spreadsheet."""
    return str(spreadsheet_safe(table).to_csv(index=False, lineterminator="\n")).encode()


def write_csv(target: Path, table: pd.DataFrame) -> None:
    """Writes a CSV atomically, safe to open in a spreadsheet."""
    with atomic_path(target) as partial:
        partial.write_bytes(_as_csv(table))
