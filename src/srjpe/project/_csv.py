"""Stored tables as the text of a CSV. Writing out the numbers is most of an export's time."""

import uuid
from collections import defaultdict
from collections.abc import Container, Iterator
from functools import lru_cache
from pathlib import Path

import pandas as pd
from pyarrow import parquet

from srjpe.data.files import _as_csv
from srjpe.project._columns import BOOLEAN, Types, types_of
from srjpe.project._river import scope_of
from srjpe.project.results import Results, index_as_columns, read_stored

_LABELS = ("data_version", "simulated", "up_to_date")
_MARK = f"~{uuid.uuid4().hex[:12]}~"


def exported_names(results: Results) -> dict[str, list[str]]:
    """By file, the tables that the catalog exports under its name.

    Those for a run assignment or a Delta that the river lacks are empty, so such a river gets no empty ones.
    """
    files, scope = defaultdict(list), scope_of(results)
    whole = scope.delta and not scope.one_run
    for name, stored in results.run.datasets.items():
        even_empty = whole and stored.metadata.get("export_empty", True)
        if stored._exported_as_csv and (even_empty or parquet.read_metadata(results.path(name)).num_rows):
            files[stored.metadata["export"]].append(name)
    # Steps end in any order, but the table that a file is named for always heads it.
    return {file: sorted(names, key=lambda name: f"{name}.csv" != file) for file, names in files.items()}


@lru_cache(maxsize=256)
def _unlabelled(*parts: tuple[Path, str]) -> tuple[bytes, Types]:
    """Tables, each given by its file and digest, stacked, with their types. Marks stand for the labels."""
    tables = [
        index_as_columns(read_stored("table", path)).assign(
            **{label: f"{_MARK}{place}{label[0]}" for label in _LABELS}
        )
        for place, (path, _) in enumerate(parts)
    ]
    stacked = pd.concat(tables, ignore_index=True)
    return _as_csv(stacked), types_of(stacked) | {"simulated": BOOLEAN, "up_to_date": BOOLEAN}


def _stacked(results: Results, names: list[str]) -> tuple[bytes, Types]:
    return _unlabelled(*((results.path(name), results.run.datasets[name].digest) for name in names))


def stored_types(results: Results) -> dict[str, Types]:
    """The types of each exported file's columns."""
    return {file: _stacked(results, names)[1] for file, names in exported_names(results).items()}


def stored_as_csv(results: Results, out_of_date: Container[str] = ()) -> Iterator[tuple[str, bytes]]:
    """Each exported file's name and content. A table that has been written once is quick to label afresh."""
    for file, names in exported_names(results).items():
        text, _ = _stacked(results, names)
        for place, name in enumerate(names):
            stored = results.run.datasets[name]
            labels = stored.data_version, stored.simulated, name not in out_of_date
            for label, value in zip(_LABELS, labels, strict=True):
                text = text.replace(f"{_MARK}{place}{label[0]}".encode(), str(value).encode())
        yield file, text
