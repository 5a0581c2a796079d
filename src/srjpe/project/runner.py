"""Runs nodes in order, and reuses the outputs of any whose inputs, parameters and code are unchanged."""

import time
from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from kedro.pipeline import Node, Pipeline
from kedro.runner import AbstractRunner
from kedro.runner.task import Task
from pydantic import TypeAdapter

from srjpe.data.files import file_digest
from srjpe.errors import SrjpeError
from srjpe.project.datasets import FitStatus, RawTable, Result, WhereMade
from srjpe.project.fingerprint import digest_of, fingerprint
from srjpe.project.provenance import Provenance
from srjpe.project.records import Run, RunLog, Stored, still_valid
from srjpe.project.results import Results
from srjpe.project.tracking.approvals import fit_status
from srjpe.project.tracking.pinning import pin
from srjpe.project.workspace import Workspace

ALWAYS = "always"
"""The tag of a node that reads something outside the catalog, and so is never reused."""

Observer = Callable[[Node, dict[str, Stored] | None], None]
"""Told of each node as it starts (`None`), and of its outputs when it has run or been reused."""


class ReusingRunner(AbstractRunner):
    """Fills in `run.datasets`. Parallel work happens inside the nodes, through the executor."""

    def __init__(
        self, workspace: Workspace, run: Run, observers: list[Observer], *, keep_earlier: bool = False
    ) -> None:
        super().__init__()
        self._workspace, self._record, self._observers = workspace, run, observers
        self._keep_earlier = keep_earlier
        self._log = RunLog(workspace.root)
        last = self._log.current()
        if last and last.simulated != run.simulated:
            last = None
        self._earlier = last.datasets if last else {}
        self._outdated = last.outdated if last else []
        self._fresh: dict[str, Stored] = {}
        self._requested: dict[str, str] = {}
        self._may_change: set[str] = set()

    def _get_executor(self, max_workers: int) -> None:
        return None

    def _run(self, pipeline: Pipeline, catalog: Any, hook_manager: Any = None, run_id: Any = None) -> None:
        for name in catalog:
            if isinstance(dataset := catalog.get(name), RawTable):
                self._fresh[name] = self._raw(dataset)
        results = {
            name: item for name in pipeline.datasets() if isinstance(item := catalog.get(name), Result)
        }
        self._requested = {name: version for name in results if (version := results[name].requested_version)}
        given = pipeline.inputs() & results.keys()
        if self._keep_earlier:  # the data may move under earlier results, but the forecast may not
            forecast = pipeline.from_inputs(*given).all_outputs() if given else set()
            self._may_change = (self._fresh.keys() | results.keys()) - forecast
        if stale := sorted(given & self._earlier.keys() - self._standing().keys() - self._requested.keys()):
            raise SrjpeError(f"This needs {stale[0]}, whose inputs have changed since. Use `srjpe run`.")
        for name in given:
            self._stand(name, self._made_before(name, self._requested.get(name)), results[name])
        optional = [
            name for name in pipeline.inputs() if isinstance(catalog.get(name), WhereMade | FitStatus)
        ]
        last = pipeline.from_inputs(*optional).nodes if optional else []
        readers = Counter(name for node in pipeline.nodes for name in node.inputs)
        for node in [*(node for node in pipeline.nodes if node not in last), *last]:
            self._tell(node, None)
            if versions := [self._requested[name] for name in node.outputs if name in self._requested]:
                # --load-versions stands in for the node, and its other outputs must match.
                wanted = {name: self._requested.get(name, versions[0]) for name in node.outputs}
                outputs = {name: self._made_before(name, version) for name, version in wanted.items()}
            else:
                outputs = self._outputs(node, catalog, Task(node, catalog, False, hook_manager, run_id))
            self._tell(node, outputs)
            for name, stored in outputs.items():
                self._stand(name, stored, results[name])
            self._release_datasets(node, catalog, readers, pipeline)
        self._record.steps = [node.name for node in pipeline.nodes]
        self._record.datasets = self._standing()
        self._record.outdated = sorted({*self._earlier, *self._outdated} - set(self._record.datasets))
        self._record.fit_status = fit_status(self._workspace.root, self._record.datasets).to_dict("records")

    def _stand(self, name: str, stored: Stored, dataset: Result) -> None:
        """Makes a result the one that later nodes read, unless approved fits take its place."""
        if name not in self._requested:
            stored = pin(self._workspace.root, self._record, name, stored)
        self._fresh[name] = stored
        dataset.use(stored.version)

    def _tell(self, node: Node, outputs: dict[str, Stored] | None) -> None:
        for observer in self._observers:
            observer(node, outputs)

    def _standing(self) -> dict[str, Stored]:
        return still_valid(self._earlier, self._fresh, self._may_change)

    def _raw(self, dataset: RawTable) -> Stored:
        run = self._record
        store = self._workspace.store_in_use()
        dataset.use(store, version := store.get(run.data_version))
        table = version.tables.get(dataset.table)
        if table is None:  # a packaged default, which a release can change
            digest = digest_of([dataset.load().to_csv(), run.simulated])
            return Stored("raw", "", "", digest, run.data_version, run.simulated)
        path = store.path(dataset.table, table.version).relative_to(self._workspace.root).as_posix()
        return Stored("raw", path, table.version, table.sha256, run.data_version, run.simulated)

    def _made_before(self, name: str, version: str | None) -> Stored:
        """A result that no node of this run makes: the given version, or else the last run's."""
        stored = self._log.made(name, version) if version else self._earlier.get(name)
        if stored is None or stored.simulated != self._record.simulated:
            raise SrjpeError(f"This needs {name}, which no earlier run on these data made. Use `srjpe run`.")
        if not (self._workspace.root / stored.path).is_file():
            raise SrjpeError(f"This needs {stored.path}, which is missing. Restore it, or use `srjpe run`.")
        return stored

    def _outputs(self, node: Node, catalog: Any, task: Task) -> dict[str, Stored]:
        inputs, parameters = {}, {}
        optional: dict[str, str] = {}
        reusable = ALWAYS not in node.tags and all(isinstance(catalog.get(n), Result) for n in node.outputs)
        for name in node.inputs:
            if name.startswith("params:"):
                value = catalog.load(name)
                parameters[name.removeprefix("params:")] = TypeAdapter(Any).dump_python(value, mode="json")
            elif name in self._fresh:
                inputs[name] = self._fresh[name].digest
            elif isinstance(dataset := catalog.get(name), WhereMade):
                found = {key: item for key, item in self._standing().items() if key in dataset.datasets}
                dataset.use(self._workspace.root, found)
                optional |= {key: item.digest for key, item in found.items()}
            elif isinstance(dataset, FitStatus):
                dataset.use(status := fit_status(self._workspace.root, self._standing()))
                optional[name] = digest_of(status.to_dict("records"))
            elif isinstance(dataset, Provenance):
                dataset.use(Results(self._workspace.root, replace(self._record, datasets=self._standing())))
                optional[name] = digest_of(dataset.load())
            else:
                reusable = False
        results = {name: catalog.get(name) for name in node.outputs if isinstance(catalog.get(name), Result)}
        key = fingerprint(node.name, node.func, {"data": inputs | optional, **parameters, "to": node.outputs})
        outputs = self._log.recall(key) if reusable else None
        if outputs is None:
            started = time.perf_counter()
            task.execute()
            self._record.seconds[node.name] = round(time.perf_counter() - started, 2)
            outputs = {name: self._saved(item, node, inputs, parameters) for name, item in results.items()}
            self._log.remember(key, outputs)
        for name, dataset in results.items():
            metadata = {key: value for key, value in (dataset.metadata or {}).items() if key != "kedro-viz"}
            outputs[name] = replace(
                outputs[name],
                metadata=metadata,
                data_version=self._record.data_version,
                simulated=self._record.simulated,
            )
        return outputs

    def _saved(self, dataset: Result, node: Node, inputs: dict[str, str], given: dict[str, Any]) -> Stored:
        run, file = self._record, dataset.file()
        inside = file.is_relative_to(self._workspace.root)
        path = (file.relative_to(self._workspace.root) if inside else file).as_posix()
        return Stored(
            dataset.kind,
            path,
            run.id,
            file_digest(file),
            run.data_version,
            run.simulated,
            node.name,
            inputs,
            given,
            input_versions={name: self._fresh[name].version for name in inputs},
        )
