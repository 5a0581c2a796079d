"""The wiring of the abundance pipeline."""

from kedro.pipeline import Node, Pipeline

from srjpe.pipelines.abundance import nodes


def create_pipeline() -> Pipeline:
    """Weekly abundance of all runs at each trap."""
    return Pipeline(
        [
            Node(
                nodes.fit_weekly_abundance,
                [
                    "weekly_catch",
                    "weekly_trials",
                    "pcap_fits",
                    "sites",
                    "cap_overrides",
                    "params:season",
                    "params:assumptions",
                    "params:abundance",
                    "params:seed",
                ],
                ["abundance_fits", "site_years"],
                name="fit_weekly_abundance",
            ),
            Node(
                nodes.summarise_abundance,
                ["abundance_fits"],
                ["weekly_abundance", "annual_abundance"],
                name="summarise_abundance",
            ),
        ]
    )
