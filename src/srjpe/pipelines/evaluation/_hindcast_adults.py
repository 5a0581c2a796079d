"""Nodes that test the figure at the Delta against the adults that came back."""

import pandas as pd
from kedro.pipeline import Node, Pipeline
from matplotlib.figure import Figure

from srjpe.inference.sampler import Sampler
from srjpe.models import rearing
from srjpe.models.hindcast import HindcastSettings
from srjpe.models.rearing import RearingSettings
from srjpe.models.rearing._checking import COLUMNS
from srjpe.pipelines.srjpe._rearing import FITTING, _followed
from srjpe.pipelines.wiring import _after, named
from srjpe.reporting.adults import plot_adult_check


def predict_adults(
    broods: pd.DataFrame, adults: pd.DataFrame, settings: RearingSettings, sampler: Sampler
) -> pd.DataFrame:
    """Each year's returning adults, predicted by a fit that lacks that year's at every creek."""
    if not _followed(broods):
        return pd.DataFrame(columns=COLUMNS)
    return rearing.check_adults(broods, adults, settings, sampler)


def predict_later_adults(
    broods: pd.DataFrame,
    adults: pd.DataFrame,
    settings: RearingSettings,
    hindcast: HindcastSettings,
    sampler: Sampler,
) -> pd.DataFrame:
    """The adults of the latest years, predicted by a fit that has only the earlier ones."""
    if not _followed(broods):
        return pd.DataFrame(columns=COLUMNS)
    return rearing.check_later_adults(broods, adults, settings, sampler, hindcast.adults_until)


def score_adults(check: pd.DataFrame, later: pd.DataFrame, hindcast: HindcastSettings) -> pd.DataFrame:
    """Both checks' errors, beside those of each creek's mean."""
    return rearing.score_adults({"each year left out": check, f"fitted to {hindcast.adults_until}": later})


def draw_adult_check(check: pd.DataFrame) -> Figure | bytes:
    """Adults predicted against adults counted."""
    return plot_adult_check(check) or b""


def create_pipeline() -> Pipeline:
    """Fry survival and the return rate, tested on adults that were hidden from them."""
    late = _after("hindcast_abundance")
    return Pipeline(
        [
            Node(predict_adults, FITTING, "adult_check", name="predict_adults", tags=late),
            Node(
                predict_later_adults,
                FITTING | named("params:hindcast"),
                "adult_check_later",
                name="predict_later_adults",
                tags=late,
            ),
            Node(
                score_adults,
                named("params:hindcast", check="adult_check", later="adult_check_later"),
                "adult_scores",
                name="score_adults",
            ),
            Node(draw_adult_check, named(check="adult_check"), "adult_check_figure", name="draw_adult_check"),
        ]
    )
