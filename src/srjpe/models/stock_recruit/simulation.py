"""Simulated broods."""

import numpy as np
import pandas as pd


def simulate_broods(
    years: int,
    rng: np.random.Generator,
    *,
    alpha: float = 6.0,
    beta: float = -0.001,
    gamma: float = 0.0,
    process_sd: float = 0.5,
    observation_sd: float = 0.2,
    typical_spawners: float = 400,
) -> pd.DataFrame:
    """Broods from a Ricker curve with a standard normal `covariate`; `log_recruits` is the truth."""
    spawners = np.maximum(1, rng.lognormal(np.log(typical_spawners), 0.7, years).round())
    covariate = rng.standard_normal(years)
    truth = np.log(spawners) + alpha + beta * spawners + gamma * covariate + rng.normal(0, process_sd, years)
    return pd.DataFrame(
        {
            "run_year": 2000 + np.arange(years),
            "spawners": spawners,
            "spawner_sd": 0.0,
            "covariate": covariate,
            "log_recruits": truth,
            "log_mean": rng.normal(truth, observation_sd),
            "log_sd": observation_sd,
            "shared_sd": 0.0,
        }
    )
