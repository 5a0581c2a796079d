"""The wiring of the pcap pipeline."""

from kedro.pipeline import Node, Pipeline

from srjpe.pipelines.pcap import nodes


def create_pipeline() -> Pipeline:
    """Capture probability from the efficiency trials."""
    return Pipeline(
        [
            Node(
                nodes.fit_capture_probability,
                ["weekly_trials", "sites", "params:pcap", "params:assumptions", "params:sampler"],
                "pcap_fits",
                name="fit_capture_probability",
            ),
            Node(
                nodes.compare_capture_models,
                ["weekly_trials", "sites", "params:pcap", "params:assumptions", "params:sampler"],
                "pcap_candidates",
                name="compare_capture_models",
                tags="compare",
            ),
        ]
    )
