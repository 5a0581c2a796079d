"""What a stock-recruit fit keeps in `Fit.info`."""

from typing import NotRequired, cast

from typing_extensions import TypedDict

from srjpe.inference._facts import Facts
from srjpe.inference.fit import Fit


class Coding(TypedDict):
    """How a covariate becomes centred columns: a standard score, or an indicator for each level."""

    terms: list[str]
    """The covariate's name if it is a number, or else its levels. Empty with no covariate."""
    centre: list[float]
    """The mean in the covariate's own unit, or each level's share of the broods."""
    scale: NotRequired[float]
    """The SD in the covariate's own unit. Only a number has one."""
    variance: list[float]
    """Each column's variance, which a brood that lacks the covariate takes on."""


class StockRecruitFacts(Facts):
    """One tributary's Ricker model."""

    coding: Coding
    """The covariate's columns."""
    mean_spawners: float
    """The broods' mean number of spawners or redds, to which density is relative."""
    years_without_covariate: int
    """The number of broods that lack the covariate."""
    shared_variance: NotRequired[float]
    """The variance of the log error that all years share. Only fits stored by 0.1.0 keep it here."""


def stock_recruit_facts(fit: Fit) -> StockRecruitFacts:
    """The facts of a `stock_recruit` fit."""
    return cast(StockRecruitFacts, fit.info)
