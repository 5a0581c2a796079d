"""The simple rival: each week's logit share passed is normal across years, given any covariate.

simple.stan states it. With flat priors on the coefficients and on the log of the SD, the posterior and a new
year's prediction are formulas of least squares, which stand in for Stan.
"""

import time
from collections.abc import Mapping
from pathlib import Path
from typing import Any, cast

import numpy as np

from srjpe.data.calendar import Season
from srjpe.errors import SrjpeError
from srjpe.inference._program import Program
from srjpe.inference.diagnostics import diagnose
from srjpe.inference.fit import Fit, label_draws
from srjpe.inference.loo import psis_weights
from srjpe.inference.sampler import Sampler
from srjpe.inference.seeds import generator_for
from srjpe.inference.stan import sample
from srjpe.models.run_timing._facts import Regressions, inseason_facts
from srjpe.models.run_timing._few_years import weekly_passage
from srjpe.models.run_timing.inputs import Candidate, InseasonSettings, TimingData

_PROGRAM = Program(Path(__file__).with_name("simple.stan"), tested="a65f97b0c4ec")
_VARIABLES = {"mean_logit": ("week",), "slope": ("week",), "sd_logit": ("week",)}
_MIN_DRAWS = 1000
"""Per chain, in Stan. With fewer, one of the many weeks often misses the R-hat limit by chance."""
_NO_SPREAD = 1e-8
"""A week whose logits have a smaller variance among years is the same in all of them."""


def _centred_covariate(data: TimingData, candidate: Candidate) -> tuple[np.ndarray, np.ndarray]:
    """The covariate less its weekly mean, `(years, weeks)`, and that mean, `(weeks,)`."""
    x = data.covariates[candidate.median] if candidate.median else np.zeros(data.logit_passed_mean.shape)
    centre = np.nansum(x, axis=0) / np.maximum(np.isfinite(x).sum(axis=0), 1)
    return np.nan_to_num(x - centre), centre


def regressions(data: TimingData, candidate: Candidate) -> dict[str, np.ndarray]:
    """Least squares for each week. A covariate that is missing in a year is taken as average."""
    y = data.logit_passed_mean
    x, centre = _centred_covariate(data, candidate)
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


def _new_year(fit: Fit, value: float, weights: np.ndarray | None = None) -> tuple[np.ndarray, np.ndarray]:
    """What `predict` gives, for any fit.

    Args:
        fit: Of the simple rival.
        value: The covariate, in its own unit. NaN is integrated out.
        weights: `(draws,)`, for the draws of a fit that Stan made.
    """
    facts = inseason_facts(fit)
    if not facts.get("from_draws"):
        return predict(facts["regressions"], value)
    x = np.nan_to_num(value - np.asarray(facts["regressions"]["centre"]))
    unknown = np.isnan(value) * np.asarray(facts["regressions"]["x_variance"])
    expected = fit["mean_logit"] + fit["slope"] * x
    mean = np.average(expected, axis=0, weights=weights)
    squares = (expected - mean) ** 2 + fit["sd_logit"] ** 2 + unknown * fit["slope"] ** 2
    return mean, np.sqrt(np.average(squares, axis=0, weights=weights))


def _has_formula(settings: InseasonSettings) -> bool:
    """Whether least squares gives the posterior that these priors and this program do."""
    families = [settings.priors[name].family for name in _VARIABLES]
    edited = _PROGRAM.or_own("inseason", settings.stan_programs, settings.priors).edited
    return families == ["flat", "flat", "log_uniform"] and not edited


def fit_simple(
    data: TimingData,
    candidate: Candidate,
    season: Season,
    key: str,
    name: str,
    sampler: Sampler,
    settings: InseasonSettings | None = None,
) -> Fit:
    """The posterior of each week's mean, slope and SD, on the logit scale.

    Args:
        data: One tributary's past years.
        candidate: Its `median` names any covariate.
        season: The weeks of `data`.
        key: The tributary.
        name: The candidate's name.
        sampler: A named engine runs Stan.
        settings: So does an edited program, or a prior that is not flat.
    """
    settings, stats = settings or InseasonSettings(), regressions(data, candidate)
    if sampler.engine == "auto" and _has_formula(settings):
        fit = _draw_exactly(stats, season, key, name, sampler)
        fit.settings |= settings.priors.record()
        _PROGRAM.sign(fit)
    else:
        fit = _sample_in_stan(data, candidate, season, key, name, sampler, settings)
        inseason_facts(fit)["from_draws"] = True
    inseason_facts(fit)["regressions"] = cast(
        Regressions, {name: values.tolist() for name, values in stats.items()}
    )
    return fit


def _draw_exactly(
    stats: Mapping[str, np.ndarray], season: Season, key: str, name: str, sampler: Sampler
) -> Fit:
    started, rng = time.perf_counter(), generator_for(sampler.seed, "inseason", key, name)
    shape = (sampler.chains, sampler.draws, len(season.weeks))
    sd = np.sqrt(stats["variance"] * stats["freedom"] / rng.chisquare(stats["freedom"], shape))
    draws = {
        "mean_logit": rng.normal(stats["mean"], sd / np.sqrt(stats["years"])),
        "slope": rng.normal(stats["slope"], sd * np.sqrt(stats["inverse"])),
        "sd_logit": sd,
    }
    verdict = diagnose(draws, engine="exact", seconds=time.perf_counter() - started)
    posterior = label_draws(draws, _VARIABLES, {"week": season.weeks})
    return Fit("inseason", key, posterior, verdict, name, {"seed": sampler.seed})


def _stan_data(data: TimingData, candidate: Candidate) -> dict[str, Any]:
    """The data block of simple.stan, without the priors."""
    stats = regressions(data, candidate)
    kept = stats["variance"] > _NO_SPREAD
    sloped = kept & (stats["inverse"] > 0)
    slope_error = np.sqrt(stats["variance"] * stats["inverse"])
    return {
        "Y": len(data.run_years),
        "T": int(kept.sum()),
        "week": np.flatnonzero(kept) + 1,
        "logit_passed": data.logit_passed_mean.T[kept],
        "covariate": _centred_covariate(data, candidate)[0].T[kept],
        "S": int(sloped.sum()),
        "sloped": np.flatnonzero(sloped[kept]) + 1,
        "rough_mean": stats["mean"][kept],
        "mean_error": np.sqrt(stats["variance"] / stats["years"])[kept],
        "rough_slope": stats["slope"][sloped],
        "slope_error": float(np.median(slope_error[sloped])) if sloped.any() else 1.0,
    }


def _sample_in_stan(
    data: TimingData,
    candidate: Candidate,
    season: Season,
    key: str,
    name: str,
    sampler: Sampler,
    settings: InseasonSettings,
) -> Fit:
    inputs, stats = _stan_data(data, candidate), regressions(data, candidate)
    if not inputs["T"]:
        raise SrjpeError(
            f"The run at {key} has the same timing in every year, so Stan has nothing to fit. "
            "Check that its years of catch are not copies of one another."
        )
    fitted = inputs["week"] - 1
    held = {"mean_logit": stats["mean"], "slope": stats["slope"], "sd_logit": np.zeros(len(season.weeks))}

    def every_week(draws: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
        whole = {one: np.tile(values, (*draws[one].shape[:2], 1)) for one, values in held.items()}
        for one, values in whole.items():
            values[..., fitted] = draws[one].reshape(*values.shape[:2], -1)
        return whole

    return sample(
        _PROGRAM.or_own("inseason", settings.stan_programs, settings.priors),
        inputs,
        sampler.at_least(draws=_MIN_DRAWS, adapt_delta=0.9),
        model="inseason",
        key=key,
        candidate=name,
        variables=_VARIABLES,
        coords={
            "week": season.weeks,
            "fitted_week": [season.weeks[at] for at in fitted],
            "run_year": data.run_years.tolist(),
        },
        derive=(list(_VARIABLES), every_week),
        priors=settings.priors,
        sizes={"T": "fitted_week", "Y": "run_year"},
    )


def _weights_without(fit: Fit, data: TimingData, candidate: Candidate, week: int) -> np.ndarray:
    """`(draws, years)`: PSIS weights that take each year out of one week (a position) of Stan's fit."""
    sd = fit["sd_logit"][:, [week]]
    if not sd.all():
        return np.ones((fit.size, len(data.run_years)))
    x = _centred_covariate(data, candidate)[0][:, week]
    residual = data.logit_passed_mean[:, week] - fit["mean_logit"][:, [week]] - fit["slope"][:, [week]] * x
    return np.asarray(np.exp(psis_weights(-0.5 * (residual / sd) ** 2 - np.log(sd))[0]))


def simulate_passage(fit: Fit, draws: int, rng: np.random.Generator) -> np.ndarray:
    """Weekly shares `(draws, weeks)` of new years. A year that is early in one week is early in all."""
    mean, sd = _new_year(fit, np.nan)
    closed = np.isin(fit.labels("week"), inseason_facts(fit).get("closed_weeks", []))
    return weekly_passage(np.where(closed, -np.inf, mean), sd, draws, rng)
