"""The wiring of the timing pipeline."""

from kedro.pipeline import Node, Pipeline

from srjpe.pipelines.timing import nodes


def create_pipeline() -> Pipeline:
    """When the fish pass the traps and reach the Delta."""
    return Pipeline(
        [
            Node(
                nodes.forecast_arrival,
                [
                    "evidence",
                    "srjpe_fits",
                    "migration_draws",
                    "season_to_date",
                    "params:season",
                    "params:seed",
                ],
                ["timing", "total_timing", "median_dates"],
                name="forecast_arrival",
            ),
        ]
    )
