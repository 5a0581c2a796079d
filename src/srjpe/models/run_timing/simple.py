"""The simple rival: each week's logit share passed is normal across years, given any covariate.

With flat priors on the coefficients and on the log of the SD, the posterior can be drawn directly.
"""

import time
from collections.abc import Mapping
from typing import cast

import numpy as np
from scipy.special import expit

from srjpe.data.calendar import Season
from srjpe.inference.diagnostics import diagnose
from srjpe.inference.fit import Fit, label_draws
from srjpe.inference.sampler import Sampler
from srjpe.inference.seeds import generator_for
from srjpe.models.run_timing._facts import Regressions, inseason_facts
from srjpe.models.run_timing.inputs import Candidate, TimingData


def regressions(data: TimingData, candidate: Candidate) -> dict[str, np.ndarray]:
    """Least squares for each week. A covariate that is missing in a year is taken as average."""
    y = data.logit_passed_mean
    x = data.covariates[candidate.median] if candidate.median else np.zeros(y.shape)
    centre = np.nansum(x, axis=0) / np.maximum(np.isfinite(x).sum(axis=0), 1)
    x = np.nan_to_num(x - centre)
    squares = (x**2).sum(axis=0)
    inverse = np.divide(1, squares, out=np.zeros(len(squares)), where=squares > 1e-9)
    slope, freedom = (x * y).sum(axis=0) * inverse, len(y) - 1 - (inverse > 0)
    variance = ((y - y.mean(axis=0) - slope * x) ** 2).sum(axis=0) / freedom
    found = {"mean": y.mean(axis=0), "slope": slope, "centre": centre, "inverse": inverse, "freedom": freedom}
    return found | {"variance": variance, "x_variance": squares / len(y), "years": np.array(len(y))}


def predict(
    fitted: Mapping[str, np.ndarray] | Regressions, value: float | np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The mean and SD of a new year's logit share passed in each week. A NaN `value` is integrated out."""
    stats = {name: np.asarray(values) for name, values in fitted.items()}
    x = np.nan_to_num(value - stats["centre"])
    unknown = np.isnan(value) * stats["x_variance"]
    leverage = 1 + 1 / stats["years"] + (x**2 + unknown) * stats["inverse"]
    variance = stats["variance"] * leverage * stats["freedom"] / (stats["freedom"] - 2)
    return stats["mean"] + stats["slope"] * x, np.sqrt(variance + unknown * stats["slope"] ** 2)


def fit_simple(
    data: TimingData, candidate: Candidate, season: Season, key: str, name: str, sampler: Sampler
) -> Fit:
    """The posterior of each week's mean, slope and SD."""
    started = time.perf_counter()
    stats = regressions(data, candidate)
    rng = generator_for(sampler.seed, "inseason", key, name)
    shape = (sampler.chains, sampler.draws, len(season.weeks))
    sd = np.sqrt(stats["variance"] * stats["freedom"] / rng.chisquare(stats["freedom"], shape))
    draws = {
        "mean_logit": rng.normal(stats["mean"], sd / np.sqrt(stats["years"])),
        "slope": rng.normal(stats["slope"], sd * np.sqrt(stats["inverse"])),
        "sd_logit": sd,
    }
    verdict = diagnose(draws, engine="exact", seconds=time.perf_counter() - started)
    posterior = label_draws(draws, dict.fromkeys(draws, ("week",)), {"week": season.weeks})
    fit = Fit("inseason", key, posterior, verdict, name, {"seed": sampler.seed})
    inseason_facts(fit)["regressions"] = cast(
        Regressions, {name: values.tolist() for name, values in stats.items()}
    )
    return fit


def simulate_passage(fit: Fit, draws: int, rng: np.random.Generator) -> np.ndarray:
    """Weekly shares `(draws, weeks)` of new years. A year that is early in one week is early in all."""
    mean, sd = predict(inseason_facts(fit)["regressions"], np.nan)
    passed = np.maximum.accumulate(expit(mean + sd * rng.standard_normal((draws, 1))), axis=1)
    return np.diff(passed / passed[:, -1:], prepend=0.0, axis=1)
