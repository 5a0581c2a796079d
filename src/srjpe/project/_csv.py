"""Stored tables as the text of a CSV. Writing out the numbers is most of an export's time."""

import uuid
from collections import defaultdict
from collections.abc import Container, Iterator
from functools import lru_cache
from pathlib import Path

import pandas as pd

from srjpe.data.files import _as_csv
from srjpe.project.results import Results, index_as_columns, read_stored

_LABELS = ("data_version", "simulated", "up_to_date")
_MARK = f"~{uuid.uuid4().hex[:12]}~"


def exported_names(results: Results) -> dict[str, list[str]]:
    """By file, the tables that the catalog exports under its name."""
    files = defaultdict(list)
    for name, stored in results.run.datasets.items():
        if stored._exported_as_csv:
            files[stored.metadata["export"]].append(name)
    return files


@lru_cache(maxsize=64)
def _unlabelled(*parts: tuple[Path, str]) -> bytes:
    """Tables, each given by its file and digest, stacked. A mark holds the place of each label."""
    tables = [
        index_as_columns(read_stored("table", path)).assign(
            **{label: f"{_MARK}{place}{label[0]}" for label in _LABELS}
        )
        for place, (path, _) in enumerate(parts)
    ]
    return _as_csv(pd.concat(tables, ignore_index=True))


def stored_as_csv(results: Results, out_of_date: Container[str] = ()) -> Iterator[tuple[str, bytes]]:
    """Each exported file's name and content. A table that has been written once is quick to label afresh."""
    for file, names in exported_names(results).items():
        text = _unlabelled(*((results.path(name), results.run.datasets[name].digest) for name in names))
        for place, name in enumerate(names):
            stored = results.run.datasets[name]
            labels = stored.data_version, stored.simulated, name not in out_of_date
            for label, value in zip(_LABELS, labels, strict=True):
                text = text.replace(f"{_MARK}{place}{label[0]}".encode(), str(value).encode())
        yield file, text
