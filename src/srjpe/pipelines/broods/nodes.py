"""Nodes that gather what is known of each brood before its season."""

import pandas as pd

from srjpe.models.covariates import covariate_table
from srjpe.models.stock_recruit import spawner_table
from srjpe.models.tributaries import tributary_table


def choose_spawner_index(adults: pd.DataFrame, excluded: pd.DataFrame, sites: pd.DataFrame) -> pd.DataFrame:
    """Each tributary's count of spawners, by the run year of their young."""
    return spawner_table(adults, excluded, sites)


def gather_covariates(
    spawner_covariates: pd.DataFrame,
    forecast_covariates: pd.DataFrame,
    own: pd.DataFrame,
    sites: pd.DataFrame,
) -> pd.DataFrame:
    """Yearly flows, temperatures and year types, and the user's own covariates."""
    return covariate_table(spawner_covariates, forecast_covariates, own, list(tributary_table(sites).index))
