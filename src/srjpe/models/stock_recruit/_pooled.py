"""Fits the tributaries together, and gives each its share of that fit to be scored and forecast from."""

from collections.abc import Sequence
from copy import deepcopy
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy.linalg import block_diag
from scipy.special import logsumexp

from srjpe.inference.executor import run_tasks
from srjpe.inference.fit import Fit
from srjpe.inference.loo import MAX_PARETO_K, log_mean_exp, psis_weights
from srjpe.inference.sampler import Sampler
from srjpe.inference.stan import sample
from srjpe.models.stock_recruit._coding import Values
from srjpe.models.stock_recruit._facts import StockRecruitFacts
from srjpe.models.stock_recruit._form import Form, curve_number
from srjpe.models.stock_recruit._prediction import log_likelihood, of_estimates
from srjpe.models.stock_recruit.fitting import _check_predictions, _data, _prepared, _unscored

Task = tuple[pd.DataFrame, str, str, Values]
"""A tributary's broods, its name, its covariate or formula, and the values of that."""
_BY_TRIBUTARY = ("productivity", "density", "process_sd", "shared_error")
_COMMON = ("year_sd", "density_spread", "gamma_spread", "process_sd_spread")
_BY_BROOD = ("spawners", "spawner_variance", "log_recruits_per_spawner", "recruit_variance", "shared_sd")
_PRIORS = {name: name for name in ("productivity", *_COMMON)}
_PRIORS |= {name: f"typical_{name}" for name in ("density", "gamma", "process_sd")}


@dataclass(frozen=True)
class _Member:
    tributary: str
    name: str
    broods: pd.DataFrame
    facts: StockRecruitFacts

    @property
    def terms(self) -> list[str]:
        """Its columns, named so that those of two tributaries are alike only if they hold the same thing."""
        coding = self.facts["coding"]
        levels = "scale" not in coding and "formula" not in coding
        return [f"{self.name}: {term}" if levels else term for term in coding["terms"]]


def _pooled_data(members: Sequence[_Member], curve: str) -> tuple[dict[str, Any], dict[str, list[Any]]]:
    """The inputs of pooled.stan but for its priors, and the labels of its dimensions."""
    each = [_data(member.broods, member.facts, member.name) for member in members]
    years, year = np.unique(np.concatenate([one["run_year"] for one in each]), return_inverse=True)
    columns = [term for member in members for term in member.terms]
    terms = list(dict.fromkeys(columns))
    data = {name: np.concatenate([one[name] for one in each]) for name in _BY_BROOD} | {
        "N": len(year),
        "J": len(members),
        "Y": len(years),
        "K": len(columns),
        "T": len(terms),
        "curve": curve_number(curve),
        "tributary": np.repeat(np.arange(len(each)) + 1, [one["N"] for one in each]),
        "year": year + 1,
        "term": np.array([terms.index(column) + 1 for column in columns], dtype=int),
        "x": block_diag(*(one["x"] for one in each)),
        "x_missing": block_diag(*(np.outer(one["x_missing"], np.ones(one["K"])) for one in each)),
        "x_covariance": block_diag(*(one["x_covariance"] for one in each)),
        "mean_shared_sd": np.array([one["shared_sd"].mean() for one in each]),
    }
    labels: dict[str, list[Any]] = {
        "tributary": [member.tributary for member in members],
        "run_year": years.astype(int).tolist(),
        "term": list(range(len(columns))),
        "pooled_term": terms,
    }
    return data, labels


def _sample(members: Sequence[_Member], form: Form, sampler: Sampler) -> list[Fit]:
    """Each member's share of one fit to them all."""
    data, labels = _pooled_data(members, form.curve)
    variables: dict[str, tuple[str, ...]] = dict.fromkeys(_BY_TRIBUTARY, ("tributary",))
    variables |= dict.fromkeys([*_COMMON, "typical_density", "typical_process_sd"], ())
    variables |= {"gamma": ("term",), "typical_gamma": ("pooled_term",), "year_effect": ("run_year",)}
    whole = sample(
        form.pooled,
        data,
        sampler.at_least(adapt_delta=0.95, draws=750),
        model="stock_recruit",
        key="the pooled tributaries",
        variables=variables,
        coords=labels,
        priors=form.priors,
        sizes={"J": "tributary", "K": "term", "T": "pooled_term", "Y": "run_year"},
    )
    settings = whole.settings | form.priors.record_as(_PRIORS) | {"curve": form.curve, "pool": True}
    verdict = replace(whole.diagnostics, seconds=whole.diagnostics.seconds / len(members))
    fits, first = [], 0
    for at, member in enumerate(members):
        own = slice(first, first := first + len(member.terms))
        posterior = whole.posterior.isel(tributary=at, term=own, drop=True)
        posterior = posterior.assign_coords(term=np.asarray(member.facts["coding"]["terms"]))
        info = member.facts | deepcopy(whole.info)
        info |= {"covariate": member.name, "pooled_with": labels["tributary"]}
        info["complexity"] = member.facts["complexity"] + 1
        named = f"{member.name} (pooled)", settings | {"covariate": member.name}
        fits.append(Fit("stock_recruit", member.tributary, posterior, verdict, *named, dict(info)))
    return fits


def _log_likelihood_of_years(
    members: Sequence[_Member], fits: Sequence[Fit], years: np.ndarray
) -> np.ndarray:
    """The joint log density `(draws, years)` of each year's broods, with its shared effect integrated out."""
    shared = fits[0]["year_sd"][:, None] ** 2
    apart, precision, pull = np.zeros((3, fits[0].size, len(years)))
    for member, fit in zip(members, fits, strict=True):
        mean, sd = of_estimates(fit, member.broods)
        residual, variance = member.broods["log_mean"].to_numpy() - mean, sd**2 - shared
        at = np.searchsorted(years, member.broods["run_year"])
        apart[:, at] -= (residual**2 / variance + np.log(2 * np.pi * variance)) / 2
        precision[:, at] += 1 / variance
        pull[:, at] += residual / variance
    return np.asarray(
        apart + (shared * pull**2 / (1 + shared * precision) - np.log1p(shared * precision)) / 2
    )


def _refit_without(members: Sequence[_Member], form: Form, sampler: Sampler, year: int) -> dict[str, float]:
    """By tributary, the exact log predictive density of its brood of a year that no tributary was shown."""
    others = [replace(one, broods=one.broods[one.broods["run_year"] != year]) for one in members]
    return {
        fit.key: float(log_mean_exp(log_likelihood(fit, brood))[0])
        for member, fit in zip(members, _sample(others, form, sampler), strict=True)
        if len(brood := member.broods[member.broods["run_year"] == year])
    }


def fit_pooled(tasks: Sequence[Task], form: Form, sampler: Sampler, exact: bool) -> list[Fit]:
    """A fit for each tributary, from one model of them all.

    A brood is scored with its whole year left out, since a forecast does not know how the other tributaries
    did in that year. So the scores are those of a new year, as an unpooled fit's are.
    """
    members = [
        _Member(tributary, name, *_prepared(broods, name, values, form.curve))
        for broods, tributary, name, values in tasks
    ]
    fits = _sample(members, form, sampler)
    if any([_unscored(fit) for fit in fits]):  # noqa: C419  # each gets its note
        return fits
    years = np.array(fits[0].labels("run_year"))
    weights, pareto_k = psis_weights(_log_likelihood_of_years(members, fits, years))
    again = years[(pareto_k > MAX_PARETO_K) & exact].tolist()
    refits = (
        run_tasks(partial(_refit_without, members, form, sampler), again, "Pooled refits") if again else []
    )
    for member, fit in zip(members, fits, strict=True):
        fit.keep_pointwise(_check_predictions(fit, member.broods, sampler.seed))
        own = member.broods["run_year"].to_numpy()
        at = np.searchsorted(years, own)
        elpd = logsumexp(weights[:, at] + log_likelihood(fit, member.broods), axis=0)
        for year, scores in zip(again, refits, strict=True):
            elpd[own == year] = scores.get(fit.key, np.nan)
        table = pd.DataFrame({"elpd": elpd, "pareto_k": pareto_k[at], "refitted": np.isin(own, again)})
        fit.observations = pd.concat([fit.observations, table], axis=1)
    return fits
