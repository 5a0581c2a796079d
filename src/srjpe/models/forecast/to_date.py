"""Spring-run abundance so far in a season, from only what was known on a date."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit

from srjpe.data.calendar import Season, run_year_of, week_end
from srjpe.data.problems import plural
from srjpe.inference.executor import run_tasks
from srjpe.inference.fit import Fit, Fits, by_name
from srjpe.models import weekly
from srjpe.models.abundance import AbundanceSettings, SiteRecord, abundance_draws, annual_table, fit_seasons
from srjpe.models.abundance.inputs import season_catch
from srjpe.models.forecast.settings import ForecastSettings
from srjpe.models.forecast.so_far import LIMIT
from srjpe.models.method import Method
from srjpe.models.pcap.fitting import year_label
from srjpe.models.plad import PladSettings
from srjpe.models.spring_run import apportion
from srjpe.models.tributaries import forecast_sites

_Trials = dict[tuple[str, int, date], pd.DataFrame | None]
"""By site, run year and date. The hindcast asks for each once for every way of sampling the season."""
_SHARES = ("share_imputed", "share_hours_assumed")
COLUMNS = [
    *("tributary", "run_year", "as_of", "site", "weeks", "catch", "median", "q025", "q975"),
    *("observed_mean", "observed_sd", "share_at_cap", "passed", "note", *_SHARES, *LIMIT),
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
    patterns: Sequence[Fit] = ()
    """What the sites' years taught. A season uses one that has not seen it, or else is fitted with them."""
    record_ends: pd.DataFrame | None = None


def _without_season(pcap: Fit, site: str, run_year: int) -> Fit:
    """Drops a season's own effect, which trials after the forecast date would have informed."""
    if "site_year" not in pcap.posterior.dims or "drift_sd" in pcap.posterior:  # drift always draws it afresh
        return pcap
    return replace(
        pcap, posterior=pcap.posterior.drop_sel(site_year=year_label(site, run_year), errors="ignore")
    )


def _sum_trials(data: FieldData, releases: pd.DataFrame, recaptures: pd.DataFrame) -> pd.DataFrame:
    ends = None if data.record_ends is None else data.record_ends.set_index("site")["last_catch"]
    rules = data.weekly_settings.under(data.method)
    trials = weekly.sum_trials(releases, recaptures, rules, ends)
    flow = data.flow[data.flow["site"].isin(trials["site"])]
    return weekly.add_conditions(weekly.add_flow(trials, flow, rules.fill_flow), data.weekly_catch)


def site_record(data: FieldData, site: str) -> SiteRecord:
    """A site's whole record."""
    catch, releases, recaptures, overrides = (
        table[table["site"] == site]
        for table in (data.weekly_catch, data.releases, data.recaptures, data.cap_overrides)
    )
    return SiteRecord(site, catch, _sum_trials(data, releases, recaptures), data.pcap, overrides)


def _trials_on(data: FieldData, site: str, run_year: int, day: date) -> pd.DataFrame | None:
    """A season's trials whose recaptures were in by the day."""
    midnight = pd.Timestamp(day) + pd.Timedelta(days=1)
    releases, recaptures = (table[table["site"] == site] for table in (data.releases, data.recaptures))
    released = releases["date_released"]
    ends = [] if data.record_ends is None else data.record_ends.query("site == @site")["last_catch"]
    checked = min([midnight, *(end + pd.Timedelta(days=1) for end in ends)])
    settled = released < checked - pd.Timedelta(days=data.settings.recapture_days)
    releases = releases[settled & (run_year_of(released) == run_year)]
    if releases.empty:
        return None
    seen = recaptures["release_id"].isin(releases["release_id"]) & ~(recaptures["date"] >= midnight)
    return _sum_trials(data, releases, recaptures[seen])


def _record_on(
    data: FieldData, whole: SiteRecord, run_year: int, day: date, weeks: list[int], summed: _Trials
) -> SiteRecord:
    """A site's record with only these weeks of this season sampled, and the trials known on the day.

    A trial in an unfinished week waits for that week's end, because its flow is the whole week's mean.
    """
    catch = whole.catch
    later = (catch["run_year"] == run_year) & ~catch["week"].isin(weeks)
    catch = catch.assign(count=catch["count"].mask(later), hours_fished=catch["hours_fished"].mask(later))
    usable = [
        week
        for week in range(1, 54)
        if week_end(run_year, week) <= day and (week in weeks or week not in data.season.weeks)
    ]
    if (key := (whole.site, run_year, day)) not in summed:
        summed[key] = _trials_on(data, *key)
    trials = whole.trials[whole.trials["run_year"] != run_year]
    if (known := summed[key]) is not None and (wanted := known["week"].isin(usable)).any():
        trials = pd.concat([trials, known[wanted]], ignore_index=True)
    return replace(whole, catch=catch, trials=trials, pcap=_without_season(data.pcap, whole.site, run_year))


def _one_date(
    data: FieldData,
    records: dict[str, SiteRecord],
    summed: _Trials,
    task: tuple[str, int, date] | tuple[str, int, date, Sequence[int]],
) -> tuple[dict[str, Any], Fit | None]:
    tributary, run_year, day = task[:3]
    complete = data.season.weeks[: data.season.weeks_complete(run_year, day)]
    seen = [week for week in complete if len(task) == 3 or week not in task[3]]
    traps = forecast_sites(data.sites).query("tributary == @tributary")["site"]
    table = data.weekly_catch[data.weekly_catch["run_year"] == run_year]
    sampled = table[table["week"].isin(seen) & table["count"].notna()]
    site = max(traps, key=lambda trap: (sampled["site"] == trap).sum())
    sampled = sampled[sampled["site"] == site]
    row = {"tributary": tributary, "run_year": run_year, "as_of": day.isoformat(), "site": site}
    row |= {"weeks": 0, "catch": sampled["count"].sum(), "passed": True, "note": ""}
    unseen = [fit for fit in data.patterns if fit.key == site and run_year not in fit.info["run_years"]]
    needed = data.settings.min_sampled_weeks or (1 if unseen else 2)
    few, too_few = len(sampled) < needed, f"fewer than {needed} weeks sampled so far"
    # An empty trap says that few fish have passed, and one week's catch that some have. To put a number on
    # either takes the site's pattern.
    if not row["catch"] and (few or not unseen):
        return row | {"note": "no catch yet"}, None
    if few and not unseen:
        return row | {"note": too_few}, None

    # Weeks after the last sampled one are left to the timing model, which knows the spring run's own shape.
    known = max(map(complete.index, sampled["week"])) + 1
    notes = [too_few] * few + [f"no fish in {plural(len(sampled), 'week')} of trapping"] * (not row["catch"])
    notes += [f"no sampling after {week_end(run_year, complete[known - 1])}"] * (known < len(complete))
    record = _record_on(data, records[site], run_year, day, seen, summed)
    model = data.season, data.method, data.abundance_settings, data.seed
    (fit,) = fit_seasons(record, [run_year], *model, known, unseen[0] if unseen else None)
    lengths = data.lengths[(data.lengths["run_year"] == run_year) & data.lengths["week"].isin(seen)]
    spring = apportion(fit, lengths, data.plad, data.sites, data.season, data.plad_settings, data.seed)
    totals = annual_table({fit.name: fit}, [spring.share]).iloc[0]
    log_total = np.log(spring.fish.sum(axis=1))
    row |= totals[["median", "q025", "q975", "share_at_cap", *_SHARES]].to_dict()
    # With no `weeks`, the fish so far are only the least that the season can hold.
    row |= {"weeks": 0 if few else known, "note": "; ".join(notes)}
    row |= {"observed_mean": log_total.mean(), "observed_sd": log_total.std()}
    if not row["catch"]:
        part = season_catch(record, run_year, data.season, data.method, known)
        fish = abundance_draws(fit)
        expected = fish * expit(fit["logit_p"]) * part.exposure * ~np.isnan(part.catch)
        limit = np.log((fish * spring.share).sum(axis=1) / expected.sum(axis=1))
        row |= {"limit_mean": limit.mean(), "limit_sd": limit.std()}
    row["passed"] = all(part.diagnostics.passed for part in (fit, data.pcap, data.plad, *unseen[:1]))
    weeks = fit.posterior["log_abundance"]
    posterior = fit.posterior.assign(spring=(weeks.dims, spring.fish.reshape(weeks.shape).astype(np.float32)))
    info = fit.info | {"tributary": tributary, "as_of": day.isoformat()}
    info |= {
        "median_length": np.nan_to_num(spring.median_length).tolist(),
        "measured": spring.measured.tolist(),
    }
    return row, replace(fit, key=f"{fit.key} as of {day}", posterior=posterior, info=info)


def estimate_each(
    data: FieldData, wanted: Sequence[tuple[str, int, date] | tuple[str, int, date, Sequence[int]]]
) -> tuple[pd.DataFrame, list[Fit | None]]:
    """`estimate_to_date`, with each row's fit. A fourth item names weeks to treat as not sampled."""
    traps = forecast_sites(data.sites)
    records = {
        site: site_record(data, site)
        for site in traps.loc[traps["tributary"].isin({task[0] for task in wanted}), "site"]
    }
    results = run_tasks(partial(_one_date, data, records, {}), wanted, "Seasons to date")
    table = pd.DataFrame([row for row, _ in results], columns=COLUMNS)
    return table.astype(dict.fromkeys([*COLUMNS[5:12], *_SHARES, *LIMIT], float)), [fit for _, fit in results]


def estimate_to_date(data: FieldData, wanted: Sequence[tuple[str, int, date]]) -> tuple[pd.DataFrame, Fits]:
    """For each (tributary, run year, date): log spring fish so far, and the `weeks` that it covers."""
    table, fits = estimate_each(data, wanted)
    return table, by_name(filter(None, fits))
