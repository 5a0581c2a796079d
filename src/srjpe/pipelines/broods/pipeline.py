"""The wiring of the broods pipeline."""

from kedro.pipeline import Node, Pipeline

from srjpe.pipelines.broods import nodes


def create_pipeline() -> Pipeline:
    """Spawners and yearly covariates."""
    return Pipeline(
        [
            Node(
                nodes.choose_spawner_index,
                ["adults", "excluded_adult_years", "sites"],
                "spawners",
                name="choose_spawner_index",
            ),
            Node(
                nodes.gather_covariates,
                ["spawner_covariates", "forecast_covariates", "user_covariates", "sites"],
                "covariates",
                name="gather_covariates",
            ),
        ]
    )
