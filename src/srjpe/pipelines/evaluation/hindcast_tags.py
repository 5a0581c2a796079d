"""Nodes that test survival against coded-wire tags."""

import pandas as pd
from kedro.pipeline import Node, Pipeline
from matplotlib.figure import Figure

from srjpe.inference.fit import Fits, only
from srjpe.inference.sampler import Sampler
from srjpe.models.survival import SurvivalSettings, check_tags
from srjpe.models.survival._tag_check import CHECK_COLUMNS, score_check
from srjpe.pipelines.wiring import named
from srjpe.reporting.survival import plot_tag_check


def predict_tags(
    survival: Fits, cohorts: pd.DataFrame, settings: SurvivalSettings, sampler: Sampler
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Each year's recovered tags, predicted by a fit that lacks them; and a summary of the errors."""
    check = (
        check_tags(only(survival), cohorts, settings, sampler)
        if survival
        else pd.DataFrame(columns=CHECK_COLUMNS)
    )
    return check, score_check(check)


def draw_tag_check(check: pd.DataFrame) -> Figure | bytes:
    """Tags predicted against tags recovered."""
    return plot_tag_check(check) or b""


def create_pipeline() -> Pipeline:
    """Survival, tested one year of tags at a time."""
    inputs = {
        "survival": "survival_fits",
        "cohorts": "cwt_cohorts",
        "settings": "params:survival",
        "sampler": "params:sampler",
    }
    return Pipeline(
        [
            Node(predict_tags, inputs, ["cwt_check", "cwt_scores"], name="predict_tags"),
            Node(draw_tag_check, named(check="cwt_check"), "cwt_check_figure", name="draw_tag_check"),
        ]
    )
