"""A normal approximation to one regression's posterior, and the estimate of its terms' scales.

It sets the scales and the coordinates for sampling. Unless the Stan program was edited, it also stands in for
sampling when seasons are held out, and when new samples are taken in.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import linalg, sparse
from scipy.special import expit

from srjpe.models.plad.design import Layout, binomial_rows

_NODES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(15)


@dataclass(frozen=True)
class Laplace:
    """One regression's data, scales, posterior mode and curvature."""

    layout: Layout
    design: Any
    hits: np.ndarray
    fish: np.ndarray
    scales: np.ndarray
    """The SD of each term's coefficients."""
    mode: np.ndarray
    root: np.ndarray
    """`mode + root @ z` has the approximate posterior when `z` is standard normal. Mostly zeros."""

    def chance(self, fish: pd.DataFrame) -> np.ndarray:
        """The predictive probability for `fish[location, season, day, fork_length]`."""
        design, unseen = self.layout.matrix(fish, self.scales)
        return mean_expit(design @ self.mean(), ((design @ self.root) ** 2).sum(axis=1) + unseen)

    def mean(self) -> np.ndarray:
        """The posterior mean to second order: where a class is rare, it lies well beyond the mode."""
        chance = expit(self.design @ self.mode)
        variance = ((self.design @ self.root) ** 2).sum(axis=1)
        skew = self.design.T @ (self.fish * chance * (1 - chance) * (1 - 2 * chance) * variance)
        return self.mode - 0.5 * self.root @ (self.root.T @ skew)


def mean_expit(mean: np.ndarray, variance: np.ndarray) -> np.ndarray:
    """The mean of `expit(x)` for normal `x`, by Gauss-Hermite quadrature."""
    sd = np.sqrt(variance)
    total = sum(weight * expit(mean + node * sd) for node, weight in zip(_NODES, _WEIGHTS, strict=True))
    return np.asarray(total / _WEIGHTS.sum())


def approximate(
    layout: Layout, samples: pd.DataFrame, stage: str, known: np.ndarray | None = None
) -> Laplace:
    """Alternates Newton steps for the coefficients with MacKay's (1992) update of the scales.

    That finds the mode of each term's log SD, with the coefficients integrated out.

    Args:
        layout: The regression's terms and their priors.
        samples: A row for each fish: `location, season, day, fork_length` (mm) and `run`.
        stage: `winter`, `heterozygote` or `spring`.
        known: `(terms,)`, SDs on the logit scale to keep, in place of estimating them.
    """
    rows = binomial_rows(samples, stage)
    design, _ = layout.matrix(rows)
    hits, fish = rows["hits"].to_numpy(float), rows["fish"].to_numpy(float)
    terms = layout.terms
    prior, weight = np.array([layout.priors.expected_sd(term.name) for term in terms]).T
    free = np.isfinite(weight)
    weight = np.where(free, weight, 1.0)
    if known is not None:
        prior, free = known, np.zeros(len(terms), dtype=bool)
    starts = [term.start for term in terms]
    scales, mode = prior, np.zeros(design.shape[1])
    for _ in range(100):
        precision = layout.prior_sd(scales) ** -2.0
        mode, root, gain = _newton_step(design, hits, fish, precision, mode)
        if gain > 5:
            continue
        measured = np.add.reduceat(1 - precision * np.einsum("ij,ij->i", root, root), starts)
        squares = np.add.reduceat((mode / layout.widenings) ** 2, starts)
        updated = np.sqrt((squares + weight * prior**2) / (measured + weight))
        if gain < 0.01 and np.abs(np.log(updated / scales))[free].max(initial=0) < 0.01:
            break
        scales = np.where(free, updated, prior)
    return Laplace(layout, design, hits, fish, scales, mode, root)


def _newton_step(
    design: Any, hits: np.ndarray, fish: np.ndarray, precision: np.ndarray, start: np.ndarray
) -> tuple[np.ndarray, np.ndarray, float]:
    """The next point, the root of the inverse curvature, and the log density that the step should gain."""

    def log_density(coefficients: np.ndarray) -> float:
        logit = design @ coefficients
        return float(hits @ logit - fish @ np.logaddexp(0, logit) - 0.5 * precision @ coefficients**2)

    chance = expit(design @ start)
    gradient = design.T @ (hits - fish * chance) - precision * start
    curvature = (design.T @ (sparse.diags_array(fish * chance * (1 - chance)) @ design)).toarray()
    curvature[np.diag_indices_from(curvature)] += precision
    root, _ = linalg.lapack.dtrtri(linalg.cholesky(curvature, check_finite=False))
    step = root @ (root.T @ gradient)
    gain, height = float(gradient @ step) / 2, log_density(start)
    while log_density(start + step) < height - 1e-8:
        step /= 2
    return start + step, root, gain
