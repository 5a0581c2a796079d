"""Survival and travel time from a trap to Delta entry, from acoustically tagged smolts."""

from srjpe.models.survival.fit import compare_survival, fit_survival
from srjpe.models.survival.predict import extrapolation_notes, predict_survival, predict_travel_days
from srjpe.models.survival.settings import FlowScenario, SurvivalSettings
from srjpe.models.survival.simulate import TaggedFishTruth, simulate_tagged_fish
from srjpe.models.survival.travel_time import fit_travel_time

__all__ = [
    "FlowScenario",
    "SurvivalSettings",
    "TaggedFishTruth",
    "compare_survival",
    "extrapolation_notes",
    "fit_survival",
    "fit_travel_time",
    "predict_survival",
    "predict_travel_days",
    "simulate_tagged_fish",
]
