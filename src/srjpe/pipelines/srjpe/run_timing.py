"""Nodes that fit the timing of the run at each trap."""

import pandas as pd
from kedro.pipeline import Node, Pipeline

from srjpe.data.calendar import Season
from srjpe.inference.fit import Fits, by_name
from srjpe.inference.sampler import Sampler
from srjpe.models.run_timing import InseasonSettings, fit_candidates
from srjpe.models.run_timing._specification import select_timing
from srjpe.pipelines.wiring import named


def fit_run_timing(
    weeks: pd.DataFrame,
    flow: pd.DataFrame,
    covariates: pd.DataFrame,
    season: Season,
    settings: InseasonSettings,
    sampler: Sampler,
) -> tuple[Fits, Fits]:
    """The beta curve and its simple rival: whichever predicts a new year better, and the others."""
    fits = fit_candidates(weeks, flow, covariates, settings.use, season, settings, sampler)
    selected = by_name(select_timing(fits))
    return selected, by_name(fit for fit in fits if fit.name not in selected)


def compare_timing_models(
    weeks: pd.DataFrame,
    flow: pd.DataFrame,
    covariates: pd.DataFrame,
    season: Season,
    settings: InseasonSettings,
    sampler: Sampler,
) -> Fits:
    """Every candidate, scored on how well it predicts a new year's share passed."""
    return by_name(
        fit_candidates(weeks, flow, covariates, list(settings.candidates), season, settings, sampler)
    )


def create_pipeline() -> Pipeline:
    """The timing of the run at each trap."""
    return Pipeline(
        [
            Node(
                fit_run_timing,
                named(
                    "covariates params:season params:sampler",
                    weeks="past_weeks",
                    flow="weekly_flow",
                    settings="params:inseason",
                ),
                ["inseason_fits", "inseason_rivals"],
                name="fit_run_timing",
            ),
            Node(
                compare_timing_models,
                named(
                    "covariates params:season params:sampler",
                    weeks="past_weeks",
                    flow="weekly_flow",
                    settings="params:inseason",
                ),
                "inseason_candidates",
                name="compare_timing_models",
                tags="compare",
            ),
        ]
    )
