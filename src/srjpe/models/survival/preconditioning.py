"""A normal approximation of the posterior, which gives Stan coordinates that are easy to sample.

It changes variables and leaves the density alone: a poor approximation costs time, not accuracy.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import linalg, sparse

from srjpe.inference._priors import Prior
from srjpe.inference._program import Program
from srjpe.inference.sampler import Sampler
from srjpe.models._stated_priors import as_normal

Score = Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]
"""From the fixed and then the random effects to the log likelihood's gradient and information."""

MAX_SHIFT = 0.05
"""The most, in posterior SDs, by which interpolating over fork length may move any estimate."""


@dataclass(frozen=True)
class Priors:
    """Normal stand-ins for the fixed effects' priors, the SDs' scales, and each random effect's SD."""

    mean: np.ndarray
    sd: np.ndarray
    sd_scale: np.ndarray
    sd_of: np.ndarray
    sd_range: tuple[Any, Any] = (0.0, np.inf)
    """The least and greatest value of each SD that its prior makes likely."""


def _stand_ins(
    fixed: Sequence[tuple[Prior, int]], sds: Sequence[tuple[Prior, int]], sd_of: np.ndarray
) -> Priors:
    """From each prior of the fixed effects and of the SDs, with the number of parameters that have it."""
    mean, sd = np.transpose([as_normal(prior) for prior, count in fixed for _ in range(count)])
    quantiles = [prior.quantile([0.005, 0.6827, 0.995]) for prior, _ in sds]
    low, scale, high = np.repeat(quantiles, [count for _, count in sds], axis=0).T
    return Priors(mean, sd, scale, sd_of, (low, high))


@dataclass(frozen=True)
class Approximation:
    """The mode and covariance of all effects, at point estimates of the SDs."""

    priors: Priors
    mode: np.ndarray
    covariance: np.ndarray
    sd: np.ndarray

    def agrees(self, score: Score, exact: Score) -> bool:
        """Whether the exact likelihood would give the same estimates as the one that was used."""
        difference = exact(self.mode)[0] - score(self.mode)[0]
        return bool(difference @ self.covariance @ difference < MAX_SHIFT**2)

    def stan_data(self, apart: Sequence[int] = ()) -> dict[str, Any]:
        """The data of `preconditioning_data.stan`, and the `priors`. No other effect depends on the
        coordinates of those `apart`."""
        priors, fixed = self.priors, len(self.priors.mean)
        together = ~np.isin(np.arange(len(self.mode)), apart)
        covariance = self.covariance * (np.outer(together, together) + np.diag(~together))
        among_fixed, between = covariance[:fixed, :fixed], covariance[:fixed, fixed:]
        root = np.linalg.cholesky(among_fixed)
        response = np.linalg.solve(root, between).T
        conditional = covariance[fixed:, fixed:] - response @ response.T
        variance = np.diag(conditional)
        values, vectors = np.linalg.eigh(conditional / np.sqrt(np.outer(variance, variance)))
        return {
            "n_fixed": fixed,
            "n_random": len(priors.sd_of),
            "n_sds": len(self.sd),
            "prior_mean": priors.mean,
            "prior_sd": priors.sd,
            "sd_scale": priors.sd_scale,
            "sd_of": priors.sd_of + 1,
            "fixed_mode": self.mode[:fixed],
            "fixed_root": root,
            "sd_estimate": self.sd,
            "random_mode": self.mode[fixed:],
            "random_response": response,
            "random_variance": variance,
            "random_root": (vectors * np.sqrt(values)) @ vectors.T,
            "information": np.maximum(1 / variance - self.sd[priors.sd_of] ** -2.0, 0),
        }


def with_short_warmup(sampler: Sampler) -> Sampler:
    """Half the warmup: in these coordinates Stan starts close to the posterior, and has little to adapt."""
    return sampler.model_copy(update={"warmup": max(sampler.warmup // 2, min(sampler.warmup, 150))})


def _warmup_for(program: Program, sampler: Sampler) -> Sampler:
    """The approximation knows nothing of an edit, so an edited program has the whole warmup."""
    return sampler if program.edited else with_short_warmup(sampler)


def approximate(score: Score, priors: Priors, steps: int = 30) -> Approximation:
    """Fisher scoring for the effects, alternating with an EM step for their SDs."""
    fixed = len(priors.mean)
    centre = np.concatenate([priors.mean, np.zeros(len(priors.sd_of))])
    mode, sd = centre.copy(), np.full(len(priors.sd_scale), 0.5)
    for step in range(steps):
        precision = np.concatenate([priors.sd, sd[priors.sd_of]]) ** -2.0
        gradient, information = score(mode)
        covariance = linalg.cho_solve(linalg.cho_factor(information + np.diag(precision)), np.eye(len(mode)))
        move = covariance @ (gradient - precision * (mode - centre))
        mode += move * min(0.7, 1 / np.abs(move).max())
        if 3 < step < steps - 1:
            squares = (mode**2 + np.diag(covariance))[fixed:]
            # One made-up effect keeps an SD with few groups away from zero.
            sd = np.sqrt((np.bincount(priors.sd_of, squares) + 0.1) / (np.bincount(priors.sd_of) + 1))
            sd = np.clip(sd, *priors.sd_range)
    return Approximation(priors, mode, covariance, sd)


def indicators(index: np.ndarray, columns: int) -> sparse.csr_array:
    """A row for each element of `index`, with 1 in that column; empty where the index is -1."""
    flat = index.ravel()
    rows = np.flatnonzero(flat >= 0)
    return sparse.csr_array((np.ones(len(rows)), (rows, flat[rows])), shape=(len(flat), columns))


def chain_rule(
    predictors: sparse.csr_array, gradient: np.ndarray, information: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Carries each row's gradient and information from its own predictors to the effects."""
    rows = len(gradient)
    blocks = sparse.bsr_array((information, np.arange(rows), np.arange(rows + 1))).tocsr()
    return predictors.T @ gradient.ravel(), (predictors.T @ blocks @ predictors).toarray()
