"""The wiring of the flow_effect pipeline."""

from kedro.pipeline import Node, Pipeline

from srjpe.pipelines.flow_effect import nodes


def create_pipeline() -> Pipeline:
    """The effect of flow on weekly abundance."""
    return Pipeline(
        [
            Node(
                nodes.fit_flow_effects,
                [
                    *(
                        "weekly_catch",
                        "weekly_trials",
                        "pcap_fits",
                        "sites",
                        "cap_overrides",
                        "params:season",
                    ),
                    *("params:assumptions", "params:abundance", "params:flow_effect", "params:seed"),
                ],
                ["flow_effect_fits", "flow_effects"],
                name="fit_flow_effects",
            ),
            Node(
                nodes.draw_flow_effects,
                ["flow_effects", "sites"],
                "flow_effects_figure",
                name="draw_flow_effects",
            ),
        ]
    )
