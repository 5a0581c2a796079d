"""How well each year's coded-wire tags are predicted by the other years'."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import gammaln, logsumexp

from srjpe.inference._program import refuse_ignored
from srjpe.inference.diagnostics import MIN_ESS
from srjpe.inference.executor import run_tasks
from srjpe.inference.fit import Fit
from srjpe.inference.loo import MAX_PARETO_K, psis_weights
from srjpe.inference.sampler import Sampler
from srjpe.models.survival._facts import survival_facts
from srjpe.models.survival.settings import SurvivalSettings
from srjpe.models.survival.tags import TagModel, usable

CHECK_COLUMNS = ["run_year", "marked", "recovered", "median", "q10", "q90", "flow_cfs", "passed"]
_SCORES = np.linspace(-5, 5, 51)
"""The standard scores of a year's own effect, over which it is integrated out."""


def _log_likelihood(model: TagModel, fit: Fit, year: int) -> np.ndarray:
    """Of one year's recoveries, for each draw."""
    own = model.cohorts["run_year"].to_numpy(int) == year
    fish, size = model.arrays["recovered"][own], fit["cohort_cv"][:, None] ** -2.0
    log_odds = model._log_expected(fit, own) - np.log(size)
    by_effect = [
        (
            fish * (odds := log_odds + score * fit["year_sd"][:, None])
            - (fish + size) * np.log1p(np.exp(odds))
        ).sum(axis=1)
        - score**2 / 2
        for score in _SCORES
    ]
    return np.asarray(logsumexp(by_effect, axis=0) + (gammaln(fish + size) - gammaln(size)).sum(axis=1))


def _without_year(model: TagModel, whole: Fit, sampler: Sampler, year: int) -> dict[str, Any]:
    """Takes a year out of the `whole` fit by reweighting its draws, if enough of them count; else refits."""
    log_weights, pareto_k = psis_weights(_log_likelihood(model, whole, year)[:, None])
    weights, checks = np.exp(log_weights[:, 0]), whole.diagnostics
    effective = min(checks.min_ess / whole.size, 1) / (weights @ weights)
    if not checks.passed or pareto_k[0] > MAX_PARETO_K or effective < MIN_ESS:
        return model.held_out(sampler, year)
    draws = np.searchsorted(weights.cumsum(), (np.arange(whole.size) + 0.5) / whole.size)
    return model._predicted(whole, year, sampler.seed, draws)


def check_tags(fit: Fit, cohorts: pd.DataFrame, settings: SurvivalSettings, sampler: Sampler) -> pd.DataFrame:
    """By run year, the tags recovered, and their prediction by a fit that lacks that year's tags.

    Empty unless the survival fit used tags of at least two years.
    """
    cohorts, facts = usable(cohorts), survival_facts(fit)
    if "acoustic_prior" not in facts or cohorts.empty or cohorts["run_year"].nunique() < 2:
        return pd.DataFrame(columns=CHECK_COLUMNS)
    refuse_ignored(fit)
    model = TagModel(cohorts, facts, facts["acoustic_prior"], settings)
    whole = model.sample(sampler.at_least(draws=3 * sampler.draws), "every year")
    refuse_ignored(whole)
    years = sorted(set(cohorts["run_year"].tolist()))
    rows = run_tasks(partial(_without_year, model, whole, sampler), years, "Tag years")
    return pd.DataFrame(rows, columns=CHECK_COLUMNS)


def score_check(check: pd.DataFrame) -> pd.DataFrame:
    """In one row: predicted over recovered as a geometric mean, the log error's root mean square, its slope
    on log flow with a standard error, and the share of years inside their 80% intervals."""
    columns = ["years", "ratio", "rms_log_error", "flow_slope", "flow_slope_se", "coverage80"]
    if check.empty:
        return pd.DataFrame(columns=columns)
    error = np.log((check["median"] + 0.5) / (check["recovered"] + 0.5)).to_numpy(float)
    slope = se = np.nan
    if len(check) > 3:
        (slope, _), covariance = np.polyfit(np.log(check["flow_cfs"].to_numpy(float)), error, 1, cov=True)
        se = np.sqrt(covariance[0, 0])
    held = check["recovered"].between(check["q10"], check["q90"]).mean()
    row = [len(check), np.exp(error.mean()), np.sqrt(np.mean(error**2)), slope, se, held]
    return pd.DataFrame([row], columns=columns)
