"""Simulated seasons of passage and catch."""

import numpy as np
import pandas as pd

from srjpe.data.calendar import Season
from srjpe.models.pcap import TrapTruth

_MEAN_FLOW, _SD_FLOW = 418, 128
"""Of the lognormal flows below."""


def simulate_season(
    site: str,
    run_year: int,
    trap: TrapTruth,
    rng: np.random.Generator,
    *,
    total: float = 200_000,
    weekly_sd: float = 0.5,
    missed_share: float = 0.1,
    flow_effect: float = 0.0,
    flood_share: float = 0.0,
) -> pd.DataFrame:
    """A weekly catch table with the truth beside it: `abundance`, and capture probability `p`.

    The run is a bell curve with weekly noise, not a draw from the spline that will be fitted to it.
    `flow_effect` is the change in log abundance for one SD of log flow. In a `flood_share` of the weeks flow
    is five times higher, while capture probability falls only as it would for two SDs of flow.
    """
    season = Season()
    days, time = season.days(run_year), np.arange(len(season.weeks))
    log_flow = rng.standard_normal(len(time))
    flow = 400 * np.exp(0.3 * log_flow)
    curve = -0.5 * ((time - rng.normal(14, 2)) / rng.uniform(4, 6)) ** 2
    shape = days * np.exp(curve + flow_effect * log_flow + rng.normal(0, weekly_sd, len(time)))
    abundance = total * shape / shape.sum()
    flood = rng.random(len(time)) < flood_share
    p = trap.season(np.where(flood, 2.0, (flow - _MEAN_FLOW) / _SD_FLOW), rng)
    fished = np.where(rng.random(len(time)) < 0.2, rng.uniform(0.4, 1, len(time)), 1.0)
    sampled = rng.random(len(time)) >= missed_share
    return pd.DataFrame(
        {
            "site": site,
            "run_year": run_year,
            "week": season.weeks,
            "count": np.where(sampled, rng.poisson(abundance * p * fished), np.nan),
            "hours_fished": np.where(sampled, 24 * days * fished, np.nan),
            "hours_assumed": False,
            "flow_cfs": np.where(flood, 5 * flow, flow),
            "abundance": abundance,
            "p": p,
            "fished": fished,
            "flood": flood,
        }
    )
