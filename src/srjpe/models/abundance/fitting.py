"""Fits weekly abundance for site-years."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
from scipy.special import expit

from srjpe.data.calendar import Season
from srjpe.inference.executor import run_tasks
from srjpe.inference.fit import Fit, Fits, by_name, predictive_check
from srjpe.inference.seeds import generator_for
from srjpe.models._hatchery.weeks import add_doubt_of_clipping
from srjpe.models.abundance._closed import Closure, closure
from srjpe.models.abundance._facts import abundance_facts
from srjpe.models.abundance._outside import outside_flag, split_catch, weeks_with_catch
from srjpe.models.abundance._summed import add_doubt_of_split
from srjpe.models.abundance._support import joined, trial_flag
from srjpe.models.abundance._which_sampler import stands_in
from srjpe.models.abundance.inputs import (
    AbundanceSettings,
    SeasonCatch,
    SeasonInputs,
    SiteRecord,
    season_catch,
    season_inputs,
)
from srjpe.models.abundance.pooled import fit_pattern, fit_pooled
from srjpe.models.abundance.sampling import sample_and_retry
from srjpe.models.method import Method
from srjpe.models.pcap import fit_for_site


def _check(fit: Fit, inputs: SeasonCatch, seed: int) -> pd.DataFrame:
    sampled = ~np.isnan(inputs.catch)
    expected = np.exp(fit["log_abundance"][::4]) * expit(fit["logit_p"][::4]) * inputs.exposure
    predicted = generator_for(seed, "abundance check", fit.key).poisson(
        np.minimum(expected[:, sampled], 1e15)
    )
    fit.keep_pointwise(predicted)
    labels = [f"week {week}" for week in np.array(inputs.weeks)[sampled]]
    return predictive_check(labels, inputs.catch[sampled], predicted)


def _at_least_the_catch(fit: Fit, caught: np.ndarray) -> None:
    """The models draw the number of fish expected to pass. Those in the trap did pass."""
    draws = fit.posterior["log_abundance"]
    floor = np.log(caught, out=np.full(len(caught), -np.inf), where=caught > 0).astype(np.float32)
    floor = np.where(caught > 0, np.nextafter(floor, np.inf), floor)  # or storage could round it just below
    fit.posterior = fit.posterior.assign(log_abundance=np.maximum(draws, floor))


def _keep_coverage(fit: Fit, record: SiteRecord, part: SeasonCatch, shut: Closure, season: Season) -> None:
    """Records which weeks and how much of the run year's catch a fit covers."""
    facts, year = abundance_facts(fit), record.catch[record.catch["run_year"] == part.run_year]
    facts["catch_in_season"] = float(part.rows["count"].sum())
    facts["catch_outside_season"] = float(split_catch(year, season)["catch_outside_season"].sum())
    facts["closed_weeks"] = np.array(part.weeks)[shut.closed].tolist()
    facts["weeks_flag"] = joined([outside_flag(record.catch, part.run_year, season), shut.flag])


def _together(run_years: Sequence[int], method: Method, settings: AbundanceSettings) -> list[list[int]]:
    """The capped model fits years one by one, unless they share a flow effect."""
    apart = method.capped(settings.model_dump()) and settings.flow_effect == "none"
    return [[year] for year in run_years] if apart else [list(run_years)]


def fit_seasons(
    record: SiteRecord,
    run_years: Sequence[int],
    season: Season,
    method: Method,
    settings: AbundanceSettings,
    seed: int,
    weeks_known: int | None = None,
    pattern: Fit | None = None,
    retry: bool = True,
) -> list[Fit]:
    """Fits run years of one site, or only their first `weeks_known` weeks.

    The pooled model learns from the site's other years too. A `pattern` from `site_patterns` stands in for
    those, which is much quicker, unless the site has an edited Stan program. Without `retry` it samples only
    once, whatever its checks say.
    """
    parts = {year: season_catch(record, year, season, method, weeks_known) for year in run_years}
    closures = {year: closure(record, part, season, settings) for year, part in parts.items()}

    def prepare(years: Sequence[int], draws: int) -> list[SeasonInputs]:
        inputs = [
            season_inputs(record, year, season, method, settings, seed, weeks_known=weeks_known, draws=draws)
            for year in years
        ]
        return [replace(one, closed=closures[one.run_year].closed) for one in inputs]

    fits = []
    if method.capped(settings.model_dump()):
        for years in _together(run_years, method, settings):
            fits += sample_and_retry(partial(prepare, years), season, method, settings, seed)[0]
    else:
        alone = pattern and stands_in(pattern, record.site, settings)
        others = [] if alone else fitted_years({record.site: record}, season, settings).get(record.site, [])
        fits = fit_pooled(
            record, run_years, others, season, method, settings, seed, weeks_known, pattern, retry
        )
    for fit in fits:
        part = parts[abundance_facts(fit)["run_year"]]
        _keep_coverage(fit, record, part, closures[part.run_year], season)
        fit.observations = _check(fit, part, seed)
        abundance_facts(fit).update(part.effort())
        add_doubt_of_split(fit, part.rows, seed)
        add_doubt_of_clipping(fit, part.rows, seed)
        _at_least_the_catch(fit, caught := part.rows["count"].to_numpy(float))
        abundance_facts(fit)["trial_flag"] = trial_flag(record, part.run_year, fit, caught)
    return fits


def _pattern_task(
    season: Season, method: Method, settings: AbundanceSettings, seed: int, task: tuple[SiteRecord, list[int]]
) -> Fit:
    return fit_pattern(*task, season, method, settings, seed)


def site_patterns(
    wanted: Iterable[tuple[SiteRecord, Collection[int]]],
    season: Season,
    method: Method,
    settings: AbundanceSettings,
    seed: int,
) -> list[Fit]:
    """For each record, what its years teach the pooled model, without those listed beside it.

    A site with no other years has no pattern, and neither has a model with a cap.
    """
    tasks = []
    for record, without in () if method.capped(settings.model_dump()) else wanted:
        years = fitted_years({record.site: record}, season, settings).get(record.site, [])
        if others := [year for year in years if year not in without]:
            tasks.append((record, others))
    return run_tasks(partial(_pattern_task, season, method, settings, seed), tasks, "Site patterns")


def site_records(
    weekly_catch: pd.DataFrame,
    weekly_trials: pd.DataFrame,
    pcap: Fits,
    sites: pd.DataFrame,
    cap_overrides: pd.DataFrame | None = None,
) -> dict[str, SiteRecord]:
    """Splits the weekly tables by site, for the sites whose capture probability is known."""
    mainstem = set(sites.loc[sites["mainstem"].astype(bool), "site"])
    records = {}
    for site, catch in weekly_catch.groupby("site"):
        if fit := fit_for_site(pcap, site, site in mainstem):
            overrides = None if cap_overrides is None else cap_overrides[cap_overrides["site"] == site]
            records[site] = SiteRecord(
                site, catch, weekly_trials[weekly_trials["site"] == site], fit, overrides, weekly_trials
            )
    return records


def list_seasons(
    weekly_catch: pd.DataFrame, records: dict[str, SiteRecord], season: Season, settings: AbundanceSettings
) -> pd.DataFrame:
    """Every site-year with any catch record, its `sampled_weeks`, and the `reason` if it cannot be fitted.

    Its fish are counted as `catch_in_season` and `catch_outside_season`. The season is `season_weeks`, and
    `weeks_with_catch` is one that would hold all of the site's.
    """
    table = _sampled_seasons(weekly_catch, records, season, settings)
    keys = ["site", "run_year"]
    counts = split_catch(weekly_catch, season).groupby([weekly_catch[key] for key in keys]).sum()
    holding = {site: "{} to {}".format(*weeks_with_catch(own)) for site, own in weekly_catch.groupby("site")}
    return table.join(counts, on=keys).assign(
        season_weeks=f"{season.first_week} to {season.last_week}",
        weeks_with_catch=table["site"].map(holding).astype("str"),
    )


def _sampled_seasons(
    weekly_catch: pd.DataFrame, records: dict[str, SiteRecord], season: Season, settings: AbundanceSettings
) -> pd.DataFrame:
    sampled = weekly_catch[weekly_catch["count"].notna()]
    in_season = sampled["week"].isin(season.weeks).rename("sampled_weeks")
    table = in_season.groupby([sampled["site"], sampled["run_year"]]).sum().reset_index()
    table["reason"] = np.select(
        [table["sampled_weeks"] < settings.min_sampled_weeks, ~table["site"].isin(records)],
        [
            f"fewer than {settings.min_sampled_weeks} sampled weeks in the season",
            "no efficiency trials to go on",
        ],
        "",
    )
    return table


def fitted_years(
    records: dict[str, SiteRecord], season: Season, settings: AbundanceSettings
) -> dict[str, list[int]]:
    """The run years with enough sampled weeks, for each site that has any."""
    if not records:
        return {}
    catch = pd.concat([record.catch for record in records.values()])
    listed = _sampled_seasons(catch, records, season, settings)
    return {
        str(site): rows["run_year"].tolist() for site, rows in listed[listed["reason"] == ""].groupby("site")
    }


def _fit_task(
    records: dict[str, SiteRecord],
    season: Season,
    method: Method,
    settings: AbundanceSettings,
    seed: int,
    task: tuple[str, list[int]],
) -> list[Fit]:
    return fit_seasons(records[task[0]], task[1], season, method, settings, seed)


def fit_abundance(
    records: dict[str, SiteRecord], season: Season, method: Method, settings: AbundanceSettings, seed: int
) -> Fits:
    """Fits every site-year that has enough sampled weeks."""
    tasks = [
        (site, together)
        for site, years in fitted_years(records, season, settings).items()
        for together in _together(years, method, settings)
    ]
    tasks.sort(key=lambda task: -len(task[1]))  # the longest first, so that the workers finish together
    results = run_tasks(partial(_fit_task, records, season, method, settings, seed), tasks, "Site-years")
    return by_name(
        sorted(
            (fit for fits in results for fit in fits),
            key=lambda fit: (abundance_facts(fit)["site"], abundance_facts(fit)["run_year"]),
        )
    )
