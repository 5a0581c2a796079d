"""The wiring of the srjpe pipeline."""

from kedro.pipeline import Node, Pipeline

from srjpe.pipelines.srjpe import cautions, journey, nodes
from srjpe.pipelines.wiring import named


def create_pipeline() -> Pipeline:
    """The juvenile production estimate."""
    return Pipeline(
        [
            Node(
                nodes.gather_evidence,
                named(
                    "spawners covariates sites params:season params:seed params:survival",
                    stock_recruit="stock_recruit_fits",
                    null_stock_recruit="null_stock_recruit_fits",
                    inseason="inseason_fits",
                    years="past_years",
                    weeks="past_weeks",
                    flow="weekly_flow",
                    to_date="season_to_date",
                    settings="params:forecast",
                ),
                "evidence",
                name="gather_evidence",
            ),
            Node(
                nodes.forecast_production,
                named("evidence params:sampler season_fits", journeys="migration_draws"),
                ["jpe", "srjpe_fits"],
                name="forecast_production",
            ),
            Node(
                nodes.keep_draws,
                named("evidence season_fits params:seed", journeys="migration_draws"),
                "jpe_draws",
                name="keep_draws",
            ),
            journey.create_pipeline(),
            cautions.create_pipeline(),
        ]
    )
