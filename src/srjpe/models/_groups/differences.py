"""Finds groups of marked fish that a trap clearly catches at different rates."""

from itertools import combinations

import numpy as np
import pandas as pd

from srjpe.models.pcap.covariates import empirical_logit

COLUMNS = ["site", "by", "found"]
_STANDARD_ERRORS, _LEAST_ODDS = 3.0, 1.3
"""A clear difference is this many standard errors, and this ratio of odds."""
_SCATTER, _SCATTER_WEIGHT, _LEAST_SCATTER = 0.3, 2, 0.1
"""The SD of trials' logits beyond chance: a guess, how many trials it is worth, and the least believed."""


def _season_means(trials: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Each season's (a row) mean logit for each group (a column), and its variance."""
    logit, information = empirical_logit(*trials[["released", "recaptured"]].to_numpy(float).T)
    rows = trials[["run_year", "group"]].assign(logit=logit, chance=1 / information)
    cells = rows.groupby(["run_year", "group"])
    freedom = cells.size() - 1
    excess = (freedom * (cells["logit"].var() - cells["chance"].mean())).sum()
    scatter = (excess + _SCATTER_WEIGHT * _SCATTER**2) / (freedom.sum() + _SCATTER_WEIGHT)
    weight = 1 / (rows["chance"] + max(scatter, _LEAST_SCATTER**2))
    sums = rows.assign(logit=logit * weight, weight=weight).groupby(["run_year", "group"]).sum()
    return (sums["logit"] / sums["weight"]).unstack(), (1 / sums["weight"]).unstack()


def _clearest(trials: pd.DataFrame) -> str:
    """The clearest difference at one site, in words, or nothing. Only trials of one season are compared."""
    mean, variance = _season_means(trials)
    most, words = _STANDARD_ERRORS, ""
    for pair in combinations(mean.columns, 2):
        weight = (1 / (variance[pair[0]] + variance[pair[1]])).dropna()
        if weight.empty:
            continue
        apart = abs(((mean[pair[0]] - mean[pair[1]]) * weight).sum() / weight.sum())
        if apart > np.log(_LEAST_ODDS) and (score := apart * np.sqrt(weight.sum())) > most:
            sums = trials[trials["run_year"].isin(weight.index)].groupby("group").sum(numeric_only=True)
            rates = sums["recaptured"] / sums["released"]
            most, words = (
                score,
                " and ".join(f"{rates[group]:.1%} of marked fish in {group!r}" for group in pair),
            )
    return words


def differences(trials: pd.DataFrame, by: str) -> pd.DataFrame:
    """A row for each `site` whose weekly trials differ by their `group`, with what was `found`."""
    named = trials[trials["group"].notna() & (trials["released"] > 0)]
    rows = [(site, by, _clearest(own)) for site, own in named.groupby("site") if own["group"].nunique() > 1]
    return pd.DataFrame([row for row in rows if row[-1]], columns=COLUMNS, dtype="str")
