"""The pipelines by name. Each includes the steps that it depends on, which are reused when unchanged."""

import importlib
from collections.abc import Callable, Iterable

from kedro.pipeline import Pipeline

from srjpe.errors import SrjpeError
from srjpe.pipelines import _FORMER_PIPELINES, MODULES, namespace
from srjpe.project.run.own_pipelines import own_pipelines

UPDATED = ("data_engineering", "broods", "season", "srjpe", "delta_arrival", "mainstem_passage", "reporting")
"""What `srjpe update` runs. It reads the other pipelines' results as the last full run left them."""
FORECAST = (
    *("forecast_year", "pcap", "pcap_before_season", "abundance", "site_patterns", "plad", "spring_run"),
    *("survival", "stock_recruit", "rearing", "yearlings", "run_timing", *UPDATED),
)
EVALUATION = "evaluation"
"""The folder whose pipelines can also be run together, under its name."""
COMPARE = "compare"
"""The tag of the nodes that search among candidates."""
HISTORY = "history"
"""The tag of the nodes that `update` leaves out: they draw the weekly tables beside the historical fits."""
_BESIDE_FORECAST = "beside_forecast"
"""The tag of other nodes that `update` runs: past years' totals must count the forecast's tributaries."""
ON_REQUEST = "on_request"
"""The tag that keeps nodes of a user's own pipeline out of the default run."""
_YIELDED = (
    *("forecast_year", "pcap_before_season", "site_patterns", "rearing", "run_timing"),
    *("delta_arrival", "mainstem_passage", "yearlings"),
)
"""Names that were free in earlier releases. A workspace's own pipeline keeps such a name."""


def _parts(pipelines: dict[str, Pipeline], namespace_of: Callable[[str], str]) -> dict[str, Pipeline]:
    """Each in its namespace, with any search among candidates set apart as `compare_<name>`."""
    parts = {}
    for source, nodes in pipelines.items():
        searches = nodes.only_nodes_with_tags(COMPARE)
        for name, part in ((source, nodes - searches), (f"{COMPARE}_{source}", searches)):
            if part.nodes:
                parts[name] = Pipeline(
                    part, namespace=namespace_of(name), prefix_datasets_with_namespace=False
                )
    return parts


def register_pipelines() -> dict[str, Pipeline]:
    """The package's pipelines and the workspace's, with `evaluation`, `compare[_<name>]` and `update`."""
    packaged = {
        name: importlib.import_module(f"srjpe.pipelines.{module}").create_pipeline()
        for name, module in MODULES.items()
    }
    added, taken = own_pipelines(), {*packaged, *_FORMER_PIPELINES, "update", EVALUATION} - {*_YIELDED}
    for name in added:
        if name in taken or name.partition("_")[0] == COMPARE:
            raise SrjpeError(f"srjpe has a use for the pipeline name {name}. Rename pipelines/{name}.")
    ours, theirs = _parts(packaged, namespace), _parts(added, str)
    everything = Pipeline([*ours.values(), *theirs.values()])

    def joined(names: Iterable[str], among: dict[str, Pipeline] = ours) -> Pipeline:
        return Pipeline([among[name] for name in names if name in among])

    parts = ours | {name: joined(now) for name, now in _FORMER_PIPELINES.items()} | theirs
    parts[EVALUATION] = joined(name for name in MODULES if MODULES[name].startswith(EVALUATION))
    parts[COMPARE] = everything.only_nodes_with_tags(COMPARE)
    usual = joined(FORECAST) + joined(added, theirs)
    parts["__default__"] = usual - everything.only_nodes_with_tags(ON_REQUEST)
    whole = {
        name: everything.to_nodes(*(node.name for node in part.nodes))
        for name, part in parts.items()
        if part.nodes
    }
    updated = joined(UPDATED) + joined(FORECAST).only_nodes_with_tags(_BESIDE_FORECAST)
    return whole | {"update": updated - everything.only_nodes_with_tags(HISTORY)}
