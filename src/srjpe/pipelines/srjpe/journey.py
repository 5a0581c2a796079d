"""Nodes that carry fish from the traps to the Delta."""

from datetime import date

import pandas as pd
from kedro.pipeline import Node, Pipeline

from srjpe.data.calendar import Season
from srjpe.inference.fit import Fits, by_key, only
from srjpe.models import forecast
from srjpe.models.forecast import ForecastSettings
from srjpe.models.forecast.hatchery import COLUMNS, hatchery_table
from srjpe.models.forecast.migration import _passage_draws
from srjpe.models.rearing import RearingSettings
from srjpe.models.survival import SurvivalSettings, route_flows
from srjpe.pipelines.wiring import named

_MIGRATION = named(
    "sites params:season params:seed",
    inseason="inseason_fits",
    survival="survival_fits",
    travel_time="travel_time_fits",
    weeks="past_weeks",
    settings="params:undated_forecast",
    survival_settings="params:survival",
    flows="route_flows",
    held_out="forecast_year",
    rearing="rearing_fits",
    rearing_settings="params:rearing",
)


def follow_migration(
    inseason: Fits,
    survival: Fits,
    travel_time: Fits,
    weeks: pd.DataFrame,
    sites: pd.DataFrame,
    season: Season,
    settings: ForecastSettings,
    survival_settings: SurvivalSettings,
    seed: int,
    flows: pd.DataFrame | None = None,
    held_out: pd.DataFrame | None = None,
    rearing: Fits | None = None,
    rearing_settings: RearingSettings | None = None,
) -> tuple[Fits, pd.DataFrame]:
    """Survival and travel time to the Delta for each week's fish, at that week's length and flow.

    On a river without a Delta there is only the share of the run that leaves in each week.
    """
    if not survival:
        passing = _passage_draws(by_key(inseason), weeks, sites, season, seed)
        return passing, forecast.migration_table(passing)
    fits, stated = (by_key(inseason), only(survival), only(travel_time)), settings.conditions
    journeys = forecast.migration_draws(
        *fits,
        weeks,
        sites,
        season,
        stated.flow(),
        survival_settings,
        seed,
        flows=flows,
        run_year=None if held_out is None else int(held_out["run_year"].iloc[0]),
        covariates=stated.covariates,
        state_average_year=False,
        rearing=only(rearing) if rearing else None,
        rearing_settings=rearing_settings,
    )
    return journeys, forecast.migration_table(journeys)


def forecast_hatchery_fish(
    releases: pd.DataFrame,
    survival: Fits,
    sites: pd.DataFrame,
    to_date: pd.DataFrame,
    settings: ForecastSettings,
    survival_settings: SurvivalSettings,
    seed: int,
    flows: pd.DataFrame | None = None,
    season: Season | None = None,
) -> pd.DataFrame:
    """Hatchery releases up to the forecast's date times survival, kept apart from natural production."""
    if not survival:
        return pd.DataFrame(columns=COLUMNS)
    run_year, flow = int(to_date["run_year"].max()), settings.conditions.flow()
    as_of = date.fromisoformat(to_date["as_of"].max()) if "as_of" in to_date else settings.as_of
    if as_of:
        releases = releases[~(releases["mid_release_date"].dt.normalize() > pd.Timestamp(as_of))]
    return hatchery_table(
        releases, only(survival), sites, run_year, flow, survival_settings, seed, flows, as_of, season
    )


def gauge_routes(weekly_flow: pd.DataFrame, sites: pd.DataFrame, settings: SurvivalSettings) -> pd.DataFrame:
    """Each route's weekly flow at its gauge."""
    return route_flows(weekly_flow, sites, settings)


def create_pipeline() -> Pipeline:
    """Survival and travel time, for wild and hatchery fish."""
    return Pipeline(
        [
            Node(
                gauge_routes,
                named("weekly_flow sites", settings="params:survival"),
                "route_flows",
                name="gauge_routes",
            ),
            Node(
                follow_migration,
                _MIGRATION,
                ["migration_draws", "migration"],
                name="follow_migration",
            ),
            Node(
                forecast_hatchery_fish,
                named(
                    "sites params:season params:seed",
                    releases="hatchery_releases",
                    survival="survival_fits",
                    to_date="season_dates",
                    settings="params:forecast",
                    survival_settings="params:survival",
                    flows="route_flows",
                ),
                "hatchery",
                name="forecast_hatchery_fish",
            ),
        ]
    )
