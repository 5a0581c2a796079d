"""Spring-run abundance: all runs times the spring share, and each tributary's history of it."""

from srjpe.models.spring_run.apportion import SpringDraws, apportion, spring_tables
from srjpe.models.spring_run.plausibility import PlausibilitySettings, flag_absurd, implausible
from srjpe.models.spring_run.series import tributary_series

__all__ = [
    "PlausibilitySettings",
    "SpringDraws",
    "apportion",
    "flag_absurd",
    "implausible",
    "spring_tables",
    "tributary_series",
]
