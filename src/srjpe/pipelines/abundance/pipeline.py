"""The wiring of the abundance pipeline."""

from kedro.pipeline import Node, Pipeline

from srjpe.pipelines.abundance import nodes
from srjpe.pipelines.abundance._groups import group_nodes, summarise_beside_groups
from srjpe.pipelines.abundance._origins import origins_node
from srjpe.pipelines.wiring import named


def create_pipeline() -> Pipeline:
    """Weekly abundance of all runs at each trap."""
    return Pipeline(
        [
            Node(
                nodes.fit_weekly_abundance,
                named(
                    "sites cap_overrides params:season params:seed params:sampler",
                    catch="weekly_catch",
                    trials="weekly_trials",
                    pcap="pcap_fits",
                    method="params:assumptions",
                    settings="params:abundance",
                ),
                ["abundance_fits", "site_years"],
                name="fit_weekly_abundance",
            ),
            Node(
                summarise_beside_groups,
                named(
                    "sites",
                    fits="abundance_fits",
                    differing="trial_differences",
                    totals="group_totals",
                    groups="group_draws",
                    settings="params:abundance",
                    method="params:assumptions",
                ),
                ["weekly_abundance", "annual_abundance", "pooled_abundance"],
                name="summarise_abundance",
            ),
            origins_node(),
            *group_nodes(),
        ]
    )
