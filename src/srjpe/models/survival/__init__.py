"""Survival and travel time from a trap to Delta entry, from acoustic and coded-wire tags."""

from srjpe.models.survival._tag_check import check_tags
from srjpe.models.survival.cohorts import tag_cohorts
from srjpe.models.survival.fitting import compare_survival, fit_survival
from srjpe.models.survival.flows import route_flows
from srjpe.models.survival.prediction import (
    extrapolation_notes,
    own_covariates,
    predict_survival,
    predict_travel_days,
)
from srjpe.models.survival.settings import FlowScenario, SurvivalSettings
from srjpe.models.survival.simulate_tags import TagTruth, simulate_tags
from srjpe.models.survival.simulation import TaggedFishTruth, simulate_tagged_fish
from srjpe.models.survival.travel_time import fit_travel_time

__all__ = [
    "FlowScenario",
    "SurvivalSettings",
    "TagTruth",
    "TaggedFishTruth",
    "check_tags",
    "compare_survival",
    "extrapolation_notes",
    "fit_survival",
    "fit_travel_time",
    "own_covariates",
    "predict_survival",
    "predict_travel_days",
    "route_flows",
    "simulate_tagged_fish",
    "simulate_tags",
    "tag_cohorts",
]
