"""The lognormal likelihood of travel times in NumPy, and the sums that are sufficient for it."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from srjpe.models.survival._priors import TRAVEL_TIME, SurvivalPriors
from srjpe.models.survival.design import Design
from srjpe.models.survival.new_group import NewGroup, Posterior
from srjpe.models.survival.preconditioning import (
    Approximation,
    Priors,
    _stand_ins,
    approximate,
    chain_rule,
    indicators,
)
from srjpe.models.survival.river import DELTA_ENTRY, N_STATIONS


@dataclass(frozen=True)
class TravelTimes:
    """Travel times, summed. The effects are the coefficients and then the group effects."""

    design: Design
    log_days: np.ndarray
    """`(fish, station)`, with NaN where the fish was not detected."""
    stated: SurvivalPriors = field(default_factory=SurvivalPriors)
    """The settings' priors."""

    @cached_property
    def sums(self) -> list[np.ndarray]:
        """By row and station: the number of detections, and the sums of log days and of their squares."""
        values = np.nan_to_num(self.log_days)
        return [self.design.weights @ each for each in (np.isfinite(self.log_days) * 1.0, values, values**2)]

    @cached_property
    def sets(self) -> tuple[list[str], np.ndarray]:
        """The sets of fish, each with its own residual SD, and the set of each row."""
        upper = self.design.rows["route"] == "sacramento"
        names, set_of = np.unique(np.where(upper, "sacramento", "tributaries"), return_inverse=True)
        return names.tolist(), set_of

    @property
    def priors(self) -> Priors:
        """The `stated` priors, as the approximation takes them."""
        design, stated = self.design, {name: self.stated[own] for name, own in TRAVEL_TIME.items()}
        return _stand_ins(
            fixed=[(stated["intercept"], len(design.reaches)), (stated["slope"], len(design.slopes))],
            sds=[(stated["group_sd"], len(design.group_reaches))],
            sd_of=design.sd_of,
        )

    @cached_property
    def _predictors(self) -> sparse.csr_array:
        design = self.design
        terms = sparse.csr_array(design.terms.reshape(-1, design.terms.shape[2]))
        return sparse.hstack([terms, indicators(design.effect_of, len(design.sd_of))], format="csr")

    def _by_set(self, values: np.ndarray) -> np.ndarray:
        return np.bincount(self.sets[1], values.sum(axis=1))

    def _expected(self, effects: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Days in each reach, days to each station, and an estimate of each set's residual variance."""
        count, total, squares = self.sums
        in_reach = self.design.hundreds_km * np.exp(self._predictors @ effects).reshape(count.shape)
        to_station = np.where(in_reach > 0, in_reach.cumsum(axis=1), 1)
        residual = self._by_set(squares + np.log(to_station) * (count * np.log(to_station) - 2 * total))
        return in_reach, to_station, (np.maximum(residual, 0) + 0.25) / (self._by_set(count) + 1)

    def score(self, effects: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The gradient and information of the log likelihood, at the residual SDs that fit best."""
        count, total, _ = self.sums
        in_reach, to_station, variance = self._expected(effects)
        slope = np.tril(in_reach[:, None, :] / to_station[:, :, None])
        precision = 1 / variance[self.sets[1], None]
        return chain_rule(
            self._predictors,
            np.einsum("rs,rsi->ri", precision * (total - count * np.log(to_station)), slope),
            np.einsum("rs,rsi,rsj->rij", precision * np.maximum(count, 0), slope, slope),
        )

    @cached_property
    def approximation(self) -> Approximation:
        """A normal approximation of the posterior."""
        return approximate(self.score, self.priors)

    def stan_data(self) -> dict[str, Any]:
        """The data of `travel_time.stan`."""
        approximation = self.approximation
        count, total, squares = self.sums
        names, set_of = self.sets
        own = {
            "detections": count.T,
            "sum_log_days": total.T,
            "n_sets": len(names),
            "in_set": np.eye(len(names))[:, set_of],
            "set_detections": self._by_set(count),
            "set_squares": self._by_set(squares),
            "residual_estimate": np.sqrt(self._expected(approximation.mode)[2]),
        }
        return self.design.stan_data() | approximation.stan_data() | own | self.stated.data_for(TRAVEL_TIME)


class NewTravelTimes(NewGroup):
    """The travel times of a new release group. Arrays are `(position, row, draw)`, or broadcast to that."""

    def __init__(self, posterior: Posterior, times: TravelTimes, group: str) -> None:
        super().__init__(posterior, times.design, group)
        self.count, self.total, self.squares = (each[self.rows].T[:, :, None] for each in times.sums)
        self.variance = posterior["residual_sd"][:, times.sets[1][self.rows[0]]] ** 2

    def _days(self, z: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Days in each reach, and to each station."""
        in_reach = self.hundreds_km * np.exp(self.predictor(z))
        return in_reach, np.where(self.hundreds_km > 0, in_reach.cumsum(axis=0), 1)

    def log_chance(self, z: np.ndarray) -> np.ndarray:
        expected = np.log(self._days(z)[1])
        residual = (self.squares + expected * (self.count * expected - 2 * self.total)).sum(axis=(0, 1))
        normal = -(residual / self.variance + self.count.sum() * np.log(2 * np.pi * self.variance)) / 2
        return normal - self.total.sum()

    def score(self, z: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        in_reach, to_station = self._days(z)
        slope = np.tri(N_STATIONS)[:, :, None, None] * (in_reach * self.sd.T[:, None]) / to_station[:, None]
        residual = (self.total - self.count * np.log(to_station)) / self.variance
        weighted = slope * (np.maximum(self.count, 0) / self.variance)[:, None]
        return np.einsum("srd,sird->di", residual, slope), np.einsum("sird,sjrd->dij", weighted, slope)

    def log_days_to_delta(self, generator: np.random.Generator) -> np.ndarray:
        """Predictive draws of the sum of log days, over the fish that were heard at Delta entry."""
        heard = self.count[DELTA_ENTRY, :, 0]
        days = self._days(generator.standard_normal(self.sd.shape))[1][DELTA_ENTRY]
        return generator.normal(heard @ np.log(days), np.sqrt(round(heard.sum()) * self.variance))
