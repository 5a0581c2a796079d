"""The wiring of the timing pipeline."""

from kedro.pipeline import Node, Pipeline

from srjpe.pipelines.timing import nodes
from srjpe.pipelines.wiring import named


def create_pipeline() -> Pipeline:
    """When the fish pass the traps and reach the Delta."""
    return Pipeline(
        [
            Node(
                nodes.forecast_arrival,
                named(
                    "evidence params:season params:seed season_fits",
                    fits="srjpe_fits",
                    journeys="migration_draws",
                    to_date="season_to_date",
                ),
                ["timing", "total_timing", "median_dates"],
                name="forecast_arrival",
            ),
        ]
    )
