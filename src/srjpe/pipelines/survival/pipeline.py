"""The wiring of the survival pipeline."""

from kedro.pipeline import Node, Pipeline

from srjpe.pipelines.survival import nodes

TAGGED = ["tagged_sacramento", "tagged_tributaries", "user_covariates"]
DETECTIONS = ["detections_sacramento", "detections_butte", "detections_feather"]
PARAMETERS = ["params:survival", "params:sampler"]


def create_pipeline() -> Pipeline:
    """Survival and travel time to Delta entry, from acoustically tagged smolts."""
    return Pipeline(
        [
            Node(nodes.fit_survival, TAGGED + PARAMETERS, "survival_fits", name="fit_survival"),
            Node(
                nodes.fit_travel_time,
                TAGGED + DETECTIONS + PARAMETERS,
                "travel_time_fits",
                name="fit_travel_time",
            ),
            Node(
                nodes.compare_survival_models,
                TAGGED + PARAMETERS,
                "survival_candidates",
                name="compare_survival_models",
                tags="compare",
            ),
        ]
    )
