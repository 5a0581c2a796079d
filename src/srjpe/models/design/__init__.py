"""Survey design: how many fish to mark, and how well each estimator does where the truth is known."""

from srjpe.models.design.caps import cap_sensitivity
from srjpe.models.design.releases import fish_to_release, release_sizes
from srjpe.models.design.settings import DesignSettings, Scenario
from srjpe.models.design.study import score_study, simulate_study

__all__ = [
    "DesignSettings",
    "Scenario",
    "cap_sensitivity",
    "fish_to_release",
    "release_sizes",
    "score_study",
    "simulate_study",
]
