"""Fry that rear before they leave: their survival to the Delta, learnt from the adults that come back."""

from srjpe.models.rearing._adults import returning_adults
from srjpe.models.rearing._broods import follow_past_years, past_broods, with_winter_flow
from srjpe.models.rearing._checking import check_adults, check_later_adults, compare_rearing, score_adults
from srjpe.models.rearing._fitting import fit_rearing
from srjpe.models.rearing._history import delta_history, return_rates
from srjpe.models.rearing._settings import RearingSettings

__all__ = [
    "RearingSettings",
    "check_adults",
    "check_later_adults",
    "compare_rearing",
    "delta_history",
    "fit_rearing",
    "follow_past_years",
    "past_broods",
    "return_rates",
    "returning_adults",
    "score_adults",
    "with_winter_flow",
]
