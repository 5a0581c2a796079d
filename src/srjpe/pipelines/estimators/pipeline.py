"""The wiring of the estimators pipeline."""

from kedro.pipeline import Node, Pipeline

from srjpe.pipelines.estimators import nodes


def create_pipeline() -> Pipeline:
    """Rival estimators of juvenile abundance, side by side with BT-SPAS-X."""
    weekly = ["weekly_catch", "weekly_trials"]
    settings = ["params:season", "params:estimators"]
    return Pipeline(
        [
            Node(
                nodes.run_rival_methods,
                [*weekly, "catch", "yearling_cutoffs", "params:weekly", *settings, "params:sampler"],
                ["rival_estimates", "rival_weekly_abundance", "bt_spas_fits", "tspde_fits"],
                name="run_rival_methods",
            ),
            Node(
                nodes.model_trap_efficiency,
                [*weekly, "params:estimators"],
                ["efficiency_models", "efficiency_terms", "efficiency_trials"],
                name="model_trap_efficiency",
            ),
            Node(
                nodes.set_beside_bt_spas_x,
                ["rival_estimates", "annual_abundance", "site_years", "params:season"],
                "estimator_table",
                name="set_beside_bt_spas_x",
            ),
            Node(
                nodes.compare_methods,
                ["estimator_table", *weekly, "adults", "excluded_adult_years", "sites", *settings],
                ["estimator_spread", "estimator_tests"],
                name="compare_methods",
            ),
            Node(
                nodes.draw_estimators,
                ["estimator_table", "estimator_spread", "efficiency_trials", "sites"],
                [f"estimators_{name}_figure" for name in ("annual", "ratio", "spawner", "efficiency")],
                name="draw_estimators",
            ),
        ]
    )
