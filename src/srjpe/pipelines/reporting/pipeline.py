"""The wiring of the reporting pipeline."""

from kedro.pipeline import Node, Pipeline

from srjpe.models.spring_run._flags import season_flags
from srjpe.pipelines.reporting import nodes
from srjpe.pipelines.wiring import named

_TABLES = (
    *("provenance", "sites", "jpe", "evidence", "season_to_date", "median_dates", "hatchery", "cautions"),
    *("broods", "site_years", "fit_status", "fit_diagnostics", "model_comparison"),
    *("timing", "past_years", "mainstem_arrival", "mainstem_arrival_weeks", "mainstem_abundance"),
    *("yearling_abundance", "yearling_creeks", "yearlings_figure"),
    *("mainstem_lineage", "mainstem_arrival_figure", "mainstem_beside_forecast_figure"),
    *(
        "delta_uncertainty",
        "delta_uncertainty_figure",
        "delta_history",
        "return_rates",
        "return_rates_figure",
        "loss_limits",
        "annual_abundance",
        "forecast_year",
        "scope",
        "weekly_catch",
        *("group_abundance", "group_totals", "origin_abundance"),
    ),
)

_PRIORS = {
    "pcap": "pcap_fits",
    "abundance": "site_patterns",
    **{model: f"{model}_fits" for model in ("plad", "stock_recruit", "inseason", "rearing")},
    **{model: f"{model}_fits" for model in ("survival", "travel_time")},
}
"""By model, the fits that hold the parameters which its priors are for."""


def _figures(names: str) -> dict[str, str]:
    return {name: f"{name}_figure" for name in names.split()}


def create_pipeline() -> Pipeline:
    """The figures, grouped by what they depend on so that unchanged ones are reused, and the report."""
    drawings = [
        Node(
            nodes.draw_capture_probability,
            named("sites scope", fits="pcap_fits", trials="weekly_trials", year="forecast_year"),
            _figures("trial_precision site_effects capture_by_flow capture_by_length capture_by_origin"),
            name="draw_capture_probability",
            tags="history",
        ),
        Node(
            nodes.draw_abundance,
            named(
                "weekly_spring annual_spring sites params:season scope",
                weekly="weekly_abundance",
                annual="annual_abundance",
                catch="weekly_catch",
                trials="weekly_trials",
                year="forecast_year",
                flags="season_flags",
            ),
            _figures("site_year spring_share annual_abundance annual_spring upper_against_lower"),
            name="draw_abundance",
            tags="history",
        ),
        Node(
            nodes.draw_stock_recruit,
            named("broods scope", fits="stock_recruit_fits", year="season_year"),
            _figures("stock_recruit"),
            name="draw_stock_recruit",
        ),
        Node(
            nodes.draw_river_models,
            named(
                "migration survival_fits travel_time_fits sites params:season scope",
                settings="params:survival",
            ),
            _figures(
                "timing_and_length survival_by_length survival_by_flow survival_by_week "
                "travel_time_by_length travel_time_by_flow travel_time_by_week"
            ),
            name="draw_migration",
        ),
        Node(
            nodes.draw_journeys,
            named("params:season scope", journeys="migration_draws", stated="params:undated_forecast"),
            _figures("run_timing survival"),
            name="draw_journeys",
        ),
        Node(
            nodes._draw_answer,
            named("jpe evidence scope", arrival="timing", so_far="season_to_date"),
            _figures("forecast totals arrival"),
            name="draw_forecast",
        ),
        Node(
            nodes._draw_evidence,
            named("jpe evidence scope", fits="srjpe_fits", so_far="season_to_date"),
            _figures("estimators evidence"),
            name="draw_evidence",
        ),
        Node(
            nodes._draw_delta_history,
            named("jpe", past="delta_history"),
            _figures("delta_history"),
            name="draw_delta_history",
        ),
        Node(nodes.draw_updates, named("jpe provenance"), _figures("updates"), name="draw_updates"),
        *(
            Node(
                nodes._draw_priors,
                named(fits=fits),
                f"priors_{model}_figure",
                name=f"draw_priors_{model}",
                tags="history",
            )
            for model, fits in _PRIORS.items()
        ),
    ]
    shown = [*_TABLES, *(figure for node in drawings for figure in node.outputs)]
    settings = {"method": "params:method", "settings": "params:forecast", "season": "params:season"}
    return Pipeline(
        [
            Node(
                season_flags,
                named(
                    "broods",
                    every_run="annual_abundance",
                    spring="annual_spring",
                    excluded="excluded_trap_years",
                ),
                "season_flags",
                name="gather_flags",
                tags="history",
            ),
            *drawings,
            Node(nodes._tabulate_change, named("provenance"), "forecast_change", name="tabulate_change"),
            Node(
                nodes._tabulate_report,
                named("jpe evidence season_to_date timing past_years broods delta_history params:season"),
                ["creek_dates", "entered_delta", "ranks"],
                name="tabulate_report",
            ),
            Node(
                nodes.tabulate_fits,
                named(used="forecast_fits", scored="scored_fits"),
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
