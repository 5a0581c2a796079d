"""The forecasts that a workspace made before its latest, read from the records of its runs."""

import json
from contextlib import suppress
from pathlib import Path
from typing import Any

import pandas as pd

from srjpe.errors import SrjpeError
from srjpe.models.forecast import TOTAL
from srjpe.models.forecast.production import at_last_date
from srjpe.project.results import Results
from srjpe.project.run.lineage import Lineage
from srjpe.project.run.records import Run, RunLog, damage


def _settings(root: Path, run: Run) -> dict[str, Any]:
    """Those that a run's forecast rests on. Its date is not one."""
    read = {"use_approved"}
    with suppress(SrjpeError):
        for _, stored in Lineage(root, run).sources("jpe", run.datasets["jpe"]):
            read |= stored.parameters.keys()
    settings = {name: value for name, value in run.parameters.items() if name in read}
    settings["forecast"] = dict(settings.get("forecast") or {}) | {"as_of": None, "run_year": None}
    return dict(json.loads(json.dumps(settings, default=str)))


def _plain(table: pd.DataFrame) -> list[dict[str, Any]]:
    return list(json.loads(table.to_json(orient="records", double_precision=15)))


def earlier_forecasts(results: Results) -> dict[str, Any]:
    """Earlier forecasts of the same run year, as JSON values.

    `totals` has each one's total, oldest first. `last` has the latest one's `jpe` and fish so far, and
    how its data, settings and version differ. A run that only repeated a forecast adds nothing.
    """
    found: dict[str, Any] = {"totals": [], "last": None}
    if "jpe" not in results:
        return found
    root, now = results.workspace.root, results.run
    makers: list[Run] = []
    for run in reversed([now, *RunLog(root)._before(now.id)]):
        stored = run.datasets.get("jpe")
        usable = stored and run.simulated == now.simulated and not damage(root, stored)
        if usable and not (makers and makers[-1].datasets["jpe"].digest == run.datasets["jpe"].digest):
            makers.append(run)
    if not makers:
        return found
    scenario, latest = at_last_date(results.load("jpe"))["scenario"].iloc[0], makers.pop()
    for run in makers:
        earlier = Results(root, run)
        rows = at_last_date(earlier.load("jpe"))
        if rows["scenario"].iloc[0] != scenario:
            continue
        totals = rows.loc[rows["tributary"] == TOTAL, ["as_of", "location", "median", "q10", "q90"]]
        found["totals"] += _plain(totals.assign(run=run.id))
        found["last"] = earlier, rows
    if found["last"]:
        earlier, rows = found["last"]
        was, settings = _settings(root, earlier.run), _settings(root, latest)
        so_far = pd.DataFrame()
        if "season_to_date" in earlier and not damage(root, earlier.run.datasets["season_to_date"]):
            so_far = earlier.load("season_to_date").merge(rows[["as_of"]].head(1))[["tributary", "median"]]
        found["last"] = {
            "jpe": _plain(rows),
            "season_to_date": _plain(so_far),
            "new_data": earlier.run.data_version != latest.data_version,
            "new_settings": sorted(name for name in was if was[name] != settings.get(name, was[name])),
            "new_version": earlier.run.package_version != latest.package_version,
        }
    return found
