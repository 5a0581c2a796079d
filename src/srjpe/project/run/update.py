"""The in-season update: a new forecast from the historical fits of the last full run."""

from collections import ChainMap
from contextlib import suppress
from datetime import date, timedelta
from pathlib import Path

import pandas as pd

from srjpe.errors import SrjpeError
from srjpe.models.forecast.cautions import REFIT_DUE
from srjpe.models.forecast.changes import is_more_than_noise, what_moved
from srjpe.project.config import merge
from srjpe.project.intake.arrivals import what_came_in
from srjpe.project.results import Results
from srjpe.project.run.refit import AS_FITTED, HISTORICAL, last_full_run
from srjpe.project.run.session import run

_CARRIED_OVER = ("use_approved", "forecast")
"""What an update keeps of the full run's `--params`, since they decide what the forecast means."""


_FAR_PAST = timedelta(days=330)
"""Long enough to forecast a season before its first catch, and short of a mistyped year."""
_STALE = timedelta(days=14)


def update(as_of: date | None, workspace: Path | str = ".") -> tuple[Results, list[str]]:
    """Forecasts from the latest data through a day, or through the last day of catch.

    Returns the results, and lines on what came in, what moved and why.
    """
    before = Results(workspace)
    if before.run.simulated and before.workspace.raw_store().latest():
        raise SrjpeError(
            "The last run was of the simulated example. Use `srjpe run` on the imported data first."
        )
    if missing := [name for name in HISTORICAL if name not in before]:
        raise SrjpeError(
            f"An update needs the fits of a full run, and {missing[0]} is not there. Use `srjpe run`."
        )
    store = before.workspace.store_in_use()
    as_of, lines = _checked_date(as_of, store.load("catch", store.latest(), ["date"])["date"])
    full = last_full_run(before).run
    used = ChainMap(*(before.run.datasets[name].parameters for name in HISTORICAL), full.parameters)
    carried = {name: value for name, value in full.overrides.items() if name in _CARRIED_OVER}
    season = {"forecast": {"as_of": as_of.isoformat(), "run_year": None}, "data_version": None}
    as_fitted = {name: used[name] for name in AS_FITTED if name in used}  # 0.2.0 had no `rearing`
    now = run(workspace, ["update"], merge(carried | as_fitted, season))
    with suppress(SrjpeError):  # the earlier forecast's data version may have been moved away
        last = before.run.datasets["jpe"].data_version if "jpe" in before else before.run.data_version
        lines = [*what_came_in(store, store.get(last), store.get(now.run.data_version)), *lines, ""]
    verdict = ""
    if "jpe" in before:
        old_jpe, old_evidence, jpe, evidence = (
            r.load(name) for r in (before, now) for name in ("jpe", "evidence")
        )
        lines += what_moved(old_jpe, old_evidence, jpe, evidence)
        verdict = is_more_than_noise(old_jpe, jpe)
    else:
        lines.append("There is no earlier forecast to compare with.")
    if carried:
        lines += ["", f"Kept from the --params of the last full run: {', '.join(carried)}."]
    cautions = now.load("cautions")
    due = cautions.loc[cautions["topic"] == REFIT_DUE, "message"]
    return now, [*lines, "", *filter(None, [verdict]), *(due if len(due) else ["No full refit is due."])]


def _checked_date(as_of: date | None, caught: pd.Series) -> tuple[date, list[str]]:
    """The forecast's date, and a caution if the catch ends well before it."""
    if caught.empty:
        raise SrjpeError("There is no catch to forecast from. Import some with `srjpe import`.")
    past = caught[caught.dt.normalize() <= pd.Timestamp(date.today())]
    first, last = caught.min().date(), caught.max().date()
    as_of = as_of or (past.max().date() if len(past) else last)
    if not first <= as_of <= last + _FAR_PAST:
        raise SrjpeError(
            f"--as-of {as_of} is far from the data: the catch runs from {first} to {last}. Correct the date, "
            f"or leave it out to forecast as of the last day of catch. The latest allowed is "
            f"{last + _FAR_PAST}. The current forecast stands."
        )
    if as_of > last + _STALE:
        return as_of, [f"The catch ends on {last}, {(as_of - last).days} days before the forecast's date."]
    return as_of, []
