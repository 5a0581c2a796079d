"""The Cormack-Jolly-Seber likelihood in NumPy, and the counts that are sufficient for it."""

from dataclasses import dataclass, field
from functools import cached_property
from itertools import accumulate
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.special import expit

from srjpe.models.survival._priors import ACOUSTIC, SurvivalPriors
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
from srjpe.models.survival.river import DELTA_ENTRY, N_DETECTED, N_STATIONS, SEEN

TINY = 1e-300
STEP = 1e-6


def last_seen_probability(logit: np.ndarray, hundreds_km: np.ndarray, detection: np.ndarray) -> np.ndarray:
    """The chance of being last seen at release and at each station. Positions are the first axis."""
    survival = np.exp(-hundreds_km * np.log1p(np.exp(-logit)))
    alive = list(accumulate(survival, np.multiply))  # `cumprod` is slow along a short axis
    probability = np.empty((N_STATIONS + 1, *survival.shape[1:]))
    again = np.zeros(())
    for position in reversed(range(N_STATIONS)):
        probability[position + 1] = alive[position] * detection[position] * (1 - again)
        again = survival[position] * (detection[position] + (1 - detection[position]) * again)
    probability[0] = 1 - again
    return np.maximum(probability, TINY)


def _detection(logit: np.ndarray, hundreds_km: np.ndarray) -> np.ndarray:
    """The chance of being heard at each station: none off the route, and certain at the last unless given."""
    certain = np.ones((N_STATIONS - len(logit), *logit.shape[1:]))
    return np.asarray(np.concatenate([expit(logit), certain]) * (hundreds_km > 0))


@dataclass(frozen=True)
class Histories:
    """Capture histories, counted. The effects are ordered as the Stan program orders them: coefficients,
    station means, group effects, and detection effects by station and then year."""

    design: Design
    years: list[int]
    last_seen: np.ndarray
    """`(row, 5)`: fish last seen at release and at each station."""
    heard_before: np.ndarray
    """`(station, year)`: fish heard here and seen again later."""
    missed_before: np.ndarray
    """`(station, year)`: fish that passed unheard and were seen later."""
    stated: SurvivalPriors = field(default_factory=SurvivalPriors)
    """The settings' priors."""

    @classmethod
    def count(
        cls,
        fish: pd.DataFrame,
        design: Design,
        held_out: str | None = None,
        stated: SurvivalPriors | None = None,
    ) -> "Histories":
        """Counts these fish. A `held_out` study tells of detection, but not of how far it got."""
        seen = fish[SEEN].to_numpy()
        last = (seen * np.arange(1, N_STATIONS + 1)).max(axis=1)
        outcome = np.eye(N_STATIONS + 1)[last] * (fish["study"] != held_out).to_numpy()[:, None]
        year, years = pd.factorize(fish["year"], sort=True)
        on_route = np.ones_like(seen)
        on_route[fish["route"] != "sacramento", :2] = False
        passed = on_route & (np.arange(1, N_STATIONS + 1) < last[:, None])
        by_year = np.eye(len(years))[year]
        heard, missed = (passed & seen).T @ by_year, (passed & ~seen).T @ by_year
        return cls(
            design, years.tolist(), design.weights @ outcome, heard, missed, stated or SurvivalPriors()
        )

    @cached_property
    def year_of(self) -> np.ndarray:
        """Each row's place in `years`."""
        return np.searchsorted(self.years, self.design.rows["year"])

    @property
    def priors(self) -> Priors:
        """The `stated` priors, as the approximation takes them."""
        design, stated, group_sds = self.design, self.stated, len(self.design.group_reaches)
        counts = {"intercept": len(design.reaches), "slope": len(design.slopes), "detection_mean": N_DETECTED}
        return _stand_ins(
            fixed=[(stated[name], count) for name, count in counts.items()],
            sds=[(stated["group_sd"], group_sds), (stated["detection_sd"], N_DETECTED)],
            sd_of=np.concatenate([design.sd_of, group_sds + np.arange(N_DETECTED).repeat(len(self.years))]),
        )

    @cached_property
    def _predictors(self) -> tuple[sparse.csr_array, sparse.csr_array]:
        """From the effects to each row's four survival and three detection logits; and to all detection."""
        design, cells = self.design, N_DETECTED * len(self.years)
        rows, _, coefficients = design.terms.shape
        station = indicators(np.arange(N_DETECTED).repeat(len(self.years)), N_DETECTED)
        blocks = [
            [
                design.terms.reshape(-1, coefficients),
                None,
                indicators(design.effect_of, len(design.sd_of)),
                None,
            ],
            [None, station, None, sparse.eye_array(cells)],
        ]
        both = sparse.block_array(blocks, format="csr")
        survival = np.arange(rows * N_STATIONS).reshape(rows, N_STATIONS)
        detection = survival.size + np.arange(N_DETECTED) * len(self.years) + self.year_of[:, None]
        return both[np.hstack([survival, detection]).ravel()], both[survival.size :]

    def score(self, effects: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The gradient and expected information of the log likelihood."""
        by_row, by_station = self._predictors
        km = self.design.hundreds_km.T[:, None]
        size = N_STATIONS + N_DETECTED
        logits = (by_row @ effects).reshape(-1, size).T[:, None] + STEP * np.eye(size, size + 1, k=1)[
            :, :, None
        ]
        probability = last_seen_probability(logits[:N_STATIONS], km, _detection(logits[N_STATIONS:], km))
        slope = np.log(probability[:, 1:] / probability[:, :1]) / STEP
        expected = probability[:, 0] * self.last_seen.sum(axis=1)
        of_rows = chain_rule(
            by_row,
            np.einsum("ro,oir->ri", self.last_seen, slope),
            np.einsum("or,oir,ojr->rij", expected, slope, slope),
        )
        detection = expit(by_station @ effects)
        heard = self.heard_before[:N_DETECTED].ravel()
        passed = heard + self.missed_before[:N_DETECTED].ravel()
        variance = passed * detection * (1 - detection)
        of_stations = chain_rule(by_station, (heard - passed * detection)[:, None], variance[:, None, None])
        return of_rows[0] + of_stations[0], of_rows[1] + of_stations[1]

    @cached_property
    def approximation(self) -> Approximation:
        """A normal approximation of the posterior."""
        return approximate(self.score, self.priors)

    def stan_data(self) -> dict[str, Any]:
        """The data of `survival.stan`."""
        heard_last = self.last_seen.T[1:] @ np.eye(len(self.years))[self.year_of]
        counts = {
            "n_years": len(self.years),
            "year_of": self.year_of + 1,
            "survived": np.cumsum(self.last_seen.T[:0:-1], axis=0)[::-1],
            "vanished": self.last_seen.T[:-1],
            "heard": (self.heard_before + heard_last)[:N_DETECTED],
            "missed": self.missed_before[:N_DETECTED],
        }
        return (
            self.design.stan_data() | counts | self.stated.data_for(ACOUSTIC) | self.approximation.stan_data()
        )


class NewHistories(NewGroup):
    """Where the fish of a new release group were last seen."""

    def __init__(self, posterior: Posterior, histories: Histories, group: str) -> None:
        super().__init__(posterior, histories.design, group)
        detection = posterior["detection"].transpose(1, 2, 0)[:, histories.year_of[self.rows]]
        self.detection = _detection(detection, self.hundreds_km)
        self.last_seen = histories.last_seen[self.rows].T
        self.released = self.last_seen.sum(axis=0)

    def probability(self, z: np.ndarray) -> np.ndarray:
        """`(outcome, row, draw)`."""
        return last_seen_probability(self.predictor(z), self.hundreds_km, self.detection)

    def log_chance(self, z: np.ndarray) -> np.ndarray:
        return np.tensordot(self.last_seen, np.log(self.probability(z)))

    def score(self, z: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        probability = self.probability(z)
        slope = np.log([self.probability(z + nudge) / probability for nudge in STEP * np.eye(N_STATIONS)])
        slope = slope.reshape(N_STATIONS, -1, len(z)).transpose(2, 0, 1) / STEP
        expected = (self.released[:, None] * probability).reshape(-1, len(z)).T[:, None]
        return slope @ self.last_seen.ravel(), (slope * expected) @ slope.transpose(0, 2, 1)

    def heard_in_delta(self, generator: np.random.Generator) -> np.ndarray:
        """Predictive draws of the number of fish heard at Delta entry or below."""
        chance = self.probability(generator.standard_normal(self.sd.shape))[DELTA_ENTRY + 1 :].sum(axis=0)
        total = round(self.released.sum())
        return generator.binomial(total, np.clip(self.released @ chance / total, 0, 1))
