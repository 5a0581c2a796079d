"""The in-season update: a new forecast from the historical fits of the last full run."""

from collections import ChainMap
from datetime import date
from pathlib import Path

from srjpe.errors import SrjpeError
from srjpe.models.forecast.cautions import REFIT_DUE
from srjpe.models.forecast.changes import what_moved
from srjpe.project.config import merge
from srjpe.project.refit import AS_FITTED, HISTORICAL, last_full_run
from srjpe.project.results import Results
from srjpe.project.session import run

_CARRIED_OVER = ("use_approved", "forecast")
"""What an update keeps of the full run's `--params`, since they decide what the forecast means."""


def update(as_of: date, workspace: Path | str = ".") -> tuple[Results, list[str]]:
    """Forecasts from the latest data through a day. Returns the results, and lines on what moved and why."""
    before = Results(workspace)
    if before.run.simulated and before.workspace.raw_store().latest():
        raise SrjpeError(
            "The last run was of the simulated example. Use `srjpe run` on the imported data first."
        )
    if missing := [name for name in HISTORICAL if name not in before]:
        raise SrjpeError(
            f"An update needs the fits of a full run, and {missing[0]} is not there. Use `srjpe run`."
        )
    full = last_full_run(before).run
    used = ChainMap(*(before.run.datasets[name].parameters for name in HISTORICAL), full.parameters)
    carried = {name: value for name, value in full.overrides.items() if name in _CARRIED_OVER}
    season = {"forecast": {"as_of": as_of.isoformat(), "run_year": None}, "data_version": None}
    now = run(workspace, ["update"], merge(carried | {name: used[name] for name in AS_FITTED}, season))
    lines = ["There is no earlier forecast to compare with."]
    if "jpe" in before:
        lines = what_moved(*(results.load(name) for results in (before, now) for name in ("jpe", "evidence")))
    if carried:
        lines += ["", f"Kept from the --params of the last full run: {', '.join(carried)}."]
    cautions = now.load("cautions")
    due = cautions.loc[cautions["topic"] == REFIT_DUE, "message"]
    return now, [*lines, "", *(due if len(due) else ["No full refit is due."])]
