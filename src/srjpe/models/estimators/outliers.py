"""Finding the trial whose efficiency is far from the season's others, as a slip of the keys would make it."""

import numpy as np
import pandas as pd
from scipy.special import expit

FEWEST_TRIALS = 5
_LEAST_SPREAD = 0.2
"""Efficiency is taken to vary between weeks by at least this much, on the logit scale."""
_FALSE_ALARMS = 0.01
"""The share of ordinary seasons in which a trial should be named."""


def outlying_trials(weeks: pd.DataFrame) -> pd.DataFrame:
    """The rows of `weeks` whose `recaptured` of `released` the other trials cannot explain.

    Each count is held against a binomial whose logit efficiency is Student's t about the other trials'
    median, with their robust spread, so that one outlier does not hide a second. `usual` is that median.
    """
    from scipy import stats  # slow to import

    trials = weeks[(weeks["released"] > 0) & weeks["recaptured"].between(0, weeks["released"])]
    if len(trials) < FEWEST_TRIALS:
        return trials[:0].assign(usual=0.0)
    released, recaptured = (trials[name].to_numpy(dtype=float) for name in ("released", "recaptured"))
    logits = np.log((recaptured + 0.5) / (released - recaptured + 0.5))
    grid = np.linspace(-40, 40, 801)
    weights = stats.t.pdf(grid, len(trials) - 2)
    usual, chance = np.empty(len(trials)), np.empty(len(trials))
    for at in range(len(trials)):
        others = np.delete(logits, at)
        spread = max(stats.median_abs_deviation(others, scale="normal"), _LEAST_SPREAD)
        usual[at] = expit(np.median(others))
        counts = stats.binom(released[at], expit(np.median(others) + spread * grid))
        tails = counts.cdf(recaptured[at]), counts.sf(recaptured[at] - 1)
        chance[at] = 2 * min(np.average(tail, weights=weights) for tail in tails)
    return trials.assign(usual=usual)[chance < _FALSE_ALARMS / len(trials)]
