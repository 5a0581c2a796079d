"""The node that lists what a reader must know."""

from typing import Any

import pandas as pd
from kedro.pipeline import Node, Pipeline

from srjpe.inference.fit import Fits
from srjpe.models.forecast._draws import latest_survival
from srjpe.models.forecast.cautions import caution_table
from srjpe.models.forecast.migration import with_season
from srjpe.models.rearing import RearingSettings
from srjpe.pipelines.wiring import named


def list_cautions(
    evidence: pd.DataFrame,
    to_date: pd.DataFrame,
    years: pd.DataFrame,
    checks: pd.DataFrame,
    excluded: pd.DataFrame,
    status: pd.DataFrame,
    fits: dict[str, Fits],
    journeys: Fits,
    sites: pd.DataFrame,
    provenance: dict[str, Any],
    jpe: pd.DataFrame | None = None,
    weekly_catch: pd.DataFrame | None = None,
    adults: pd.DataFrame | None = None,
    rearing: RearingSettings | None = None,
    return_rates: pd.DataFrame | None = None,
) -> pd.DataFrame:
    """Every reason for doubt, ranked by how far it could move the total at Delta entry."""
    every_fit = [fit for group in fits.values() for fit in group.values()]
    return caution_table(
        evidence,
        to_date,
        years,
        checks,
        excluded,
        status,
        every_fit,
        with_season(journeys, fits.get("season_fits")),
        sites,
        provenance["refit_reasons"],
        jpe,
        weekly_catch,
        adults,
        rearing,
        return_rates,
        provenance.get("withdrawn", ""),
    )


def _list_cautions(draws: Fits, **results: Any) -> pd.DataFrame:
    """Every reason for doubt, ranked by how far it could move the total at Delta entry."""
    return list_cautions(journeys=latest_survival(draws), **results)


def create_pipeline() -> Pipeline:
    """The cautions on the forecast."""
    return Pipeline(
        [
            Node(
                _list_cautions,
                named(
                    "evidence sites provenance jpe weekly_catch return_rates params:rearing",
                    adults="returning_adults",
                    to_date="season_to_date",
                    years="past_years",
                    checks="plausibility",
                    excluded="excluded_trap_years",
                    status="fit_status",
                    fits="forecast_fits",
                    draws="forecast_draws",
                ),
                "cautions",
                name="list_cautions",
            ),
        ]
    )
