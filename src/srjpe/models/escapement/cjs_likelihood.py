"""The Cormack-Jolly-Seber likelihood and its maximum, for many bootstrap replicates at once.

The last axis of every array is the replicate. A general optimiser takes one problem at a time, which is a
hundred times too slow for 10,000 replicates, so this is Newton's method with exact derivatives.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.special import expit, log_expit

from srjpe.data.carcass.survey import RELEASED
from srjpe.models.escapement.histories import Histories

MAX_STEPS = 200
MAX_STEP_SIZE = 2.0
TOLERANCE = 1e-7
"""The search ends when a Newton step promises less than this gain in log likelihood."""


@dataclass(frozen=True)
class Maximum:
    """Where the search ended, for each replicate."""

    coefficients: np.ndarray
    log_likelihood: np.ndarray
    converged: np.ndarray


class Likelihood:
    """Logit-linear survival and capture, constant over periods. A design has one row per group."""

    def __init__(
        self, histories: Histories, intervals: np.ndarray, survival: np.ndarray, capture: np.ndarray
    ) -> None:
        self.intervals = intervals
        self.survival_design = np.hstack([survival, np.zeros_like(capture)])
        self.capture_design = np.hstack([np.zeros_like(survival), capture])
        self.groups = len(survival)
        first, last, group = histories.first, histories.last, histories.group
        rows = np.arange(len(group))
        time = np.append(0, intervals.cumsum())
        found = histories.seen.sum(axis=1) - 1
        member = sparse.csr_array(group == np.arange(self.groups)[:, None], dtype=float)
        blocks = [member * values for values in (time[last] - time[first], found, last - first - found)]
        # Carcasses last seen in a period and left in the river: one cell for each group that has any.
        self._cells = []
        for period in range(len(intervals)):
            left = (last == period) & (histories.events[rows, last] == RELEASED)
            groups = np.unique(group[left])
            start = sum(block.shape[0] for block in blocks)
            self._cells.append((groups, slice(start, start + len(groups))))
            blocks.append(member[groups] * left)
        self._summary = sparse.vstack(blocks, format="csr")
        self._summary.eliminate_zeros()

    def summarise(self, counts: np.ndarray) -> np.ndarray:
        """The sufficient statistics of counts `(histories, replicates)`."""
        return np.asarray(self._summary @ counts)

    def logits(self, coefficients: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Survival and capture of each group, kept short of where a probability rounds to 1."""
        return (
            np.clip(self.survival_design @ coefficients, -30, 30),
            np.clip(self.capture_design @ coefficients, -30, 30),
        )

    def evaluate(
        self, coefficients: np.ndarray, statistics: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The log likelihood, its gradient, and the observed information `(replicates, k, k)`."""
        logit_survival, logit_capture = self.logits(coefficients)
        log_phi, lost = log_expit(logit_survival), expit(-logit_survival)
        p, q = expit(logit_capture), expit(-logit_capture)
        time, found, missed = statistics[: 3 * self.groups].reshape(3, self.groups, -1)
        value, d_s, d_p, d_ss, d_sp, d_pp = self._never_seen_again(log_phi, p, q, statistics)

        # Add what happened between first and last capture, and change from (log phi, p) to their logits.
        value += time * log_phi + found * np.log(p) + missed * np.log(q)
        d_s += time
        pq = p * q
        d_ss = d_ss * lost**2 - d_s * lost * (1 - lost)
        d_pp = (d_pp * pq + d_p * (q - p) - found - missed) * pq
        s, c = self.survival_design, self.capture_design
        gradient = s.T @ (d_s * lost) + c.T @ (d_p * pq + found * q - missed * p)
        cross = _weighted_outer(d_sp * lost * pq, s, c)
        hessian = _weighted_outer(d_ss, s, s) + _weighted_outer(d_pp, c, c) + cross + cross.transpose(0, 2, 1)
        return value.sum(axis=0), gradient, -hessian

    def _never_seen_again(
        self, log_phi: np.ndarray, p: np.ndarray, q: np.ndarray, statistics: np.ndarray
    ) -> np.ndarray:
        """By group, the sum of log(1 - a) and its derivatives by log phi (s) and p.

        `a` is the chance of being seen again, from `a = phi^t (p + q a_next)`.
        """
        total = np.zeros((6, *p.shape))
        state = np.zeros_like(total)
        a, a_s, a_p, a_ss, a_sp, a_pp = state
        survival = {t: np.exp(t * log_phi) for t in np.unique(self.intervals)}
        for t, (groups, cells) in zip(self.intervals[::-1], self._cells[::-1], strict=True):
            by_p = 1 - a, -a_s, -2 * a_p
            state *= q
            a += p
            a_p += by_p[0]
            a_sp += by_p[1]
            a_pp += by_p[2]
            a_ss += t * (t * a + 2 * a_s)
            a_sp += t * a_p
            a_s += t * a
            state *= survival[t]

            terms = state[:, groups]
            never = np.maximum(1 - terms[0], 1e-30)
            terms /= -never
            terms[0] = np.log(never)
            terms[3:] -= terms[[1, 1, 2]] * terms[[1, 2, 2]]
            total[:, groups] += statistics[cells] * terms
        return total

    def maximise(self, counts: np.ndarray, start: np.ndarray) -> Maximum:
        """Climbs from `start` in each replicate, halving any step that goes downhill."""
        statistics = self.summarise(counts)
        best = np.repeat(start[:, None], counts.shape[1], axis=1)
        step = np.zeros_like(best)
        height = np.full(counts.shape[1], -np.inf)
        converged = np.zeros(counts.shape[1], bool)
        for _ in range(MAX_STEPS):
            active = np.flatnonzero(~converged)
            if not active.size:
                break
            value, gradient, information = self.evaluate((best + step)[:, active], statistics[:, active])
            better = value >= height[active]
            step[:, active[~better]] /= 2
            moved = active[better]
            best[:, moved] += step[:, moved]
            height[moved] = value[better]
            step[:, moved], gain = _newton_step(gradient[:, better], information[better])
            converged[moved] = gain < TOLERANCE
        return Maximum(best, height, converged)


def _weighted_outer(weights: np.ndarray, left: np.ndarray, right: np.ndarray) -> np.ndarray:
    return np.tensordot(weights, left[:, :, None] * right[:, None, :], axes=(0, 0))


def _newton_step(gradient: np.ndarray, information: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A step that is uphill even where the surface is not concave, and the gain that it promises."""
    curvature, directions = np.linalg.eigh(information)
    slope = np.einsum("rij,ir->rj", directions, gradient)
    distance = np.clip(slope / np.maximum(np.abs(curvature), 1e-10), -MAX_STEP_SIZE, MAX_STEP_SIZE)
    return np.einsum("rij,rj->ir", directions, distance), (slope * distance).sum(axis=1) / 2
