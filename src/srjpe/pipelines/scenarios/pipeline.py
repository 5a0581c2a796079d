"""The wiring of the scenarios pipeline."""

from kedro.pipeline import Node, Pipeline

from srjpe.pipelines.scenarios import nodes


def create_pipeline() -> Pipeline:
    """The forecast under stated conditions."""
    return Pipeline(
        [
            Node(
                nodes.fit_null_survival,
                ["tagged_sacramento", "tagged_tributaries", "params:survival", "params:sampler"],
                "null_survival_fits",
                name="fit_null_survival",
            ),
            Node(
                nodes.forecast_each_case,
                [
                    "stock_recruit_fits",
                    "null_stock_recruit_fits",
                    "inseason_fits",
                    "survival_fits",
                    "null_survival_fits",
                    "travel_time_fits",
                    "past_years",
                    "past_weeks",
                    "spawners",
                    "covariates",
                    "weekly_flow",
                    "season_to_date",
                    "sites",
                    "params:season",
                    "params:scenarios",
                    "params:forecast",
                    "params:stock_recruit",
                    "params:survival",
                    "params:sampler",
                ],
                "scenarios",
                name="forecast_each_case",
            ),
        ]
    )
