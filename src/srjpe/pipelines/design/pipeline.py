"""The wiring of the design pipeline."""

from kedro.pipeline import Node, Pipeline

from srjpe.pipelines.design import nodes

_RECORDS = ["weekly_catch", "weekly_trials", "pcap_fits", "sites"]


def create_pipeline() -> Pipeline:
    """Release sizes, a simulation study of the estimators, and the influence of the cap."""
    return Pipeline(
        [
            Node(
                nodes.size_releases,
                [*_RECORDS, "params:season", "params:design", "params:seed"],
                "release_sizes",
                name="size_releases",
            ),
            Node(
                nodes.simulate_surveys,
                ["params:design", "params:sampler"],
                ["design_seasons", "design_scores"],
                name="simulate_surveys",
            ),
            Node(
                nodes.vary_the_cap,
                [
                    *_RECORDS,
                    *("cap_overrides", "annual_abundance", "params:season", "params:assumptions"),
                    *("params:abundance", "params:design", "params:seed"),
                ],
                "cap_sensitivity",
                name="vary_the_cap",
            ),
            Node(
                nodes.draw_design,
                ["release_sizes", "design_scores", "cap_sensitivity", "sites"],
                ["release_sizes_figure", "design_scores_figure", "cap_sensitivity_figure"],
                name="draw_design",
            ),
        ]
    )
