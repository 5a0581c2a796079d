"""The in-season update: a new forecast from the historical fits of the last full run."""

from collections import ChainMap
from datetime import date
from pathlib import Path
from typing import Any

import pandas as pd

from srjpe import __version__
from srjpe.data.calendar import run_year_on
from srjpe.errors import SrjpeError
from srjpe.models.forecast.changes import what_moved
from srjpe.project.results import Results, before_updates
from srjpe.project.session import run

_HISTORICAL = (
    *("abundance_fits", "plad_fits", "survival_fits", "travel_time_fits", "pcap_fits"),
    *("pcap_before_season", "stock_recruit_fits", "inseason_fits", "plausibility"),
)
_AS_FITTED = ("method", "assumptions", "season", "weekly", "pcap", "abundance", "plad", "survival")
"""The settings that the current season must share with the historical fits."""
_REFIT_IF_CHANGED = (
    *("sites", "genetics", "tagged_sacramento", "tagged_tributaries", "excluded_trap_years", "cap_overrides"),
    *("detections_sacramento", "detections_butte", "detections_feather"),
)
_REFIT_IF_PAST_CHANGED = ("weekly_catch", "weekly_trials", "spawners", "covariates")


def _past(results: Results, name: str, run_year: int) -> pd.DataFrame:
    """Earlier years' rows, without the gaps that are filled from means, which every new week nudges."""
    table = results.load(name).query("run_year < @run_year")
    for flag, column in (("flow_filled", "flow_cfs"), ("hours_assumed", "hours_fished")):
        if flag in table:
            table[column] = table[column].mask(table[flag])
    return table.reset_index(drop=True)


def refit_reasons(full: Results, now: Results, run_year: int, settings: dict[str, Any]) -> list[str]:
    """Any reasons why the `full` run's fits no longer do. `settings` are the workspace's, as written."""
    held_out, reasons = int(full.load("forecast_year")["run_year"].iloc[0]), []
    if run_year > held_out:
        reasons.append(f"a new season has begun, and the historical fits lack {held_out}")
    elif run_year < held_out:
        reasons.append(
            f"the historical fits have seen all of {run_year}, so this forecast knows too much "
            f"(use `srjpe run --params forecast.run_year={run_year}`)"
        )
    for name in _REFIT_IF_CHANGED:
        if full.run.datasets[name].digest != now.run.datasets[name].digest:
            reasons.append(f"table {name} has changed")
    for name in _REFIT_IF_PAST_CHANGED:
        if name in full and not _past(full, name, held_out).equals(_past(now, name, held_out)):
            reasons.append(f"{name} has changed before {held_out}")
    compared = set(_AS_FITTED) - {"assumptions"} | {"stock_recruit", "inseason"}
    if differing := sorted(name for name in compared if settings[name] != full.run.parameters.get(name)):
        reasons.append(f"the settings of {', '.join(differing)} differ from the full run's, which were used")
    if full.run.package_version != __version__:
        reasons.append(f"srjpe {full.run.package_version} made the historical fits")
    return reasons


def update(as_of: date, workspace: Path | str = ".") -> tuple[Results, list[str]]:
    """Forecasts from the latest data through a day. Returns the results, and lines on what moved and why."""
    before = Results(workspace)
    if before.run.simulated and before.workspace.raw_store().latest():
        raise SrjpeError(
            "The last run was of the simulated example. Use `srjpe run` on the imported data first."
        )
    if missing := [name for name in _HISTORICAL if name not in before]:
        raise SrjpeError(
            f"An update needs the fits of a full run, and {missing[0]} is not there. Use `srjpe run`."
        )
    full = before_updates(before)
    used = ChainMap(*(before.run.datasets[name].parameters for name in _HISTORICAL), full.run.parameters)
    as_fitted = {name: used[name] for name in _AS_FITTED}
    season = {"forecast": {"as_of": as_of.isoformat(), "run_year": None}, "data_version": None}
    now = run(workspace, ["update"], as_fitted | season)
    lines = ["There is no earlier forecast to compare with."]
    if "jpe" in before:
        lines = what_moved(*(results.load(name) for results in (before, now) for name in ("jpe", "evidence")))
    if reasons := refit_reasons(full, now, run_year_on(as_of), before.workspace.parameters()):
        return now, [*lines, "", "A full refit is due (`srjpe run`):", *(f"- {reason}" for reason in reasons)]
    return now, [*lines, "", "No full refit is due."]
