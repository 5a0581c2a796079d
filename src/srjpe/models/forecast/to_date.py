"""Spring-run abundance so far in a season, from only what was known on a date."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from srjpe.data.calendar import Season, run_year_of, week_end
from srjpe.inference.executor import run_tasks
from srjpe.inference.fit import Fit, Fits, by_name
from srjpe.models import weekly
from srjpe.models.abundance import AbundanceSettings, SiteRecord, annual_table, fit_seasons
from srjpe.models.forecast.settings import ForecastSettings
from srjpe.models.method import Method
from srjpe.models.pcap.fitting import year_label
from srjpe.models.plad import PladSettings
from srjpe.models.spring_run import apportion
from srjpe.models.tributaries import forecast_sites

COLUMNS = [
    *("tributary", "run_year", "as_of", "site", "weeks", "catch", "median", "q025", "q975"),
    *("observed_mean", "observed_sd", "share_at_cap", "passed", "note"),
]


@dataclass(frozen=True)
class FieldData:
    """The tables, fits and settings that turn a season's catch into spring-run abundance."""

    weekly_catch: pd.DataFrame
    lengths: pd.DataFrame
    releases: pd.DataFrame
    recaptures: pd.DataFrame
    flow: pd.DataFrame
    cap_overrides: pd.DataFrame
    sites: pd.DataFrame
    pcap: Fit
    plad: Fit
    season: Season
    method: Method
    weekly_settings: weekly.WeeklySettings
    abundance_settings: AbundanceSettings
    plad_settings: PladSettings
    settings: ForecastSettings
    seed: int


def _without_season(pcap: Fit, site: str, run_year: int) -> Fit:
    """Drops a season's own effect, which trials after the forecast date would have informed."""
    if "site_year" not in pcap.posterior.dims:
        return pcap
    return replace(
        pcap, posterior=pcap.posterior.drop_sel(site_year=year_label(site, run_year), errors="ignore")
    )


def _record_on(data: FieldData, site: str, run_year: int, day: date, weeks: list[int]) -> SiteRecord:
    """A site's record with the rest of this season removed."""
    catch = data.weekly_catch[data.weekly_catch["site"] == site]
    catch = catch[(catch["run_year"] != run_year) | catch["week"].isin(weeks)]
    releases, recaptures = (table[table["site"] == site] for table in (data.releases, data.recaptures))
    midnight = pd.Timestamp(day) + pd.Timedelta(days=1)
    settled = releases["date_released"] < midnight - pd.Timedelta(days=data.settings.recapture_days)
    releases = releases[settled | (run_year_of(releases["date_released"]) != run_year)]
    recaptures = recaptures[(recaptures["date"] < midnight) | (run_year_of(recaptures["date"]) != run_year)]
    trials = weekly.sum_trials(releases, recaptures, data.weekly_settings)
    trials = weekly.add_flow(trials, data.flow[data.flow["site"] == site])
    overrides = data.cap_overrides[data.cap_overrides["site"] == site]
    return SiteRecord(site, catch, trials, _without_season(data.pcap, site, run_year), overrides)


def _one_date(data: FieldData, task: tuple[str, int, date]) -> tuple[dict[str, Any], Fit | None]:
    tributary, run_year, day = task
    complete = data.season.weeks[: data.season.weeks_complete(run_year, day)]
    traps = forecast_sites(data.sites).query("tributary == @tributary")["site"]
    table = data.weekly_catch[data.weekly_catch["run_year"] == run_year]
    sampled = table[table["week"].isin(complete) & table["count"].notna()]
    site = max(traps, key=lambda trap: (sampled["site"] == trap).sum())
    sampled = sampled[sampled["site"] == site]
    row = {"tributary": tributary, "run_year": run_year, "as_of": day.isoformat(), "site": site}
    row |= {"weeks": 0, "catch": sampled["count"].sum(), "passed": True, "note": ""}
    if not row["catch"]:
        return row | {"note": "no catch yet"}, None
    if len(sampled) < data.settings.min_sampled_weeks:
        return row | {"note": f"fewer than {data.settings.min_sampled_weeks} weeks sampled so far"}, None

    # Weeks after the last sampled one are left to the timing model, which knows more than a spline's tail.
    known = max(map(complete.index, sampled["week"])) + 1
    if known < len(complete):
        row["note"] = f"no sampling after {week_end(run_year, complete[known - 1])}"
    record = _record_on(data, site, run_year, day, complete)
    (fit,) = fit_seasons(
        record, [run_year], data.season, data.method, data.abundance_settings, data.seed, known
    )
    lengths = data.lengths[data.lengths["run_year"] == run_year].query("site == @site")
    spring = apportion(fit, lengths, data.plad, data.sites, data.season, data.plad_settings, data.seed)
    totals = annual_table({fit.name: fit}, [spring.share]).iloc[0]
    log_total = np.log(spring.fish.sum(axis=1))
    row |= totals[["median", "q025", "q975", "share_at_cap"]].to_dict()
    row |= {"weeks": known, "observed_mean": log_total.mean(), "observed_sd": log_total.std()}
    row["passed"] = all(part.diagnostics.passed for part in (fit, data.pcap, data.plad))
    return row, replace(fit, key=f"{fit.key} as of {day}")


def estimate_to_date(data: FieldData, wanted: Sequence[tuple[str, int, date]]) -> tuple[pd.DataFrame, Fits]:
    """For each (tributary, run year, date): log spring fish so far, and the `weeks` that it covers."""
    results = run_tasks(partial(_one_date, data), wanted, "Seasons to date")
    table = pd.DataFrame([row for row, _ in results], columns=COLUMNS)
    return table.astype(dict.fromkeys(COLUMNS[5:12], float)), by_name(fit for _, fit in results if fit)
