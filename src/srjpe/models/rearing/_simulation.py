"""Made-up broods and the adults that come back from them, with the truth behind both."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import expit, logit

from srjpe.models.rearing._adults import COLUMNS, RETURNS

FIRST_YEAR = 2001
_AGES = (0.06, 0.75, 0.19)


@dataclass(frozen=True)
class RearingTruth:
    """The parameters that made the fish. Flow is a winter's mean log flow, less its mean over years."""

    return_rate: float = 0.004
    fry_survival: tuple[float, ...] = (0.05, 0.1, 0.2)
    """In a usual year, for each creek."""
    river_flow: float = 1.0
    delta_flow: float = 1.0
    year_luck_sd: float = 0.4
    brood_luck_sd: float = 0.4
    ocean_sd: float = 0.6
    adult_sd: float = 0.35

    def of_fry(self, flow: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """Survival to the Delta `(creeks, years)`."""
        level, shared = logit(self.fry_survival)[:, None], rng.normal(0, self.year_luck_sd, len(flow))
        own = rng.normal(0, self.brood_luck_sd, (len(level), len(flow)))
        return np.asarray(expit(level + self.river_flow * flow + shared + own))

    def adults(
        self, at_delta: np.ndarray, flow: np.ndarray, rng: np.random.Generator
    ) -> tuple[np.ndarray, np.ndarray]:
        """Each brood's adults `(creeks, years)`; and those counted in each year that follows three broods."""
        broods = at_delta * self.return_rate * np.exp(rng.normal(self.delta_flow * flow, self.ocean_sd))
        back = np.array([np.convolve(own, _AGES, "valid") for own in broods])
        return broods, rng.poisson(back * rng.lognormal(0, self.adult_sd, back.shape))


def simulate_rearing(
    truth: RearingTruth, years: int, rng: np.random.Generator
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Tables like those of `follow_past_years` and `returning_adults`. A third of the broods had no trap.

    The first also has the truth: `true_at_trap`, `true_fry_survival` and `true_at_delta`.
    """
    creeks = [f"creek {number}" for number in range(1, len(truth.fry_survival) + 1)]
    shape, own_sd, shared_sd, smolt_sd = (len(creeks), years), 0.25, 0.2, 0.3
    flow, spawners = rng.normal(0, 0.45, years), rng.normal(0, 0.8, shape)
    at_trap = np.exp(rng.normal(13, 0.7, (len(creeks), 1)) + rng.normal(0.7 * spawners, 0.5))
    fry_share, of_fry = rng.uniform(0.8, 1, shape), truth.of_fry(flow, rng)
    by_tags = np.broadcast_to(0.08 * np.exp(flow), shape)
    of_smolts = by_tags * rng.lognormal(0, smolt_sd, (len(creeks), 1))
    at_delta = at_trap * (fry_share * of_fry + (1 - fry_share) * of_smolts)
    trapped = rng.random(shape) > 1 / 3
    error = rng.normal(0, shared_sd, (len(creeks), 1)) + rng.normal(0, own_sd, shape)
    columns = {
        "tributary": np.array(creeks)[:, None],
        "run_year": FIRST_YEAR + np.arange(years),
        "trapped": trapped,
        "log_mean": np.where(trapped, np.log(at_trap) + error, np.nan),
        "log_sd": np.where(trapped, np.hypot(own_sd, shared_sd), np.nan),
        "shared_sd": np.where(trapped, shared_sd, np.nan),
        "spawners": 1000 * np.exp(spawners),
        "log_flow": 9.5 + flow,
        "fry_share": fry_share,
        "smolt_survival": by_tags,
        "tag_survival": by_tags / 10,
        "true_at_trap": at_trap,
        "true_fry_survival": of_fry,
        "true_at_delta": at_delta,
    }
    broods = pd.DataFrame({name: np.broadcast_to(values, shape).ravel() for name, values in columns.items()})
    broods = broods.assign(spawner_sd=0.0, note="", held_out=False, flow_route="sacramento")
    broods = broods.assign(**dict.fromkeys(("smolt_sd", "tag_sd", "lasting_sd"), smolt_sd))
    counted = truth.adults(at_delta, flow, rng)[1]
    rows = [
        (creeks[creek], FIRST_YEAR + len(_AGES) + year, float(count), 0.0, RETURNS, "")
        for (creek, year), count in np.ndenumerate(counted)
    ]
    return broods, pd.DataFrame(rows, columns=COLUMNS)
