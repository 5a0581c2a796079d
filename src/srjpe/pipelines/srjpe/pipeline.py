"""The wiring of the srjpe pipeline."""

from kedro.pipeline import Node, Pipeline

from srjpe.pipelines.srjpe import nodes


def create_pipeline() -> Pipeline:
    """The juvenile production estimate."""
    return Pipeline(
        [
            Node(
                nodes.gather_evidence,
                [
                    "stock_recruit_fits",
                    "null_stock_recruit_fits",
                    "inseason_fits",
                    "past_years",
                    "past_weeks",
                    "spawners",
                    "covariates",
                    "weekly_flow",
                    "season_to_date",
                    "sites",
                    "params:season",
                    "params:forecast",
                    "params:seed",
                ],
                "evidence",
                name="gather_evidence",
            ),
            Node(
                nodes.follow_migration,
                [
                    "inseason_fits",
                    "survival_fits",
                    "travel_time_fits",
                    "past_weeks",
                    "sites",
                    "params:season",
                    "params:undated_forecast",
                    "params:survival",
                    "params:seed",
                ],
                ["migration_draws", "migration"],
                name="follow_migration",
            ),
            Node(
                nodes.forecast_production,
                ["evidence", "migration_draws", "params:sampler"],
                ["jpe", "srjpe_fits"],
                name="forecast_production",
            ),
            Node(
                nodes.forecast_hatchery_fish,
                [
                    "hatchery_releases",
                    "survival_fits",
                    "sites",
                    "season_to_date",
                    "params:forecast",
                    "params:survival",
                    "params:seed",
                ],
                "hatchery",
                name="forecast_hatchery_fish",
            ),
            Node(
                nodes.list_cautions,
                [
                    "evidence",
                    "season_to_date",
                    "past_years",
                    "plausibility",
                    "excluded_trap_years",
                    "fit_status",
                    "forecast_fits",
                    "migration_draws",
                    "sites",
                    "provenance",
                ],
                "cautions",
                name="list_cautions",
            ),
        ]
    )
