"""Simulated years of run timing."""

import numpy as np
import pandas as pd
from scipy.special import softmax

from srjpe.data.calendar import Season
from srjpe.models.run_timing.shape import log_curve
from srjpe.models.spring_run.apportion import cumulative_logit


def simulate_timing(
    run_years: list[int],
    rng: np.random.Generator,
    *,
    year_mean: tuple[float, float] = (-0.4, 3.0),
    year_sd: tuple[float, float] = (0.2, 0.3),
    effect: tuple[float, float] = (0.0, 0.0),
    deviation_sd: float = 0.6,
    autocorrelation: float = 0.0,
    error_sd: float = 0.2,
) -> pd.DataFrame:
    """A weekly history with the true `share` of each week, and each year's standard normal `covariate`."""
    season, years = Season(), []
    for run_year in run_years:
        covariate = rng.standard_normal()
        shape = rng.normal(np.array(year_mean) + np.array(effect) * covariate, year_sd)
        deviation = rng.normal(0, deviation_sd, len(season.weeks))
        for week in range(1, len(deviation)):
            deviation[week] = (
                autocorrelation * deviation[week - 1] + np.sqrt(1 - autocorrelation**2) * deviation[week]
            )
        share = softmax(log_curve(shape, season) + deviation + np.log(season.days(run_year)))
        seen = softmax(rng.normal(np.log(share), error_sd))
        columns = {"run_year": run_year, "week": season.weeks, "share": share, "covariate": covariate}
        columns |= {"log_weekly_mean": np.log(seen), "log_weekly_sd": error_sd}
        years.append(
            pd.DataFrame(
                columns | {"logit_passed_mean": cumulative_logit(seen), "logit_passed_sd": error_sd / 2}
            )
        )
    return pd.concat(years, ignore_index=True)
