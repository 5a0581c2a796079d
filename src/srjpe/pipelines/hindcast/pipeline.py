"""The wiring of the hindcast pipeline."""

from kedro.pipeline import Node, Pipeline

from srjpe.pipelines.hindcast import nodes


def create_pipeline() -> Pipeline:
    """Each past year, forecast without it and scored."""
    return Pipeline(
        [
            Node(
                nodes.choose_past_dates,
                ["past_years", "sites", "params:hindcast", "params:forecast"],
                "hindcast_dates",
                name="choose_past_dates",
            ),
            Node(
                nodes.estimate_past_seasons_to_date,
                [
                    "hindcast_dates",
                    "weekly_catch",
                    "measured_lengths",
                    "releases",
                    "recaptures",
                    "weekly_flow",
                    "cap_overrides",
                    "sites",
                    "pcap_fits",
                    "plad_fits",
                    "params:season",
                    "params:assumptions",
                    "params:weekly",
                    "params:abundance",
                    "params:plad",
                    "params:forecast",
                    "params:seed",
                ],
                "hindcast_to_date",
                name="estimate_past_seasons_to_date",
            ),
            Node(
                nodes.refit_without_each_year,
                [
                    "hindcast_to_date",
                    "past_years",
                    "past_weeks",
                    "spawners",
                    "covariates",
                    "weekly_flow",
                    "sites",
                    "params:season",
                    "params:stock_recruit",
                    "params:inseason",
                    "params:sampler",
                ],
                "hindcast_evidence",
                name="refit_without_each_year",
            ),
            Node(
                nodes.score_hindcast,
                ["hindcast_evidence", "past_years", "sites", "params:forecast", "params:sampler"],
                ["hindcast_forecasts", "hindcast_scores", "hindcast_scores_by_tributary"],
                name="score_hindcast",
            ),
            Node(
                nodes.compare_with_mainstem,
                [
                    "evidence",
                    "migration_draws",
                    "spring_moments",
                    "excluded_trap_years",
                    "sites",
                    "forecast_year",
                    "params:season",
                    "params:seed",
                ],
                "mainstem_timing",
                name="compare_with_mainstem",
            ),
            Node(
                nodes.draw_calibration,
                "hindcast_forecasts",
                "hindcast_calibration_figure",
                name="draw_calibration",
            ),
            Node(
                nodes.draw_mainstem_check,
                "mainstem_timing",
                "mainstem_timing_figure",
                name="draw_mainstem_check",
            ),
        ]
    )
