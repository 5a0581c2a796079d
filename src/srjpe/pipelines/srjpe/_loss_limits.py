"""The node that applies managers' stated shares and numbers to the forecast."""

import pandas as pd
from kedro.pipeline import Node, Pipeline

from srjpe.models.forecast._loss_limits import LossLimits, limits_table
from srjpe.pipelines.wiring import named


def apply_loss_limits(jpe: pd.DataFrame, draws: pd.DataFrame, stated: LossLimits) -> pd.DataFrame:
    """Each stated share of the total at Delta entry, and the chance that it is below each stated number."""
    return limits_table(jpe, draws, stated)


def create_pipeline() -> Pipeline:
    """From the forecast to the limits that rest on it."""
    inputs = named("jpe", draws="jpe_draws", stated="params:loss_limits")
    return Pipeline([Node(apply_loss_limits, inputs, "loss_limits", name="apply_loss_limits")])
