"""For a notebook: each of these draws the forecast and gives one summary of it."""

import numpy as np
import pandas as pd

from srjpe.data.calendar import Season
from srjpe.inference.fit import Fits
from srjpe.inference.sampler import Sampler
from srjpe.models.forecast._drawing import Ingredients, draw_forecast, fit_each_date
from srjpe.models.forecast._draws import latest_passage
from srjpe.models.forecast.delta_arrival import _passed_by_week
from srjpe.models.forecast.production import _latest_draws, _summary, at_last_date


def _with_spring_draws(season_fits: Fits | None) -> Fits | None:
    """Version 0.1.0 stored no draws of the spring-run fish so far."""
    return {name: fit for name, fit in (season_fits or {}).items() if "spring" in fit.posterior} or None


def _given(fits: Fits, journeys: Fits, season_fits: Fits | None, seed: int) -> Ingredients:
    return Ingredients(fits, journeys, _with_spring_draws(season_fits), seed)


def _season_of(journeys: Fits) -> Season | None:
    weeks = [journey.labels("week") for journey in journeys.values()]
    return Season(first_week=weeks[0][0], last_week=weeks[0][-1]) if weeks else None


def production_table(
    evidence: pd.DataFrame, journeys: Fits, sampler: Sampler, season_fits: Fits | None = None
) -> tuple[pd.DataFrame, Fits]:
    """The forecast for each scenario and date of `evidence`, and the fits of the forecast paper's model.

    `season_fits` has the draws of the fish so far. Without any, their log is taken as normal.
    """
    fits = fit_each_date(evidence, sampler)
    return _summary(draw_forecast(evidence, _given(fits, journeys, season_fits, sampler.seed))[0]), fits


def production_draws(evidence: pd.DataFrame, journeys: Fits, season_fits: Fits, seed: int) -> pd.DataFrame:
    """The draws behind the run year's `integrated` forecast at its last date."""
    return _latest_draws(draw_forecast(at_last_date(evidence), _given({}, journeys, season_fits, seed))[0])


def season_passage(
    evidence: pd.DataFrame, journeys: Fits, season_fits: Fits, seed: int
) -> dict[str, np.ndarray]:
    """By tributary, each week's share `(draws, weeks)` of the run year's latest forecast."""
    if (rows := at_last_date(evidence)).empty:
        return {}
    calendar = _season_of(journeys), int(rows["scenario"].iloc[0])
    return latest_passage(draw_forecast(rows, _given({}, journeys, season_fits, seed), *calendar)[0])


def timing_table(
    evidence: pd.DataFrame,
    fits: Fits,
    journeys: Fits,
    season: Season,
    run_year: int,
    seed: int,
    season_fits: Fits | None = None,
) -> pd.DataFrame:
    """The cumulative share passed by each week, on the dates of `run_year`.

    A run year's tributaries follow their own season so far, whose draws are in `season_fits`. Each scenario
    has two totals: `preseason`, from past timing and the stock-recruit medians, and `inseason`, from the
    forecast at its last date.
    """
    rows = evidence[evidence["as_of"] == evidence.groupby("scenario")["as_of"].transform("last")]
    return _passed_by_week(
        draw_forecast(rows, _given(fits, journeys, season_fits, seed), season, run_year)[0]
    )
