"""The wiring of the srjpe pipeline."""

from kedro.pipeline import Pipeline

from srjpe.pipelines.srjpe import _evidence, _forecast, cautions, journey


def create_pipeline() -> Pipeline:
    """The juvenile production estimate."""
    return Pipeline([part.create_pipeline() for part in (_evidence, journey, _forecast, cautions)])
