"""The wiring of the data_engineering pipeline."""

from kedro.pipeline import Node, Pipeline

from srjpe.models.weekly._lengths import lengths_by_week
from srjpe.pipelines.data_engineering import nodes
from srjpe.pipelines.wiring import named


def create_pipeline() -> Pipeline:
    """Daily trap records to weekly tables."""
    return Pipeline(
        [
            Node(
                nodes.average_flow,
                named("environment site_lookup daily_flow params:season"),
                "weekly_flow",
                name="average_flow",
            ),
            Node(
                nodes.average_conditions,
                named("trap_visits environment site_lookup params:season"),
                "weekly_conditions",
                name="average_conditions",
            ),
            Node(
                nodes.sum_catch,
                named(
                    "catch trap_visits yearling_cutoffs releases recaptures spawners sites params:season",
                    flow="weekly_flow",
                    settings="params:weekly",
                    method="params:assumptions",
                    conditions="weekly_conditions",
                ),
                ["weekly_catch", "measured_lengths", "record_ends"],
                name="sum_catch",
            ),
            Node(lengths_by_week, named(lengths="measured_lengths"), "weekly_lengths", name="sum_lengths"),
            Node(
                nodes.sum_trials,
                named(
                    "releases recaptures record_ends params:season",
                    flow="weekly_flow",
                    settings="params:weekly",
                    method="params:assumptions",
                    conditions="weekly_conditions",
                ),
                "weekly_trials",
                name="sum_trials",
            ),
        ]
    )
