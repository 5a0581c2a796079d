"""From the project's weekly tables to every method's estimate for every season of a site."""

import contextlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from srjpe.data.calendar import Season
from srjpe.errors import SrjpeError
from srjpe.inference.executor import run_tasks
from srjpe.inference.sampler import Sampler
from srjpe.models.abundance.inputs import usual_hours
from srjpe.models.estimators.efficiency import fit_efficiency_model
from srjpe.models.estimators.inputs import UnsupportedError
from srjpe.models.estimators.methods import SeasonEstimates, estimate_season
from srjpe.models.estimators.settings import METHODS, EstimatorSettings, SeasonChoices
from srjpe.models.pcap.fitting import year_label
from srjpe.models.weekly import WeeklySettings, measured_lengths
from srjpe.models.weekly.hours import is_full_week
from srjpe.models.weekly.settings import with_week

DAILY_COLUMNS = ["site", "run_year", "week", "date", "fork_length", "catch"]


def daily_catch(
    catch: pd.DataFrame,
    yearling_cutoffs: pd.DataFrame,
    settings: WeeklySettings | None = None,
    season: Season | None = None,
) -> pd.DataFrame:
    """The counted fish by day and fork length. Unmeasured fish are shared among the day's measured ones.

    A day on which none was measured has one row with no length, even if nothing was caught.
    """
    day = ["site", "date"]
    # As 0 mm, unmeasured fish stay in the table and are never taken for yearlings.
    fish = measured_lengths(catch.fillna({"fork_length": 0}), yearling_cutoffs, settings)
    days = catch[["site"]].assign(date=catch["date"].dt.normalize()).drop_duplicates()
    days = days.join(fish.groupby(day)["count"].sum().rename("total"), on=day).fillna({"total": 0})
    rows = days.merge(fish.loc[fish["fork_length"] > 0, [*day, "fork_length", "count"]], on=day, how="left")
    share = (rows["count"] / rows.groupby(day)["count"].transform("sum")).fillna(1)
    rows = with_week(rows.assign(catch=(rows["total"] * share).astype(float)), rows["date"], season)
    return rows[DAILY_COLUMNS].sort_values([*day, "fork_length"], ignore_index=True)


def season_tables(
    catch: pd.DataFrame, trials: pd.DataFrame, season: Season, daily: pd.DataFrame | None = None
) -> dict[int, pd.DataFrame]:
    """One site's weekly catch and trials as `estimate_season` takes them, for each run year it sampled."""
    usual = usual_hours(catch, trials)
    week = ["run_year", "week"]
    table = catch.merge(trials[[*week, "released", "recaptured", "fork_length"]], on=week, how="left")
    table["catch_length"] = np.nan
    if daily is not None:
        measured = daily.dropna(subset="fork_length")
        sums = (
            measured.assign(mm=measured["fork_length"] * measured["catch"])
            .groupby(week)[["mm", "catch"]]
            .sum()
        )
        table["catch_length"] = table.join((sums["mm"] / sums["catch"]).rename("mean"), on=week)["mean"]
    tables = {}
    for run_year, rows in table.groupby("run_year"):
        rows = rows.set_index("week").reindex(season.weeks).reset_index()
        if rows["count"].notna().any():
            days = season.days(run_year)
            effort = rows["hours_fished"] / usual / np.where(is_full_week(rows), 1, days / 7)
            kept = rows[["week", "released", "recaptured", "flow_cfs", "fork_length", "catch_length"]]
            tables[int(run_year)] = kept.assign(catch=rows["count"], effort=effort, days=days)
    return tables


@dataclass(frozen=True)
class _Task:
    run_year: int
    weeks: pd.DataFrame
    daily: pd.DataFrame | None
    choices: SeasonChoices | None


def estimate_site(
    site: str,
    weekly_catch: pd.DataFrame,
    weekly_trials: pd.DataFrame,
    methods: Sequence[str] = METHODS,
    *,
    season: Season | None = None,
    daily: pd.DataFrame | None = None,
    choices: Mapping[int, SeasonChoices] | None = None,
    settings: EstimatorSettings | None = None,
    sampler: Sampler | None = None,
) -> SeasonEstimates:
    """`estimate_season` for each run year in which a site was sampled. Tables gain `site` and `run_year`."""
    catch, trials = (table[table["site"] == site] for table in (weekly_catch, weekly_trials))
    daily = None if daily is None else daily[daily["site"] == site]
    tables = season_tables(catch, trials, season or Season(), daily)
    if not tables:
        sampled = ", ".join(weekly_catch.dropna(subset="count")["site"].unique())
        raise SrjpeError(f"Site {site!r} has no catch in the season. Choose from {sampled}.")
    if unknown := sorted(set(choices or ()) - set(tables)):
        raise SrjpeError(f"There are choices for {site} {unknown[0]}, which was not sampled. Remove them.")
    tasks = [
        _Task(
            year,
            weeks,
            None if daily is None else daily[daily["run_year"] == year],
            (choices or {}).get(year),
        )
        for year, weeks in tables.items()
    ]
    model = None
    if "mte" in methods:
        with contextlib.suppress(UnsupportedError):  # each season then gives the reason
            model = fit_efficiency_model(trials, settings)
    shared = {"settings": settings, "efficiency_model": model, "sampler": sampler}
    results = run_tasks(partial(_estimate, site, methods, trials, shared), tasks, f"Estimators at {site}")

    def joined(parts: list[pd.DataFrame]) -> pd.DataFrame:
        keyed = pd.concat(parts, keys=[(site, year) for year in tables], names=["site", "run_year"])
        return keyed.reset_index(["site", "run_year"]).reset_index(drop=True)

    return SeasonEstimates(
        joined([result.table for result in results]),
        joined([result.weekly for result in results]),
        [fit for result in results for fit in result.fits],
    )


def _estimate(
    site: str, methods: Sequence[str], trials: pd.DataFrame, shared: dict[str, Any], task: _Task
) -> SeasonEstimates:
    key = year_label(site, task.run_year)
    own: dict[str, Any] = {
        "run_year": task.run_year,
        "daily": task.daily,
        "choices": task.choices,
        "key": key,
    }
    try:
        return estimate_season(task.weeks, methods, trials, **own, **shared)
    except SrjpeError as error:
        raise SrjpeError(f"{key}: {error}") from error
