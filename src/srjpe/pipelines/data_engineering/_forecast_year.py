"""The node that says which year is forecast, and so is hidden from the fits of past years."""

import pandas as pd
from kedro.pipeline import Node, Pipeline

from srjpe.data.calendar import Season
from srjpe.models.forecast.settings import ForecastSettings, forecast_year, unfinished_year
from srjpe.pipelines.wiring import named


def choose_forecast_year(
    weekly_catch: pd.DataFrame, sites: pd.DataFrame, season: Season, settings: ForecastSettings
) -> pd.DataFrame:
    """The years that the historical fits must not see: the one to forecast, and any later one under way."""
    years = {(chosen := forecast_year(weekly_catch, sites, season, settings)): "the forecast year"}
    if (year := unfinished_year(weekly_catch, season, chosen)) is not None:
        years.setdefault(year, "the season has not ended")
    return pd.DataFrame(years.items(), columns=["run_year", "reason"])


def create_pipeline() -> Pipeline:
    """The year to forecast."""
    return Pipeline(
        [
            Node(
                choose_forecast_year,
                named("weekly_catch sites params:season", settings="params:forecast"),
                "forecast_year",
                name="choose_forecast_year",
            ),
        ]
    )
