"""The wiring of the pcap pipeline."""

from kedro.pipeline import Node, Pipeline

from srjpe.pipelines.pcap import nodes
from srjpe.pipelines.wiring import named


def create_pipeline() -> Pipeline:
    """Capture probability from the efficiency trials."""
    return Pipeline(
        [
            Node(
                nodes.fit_capture_probability,
                named(
                    "sites params:sampler",
                    trials="weekly_trials",
                    settings="params:pcap",
                    method="params:assumptions",
                ),
                "pcap_fits",
                name="fit_capture_probability",
            ),
            Node(
                nodes.compare_capture_models,
                named(
                    "sites params:sampler",
                    trials="weekly_trials",
                    settings="params:pcap",
                    method="params:assumptions",
                ),
                "pcap_candidates",
                name="compare_capture_models",
                tags="compare",
            ),
        ]
    )
