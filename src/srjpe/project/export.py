"""Writes results as files that need no srjpe to read."""

from collections import defaultdict
from dataclasses import asdict
from pathlib import Path

import pandas as pd

from srjpe.data.files import atomic_path, read_json, write_csv, write_json
from srjpe.project.results import Results

PROVENANCE = "provenance.json"


def export_tables(results: Results) -> dict[str, pd.DataFrame]:
    """Each CSV by file name. Datasets that the catalog exports under one name are stacked."""
    parts = defaultdict(list)
    for name, stored in results.run.datasets.items():
        if stored.kind == "table" and "export" in stored.metadata:
            labelled = results.load(name).assign(data_version=stored.data_version, simulated=stored.simulated)
            parts[stored.metadata["export"]].append(labelled)
    tables = {file: pd.concat(stack, ignore_index=True) for file, stack in parts.items()}
    for file, table in (("fits.csv", results.fit_table()), ("model_comparison.csv", results.comparison())):
        if len(table):
            tables[file] = table.assign(simulated=results.run.simulated)
    return tables


def _earlier_export(folder: Path) -> list[Path]:
    try:
        listed = [(folder / file).resolve() for file in read_json(folder / PROVENANCE)["files"]]
    except (OSError, ValueError, KeyError, TypeError):
        return []
    return [path for path in listed if path.is_relative_to(folder.resolve())]


def export(results: Results, folder: Path) -> list[str]:
    """Writes the tables, figures, report and their provenance, and returns the files' names.

    Files of an earlier export that have no counterpart now are removed, so the folder holds one run.
    """
    tables = export_tables(results)
    copies = {
        stored.metadata["export"]: content
        for name, stored in results.run.datasets.items()
        if stored.kind in ("figure", "text")
        and "export" in stored.metadata
        and (content := results.path(name).read_bytes())
    }
    files = sorted([*tables, *copies])
    for path in set(_earlier_export(folder)) - {(folder / file).resolve() for file in files}:
        path.unlink(missing_ok=True)
    for file, table in tables.items():
        write_csv(folder / file, table)
    for file, content in copies.items():
        with atomic_path(folder / file) as partial:
            partial.write_bytes(content)
    write_json(folder / PROVENANCE, {"files": files} | asdict(results.run))
    return files
