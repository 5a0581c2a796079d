"""Commands that serve the MLflow UI and Kedro-Viz, to this computer only."""

import logging
import os
import socket
import threading
import time
import warnings
import webbrowser
from contextlib import chdir, suppress
from typing import TYPE_CHECKING, Any

import click
from click.core import ParameterSource

from srjpe.cli._pages import open_on_the_pipelines, with_mlflow_settings
from srjpe.errors import SrjpeError

if TYPE_CHECKING:
    from srjpe.project.workspace import Workspace

LOOPBACK = "127.0.0.1"
_NO_LANGUAGE_MODELS = {
    "MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false",
    "MLFLOW_ENABLE_AI_GATEWAY": "false",
    "MLFLOW_ENABLE_ASSISTANT_SANDBOX": "false",
    "MLFLOW_MODEL_CATALOG_URI": "",
}
"""Turns off the parts of MLflow's server that start more processes or call other hosts."""

_browser = click.option("--browser/--no-browser", default=True, help="Open the page in a browser.")


def _port(default: int) -> click.Option:
    return click.Option(["--port"], type=click.IntRange(1, 65535), default=default, show_default=True)


def _answers(port: int) -> bool:
    with socket.socket() as probe:
        return probe.connect_ex((LOOPBACK, port)) == 0


def _check_free(port: int) -> None:
    try:
        socket.create_server((LOOPBACK, port)).close()
    except OSError:
        raise SrjpeError(f"Port {port} is in use. Choose another with --port.") from None


def _announce(name: str, port: int, page: str, browser: bool, more: str = "") -> None:
    """Gives the address, and opens it, once the server answers."""

    def wait() -> None:
        while not _answers(port):
            time.sleep(0.3)
        click.echo(f"{name} is at http://{LOOPBACK}:{port}/{page}  (Ctrl-C stops it)\n{more}".rstrip())
        if browser:
            webbrowser.open(f"http://{LOOPBACK}:{port}/{page}")

    threading.Thread(target=wait, daemon=True).start()


def _chosen(comparisons: list[str], model: str | None, key: str | None) -> str | None:
    """The comparison to open on: the one that was asked for, or else the first of stock-recruit."""
    if model is None:
        return min(comparisons, key=lambda name: not name.startswith("stock_recruit: "), default=None)
    wanted = f"{model}: {key or ''}"
    if found := [name for name in comparisons if name == wanted or (not key and name.startswith(wanted))]:
        return found[0]
    known = f"Choose from: {'; '.join(comparisons)}. " if comparisons else ""
    raise SrjpeError(
        f"MLflow has no comparison of {wanted.rstrip(': ')!r}. {known}"
        "`srjpe run --pipelines compare` adds more."
    )


def _bring_up_to_date(workspace: "Workspace") -> tuple[str | None, list[str], dict[str, Any]]:
    """Logs what MLflow lacks. Gives the experiment's id, its comparisons, and their columns by that id."""
    from mlflow import MlflowClient

    from srjpe.project.tracking._issued import mirror_issued
    from srjpe.project.tracking.logbook import Logbook
    from srjpe.project.tracking.store import DATABASE, open_store, tracking_uri
    from srjpe.project.tracking.views import _every_column

    root = workspace.root

    def save_views(client: MlflowClient) -> tuple[str | None, list[str], dict[str, Any]]:
        found = client.get_experiment_by_name(workspace.parameters()["tracking"]["experiment"])
        if found is None or found.lifecycle_stage != "active":
            return None, [], {}
        number = found.experiment_id
        return number, Logbook(root, client).save_views(number), {number: _every_column(client, number)}

    with suppress(TimeoutError), open_store(root, wait=1) as client:
        Logbook(root, client).catch_up()
        with suppress(SrjpeError):  # the other runs can still be shown
            mirror_issued(root, client)
        return save_views(client)
    # A run is logging, and will do the rest. What it has logged can be shown, once it has made the database.
    if os.environ.get("MLFLOW_TRACKING_URI") or (root / DATABASE).is_file():
        return save_views(MlflowClient(tracking_uri(root)))
    return None, [], {}


def _serve(uri: str, artifacts: str, port: int, columns: dict[str, Any]) -> None:
    """Serves MLflow from this process, so that however the command ends, no server is left behind."""
    os.environ.update(_NO_LANGUAGE_MODELS)
    import uvicorn
    from mlflow.server import constants

    os.environ[constants.BACKEND_STORE_URI_ENV_VAR] = uri
    os.environ[constants.REGISTRY_STORE_URI_ENV_VAR] = os.environ.get("MLFLOW_REGISTRY_URI") or uri
    os.environ[constants.ARTIFACT_ROOT_ENV_VAR] = artifacts
    warnings.filterwarnings("ignore", message="starlette.middleware.wsgi")
    from mlflow.server.fastapi_app import app

    app.middleware("http")(with_mlflow_settings(columns))
    # The page asks for a cloud address for every artifact, and then reads the file from here.
    logging.getLogger("mlflow.server.handlers").addFilter(
        lambda record: "Presigned download is not supported" not in record.getMessage()
    )
    with suppress(KeyboardInterrupt):
        uvicorn.run(app, host=LOOPBACK, port=port, log_level="error", workers=1, timeout_graceful_shutdown=2)


@click.command(params=[_port(5000)])
@_browser
@click.argument("model", required=False)
@click.argument("key", required=False)
def mlflow(port: int, browser: bool, model: str | None = None, key: str | None = None) -> None:
    """Open the MLflow UI: runs, fits and the model registry.

    After a search it opens on one tributary's candidates, ranked. MODEL (such as stock_recruit) and KEY
    (such as "butte creek") choose which.
    """
    from srjpe.project.tracking._serving import served_ports, serving
    from srjpe.project.tracking.store import ARTIFACTS, is_server, tracking_uri
    from srjpe.project.tracking.views import _RUNS, comparison_page
    from srjpe.project.workspace import Workspace

    workspace = Workspace.find()
    uri, running = tracking_uri(workspace.root), served_ports(workspace.root)
    if running and click.get_current_context().get_parameter_source("port") is ParameterSource.DEFAULT:
        port = running[0]
    if is_server(uri):
        click.echo("MLFLOW_TRACKING_URI names a server, which has its own UI. Open that address.")
        if model is None:
            return
    elif port not in running:
        _check_free(port)
        click.echo("Starting MLflow.")
    experiment, comparisons, columns = _bring_up_to_date(workspace)
    chosen = _chosen(comparisons, model, key)
    page = comparison_page(experiment, chosen or _RUNS) if experiment else ""
    if is_server(uri):
        click.echo(f"For this comparison, add to it: /{page}")
        return
    if chosen:
        click.echo(f"It opens on {chosen}. The menu at the top right has the other views.")
    if port in running:
        click.echo(f"MLflow is already running: http://{LOOPBACK}:{port}/{page}")
        if browser:
            webbrowser.open(f"http://{LOOPBACK}:{port}/{page}")
        return
    with serving(workspace.root, port):
        _announce("MLflow", port, page, browser)
        _serve(uri, (workspace.root / ARTIFACTS).as_uri(), port, columns)


@click.command(params=[_port(4141)])
@_browser
def viz(port: int, browser: bool) -> None:
    """Open Kedro-Viz: the pipelines as a graph."""
    warnings.filterwarnings("ignore", message="ORJSONResponse is deprecated")
    import kedro_viz
    import uvicorn
    from kedro_viz.api.apps import create_api_app_from_project
    from kedro_viz.api.rest.responses import version
    from kedro_viz.server import load_and_populate_data

    from srjpe.project.run.records import RunLog
    from srjpe.project.run.session import open_project

    # The page would otherwise have the server ask the internet for a newer release.
    vars(version)["get_latest_version"] = lambda: kedro_viz.__version__
    root = open_project().root
    _check_free(port)
    hints = ["If the graph gets too small to read, open that address again."]
    if (run := RunLog(root).current()) and "jpe" in run.datasets:
        hints.append(f"The forecast's table is at http://{LOOPBACK}:{port}/?types=nodes,datasets&sn=jpe")
    else:
        hints.append("There is no current forecast to preview. `srjpe run` makes one.")
    _announce("Kedro-Viz", port, "", browser, "\n".join(hints))
    with chdir(root), suppress(KeyboardInterrupt):
        load_and_populate_data(root, package_name="srjpe")
        app = create_api_app_from_project(root)
        app.middleware("http")(open_on_the_pipelines)
        uvicorn.run(app, host=LOOPBACK, port=port, log_config=None)
