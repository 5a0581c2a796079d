"""Spring-run abundance: all runs times the spring share, and each tributary's history of it."""

from srjpe.models.spring_run.apportion import SpringDraws, apportion, spring_tables
from srjpe.models.spring_run.plausibility import PlausibilitySettings, implausible
from srjpe.models.spring_run.series import tributary_series

__all__ = [
    "PlausibilitySettings",
    "SpringDraws",
    "apportion",
    "implausible",
    "spring_tables",
    "tributary_series",
]
