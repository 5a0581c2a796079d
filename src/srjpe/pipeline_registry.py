"""The pipelines by name. Each includes the steps that it depends on, which are reused when unchanged."""

import importlib

from kedro.pipeline import Pipeline

from srjpe.errors import SrjpeError
from srjpe.pipelines import MODULES, namespace
from srjpe.project.run.own_pipelines import own_pipelines

FORECAST = (
    *("data_engineering", "broods", "pcap", "abundance", "plad", "spring_run", "survival"),
    *("stock_recruit", "rearing", "inseason", "season", "srjpe", "timing", "arrival", "reporting"),
)
UPDATED = ("data_engineering", "broods", "season", "srjpe", "timing", "arrival", "reporting")
"""What `srjpe update` runs. It reads the other pipelines' results as the last full run left them."""
EVALUATION = "evaluation"
"""The folder whose pipelines can also be run together, under its name."""
COMPARE = "compare"
"""The tag of the nodes that search among candidates."""
HISTORY = "history"
"""The tag of the nodes that `update` leaves out: they draw the weekly tables beside the historical fits."""
ON_REQUEST = "on_request"
"""The tag that keeps nodes of a user's own pipeline out of the default run."""


def register_pipelines() -> dict[str, Pipeline]:
    """The package's pipelines and the workspace's, with `evaluation`, `compare[_<name>]` and `update`."""
    packaged = {
        name: importlib.import_module(f"srjpe.pipelines.{module}").create_pipeline()
        for name, module in MODULES.items()
    }
    added = own_pipelines()
    for name in added:
        if name in packaged or name in ("update", EVALUATION) or name.partition("_")[0] == COMPARE:
            raise SrjpeError(f"srjpe has a use for the pipeline name {name}. Rename pipelines/{name}.")
    own = {}
    for source, nodes in (packaged | added).items():
        searches = nodes.only_nodes_with_tags(COMPARE)
        for name, part in ((source, nodes - searches), (f"{COMPARE}_{source}", searches)):
            if part.nodes:
                own[name] = Pipeline(part, namespace=namespace(name), prefix_datasets_with_namespace=False)
    everything = Pipeline(own.values())

    def joined(names: tuple[str, ...]) -> Pipeline:
        return Pipeline([own[name] for name in names if name in own])

    own[EVALUATION] = joined(tuple(name for name in MODULES if MODULES[name].startswith(EVALUATION)))
    own[COMPARE] = everything.only_nodes_with_tags(COMPARE)
    own["__default__"] = joined((*FORECAST, *added)) - everything.only_nodes_with_tags(ON_REQUEST)
    whole = {
        name: everything.to_nodes(*(node.name for node in part.nodes))
        for name, part in own.items()
        if part.nodes
    }
    return whole | {"update": joined(UPDATED) - everything.only_nodes_with_tags(HISTORY)}
