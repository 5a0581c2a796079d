"""Nodes that forecast when the fish arrive."""

import pandas as pd

from srjpe.data.calendar import Season
from srjpe.inference.fit import Fits
from srjpe.models import forecast
from srjpe.models.forecast import AVERAGE_YEAR, TOTAL


def forecast_arrival(
    evidence: pd.DataFrame,
    fits: Fits,
    journeys: Fits,
    to_date: pd.DataFrame,
    season: Season,
    seed: int,
    season_fits: Fits | None = None,
) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame]:
    """The cumulative share past the traps and into the Delta; the total under both weightings; median dates.

    The main table's total has pre-season weights for the average year, and in-season for the run year.
    """
    table = forecast.timing_table(
        evidence, fits, journeys, season, int(to_date["run_year"].max()), seed, season_fits
    )
    is_total = table["tributary"] == TOTAL
    usual = (table["scenario"] == AVERAGE_YEAR) == (table["weights"] == "preseason")
    return table[~is_total | usual], table[is_total], forecast.median_dates(table)
