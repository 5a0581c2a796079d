"""Fits and scores one tributary's stock-recruit model."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from srjpe.errors import SrjpeError
from srjpe.inference._program import ignored_by_prediction
from srjpe.inference.fit import Fit, predictive_check
from srjpe.inference.loo import leave_one_out, log_mean_exp
from srjpe.inference.sampler import Sampler
from srjpe.inference.seeds import generator_for
from srjpe.inference.stan import sample
from srjpe.models.own_fits import with_covariates
from srjpe.models.stock_recruit._coding import Values, with_covariate
from srjpe.models.stock_recruit._facts import NULL as NULL
from srjpe.models.stock_recruit._facts import (
    StockRecruitFacts,
    covariates_of,
    formula_of,
    stock_recruit_facts,
)
from srjpe.models.stock_recruit._form import ALONE, CURVES, Form, StockRecruitPriors
from srjpe.models.stock_recruit._prediction import (
    beyond_prediction,
    new_brood_data,
    of_estimates,
    own_variance,
)
from srjpe.models.stock_recruit._prediction import log_likelihood as log_likelihood
from srjpe.models.stock_recruit._prediction import predict_log_recruits as predict_log_recruits
from srjpe.models.stock_recruit._prediction import predictive as predictive
from srjpe.models.stock_recruit.direct import sample_ricker

PROGRAM = ALONE.path
PRIOR_PRODUCTIVITY = StockRecruitPriors()["productivity"].arguments[0]
"""The mean of the package's prior. To change it, use the setting `stock_recruit.priors.productivity`."""
_WITH_PRIORS = ("productivity", "density", "gamma", "process_sd")


def _data(broods: pd.DataFrame, info: StockRecruitFacts, name: str) -> dict[str, Any]:
    return new_brood_data(broods, info, name) | {
        "log_recruits_per_spawner": (broods["log_mean"] - np.log(broods["spawners"])).to_numpy(float),
        "recruit_variance": own_variance(broods),
        "shared_sd": broods["shared_sd"].to_numpy(float),
    }


def stan_data(
    broods: pd.DataFrame, info: StockRecruitFacts, priors: StockRecruitPriors | None = None
) -> dict[str, Any]:
    """The inputs of `ricker.stan`, for broods with their `covariate` and a fit's facts."""
    data = _data(broods, info, info.get("covariate", "covariate"))
    named = {f"prior_{name}": (priors or StockRecruitPriors())[name].as_data() for name in _WITH_PRIORS}
    return data | named | {"x_variance": data["x_covariance"].diagonal().copy()}


def _sample(
    broods: pd.DataFrame, key: str, name: str, info: StockRecruitFacts, form: Form, sampler: Sampler
) -> Fit:
    fit = sample(
        form.alone,
        data := stan_data(broods, info, form.priors),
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
        sizes={"K": "term"},
    )
    fit.info = dict(info) | fit.info
    for added, declaration in form.alone.added.items():  # with no covariate, an engine leaves these out
        if declaration.sizes() == ["K"] and added not in fit.posterior and not data["K"]:
            fit.posterior[added] = fit.posterior["gamma"]
            stock_recruit_facts(fit)["program"]["added"].append(added)
    fit.settings |= form.priors.record_as({name: name for name in _WITH_PRIORS})
    return fit


def refit_without(fit: Fit, broods: pd.DataFrame, sampler: Sampler, unit: int) -> float:
    """The exact log predictive density of brood number `unit`, under the fit's own priors and program."""
    facts = stock_recruit_facts(fit)
    form = Form(priors=StockRecruitPriors(**fit.settings.get("priors", {})))
    if own := facts.get("program"):
        form = replace(form, alone=replace(ALONE, own=own["source"], file=own["file"]))
    others = _sample(broods.drop(index=broods.index[unit]), fit.key, fit.candidate, facts, form, sampler)
    return float(log_mean_exp(log_likelihood(others, broods.iloc[[unit]]))[0])


def _prepared(
    broods: pd.DataFrame, name: str, values: Values, curve: str
) -> tuple[pd.DataFrame, StockRecruitFacts]:
    """The broods with their `covariate`, and the facts of a fit to them."""
    broods, coding = with_covariate(broods, name, values)
    columns, levels = len(coding["terms"]), "scale" not in coding and "formula" not in coding
    info = StockRecruitFacts(
        coding=coding,
        mean_spawners=broods["spawners"].mean(),
        run_years=broods["run_year"].tolist(),
        years_without_covariate=0 if values is None else int(broods["covariate"].isna().sum()),
        complexity=columns - (levels and columns > 1),
    )
    if "formula" in coding:
        info["covariate"] = name
    if curve != "ricker":
        info["curve"] = curve
    return broods, info


def _check_predictions(fit: Fit, broods: pd.DataFrame, seed: int) -> np.ndarray:
    """Gives the fit its `observations`, and returns the estimates simulated again `(draws, broods)`."""
    predicted = generator_for(seed, "stock-recruit check", fit.name).normal(*of_estimates(fit, broods))
    fit.observations = predictive_check(list(broods["run_year"]), broods["log_mean"].to_numpy(), predicted)
    return np.asarray(predicted)


def _unscored(fit: Fit) -> bool:
    """Whether prediction would ignore part of the fit's program. Such a fit gets a note that says so."""
    if lines := ignored_by_prediction(fit):
        note = f"It has no score and cannot be forecast from, since both would ignore: {'; '.join(lines)}"
        stock_recruit_facts(fit)["notes"] = [note]
    return bool(lines)


def _fit_alone(
    broods: pd.DataFrame, tributary: str, name: str, values: Values, form: Form, sampler: Sampler, exact: bool
) -> Fit:
    broods, info = _prepared(broods, name, values, form.curve)
    fit = _sample(broods, tributary, name, info, form, sampler)
    fit.settings |= {"covariate": formula_of(fit), "curve": form.curve}
    if own := stock_recruit_facts(fit).get("program"):
        own["ignored"] = own["ignored"] or beyond_prediction(fit, broods)
        stock_recruit_facts(fit)["complexity"] += len(own["added"])
    if _unscored(fit):
        return fit
    fit.keep_pointwise(
        _check_predictions(fit, broods, sampler.seed), pointwise := log_likelihood(fit, broods)
    )
    scores = leave_one_out(pointwise, partial(refit_without, fit, broods, sampler) if exact else None)
    fit.observations = pd.concat([fit.observations, scores], axis=1)
    return fit


def fit_ricker(
    broods: pd.DataFrame,
    tributary: str,
    name: str,
    values: pd.Series | pd.DataFrame | None,
    sampler: Sampler,
    *,
    exact: bool = True,
    curve: str = "ricker",
    priors: StockRecruitPriors | Mapping[str, str] | None = None,
    stan_programs: Mapping[str, str] | None = None,
) -> Fit:
    """Fits one tributary's broods, and scores each as a new year.

    A year that lacks a covariate stays in, with the covariates' effect added to its variance, so every
    candidate is scored on the same years.

    Args:
        broods: A row for each: `run_year`; `log_mean` and `log_sd` of log juveniles; `shared_sd`, the part
            of `log_sd` that the years share; `spawners` (adults or redds) and `spawner_sd` (of their log).
        tributary: The fit's key.
        name: The covariate, a formula of several, or `null`.
        values: By run year: the covariate, or a column for each covariate of the formula. The fit keeps
            them, so include the forecast year if you will approve it.
        sampler: The engine, the draws and the seed.
        exact: Whether to refit without each year whose Pareto k is too high.
        curve: `ricker` or `beverton_holt`.
        priors: Any that differ from the package's, such as `{"density": "normal(0, 2)"}`.
        stan_programs: The setting of that name, which holds a workspace's edited programs.
    """
    if curve not in CURVES:
        raise SrjpeError(f"The curve is {curve!r}. Choose from: {', '.join(CURVES)}.")
    stated = StockRecruitPriors.model_validate(priors or {})
    form = Form(curve, stated, ALONE.or_own("stock_recruit", stan_programs or {}, stated))
    fit = _fit_alone(broods, tributary, name, values, form, sampler, exact)
    if values is None or not (names := covariates_of(fit)):
        return fit
    return with_covariates(
        fit, {one: values if isinstance(values, pd.Series) else values[one] for one in names}
    )
