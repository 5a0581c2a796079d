"""Stacking: the weighted average of candidates that best predicts what each was not fitted to."""

import numpy as np

_LEAST_WEIGHT = 1e-9
"""Keeps the logarithm finite during the search. A weight that ends near it is given as 0."""


def stacking_weights(pointwise_elpd: np.ndarray) -> np.ndarray:
    """The weights `(candidates,)`, summing to 1, of the mixture with the best leave-one-out log score.

    This is stacking of predictive distributions (Yao, Vehtari, Simpson and Gelman 2018). Candidates with
    the same scores share their weight equally.

    Args:
        pointwise_elpd: `(candidates, units)`, the log predictive density of each unit when it was held
            out. It is `-inf` where a candidate gave the unit no chance.
    """
    scores = np.asarray(pointwise_elpd, dtype=float)
    if scores.ndim != 2 or not len(scores):
        raise ValueError(f"stacking needs scores of shape (candidates, units), not {scores.shape}")
    if not (scores < np.inf).all():
        raise ValueError("stacking needs a score for every candidate and unit, but some are NaN or +inf")
    scores = scores[:, np.isfinite(scores).any(axis=0)]  # a unit that all rule out favours none
    if not scores.size:
        return np.full(len(scores), 1 / len(scores))
    distinct, which, copies = np.unique(scores, axis=0, return_inverse=True, return_counts=True)
    weights = _best_mixture(np.exp(distinct - distinct.max(axis=0)))
    return np.asarray((weights / copies)[which.ravel()])


def _best_mixture(density: np.ndarray) -> np.ndarray:
    """The weights that maximise the mean log of `weights @ density`, which is `(candidates, units)`."""
    from scipy.optimize import minimize  # slow to import

    def loss(weights: np.ndarray) -> tuple[float, np.ndarray]:
        # Charging for the weights' sum makes it 1 at the optimum, so bounds are the only constraints.
        mixture = weights @ density
        return weights.sum() - np.log(mixture).mean(), 1 - (density / mixture).mean(axis=1)

    count = len(density)
    weights = np.full(count, 1 / count)
    for _ in range(20):
        weights = minimize(
            loss,
            weights,
            jac=True,
            method="L-BFGS-B",
            bounds=[(_LEAST_WEIGHT, 1)] * count,
            options={"ftol": 1e-15, "gtol": 1e-9},
        ).x
        slope = loss(weights)[1]
        if slope.min() > -1e-5 and abs(slope @ weights) < 1e-5:  # no candidate would add to the score
            break
        # The search can stall at the steep edge. A step of EM, which never does worse, moves it on.
        weights = np.maximum(weights * (1 - slope), _LEAST_WEIGHT)
    weights = np.where(weights > 100 * _LEAST_WEIGHT, weights, 0)
    return np.asarray(weights / weights.sum())
