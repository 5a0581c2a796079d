"""The wiring of the escapement pipeline."""

from kedro.pipeline import Node, Pipeline

from srjpe.pipelines.escapement import nodes


def create_pipeline() -> Pipeline:
    """Spawner escapement from a carcass survey."""
    results = ("estimates", "periods", "models", "coefficients", "replicates", "cautions")
    return Pipeline(
        [
            Node(
                nodes.read_carcass_survey,
                ["params:carcass_survey", "example_in_use", "params:seed"],
                "carcass_survey",
                name="read_carcass_survey",
                tags="always",
            ),
            Node(
                nodes.estimate_escapement,
                ["carcass_survey", "params:escapement", "params:seed"],
                [f"escapement_{name}" for name in results],
                name="estimate_escapement",
            ),
            Node(
                nodes.make_spawner_index,
                ["escapement_estimates", "params:carcass_survey", "params:escapement"],
                "escapement_adults",
                name="make_spawner_index",
            ),
            Node(
                nodes.draw_escapement,
                ["escapement_estimates", "escapement_replicates", "escapement_periods"],
                ["escapement_estimates_figure", "escapement_periods_figure"],
                name="draw_escapement",
            ),
        ]
    )
