"""Samples a posterior of a few parameters by independence Metropolis (Tierney 1994).

The proposal is a t distribution fitted by importance sampling. No proposal depends on a chain's state, so the
density is computed for all of them at once, which suits models that are small and fitted hundreds of times.
"""

from collections.abc import Callable

import numpy as np

_DEGREES = 5
"""Of freedom: tails heavy enough to cover the log of a scale that may be near zero."""
_PILOT, _MOST_ROUNDS = 1000, 12


def sample_independently(
    log_density: Callable[[np.ndarray], np.ndarray],
    centre: np.ndarray,
    covariance: np.ndarray,
    shape: tuple[int, int],
    rng: np.random.Generator,
) -> np.ndarray:
    """Draws `(chain, draw, parameter)` of the `log_density` of points shaped `(parameter, point)`.

    `centre` and `covariance` are a first guess, better too wide than too narrow. A poor one shows in the
    diagnostics.
    """

    def propose(count: int) -> tuple[np.ndarray, np.ndarray]:
        z = rng.standard_normal((len(centre), count)) * np.sqrt(_DEGREES / rng.chisquare(_DEGREES, count))
        points = centre[:, None] + np.linalg.cholesky(covariance) @ z
        with np.errstate(all="ignore"):
            ratio = log_density(points) + (_DEGREES + len(z)) / 2 * np.log1p((z**2).sum(axis=0) / _DEGREES)
        return points, np.where(np.isfinite(ratio), ratio, -1e300)

    share = 0.0
    for _ in range(_MOST_ROUNDS):
        points, ratio = propose(_PILOT)
        weights = np.exp(ratio - ratio.max())
        weights /= weights.sum()
        before, share = share, 1 / (_PILOT * weights @ weights)
        trust = share / (share + 2 * len(centre) / _PILOT)  # few effective points say little
        centre = points @ weights
        spread = points - centre[:, None]
        covariance = trust * (spread * weights) @ spread.T + (1 - trust) * covariance / 2
        if min(before, share) > 0.25:
            break
    chains, draws = shape
    thinning, warmup = int(np.clip(np.ceil(2 / share), 3, 20)), 20
    points, ratio = propose(chains * (warmup + draws) * thinning)
    ratios, luck = (
        ratio.reshape(chains, -1).tolist(),
        rng.standard_exponential((chains, ratio.size // chains)),
    )
    visited = np.array([_walk(own, chances) for own, chances in zip(ratios, luck.tolist(), strict=True)])
    kept = visited[:, warmup * thinning :: thinning, None]
    return np.take_along_axis(points.T.reshape(chains, -1, len(centre)), kept, axis=1)


def _walk(ratios: list[float], luck: list[float]) -> list[int]:
    """The proposal at which a chain stands after each."""
    at, visited = 0, []
    for proposal, ratio in enumerate(ratios):
        if ratio + luck[proposal] > ratios[at]:
            at = proposal
        visited.append(at)
    return visited
