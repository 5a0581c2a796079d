"""Fits, scores and predicts with one Ricker model."""

from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from srjpe.inference.fit import Fit, predictive_check
from srjpe.inference.loo import leave_one_out, log_mean_exp
from srjpe.inference.sampler import Sampler
from srjpe.inference.seeds import generator_for
from srjpe.inference.stan import sample
from srjpe.models.stock_recruit._facts import Coding, StockRecruitFacts, stock_recruit_facts
from srjpe.models.stock_recruit.direct import sample_ricker

PROGRAM = Path(__file__).with_name("ricker.stan")
NULL = "null"
PRIOR_PRODUCTIVITY = 6.0
"""About 400 outmigrants per spawner or redd; its SD of 3 spans 1 to 150,000."""


def _coding(values: pd.Series, name: str) -> Coding:
    known = values.dropna()
    if name == NULL:
        return {"terms": [], "centre": [], "variance": []}
    if pd.api.types.is_numeric_dtype(known):
        return {"terms": [name], "centre": [known.mean()], "scale": known.std(), "variance": [1.0]}
    shares = known.value_counts(normalize=True).sort_index()
    return {"terms": list(shares.index), "centre": list(shares), "variance": list(shares * (1 - shares))}


def _design(values: pd.Series, coding: Coding) -> tuple[np.ndarray, np.ndarray]:
    if "scale" in coding:
        x = ((values.to_numpy(float, na_value=np.nan) - coding["centre"][0]) / coding["scale"])[:, None]
        missing = np.isnan(x[:, 0])
    else:
        indicators = values.to_numpy(object)[:, None] == np.array(coding["terms"], dtype=object)
        x, missing = indicators - np.array(coding["centre"]), ~indicators.any(axis=1)
    return np.where(missing[:, None], 0.0, x), missing.astype(float)


def _own_variance(broods: pd.DataFrame) -> np.ndarray:
    """An error that all years share does not scatter them, so counting it would hide process error."""
    return np.asarray(np.maximum(broods["log_sd"] ** 2 - broods["shared_sd"] ** 2, 0))


def stan_data(broods: pd.DataFrame, info: StockRecruitFacts) -> dict[str, Any]:
    """The inputs of `ricker.stan`."""
    x, missing = _design(broods["covariate"], info["coding"])
    return {
        "N": len(broods),
        "K": x.shape[1],
        "log_recruits_per_spawner": (broods["log_mean"] - np.log(broods["spawners"])).to_numpy(),
        "recruit_variance": _own_variance(broods),
        "shared_sd": broods["shared_sd"].to_numpy(float),
        "spawners": broods["spawners"].to_numpy() / info["mean_spawners"],
        "spawner_variance": broods["spawner_sd"].to_numpy() ** 2,
        "x": x,
        "x_missing": missing,
        "x_variance": np.array(info["coding"]["variance"], dtype=float),
        "prior_productivity": PRIOR_PRODUCTIVITY,
    }


def _sample(broods: pd.DataFrame, key: str, name: str, info: StockRecruitFacts, sampler: Sampler) -> Fit:
    fit = sample(
        PROGRAM,
        data := stan_data(broods, info),
        sampler.at_least(adapt_delta=0.9),
        model="stock_recruit",
        key=key,
        candidate=name,
        variables={
            "productivity": (),
            "density": (),
            "gamma": ("term",),
            "process_sd": (),
            "shared_error": (),
        },
        coords={"term": info["coding"]["terms"]},
        direct=partial(sample_ricker, data),
    )
    fit.info = dict(info)
    return fit


def predictive(
    fit: Fit, broods: pd.DataFrame, *, average_covariate: bool = False
) -> tuple[np.ndarray, np.ndarray]:
    """The mean and variance `(draws, broods)` of log recruits, for `[spawners, spawner_sd, covariate]`."""
    facts = stock_recruit_facts(fit)
    x, missing = _design(broods["covariate"], facts["coding"])
    spawners = broods["spawners"].to_numpy(float)
    relative, density = spawners / facts["mean_spawners"], fit["density"][:, None]
    mean = np.log(spawners) + fit["productivity"][:, None] + density * (relative - 1) + fit["gamma"] @ x.T
    variance = (
        fit["process_sd"][:, None] ** 2 + ((1 + density * relative) * broods["spawner_sd"].to_numpy()) ** 2
    )
    if not average_covariate:
        variance += np.outer(fit["gamma"] ** 2 @ np.array(facts["coding"]["variance"]), missing)
    return mean, variance


def _of_estimates(fit: Fit, broods: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    """The mean and SD `(draws, broods)` of each year's estimate, which has the site's error and its own."""
    mean, variance = predictive(fit, broods)
    if "shared_error" in fit.posterior:
        mean = mean + np.outer(fit["shared_error"], broods["shared_sd"])
    return mean, np.sqrt(variance + _own_variance(broods))


def log_likelihood(fit: Fit, broods: pd.DataFrame) -> np.ndarray:
    """The density `(draws, broods)` of each estimate, as that of a new year."""
    mean, sd = _of_estimates(fit, broods)
    return np.asarray(
        -0.5 * ((broods["log_mean"].to_numpy() - mean) / sd) ** 2 - np.log(sd * np.sqrt(2 * np.pi))
    )


def refit_without(fit: Fit, broods: pd.DataFrame, sampler: Sampler, unit: int) -> float:
    """The exact log predictive density of one brood."""
    others = _sample(
        broods.drop(index=broods.index[unit]), fit.key, fit.candidate, stock_recruit_facts(fit), sampler
    )
    return float(log_mean_exp(log_likelihood(others, broods.iloc[[unit]]))[0])


def fit_ricker(
    broods: pd.DataFrame,
    tributary: str,
    name: str,
    values: pd.Series | None,
    sampler: Sampler,
    *,
    exact: bool = True,
) -> Fit:
    """Fits `broods[run_year, log_mean, log_sd, shared_sd, spawners, spawner_sd]`, and yearly `values`.

    A year that lacks the covariate stays in, with the covariate's effect added to its variance, so every
    candidate is scored on the same years. `exact` refits the years whose Pareto k is too high.
    """
    broods = broods.assign(covariate=np.nan if values is None else broods["run_year"].map(values))
    coding = _coding(broods["covariate"], name)
    info = StockRecruitFacts(
        coding=coding,
        mean_spawners=broods["spawners"].mean(),
        run_years=broods["run_year"].tolist(),
        years_without_covariate=0 if values is None else int(broods["covariate"].isna().sum()),
        complexity=len(coding["terms"]) - (len(coding["terms"]) > 1),
    )
    fit = _sample(broods, tributary, name, info, sampler)
    fit.settings["covariate"] = name
    rng = generator_for(sampler.seed, "stock-recruit check", fit.name)
    predicted = rng.normal(*_of_estimates(fit, broods))
    fit.keep_pointwise(predicted, pointwise := log_likelihood(fit, broods))
    scores = leave_one_out(
        pointwise,
        (lambda unit: refit_without(fit, broods, sampler, unit)) if exact else None,
    )
    fit.observations = predictive_check(info["run_years"], broods["log_mean"].to_numpy(), predicted).join(
        scores
    )
    return fit


def predict_log_recruits(
    fit: Fit, spawners: float, covariate: float | str | None = None, spawner_sd: float = 0.0
) -> tuple[float, float]:
    """The mean and SD of a new year's log outmigrants, with process error. No `covariate` is average."""
    brood = pd.DataFrame({"spawners": [spawners], "spawner_sd": [spawner_sd], "covariate": [covariate]})
    mean, variance = predictive(fit, brood, average_covariate=covariate is None)
    shared = stock_recruit_facts(fit).get("shared_variance", 0.0)
    return float(mean.mean()), float(np.sqrt(mean.var() + variance.mean() + shared))
