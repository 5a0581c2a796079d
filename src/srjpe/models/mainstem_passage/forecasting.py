"""Draws of a season's weekly passage, from its flow and catch so far."""

import numpy as np
import pandas as pd
from scipy.special import logsumexp, softmax

from srjpe.models.mainstem_passage.fitting import ArrivalFit, predictors
from srjpe.models.mainstem_passage.seasons import Seasons, SoFar

_ANY_LEVEL = 1e4
_LEAST_TOTAL_SD = 1.0
"""Of log totals. A few like years are no reason to rule out a run several times as large."""


def forecast_passage(fit: ArrivalFit, so_far: SoFar, draws: int, rng: np.random.Generator) -> np.ndarray:
    """Each week's share of the season's run, `(draws, weeks)`."""
    days = fit.seasons.days
    log_flow = draw_flows(fit.seasons, so_far.log_flow, draws, rng)
    coefficients = rng.multivariate_normal(fit.coefficients, fit.covariance, draws, check_valid="ignore")
    logs = np.einsum("dwt,dt->dw", predictors(days, log_flow), coefficients)
    logs += rng.multivariate_normal(np.zeros(len(days)), fit.departures, draws, method="cholesky")
    seen = np.flatnonzero(np.isfinite(so_far.spring_per_hour))
    scale = fit.catch_scale
    if scale is None or not len(seen):
        return np.asarray(softmax(logs + np.log(days), axis=1))

    # Each draw is moved to agree with the catch: conditioning of a Gaussian whose level is free.
    observed = np.log(so_far.spring_per_hour[seen]) + scale.intercept + scale.flow_slope * log_flow[:, seen]
    error = 1 / (so_far.count[seen] + 0.5) + scale.variance
    shared = (fit.departures + _ANY_LEVEL)[seen]
    gain = np.linalg.solve(shared[:, seen] + np.diag(error), shared)
    logs += (observed - logs[:, seen] - rng.normal(0, np.sqrt(error), observed.shape)) @ gain + np.log(days)

    # The level is not quite free: a catch far below any past season's means that most fish are yet to come.
    past = np.log(np.maximum(fit.seasons.fish.sum(axis=1), 1))
    spread = max(past.std(ddof=1), _LEAST_TOTAL_SD) * np.sqrt(1 + 1 / len(past))
    score, degrees = (logsumexp(logs, axis=1) - past.mean()) / spread, min(len(past) - 1, 4)
    weights = softmax(-(degrees + 1) / 2 * np.log1p(score**2 / degrees))  # Student's t
    return np.asarray(softmax(logs[rng.choice(draws, draws, p=weights)], axis=1))


def draw_flows(seasons: Seasons, recorded: np.ndarray, draws: int, rng: np.random.Generator) -> np.ndarray:
    """Log flow `(draws, weeks)`: as `recorded`, then as in a past year.

    That year is shifted to meet the last recorded week, and the shift fades as the river's own departures
    from its usual flow do.
    """
    past = seasons.flows.to_numpy(float)
    if not len(past):
        return np.zeros((draws, len(seasons.days)))
    flows = past[rng.permutation(np.arange(draws) % len(past))]
    known = gauged_weeks(recorded)
    if known:
        unusual = past - past.mean(axis=0)
        before, after = unusual[:, :-1].ravel(), unusual[:, 1:].ravel()
        persistence = np.clip(before @ after / (before @ before + 1e-9), 0, 1)
        fading = persistence ** np.arange(1, flows.shape[1] - known + 1)
        flows[:, known:] += (recorded[known - 1] - flows[:, [known - 1]]) * fading
        flows[:, :known] = pd.Series(recorded[:known]).interpolate(limit_direction="both").to_numpy()
    return np.asarray(flows)


def gauged_weeks(recorded: np.ndarray) -> int:
    """The number of weeks up to the last that has a value."""
    return int(np.flatnonzero(np.isfinite(recorded)).max(initial=-1)) + 1


def half_day(weekly: np.ndarray, days: np.ndarray) -> np.ndarray:
    """For each row, the days from the season's start until half have passed, evenly within a week."""
    shares = weekly / weekly.sum(axis=1, keepdims=True)
    before = shares.cumsum(axis=1) - shares
    return np.asarray(np.clip((0.5 - before) / np.maximum(shares, 1e-300), 0, 1) @ days)
