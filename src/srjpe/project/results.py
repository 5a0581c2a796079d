"""Reading a workspace's results, with no Kedro session."""

from functools import lru_cache
from pathlib import Path
from typing import Any

import pandas as pd

from srjpe.errors import SrjpeError
from srjpe.inference._facts import PIPELINE
from srjpe.inference.fit import Fits, fit_table
from srjpe.project._ranking import Entrant, entrants
from srjpe.project.run.records import Run, RunLog, is_whole
from srjpe.project.workspace import Workspace


@lru_cache(maxsize=64)
def _without_draws(path: Path, modified: int) -> Fits:
    """A run reads these several times over: for its cautions, its tables and its summary."""
    from srjpe.inference.storage import read_fits

    return read_fits(path, draws=False)


def _damaged(path: Path) -> SrjpeError:
    return SrjpeError(f"{path} is damaged. Restore it, or make it again with `srjpe run`.")


def read_stored(kind: str, path: Path, *, draws: bool = True) -> Any:
    """A stored dataset of any kind."""
    if not path.is_file():
        raise SrjpeError(f"{path} is missing. Restore it, or make it again with `srjpe run`.")
    try:
        if kind in ("fits", "draws"):
            from srjpe.inference.storage import read_fits

            return read_fits(path) if draws else dict(_without_draws(path, path.stat().st_mtime_ns))
        if kind == "table":
            return pd.read_parquet(path)
        return path.read_text(encoding="utf-8") if kind == "text" else path.read_bytes()
    except PermissionError:
        raise
    except (OSError, ValueError, KeyError) as error:
        raise _damaged(path) from error


def index_as_columns(table: pd.DataFrame) -> pd.DataFrame:
    """Keeps the labels that a `groupby` leaves in the index, which no stored or exported table has."""
    named = [name for name in table.index.names if name is not None and name not in table.columns]
    return table.reset_index(named) if named else table


class Results:
    """The results that stood at the end of a run: the last one, unless `run` gives an id or a record."""

    def __init__(self, workspace: Path | str = ".", run: str | Run | None = None) -> None:
        self.workspace = Workspace.find(workspace)
        log = RunLog(self.workspace.root)
        record = run if isinstance(run, Run) else log.get(run) if run else log.current()
        if record is None:
            raise SrjpeError(f"{self.workspace.root} has no results yet. Use `srjpe run` first.")
        self.run: Run = record

    def __contains__(self, name: str) -> bool:
        return name in self.run.datasets

    def path(self, name: str) -> Path:
        """The file that holds a result."""
        if name not in self:
            why = "is out of date" if name in self.run.outdated else "has not been made"
            if name in self.run.set_aside:
                why += f", because {self.run.set_aside[name][1]}"
            raise SrjpeError(f"The result {name!r} {why}. Use `srjpe run`, with the pipeline that makes it.")
        return self.workspace.root / self.run.datasets[name].path

    def load(self, name: str, *, draws: bool = True) -> Any:
        """A dataset by its catalog name: a data frame, `Fits`, PNG bytes or text."""
        path, stored = self.path(name), self.run.datasets[name]
        if stored.kind == "raw":
            store = self.workspace.example_store() if stored.simulated else self.workspace.raw_store()
            return store.load(name, store.get(stored.data_version))
        if not stored.path:
            raise SrjpeError(f"The workspace keeps no copy of {name!r}. Load it through Kedro's catalog.")
        if stored.digest and path.is_file() and not is_whole(path, stored.digest):
            raise _damaged(path)
        return read_stored(stored.kind, path, draws=draws)

    def _fits(self) -> dict[str, Fits]:
        names = [name for name, stored in self.run.datasets.items() if stored.kind == "fits"]
        return {name: self.load(name, draws=False) for name in names}

    def fit_table(self) -> pd.DataFrame:
        """The diagnostics of every fit."""
        tables = [
            fit_table(fits.values()).assign(dataset=name) for name, fits in self._fits().items() if fits
        ]
        return pd.concat(tables, ignore_index=True) if tables else fit_table([])

    def comparison(self) -> pd.DataFrame:
        """Cross-validation scores: of the wide search where it was run, else of the forecast's own fits.

        The fits of a workspace's own pipelines join them.
        """
        from srjpe.inference.loo import comparison_table

        return comparison_table(one.fit for one in self._entrants())

    def _entrants(self) -> list[Entrant]:
        """A pinned fit of the user's is ranked where their pipeline keeps it, beside the one it displaced."""
        fits = self._fits()
        for name, group in fits.items():
            displaced = {fit.key for fit in group.values() if PIPELINE in fit.settings}
            if displaced and (stored := self.run.datasets[name].replaces):
                newest = read_stored("fits", self.workspace.root / stored.path, draws=False)
                fits[name] = {label: fit for label, fit in group.items() if fit.key not in displaced}
                fits[name] |= {label: fit for label, fit in newest.items() if fit.key in displaced}
        return entrants(self.run.datasets, fits)


def before_updates(results: Results) -> Results:
    """The results before any `srjpe update`, whose weekly tables are those that the historical fits saw."""
    root = results.workspace.root
    if results.run.pipelines == ["update"]:
        for run in RunLog(root)._before(results.run.id):
            results = Results(root, run)
            if run.pipelines != ["update"]:
                break
    return results
