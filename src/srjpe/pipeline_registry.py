"""The pipelines by name. Each includes the steps that it depends on, which are reused when unchanged."""

import importlib
import pkgutil

from kedro.pipeline import Pipeline

from srjpe import pipelines

FORECAST = (
    *("data_engineering", "broods", "pcap", "abundance", "plad", "spring_run", "survival"),
    *("stock_recruit", "inseason", "season", "srjpe", "timing", "reporting"),
)
UPDATED = ("data_engineering", "broods", "season", "srjpe", "timing", "reporting")
"""What `srjpe update` runs. It reads the other pipelines' results as the last full run left them."""
COMPARE = "compare"
"""The tag of the nodes that search among candidates."""
HISTORY = "history"
"""The tag of the nodes that `update` leaves out: they draw the weekly tables beside the historical fits."""


def register_pipelines() -> dict[str, Pipeline]:
    """One pipeline for each folder of `pipelines`, with `compare`, `compare_<name>` and `update`."""
    own = {}
    for found in pkgutil.iter_modules(pipelines.__path__):
        nodes = importlib.import_module(f"{pipelines.__name__}.{found.name}.pipeline").create_pipeline()
        searches = nodes.only_nodes_with_tags(COMPARE)
        for name, part in ((found.name, nodes - searches), (f"{COMPARE}_{found.name}", searches)):
            if part.nodes:
                own[name] = Pipeline(part, namespace=name, prefix_datasets_with_namespace=False)
    everything = Pipeline(own.values())

    def joined(names: tuple[str, ...]) -> Pipeline:
        return Pipeline([own[name] for name in names if name in own])

    own[COMPARE] = everything.only_nodes_with_tags(COMPARE)
    own["__default__"] = joined(FORECAST)
    whole = {
        name: everything.to_nodes(*(node.name for node in part.nodes))
        for name, part in own.items()
        if part.nodes
    }
    return whole | {"update": joined(UPDATED) - everything.only_nodes_with_tags(HISTORY)}
