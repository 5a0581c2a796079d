"""Made-up trapping seasons whose abundance is known."""

import numpy as np
import pandas as pd
from scipy.special import expit, logit


def simulate_site(
    rng: np.random.Generator,
    *,
    years: int = 1,
    weeks: int = 24,
    abundance: float = 200_000,
    capture_probability: float = 0.06,
    flow_slope: float = -0.4,
    length_slope: float = 0.0,
    year_sd: float = 0.2,
    slope_sd: float = 0.1,
    week_sd: float = 0.25,
    released: int = 400,
    trial_share: float = 0.7,
    missed_share: float = 0.0,
) -> pd.DataFrame:
    """Weekly tables for run years 2001 on, with each week's `true_abundance` and `true_efficiency`.

    Slopes are on the logit scale, per SD of log flow and of fork length. `abundance` is a typical year's.
    """
    shape = (years, weeks)
    time = np.linspace(-1, 1, weeks)
    log_curve = -4 * (time - rng.normal(-0.1, 0.1, (years, 1))) ** 2 + rng.normal(0, 0.3, shape)
    totals = abundance * rng.lognormal(0, 0.5, (years, 1))
    passing = np.round(totals * np.exp(log_curve) / np.exp(log_curve).sum(axis=1, keepdims=True))
    flow, length = rng.standard_normal(shape), time / time.std()
    efficiency = expit(
        logit(capture_probability)
        + rng.normal(0, year_sd, (years, 1))
        + rng.normal(flow_slope, slope_sd, (years, 1)) * flow
        + length_slope * length
        + rng.normal(0, week_sd, shape)
    )
    fished = rng.random(shape) >= missed_share
    marked = rng.poisson(released, shape) * (fished & (rng.random(shape) < trial_share))
    columns = {
        "run_year": 2001 + np.arange(years)[:, None],
        "week": 1 + np.arange(weeks),
        "released": marked,
        "recaptured": rng.binomial(marked, efficiency),
        "catch": np.where(fished, rng.binomial(passing.astype(np.int64), efficiency), np.nan),
        "flow_cfs": 400 * np.exp(0.5 * flow),
        "fork_length": 55 + 12 * length,
        "catch_length": 55 + 12 * length,
        "true_abundance": passing,
        "true_efficiency": efficiency,
    }
    return pd.DataFrame({name: np.broadcast_to(values, shape).ravel() for name, values in columns.items()})
