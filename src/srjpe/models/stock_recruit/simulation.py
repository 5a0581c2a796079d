"""Simulated broods."""

import numpy as np
import pandas as pd

from srjpe.models.stock_recruit._form import Curve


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
    curve: Curve = "ricker",
) -> pd.DataFrame:
    """Broods with a standard normal `covariate`; `log_recruits` is the truth.

    `alpha` is log recruits per spawner at a very small stock. With S spawners, a `ricker` curve adds
    `beta * S` to it, and a `beverton_holt` curve takes off `log(1 - beta * S)`.
    """
    spawners = np.maximum(1, rng.lognormal(np.log(typical_spawners), 0.7, years).round())
    covariate = rng.standard_normal(years)
    crowding = -np.log1p(-beta * spawners) if curve == "beverton_holt" else beta * spawners
    truth = np.log(spawners) + alpha + crowding + gamma * covariate + rng.normal(0, process_sd, years)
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
