"""Saved views of MLflow's list of runs: one for each comparison, and one of the runs with their forecasts."""

import hashlib
import json
import os
import re
import sqlite3
import time
from contextlib import closing, suppress
from pathlib import Path
from typing import Any

_RUNS = "Runs and forecasts"
_NO_FITS = "tags.kind != 'fit'"
_SCORES = {
    **{"params.`candidate`": 190, "metrics.`elpd_loo`": 85, "metrics.`elpd_diff`": 85},
    **{"metrics.`se_diff`": 75, "metrics.`stacking_weight`": 130, "tags.`verdict`": 400},
}
"""Columns and their widths in pixels, such that a laptop shows the scores and the start of the verdict."""


def _key(comparison: str) -> str:
    words = re.sub(r"[^a-z0-9]+", "-", comparison.lower()).strip("-")[:60]
    return f"{words}-{hashlib.sha256(comparison.encode()).hexdigest()[:4]}"


def comparison_page(experiment_id: str, comparison: str) -> str:
    """The part of the address that opens a comparison, such as `stock_recruit: butte creek`."""
    query = f"workflowType=machine_learning&viewStateShareKey={_key(comparison)}"
    return f"#/experiments/{experiment_id}/runs?{query}"


def _layout(widths: dict[str, int]) -> dict[str, Any]:
    return {"selectedColumns": [*widths], "columnOrder": [*widths], "columnWidths": widths}


def _save(client: Any, experiment_id: str, name: str, state: dict[str, Any]) -> None:
    """The Views menu lists a view by its `name`. A server of an earlier MLflow reads the bare state."""
    listed = {"name": name, "createdAt": int(1000 * time.time()), "state": json.dumps(state)}
    client.set_experiment_tag(
        experiment_id, f"mlflow.sharedViewState.{_key(name)}", json.dumps(state | listed)
    )


def save_view(client: Any, experiment_id: str, comparison: str) -> None:
    """Stores a view where MLflow's Views menu would. An address alone cannot choose the columns."""
    quoted = f'"{comparison}"' if "'" in comparison else f"'{comparison}'"
    rows = {"searchFilter": f"tags.comparison = {quoted}", "orderByKey": "metrics.`rank`", "orderByAsc": True}
    _save(client, experiment_id, comparison, rows | _layout(_SCORES))


def _forecast_columns(client: Any, experiment_id: str) -> dict[str, int]:
    """The date, median and 80% interval at the Delta, or else at the traps, of the newest forecast."""
    for run in client.search_runs([experiment_id], _NO_FITS, max_results=50):
        for name in sorted(run.data.metrics):  # `delta` comes before `trap`
            if year := re.fullmatch(r"(jpe\.\d+)\.(delta|trap)\.median", name):
                return {
                    **{f"tags.`{year[1]}.as_of`": 120, f"metrics.`{name}`": 175},
                    **{f"metrics.`{year[1]}.{year[2]}.{end}`": 150 for end in ("q10", "q90")},
                    "tags.`simulated`": 95,
                }
    return {}


def _save_runs_view(client: Any, experiment_id: str) -> None:
    """MLflow lists a hundred runs at a time and counts fits among them, so it would hide all but the last."""
    state = {"searchFilter": _NO_FITS} | _layout(_forecast_columns(client, experiment_id))
    _save(client, experiment_id, _RUNS, state)


def _every_column(client: Any, experiment_id: str) -> dict[str, Any]:
    """The columns of all the saved views. MLflow draws only those for which a listed run has a value."""
    return _layout(_SCORES | _forecast_columns(client, experiment_id))


def comparison_link(root: Path, experiment: str, comparison: str, port: int = 5000) -> str | None:
    """A comparison's address, if the workspace's own store has it. Loading MLflow would take seconds."""
    database = root / "mlflow.db"
    if os.environ.get("MLFLOW_TRACKING_URI") or not database.is_file():
        return None
    with suppress(sqlite3.Error), closing(sqlite3.connect(database, timeout=2)) as store:
        query = "SELECT experiment_id FROM experiments WHERE name = ?"
        for (found,) in store.execute(query, [experiment]).fetchall():
            return f"http://127.0.0.1:{port}/{comparison_page(str(found), comparison)}"
    return None
