"""Tests the arrival forecast on past seasons, each forecast without it."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from srjpe.data.calendar import COMMON_RUN_YEAR, date_in_run_year, week_end
from srjpe.inference.executor import run_tasks
from srjpe.inference.seeds import generator_for
from srjpe.models.mainstem_passage.fitting import fit_arrival
from srjpe.models.mainstem_passage.forecasting import forecast_passage, half_day
from srjpe.models.mainstem_passage.seasons import Seasons, TrapData
from srjpe.models.mainstem_passage.tables import LEVELS, date_of

END = "end"
"""The `as_of` of a forecast from the whole season's flows. It has no catch, which would give the answer."""
_KEYS = ["site", "as_of", "estimator"]
_COLUMNS = [*_KEYS, "run_year", "observed", *LEVELS, "error_days", "inside80"]


def held_out_seasons(data: TrapData, dates: Sequence[str]) -> pd.DataFrame:
    """The date by which half passed in each season, `observed`, and its forecasts from the other seasons.

    `dates` are `MM-DD`. The estimators are `forecast`, `flow_only` and `climatology` (the others' dates).
    """
    traps = {str(site): data.seasons(str(site)) for site in data.traps().index}
    folds = [
        (site, seasons, int(year))
        for site, seasons in traps.items()
        if len(seasons.years) > data.settings.min_years
        for year in seasons.years
    ]
    ordered = sorted(dates, key=partial(date_in_run_year, COMMON_RUN_YEAR, season=data.season))
    parts = run_tasks(partial(_fold, data, ordered), folds, "Mainstem seasons")
    return pd.DataFrame([row for part in parts for row in part], columns=_COLUMNS)


def _fold(data: TrapData, dates: list[str], fold: tuple[str, Seasons, int]) -> list[dict[str, Any]]:
    site, seasons, year = fold
    rng = generator_for(data.seed, "arrival", site, year)
    fit = fit_arrival(seasons.without(year), rng)
    days = data.season.days(year)
    halves = half_day(seasons.fish, days)
    observed = halves[seasons.years == year].item()

    rows = []
    for as_of in (*dates, END):
        day = (
            week_end(year, data.season.last_week, data.season)
            if as_of == END
            else date_in_run_year(year, as_of, data.season)
        )
        so_far = data.so_far(site, year, day)
        flow_only = forecast_passage(fit, so_far.without_catch(), data.settings.draws, rng)
        with_catch = data.settings.use_catch and as_of != END
        forecast = forecast_passage(fit, so_far, data.settings.draws, rng) if with_catch else flow_only
        estimates = {
            "forecast": half_day(forecast, days),
            "flow_only": half_day(flow_only, days),
            "climatology": halves[seasons.years != year],
        }
        for estimator, draws in estimates.items():
            median, low, high = np.quantile(draws, list(LEVELS.values()))
            dated = [date_of(value, data.season, year) for value in (observed, median, low, high)]
            values = [site, as_of, estimator, year, *dated, median - observed, low <= observed <= high]
            rows.append(dict(zip(_COLUMNS, values, strict=True)))
    return rows


def score_table(held_out: pd.DataFrame) -> pd.DataFrame:
    """By site, date and estimator: the mean absolute error, and the share of 80% intervals that held."""
    typed = held_out.astype({"error_days": float, "inside80": bool})
    return (
        typed.assign(miss=typed["error_days"].abs())
        .groupby(_KEYS, sort=False, as_index=False)
        .agg(
            n=("miss", "size"),
            mean_error_days=("miss", "mean"),
            coverage80=("inside80", "mean"),
            bias_days=("error_days", "mean"),
        )
    )
