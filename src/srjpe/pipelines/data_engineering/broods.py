"""Nodes that gather what is known of each brood before its season."""

import pandas as pd
from kedro.pipeline import Node, Pipeline

from srjpe.data.calendar import Season
from srjpe.data.conforming import empty_table
from srjpe.models._scope import RiverSettings
from srjpe.models._spawning import spawning_covariates, spawning_months
from srjpe.models.covariates import covariate_table
from srjpe.models.rearing import returning_adults
from srjpe.models.spring_run import PlausibilitySettings
from srjpe.models.stock_recruit import spawner_table
from srjpe.models.tributaries import tributary_table
from srjpe.pipelines.wiring import named


def choose_spawner_index(
    adults: pd.DataFrame,
    excluded: pd.DataFrame,
    sites: pd.DataFrame,
    settings: PlausibilitySettings | None = None,
    river: RiverSettings | None = None,
) -> pd.DataFrame:
    """Each tributary's count of spawners, by the run year of their young."""
    return spawner_table(adults, excluded, sites, settings, (river or RiverSettings()).years_since_spawning)


def gather_covariates(
    spawner_covariates: pd.DataFrame,
    forecast_covariates: pd.DataFrame,
    own: pd.DataFrame,
    sites: pd.DataFrame,
    daily_flow: pd.DataFrame | None = None,
    daily_temperature: pd.DataFrame | None = None,
    environment: pd.DataFrame | None = None,
    site_lookup: pd.DataFrame | None = None,
    season: Season | None = None,
    river: RiverSettings | None = None,
) -> pd.DataFrame:
    """Yearly flows, temperatures and year types, and the user's own covariates.

    Those of spawning are worked out from flow and temperature for a brood that the programme's table lacks.
    """
    given = {
        "daily_flow": daily_flow,
        "daily_temperature": daily_temperature,
        "environment": environment,
        "site_lookup": site_lookup,
    }
    tables = {name: empty_table(name) if table is None else table for name, table in given.items()}
    river = river or RiverSettings()
    months = spawning_months(season or Season(), river)
    derived = spawning_covariates(spawner_covariates, sites, **tables, months=months)
    tributaries = list(tributary_table(sites).index)
    return covariate_table(
        spawner_covariates, forecast_covariates, own, tributaries, derived, river.years_since_spawning
    )


def _list_returns(
    returns: pd.DataFrame, spawners: pd.DataFrame, sites: pd.DataFrame, river: RiverSettings
) -> pd.DataFrame:
    """The adults that came back to each tributary in each year, and where each figure comes from."""
    # It takes a count to be of the year before its run year.
    spawners = spawners.assign(run_year=spawners["run_year"] - river.years_since_spawning + 1)
    return returning_adults(returns, spawners, list(tributary_table(sites).index))


def create_pipeline() -> Pipeline:
    """Spawners, returning adults and yearly covariates."""
    return Pipeline(
        [
            Node(
                choose_spawner_index,
                named(
                    "adults sites params:river",
                    excluded="excluded_adult_years",
                    settings="params:plausibility",
                ),
                "spawners",
                name="choose_spawner_index",
            ),
            Node(
                _list_returns,
                named("returns spawners sites params:river"),
                "returning_adults",
                name="list_returns",
            ),
            Node(
                gather_covariates,
                named(
                    "spawner_covariates forecast_covariates sites",
                    "daily_flow daily_temperature environment site_lookup params:season params:river",
                    own="user_covariates",
                ),
                "covariates",
                name="gather_covariates",
            ),
        ]
    )
