"""What a stock-recruit fit says of a brood."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from srjpe.errors import SrjpeError
from srjpe.inference._evaluating import evaluate
from srjpe.inference._program import refuse_ignored
from srjpe.inference.fit import Fit
from srjpe.models.stock_recruit._coding import by_name, covariance_of, design
from srjpe.models.stock_recruit._facts import (
    StockRecruitFacts,
    covariates_of,
    formula_of,
    stock_recruit_facts,
)
from srjpe.models.stock_recruit._form import crowding, curve_number

_EVALUATED = ("expected", "year_variance")


def new_brood_data(
    broods: pd.DataFrame, facts: StockRecruitFacts, name: str, average: bool = False
) -> dict[str, Any]:
    """The data of ricker.stan that are known before any juveniles are. With no `run_year`, it is the mean."""
    x, missing = design(broods["covariate"], facts["coding"], name, average)
    mean_year = float(np.mean(facts.get("run_years", 0)))
    years = broods["run_year"].to_numpy(float) if "run_year" in broods else np.full(len(broods), mean_year)
    return {
        "N": len(broods),
        "K": x.shape[1],
        "curve": curve_number(facts.get("curve", "ricker")),
        "run_year": years,
        "mean_run_year": mean_year,
        "spawners": broods["spawners"].to_numpy(float) / facts["mean_spawners"],
        "spawner_variance": broods["spawner_sd"].to_numpy(float) ** 2,
        "x": x,
        "x_missing": missing,
        "x_covariance": covariance_of(facts["coding"]),
    }


def _by_own_program(fit: Fit, data: Mapping[str, Any], draws: slice = slice(None)) -> list[np.ndarray]:
    """`expected` and `year_variance`, each `(draws, broods)`, by the edited program's own statements."""
    program = stock_recruit_facts(fit)["program"]
    names = ["productivity", "density", "gamma", "process_sd", "shared_error", *program["added"]]
    given = {name: fit[name][draws] for name in names}
    return [evaluate(program["source"], name, data["N"], data, given) for name in _EVALUATED]


def beyond_prediction(fit: Fit, broods: pd.DataFrame) -> list[str]:
    """Why an edited program cannot be run for a new brood, if it cannot.

    It can if each fitted brood gets the same values alone as it does among the others.
    """
    facts, some = stock_recruit_facts(fit), slice(None, None, max(fit.size // 8, 1))
    file = facts["program"]["file"]

    def values(rows: pd.DataFrame) -> np.ndarray:
        return np.array(_by_own_program(fit, new_brood_data(rows, facts, formula_of(fit)), some))

    try:
        together = values(broods)
    except SrjpeError as error:
        return [f"{file}, {error}"]
    advice = "as one with mean(), a lag or a parameter for each brood does"
    try:
        alone = np.concatenate([values(broods.iloc[[at]]) for at in range(len(broods))], axis=2)
    except SrjpeError:
        return [f"{file}: `expected` or `year_variance` has a term that needs the other broods, {advice}"]
    return [
        f"{file}: `{name}` has a term that depends on the other broods, {advice}"
        for name, one, other in zip(_EVALUATED, together, alone, strict=True)
        if not np.allclose(one, other, rtol=1e-9, atol=1e-9)
    ]


def _places(fit: Fit) -> np.ndarray:
    """Each draw's place among a stacked fit's parts. It is the same in every chain."""
    return np.asarray(np.rint(fit.posterior["part"].values[0]))


def parts_of(fit: Fit) -> list[tuple[float, Fit]]:
    """The candidates of a stacked fit, with their weights. Any other fit is its own only part."""
    facts = stock_recruit_facts(fit)
    if "parts" not in facts:
        return [(1.0, fit)]
    parts, first = [], 0
    common = {key: value for key, value in fit.info.items() if key != "parts"}
    for place, part in enumerate(facts["parts"]):
        terms = slice(first, first := first + len(part["coding"]["terms"]))
        posterior = fit.posterior.isel(draw=_places(fit) == place, term=terms)
        info = common | {"coding": part["coding"]}
        parts.append((part["weight"], replace(fit, posterior=posterior, candidate=part["name"], info=info)))
    return parts


def predictive(
    fit: Fit, broods: pd.DataFrame, *, average_covariate: bool = False
) -> tuple[np.ndarray, np.ndarray]:
    """The mean and variance `(draws, broods)` of log recruits, each brood being of a new year.

    Args:
        fit: Of one tributary.
        broods: `spawners` (adults or redds), `spawner_sd` (of their log), `covariate` (its value, or a
            mapping of values by name), and `run_year` if the program was edited to use it.
        average_covariate: Whether a blank covariate is at its average, rather than unknown.
    """
    refuse_ignored(fit)
    facts = stock_recruit_facts(fit)
    if "parts" in facts:
        named = broods.assign(covariate=[by_name(cell, covariates_of(fit)) for cell in broods["covariate"]])
        found = np.empty((2, fit.size, len(broods)))
        places = np.tile(_places(fit), fit.posterior.sizes["chain"])
        for place, (_, part) in enumerate(parts_of(fit)):
            found[:, places == place] = predictive(part, named, average_covariate=average_covariate)
        return found[0], found[1]
    data = new_brood_data(broods, facts, formula_of(fit), average_covariate)
    if "program" in facts and "pooled_with" not in facts:
        expected, variance = _by_own_program(fit, data)
        if not (np.isfinite(expected).all() and (variance >= 0).all()):
            raise SrjpeError(
                f"{facts['program']['file']} gives no prediction for a brood of {fit.key}: `expected` is not "
                "a number there, or `year_variance` is negative. Correct the term that you added."
            )
    else:
        gamma = fit["gamma"]
        crowded, elasticity = crowding(data["spawners"], fit["density"][:, None], data["curve"])
        expected = fit["productivity"][:, None] + crowded + gamma @ data["x"].T
        variance = fit["process_sd"][:, None] ** 2 + elasticity**2 * data["spawner_variance"]
        variance += np.outer((gamma @ data["x_covariance"] * gamma).sum(axis=1), data["x_missing"])
        if "pooled_with" in facts:
            variance += fit["year_sd"][:, None] ** 2
    return np.log(broods["spawners"].to_numpy(float)) + expected, variance


def own_variance(broods: pd.DataFrame) -> np.ndarray:
    """An error that all years share does not scatter them, so counting it would hide process error."""
    return np.asarray(np.maximum(broods["log_sd"] ** 2 - broods["shared_sd"] ** 2, 0))


def of_estimates(fit: Fit, broods: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    """The mean and SD `(draws, broods)` of each year's estimate, which has the site's error and its own."""
    mean, variance = predictive(fit, broods)
    if "shared_error" in fit.posterior:
        mean = mean + np.outer(fit["shared_error"], broods["shared_sd"])
    return mean, np.sqrt(variance + own_variance(broods))


def log_likelihood(fit: Fit, broods: pd.DataFrame) -> np.ndarray:
    """The log density `(draws, broods)` of each estimate, as that of a new year."""
    mean, sd = of_estimates(fit, broods)
    return np.asarray(
        -0.5 * ((broods["log_mean"].to_numpy() - mean) / sd) ** 2 - np.log(sd * np.sqrt(2 * np.pi))
    )


def predict_log_recruits(
    fit: Fit,
    spawners: float,
    covariate: float | str | Mapping[str, float | str] | None = None,
    spawner_sd: float = 0.0,
    run_year: int | None = None,
) -> tuple[float, float]:
    """The mean and SD of a new year's log outmigrants, with process error.

    Args:
        fit: Of one tributary.
        spawners: Adults or redds, as in the fitted broods.
        covariate: Its value in its own unit, or the values of several by name. One not given is average.
        spawner_sd: The SD of log `spawners`.
        run_year: Read only by a program that was edited to use it. `None` is the fitted broods' mean.
    """
    brood = pd.DataFrame({"spawners": [spawners], "spawner_sd": [spawner_sd], "covariate": [covariate]})
    if run_year is not None:
        brood["run_year"] = run_year
    average = covariate is None or isinstance(covariate, Mapping)
    mean, variance = predictive(fit, brood, average_covariate=average)
    shared = stock_recruit_facts(fit).get("shared_variance", 0.0)
    return float(mean.mean()), float(np.sqrt(mean.var() + variance.mean() + shared))
