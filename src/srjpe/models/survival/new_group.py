"""How well a fit predicts release groups that it has not seen."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd
from scipy.special import ndtri

from srjpe.inference.loo import MAX_PARETO_K, log_mean_exp
from srjpe.inference.seeds import generator_for
from srjpe.models.survival.design import Design
from srjpe.models.survival.river import N_STATIONS

Posterior = Mapping[str, np.ndarray]
"""Draws by variable, with the chains joined."""

SCORED_DRAWS = 1000
POINTS = 32
WIDENING = 1.15


def joined(draws: Mapping[str, np.ndarray], most: int | None = SCORED_DRAWS) -> Posterior:
    """Arrays shaped `(chain, draw, ...)` with their chains joined, thinned to at most `most` draws."""
    chains, length = next(iter(draws.values())).shape[:2]
    total = chains * length
    kept = np.linspace(0, total - 1, min(total, most or total)).round().astype(int)
    return {name: values.reshape(total, *values.shape[2:])[kept] for name, values in draws.items()}


class NewGroup(ABC):
    """One release group under each posterior draw, with its own effects unknown.

    `z` is those effects, standardised and shaped `(draw, position)`.
    """

    def __init__(self, posterior: Posterior, design: Design, group: str) -> None:
        self.name = group
        self.rows = np.flatnonzero(design.rows["group"] == group)
        self.hundreds_km = design.hundreds_km[self.rows].T[:, :, None]
        coefficients = np.hstack([posterior["intercept"], posterior["slope"]])
        self._fixed = design.terms[self.rows].transpose(1, 0, 2) @ coefficients.T
        effect = design.effect_of[self.rows[0]]
        self.sd = posterior["group_sd"][:, design.sd_of[effect]] * (effect >= 0)

    def predictor(self, z: np.ndarray) -> np.ndarray:
        """The linear predictor, `(position, row, draw)`."""
        return self._fixed + (self.sd * z).T[:, None]

    @abstractmethod
    def log_chance(self, z: np.ndarray) -> np.ndarray:
        """By draw, the log likelihood of the group's data."""

    @abstractmethod
    def score(self, z: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """By draw, the gradient and expected information of `log_chance`."""

    def log_likelihood(self, generator: np.random.Generator, points: int = POINTS) -> np.ndarray:
        """By draw, `log_chance` with the effects integrated out, by importance sampling around their mode."""
        from scipy.stats import qmc  # slow to import

        mode, precision = self._conditional()
        root = WIDENING * np.linalg.cholesky(np.linalg.inv(precision))
        log_volume = np.log(np.diagonal(root, axis1=1, axis2=2)).sum(axis=1)
        # Each draw shifts the Sobol points, so that the integration error averages out over draws.
        shift = generator.random(mode.shape)
        terms = []
        for point in qmc.Sobol(N_STATIONS, scramble=False).random(points // 2):
            normal = ndtri(np.clip((point + shift) % 1, 1e-12, None))
            offset = np.einsum("dij,dj->di", root, normal)
            terms += [
                self.log_chance(z) + (normal**2 - z**2).sum(axis=1) / 2
                for z in (mode + offset, mode - offset)
            ]
        return log_mean_exp(np.array(terms)) + log_volume

    def _conditional(self) -> tuple[np.ndarray, np.ndarray]:
        """The mode and precision of the effects under each draw, by Fisher scoring."""
        z = np.zeros(self.sd.shape)
        for _ in range(20):
            gradient, information = self.score(z)
            gradient, precision = gradient - z, information + np.eye(N_STATIONS)
            move = np.linalg.solve(precision, gradient[:, :, None])[:, :, 0]
            z = z + move / np.maximum(1, np.abs(move).max(axis=1, keepdims=True))
            if np.quantile((move * gradient).sum(axis=1), 0.99) < 0.2:
                break
        return z, precision


def study_log_likelihood(groups: Iterable[NewGroup], seed: int) -> np.ndarray:
    """By draw, the log likelihood of a study whose groups are all new."""
    return np.sum(
        [group.log_likelihood(generator_for(seed, "score", group.name)) for group in groups], axis=0
    )


def score_notes(scores: pd.DataFrame) -> list[str]:
    """Says how many studies PSIS could not score, and what was done about them."""
    unreliable = int((scores["pareto_k"] > MAX_PARETO_K).sum())
    outcome = "were scored by exact refits" if scores["refitted"].any() else "have only rough scores"
    note = f"In cross-validation, {unreliable} of {len(scores)} studies have Pareto k above {MAX_PARETO_K}"
    return [f"{note} and {outcome}."] if unreliable else []
