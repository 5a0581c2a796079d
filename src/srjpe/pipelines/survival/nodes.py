"""Nodes that fit survival and travel time."""

import pandas as pd

from srjpe.inference.fit import Fits, by_name
from srjpe.inference.sampler import Sampler
from srjpe.models import survival
from srjpe.models.survival import SurvivalSettings


def fit_survival(
    sacramento: pd.DataFrame,
    tributaries: pd.DataFrame,
    covariates: pd.DataFrame,
    settings: SurvivalSettings,
    sampler: Sampler,
) -> Fits:
    """The share of tagged smolts that survive each reach, by peak flow and fork length."""
    fit = survival.fit_survival(sacramento, tributaries, settings, sampler, user_covariates=covariates)
    return by_name([fit])


def fit_travel_time(
    sacramento: pd.DataFrame,
    tributaries: pd.DataFrame,
    covariates: pd.DataFrame,
    detections_sacramento: pd.DataFrame,
    detections_butte: pd.DataFrame,
    detections_feather: pd.DataFrame,
    settings: SurvivalSettings,
    sampler: Sampler,
) -> Fits:
    """The days that tagged smolts take to cross each reach, by peak flow and fork length."""
    detections = pd.concat([detections_sacramento, detections_butte, detections_feather])
    fit = survival.fit_travel_time(
        sacramento, tributaries, detections, settings, sampler, user_covariates=covariates
    )
    return by_name([fit])


def compare_survival_models(
    sacramento: pd.DataFrame,
    tributaries: pd.DataFrame,
    covariates: pd.DataFrame,
    settings: SurvivalSettings,
    sampler: Sampler,
) -> Fits:
    """Each candidate, scored on how well it predicts a new release group."""
    return survival.compare_survival(sacramento, tributaries, settings, sampler, user_covariates=covariates)
