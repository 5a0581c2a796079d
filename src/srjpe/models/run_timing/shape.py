"""The shape of the beta curve."""

from datetime import date, timedelta

import numpy as np
from scipy.special import expit

from srjpe.data.calendar import COMMON_RUN_YEAR, Season, week_start

FIRST_WEEK = 36
_LEAD = timedelta(weeks=9)
"""From week 36 to the start of the usual season."""


def _origin(season: Season) -> date:
    """Where the curve's year begins: in week 36 if the season starts from November to February.

    Any other season starts as long after its origin as the usual one does, so that the priors on the run's
    date mean the same.
    """
    usual = week_start(COMMON_RUN_YEAR - 1, FIRST_WEEK)
    start = week_start(COMMON_RUN_YEAR, season.first_week, season)
    return usual if usual + _LEAD <= start < date(COMMON_RUN_YEAR, 3, 1) else start - _LEAD


def year_gone(season: Season) -> np.ndarray:
    """The share of the year from its origin that has gone by the middle of each week."""
    origin = _origin(season)
    starts = np.array([(week_start(COMMON_RUN_YEAR, week, season) - origin).days for week in season.weeks])
    return np.asarray((starts + season.days(COMMON_RUN_YEAR) / 2) / max(365, starts[-1] + 7))


def exponents(shape: np.ndarray) -> np.ndarray:
    """`(a - 1, b - 1)` from `(logit phi, log lambda)`, along the last axis."""
    return np.asarray(np.exp(shape[..., 1:]) * expit(shape[..., :1] * np.array([1, -1])) - 1)


def log_curve(shape: np.ndarray, season: Season) -> np.ndarray:
    """The log of the curve, up to a constant, in each week."""
    x = year_gone(season)
    return np.asarray(exponents(shape) @ np.array([np.log(x), np.log1p(-x)]))
