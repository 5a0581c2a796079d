"""Forecasts under stated conditions, and under null submodels."""

from dataclasses import replace

import pandas as pd
from pydantic import BaseModel, ConfigDict

from srjpe.data.calendar import Season
from srjpe.inference.fit import Fits, by_key, by_name
from srjpe.inference.sampler import Sampler
from srjpe.models import run_timing, stock_recruit
from srjpe.models.forecast._from_spawners import FromSpawners
from srjpe.models.forecast.evidence import Submodels
from srjpe.models.forecast.settings import Scenario
from srjpe.models.run_timing._specification import settings_of
from srjpe.models.stock_recruit._facts import covariates_of, formula_of, stock_recruit_facts


class ScenarioSettings(BaseModel):
    """The cases to forecast."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    cases: dict[str, Scenario | None] = {}
    year_type_covariate: str | None = "3_category_flow_exceedance_year_type"
    """The stock-recruit covariate whose levels are dry, average and wet."""


def _null_timing(
    weeks: pd.DataFrame,
    flow: pd.DataFrame,
    covariates: pd.DataFrame,
    season: Season,
    sampler: Sampler,
    settings: run_timing.InseasonSettings,
) -> Fits:
    """The timing of the run at each trap, with no covariate. `settings` gives only priors and programs."""
    plain = run_timing.InseasonSettings(
        use=("simple",), priors=settings.priors, stan_programs=settings.stan_programs
    )
    return by_name(
        run_timing.fit_candidates(weeks, flow, covariates, plain.use, season, plain, sampler, exact=False)
    )


def _spawner_models_for(
    case: Scenario,
    models: FromSpawners,
    sites: pd.DataFrame,
    settings: ScenarioSettings,
    stock_recruit_settings: stock_recruit.StockRecruitSettings,
    sampler: Sampler,
) -> tuple[FromSpawners, Scenario]:
    if case.null_submodels:
        return replace(models, stock_recruit=models.null_stock_recruit), case
    if case.year_type and settings.year_type_covariate in set(models.covariates["name"]):
        stated = {**case.covariates, str(settings.year_type_covariate): case.year_type}
        case = case.model_copy(update={"covariates": stated})
    known = set(models.covariates["name"])
    if (first := next((name for name in case.covariates if name in known), None)) is None:
        return models, case
    names = dict.fromkeys(models.stock_recruit, first)
    for key, fit in models.stock_recruit.items():
        if "parts" not in stock_recruit_facts(fit) and case.covariates.keys() & covariates_of(fit):
            names[key] = formula_of(fit)
    chosen = stock_recruit_settings.null().model_copy(update={"covariates": names})
    broods = stock_recruit.brood_table(models.years, models.spawners)
    fits = stock_recruit.fit_stock_recruit(broods, models.covariates, sites, chosen, sampler, exact=False)
    return replace(models, stock_recruit=by_key(fits)), case


def submodels_for(
    case: Scenario,
    models: Submodels,
    sites: pd.DataFrame,
    settings: ScenarioSettings,
    stock_recruit_settings: stock_recruit.StockRecruitSettings,
    sampler: Sampler,
) -> tuple[Submodels, Scenario]:
    """The submodels that can answer a case, and the case with its year type as a covariate.

    A stock-recruit model that has none of the stated covariates, or is stacked, is refitted with the first.
    """
    chosen, case = _spawner_models_for(
        case, models._from_spawners(), sites, settings, stock_recruit_settings, sampler
    )
    if case.null_submodels:
        fitted = settings_of(models.inseason.values())
        timing = _null_timing(models.weeks, models.flow, models.covariates, models.season, sampler, fitted)
        models = replace(models, inseason=by_key(timing))
    return replace(models, stock_recruit=chosen.stock_recruit), case
