"""Commands that serve the MLflow UI and Kedro-Viz, to this computer only."""

import os
import socket
import threading
import time
import warnings
import webbrowser
from contextlib import chdir, suppress
from typing import Any

import click

from srjpe.errors import SrjpeError

LOOPBACK = "127.0.0.1"
_NO_LANGUAGE_MODELS = {
    "MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false",
    "MLFLOW_ENABLE_AI_GATEWAY": "false",
    "MLFLOW_ENABLE_ASSISTANT_SANDBOX": "false",
    "MLFLOW_MODEL_CATALOG_URI": "",
}
"""Turns off the parts of MLflow's server that start more processes or call other hosts."""

_FIRST_VIEW = """<!DOCTYPE html><title>Kedro-Viz</title><script>
localStorage.KedroViz ??= JSON.stringify({showFeatureHints: false, layer: {visible: false}});
location.replace("/?pid=__default__&types=nodes");
</script>"""
"""The pipelines alone: with their hundred datasets, the graph is too small to read."""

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


async def _keep_the_assistant_shut(request: Any, pass_on: Any) -> Any:
    """On a first visit MLflow opens a chat panel, which would cover the last columns of a comparison."""
    from starlette.responses import HTMLResponse

    response = await pass_on(request)
    if request.url.path != "/" or response.status_code != 200:
        return response
    page = b"".join([part async for part in response.body_iterator])
    seen = b'<script>localStorage["mlflow.assistant.fab.autoOpenedOnFirstLoad_v1"] = "true"</script>'
    headers = {name: value for name, value in response.headers.items() if name != "content-length"}
    return HTMLResponse(page.replace(b"<head>", b"<head>" + seen, 1), headers=headers)


def _serve(uri: str, artifacts: str, port: int) -> None:
    """Serves MLflow from this process, so that however the command ends, no server is left behind."""
    os.environ.update(_NO_LANGUAGE_MODELS)
    import uvicorn
    from mlflow.server import constants

    os.environ[constants.BACKEND_STORE_URI_ENV_VAR] = uri
    os.environ[constants.REGISTRY_STORE_URI_ENV_VAR] = os.environ.get("MLFLOW_REGISTRY_URI") or uri
    os.environ[constants.ARTIFACT_ROOT_ENV_VAR] = artifacts
    warnings.filterwarnings("ignore", message="starlette.middleware.wsgi")
    from mlflow.server.fastapi_app import app

    app.middleware("http")(_keep_the_assistant_shut)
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
    from srjpe.project.tracking._issued import mirror_issued
    from srjpe.project.tracking.logbook import Logbook
    from srjpe.project.tracking.store import ARTIFACTS, is_server, open_store, runs_page, tracking_uri
    from srjpe.project.tracking.views import comparison_page
    from srjpe.project.workspace import Workspace

    workspace = Workspace.find()
    uri = tracking_uri(workspace.root)
    if is_server(uri):
        click.echo("MLFLOW_TRACKING_URI names a server, which has its own UI. Open that address.")
        if model is None:
            return
    else:
        _check_free(port)
        click.echo("Starting MLflow.")
    page = ""
    with suppress(TimeoutError), open_store(workspace.root, wait=1) as client:  # else a run is logging now
        (logbook := Logbook(workspace.root, client)).catch_up()
        with suppress(SrjpeError):  # the other runs can still be shown
            mirror_issued(workspace.root, client)
        experiment = client.get_experiment_by_name(workspace.parameters()["tracking"]["experiment"])
        chosen = _chosen(logbook.save_views(experiment.experiment_id) if experiment else [], model, key)
        if experiment:
            page = runs_page(experiment.experiment_id)
        if experiment and chosen:
            if not is_server(uri):
                click.echo(f'It opens on {chosen}. "Exit shared view" lists every run.')
            page = comparison_page(experiment.experiment_id, chosen)
    if is_server(uri):
        click.echo(f"For this comparison, add to it: /{page}")
        return
    _announce("MLflow", port, page, browser)
    _serve(uri, (workspace.root / ARTIFACTS).as_uri(), port)


async def _open_on_the_pipelines(request: Any, pass_on: Any) -> Any:
    """Kedro-Viz takes its view from the address and the browser's storage, so a bare address sets both."""
    from starlette.responses import HTMLResponse

    bare = request.url.path == "/" and not request.url.query
    return HTMLResponse(_FIRST_VIEW) if bare else await pass_on(request)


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

    from srjpe.project.run.session import open_project

    # The page would otherwise have the server ask the internet for a newer release.
    vars(version)["get_latest_version"] = lambda: kedro_viz.__version__
    root = open_project().root
    _check_free(port)
    table = f"The forecast's table is at http://{LOOPBACK}:{port}/?types=nodes,datasets&sn=jpe"
    _announce("Kedro-Viz", port, "", browser, table)
    with chdir(root), suppress(KeyboardInterrupt):
        load_and_populate_data(root, package_name="srjpe")
        app = create_api_app_from_project(root)
        app.middleware("http")(_open_on_the_pipelines)
        uvicorn.run(app, host=LOOPBACK, port=port, log_config=None)
