"""The Cormack-Jolly-Seber likelihood in NumPy, and the counts that are sufficient for it."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.special import expit

from srjpe.models.survival.design import Design
from srjpe.models.survival.new_group import NewGroup, Posterior
from srjpe.models.survival.preconditioning import Priors, approximate, chain_rule, indicators
from srjpe.models.survival.river import DELTA_ENTRY, LAST_REACH, N_STATIONS, SEEN

TINY = 1e-300
STEP = 1e-6


def last_seen_probability(logit: np.ndarray, hundreds_km: np.ndarray, detection: np.ndarray) -> np.ndarray:
    """The chance of being last seen at release and at each station. Positions are the first axis."""
    survival = np.exp(-hundreds_km * np.log1p(np.exp(-logit)))
    alive = np.cumprod(survival, axis=0)
    probability = np.empty((N_STATIONS + 1, *survival.shape[1:]))
    again = np.zeros(())
    for position in reversed(range(N_STATIONS)):
        probability[position + 1] = alive[position] * detection[position] * (1 - again)
        again = survival[position] * (detection[position] + (1 - detection[position]) * again)
    probability[0] = 1 - again
    return np.maximum(probability, TINY)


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

    @classmethod
    def count(cls, fish: pd.DataFrame, design: Design, held_out: str | None = None) -> "Histories":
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
        return cls(design, years.tolist(), design.weights @ outcome, heard, missed)

    @cached_property
    def year_of(self) -> np.ndarray:
        """Each row's place in `years`."""
        return np.searchsorted(self.years, self.design.rows["year"])

    @property
    def priors(self) -> Priors:
        """The priors of the survival model."""
        design = self.design
        counts = [len(design.reaches), len(design.slopes), N_STATIONS]
        group_sds = len(design.group_reaches)
        return Priors(
            mean=np.zeros(sum(counts)),
            sd=np.repeat([1.5, 2.5, 2.0], counts),
            sd_scale=np.full(group_sds + N_STATIONS, 1.5),
            sd_of=np.concatenate([design.sd_of, group_sds + np.arange(N_STATIONS).repeat(len(self.years))]),
        )

    @cached_property
    def _predictors(self) -> tuple[sparse.csr_array, sparse.csr_array]:
        """From the effects to each row's four survival and four detection logits; and to all detection."""
        design, cells = self.design, self.heard_before.size
        rows, _, coefficients = design.terms.shape
        station = indicators(np.arange(N_STATIONS).repeat(len(self.years)), N_STATIONS)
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
        detection = survival.size + np.arange(N_STATIONS) * len(self.years) + self.year_of[:, None]
        return both[np.hstack([survival, detection]).ravel()], both[survival.size :]

    def score(self, effects: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The gradient and expected information of the log likelihood."""
        by_row, by_station = self._predictors
        km = self.design.hundreds_km.T[:, None]
        nudges = STEP * np.eye(2 * N_STATIONS, 2 * N_STATIONS + 1, k=1)
        logits = (by_row @ effects).reshape(-1, 2 * N_STATIONS).T[:, None] + nudges[:, :, None]
        probability = last_seen_probability(logits[:N_STATIONS], km, expit(logits[N_STATIONS:]) * (km > 0))
        slope = np.log(probability[:, 1:] / probability[:, :1]) / STEP
        expected = probability[:, 0] * self.last_seen.sum(axis=1)
        of_rows = chain_rule(
            by_row,
            np.einsum("ro,oir->ri", self.last_seen, slope),
            np.einsum("or,oir,ojr->rij", expected, slope, slope),
        )
        detection = expit(by_station @ effects)
        heard, passed = self.heard_before.ravel(), (self.heard_before + self.missed_before).ravel()
        variance = passed * detection * (1 - detection)
        of_stations = chain_rule(by_station, (heard - passed * detection)[:, None], variance[:, None, None])
        return of_rows[0] + of_stations[0], of_rows[1] + of_stations[1]

    def _last_reach(self) -> dict[str, Any]:
        """By group, about what share of the fish that entered the last reach were heard at its end."""
        design = self.design
        effects, first, group = np.unique(design.effect_of[:, -1], return_index=True, return_inverse=True)
        members = np.eye(len(effects))[group].T
        lost, heard = members @ self.last_seen[:, -2], members @ self.last_seen[:, -1]
        caught, missed = self.heard_before[-2].sum(), self.missed_before[-2].sum()
        share = (heard + 0.5) / (heard + lost * (caught + missed + 1) / (caught + 1) + 1)
        weights = members * np.maximum(self.last_seen[:, -2:].sum(axis=1), 1e-3)
        intercept = design.reaches.index(LAST_REACH)
        terms = weights @ design.terms[:, -1] / weights.sum(axis=1, keepdims=True)
        terms[:, intercept] = 0
        return {
            "n_groups": len(effects),
            "last_intercept": intercept + 1,
            "last_effect": effects + 1,
            "last_station": (N_STATIONS - 1) * len(self.years) + self.year_of[first] + 1,
            "last_terms": terms,
            "last_km": design.hundreds_km[first, -1],
            "last_log_share": np.log(share),
            "last_variance": (1 - share) / (share * (heard + lost + 0.01)),
        }

    def stan_data(self) -> dict[str, Any]:
        """The data of `survival.stan`."""
        last_reach = self._last_reach()
        apart = np.append(last_reach["last_effect"] + len(self.priors.mean), last_reach["last_intercept"]) - 1
        coordinates = approximate(self.score, self.priors).stan_data(apart.tolist())
        crossed = self.design.effect_of.T >= 0
        survived = np.cumsum(self.last_seen.T[:0:-1], axis=0)[::-1]
        vanished = self.last_seen.T[:-1].copy()
        vanished[2, ~crossed[0]] = vanished[0, ~crossed[0]]  # tributary fish start at the third position
        heard_last = self.last_seen.T[1:] @ np.eye(len(self.years))[self.year_of]
        counts = {
            "n_years": len(self.years),
            "year_of": self.year_of + 1,
            "survived": survived[crossed],
            "vanished": vanished[crossed],
            "heard": (self.heard_before + heard_last).ravel(),
            "missed": self.missed_before.ravel(),
        }
        return self.design.stan_data() | counts | coordinates | last_reach


class NewHistories(NewGroup):
    """Where the fish of a new release group were last seen."""

    def __init__(self, posterior: Posterior, histories: Histories, group: str) -> None:
        super().__init__(posterior, histories.design, group)
        detection = posterior["detection"].transpose(1, 2, 0)[:, histories.year_of[self.rows]]
        self.detection = expit(detection) * (self.hundreds_km > 0)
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
