"""PLAD, the probabilistic length-at-date model: a juvenile's run from its fork length, date and location."""

from srjpe.models.plad.assignment import assign_runs
from srjpe.models.plad.fitting import compare_plad, fit_plad
from srjpe.models.plad.held_out import held_out_seasons, score_held_out
from srjpe.models.plad.prediction import predict_runs
from srjpe.models.plad.settings import PladSettings, Structure
from srjpe.models.plad.shares import SpringShare, spring_shares
from srjpe.models.plad.simulation import simulate_fish, simulate_genetics, simulate_lengths
from srjpe.models.plad.updating import seen_genetics_changed, update_plad

__all__ = [
    "PladSettings",
    "SpringShare",
    "Structure",
    "assign_runs",
    "compare_plad",
    "fit_plad",
    "held_out_seasons",
    "predict_runs",
    "score_held_out",
    "seen_genetics_changed",
    "simulate_fish",
    "simulate_genetics",
    "simulate_lengths",
    "spring_shares",
    "update_plad",
]
