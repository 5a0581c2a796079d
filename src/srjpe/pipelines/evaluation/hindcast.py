"""Nodes that forecast each past year again, without it, and score the result."""

import pandas as pd
from kedro.pipeline import Node, Pipeline
from matplotlib.figure import Figure

from srjpe.data.calendar import Season, date_in_run_year
from srjpe.inference.sampler import Sampler
from srjpe.models import hindcast
from srjpe.models._scope import Scope
from srjpe.models.forecast import TOTAL, ForecastSettings, Submodels
from srjpe.models.hindcast import HindcastSettings
from srjpe.models.hindcast.seasons import (
    AS_SAMPLED,
    LATE_START,
    PATCHY,
    REALLY_PATCHY,
    really_patchy,
)
from srjpe.models.run_timing import InseasonSettings
from srjpe.models.stock_recruit import StockRecruitSettings
from srjpe.pipelines.evaluation import _hindcast_adults as adults
from srjpe.pipelines.evaluation import _hindcast_seasons
from srjpe.pipelines.evaluation import hindcast_mainstem as mainstem
from srjpe.pipelines.evaluation import hindcast_tags as tags
from srjpe.pipelines.wiring import named
from srjpe.reporting import hindcast as figures


def choose_past_dates(
    years: pd.DataFrame,
    sites: pd.DataFrame,
    settings: HindcastSettings,
    forecast_settings: ForecastSettings,
    season: Season | None = None,
) -> pd.DataFrame:
    """Each usable tributary-year, at each forecast date; and again with gaps in its sampling."""
    chosen = hindcast.hindcast_years(years, forecast_settings.headline(sites), settings)
    kinds = {AS_SAMPLED: chosen}
    if settings.patchy:
        kinds |= {
            LATE_START: chosen,
            PATCHY: chosen,
            REALLY_PATCHY: really_patchy(years, chosen, settings.run_years),
        }
    rows = [
        (row.tributary, row.run_year, date_in_run_year(row.run_year, day, season), sampling)
        for sampling, seasons in kinds.items()
        for row in seasons.itertuples()
        for day in forecast_settings.dates_in(season or Season())
    ]
    return pd.DataFrame(rows, columns=["tributary", "run_year", "as_of", "sampling"])


def refit_without_each_year(
    to_date: pd.DataFrame,
    years: pd.DataFrame,
    weeks: pd.DataFrame,
    spawners: pd.DataFrame,
    covariates: pd.DataFrame,
    flow: pd.DataFrame,
    sites: pd.DataFrame,
    season: Season,
    stock_recruit: StockRecruitSettings,
    inseason: InseasonSettings,
    sampler: Sampler,
    scope: pd.DataFrame | None = None,
) -> pd.DataFrame:
    """Stock-recruit and timing, selected and fitted on the other years."""
    tables = years[years["left_out"] == ""], weeks, spawners, covariates, flow
    history = Submodels({}, {}, {}, *tables, season, sampler.seed, not Scope.of(scope).delta)
    return hindcast.refit_without_each_year(history, to_date, sites, stock_recruit, inseason, sampler)


def _with_draws(evidence: pd.DataFrame, to_date: pd.DataFrame | None) -> pd.DataFrame:
    if to_date is None:
        return evidence.assign(sampling=evidence.get("sampling", AS_SAMPLED))
    return evidence.merge(
        to_date[["tributary", "as_of", "sampling", "log_draws"]], on=["tributary", "as_of", "sampling"]
    )


def score_hindcast(
    evidence: pd.DataFrame,
    years: pd.DataFrame,
    sites: pd.DataFrame,
    settings: ForecastSettings,
    sampler: Sampler,
    to_date: pd.DataFrame | None = None,
) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame]:
    """CRPS and coverage against the full-season estimate: each forecast, overall, and by tributary."""
    headline = settings.headline(sites)
    used = years[years["left_out"] == ""]
    evidence = _with_draws(evidence, to_date)
    evidence = evidence[evidence["sampling"] == AS_SAMPLED]
    forecasts = hindcast.score_forecasts(evidence, used, list(headline.index[headline]), sampler)
    overall = hindcast.score_table(forecasts[forecasts["tributary"] != TOTAL])
    return forecasts, overall, hindcast.score_table(forecasts, ("tributary",))


def score_patchy_seasons(
    evidence: pd.DataFrame, to_date: pd.DataFrame, years: pd.DataFrame, sampler: Sampler
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The same for seasons that began late or had gaps, by kind of `sampling`."""
    evidence, used = _with_draws(evidence, to_date), years[years["left_out"] == ""]
    targets = pd.concat([used, really_patchy(years, evidence, None)])
    tables = [
        hindcast.score_forecasts(rows, targets, [], sampler).assign(sampling=sampling)
        for sampling, rows in evidence[evidence["sampling"] != AS_SAMPLED].groupby("sampling")
    ]
    if not tables:
        return pd.DataFrame(columns=["sampling"]), pd.DataFrame(columns=["sampling"])
    forecasts = pd.concat(tables, ignore_index=True)
    return forecasts, hindcast.score_table(forecasts, ("sampling",))


def draw_calibration(forecasts: pd.DataFrame, season: Season | None = None) -> Figure:
    """How often each estimator's intervals held."""
    return figures.hindcast_calibration(forecasts, season)


def create_pipeline() -> Pipeline:
    """Each past year, forecast without it and scored."""
    return Pipeline(
        [
            Node(
                choose_past_dates,
                named(
                    "sites params:season",
                    years="past_years",
                    settings="params:hindcast",
                    forecast_settings="params:undated_forecast",
                ),
                "hindcast_dates",
                name="choose_past_dates",
            ),
            _hindcast_seasons.create_pipeline(),
            Node(
                refit_without_each_year,
                named(
                    "spawners covariates sites params:season params:stock_recruit params:inseason",
                    "scope params:sampler",
                    to_date="hindcast_to_date",
                    years="past_years",
                    weeks="past_weeks",
                    flow="weekly_flow",
                ),
                "hindcast_evidence",
                name="refit_without_each_year",
            ),
            Node(
                score_hindcast,
                named(
                    "sites params:sampler",
                    evidence="hindcast_evidence",
                    years="past_years",
                    settings="params:undated_forecast",
                    to_date="hindcast_to_date",
                ),
                ["hindcast_forecasts", "hindcast_scores", "hindcast_scores_by_tributary"],
                name="score_hindcast",
            ),
            Node(
                score_patchy_seasons,
                named(
                    "params:sampler",
                    evidence="hindcast_evidence",
                    to_date="hindcast_to_date",
                    years="past_years",
                ),
                ["hindcast_patchy_forecasts", "hindcast_patchy_scores"],
                name="score_patchy_seasons",
            ),
            Node(
                draw_calibration,
                named("params:season", forecasts="hindcast_forecasts"),
                "hindcast_calibration_figure",
                name="draw_calibration",
            ),
            mainstem.create_pipeline(),
            tags.create_pipeline(),
            adults.create_pipeline(),
        ]
    )
