"""What a stock-recruit fit keeps in `Fit.info`."""

from typing import NotRequired, cast

from typing_extensions import TypedDict

from srjpe.inference._facts import Facts
from srjpe.inference.fit import Fit
from srjpe.models.own_fits import _forecasts_itself

NULL = "null"


class FormulaCoding(TypedDict):
    """What it takes to work out a formula's columns for a new brood."""

    past: dict[str, list[float] | list[str]]
    """Each covariate's values, in the broods that have them all."""
    scales: list[float]
    """What each centred column is divided by: its SD, or 1 for a category."""
    covariance: list[list[float]]
    """Of the columns, once they are scaled."""


class Coding(TypedDict):
    """How covariates become centred columns: a standard score, an indicator for each level, or a formula."""

    terms: list[str]
    """The covariate's name if it is a number, or its levels, or a formula's columns. Empty with none."""
    centre: list[float]
    """The mean in the covariate's own unit, or each level's share of the broods, or each column's mean."""
    scale: NotRequired[float]
    """The SD in the covariate's own unit. Only a single number has one."""
    variance: list[float]
    """Each column's variance, which a brood that lacks the covariate takes on."""
    formula: NotRequired[FormulaCoding]
    """Only a formula has it."""


class Part(TypedDict):
    """One candidate of a stacked fit."""

    name: str
    weight: float
    """Its share of the forecast. The weights sum to 1."""
    coding: Coding


class StockRecruitFacts(Facts):
    """One tributary's stock-recruit model."""

    coding: Coding
    """The covariates' columns."""
    mean_spawners: float
    """The broods' mean number of spawners or redds, to which density is relative."""
    years_without_covariate: int
    """The number of broods that lack a covariate."""
    shared_variance: NotRequired[float]
    """The variance of the log error that all years share. Only fits stored by 0.1.0 keep it here."""
    curve: NotRequired[str]
    """`beverton_holt`. Without it the curve is Ricker's."""
    covariate: NotRequired[str]
    """The covariate or formula, where the candidate's name says more than that."""
    pooled_with: NotRequired[list[str]]
    """All the tributaries of a pooled fit. Its draws include `year_sd`."""
    parts: NotRequired[list[Part]]
    """The candidates of a stacked fit. Its variable `part` gives each draw's place in this list."""


def stock_recruit_facts(fit: Fit) -> StockRecruitFacts:
    """The facts of a `stock_recruit` fit."""
    return cast(StockRecruitFacts, fit.info)


def formula_of(fit: Fit) -> str:
    """A fit's covariate or formula, or `null`."""
    return stock_recruit_facts(fit).get("covariate", fit.candidate)


def covariates_of(fit: Fit) -> list[str]:
    """The names of the covariates that a fit predicts from."""
    if _forecasts_itself(fit):
        return []
    facts = stock_recruit_facts(fit)
    parts = facts.get("parts", [Part(name=formula_of(fit), weight=1, coding=facts["coding"])])
    names: list[str] = []
    for part in parts:
        coding = part["coding"]
        names += coding["formula"]["past"] if "formula" in coding else [part["name"]] * bool(coding["terms"])
    return list(dict.fromkeys(names))
