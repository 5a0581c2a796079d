"""How well a fit predicts a release group that it has not seen."""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit, ndtri
from scipy.stats import qmc

from srjpe.inference.fit import Fit
from srjpe.inference.loo import log_mean_exp
from srjpe.models.survival.cjs import N_STATIONS, Histories, last_seen_probability
from srjpe.models.survival.river import DELTA_ENTRY

MAX_DRAWS = 1000
POINTS = 32
WIDENING = 1.15


@dataclass(frozen=True)
class NewGroup:
    """One release group under each posterior draw, with its own effects unknown.

    Arrays are `(position, row, draw)`, or broadcast to that.
    """

    logit: np.ndarray
    hundreds_km: np.ndarray
    detection: np.ndarray
    sd: np.ndarray
    """`(position, draw)`; 0 where the route has no such reach."""
    last_seen: np.ndarray
    """`(outcome, row)`."""

    @classmethod
    def under(cls, fit: Fit, histories: Histories, group: str) -> "NewGroup":
        """A group of `histories`, under at most `MAX_DRAWS` evenly spaced draws of the fit."""
        design = histories.design
        kept = np.linspace(0, fit.size - 1, min(fit.size, MAX_DRAWS)).astype(int)
        rows = np.flatnonzero(design.rows["group"] == group)
        coefficients = np.hstack([fit["intercept"], fit["slope"]])[kept]
        km = design.hundreds_km[rows].T[:, :, None]
        effect = design.effect_of[rows[0]]
        return cls(
            logit=design.terms[rows].transpose(1, 0, 2) @ coefficients.T,
            hundreds_km=km,
            detection=expit(fit["detection"][kept].transpose(1, 2, 0)[:, histories.year_of[rows]]) * (km > 0),
            sd=fit["group_sd"][kept].T[design.sd_of[effect]] * (effect >= 0)[:, None],
            last_seen=histories.last_seen[rows].T,
        )

    def probability(self, z: np.ndarray) -> np.ndarray:
        """`(outcome, row, draw)`, given standardised group effects `(draw, position)`."""
        return last_seen_probability(self.logit + (self.sd * z.T)[:, None], self.hundreds_km, self.detection)

    def log_likelihood(self, generator: np.random.Generator, points: int = POINTS) -> np.ndarray:
        """By draw, the log chance of where the fish were last seen, with the group's effects integrated
        out by importance sampling around their conditional mode."""
        mode, precision = self._conditional()
        root = WIDENING * np.linalg.cholesky(np.linalg.inv(precision))
        log_volume = np.log(np.diagonal(root, axis1=1, axis2=2)).sum(axis=1)
        # Each draw shifts the Sobol points, so that the integration error averages out over draws.
        shift = generator.random(mode.shape)
        terms = []
        for point in qmc.Sobol(N_STATIONS, scramble=False).random(points // 2):
            normal = ndtri(np.clip((point + shift) % 1, 1e-12, None))
            offset = np.einsum("dij,dj->di", root, normal)
            for z in (mode + offset, mode - offset):
                log_chance = np.tensordot(self.last_seen, np.log(self.probability(z)))
                terms.append(log_chance + (normal**2 - z**2).sum(axis=1) / 2)
        return log_mean_exp(np.array(terms)) + log_volume

    def _conditional(self) -> tuple[np.ndarray, np.ndarray]:
        """The mode and precision of the standardised effects under each draw, by Fisher scoring."""
        z, step = np.zeros(self.sd.T.shape), 1e-6
        released = self.last_seen.sum(axis=0)[:, None]
        for _ in range(20):
            probability = self.probability(z)
            slope = np.log([self.probability(z + nudge) / probability for nudge in step * np.eye(N_STATIONS)])
            slope = slope.reshape(N_STATIONS, -1, len(z)).transpose(2, 0, 1) / step
            expected = (released * probability).reshape(-1, len(z)).T[:, None]
            precision = (slope * expected) @ slope.transpose(0, 2, 1) + np.eye(N_STATIONS)
            gradient = slope @ self.last_seen.ravel() - z
            move = np.linalg.solve(precision, gradient[:, :, None])[:, :, 0]
            z = z + move / np.maximum(1, np.abs(move).max(axis=1, keepdims=True))
            if np.quantile((move * gradient).sum(axis=1), 0.99) < 0.2:
                break
        return z, precision

    def share_seen_in_delta(self, generator: np.random.Generator) -> np.ndarray:
        """Predictive draws of the share of the group that is heard at Delta entry or below."""
        released = self.last_seen.sum(axis=0)
        chance = self.probability(generator.standard_normal(self.sd.T.shape))[DELTA_ENTRY + 1 :].sum(axis=0)
        total = round(released.sum())
        return generator.binomial(total, np.clip(released @ chance / total, 0, 1)) / total
