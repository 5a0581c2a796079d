"""Fits weekly abundance for site-years."""

import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
from scipy.special import expit

from srjpe.data.calendar import Season
from srjpe.inference.diagnostics import diagnose
from srjpe.inference.executor import run_tasks
from srjpe.inference.fit import Fit, Fits, by_name, label_draws, predictive_check
from srjpe.inference.seeds import generator_for
from srjpe.models.abundance.cut_sampler import sample_chain
from srjpe.models.abundance.inputs import AbundanceSettings, SeasonInputs, SiteRecord, season_inputs
from srjpe.models.abundance.spline import spline_basis
from srjpe.models.method import Method
from srjpe.models.pcap import fit_for_site
from srjpe.models.pcap.fitting import year_label

CHAINS = 4
_MOST_SWEEPS_FOR_GAPS = 6
_RETRY_DRAWS, _RETRY_ESS, _MOST_RETRY_SWEEPS = 4, 900, 20
_DIMENSIONS = {
    "log_abundance": ("week",),
    "logit_p": ("week",),
    "weekly_sd": (),
    "spline_sd": (),
    "flow_effect": (),
}


def sample_seasons(
    seasons: Sequence[SeasonInputs], season: Season, method: Method, sweeps: int, seed: int
) -> list[Fit]:
    """One attempt at seasons that share a flow effect, or at a single season."""
    started = time.perf_counter()
    first = seasons[0]
    catch, exposure, length, cap, flow = (
        np.array([getattr(inputs, name) for inputs in seasons], dtype=float)
        for name in ("catch", "exposure", "length", "cap", "flow")
    )
    logit_p = np.stack([inputs.logit_p for inputs in seasons], axis=1).reshape(CHAINS, -1, *catch.shape)
    p = np.clip(expit(logit_p), 1e-12, 1 - 1e-9)
    basis = spline_basis(len(season.weeks))[: len(first.weeks)]
    rng = generator_for(seed, "abundance", first.site, first.run_year)
    fixed = (exposure * length, np.log(cap / length), flow, basis)
    binomial = method.catch == "binomial"
    chains = [sample_chain(catch, chain, *fixed, binomial=binomial, sweeps=sweeps, rng=rng) for chain in p]
    levels, sds, effects = (np.array(part) for part in zip(*chains, strict=True))
    seconds = (time.perf_counter() - started) / len(seasons)
    fits = []
    for index, inputs in enumerate(seasons):
        log_abundance = levels[:, :, index] + np.log(inputs.length)
        shared = {"flow_effect": effects} if flow.any() else {}
        used = {"log_abundance": log_abundance, "total": np.exp(log_abundance).sum(axis=2)} | shared
        draws = shared | {
            "log_abundance": log_abundance.astype(np.float32),
            "logit_p": logit_p[:, :, index].astype(np.float32),
            "weekly_sd": sds[:, :, index, 0].astype(np.float32),
            "spline_sd": sds[:, :, index, 1].astype(np.float32),
        }
        fits.append(
            Fit(
                "abundance",
                year_label(inputs.site, inputs.run_year),
                label_draws(draws, _DIMENSIONS, {"week": inputs.weeks}),
                diagnose(used, engine="numba", seconds=seconds),
                settings=method.model_dump() | {"sweeps_used": sweeps, "seed": seed},
                info={"site": inputs.site, "run_year": int(inputs.run_year), "cap": inputs.cap.tolist()},
            )
        )
    return fits


def _sweeps(seasons: Sequence[SeasonInputs], settings: AbundanceSettings) -> int:
    """More sweeps where few weeks caught fish, since those seasons follow a new draw of p more slowly."""
    with_fish = float(np.mean([inputs.catch > 0 for inputs in seasons]))
    return round(settings.sweeps / max(with_fish, 1 / _MOST_SWEEPS_FOR_GAPS))


def _check(fit: Fit, inputs: SeasonInputs, seed: int) -> pd.DataFrame:
    sampled = ~np.isnan(inputs.catch)
    expected = np.exp(fit["log_abundance"][::4]) * expit(fit["logit_p"][::4]) * inputs.exposure
    predicted = generator_for(seed, "abundance check", fit.key).poisson(expected[:, sampled])
    labels = [f"week {week}" for week in np.array(inputs.weeks)[sampled]]
    return predictive_check(labels, inputs.catch[sampled], predicted)


def fit_seasons(
    record: SiteRecord,
    run_years: Sequence[int],
    season: Season,
    method: Method,
    settings: AbundanceSettings,
    seed: int,
    weeks_known: int | None = None,
) -> list[Fit]:
    """Fits run years of one site together, and once more with more draws and sweeps if any fails."""
    prepare: Callable[..., SeasonInputs] = partial(
        season_inputs,
        record,
        season=season,
        method=method,
        settings=settings,
        seed=seed,
        weeks_known=weeks_known,
    )
    seasons = [prepare(year) for year in run_years]
    sweeps = _sweeps(seasons, settings)
    fits = sample_seasons(seasons, season, method, sweeps, seed)
    if not all(fit.diagnostics.passed for fit in fits):
        spent = fits[0].diagnostics.seconds
        seasons = [prepare(year, draws=_RETRY_DRAWS * settings.draws) for year in run_years]
        shortfall = _RETRY_ESS / max(min(fit.diagnostics.min_ess for fit in fits), 1)
        sweeps = round(sweeps * min(max(shortfall, 1), _MOST_RETRY_SWEEPS))
        fits = sample_seasons(seasons, season, method, sweeps, seed)
        for fit in fits:
            fit.diagnostics = replace(fit.diagnostics, seconds=spent + fit.diagnostics.seconds, retried=True)
            thinned = fit.posterior.isel(draw=slice(None, None, _RETRY_DRAWS))
            fit.posterior = thinned.assign_coords(draw=range(thinned.sizes["draw"])).copy(deep=True)
    for fit, inputs in zip(fits, seasons, strict=True):
        fit.settings = settings.model_dump() | fit.settings
        fit.observations = _check(fit, inputs, seed)
    return fits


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
                site, catch, weekly_trials[weekly_trials["site"] == site], fit, overrides
            )
    return records


def list_seasons(
    weekly_catch: pd.DataFrame, records: dict[str, SiteRecord], season: Season, settings: AbundanceSettings
) -> pd.DataFrame:
    """Every site-year with any catch record, its `sampled_weeks`, and the `reason` if it cannot be fitted."""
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
    listed = list_seasons(pd.concat([record.catch for record in records.values()]), records, season, settings)
    together = ["site", "run_year"] if settings.flow_effect == "none" else ["site"]
    tasks = [
        (key[0], rows["run_year"].tolist()) for key, rows in listed[listed["reason"] == ""].groupby(together)
    ]
    results = run_tasks(partial(_fit_task, records, season, method, settings, seed), tasks, "Site-years")
    return by_name(fit for fits in results for fit in fits)
