"""The wiring of the plad pipeline."""

from kedro.pipeline import Node, Pipeline

from srjpe.pipelines.plad import nodes
from srjpe.pipelines.wiring import named


def create_pipeline() -> Pipeline:
    """Run from length and date."""
    return Pipeline(
        [
            Node(
                nodes.fit_length_at_date,
                named("genetics sites params:sampler params:river", settings="params:plad"),
                "plad_fits",
                name="fit_length_at_date",
            ),
            Node(
                nodes.compare_length_at_date_models,
                named("genetics sites params:sampler params:river", settings="params:plad"),
                "plad_candidates",
                name="compare_length_at_date_models",
                tags="compare",
            ),
        ]
    )
