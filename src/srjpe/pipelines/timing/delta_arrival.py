"""The node that says when the creeks' fish pass the traps and reach the Delta."""

import pandas as pd
from kedro.pipeline import Node, Pipeline

from srjpe.inference.fit import Fits
from srjpe.models.forecast import AVERAGE_YEAR, TOTAL
from srjpe.models.forecast.delta_arrival import _passed_by_week, median_dates
from srjpe.pipelines.wiring import named


def _as_three_tables(table: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame]:
    """The main table's total has pre-season weights for the average year, and in-season for the run year."""
    is_total = table["tributary"] == TOTAL
    usual = (table["scenario"] == AVERAGE_YEAR) == (table["weights"] == "preseason")
    return table[~is_total | usual], table[is_total], median_dates(table)


def _summarise_arrival(draws: Fits) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame]:
    """The share past the traps and into the Delta by week; the total under both weightings; median dates."""
    return _as_three_tables(_passed_by_week(draws))


def create_pipeline() -> Pipeline:
    """When the fish pass the traps and reach the Delta."""
    outputs = ["timing", "total_timing", "median_dates"]
    return Pipeline(
        [Node(_summarise_arrival, named(draws="forecast_draws"), outputs, name="forecast_arrival")]
    )
