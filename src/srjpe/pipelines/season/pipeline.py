"""The wiring of the season pipeline."""

from kedro.pipeline import Node, Pipeline

from srjpe.pipelines.season import nodes


def create_pipeline() -> Pipeline:
    """The forecast season so far."""
    return Pipeline(
        [
            Node(
                nodes.estimate_season_to_date,
                [
                    "weekly_catch",
                    "measured_lengths",
                    "releases",
                    "recaptures",
                    "weekly_flow",
                    "cap_overrides",
                    "sites",
                    "record_ends",
                    "pcap_fits",
                    "pcap_before_season",
                    "plad_fits",
                    "params:season",
                    "params:assumptions",
                    "params:weekly",
                    "params:abundance",
                    "params:plad",
                    "params:forecast",
                    "params:seed",
                ],
                ["season_to_date", "season_fits"],
                name="estimate_season_to_date",
            ),
        ]
    )
