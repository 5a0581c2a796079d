"""What a fit of run timing keeps in `Fit.info`."""

from typing import Any, NotRequired, cast

from typing_extensions import TypedDict

from srjpe.inference._facts import Facts
from srjpe.inference.fit import Fit


class Regressions(TypedDict):
    """Least squares of the logit share passed on a covariate. Each list has a value for each week."""

    mean: list[float]
    """The mean logit over years."""
    slope: list[float]
    """The change in the logit for each unit of the covariate."""
    centre: list[float]
    """The covariate's mean, in its own unit."""
    inverse: list[float]
    """One over the covariate's sum of squares; 0 where it does not vary."""
    freedom: list[int]
    """The residuals' degrees of freedom."""
    variance: list[float]
    """The residuals' variance."""
    x_variance: list[float]
    """The covariate's variance."""
    years: int
    """The number of years."""


class InseasonFacts(Facts):
    """The timing of one tributary's run."""

    candidate: dict[str, Any]
    """The fields of its `Candidate`."""
    season: dict[str, int]
    """The fields of its `Season`: the first and last weeks of the year."""
    closed_weeks: NotRequired[list[int]]
    """The weeks in which no fish pass."""
    scales: NotRequired[dict[str, list[float]]]
    """Each covariate's mean and SD, in its own unit. Only the beta curve has them."""
    regressions: NotRequired[Regressions]
    """The weekly regressions. Only the simple rival has them."""
    from_draws: NotRequired[bool]
    """True where Stan fitted the simple rival. Prediction then reads the draws, and of `regressions` only
    the covariate's mean and variance."""
    site: NotRequired[str]
    """The trap site whose flows are the covariates. A refit without one year lacks it."""


def inseason_facts(fit: Fit) -> InseasonFacts:
    """The facts of an `inseason` fit."""
    return cast(InseasonFacts, fit.info)
