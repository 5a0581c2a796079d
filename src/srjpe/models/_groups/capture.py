"""Capture probability with an offset for each group of fish, as further covariates of pcap.stan.

The offsets are independent normals, so any rotation of them has the same prior. They are fitted along the
principal axes of the trials' make-up, which the sampler can move one at a time. An axis along which no two
trials differ keeps its prior.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import xarray as xr

from srjpe.inference.fit import Fit, Fits
from srjpe.inference.sampler import Sampler
from srjpe.inference.seeds import generator_for
from srjpe.models.method import Method
from srjpe.models.pcap import PcapSettings
from srjpe.models.pcap._facts import pcap_facts
from srjpe.models.pcap.covariates import _GROUP_TERM, weeks_into_year
from srjpe.models.pcap.fitting import TRIBUTARIES, fit_pcap_group
from srjpe.models.weekly import WEEK
from srjpe.models.weekly._first_week import first_week_of

OWN_SHARE = 0.9
"""A trial speaks for a group's week if at least this share of its fish were of the group."""


def make_up(trials: pd.DataFrame, catch: pd.DataFrame) -> pd.DataFrame:
    """Each trial's share of every group. One that names none is like its site's nearest week with fish."""
    names = sorted({*catch["group"], *trials["group"].dropna()})
    named = trials["group"].notna()
    shares = pd.DataFrame({name: trials["group"].eq(name).astype(float) for name in names})
    caught = catch[catch["count"] > 0].pivot_table("count", WEEK, "group", "sum", 0)
    caught = caught.reindex(columns=names, fill_value=0)

    def time(weeks: pd.DataFrame) -> np.ndarray:
        into_year = weeks_into_year(weeks["week"], first_week_of(trials))
        return np.asarray(53 * weeks["run_year"].to_numpy(float) + into_year)

    known = named.copy()
    for site, weeks in caught.groupby("site"):
        here = ~named & trials["site"].eq(site)
        apart = np.abs(time(trials[here])[:, None] - time(weeks.index.to_frame()))
        fish = weeks.to_numpy(float)[apart.argmin(axis=1)]
        shares.loc[here], known = fish / fish.sum(axis=1, keepdims=True), known | here
    shares.loc[~known] = shares[known].mean().to_numpy() if known.any() else 1 / len(names)
    return shares


@dataclass(frozen=True)
class GroupCapture:
    """One fit of capture probability, and what predicts it for each group."""

    fit: Fit
    trials: pd.DataFrame
    """The trials that it saw, with a column for each axis."""
    shares: pd.DataFrame
    """Their make-up: a column for each group."""
    axes: pd.DataFrame
    """Each group's place (a row) on each axis (a column)."""

    def trials_for(self, group: str) -> pd.DataFrame:
        """All the trials, with `of_group` marking those that measure this group's weeks."""
        return self.trials.assign(of_group=self.shares[group] >= OWN_SHARE)

    def applied_to(self, trials: pd.DataFrame, shares: pd.DataFrame) -> "GroupCapture":
        """The same fit, with other trials placed on its axes."""
        shares = shares.loc[trials.index]
        return replace(self, trials=trials.join(shares @ self.axes), shares=shares)


def fit_capture(
    key: str,
    trials: pd.DataFrame,
    shares: pd.DataFrame,
    settings: PcapSettings,
    sampler: Sampler,
    pooled: Fits | None = None,
) -> GroupCapture:
    """Fits the tributaries' trials, or those of the mainstem site `key`.

    Where they are all of one make-up they say nothing of the offsets, and a `pooled` fit is used as it is.
    """
    centred = shares - shares.mean()
    spread, vectors = np.linalg.eigh(centred.T @ centred)
    vectors = vectors[:, ::-1] * np.sign(vectors[np.abs(vectors).argmax(axis=0), range(len(spread))])[::-1]
    terms = [f"{_GROUP_TERM}{number + 1}" for number in range(len(spread))]
    seen = int((spread > 1e-9).sum())
    axes = pd.DataFrame((np.eye(len(terms)) - shares.mean().to_numpy()) @ vectors, shares.columns, terms)
    trials = trials.join(shares @ axes)
    fit = None if seen else (pooled or {}).get(key)
    if fit is None or "drift_sd" not in fit.posterior:
        # The offsets take the place of the marked fish's length.
        covariates = (*(name for name in settings.covariates if name != "fork_length"), *terms[:seen])
        settings = settings.model_copy(update={"covariates": covariates})
        fit = fit_pcap_group(trials, settings, Method(), sampler, key=key)
    return GroupCapture(_with_prior_terms(fit, terms[seen:], settings, sampler.seed), trials, shares, axes)


def _with_prior_terms(fit: Fit, terms: Sequence[str], settings: PcapSettings, seed: int) -> Fit:
    """A copy with draws from the prior for covariates that were 0 in every trial."""
    if not terms:
        return fit
    rng, sites = generator_for(seed, "offsets of groups", fit.key), fit.labels("site")
    shape = (fit.posterior.sizes["chain"], fit.posterior.sizes["draw"], len(terms))
    mean = settings.priors["mean_coefficient_group"].quantile(rng.uniform(size=shape))
    sd = settings.priors["sd_coefficient"].quantile(rng.uniform(size=shape)) * (fit.key == TRIBUTARIES)
    own = mean[..., None] + sd[..., None] * rng.standard_normal((*shape, len(sites)))
    drawn = {"coefficient": own, "mean_coefficient": mean, "sd_coefficient": sd}
    posterior = fit.posterior.drop_dims("term").assign_coords(term=[*fit.labels("term"), *terms])
    for name in drawn.keys() & fit.posterior.keys():
        fitted = fit.posterior[name]
        posterior[name] = xr.Variable(fitted.dims, np.concatenate([fitted.to_numpy(), drawn[name]], axis=2))
    added = {term: [0.0, 1.0] for term in terms}
    scales = {site: known | added for site, known in pcap_facts(fit)["scales"].items()}
    return replace(fit, posterior=posterior, info=fit.info | {"scales": scales})
