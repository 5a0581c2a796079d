"""Saved views of MLflow's list of runs: one for each comparison, with the columns that decide it."""

import hashlib
import json
import os
import re
import sqlite3
from contextlib import closing, suppress
from pathlib import Path
from typing import Any

_COLUMNS = (
    *("params.`candidate`", "metrics.`elpd_loo`", "metrics.`elpd_diff`", "metrics.`se_diff`"),
    *("metrics.`stacking_weight`", "tags.`verdict`"),
)


def _key(comparison: str) -> str:
    words = re.sub(r"[^a-z0-9]+", "-", comparison.lower()).strip("-")[:60]
    return f"{words}-{hashlib.sha256(comparison.encode()).hexdigest()[:4]}"


def comparison_page(experiment_id: str, comparison: str) -> str:
    """The part of the address that opens a comparison, such as `stock_recruit: butte creek`."""
    query = f"workflowType=machine_learning&viewStateShareKey={_key(comparison)}"
    return f"#/experiments/{experiment_id}/runs?{query}"


def save_view(client: Any, experiment_id: str, comparison: str) -> None:
    """Stores a view where MLflow's Share button would. An address alone cannot choose the columns."""
    quoted = f'"{comparison}"' if "'" in comparison else f"'{comparison}'"
    state = {
        "searchFilter": f"tags.comparison = {quoted}",
        "orderByKey": "metrics.`rank`",
        "orderByAsc": True,
        "selectedColumns": _COLUMNS,
        "columnOrder": _COLUMNS,
        "columnWidths": dict(zip(_COLUMNS, (190, 95, 95, 95, 135, 230), strict=True)),
    }
    client.set_experiment_tag(experiment_id, f"mlflow.sharedViewState.{_key(comparison)}", json.dumps(state))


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
