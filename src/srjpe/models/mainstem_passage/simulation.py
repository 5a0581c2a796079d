"""Made-up seasons at a mainstem trap."""

import numpy as np
import pandas as pd
from scipy.special import softmax

from srjpe.data.calendar import COMMON_RUN_YEAR, Season
from srjpe.models.mainstem_passage.seasons import Seasons

_HOURS, _SPRING_SHARE = 24.0, 0.3


def simulate_seasons(
    years: int,
    rng: np.random.Generator,
    flow_effect: float = 1.8,
    rise_effect: float = 1.0,
    slow_sd: float = 0.8,
    flushed: bool = False,
) -> Seasons:
    """Seasons whose flows come in storms, with their true passage and a catch that thins as flow rises.

    At steady flow, passage is a normal curve that peaks on day 60, with an SD of 50 days.
    With `flushed` the fitted model is wrong: fry emerge into a pool, which each week's flow partly empties.
    """
    season = Season()
    days = season.days(COMMON_RUN_YEAR)
    shape = (years, len(days))
    storms = rng.exponential(0.8, shape) * (rng.random(shape) < 0.12)
    high, slow = np.zeros(shape), rng.normal(0, slow_sd, shape)
    for week in range(1, len(days)):
        high[:, week] = np.minimum(0.8 * high[:, week - 1] + storms[:, week], 1.8)
        slow[:, week] = 0.75 * slow[:, week - 1] + np.sqrt(1 - 0.75**2) * slow[:, week]
    log_flow = np.log(5000) + high + rng.normal(0, 0.15, (years, 1))
    rise = np.maximum(np.diff(log_flow, prepend=log_flow[:, :1]), 0)
    by_date = -0.5 * ((days.cumsum() - days / 2 - 60) / 50) ** 2
    logs = by_date + flow_effect * log_flow + rise_effect * rise + slow + rng.normal(0, 0.4, shape)
    shares = softmax(logs + np.log(days), axis=1)
    if flushed:
        emerging = softmax(-0.5 * ((days.cumsum() - rng.normal(50, 10, (years, 1))) / 18) ** 2, axis=1)
        pool = np.zeros(years)
        for week in range(len(days)):
            pool += emerging[:, week]
            rate = 0.004 * np.exp(2.5 * high[:, week] + 0.06 * week + slow[:, week] / 2)
            shares[:, week] = pool * -np.expm1(-rate * days[week])
            pool -= shares[:, week]
    fish = rng.lognormal(13, 1, (years, 1)) * shares
    count = rng.poisson(fish / _SPRING_SHARE * 0.004 * np.exp(-0.3 * high + rng.normal(0, 0.3, shape)))
    per_hour = (count + 0.5) * _SPRING_SHARE / (_HOURS * days)
    labels = np.arange(2001, 2001 + years)
    return Seasons(
        days, labels, fish, count.astype(float), per_hour, pd.DataFrame(log_flow, labels, season.weeks)
    )
