"""The wiring of the plad pipeline."""

from kedro.pipeline import Node, Pipeline

from srjpe.pipelines.plad import nodes


def create_pipeline() -> Pipeline:
    """Run from length and date."""
    return Pipeline(
        [
            Node(
                nodes.fit_length_at_date,
                ["genetics", "sites", "params:plad", "params:sampler"],
                "plad_fits",
                name="fit_length_at_date",
            ),
            Node(
                nodes.compare_length_at_date_models,
                ["genetics", "sites", "params:plad", "params:sampler"],
                "plad_candidates",
                name="compare_length_at_date_models",
                tags="compare",
            ),
        ]
    )
