"""The in-season update: a new forecast from the historical fits of the last full run."""

import re
from contextlib import suppress
from datetime import date, timedelta
from pathlib import Path
from typing import Any

import pandas as pd
from kedro.framework.project import pipelines

from srjpe.data.calendar import run_year_on, week_end
from srjpe.errors import SrjpeError
from srjpe.models.forecast.cautions import REFIT_DUE
from srjpe.models.forecast.production import at_last_date
from srjpe.project.config import merge, packaged
from srjpe.project.intake.arrivals import what_came_in
from srjpe.project.results import Results
from srjpe.project.run._accounting import latest_change
from srjpe.project.run.refit import _OF_THE_FORECAST, _as_fitted, last_full_run
from srjpe.project.run.session import open_project, run
from srjpe.reporting import _change

_FAR_PAST = timedelta(days=330)
"""Long enough to forecast a season before its first catch, and short of a mistyped year."""
_STALE = timedelta(days=14)


def update(as_of: date | None, workspace: Path | str = ".") -> tuple[Results, list[str]]:
    """Forecasts from the latest data through a day, or through the last day of catch.

    Returns the results, and lines on what came in, what moved and why.
    """
    found = open_project(workspace)
    with found.lock():  # so that the forecast before it is the one that it is compared with
        return _update(as_of, Results(found.root))


def _update(asked: date | None, before: Results) -> tuple[Results, list[str]]:
    if before.run.simulated and before.workspace.raw_store().latest():
        raise SrjpeError(
            "The last run was of the simulated example. Use `srjpe run` on the imported data first."
        )
    read = _inputs(before)
    store = before.workspace.store_in_use()
    as_of, lines = _checked_date(asked, caught := store.load("catch", store.latest(), ["date"])["date"])
    full = last_full_run(before).run
    carried = _undated({name: value for name, value in full.overrides.items() if name in _OF_THE_FORECAST})
    when: dict[str, Any] = {"as_of": as_of.isoformat(), "run_year": None}
    if run_year_on(caught.max(), before.run.season) == run_year_on(as_of, before.run.season) and (
        coming := _coming_season(before, as_of, asked is not None)
    ):
        when = {"as_of": None, "run_year": coming}
        lines = [f"The season of {coming} has no catch yet, so this is its forecast from the spawners alone."]
    season = {"forecast": when, "data_version": None}
    try:
        now = run(before.workspace.root, ["update"], merge(carried | _as_fitted(before, full, read), season))
    except SrjpeError as error:  # the forecast has its own check, on the catch that counts
        if (far := re.match(r"forecast\.as_of asks for run year \d+, and (.*?)\.", str(error))) is None:
            raise
        raise _far(as_of, far[1]) from error
    with suppress(SrjpeError):  # the earlier forecast's data version may have been moved away
        last = before.run.datasets["jpe"].data_version if "jpe" in before else before.run.data_version
        lines = [*what_came_in(store, store.get(last), store.get(now.run.data_version)), *lines, ""]
    if "jpe" in before and before.run.datasets["jpe"].digest == now.run.datasets["jpe"].digest:
        lines.append("The forecast is the same as before this update.")
    lines += [*_going_back(before, now), *_change.lines(latest_change(now))]
    if carried:
        lines += ["", f"Kept from the --params of the last full run: {', '.join(carried)}."]
    cautions = now.load("cautions")
    due = cautions.loc[cautions["topic"] == REFIT_DUE, "message"]
    return now, [*lines, "", *(due if len(due) else ["No full refit is due."])]


def _going_back(before: Results, now: Results) -> list[str]:
    """Why a forecast for an earlier date is not compared with the one that it replaces."""
    if "jpe" not in before:
        return []
    old, new = (at_last_date(side.load("jpe")).iloc[0] for side in (before, now))
    line = (
        f"This goes back from {old['as_of']}, and is compared with nothing later than its own date. "
        f"For the step back: `srjpe changes {before.run.id}`."
    )
    return [line] * bool(old["scenario"] == new["scenario"] and old["as_of"] > new["as_of"])


def _undated(settings: dict[str, Any]) -> dict[str, Any]:
    """The settings without the forecast's date, which each update sets anew."""
    rest = {
        key: value for key, value in settings.pop("forecast", {}).items() if key not in ("as_of", "run_year")
    }
    return settings | ({"forecast": rest} if rest else {})


def _coming_season(before: Results, as_of: date, asked: bool) -> int | None:
    """The run year after that of `as_of`, if the fits were made for it and the user is not looking back."""
    year = run_year_on(as_of, before.run.season)
    if "forecast_year" not in before or before.load("forecast_year")["run_year"].iloc[0] != year + 1:
        return None
    over = as_of > week_end(year, before.run.season.last_week, before.run.season)
    return year + 1 if over or not asked else None


def _inputs(before: Results) -> set[str]:
    """What the update's steps read and do not make. The results among them must be there."""
    read, catalog = set(pipelines["update"].inputs()), packaged("catalog")
    for name in sorted(read & pipelines["__default__"].all_outputs()):
        if name not in before and not catalog.get(name, {}).get("metadata", {}).get("optional"):
            raise SrjpeError(
                f"An update needs the fits of a full run, and {name} is not there. Use `srjpe run`."
            )
    return read


def _far(as_of: date, why: str) -> SrjpeError:
    return SrjpeError(
        f"--as-of {as_of} is far from the data: {why}. Correct the date, or leave it out to forecast as of "
        "the last day of catch. The current forecast stands."
    )


def _checked_date(as_of: date | None, caught: pd.Series) -> tuple[date, list[str]]:
    """The forecast's date, and a caution if the catch ends well before it."""
    if caught.empty:
        raise SrjpeError("There is no catch to forecast from. Import some with `srjpe import`.")
    past = caught[caught.dt.normalize() <= pd.Timestamp(date.today())]
    first, last = caught.min().date(), caught.max().date()
    if as_of is None and 0 < len(past) < len(caught):
        return past.max().date(), [
            f"Catch after {date.today()}, which is today by this computer's clock, is not used. It runs to "
            f"{last}. If the clock is wrong, give --as-of."
        ]
    as_of = as_of or last
    latest = last + _FAR_PAST
    if not first <= as_of <= latest:
        raise _far(as_of, f"the catch runs from {first} to {last}, and the latest date allowed is {latest}")
    if as_of > last + _STALE:
        return as_of, [f"The catch ends on {last}, {(as_of - last).days} days before the forecast's date."]
    return as_of, []
