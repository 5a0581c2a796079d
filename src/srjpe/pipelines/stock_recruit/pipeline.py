"""The wiring of the stock_recruit pipeline."""

from kedro.pipeline import Node, Pipeline

from srjpe.pipelines.stock_recruit import nodes


def create_pipeline() -> Pipeline:
    """Outmigrants from spawners."""
    return Pipeline(
        [
            Node(nodes.pair_with_spawners, ["past_years", "spawners"], "broods", name="pair_with_spawners"),
            Node(
                nodes.fit_ricker_curves,
                ["broods", "covariates", "sites", "params:stock_recruit", "params:sampler"],
                ["stock_recruit_fits", "null_stock_recruit_fits"],
                name="fit_ricker_curves",
            ),
            Node(
                nodes.compare_covariates,
                ["broods", "covariates", "params:stock_recruit", "params:sampler"],
                "stock_recruit_candidates",
                name="compare_covariates",
                tags="compare",
            ),
        ]
    )
