"""Nodes that fit outmigrants to spawners."""

import pandas as pd
from kedro.pipeline import Node, Pipeline

from srjpe.inference.fit import Fits
from srjpe.inference.sampler import Sampler
from srjpe.models import stock_recruit
from srjpe.models.stock_recruit import StockRecruitSettings
from srjpe.pipelines.wiring import named


def pair_with_spawners(years: pd.DataFrame, spawners: pd.DataFrame) -> pd.DataFrame:
    """Each year's outmigrants beside their parents, with the reason for any year that is left out."""
    return stock_recruit.brood_table(years, spawners)


def fit_ricker_curves(
    broods: pd.DataFrame,
    covariates: pd.DataFrame,
    sites: pd.DataFrame,
    settings: StockRecruitSettings,
    sampler: Sampler,
) -> tuple[Fits, Fits]:
    """Each tributary's model, and the null one that stands in when its covariate is not known."""
    return (
        stock_recruit.fit_stock_recruit(broods, covariates, sites, settings, sampler),
        stock_recruit.fit_stock_recruit(
            broods, covariates, sites, settings.null(), sampler, exact=not settings.pool
        ),
    )


def compare_covariates(
    broods: pd.DataFrame,
    covariates: pd.DataFrame,
    settings: StockRecruitSettings,
    sampler: Sampler,
    sites: pd.DataFrame | None = None,
) -> Fits:
    """The null model and every covariate, scored on how well they predict a new year."""
    return stock_recruit.compare_stock_recruit(broods, covariates, settings, sampler, sites)


def create_pipeline() -> Pipeline:
    """Outmigrants from spawners."""
    return Pipeline(
        [
            Node(
                pair_with_spawners, named("spawners", years="past_years"), "broods", name="pair_with_spawners"
            ),
            Node(
                fit_ricker_curves,
                named("broods covariates sites params:sampler", settings="params:stock_recruit"),
                ["stock_recruit_fits", "null_stock_recruit_fits"],
                name="fit_ricker_curves",
            ),
            Node(
                compare_covariates,
                named("broods covariates sites params:sampler", settings="params:stock_recruit"),
                "stock_recruit_candidates",
                name="compare_covariates",
                tags="compare",
            ),
        ]
    )
