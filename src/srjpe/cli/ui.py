"""Commands that serve the MLflow UI and Kedro-Viz, to this computer only."""

import os
import socket
import subprocess
import sys
import threading
import time
import warnings
import webbrowser
from contextlib import chdir, suppress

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


def _announce(name: str, port: int, page: str, browser: bool) -> None:
    """Gives the address, and opens it, once the server answers."""

    def wait() -> None:
        while not _answers(port):
            time.sleep(0.3)
        click.echo(f"{name} is at http://{LOOPBACK}:{port}/{page}  (Ctrl-C stops it)")
        if browser:
            webbrowser.open(f"http://{LOOPBACK}:{port}/{page}")

    threading.Thread(target=wait, daemon=True).start()


@click.command(params=[_port(5000)])
@_browser
def mlflow(port: int, browser: bool) -> None:
    """Open the MLflow UI: runs, fits and the model registry."""
    from srjpe.project.tracking.journal import Journal
    from srjpe.project.tracking.logbook import Logbook
    from srjpe.project.tracking.store import ARTIFACTS, is_server, open_store, runs_page, tracking_uri
    from srjpe.project.workspace import Workspace

    workspace = Workspace.find()
    uri = tracking_uri(workspace.root)
    if is_server(uri):
        click.echo("MLFLOW_TRACKING_URI names a server, which has its own UI. Open that address.")
        return
    _check_free(port)
    click.echo("Starting MLflow.")
    page = ""
    with suppress(TimeoutError), open_store(workspace.root, wait=1) as client:  # else a run is logging now
        Logbook(workspace.root, client).catch_up()
        if experiment := client.get_experiment_by_name(workspace.parameters()["tracking"]["experiment"]):
            page = runs_page(experiment.experiment_id)
    _announce("MLflow", port, page, browser)
    command = [sys.executable, "-P", "-m", "mlflow", "server", "--host", LOOPBACK, "--port", str(port)]
    command += ["--workers", "1", "--backend-store-uri", uri, "--no-serve-artifacts"]
    command += ["--default-artifact-root", (workspace.root / ARTIFACTS).as_uri()]
    details = Journal.folder(workspace.root) / "ui.log"
    with details.open("wb") as log, suppress(KeyboardInterrupt):
        if subprocess.call(command, env=os.environ | _NO_LANGUAGE_MODELS, stdout=log, stderr=log):
            raise SrjpeError(f"The MLflow UI stopped. Its log is {details}.")


@click.command(params=[_port(4141)])
@_browser
def viz(port: int, browser: bool) -> None:
    """Open Kedro-Viz: the pipelines as a graph."""
    warnings.filterwarnings("ignore", message="ORJSONResponse is deprecated")
    import kedro_viz
    from kedro_viz.api.rest.responses import version
    from kedro_viz.server import run_server

    from srjpe.project.session import open_project

    # The page would otherwise have the server ask the internet for a newer release.
    vars(version)["get_latest_version"] = lambda: kedro_viz.__version__
    root = open_project().root
    _check_free(port)
    _announce("Kedro-Viz", port, "", browser)
    with chdir(root), suppress(KeyboardInterrupt):
        run_server(host=LOOPBACK, port=port, project_path=str(root), package_name="srjpe")
