"""Nodes that forecast under stated conditions."""

import logging

import pandas as pd
from kedro.pipeline import Node, Pipeline

from srjpe.errors import SrjpeError
from srjpe.inference.fit import Fits, by_name
from srjpe.inference.sampler import Sampler
from srjpe.models._scope import RiverSettings, Scope, lacks_delta
from srjpe.models.forecast import Scenario
from srjpe.models.forecast._drawing import Ingredients, draw_forecast, fit_each_date
from srjpe.models.forecast._from_spawners import check_stated, predict_from_spawners
from srjpe.models.forecast.migration import _under
from srjpe.models.forecast.production import _summary
from srjpe.models.forecast.scenarios import ScenarioSettings, _null_timing, _spawner_models_for
from srjpe.models.rearing import RearingSettings, fit_rearing
from srjpe.models.stock_recruit import StockRecruitSettings
from srjpe.models.survival import SurvivalSettings, fit_survival
from srjpe.pipelines.srjpe import _evidence
from srjpe.pipelines.srjpe._rearing import FITTING, _followed
from srjpe.pipelines.srjpe.journey import _MIGRATION, follow_migration
from srjpe.pipelines.wiring import named


def _stated(settings: ScenarioSettings) -> dict[str, Scenario]:
    if not (cases := {name: case for name, case in settings.cases.items() if case is not None}):
        raise SrjpeError("scenarios.cases is empty. Add one; `srjpe settings` shows the layout.")
    return cases


def _at_the_traps(settings: ScenarioSettings, covariates: pd.DataFrame) -> dict[str, Scenario]:
    """The cases that can change the fish at the traps. The others would repeat the usual forecast."""
    typed, cases = settings.year_type_covariate in set(covariates["name"]), _stated(settings)
    kept = {
        name: case
        for name, case in cases.items()
        if case.covariates or case.null_submodels or (case.year_type and typed)
    }
    if dropped := ", ".join(name for name in cases if name not in kept):
        message = (
            f"These scenarios change only survival below the traps, and are left out: {dropped}. To state a "
            "wet or dry year, give a case in scenarios.cases the value of a covariate."
        )
        if not kept:
            raise SrjpeError(message)
        logging.getLogger(__name__).warning(message)
    return kept


def _predict_from_spawners(
    stock_recruit: Fits,
    null_stock_recruit: Fits,
    years: pd.DataFrame,
    spawners: pd.DataFrame,
    covariates: pd.DataFrame,
    dates: pd.DataFrame,
    sites: pd.DataFrame,
    settings: ScenarioSettings,
    stock_recruit_settings: StockRecruitSettings,
    survival: SurvivalSettings,
    sampler: Sampler,
    scope: pd.DataFrame | None = None,
) -> pd.DataFrame:
    """Each tributary's fish at the trap according to its spawners, in each case."""
    usual = _evidence.spawner_models(stock_recruit, null_stock_recruit, years, spawners, covariates, scope)
    tables, own = [], survival.own_covariates
    cases = _stated(settings) if Scope.of(scope).delta else _at_the_traps(settings, covariates)
    for name, stated in cases.items():
        models, case = _spawner_models_for(stated, usual, sites, settings, stock_recruit_settings, sampler)
        check_stated(stated.covariates, models, own)
        table = predict_from_spawners(models, dates, case, in_average_year=True, elsewhere=own)
        tables.append(table.assign(case=name))
    return pd.concat(tables, ignore_index=True)


def _forecast_each_case(
    from_spawners: pd.DataFrame,
    share_passed: pd.DataFrame,
    journeys: Fits,
    null_share_passed: pd.DataFrame,
    null_journeys: Fits,
    season_fits: Fits | None,
    settings: ScenarioSettings,
    sampler: Sampler,
) -> pd.DataFrame:
    """The forecast for each case: dry, average and wet years, given peak flows, null submodels."""
    tables = []
    for name in from_spawners["case"].unique():
        case = _stated(settings)[name]
        share, usual = (null_share_passed, null_journeys) if case.null_submodels else (share_passed, journeys)
        evidence = _evidence.join_evidence(from_spawners[from_spawners["case"] == name], share)
        own = {tributary: _under(journey, case) for tributary, journey in usual.items()}
        given = Ingredients(fit_each_date(evidence, sampler), own, season_fits, sampler.seed)
        tables.append(_summary(draw_forecast(evidence, given)[0]).assign(case=name))
    table = pd.concat(tables, ignore_index=True)
    return table[["case", *table.columns[:-1]]]


def fit_null_survival(
    sacramento: pd.DataFrame,
    tributaries: pd.DataFrame,
    settings: SurvivalSettings,
    sampler: Sampler,
    river: RiverSettings | None = None,
) -> Fits:
    """Survival of the acoustic fish, with neither flow nor size."""
    if lacks_delta(river, sacramento, tributaries):
        return {}
    null = settings.model_copy(update={"covariates": ()})
    return by_name([fit_survival(sacramento, tributaries, null, sampler)])


def _fit_null_rearing(
    broods: pd.DataFrame, adults: pd.DataFrame, settings: RearingSettings, sampler: Sampler
) -> Fits:
    """Fry survival and the return rate, with no effect of flow."""
    if not _followed(broods):
        return {}
    return by_name([fit_rearing(broods, adults, settings.model_copy(update={"flow": "none"}), sampler)])


def create_pipeline() -> Pipeline:
    """The forecast under stated conditions."""
    return Pipeline(
        [
            Node(
                fit_null_survival,
                named(
                    "params:sampler params:river",
                    sacramento="tagged_sacramento",
                    tributaries="tagged_tributaries",
                    settings="params:survival",
                ),
                "null_survival_fits",
                name="fit_null_survival",
            ),
            Node(_fit_null_rearing, FITTING, "null_rearing_fits", name="fit_null_rearing"),
            Node(
                _null_timing,
                named(
                    "covariates params:season params:sampler",
                    weeks="past_weeks",
                    flow="weekly_flow",
                    settings="params:inseason",
                ),
                "null_timing_fits",
                name="fit_null_timing",
            ),
            Node(
                _evidence.predict_share_passed,
                _evidence.SHARE_PASSED | named(timing="null_timing_fits"),
                "null_share_passed",
                name="predict_null_share_passed",
            ),
            Node(
                follow_migration,
                _MIGRATION
                | named(
                    inseason="null_timing_fits", survival="null_survival_fits", rearing="null_rearing_fits"
                ),
                ["null_migration_draws", "null_migration"],
                name="follow_null_migration",
            ),
            Node(
                _predict_from_spawners,
                _evidence.FROM_SPAWNERS
                | named(
                    "sites params:sampler",
                    settings="params:scenarios",
                    stock_recruit_settings="params:stock_recruit",
                ),
                "cases_from_spawners",
                name="predict_cases_from_spawners",
            ),
            Node(
                _forecast_each_case,
                named(
                    "share_passed null_share_passed season_fits params:sampler",
                    from_spawners="cases_from_spawners",
                    journeys="migration_draws",
                    null_journeys="null_migration_draws",
                    settings="params:scenarios",
                ),
                "scenarios",
                name="forecast_cases",
            ),
        ]
    )
