"""Fits the beta curve, and draws new years from it."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from scipy.special import softmax

from srjpe.data.calendar import COMMON_RUN_YEAR, Season
from srjpe.inference._program import Program
from srjpe.inference.fit import Fit
from srjpe.inference.sampler import Sampler
from srjpe.inference.stan import sample
from srjpe.models.run_timing._facts import inseason_facts
from srjpe.models.run_timing.inputs import Candidate, InseasonSettings, TimingData
from srjpe.models.run_timing.new_year import rough_information
from srjpe.models.run_timing.shape import log_curve, year_gone

PROGRAM = Path(__file__).with_name("beta_curve.stan")
_SHAPE = ["logit_phi", "log_lambda"]


def _under_way(data: TimingData) -> bool:
    """Whether the run peaks as the season opens. Its date is then poorly known, and chains mix slowly."""
    return bool(np.median(data.log_weekly_mean[:, data._open].argmax(axis=1)) < data._open.sum() / 6)


def stan_data(
    data: TimingData,
    candidate: Candidate,
    season: Season,
    scales: Mapping[str, Any],
    settings: InseasonSettings | None = None,
) -> dict[str, Any]:
    """The inputs of `beta_curve.stan`. A covariate that is missing in a year is taken as average.

    `scales` gives each covariate's mean and SD, in its own unit. `settings` gives the priors.
    """
    priors = (settings or InseasonSettings()).priors
    start = np.array([priors[f"year_mean_{shape}"].quantile(0.5) for shape in _SHAPE])
    days = np.array([season.days(year) for year in data.run_years])
    x = [
        np.nan_to_num((data.covariates[name][:, -1] - scales[name][0]) / scales[name][1])
        if name
        else 0 * days[:, 0]
        for name in (candidate.median, candidate.steepness)
    ]
    inputs = {
        "Y": len(days),
        "T": int(data._open.sum()),
        "log_weekly": (data.log_weekly_mean - np.log(days)).T[data._open],
        "error_variance": data.log_weekly_sd.T[data._open] ** 2,
        "log_x": np.log(year_gone(season))[data._open],
        "log_1mx": np.log1p(-year_gone(season))[data._open],
        "autocorrelated": int(candidate.autocorrelated),
        "covariate": np.array(x, dtype=float),
        "start": start,
    }
    return priors.as_data() | inputs | rough_information(inputs, wary=_under_way(data))


def fit_curve(
    data: TimingData,
    candidate: Candidate,
    season: Season,
    key: str,
    name: str,
    sampler: Sampler,
    settings: InseasonSettings | None = None,
) -> Fit:
    """The posterior of what years share. `key` is the tributary, and `name` the candidate's."""
    settings = settings or InseasonSettings()
    scales = {}
    for covariate in candidate.covariates:
        known = data.covariates[covariate][:, -1][np.isfinite(data.covariates[covariate][:, -1])]
        scales[covariate] = [known.mean(), known.std()]
    variables: dict[str, tuple[str, ...]] = dict.fromkeys(("year_mean", "effect", "year_sd"), ("shape",))
    variables |= dict.fromkeys(
        ("correlation", "deviation_sd", *["autocorrelation"] * candidate.autocorrelated), ()
    )
    inputs = stan_data(data, candidate, season, scales, settings)
    weeks = np.array(season.weeks)[data._open].tolist()
    fit = sample(
        Program(PROGRAM).or_own("beta_curve", settings.stan_programs, settings.priors),
        inputs,
        sampler.at_least(draws=3 * sampler.draws, adapt_delta=0.97) if _under_way(data) else sampler,
        model="inseason",
        key=key,
        candidate=name,
        variables=variables,
        coords={"shape": _SHAPE, "run_year": data.run_years.tolist(), "week": weeks},
        init_radius=0.5,
        priors=settings.priors,
        sizes={"Y": "run_year", "T": "week"},
    )
    inseason_facts(fit)["scales"] = scales
    return fit


def simulate_passage(
    fit: Fit, candidate: Candidate, season: Season, known: Mapping[str, float], rng: np.random.Generator
) -> np.ndarray:
    """Weekly shares `(draws, weeks)` of a new year for each draw. Covariates not `known` are drawn."""
    z = rng.standard_normal((fit.size, 2))
    z[:, 1] = fit["correlation"] * z[:, 0] + np.sqrt(1 - fit["correlation"] ** 2) * z[:, 1]
    shape = fit["year_mean"] + fit["year_sd"] * z
    for name, (centre, scale) in inseason_facts(fit)["scales"].items():
        drawn, value = rng.standard_normal(fit.size), known.get(name, np.nan)
        acts_on = np.array([candidate.median == name, candidate.steepness == name])
        shape += fit["effect"] * acts_on * (drawn[:, None] if np.isnan(value) else (value - centre) / scale)
    deviation = rng.standard_normal((fit.size, len(season.weeks)))
    if candidate.autocorrelated:
        rho = fit["autocorrelation"]
        for week in range(1, deviation.shape[1]):
            deviation[:, week] = rho * deviation[:, week - 1] + np.sqrt(1 - rho**2) * deviation[:, week]
    log_share = log_curve(shape, season) + fit["deviation_sd"][:, None] * deviation
    log_share[:, np.isin(season.weeks, inseason_facts(fit).get("closed_weeks", []))] = -np.inf
    return np.asarray(softmax(log_share + np.log(season.days(COMMON_RUN_YEAR)), axis=1))
