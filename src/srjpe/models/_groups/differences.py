"""Finds groups of marked fish that a trap clearly catches at different rates."""

from itertools import combinations

import numpy as np
import pandas as pd

from srjpe.models.abundance._support import MIN_RECAPTURES
from srjpe.models.pcap.covariates import empirical_logit

COLUMNS = ["site", "by", "found"]
_STANDARD_ERRORS, _LEAST_ODDS = 3.0, 1.3
"""A clear difference is this many standard errors, and this ratio of odds."""
_MOVED = 0.1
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
    # One trial from which hardly a fish came back may only have had a bad night.
    back = named.groupby(["site", "group"])["recaptured"]
    named = named[(back.transform("size") > 1) | (back.transform("sum") >= MIN_RECAPTURES)]
    rows = [(site, by, _clearest(own)) for site, own in named.groupby("site") if own["group"].nunique() > 1]
    return pd.DataFrame([row for row in rows if row[-1]], columns=COLUMNS, dtype="str")


def that_matter(found: pd.DataFrame, trials: pd.DataFrame, fish: pd.DataFrame) -> pd.DataFrame:
    """The `differences` that could move an estimate by a tenth, given the `count` of each `group` in `fish`.

    Most rivers have a few trials of unusual size, which do no harm if few such fish are caught.
    """

    def matters(site: str) -> bool:
        marked = trials[trials["site"] == site].groupby("group")[["released", "recaptured"]].sum()
        caught = fish[fish["site"] == site].groupby("group")["count"].sum()
        if not caught.sum():
            return True
        rates = (marked["recaptured"] + 0.5) / marked["released"]
        pooled = np.average(rates, weights=marked["released"])
        ratio = np.average(pooled / rates.reindex(caught.index, fill_value=pooled), weights=caught)
        return bool(abs(ratio - 1) > _MOVED)

    return found.loc[[matters(site) for site in found["site"]]]
