"""The wiring of the reporting pipeline."""

from kedro.pipeline import Node, Pipeline

from srjpe.pipelines.reporting import nodes

_TABLES = (
    *("provenance", "sites", "jpe", "evidence", "season_to_date", "median_dates", "hatchery", "cautions"),
    *("broods", "site_years", "fit_status", "fit_diagnostics", "model_comparison"),
)


def _figures(names: str) -> dict[str, str]:
    return {name: f"{name}_figure" for name in names.split()}


def create_pipeline() -> Pipeline:
    """The figures, grouped by what they depend on so that unchanged ones are reused, and the report."""
    drawings = [
        Node(
            nodes.draw_capture_probability,
            ["pcap_fits", "weekly_trials", "sites"],
            _figures("trial_precision site_effects capture_by_flow capture_by_length capture_by_origin"),
            name="draw_capture_probability",
            tags="history",
        ),
        Node(
            nodes.draw_abundance,
            [
                *("weekly_abundance", "annual_abundance", "weekly_spring", "annual_spring"),
                *("weekly_catch", "weekly_trials", "sites"),
            ],
            _figures("site_year spring_share annual_abundance annual_spring upper_against_lower"),
            name="draw_abundance",
            tags="history",
        ),
        Node(
            nodes.draw_stock_recruit,
            ["stock_recruit_fits", "broods"],
            _figures("stock_recruit"),
            name="draw_stock_recruit",
        ),
        Node(
            nodes.draw_migration,
            [
                *("migration_draws", "migration", "survival_fits", "travel_time_fits", "sites"),
                *("params:survival", "params:undated_forecast"),
            ],
            _figures(
                "run_timing timing_and_length survival survival_by_length survival_by_flow survival_by_week "
                "travel_time_by_length travel_time_by_flow travel_time_by_week"
            ),
            name="draw_migration",
        ),
        Node(
            nodes.draw_forecast,
            ["jpe", "evidence", "srjpe_fits", "timing"],
            _figures("forecast totals estimators arrival evidence"),
            name="draw_forecast",
        ),
    ]
    shown = [*_TABLES, *(figure for node in drawings for figure in node.outputs)]
    settings = {"method": "params:method", "settings": "params:forecast"}
    return Pipeline(
        [
            *drawings,
            Node(
                nodes.tabulate_fits,
                ["forecast_fits", "scored_fits"],
                ["fit_diagnostics", "model_comparison"],
                name="tabulate_fits",
            ),
            Node(
                nodes.write_report,
                {name: name for name in shown} | settings | {"optional": "hindcast_and_scenarios"},
                "report",
                name="write_report",
            ),
        ]
    )
