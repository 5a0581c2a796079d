"""Nodes that forecast under stated conditions."""

import pandas as pd
from kedro.pipeline import Node, Pipeline

from srjpe.data.calendar import Season
from srjpe.errors import SrjpeError
from srjpe.inference.fit import Fits, by_key, by_name, only
from srjpe.inference.sampler import Sampler
from srjpe.models import forecast
from srjpe.models.forecast import ForecastSettings, Submodels
from srjpe.models.forecast.evidence import check_stated
from srjpe.models.forecast.scenarios import ScenarioSettings, submodels_for
from srjpe.models.rearing import RearingSettings, fit_rearing
from srjpe.models.stock_recruit import StockRecruitSettings
from srjpe.models.survival import SurvivalSettings, fit_survival
from srjpe.pipelines.srjpe._rearing import FITTING
from srjpe.pipelines.wiring import named


def forecast_each_case(
    stock_recruit: Fits,
    null_stock_recruit: Fits,
    inseason: Fits,
    survival: Fits,
    null_survival: Fits,
    travel_time: Fits,
    years: pd.DataFrame,
    weeks: pd.DataFrame,
    spawners: pd.DataFrame,
    covariates: pd.DataFrame,
    flow: pd.DataFrame,
    to_date: pd.DataFrame,
    sites: pd.DataFrame,
    season: Season,
    settings: ScenarioSettings,
    forecast_settings: ForecastSettings,
    stock_recruit_settings: StockRecruitSettings,
    survival_settings: SurvivalSettings,
    sampler: Sampler,
    season_fits: Fits | None = None,
    gauges: pd.DataFrame | None = None,
    rearing: Fits | None = None,
    null_rearing: Fits | None = None,
    rearing_settings: RearingSettings | None = None,
) -> pd.DataFrame:
    """The forecast for each case: dry, average and wet years, given peak flows, null submodels."""
    fits = by_key(stock_recruit), by_key(null_stock_recruit), by_key(inseason)
    usual = Submodels(
        *fits, years[years["left_out"] == ""], weeks, spawners, covariates, flow, season, sampler.seed
    )
    headline, tables = forecast_settings.headline(sites), []
    for name, stated in settings.cases.items():
        if stated is None:
            continue
        models, case = submodels_for(stated, usual, sites, settings, stock_recruit_settings, sampler)
        check_stated(stated.covariates, models, survival_settings.own_covariates)
        evidence = forecast.gather_evidence(
            models,
            to_date,
            forecast_settings.dates,
            headline,
            case,
            in_average_year=True,
            elsewhere=survival_settings.own_covariates,
        )
        river = only(null_survival if case.null_submodels else survival), only(travel_time)
        fry = null_rearing if case.null_submodels else rearing
        journeys = forecast.migration_draws(
            models.inseason,
            *river,
            weeks,
            sites,
            season,
            case.flow(),
            survival_settings,
            sampler.seed,
            flows=gauges,
            run_year=int(to_date["run_year"].max()),
            covariates=case.covariates,
            rearing=only(fry) if fry else None,
            rearing_settings=rearing_settings,
        )
        tables.append(
            forecast.production_table(evidence, journeys, sampler, season_fits)[0].assign(case=name)
        )
    if not tables:
        raise SrjpeError("scenarios.cases is empty. Add one; `srjpe settings` shows the layout.")
    table = pd.concat(tables, ignore_index=True)
    return table[["case", *table.columns[:-1]]]


def fit_null_survival(
    sacramento: pd.DataFrame, tributaries: pd.DataFrame, settings: SurvivalSettings, sampler: Sampler
) -> Fits:
    """Survival of the acoustic fish, with neither flow nor size."""
    null = settings.model_copy(update={"covariates": ()})
    return by_name([fit_survival(sacramento, tributaries, null, sampler)])


def _fit_null_rearing(
    broods: pd.DataFrame, adults: pd.DataFrame, settings: RearingSettings, sampler: Sampler
) -> Fits:
    """Fry survival and the return rate, with no effect of flow."""
    return by_name([fit_rearing(broods, adults, settings.model_copy(update={"flow": "none"}), sampler)])


def create_pipeline() -> Pipeline:
    """The forecast under stated conditions."""
    return Pipeline(
        [
            Node(
                fit_null_survival,
                named(
                    "params:sampler",
                    sacramento="tagged_sacramento",
                    tributaries="tagged_tributaries",
                    settings="params:survival",
                ),
                "null_survival_fits",
                name="fit_null_survival",
            ),
            Node(_fit_null_rearing, FITTING, "null_rearing_fits", name="fit_null_rearing"),
            Node(
                forecast_each_case,
                named(
                    "spawners covariates sites params:season params:sampler season_fits",
                    stock_recruit="stock_recruit_fits",
                    null_stock_recruit="null_stock_recruit_fits",
                    inseason="inseason_fits",
                    survival="survival_fits",
                    null_survival="null_survival_fits",
                    travel_time="travel_time_fits",
                    years="past_years",
                    weeks="past_weeks",
                    flow="weekly_flow",
                    to_date="season_to_date",
                    settings="params:scenarios",
                    forecast_settings="params:forecast",
                    stock_recruit_settings="params:stock_recruit",
                    survival_settings="params:survival",
                    gauges="route_flows",
                    rearing="rearing_fits",
                    null_rearing="null_rearing_fits",
                    rearing_settings="params:rearing",
                ),
                "scenarios",
                name="forecast_each_case",
            ),
        ]
    )
