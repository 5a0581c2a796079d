"""The share of a run passed by each week, from too few years for a timing model."""

import numpy as np
import pandas as pd
from scipy.special import expit, ndtri, stdtrit

from srjpe.data.calendar import Season
from srjpe.models.abundance._closed import LOG_NO_FISH, open_in

_SHIFT_WEEKS = 2
"""The SD among years of a run's date, before any year is seen."""
_LEAST_SD = 1.0
"""The least that this makes of the SD of the logit share passed: a lull in one year need not come again."""
_PRIOR_YEARS = 2
"""How many years such an assumed SD is worth."""


def new_year_sd(past: np.ndarray, assumed: np.ndarray | float) -> np.ndarray:
    """The SD of a new year about the mean of one or more `past` years, pooled with an `assumed` SD.

    The prediction is Student's t, and this is the SD of the normal that has its 80% interval.
    """
    years, squares = len(past), ((past - past.mean(axis=0)) ** 2).sum(axis=0)
    freedom = years - 1 + _PRIOR_YEARS
    variance = (squares + _PRIOR_YEARS * np.square(assumed)) / freedom
    return np.asarray(np.sqrt(variance * (1 + 1 / years)) * stdtrit(freedom, 0.9) / ndtri(0.9))


def rough_timing(history: pd.DataFrame, season: Season) -> tuple[np.ndarray, np.ndarray]:
    """The mean and SD of a new year's logit share passed in each week, from one tributary's past weeks."""
    past = history.pivot(index="run_year", columns="week", values="logit_passed_mean")[
        season.weeks
    ].to_numpy()[:, (is_open := open_in(history, season))]
    mean, week = past.mean(axis=0), np.arange(is_open.sum())
    # All have passed by the last week, whatever the run's date, so it says nothing of the curve's slope.
    before, after = np.maximum(week - _SHIFT_WEEKS, 0), np.minimum(week + _SHIFT_WEEKS, week[-2])
    shifted = _SHIFT_WEEKS * (mean[after] - mean[before]) / (after - before)
    sd = new_year_sd(past, np.maximum(shifted, _LEAST_SD)) * (week < week[-1])
    latest = is_open.cumsum()  # a closed week adds nothing to the last open one
    return np.append(LOG_NO_FISH, mean)[latest], np.append(0, sd)[latest]


def weekly_passage(mean: np.ndarray, sd: np.ndarray, draws: int, rng: np.random.Generator) -> np.ndarray:
    """Weekly shares `(draws, weeks)` from the logit share passed. An early year is early in every week."""
    passed = np.maximum.accumulate(expit(mean + sd * rng.standard_normal((draws, 1))), axis=1)
    return np.diff(passed / passed[:, -1:], prepend=0.0, axis=1)
