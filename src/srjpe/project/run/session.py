"""What happens around every run, whether `srjpe run`, `kedro run` or Python starts it."""

import logging
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, cast

from kedro.framework.hooks import hook_impl
from kedro.framework.project import pipelines as registered
from kedro.framework.session import KedroSession
from kedro.framework.startup import bootstrap_project
from kedro.runner import AbstractRunner, SequentialRunner
from pydantic import BaseModel, ConfigDict, Field
from threadpoolctl import threadpool_limits

from srjpe import __version__
from srjpe.data.tables import TABLES
from srjpe.errors import SrjpeError
from srjpe.inference.executor import Executor, using
from srjpe.models._scope import has_forecast
from srjpe.pipelines import _full_names
from srjpe.project.approval.pinning import pinned_models
from srjpe.project.config import merge
from srjpe.project.example import store_example
from srjpe.project.results import Results
from srjpe.project.run._accounting import latest_change
from srjpe.project.run._staying import staying
from srjpe.project.run.own_pipelines import look_in, own_names
from srjpe.project.run.progress import show_progress
from srjpe.project.run.records import Run, RunLog, relative
from srjpe.project.run.runner import ReusingRunner
from srjpe.project.run.summary import summary
from srjpe.project.run.viz import tell_viz
from srjpe.project.tracking.tracker import track
from srjpe.project.workspace import Workspace
from srjpe.reporting import _change

NO_OTHER_RUNNER = "srjpe runs in parallel within each step. Leave out --runner; see `executor`."


def _check_runner(*, sequential: bool, with_options: bool) -> None:
    if not sequential:
        raise SrjpeError(NO_OTHER_RUNNER)
    if with_options:
        raise SrjpeError(
            "srjpe's runner takes no options, and runs steps side by side itself. "
            "Leave out --async and --runner-params; see `executor`."
        )


class _OnlyOurRuns:
    """Kedro's HTTP server and a plain `KedroSession` would store results that no record names."""

    @hook_impl
    def before_pipeline_run(self, run_params: dict[str, Any]) -> None:
        if ReusingRunner.__name__ not in run_params["runner"]:
            raise SrjpeError(
                "Kedro's HTTP server and its plain sessions keep no record of a run, so they cannot run "
                "srjpe. Use `kedro run` or `srjpe run`, or srjpe.run() in Python."
            )


class ExecutorSettings(BaseModel):
    """Where parallel work runs."""

    model_config = ConfigDict(extra="forbid", title="executor")

    workers: int | None = Field(None, ge=1)
    scheduler: str | None = None


class Session(KedroSession):
    """Holds the workspace's lock, reuses finished work, and records the run when it is whole."""

    def run(  # type: ignore[override]
        self, *, pipeline_names: list[str] | None = None, runner: AbstractRunner | None = None, **filters: Any
    ) -> dict[str, Any]:
        if runner is not None:
            sequential = type(runner) is SequentialRunner
            _check_runner(sequential=sequential, with_options=sequential and runner._is_async)
        if raw := sorted(TABLES.keys() & (filters.get("load_versions") or {})):
            raise SrjpeError(f"{raw[0]} is imported data. Choose its version with --params data_version=ID.")
        workspace = Workspace.find(self._project_path)
        look_in(workspace.root)
        if (env := self.store.get("env")) and not (Path(self._conf_source) / env).exists():
            raise SrjpeError(f"--env {env} needs the folder {Path(self._conf_source) / env}.")
        parameters = self._get_config_loader()["parameters"]
        names = sorted(pipeline_names or filter(None, [filters.pop("pipeline_name", None)]))
        own = own_names(workspace.root)
        for option in filters.keys() & {"node_names", "from_nodes", "to_nodes", "namespaces"}:
            filters[option] = filters[option] and [
                now
                for name in filters[option]
                for now in ([name] if name.partition(".")[0] in own else _full_names(name))
            ]
        # The runner leaves out every step whose results are current. Kedro would leave out stale ones too.
        filters.pop("only_missing_outputs", None)
        settings = ExecutorSettings.model_validate(parameters["executor"])
        pinned_models(parameters["use_approved"])
        with workspace.lock(), threadpool_limits(1):
            _sweep(workspace)
            self.session_id = self._store["session_id"] = RunLog(workspace.root)._claim(self.session_id)
            given = self.store.get("runtime_params") or {}
            held, why = staying(workspace, parameters, given)
            if held:
                self._store["runtime_params"] = merge(given, {"forecast": held})
                parameters = self._get_config_loader()["parameters"]
            run = self._new_run(workspace, names or ["__default__"], parameters)
            run.overrides = dict(self.store.get("runtime_params") or {})
            run.env, run.conf_source = env, relative(workspace.root, Path(self._conf_source).resolve())
            with (
                track(workspace.root, run) as trackers,
                tell_viz(workspace.root, run) as viz,
                show_progress() as progress,
            ):
                observers = [progress.node, viz, *trackers]
                reusing = ReusingRunner(workspace, run, observers, keep_earlier=names == ["update"])
                with using(Executor(progress=progress.tasks, **settings.model_dump(exclude_none=True))):
                    outputs = super().run(pipeline_names=names, runner=reusing, **filters)
                _forget_removed(run)
                RunLog(workspace.root).commit(run)
        print(summary(results := Results(workspace.root, run.id)))
        # An update ends with the whole account.
        forecast = "jpe" in results and has_forecast(results.load("jpe"))
        if forecast and "forecast_change" in results and names != ["update"]:
            print(f"\nChange: {_change.sentence(latest_change(results))}")
        if why and "jpe" in run.datasets:
            print(why)
        return outputs

    def _new_run(self, workspace: Workspace, pipelines: list[str], parameters: dict[str, Any]) -> Run:
        simulated = workspace.raw_store().latest() is None
        if simulated:
            store_example(workspace.example_store())
        store = workspace.store_in_use()
        wanted = parameters["data_version"]
        data = store.get(str(wanted)) if wanted else store.versions()[-1]
        return Run(self.session_id, pipelines, __version__, data.id, simulated, data.warnings, parameters)


def _forget_removed(run: Run) -> None:
    """A result that no pipeline makes any longer is not waiting to be made again."""
    made = set().union(*(pipeline.all_outputs() for pipeline in registered.values()))
    run.set_aside = {name: why for name, why in run.set_aside.items() if name in made}
    run.outdated = list(run.set_aside)


def _sweep(workspace: Workspace) -> None:
    """Deletes the half-written files of runs that were killed."""
    for partial in (workspace.root / "data").rglob(".*.partial"):
        partial.unlink(missing_ok=True)


def open_project(workspace: Path | str = ".") -> Workspace:
    """Readies Kedro for a workspace, and quietens its log of every load and save."""
    found = Workspace.find(workspace)
    bootstrap_project(found.root)
    look_in(found.root)
    logging.getLogger("kedro").setLevel(logging.ERROR)
    logging.getLogger("kedro.validation.parameter_validator").disabled = True  # it raises what it logs
    logging.getLogger("srjpe").setLevel(logging.WARNING)
    return found


def run(
    workspace: Path | str = ".", pipelines: Sequence[str] = (), params: Mapping[str, Any] | None = None
) -> Results:
    """Does what `srjpe run` does, and returns the results. `params` is nested as in conf."""
    root = open_project(workspace).root
    session = cast(Session, Session.create(root, runtime_params=dict(params or {})))
    with session:
        session.run(pipeline_names=list(pipelines))
    return Results(root, session.session_id)
