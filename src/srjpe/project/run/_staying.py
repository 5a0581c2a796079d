"""Keeps a full run from taking the forecast back to an earlier date than the last one had."""

from collections.abc import Mapping
from datetime import date
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from srjpe.data.calendar import Season, run_year_on, week_of
from srjpe.data.store import RawStore
from srjpe.models.forecast.settings import ForecastSettings, forecast_dates
from srjpe.models.tributaries import forecast_sites
from srjpe.project.run.records import RunLog
from srjpe.project.workspace import Workspace


def _last_asked(root: Path, store: RawStore, simulated: bool) -> tuple[date | None, int | None]:
    """The date or run year that the last forecast was given. One from a withdrawn import does not count."""
    withdrawn = store.withdrawn()
    for run in RunLog(root)._before():
        if "jpe" in run.datasets and run.simulated == simulated:
            asked = run.parameters.get("forecast") or {}
            as_of = date.fromisoformat(str(asked["as_of"])[:10]) if asked.get("as_of") else None
            if not (as_of and run.data_version in withdrawn and _beyond_the_catch(store, as_of)):
                run_year = run_year_on(as_of, run.season) if as_of else asked.get("run_year")
                return as_of, int(run_year) if run_year else None
    return None, None


def _beyond_the_catch(store: RawStore, day: date) -> bool:
    caught = store.load("catch", store.latest(), ["date"])["date"]
    return caught.empty or day > caught.max().date()


def _usual(store: RawStore, season: Season, settings: ForecastSettings) -> tuple[int, date] | None:
    """The run year and the date that a run would choose by itself."""
    version = store.latest()
    catch = store.load("catch", version, ["date", "site"])
    days = catch.loc[catch["site"].isin(forecast_sites(store.load("sites", version))["site"]), "date"]
    days = days.drop_duplicates()
    if (in_season := days[week_of(days).isin(season.weeks)]).empty:
        return None
    run_year = settings.run_year or run_year_on(in_season.max(), season)
    return run_year, forecast_dates(run_year, days.max().date(), season, settings)[-1]


def staying(
    workspace: Workspace, parameters: Mapping[str, Any], given: Mapping[str, Any]
) -> tuple[dict[str, Any], str]:
    """The `forecast` settings that hold a run at the last forecast's date, and a line that says so.

    There are none if the user chose a date, another year or a data version, in conf or among those `given`
    with `--params`; nor if the run would be no earlier anyway.
    """
    if "forecast" not in parameters or parameters["data_version"] or "as_of" in given.get("forecast", {}):
        return {}, ""
    store = workspace.store_in_use()
    as_of, run_year = _last_asked(workspace.root, store, workspace.raw_store().latest() is None)
    try:
        settings = ForecastSettings.model_validate(parameters["forecast"])
        season = Season.model_validate(parameters["season"])
    except ValidationError:  # the run reports it
        return {}, ""
    if run_year is None or settings.as_of or settings.run_year not in (None, run_year):
        return {}, ""
    if (usual := _usual(store, season, settings)) is None or run_year > usual[0] + 1:
        return {}, ""
    if as_of and run_year >= usual[0] and as_of > usual[1]:
        return {"as_of": as_of.isoformat()}, (
            f"The forecast stays as of {as_of}, the date of the last one. For another date, give "
            "--params forecast.as_of=DATE."
        )
    if run_year > usual[0]:
        return {"run_year": run_year}, (
            f"The forecast stays with run year {run_year}, as the last one did. To go back, give "
            f"--params forecast.run_year={usual[0]}."
        )
    return {}, ""
