"""The wiring of the srjpe pipeline."""

from kedro.pipeline import Pipeline

from srjpe.pipelines.srjpe import _evidence, _forecast, _loss_limits, cautions, journey


def create_pipeline() -> Pipeline:
    """The juvenile production estimate."""
    parts = (_evidence, journey, _forecast, _loss_limits, cautions)
    return Pipeline([part.create_pipeline() for part in parts])
