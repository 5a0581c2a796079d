"""A season's total as the fish so far plus the fish to come, draw by draw."""

from typing import Any

import numpy as np
import pandas as pd
from scipy.special import log_expit, ndtr, ndtri

from srjpe.inference.fit import Fits
from srjpe.models.abundance._facts import abundance_facts

_STEPS = np.linspace(-8, 8, 161)
"""Standard scores of the logit share passed."""
LIMIT = ("limit_mean", "limit_sd")
"""For a trap that has caught nothing: the log of the fish so far at which it should have caught one."""


def is_a_count(evidence: Any) -> Any:
    """For a row or a table of evidence: false where an empty trap only bounds the fish so far."""
    return pd.isna(evidence.get("limit_mean"))


def fish_so_far(season_fits: Fits | None) -> dict[tuple[str, str, str], np.ndarray]:
    """Draws `(draws, weeks so far)` of spring-run fish, by tributary, scenario and date."""
    fits = [fit for fit in (season_fits or {}).values() if "spring" in fit.posterior]
    return {
        (known["tributary"], str(known["run_year"]), known["as_of"]): fit["spring"].astype(float)
        for fit, known in zip(fits, map(abundance_facts, fits), strict=True)
    }


def _log_prior(surprise: np.ndarray) -> np.ndarray:
    """Eggs limit how far a run can exceed its spawners' promise; nothing limits how far it can fall short."""
    return np.where(surprise < 0, -2.5 * np.log1p(surprise**2 / 5), -0.5 * surprise**2)


def _log_total_if_none_caught(row: pd.Series, chances: np.ndarray) -> np.ndarray:
    """An empty trap only bounds the fish so far. A run may not have begun, so the share's tail is heavy."""
    lowest = min(row["limit_mean"], row["prior_mean"]) - 8
    totals = np.linspace(lowest, row["prior_mean"] + 6 * row["prior_sd"], 801)
    # The fish so far over the limit, for each total, share passed, and error in the limit.
    steps, errors = _STEPS[::2], _STEPS[40:-40:10]
    passed = totals[:, None] + log_expit(row["share_mean"] + row["share_sd"] * steps)
    expected = np.exp(passed[:, :, None] - row["limit_mean"] - row["limit_sd"] * errors)
    none = np.exp(-expected) @ np.exp(-0.5 * errors**2) @ np.exp(_log_prior(steps))
    weights = none * np.exp(_log_prior((totals - row["prior_mean"]) / row["prior_sd"]))
    return np.asarray(np.interp(chances, (weights.cumsum() - weights / 2) / weights.sum(), totals))


def log_total(row: pd.Series, log_so_far: np.ndarray, chances: np.ndarray) -> np.ndarray:
    """The log season total for each draw of the fish so far, which it is never below.

    Stock-recruit and timing together say what share of the run those fish are; they do not revise the fish
    themselves. Without a timing model, stock-recruit is cut off at them. `chances` are uniform on (0, 1).
    """
    if pd.isna(row["share_mean"]):
        above = ndtr((row["prior_mean"] - log_so_far) / row["prior_sd"])
        total = row["prior_mean"] - row["prior_sd"] * ndtri(np.maximum(above * chances, 1e-300))
        return np.where(above > 1e-12, total, log_so_far)
    if not is_a_count(row):
        return np.asarray(np.maximum(_log_total_if_none_caught(row, chances), log_so_far))
    values, which = np.unique(log_so_far, return_inverse=True)
    implied = values[:, None] - log_expit(row["share_mean"] + row["share_sd"] * _STEPS)
    density = _log_prior((implied - row["prior_mean"]) / row["prior_sd"]) - 0.5 * _STEPS**2
    weights = np.exp(density - density.max(axis=1, keepdims=True))
    weights /= weights.sum(axis=1, keepdims=True)
    running = weights.cumsum(axis=1)
    in_one_line = (running + 2 * np.arange(len(values))[:, None]).ravel()
    cell = np.minimum(
        np.searchsorted(in_one_line, chances + 2 * which) - which * len(_STEPS), len(_STEPS) - 1
    )
    within = (running[which, cell] - chances) / weights[which, cell]
    score = _STEPS[cell] + (0.5 - within) * (_STEPS[1] - _STEPS[0])
    return np.asarray(log_so_far - log_expit(row["share_mean"] + row["share_sd"] * score))


def by_week(total: np.ndarray, so_far: np.ndarray, passage: np.ndarray) -> np.ndarray:
    """Fish in each week `(draws, weeks)`: those `so_far`, then the rest of `total`, spread as `passage`."""
    if so_far.shape[1] == passage.shape[1]:
        return np.asarray(so_far * (total / so_far.sum(axis=1))[:, None])
    return np.hstack(
        [so_far, spread_over(np.maximum(total - so_far.sum(axis=1), 0), passage[:, so_far.shape[1] :])]
    )


def spread_over(fish: np.ndarray, passage: np.ndarray) -> np.ndarray:
    """Each draw's fish shared among weeks. A draw with no passage in them takes the mean draw's."""
    weights = np.where(passage.any(axis=1, keepdims=True), passage, passage.mean(axis=0) + 1e-30)
    return np.asarray(fish[:, None] * weights / weights.sum(axis=1, keepdims=True))
