"""Writes results as files that need no srjpe to read: one whole export, or one marked as unfinished."""

import html
import re
import shutil
from collections.abc import Container, Iterator, Mapping
from contextlib import chdir, contextmanager, suppress
from dataclasses import asdict
from pathlib import Path
from typing import Any

import pandas as pd
from filelock import FileLock, Timeout

from srjpe.data.files import _as_csv, atomic_path, read_json, write_json
from srjpe.errors import SrjpeError
from srjpe.project import _columns, _explorer, _river
from srjpe.project._csv import exported_names, stored_as_csv, stored_types
from srjpe.project.results import Results, index_as_columns
from srjpe.project.run.currency import DAMAGED, OUT_OF_DATE, Standing, marks, next_command, standings
from srjpe.project.workspace import Workspace

PROVENANCE = "provenance.json"
UNFINISHED = "UNFINISHED.txt"
NOT_CURRENT = "OUT_OF_DATE.txt"
_REPORT, _EXPLORER = "report.html", "explorer.html"
_STAGE, _LOCK = ".exporting", ".exporting.lock"
_WAIT_SECONDS = 60
_UNFINISHED_NOTE = "An export into this folder stopped part-way. Do not use these files: export again."


def export_tables(results: Results, out_of_date: Container[str] = ()) -> dict[str, pd.DataFrame]:
    """Each CSV by file name. Datasets that the catalog exports under one name are stacked."""

    def labelled(name: str) -> pd.DataFrame:
        stored = results.run.datasets[name]
        labels = {"data_version": stored.data_version, "simulated": stored.simulated}
        return index_as_columns(results.load(name)).assign(**labels, up_to_date=name not in out_of_date)

    files = exported_names(results).items()
    tables = {file: pd.concat(map(labelled, names), ignore_index=True) for file, names in files}
    return tables | _fit_tables(results, out_of_date)


def _fit_tables(results: Results, out_of_date: Container[str]) -> dict[str, pd.DataFrame]:
    tables = {}
    if len(fits := results.fit_table()):
        current = [name not in out_of_date for name in fits["dataset"]]
        tables["fits.csv"] = fits = fits.assign(simulated=results.run.simulated, up_to_date=current)
    if len(scores := results.comparison()):
        behind = set(fits.loc[~fits["up_to_date"], "model"])
        current = [model not in behind for model in scores["model"]]
        tables["model_comparison.csv"] = scores.assign(simulated=results.run.simulated, up_to_date=current)
    return tables


def _with_banner(page: bytes, lines: list[str], alarming: bool = True) -> bytes:
    text = "<br>".join(map(html.escape, lines))
    style = "margin:0;max-width:none;padding:1em;background:#8a1c1c;color:#fff;font-weight:bold"
    if not alarming:
        style = "margin:0;max-width:none;padding:0.2em 1em;background:#e8eef5;color:#000;font-size:0.9em"
    role = "alert" if alarming else "note"
    banner = f'<p role="{role}" style="{style}">{text}</p>'.encode("ascii", "xmlcharrefreplace")
    start = body.end() if (body := re.search(rb"<body[^>]*>", page)) else 0
    return page[:start] + banner + page[start:]


def _contents(
    results: Results, found: list[Standing], fits: Mapping[str, pd.DataFrame], explorer: bool
) -> tuple[dict[str, bytes], dict[str, str]]:
    """What each file holds, and the reason for each that is not current."""
    reasons = {one.name: one.reason for one in found if one.marked}
    contents = dict(stored_as_csv(results, reasons))
    contents |= {file: _as_csv(table) for file, table in fits.items()}
    marked = {}
    for name, stored in results.run.datasets.items():
        if not (file := stored.metadata.get("export")) or not stored.path:
            continue
        if stored.kind in ("figure", "text", "file") and (content := results.path(name).read_bytes()):
            stale = file.endswith(".html") and name in reasons
            lines = marks(found) if stale else []
            contents[file] = _with_banner(content, lines) if lines else content
        if name in reasons and file in contents:
            marked[file] = reasons[name]
    if explorer and (names := _explorer.shown(results)) and _EXPLORER not in contents:
        contents[_EXPLORER] = page = _explorer.explorer(results, names)
        if behind := [one for one in found if one.name in names and one.state == OUT_OF_DATE]:
            contents[_EXPLORER], marked[_EXPLORER] = _with_banner(page, marks(behind)), behind[0].reason
    if explorer:
        files, names = _river.abundance_report(results)
        contents = files | contents
        if behind := [one for one in found if one.name in names and one.state == OUT_OF_DATE]:
            contents[_REPORT], marked[_REPORT] = _with_banner(files[_REPORT], marks(behind)), behind[0].reason
    if marked:
        lines = ["These files were made from other data, settings or code than those now in force.", ""]
        lines += [f"{file}: {reason}" for file, reason in sorted(marked.items())]
        contents[NOT_CURRENT] = "\n".join([*lines, ""]).encode()
    return contents, marked


def _inside(folder: Path, file: str) -> bool:
    return (folder / file).resolve().is_relative_to(folder.resolve())


def _earlier_export(folder: Path) -> list[str]:
    """The files that earlier exports wrote, finished or not."""
    listed = []
    with suppress(OSError, ValueError, KeyError, TypeError):
        listed += [str(file) for file in read_json(folder / PROVENANCE)["files"]]
    with suppress(OSError, ValueError):
        listed += (folder / UNFINISHED).read_text(encoding="utf-8").splitlines()[1:]
    return [file for file in listed if _inside(folder, file) and (folder / file).is_file()]


def _move(source: Path, target: Path) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    source.replace(target)


def _swap(folder: Path, stage: Path, files: list[str]) -> None:
    """Takes every old file out before any new one goes in, and puts them back if one will not move."""
    old = [
        file for file in dict.fromkeys([*files[::-1], *_earlier_export(folder)]) if (folder / file).exists()
    ]
    moves = [(file, folder / file, stage / "old" / file) for file in old]
    moves += [(file, stage / "new" / file, folder / file) for file in files]
    was_whole = not (folder / UNFINISHED).exists()
    (stage / UNFINISHED).write_text("\n".join([_UNFINISHED_NOTE, *sorted({*old, *files})]), encoding="utf-8")
    _move(stage / UNFINISHED, folder / UNFINISHED)
    for done, (file, source, target) in enumerate(moves):
        try:
            _move(source, target)
        except OSError as error:
            state = f"The folder is marked with {UNFINISHED}."
            with suppress(OSError):
                for _, back, moved in reversed(moves[:done]):
                    _move(moved, back)
                if was_whole:
                    (folder / UNFINISHED).unlink()
                    state = "The folder is as it was."
            raise SrjpeError(
                f"{folder / file} cannot be replaced ({error.strerror or error}). Close any program that has "
                f"it open, such as Excel, and export again. {state}"
            ) from error
    (folder / UNFINISHED).unlink()


@contextmanager
def _alone_in(folder: Path) -> Iterator[None]:
    """Admits one export at a time to a folder, from any workspace. A killed one frees the lock."""
    lock = FileLock(folder / _LOCK)
    try:
        lock.acquire(timeout=_WAIT_SECONDS)
    except Timeout:
        raise SrjpeError(
            f"Another export is writing to {folder}. Wait for it to finish, then export again."
        ) from None
    try:
        yield
    finally:
        # Only its holder may delete the lock's file. Windows refuses, and there the release deletes it.
        with suppress(OSError):
            (folder / _LOCK).unlink()
        lock.release()


def _write_whole(folder: Path, contents: Mapping[str, bytes], provenance: object) -> None:
    files, stage = [*contents, PROVENANCE], folder / _STAGE
    for file in files:
        if Path(file).is_absolute() or ".." in Path(file).parts:
            raise SrjpeError(f"The catalog has `export: {file}`. Give a name inside the export's folder.")
        if (folder / file).is_dir():
            raise SrjpeError(
                f"{folder / file} is a folder. Move it away, and export again. Nothing was written."
            )
    folder.mkdir(parents=True, exist_ok=True)
    with _alone_in(folder):
        shutil.rmtree(stage, ignore_errors=True)
        try:
            for file, content in contents.items():
                with atomic_path(stage / "new" / file) as partial:
                    partial.write_bytes(content)
            write_json(stage / "new" / PROVENANCE, provenance)
            _swap(folder, stage, files)
        finally:
            shutil.rmtree(stage, ignore_errors=True)


def _prepared(
    results: Results, found: list[Standing] | None = None, *, explorer: bool = True
) -> tuple[dict[str, bytes], dict[str, Any]]:
    """The default export: what each file holds, and its provenance. The other forms are made from these."""
    found = standings(results) if found is None else found
    for one in found:
        stored = results.run.datasets.get(one.name)
        if one.state == DAMAGED and stored and (stored.kind == "fits" or "export" in stored.metadata):
            raise SrjpeError(f"{one.reason}. Restore it, or make it again with `{next_command([one])}`.")
    fits = _fit_tables(results, {one.name for one in found if one.marked})
    contents, marked = _contents(results, found, fits, explorer)
    columns = stored_types(results) | {file: _columns.types_of(table) for file, table in fits.items()}
    record = asdict(results.run)
    if "scope" in results and not _river.scope_of(results).delta:
        tables = [name for names in exported_names(results).values() for name in names]
        record = _river.short_record(record, tables)
    return contents, {"files": sorted(contents), "out_of_date": marked, "columns": columns} | record


def _to_folder(
    folder: Path, contents: Mapping[str, bytes], provenance: Mapping[str, Any], for_r: bool = False
) -> list[str]:
    """Writes a default export's files, as they are or for R, and returns their names."""
    if for_r:
        contents = _columns.for_r(contents, provenance["columns"])
        provenance = {**provenance, "files": sorted(contents), "for_r": True}
    _write_whole(Path(folder), contents, provenance)
    return sorted(contents)


def _to_database(
    workspace: Workspace,
    entry: str,
    contents: Mapping[str, bytes],
    provenance: Mapping[str, Any],
    issued: str | None = None,
) -> list[str]:
    """Writes a default export's tables to the database of a catalog entry, and returns their names there."""
    from srjpe.project._database import find_database, write_tables

    tables = {file: _columns.as_table(contents[file], types) for file, types in provenance["columns"].items()}
    with chdir(workspace.root):  # so that a relative path to SQLite means the same from any folder
        database = find_database(workspace, entry)
        return write_tables(database, tables, provenance["id"], provenance["data_version"], issued)


def export(results: Results, folder: Path, *, for_r: bool = False) -> list[str]:
    """Writes the tables, figures, report, explorer and their provenance, and returns the files' names.

    Files of an earlier export that have no counterpart now are removed, so the folder holds one run.
    With `for_r`, the tables have TRUE, FALSE, NA and Inf, as R's `read.csv` expects.
    """
    return _to_folder(folder, *_prepared(results), for_r)


def export_to_database(results: Results, entry: str) -> list[str]:
    """Writes the tables to the database that a catalog entry names, and returns their names there.

    They take the place of any that this run wrote before. Other runs' rows stay.
    """
    return _to_database(results.workspace, entry, *_prepared(results, explorer=False))
