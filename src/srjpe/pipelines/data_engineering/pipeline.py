"""The wiring of the data_engineering pipeline."""

from kedro.pipeline import Node, Pipeline

from srjpe.pipelines.data_engineering import nodes


def create_pipeline() -> Pipeline:
    """Daily trap records to weekly tables."""
    return Pipeline(
        [
            Node(nodes.average_flow, ["environment", "site_lookup"], "weekly_flow", name="average_flow"),
            Node(
                nodes.sum_catch,
                ["catch", "trap_visits", "yearling_cutoffs", "weekly_flow", "params:weekly"],
                ["weekly_catch", "measured_lengths", "record_ends"],
                name="sum_catch",
            ),
            Node(
                nodes.sum_trials,
                ["releases", "recaptures", "weekly_flow", "params:weekly"],
                "weekly_trials",
                name="sum_trials",
            ),
        ]
    )
