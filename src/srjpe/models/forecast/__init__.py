"""The forecast: stock-recruit and the season's catch, weighed together and carried to the Delta."""

from srjpe.models.forecast._one_call import production_draws, production_table, timing_table
from srjpe.models.forecast.delta_arrival import median_dates
from srjpe.models.forecast.evidence import Submodels, gather_evidence
from srjpe.models.forecast.integrated import fit_integrated, simulate_evidence
from srjpe.models.forecast.migration import migration_draws, migration_table
from srjpe.models.forecast.settings import (
    ALL,
    AVERAGE_YEAR,
    TOTAL,
    Conditions,
    ForecastSettings,
    Scenario,
    forecast_dates,
    forecast_year,
)
from srjpe.models.forecast.to_date import FieldData, estimate_to_date

__all__ = [
    "ALL",
    "AVERAGE_YEAR",
    "TOTAL",
    "Conditions",
    "FieldData",
    "ForecastSettings",
    "Scenario",
    "Submodels",
    "estimate_to_date",
    "fit_integrated",
    "forecast_dates",
    "forecast_year",
    "gather_evidence",
    "median_dates",
    "migration_draws",
    "migration_table",
    "production_draws",
    "production_table",
    "simulate_evidence",
    "timing_table",
]
