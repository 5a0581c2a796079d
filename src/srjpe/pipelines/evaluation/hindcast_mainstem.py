"""Nodes that test the forecast of arrival against the mainstem traps."""

import pandas as pd
from kedro.pipeline import Node, Pipeline
from matplotlib.figure import Figure

from srjpe.data.calendar import Season
from srjpe.inference.fit import Fits, only
from srjpe.models import forecast, hindcast, mainstem_passage
from srjpe.models.forecast import ForecastSettings
from srjpe.models.forecast.migration import _reach_delta
from srjpe.models.hindcast.mainstem import COLUMNS
from srjpe.models.mainstem_passage import ArrivalSettings
from srjpe.models.plad import PladSettings
from srjpe.pipelines.timing.mainstem_passage import TRAP_DATA
from srjpe.pipelines.wiring import named
from srjpe.reporting import hindcast as figures


def score_mainstem_arrival(
    plad: Fits,
    season: Season,
    plad_settings: PladSettings,
    settings: ArrivalSettings,
    forecast_settings: ForecastSettings,
    seed: int,
    **tables: pd.DataFrame,
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The date by which half pass each mainstem trap, forecast for each season without it, and scored."""
    if not plad:  # it is the spring run that is followed
        return pd.DataFrame(), pd.DataFrame()
    data = mainstem_passage.TrapData(
        **tables, plad=only(plad), season=season, plad_settings=plad_settings, settings=settings, seed=seed
    )
    held_out = mainstem_passage.held_out_seasons(data, forecast_settings.dates_in(season))
    return held_out, mainstem_passage.score_table(held_out)


def compare_with_mainstem(
    evidence: pd.DataFrame,
    journeys: Fits,
    moments: pd.DataFrame,
    excluded: pd.DataFrame,
    sites: pd.DataFrame,
    year: pd.DataFrame,
    season: Season,
    seed: int,
) -> pd.DataFrame:
    """Forecast arrival from the tributaries above the mainstem traps, beside passage at those traps."""
    if not _reach_delta(journeys):
        return pd.DataFrame(columns=COLUMNS)
    run_year = int(year["run_year"].iloc[0])
    above = evidence[evidence["tributary"].isin(hindcast.upstream_tributaries(sites))]
    timing = forecast.timing_table(above, {}, journeys, season, run_year, seed)
    return hindcast.mainstem_timing(timing, moments, excluded, sites, run_year, season)


def draw_mainstem_check(mainstem: pd.DataFrame) -> Figure | bytes:
    """Forecast arrival against passage at the mainstem traps."""
    return figures.mainstem_timing(mainstem) if len(mainstem) else b""


def create_pipeline() -> Pipeline:
    """Arrival, forecast and as trapped."""
    return Pipeline(
        [
            Node(
                score_mainstem_arrival,
                TRAP_DATA | {"forecast_settings": "params:undated_forecast"},
                ["arrival_forecasts", "arrival_scores"],
                name="score_mainstem_arrival",
            ),
            Node(
                compare_with_mainstem,
                named(
                    "evidence sites params:season params:seed",
                    journeys="migration_draws",
                    moments="spring_moments",
                    excluded="excluded_trap_years",
                    year="forecast_year",
                ),
                "mainstem_timing",
                name="compare_with_mainstem",
            ),
            Node(
                draw_mainstem_check,
                named(mainstem="mainstem_timing"),
                "mainstem_timing_figure",
                name="draw_mainstem_check",
            ),
        ]
    )
