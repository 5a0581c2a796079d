"""When a year's spring run passes the trap: the beta curve, and its simple rival."""

from srjpe.models.run_timing.inputs import Candidate, InseasonSettings, TimingData, timing_covariates
from srjpe.models.run_timing.selection import fit_candidates, passage_draws, share_passed
from srjpe.models.run_timing.simulation import simulate_timing

__all__ = [
    "Candidate",
    "InseasonSettings",
    "TimingData",
    "fit_candidates",
    "passage_draws",
    "share_passed",
    "simulate_timing",
    "timing_covariates",
]
