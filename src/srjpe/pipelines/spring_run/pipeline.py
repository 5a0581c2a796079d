"""The wiring of the spring_run pipeline."""

from kedro.pipeline import Node, Pipeline

from srjpe.pipelines.spring_run import nodes


def create_pipeline() -> Pipeline:
    """Spring-run abundance, and the past years that a forecast learns from."""
    return Pipeline(
        [
            Node(
                nodes.apportion_spring_run,
                [
                    "abundance_fits",
                    "measured_lengths",
                    "plad_fits",
                    "pcap_fits",
                    "sites",
                    "params:season",
                    "params:plad",
                    "params:seed",
                ],
                ["weekly_spring", "annual_spring", "spring_moments", "spring_totals"],
                name="apportion_spring_run",
            ),
            Node(
                nodes.join_traps_into_series,
                [
                    "annual_spring",
                    "spring_moments",
                    "spring_totals",
                    "site_years",
                    "excluded_trap_years",
                    "sites",
                ],
                ["tributary_years", "tributary_weeks"],
                name="join_traps_into_series",
            ),
            Node(
                nodes.choose_forecast_year,
                ["weekly_catch", "sites", "params:season", "params:forecast"],
                "forecast_year",
                name="choose_forecast_year",
            ),
            Node(
                nodes.hold_out_forecast_year,
                ["tributary_years", "tributary_weeks", "forecast_year"],
                ["past_years", "past_weeks"],
                name="hold_out_forecast_year",
            ),
            Node(
                nodes.check_plausibility,
                ["annual_spring", "tributary_years", "spawners", "sites", "params:plausibility"],
                "plausibility",
                name="check_plausibility",
            ),
            Node(
                nodes.fit_capture_before_season,
                [
                    "weekly_trials",
                    "forecast_year",
                    "sites",
                    "params:pcap",
                    "params:assumptions",
                    "params:sampler",
                ],
                "pcap_before_season",
                name="fit_capture_before_season",
            ),
        ]
    )
