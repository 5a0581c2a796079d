"""Hamiltonian Monte Carlo (Neal 2011) for one regression, with all chains moving in step.

It samples the posterior of plad.stan in the same coordinates, where that is close to standard normal. A
path of about a quarter turn then gives a nearly independent draw, and one matrix product serves every chain.
"""

import numpy as np

from srjpe.inference.sampler import Sampler
from srjpe.models.plad.laplace import Laplace

_PATH = (1.2, 2.4)
"""Each path's length is uniform in this range."""
_MOST_STEPS = 64
_DIVERGENT = 1000.0
"""The loss of energy at which Stan, too, calls a path divergent."""


def sample_regression(stage: Laplace, sampler: Sampler, rng: np.random.Generator) -> tuple[np.ndarray, int]:
    """Draws of the coefficients, and the number of divergent paths.

    Args:
        stage: One regression's data and scales, and the normal approximation that gives the coordinates.
        sampler: Its `chains`, `draws` and `adapt_delta` are read, and half of its `warmup` is run.
        rng: The source of random numbers.

    Returns:
        `(chain, draw, coefficient)` on the logit scale, and the count.
    """
    centre, root = stage.mean(), stage.root
    precision = stage.layout.prior_sd(stage.scales) ** -2.0
    # The gradient only steers, and the exact density accepts or rejects, so single precision loses nothing.
    whitened, offset, curvature, pull, hits, fish = (
        np.asarray(values, dtype=np.float32, order="C")
        for values in (
            *(stage.design @ root, stage.design @ centre),
            *(root.T * precision @ root, root.T @ (precision * centre)),
            *(stage.hits, stage.fish),
        )
    )
    transposed = whitened.T.copy()

    def gradient(points: np.ndarray) -> np.ndarray:
        points = points.astype(np.float32)
        expected = fish * (0.5 + 0.5 * np.tanh(0.5 * (points @ transposed + offset)))
        return np.asarray((hits - expected) @ whitened - points @ curvature - pull, dtype=float)

    def log_density(points: np.ndarray) -> np.ndarray:
        coefficients = centre + points @ root.T
        logit = stage.design @ coefficients.T
        softplus = np.maximum(logit, 0) + np.log1p(np.exp(-np.abs(logit)))
        return np.asarray(stage.hits @ logit - stage.fish @ softplus - 0.5 * coefficients**2 @ precision)

    z = rng.uniform(-1, 1, (sampler.chains, len(centre)))
    height, slope = log_density(z), gradient(z)
    kept = np.empty((sampler.chains, sampler.draws, len(centre)))
    step, divergences, warmup = 0.2, 0, sampler.warmup // 2  # there is only a step size to learn
    for turn in range(-warmup, sampler.draws):
        jittered = step * rng.uniform(0.7, 1.1)
        momentum = rng.standard_normal(z.shape)
        energy = height - 0.5 * (momentum**2).sum(axis=1)
        end, end_slope = z, slope
        for _ in range(min(int(np.ceil(rng.uniform(*_PATH) / jittered)), _MOST_STEPS)):
            momentum += jittered / 2 * end_slope
            end = end + jittered * momentum
            end_slope = gradient(end)
            momentum += jittered / 2 * end_slope
        end_height = log_density(end)
        gain = end_height - 0.5 * (momentum**2).sum(axis=1) - energy
        chance = np.exp(np.minimum(gain, 0))
        moved = rng.random(sampler.chains) < chance
        z, slope = np.where(moved[:, None], end, z), np.where(moved[:, None], end_slope, slope)
        height = np.where(moved, end_height, height)
        if turn < 0:
            wanted = (1 + sampler.adapt_delta) / 2  # A rejection wastes the whole path, so aim above Stan.
            step *= np.exp((chance.mean() - wanted) / np.sqrt(turn + warmup + 1))
        else:
            kept[:, turn] = z
            divergences += int((gain < -_DIVERGENT).sum())
    return centre + kept @ root.T, divergences
