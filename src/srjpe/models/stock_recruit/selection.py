"""Which covariate each tributary's Ricker model gets."""

import difflib
from functools import partial
from typing import Literal

import pandas as pd
from pydantic import BaseModel, ConfigDict, Field

from srjpe.errors import SrjpeError
from srjpe.inference.executor import run_tasks
from srjpe.inference.fit import Fit, Fits, by_name
from srjpe.inference.loo import select
from srjpe.inference.sampler import Sampler
from srjpe.models.covariates import known_in_advance, own_names, values_of
from srjpe.models.stock_recruit._facts import stock_recruit_facts
from srjpe.models.stock_recruit.fitting import NULL, fit_ricker
from srjpe.models.tributaries import tributary_table

Choice = Literal["table", "best", "none"]


class StockRecruitSettings(BaseModel):
    """The stock-recruit model."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    covariate: Choice = "best"
    """The one in the sites table, the one that cross-validation selects, or none."""
    covariates: dict[str, str | None] = {}
    """Exceptions, by tributary."""
    candidates: tuple[str, ...] | None = None
    """What is searched, beside the null model; `None` is every covariate."""
    min_years: int = Field(5, ge=3)
    """The broods that a fit needs, and that a covariate must be known for."""
    search_user_covariates: bool = False
    """Whether `best` may select one of `user_covariates` that `candidates` does not name."""

    def null(self) -> "StockRecruitSettings":
        """These settings with no covariate anywhere."""
        return self.model_copy(update={"covariate": "none", "covariates": {}})


def _check_names(names: list[str], known: list[str], what: str) -> None:
    for name in sorted(set(names) - set(known)):
        nearest = difflib.get_close_matches(name, known, n=1, cutoff=0)
        raise SrjpeError(
            f"stock_recruit names the {what} {name!r}, which is unknown. The nearest is {nearest}."
        )


def _usable(broods: pd.DataFrame, values: pd.Series, settings: StockRecruitSettings) -> bool:
    known = broods["run_year"].map(values).dropna()
    return len(known) >= settings.min_years and known.nunique() > 1


def _fit(sampler: Sampler, exact: bool, task: tuple[pd.DataFrame, str, str, pd.Series | None]) -> Fit:
    return fit_ricker(*task, sampler, exact=exact)


def _fit_named(
    broods: pd.DataFrame,
    covariates: pd.DataFrame,
    wanted: dict[str, list[str]],
    settings: StockRecruitSettings,
    sampler: Sampler,
    exact: bool,
) -> list[Fit]:
    """Fits each tributary's `wanted` candidates. One that its data cannot support is noted instead."""
    tasks, notes = [], {}
    for tributary, rows in broods[broods["left_out"] == ""].groupby("tributary"):
        if len(rows) < settings.min_years or tributary not in wanted:
            continue
        values = {name: values_of(covariates, tributary, name) for name in wanted[tributary] if name != NULL}
        usable = {name: series for name, series in values.items() if _usable(rows, series, settings)}
        notes[tributary] = [
            f"{name} is constant, or known for fewer than {settings.min_years} broods, so it was not fitted"
            for name in values
            if name not in usable
        ]
        if NULL in wanted[tributary] or not usable:
            tasks.append((rows, tributary, NULL, None))
        tasks += [(rows, tributary, name, series) for name, series in usable.items()]
    fits = run_tasks(partial(_fit, sampler, exact), tasks, "Ricker models")
    for fit in fits:
        stock_recruit_facts(fit)["notes"] = notes[fit.key]
    return fits


def _searched(covariates: pd.DataFrame, settings: StockRecruitSettings) -> list[str]:
    names = sorted(set(covariates["name"]))
    return [NULL, *(name for name in names if settings.candidates is None or name in settings.candidates)]


def _on_request(covariates: pd.DataFrame, settings: StockRecruitSettings) -> set[str]:
    """Importing a covariate must not change the official forecast, so the user's own wait to be named."""
    if settings.search_user_covariates:
        return set()
    return own_names(covariates) - set(settings.candidates or ())


def compare_stock_recruit(
    broods: pd.DataFrame, covariates: pd.DataFrame, settings: StockRecruitSettings, sampler: Sampler
) -> Fits:
    """The null model and every candidate covariate for each tributary, cross-validated."""
    _check_names(list(settings.candidates or ()), [NULL, *covariates["name"].unique()], "candidate")
    wanted = dict.fromkeys(broods["tributary"], _searched(covariates, settings))
    fits = _fit_named(broods, covariates, wanted, settings, sampler, exact=True)
    on_request, early = _on_request(covariates, settings), {NULL, *known_in_advance(covariates)["name"]}
    for fit in fits:
        if fit.candidate in on_request and fit.candidate != settings.covariates.get(fit.key):
            fit.settings["caveat"] = "your own, so a forecast uses it only if it is named or approved"
        elif fit.candidate not in early:
            fit.settings["caveat"] = "not known until the season is over"
    return by_name(fits)


def fit_stock_recruit(
    broods: pd.DataFrame,
    covariates: pd.DataFrame,
    sites: pd.DataFrame,
    settings: StockRecruitSettings,
    sampler: Sampler,
    *,
    exact: bool = True,
) -> Fits:
    """The fit that the forecast uses, for each tributary that has enough broods."""
    listed = tributary_table(sites)["covariate"]
    _check_names(list(settings.covariates), list(listed.index), "tributary")
    named = [name for name in settings.covariates.values() if name]
    _check_names(named, [NULL, *covariates["name"].unique()], "covariate")
    on_request, wanted = _on_request(covariates, settings), {}
    searched = [name for name in _searched(known_in_advance(covariates), settings) if name not in on_request]
    for tributary, name in listed.items():
        if tributary in settings.covariates:
            wanted[tributary] = [settings.covariates[tributary] or NULL]
        elif settings.covariate == "best":
            wanted[tributary] = searched
        else:
            wanted[tributary] = [name if settings.covariate == "table" and pd.notna(name) else NULL]
    return by_name(select(_fit_named(broods, covariates, wanted, settings, sampler, exact)))
