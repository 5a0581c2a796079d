"""Other estimators of a season's juvenile abundance, to set beside BT-SPAS-X."""

from srjpe.models.estimators.comparisons import (
    cv_across_methods,
    cv_correlations,
    escapement_ancova,
    trend_test,
)
from srjpe.models.estimators.efficiency import EfficiencyModel, fit_efficiency_model
from srjpe.models.estimators.inputs import UnsupportedError
from srjpe.models.estimators.methods import SeasonEstimates, estimate_season
from srjpe.models.estimators.settings import METHODS, EfficiencySettings, EstimatorSettings, SeasonChoices
from srjpe.models.estimators.simulation import simulate_site
from srjpe.models.estimators.sites import daily_catch, estimate_site

__all__ = [
    "METHODS",
    "EfficiencyModel",
    "EfficiencySettings",
    "EstimatorSettings",
    "SeasonChoices",
    "SeasonEstimates",
    "UnsupportedError",
    "cv_across_methods",
    "cv_correlations",
    "daily_catch",
    "escapement_ancova",
    "estimate_season",
    "estimate_site",
    "fit_efficiency_model",
    "simulate_site",
    "trend_test",
]
