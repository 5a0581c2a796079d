"""Spawner escapement from a carcass survey. Read one with `srjpe.data.carcass.read_survey`."""

from srjpe.models.escapement.estimate import Escapement, estimate_escapement, spawner_index
from srjpe.models.escapement.settings import EscapementSettings
from srjpe.models.escapement.simulation import simulate_survey

__all__ = ["Escapement", "EscapementSettings", "estimate_escapement", "simulate_survey", "spawner_index"]
