"""Runs nodes, and reuses the outputs of any whose inputs, parameters and code are unchanged."""

import time
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, nullcontext
from dataclasses import replace
from threading import Lock
from typing import Any

import pandas as pd
from kedro.io import AbstractDataset, MemoryDataset
from kedro.pipeline import Node, Pipeline
from kedro.runner import AbstractRunner
from kedro.runner.task import Task
from pydantic import TypeAdapter

from srjpe.data.files import file_digest
from srjpe.errors import SrjpeError
from srjpe.inference.executor import current
from srjpe.project.approval.approvals import MODELS, fit_status
from srjpe.project.approval.pinning import _check_approved, pin
from srjpe.project.config import RunConf, groups_behind, packaged, setting
from srjpe.project.datasets import Figure, FitStatus, RawTable, Result, WhereMade
from srjpe.project.results import Results
from srjpe.project.run import outside
from srjpe.project.run._hooks import hook_digests
from srjpe.project.run._second_process import SecondProcess
from srjpe.project.run._starting import stop_unused
from srjpe.project.run.currency import EVERY_MODEL, InForce, set_aside, spread
from srjpe.project.run.fingerprint import OWN, digest_of, fingerprint, module_of
from srjpe.project.run.own_pipelines import own_names
from srjpe.project.run.provenance import Provenance
from srjpe.project.run.records import Run, RunLog, Stored, damage, relative
from srjpe.project.run.scheduling import side_by_side
from srjpe.project.workspace import Workspace

ALWAYS = "always"
"""The tag of a node that reads something outside the catalog, and so is never reused."""
_OF_ONE_RUN = {"data_version", "executor", "tracking"}
"""Settings that every run reads, though no node does."""

Observer = Callable[[Node, dict[str, Stored] | None], None]
"""Told of each node as it starts (`None`), and of its outputs when it has run or been reused."""


def _is_parameter(name: str) -> bool:
    return name == "parameters" or name.startswith("params:")


def _is_ours(dataset: Any) -> bool:
    return isinstance(dataset, Result) and dataset.local


@contextmanager
def _released(lock: Lock) -> Iterator[None]:
    lock.release()
    try:
        yield
    finally:
        lock.acquire()


class ReusingRunner(AbstractRunner):
    """Fills in `run.datasets`."""

    def __init__(
        self, workspace: Workspace, run: Run, observers: list[Observer], *, keep_earlier: bool = False
    ) -> None:
        super().__init__()
        self._workspace, self._root = workspace, workspace.root
        self._record, self._observers, self._keep_earlier = run, observers, keep_earlier
        self._log = RunLog(workspace.root)
        last = self._log.current()
        self._last = last if last and last.simulated == run.simulated else None
        self._earlier = self._last.datasets if self._last else {}
        self._fresh: dict[str, Stored] = {}
        self._requested: dict[str, str] = {}
        self._history: set[str] = set()
        """Earlier results to keep, current or not."""
        self._excused: dict[str, str] = {}
        """Those that an earlier run kept, while their fault stays the same."""
        self._put_off: dict[str, Node] = {}
        """By output, reused nodes that must run after all if another needs what they leave in memory."""
        self._books = Lock()
        """Held by a step except while its node computes, so that nothing else here need be thread-safe."""
        self._second: SecondProcess | None = None
        self._computing, self._drawing = Lock(), Lock()

    def _get_executor(self, max_workers: int) -> None:
        return None

    def _run(self, pipeline: Pipeline, catalog: Any, hook_manager: Any = None, run_id: Any = None) -> None:
        self._catalog, self._pipeline = catalog, pipeline
        self._task = lambda node: Task(node, catalog, False, hook_manager, run_id)
        self._hooks = hook_digests((hook_manager and hook_manager.get_plugins()) or ())
        self._settle_parameters()
        results = self._ready_datasets()
        _check_approved(self._root, self._record, pipeline.datasets() - self._requested.keys())
        given = pipeline.inputs() & results.keys()
        self._choose_history(given)
        stale = self._judged()[2] if given else {}
        for name in sorted(given):
            if (results[name].metadata or {}).get("optional") and name not in {
                *(made for made, stored in self._earlier.items() if stored.path and stored.node),
                *self._requested,
            }:
                # An earlier release made the other results, and had no such one.
                catalog[name] = MemoryDataset(pd.DataFrame() if results[name].kind == "table" else {})
                continue
            self._stand(name, self._made_before(name, self._requested.get(name), stale))
        gathering = WhereMade | FitStatus | Provenance  # these read results that are no input of their node
        optional = [name for name in pipeline.inputs() if isinstance(catalog.get(name), gathering)]
        last = pipeline.from_inputs(*optional).nodes if optional else []
        first = [node for node in pipeline.nodes if node not in last]
        # A user's code may not be thread-safe, and Matplotlib's is not.
        own = [node.name for node in first if not module_of(node.func).startswith("srjpe.")]
        alone = set(pipeline.from_nodes(*own).nodes if own else ())
        drawing = [node for node in first if any(isinstance(results.get(n), Figure) for n in node.outputs)]
        self._readers = Counter(name for node in pipeline.nodes for name in node.inputs)
        together = [node for node in first if node not in alone]
        with self._second_process(together, results):
            side_by_side(together, self._step, () if self._second else drawing)
        for name in [name for node in first for name in node.outputs if name in self._fresh]:
            self._fresh[name] = self._fresh.pop(name)  # exports stack tables in this order
        for node in [*(node for node in first if node in alone), *last]:
            self._step(node)
        run = self._record
        run.steps = [node.name for node in pipeline.nodes]
        run.datasets, run.kept, reasons = self._judged()
        run.set_aside = set_aside(run, self._last, reasons)
        run.outdated = list(run.set_aside)
        run.fit_status = fit_status(self._root, run.datasets).to_dict("records")

    @contextmanager
    def _second_process(self, nodes: list[Node], results: dict[str, Result]) -> Iterator[None]:
        """An update has one, for the steps that save nothing but the usual files and that no hook awaits."""
        checked = {
            name for name, entry in self._catalog.config_resolver.config.items() if "validator" in entry
        }
        plain = {name for name, dataset in results.items() if dataset.also is None} - checked
        self._portable = {node for node in nodes if set(node.outputs) <= plain}
        local = current().workers > 1 and not current().scheduler
        if not (self._keep_earlier and self._portable and local) or self._hooks:
            stop_unused()
            yield
            return
        with closing(SecondProcess()) as self._second:
            yield
        self._second = None

    def _compute(self, node: Node) -> None:
        """Runs a node: in the second process, if that is free and this one is not."""
        here = self._computing.acquire(blocking=False)
        try:
            if here or not (
                self._second and node in self._portable and self._second.ran(node, self._catalog)
            ):
                draws = any(isinstance(self._catalog.get(name), Figure) for name in node.outputs)
                with self._drawing if draws else nullcontext():
                    self._task(node).execute()
        finally:
            if here:
                self._computing.release()

    def _step(self, node: Node) -> None:
        with self._books:
            self._tell(node, None)
            if versions := [self._requested[name] for name in node.outputs if name in self._requested]:
                # --load-versions stands in for the node, and its other outputs must match.
                wanted = {name: self._requested.get(name, versions[0]) for name in node.outputs}
                outputs = {name: self._made_before(name, version) for name, version in wanted.items()}
                self._history |= outputs.keys()
            else:
                outputs = self._outputs(node)
            self._tell(node, outputs)
            for name, stored in outputs.items():
                self._stand(name, stored)
            self._readers.subtract(node.inputs)
            for name in {*node.inputs, *node.outputs}:
                if not self._readers[name] and _is_ours(self._catalog.get(name)):
                    self._catalog.release(name)

    def _settle_parameters(self) -> None:
        """What earlier runs were given with `--params` stays in force until a run reads that setting."""
        run, conf = self._record, RunConf(self._root, self._record)
        names = [name.removeprefix("params:") for name in self._pipeline.inputs() if _is_parameter(name)]
        read = groups_behind(names) | _OF_ONE_RUN | run.overrides.keys()
        if self._pipeline.datasets() & set(MODELS.values()):
            read.add("use_approved")
        if self._last and "parameters" not in read:
            run.carried = {
                name: value for name, value in conf.lasting(self._last).items() if name not in read
            }
        if run.carried:
            run.parameters = conf.parameters(run.carried | run.overrides)
        run.overridden = {name: setting(conf.written, name) for name in run.carried | run.overrides}
        self._force = InForce(self._root, conf, run.parameters, run.simulated, _hooks=self._hooks)

    def _ready_datasets(self) -> dict[str, Result]:
        """Fixes the version of the imported tables, and returns the datasets that the workspace stores."""
        catalog, run = self._catalog, self._record
        for name, entry in catalog.config_resolver.config.items():
            wanted = name in self._pipeline.inputs() or str(entry.get("type")).endswith("RawTable")
            if wanted and isinstance(dataset := catalog.get(name), RawTable):
                self._fresh[name] = replace(self._raw(dataset), entry=self._force.conf.entry(name))
        results, defaults = {}, packaged("catalog")
        for name in self._pipeline.datasets():
            dataset, default = catalog.get(name), defaults.get(name, {})
            made = name in self._pipeline.all_outputs() or self._keep_earlier
            if made and default.get("versioned") and not _is_ours(dataset):
                # The forecast's own steps read the usual file, whatever a stock dataset would make of it.
                entry = default | {"filepath": (self._root / default["filepath"]).as_posix()}
                entry["metadata"] = getattr(dataset, "metadata", None) or entry.get("metadata")
                usual: Any = AbstractDataset.from_config(name, entry, save_version=run.id)
                usual.also = None if isinstance(dataset, MemoryDataset) else dataset
                catalog[name] = dataset = usual
            if isinstance(dataset, Figure):
                dataset.simulated = run.simulated
            if _is_ours(dataset):
                results[name] = dataset
        self._requested = {name: version for name in results if (version := results[name].requested_version)}
        return results

    def _choose_history(self, given: set[str]) -> None:
        self._history = set(self._requested)
        if self._keep_earlier:  # the data may move under earlier results, but the forecast may not
            forecast = self._pipeline.from_inputs(*given).all_outputs() if given else set()
            remade = {*spread(dict.fromkeys(forecast, ""), self._earlier), *self._pipeline.all_outputs()}
            self._history |= {name for name, stored in self._earlier.items() if stored.kind != "raw"} - remade
        elif self._last and not self._pipeline.datasets() & self._last.kept.keys():
            self._excused = self._last.kept

    def _judged(self) -> tuple[dict[str, Stored], dict[str, str], dict[str, str]]:
        """The results that stand so far; the faults of those kept; and why the others do not stand."""
        datasets = self._earlier | self._fresh
        kept = self._excused | {
            name: self._force.fault(name, datasets, True) for name in self._history & datasets.keys()
        }
        coming = self._pipeline.all_outputs() if self._keep_earlier else set()
        reasons = self._force.not_current(datasets, kept, coming | self._fresh.keys())
        datasets = {
            name: stored for name, stored in datasets.items() if name in self._fresh or name not in coming
        }
        standing = {name: stored for name, stored in datasets.items() if name not in reasons}
        return standing, {name: kept[name] for name in sorted(kept.keys() & standing.keys())}, reasons

    def _stand(self, name: str, stored: Stored) -> None:
        """Makes a result the one that later nodes read, unless approved fits take its place."""
        if name in MODELS.values() and name not in self._requested:
            if (
                (earlier := self._earlier.get(name))
                and earlier.replaces
                and damage(self._root, replace(earlier, replaces=None))
            ):
                (self._root / earlier.path).unlink(
                    missing_ok=True
                )  # it is copied from the approved fits again
            stored = replace(
                pin(self._root, self._record, name, stored, self._fresh), approved=self._force.pinned(name)
            )
        self._fresh[name] = stored
        if _is_ours(dataset := self._catalog.get(name)):
            dataset.use(stored.version, self._root / stored.path)

    def _tell(self, node: Node, outputs: dict[str, Stored] | None) -> None:
        for observer in self._observers:
            observer(node, outputs)

    def _raw(self, dataset: RawTable) -> Stored:
        run = self._record
        store = self._workspace.store_in_use()
        dataset.use(store, version := store.get(run.data_version))
        table = version.tables.get(dataset.table)
        if table is None:  # a packaged default, which a release can change
            digest = digest_of([dataset.load().to_csv(), run.simulated])
            return Stored("raw", "", "", digest, run.data_version, run.simulated)
        path = relative(self._root, store.path(dataset.table, table.version))
        return Stored("raw", path, table.version, table.sha256, run.data_version, run.simulated)

    def _made_before(self, name: str, version: str | None, stale: dict[str, str] | None = None) -> Stored:
        """A result that no node of this run makes: the given version, or else the last run's.

        `stale` saves judging all the earlier results again.
        """
        stored = self._log.made(name, version) if version else self._earlier.get(name)
        if stored is None or stored.simulated != self._record.simulated or not stored.node:
            raise SrjpeError(f"This needs {name}, which no earlier run on these data made. Use `srjpe run`.")
        if fault := damage(self._root, stored):
            raise SrjpeError(f"{fault}. Restore it, or make it again with `srjpe run`.")
        if not version and (reason := (self._judged()[2] if stale is None else stale).get(name)):
            raise SrjpeError(
                f"This needs {name}, whose inputs have changed since: {reason}. Use `srjpe run`."
            )
        return stored

    def _stored(self, name: str, **facts: Any) -> Stored:
        run, entry = self._record, self._force.conf.entry(name)
        return Stored(**facts, data_version=run.data_version, simulated=run.simulated, entry=entry)

    def _read_outside(self, name: str) -> Stored:
        """An input that a stock dataset gives."""
        facts = outside.observe(self._root, name, self._catalog.get(name), output=False)
        if (earlier := self._earlier.get(name)) and earlier.node and earlier.outside == facts["outside"]:
            return self._made_before(name, None)
        if facts["kind"] == outside.EXTERNAL:  # other load_args would make other data of the same file
            facts["digest"] = digest_of([facts["digest"], self._force.conf.entry(name)])
        return self._stored(name, **facts)

    def _origin(self, node: Node) -> tuple[dict[str, Any], dict[str, Any]]:
        """What a node's outputs rest on, as their record notes it; and what else decides their content."""
        run, catalog = self._record, self._catalog
        modules = {module_of(node.func)}
        modules |= {
            f"{OWN}.{name}"
            for name in own_names(self._root)
            if node.name.partition(".")[0] in (name, f"compare_{name}")
        }
        origin: dict[str, Any] = {
            key: {} for key in ("inputs", "input_versions", "parameters", "settings", "shows", "approved")
        }
        origin |= {"node": node.name, "code": {module: self._force.code(module) for module in modules}}
        origin["hooks"] = self._hooks
        others = {}
        for name in node.inputs:
            dataset = catalog.get(name)
            if _is_parameter(name):
                key, value = name.removeprefix("params:"), catalog.load(name)
                origin["parameters"][key] = TypeAdapter(Any).dump_python(value, mode="json")
                origin["settings"][key] = setting(run.parameters, key)
            elif isinstance(dataset, WhereMade):
                found = {
                    key: item
                    for key, item in self._judged()[0].items()
                    if key in dataset.datasets and item.path
                }
                dataset.use(self._root, found)
                origin["shows"] |= {key: item.digest for key, item in found.items()}
            elif isinstance(dataset, FitStatus):
                dataset.use(status := fit_status(self._root, self._judged()[0]))
                others[name] = status.to_dict("records")
                origin["approved"] = {EVERY_MODEL: self._force.approvals(EVERY_MODEL)}
            elif isinstance(dataset, Provenance):
                standing, kept, _ = self._judged()
                so_far = Results(self._root, replace(run, datasets=standing, kept=kept))
                dataset.use(so_far, self._pipeline.inputs())
                others[name] = dataset.load()
            else:
                if name not in self._fresh:
                    self._fresh[name] = self._read_outside(name)
                origin["inputs"][name] = self._fresh[name].digest
                origin["input_versions"][name] = self._fresh[name].version
        return origin, others

    def _outputs(self, node: Node) -> dict[str, Stored]:
        origin, others = self._origin(node)
        datasets = {name: self._catalog.get(name) for name in node.outputs}
        given = {key: origin[key] for key in ("inputs", "parameters", "shows", "code")} | {"others": others}
        given |= {"from": node.inputs, "to": [[name, self._force.conf.entry(name)] for name in datasets]}
        given |= {"hooks": self._hooks} if self._hooks else {}
        key = fingerprint(node.name, node.func, given)
        in_memory = [name for name, dataset in datasets.items() if isinstance(dataset, MemoryDataset)]
        # A node with no output, or one for the caller alone, is run for its effect.
        reusable = datasets and ALWAYS not in node.tags and not self._pipeline.outputs() & set(in_memory)
        outputs = self._log.recall(key) if reusable else None
        if outputs and all(self._still_there(datasets[name], stored) for name, stored in outputs.items()):
            self._put_off |= dict.fromkeys(in_memory, node)
        else:
            self._execute(node)
            outputs = {name: self._saved(name, dataset, origin) for name, dataset in datasets.items()}
            self._log.remember(key, outputs)
        run, stamp = self._record, {key: origin[key] for key in ("settings", "approved")}
        for name, dataset in datasets.items():
            metadata = {
                k: v for k, v in (getattr(dataset, "metadata", None) or {}).items() if k != "kedro-viz"
            }
            outputs[name] = replace(
                outputs[name],
                metadata=metadata,
                data_version=run.data_version,
                simulated=run.simulated,
                **stamp,
            )
        return outputs

    def _still_there(self, dataset: Any, stored: Stored) -> bool:
        """Whether a stock dataset holds what the node saved to it."""
        stock = dataset.also if _is_ours(dataset) else dataset
        if stock is None or isinstance(stock, MemoryDataset):
            return True
        return outside.whereabouts(self._root, stock) == stored.outside

    def _execute(self, node: Node, alone: bool = False) -> None:
        for name in node.inputs:
            if maker := self._put_off.get(name):
                self._put_off = {key: other for key, other in self._put_off.items() if other is not maker}
                self._execute(maker, alone=True)
                for key in maker.outputs:  # its stored outputs stay those that other nodes have read
                    self._stand(key, self._fresh[key])
        started = time.perf_counter()
        with nullcontext() if alone else _released(self._books):
            self._compute(node)
        self._record.seconds[node.name] = round(time.perf_counter() - started, 2)

    def _saved(self, name: str, dataset: Any, origin: dict[str, Any]) -> Stored:
        if _is_ours(dataset):
            file = dataset.file()
            facts = {"kind": dataset.kind, "path": relative(self._root, file), "version": file.parent.name}
            facts["digest"] = file_digest(file)
            facts["outside"] = outside.whereabouts(self._root, dataset.also) if dataset.also else {}
        elif isinstance(dataset, MemoryDataset):
            facts = {"kind": outside.EXTERNAL, "path": "", "version": ""}
            facts["digest"] = outside.data_digest(dataset.load())
        else:
            facts = outside.observe(self._root, name, dataset, output=True)
        return self._stored(name, **facts, **origin)
