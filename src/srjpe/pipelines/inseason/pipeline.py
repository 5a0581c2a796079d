"""The wiring of the inseason pipeline."""

from kedro.pipeline import Node, Pipeline

from srjpe.pipelines.inseason import nodes


def create_pipeline() -> Pipeline:
    """The timing of the run at each trap."""
    return Pipeline(
        [
            Node(
                nodes.fit_run_timing,
                [
                    "past_weeks",
                    "weekly_flow",
                    "covariates",
                    "params:season",
                    "params:inseason",
                    "params:sampler",
                ],
                ["inseason_fits", "inseason_rivals"],
                name="fit_run_timing",
            ),
            Node(
                nodes.compare_timing_models,
                [
                    "past_weeks",
                    "weekly_flow",
                    "covariates",
                    "params:season",
                    "params:inseason",
                    "params:sampler",
                ],
                "inseason_candidates",
                name="compare_timing_models",
                tags="compare",
            ),
        ]
    )
