"""How well the forecast would have done: each past year, forecast without it."""

from srjpe.models.hindcast.folds import HindcastSettings, hindcast_years, refit_without_each_year
from srjpe.models.hindcast.mainstem import mainstem_timing, upstream_tributaries
from srjpe.models.hindcast.scores import crps, score_forecasts, score_table

__all__ = [
    "HindcastSettings",
    "crps",
    "hindcast_years",
    "mainstem_timing",
    "refit_without_each_year",
    "score_forecasts",
    "score_table",
    "upstream_tributaries",
]
