"""Nodes that say what the spawners and the season so far each make of the forecast year."""

import pandas as pd
from kedro.pipeline import Node, Pipeline

from srjpe.data.calendar import Season
from srjpe.errors import SrjpeError
from srjpe.inference.fit import Fits, by_key
from srjpe.models._scope import Scope
from srjpe.models.forecast import ForecastSettings, _from_spawners, _share_passed
from srjpe.models.forecast.evidence import _joined
from srjpe.models.survival import SurvivalSettings
from srjpe.pipelines.wiring import named

FROM_SPAWNERS = named(
    "spawners covariates scope params:survival",
    stock_recruit="stock_recruit_fits",
    null_stock_recruit="null_stock_recruit_fits",
    years="past_years",
    dates="season_dates",
)
SHARE_PASSED = named(
    "covariates sites scope params:season params:seed",
    timing="inseason_fits",
    to_date="season_to_date",
    weeks="past_weeks",
    flow="weekly_flow",
    settings="params:forecast",
)


def spawner_models(
    fits: Fits,
    null_fits: Fits,
    years: pd.DataFrame,
    spawners: pd.DataFrame,
    covariates: pd.DataFrame,
    scope: pd.DataFrame | None = None,
) -> _from_spawners.FromSpawners:
    """The stock-recruit fits, with the past years that were not left out."""
    used = years[years["left_out"] == ""]
    return _from_spawners.FromSpawners(
        by_key(fits), by_key(null_fits), used, spawners, covariates, not Scope.of(scope).delta
    )


def predict_from_spawners(
    stock_recruit: Fits,
    null_stock_recruit: Fits,
    years: pd.DataFrame,
    spawners: pd.DataFrame,
    covariates: pd.DataFrame,
    dates: pd.DataFrame,
    settings: ForecastSettings,
    survival: SurvivalSettings,
    scope: pd.DataFrame | None = None,
) -> pd.DataFrame:
    """Each tributary's fish at the trap according to its spawners, in this year and in an average one."""
    models = spawner_models(stock_recruit, null_stock_recruit, years, spawners, covariates, scope)
    stated, elsewhere = settings.conditions, survival.own_covariates
    if (stated.year_type or stated.peak_cfs) and not Scope.of(scope).delta:
        raise SrjpeError(
            "forecast.conditions.year_type and peak_cfs change only survival below the traps, which is not "
            "forecast for this river. Leave them out, or state covariates instead."
        )
    _from_spawners.check_stated(stated.covariates, models, elsewhere)
    return _from_spawners.predict_from_spawners(models, dates, stated, elsewhere=elsewhere)


def predict_share_passed(
    timing: Fits,
    to_date: pd.DataFrame,
    weeks: pd.DataFrame,
    covariates: pd.DataFrame,
    flow: pd.DataFrame,
    sites: pd.DataFrame,
    season: Season,
    settings: ForecastSettings,
    seed: int,
    scope: pd.DataFrame | None = None,
) -> pd.DataFrame:
    """By tributary and date: the fish so far, and the share of the run that should have passed."""
    models = _share_passed.RunTiming(
        by_key(timing), weeks, covariates, flow, season, seed, not Scope.of(scope).delta
    )
    return _share_passed.predict_share_passed(
        models, to_date, settings.dates_in(season), settings.headline(sites)
    )


def join_evidence(from_spawners: pd.DataFrame, share_passed: pd.DataFrame) -> pd.DataFrame:
    """The two side by side, which is all that the forecast knows of the fish at the traps."""
    return _joined(from_spawners, share_passed)


def create_pipeline() -> Pipeline:
    """The evidence on the fish at the traps."""
    return Pipeline(
        [
            Node(
                predict_from_spawners,
                FROM_SPAWNERS | named(settings="params:forecast"),
                "from_spawners",
                name="predict_from_spawners",
            ),
            Node(predict_share_passed, SHARE_PASSED, "share_passed", name="predict_share_passed"),
            Node(join_evidence, named("from_spawners share_passed"), "evidence", name="join_evidence"),
        ]
    )
