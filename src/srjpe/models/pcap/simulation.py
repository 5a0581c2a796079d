"""Simulated efficiency trials."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import expit


@dataclass(frozen=True)
class TrapTruth:
    """The true capture probability of one site, on the logit scale."""

    intercept: float = -3.0
    flow_slope: float = -0.4
    year_sd: float = 0.3
    trial_sd: float = 0.45

    def season(self, standard_flow: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """One season's weekly capture probabilities."""
        noise = rng.normal(0, self.year_sd) + rng.normal(0, self.trial_sd, len(standard_flow))
        return np.asarray(expit(self.intercept + self.flow_slope * standard_flow + noise))


def simulate_trials(weeks: pd.DataFrame, released: int, rng: np.random.Generator) -> pd.DataFrame:
    """A weekly trials table, from `weeks[site, run_year, week, flow_cfs, p]` that each get one trial."""
    trials = weeks[["site", "run_year", "week", "flow_cfs"]].reset_index(drop=True)
    recaptured = rng.binomial(released, weeks["p"])
    return trials.assign(released=released, recaptured=recaptured, fork_length=np.nan, hatchery=np.nan)
