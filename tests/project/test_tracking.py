import contextlib
import json
import os
import shutil
import signal
import sqlite3
import subprocess
import sys
import time
from pathlib import Path
from types import SimpleNamespace
from xml.etree import ElementTree

import pytest
import xarray as xr

from srjpe.errors import SrjpeError
from srjpe.project.tracking import tracker
from srjpe.project.tracking.journal import Journal

BUTTE = "stock_recruit.butte creek"


class InProcess:
    """Does the worker's job when the run is over, to save each test the seconds that MLflow takes to load."""

    returncode = 0

    def __init__(self, command, **options):
        self.root, self.run_id = Path(command[-2]), command[-1]

    def communicate(self, timeout=None):
        from srjpe.project.tracking.worker import follow

        follow(self.root, self.run_id)
        return "", ""

    def kill(self):
        self.communicate = lambda timeout: ("", "")


class Absent(InProcess):
    """A worker that was killed before it logged anything."""

    def communicate(self, timeout=None):
        return "", ""


@contextlib.contextmanager
def worker(kind):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(tracker, "subprocess", SimpleNamespace(**vars(subprocess) | {"Popen": kind}))
        yield


def client(toy):
    from srjpe.project.tracking.store import open_store

    with open_store(toy.root) as opened:
        return opened


def runs(toy, terms):
    """In the order that the MLflow UI shows them: newest first."""
    store = client(toy)
    return store.search_runs([store.get_experiment_by_name("srjpe").experiment_id], terms)


def executions(toy):
    return runs(toy, "tags.kind = 'run'")[::-1]


def download(toy, run, folder):
    folder.mkdir(exist_ok=True)
    return Path(client(toy).download_artifacts(run.info.run_id, "", str(folder)))


@pytest.fixture(scope="module")
def logged(new_toy):
    toy = new_toy("Zoë's 100% #1 run", tracking=True)
    toy.count(100)
    with worker(InProcess):
        toy.do("run")
        toy.do("run", "--pipelines", "compare")
    return toy


@pytest.fixture
def toy(logged, tmp_path):
    with worker(InProcess):
        yield logged.copy(tmp_path / "toy")


def test_a_run_holds_its_parameters_inputs_forecast_and_exports(logged, tmp_path):
    run = executions(logged)[0]
    assert run.info.status == "FINISHED"
    assert run.data.params["season.first_week"] == "45"
    assert (
        run.data.params["input.adults"] == run.data.params["data_version"] == logged.results.run.data_version
    )
    assert run.data.metrics["jpe.2026.delta.median"] == 110
    assert run.data.metrics["hindcast.integrated.12-28.crps"] == 0.4
    folder = download(logged, run, tmp_path)
    assert {"jpe.csv", "fits.csv", "model_comparison.csv", "report.html"} <= {
        f.name for f in folder.iterdir()
    }


def test_each_fit_is_a_child_with_its_scores_draws_and_plots(logged, tmp_path):
    children = runs(logged, f"tags.mlflow.parentRunId = '{executions(logged)[0].info.run_id}'")
    assert [child.data.tags["key"] for child in children] == ["butte creek", "mill creek"]
    butte = children[0].data
    assert butte.params["covariate"] == "null"
    assert butte.params["input.spawners"] == logged.results.run.datasets["spawners"].version
    assert (butte.metrics["elpd_loo"], butte.metrics["min_ess"]) == (pytest.approx(-6), 500)
    folder = download(logged, children[0], tmp_path)
    draws = xr.load_dataset(folder / "draws.nc", group="posterior", engine="h5netcdf")
    xr.testing.assert_equal(draws, logged.results.load("stock_recruit_fits")["butte creek"].posterior)
    for plot, words in (("diagnostics", "Passed"), ("posterior_predictive", "2 of 3 observations")):
        assert words in "".join(ElementTree.parse(folder / f"{plot}.svg").getroot().itertext())


def test_one_filter_lists_the_latest_search_in_rank_order(toy):
    def listed():
        found = runs(toy, "tags.comparison = 'stock_recruit: mill creek'")
        assert [run.data.params["candidate"] for run in found] == ["max_flow", "null", "wild"]
        assert [run.data.metrics["rank"] for run in found] == [1, 2, 3]
        assert [run.data.metrics["stacking_weight"] for run in found] == [1, 0, 0]
        assert [run.data.tags["selected"] for run in found] == ["true", "false", "false"]
        return {run.data.params["conf.seed"] for run in found}

    assert listed() == {"2026"}
    toy.do("run", "--pipelines", "compare", "--params", "seed=1")
    assert listed() == {"1"}
    toy.do("run", "--pipelines", "compare")
    assert listed() == {"2026"}


def test_compare_links_to_a_saved_view_of_one_tributarys_verdicts(toy):
    key = toy.do("compare", "stock_recruit", "mill creek").split("viewStateShareKey=")[1].split()[0]
    view = json.loads(client(toy).get_experiment_by_name("srjpe").tags[f"mlflow.sharedViewState.{key}"])
    assert {"metrics.`elpd_loo`", "metrics.`se_diff`", "tags.`verdict`"} <= set(view["selectedColumns"])
    assert "metrics.`stacking_weight`" in view["selectedColumns"]
    verdicts = [run.data.tags["verdict"] for run in runs(toy, view["searchFilter"])]
    assert verdicts == ["selected", "worse than the best", "failed its diagnostics"]


def test_a_store_of_another_mlflow_version_gets_a_remedy(logged, tmp_path):
    toy = logged.copy(tmp_path / "toy")
    with contextlib.closing(sqlite3.connect(toy.root / "mlflow.db")) as database, database:
        database.execute("UPDATE alembic_version SET version_num = 'from_the_future'")
    with pytest.raises(SrjpeError, match="mlflow db upgrade"):
        client(toy).search_experiments()


def test_reused_fits_are_linked_and_not_logged_again(toy):
    toy.do("run")
    first, _, last = executions(toy)
    assert last.data.tags["reused.stock_recruit_fits"] == first.info.run_id
    assert len(runs(toy, "tags.kind = 'fit'")) == 8


def test_a_failed_run_shows_as_failed_and_a_typing_mistake_is_no_run(toy):
    toy.refuse("run", "--pipelines", "comapre")
    toy.invoke("run", "--params", "seed=13")
    assert [run.info.status for run in executions(toy)] == ["FINISHED", "FINISHED", "FAILED"]
    assert "unlucky seed" in executions(toy)[-1].data.tags["mlflow.note.content"]


def test_the_next_run_logs_what_a_killed_one_left(toy, monkeypatch):
    from srjpe.project.tracking.logbook import Logbook
    from srjpe.project.tracking.registry import Registry

    def killed(*arguments):
        raise KeyboardInterrupt

    with worker(Absent), monkeypatch.context() as patch:
        patch.setattr("srjpe.project.run.records.RunLog.commit", killed)
        toy.refuse("run", "--params", "seed=1")
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Registry, "register", killed)  # and the logging of its first fit is cut short too
        Logbook(toy.root, client(toy)).catch_up()
    toy.do("run", "--params", "seed=2")
    stopped = executions(toy)[2]
    children = runs(toy, f"tags.mlflow.parentRunId = '{stopped.info.run_id}'")
    assert (stopped.info.status, [child.info.status for child in children]) == ("KILLED", ["FINISHED"] * 2)
    assert len(client(toy).search_model_versions(f"name = '{BUTTE}'")) == 1 + 3 + 1 + 1
    assert Journal.waiting(toy.root) == []


def test_a_copied_workspace_uses_its_own_artifacts(toy, logged):
    kept = sorted((logged.root / "mlartifacts").rglob("*"))
    toy.do("run", "--params", "seed=1")
    assert sorted((logged.root / "mlartifacts").rglob("*")) == kept
    here = (toy.root / "mlartifacts").as_uri()
    assert all(run.info.artifact_uri.startswith(here) for run in runs(toy, ""))
    assert client(toy).get_model_version_download_uri(BUTTE, "1").startswith(here)
    assert len(client(toy).list_artifacts(runs(toy, "tags.kind = 'fit'")[-1].info.run_id)) == 4


def test_the_tracking_uri_is_honoured_and_gets_the_current_fits(toy, tmp_path, monkeypatch):
    elsewhere = (toy.root / "mlflow.db").rename(tmp_path / "team.db")
    monkeypatch.setenv("MLFLOW_TRACKING_URI", f"sqlite:///{elsewhere.as_posix()}")
    toy.do("run", "--params", "tracking.experiment=team")
    assert not (toy.root / "mlflow.db").exists()
    store = client(toy)
    assert len(store.search_runs([store.get_experiment_by_name("team").experiment_id])) == 1 + 8


def test_the_registry_shows_who_approved_which_version(toy):
    def approved():
        return client(toy).get_model_version_by_alias(BUTTE, "approved")

    toy.do("approve", "stock_recruit", "butte creek", "--candidate", "max_flow", "--by", "Ana")
    flow = approved()
    assert [flow.tags[tag] for tag in ("candidate", "status", "approved_by")] == [
        "max_flow",
        "approved",
        "Ana",
    ]
    toy.count(200)
    toy.do("run")
    toy.do("approve", "stock_recruit", "butte creek", "--version", "1")
    assert int(approved().version) == 1
    assert client(toy).get_model_version(BUTTE, flow.version).tags["status"] == "superseded"
    assert "Its last is 5" in toy.refuse("approve", "stock_recruit", "butte creek", "--version", "9")
    toy.do("approve", "stock_recruit", "--withdraw")
    assert client(toy).get_registered_model(BUTTE).aliases == {}


@pytest.fixture
def team(new_toy, logged, tmp_path, monkeypatch):
    """Makes workspaces that have run and approved their fits in one store."""
    database = shutil.copy(logged.root / "mlflow.db", tmp_path / "team.db")  # sooner than a new one is built
    monkeypatch.setenv("MLFLOW_TRACKING_URI", f"sqlite:///{database.as_posix()}")
    store = client(logged)
    for model in store.search_registered_models():
        store.delete_registered_model(model.name)
    store.rename_experiment(store.get_experiment_by_name("srjpe").experiment_id, "emptied")

    def member(name, spawners, experiment="srjpe"):
        toy = new_toy(name)
        toy.configure(tracking={"enabled": True, "experiment": experiment})
        toy.count(spawners)
        toy.do("run")
        toy.do("approve", "stock_recruit", "--by", name)
        return toy

    with worker(InProcess):
        yield member


def approvers(toy):
    """Who approved the version that has the alias, by the name of each of Butte Creek's registered models."""
    store = client(toy)
    return {
        model.name: store.get_model_version_by_alias(model.name, "approved").tags["approved_by"]
        if model.aliases
        else None
        for model in store.search_registered_models(f"name LIKE '{BUTTE}%'")
    }


def own_name(toy):
    return f"{BUTTE}.{json.loads((toy.root / 'data/runs/tracking/workspace.json').read_bytes())['id']}"


@pytest.mark.parametrize("experiment", ["srjpe", "another"])
def test_workspaces_that_share_a_store_keep_their_own_approvals(team, experiment):
    ana, ben = team("Ana", 100), team("Ben", 200, experiment)
    assert approvers(ana) == {BUTTE: "Ana", own_name(ben): "Ben"}
    ben.do("approve", "stock_recruit", "--withdraw")
    assert approvers(ana) == {BUTTE: "Ana", own_name(ben): None}
    ben.do("approve", "stock_recruit", "butte creek", "--version", "1", "--by", "Bo")
    ana.do("approve", "stock_recruit", "--withdraw")
    assert approvers(ana) == {BUTTE: None, own_name(ben): "Bo"}
    assert "Its last is 1" in ana.refuse("approve", "stock_recruit", "butte creek", "--version", "2")


def test_in_a_shared_store_a_moved_workspace_keeps_its_names_and_a_copy_gets_its_own(team, tmp_path):
    ana = team("Ana", 100)
    ana = type(ana)(Path(shutil.move(ana.root, tmp_path / "moved")))
    ana.do("approve", "stock_recruit", "--withdraw")
    ana.do("approve", "stock_recruit", "--by", "Ana again")
    copy = ana.copy(tmp_path / "copy")
    copy.do("approve", "stock_recruit", "--withdraw")
    assert approvers(ana) == {BUTTE: "Ana again", own_name(copy): None}
    copy.do("approve", "stock_recruit", "--by", "Cy")
    assert approvers(ana) == {BUTTE: "Ana again", own_name(copy): "Cy"}


@pytest.mark.parametrize("ana_first", [True, False])
def test_a_name_that_two_shared_under_a_release_stays_with_its_approved_version(team, ana_first):
    from srjpe.project.tracking.registry import Registry, registered_name

    def as_released(self, model, key, simulated):
        with contextlib.suppress(Exception):
            self._client.create_registered_model(registered_name(model, key, simulated))
        return registered_name(model, key, simulated)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Registry, "_name", as_released)
        ana, ben = team("Ana", 100), team("Ben", 200)
    assert approvers(ana) == {BUTTE: "Ben"}
    for toy in (ana, ben) if ana_first else (ben, ana):
        toy.do("approve", "stock_recruit", "mill creek", "--withdraw")
    assert approvers(ana) == {BUTTE: "Ben", own_name(ana): "Ana"}
    ana.do("approve", "stock_recruit", "--withdraw")
    assert approvers(ana) == {BUTTE: "Ben", own_name(ana): None}


def test_a_guest_in_a_workspaces_own_store_leaves_it_its_names(toy, new_toy, monkeypatch):
    toy.do("approve", "stock_recruit", "--by", "Ana")
    with monkeypatch.context() as patch:
        patch.setenv("MLFLOW_TRACKING_URI", f"sqlite:///{(toy.root / 'mlflow.db').as_posix()}")
        (guest := new_toy(tracking=True)).count(200)
        guest.do("run")
        guest.do("approve", "stock_recruit", "--by", "Ben")
    assert approvers(toy) == {BUTTE: "Ana", own_name(guest): "Ben"}
    toy.do("approve", "stock_recruit", "--withdraw")
    assert approvers(toy) == {BUTTE: None, own_name(guest): "Ben"}


def test_tracking_can_be_off(new_toy):
    toy = new_toy()
    toy.count(100)
    toy.do("run")
    toy.do("approve", "stock_recruit")
    assert not list(toy.root.glob("ml*"))


def test_names_stay_text_in_plots(logged):
    from srjpe.reporting.diagnostics import predictive_svg, trace_svg

    fit = logged.results.load("stock_recruit_fits")["butte creek"]
    fit.key = fit.observations["label"] = "<script>&"
    for plot in (trace_svg(fit), predictive_svg(fit)):
        assert "<script>&" in "".join(ElementTree.fromstring(plot).itertext())


@pytest.mark.slow
def test_a_damaged_store_costs_no_result_and_a_new_one_catches_up(new_toy):
    toy = new_toy(tracking=True)
    toy.count(100)
    (toy.root / "mlflow.db").write_text("not a database" * 100, encoding="utf-8")
    assert "MLflow is not up to date" in toy.do("run")
    assert toy.fish == 110
    (toy.root / "mlflow.db").unlink()
    assert "Warning" not in toy.do("run")
    assert [run.info.status for run in executions(toy)] == ["FINISHED", "FINISHED"]
    assert len(runs(toy, "tags.kind = 'fit'")) == 2


@pytest.mark.slow
@pytest.mark.skipif(not hasattr(os, "fork"), reason="kills a forked run")
@pytest.mark.filterwarnings("ignore:.*multi-threaded:DeprecationWarning")
def test_the_worker_marks_a_run_that_is_killed(logged, tmp_path):
    toy = logged.copy(tmp_path / "toy")
    if (child := os.fork()) == 0:
        os.fsync = lambda descriptor: Journal.waiting(toy.root) and os.kill(os.getpid(), signal.SIGKILL)
        toy.invoke("run", "--params", "seed=1")
        os._exit(0)
    os.waitpid(child, 0)
    deadline = time.monotonic() + 120
    while Journal.waiting(toy.root) and time.monotonic() < deadline:
        time.sleep(0.2)
    assert executions(toy)[-1].info.status == "KILLED"


def test_the_ui_opens_on_the_view_asked_for_even_while_a_run_is_logging(toy, monkeypatch):
    from srjpe.cli import ui
    from srjpe.project.tracking.store import open_store

    opened = []
    monkeypatch.setattr(ui, "_check_free", lambda port: None)
    monkeypatch.setattr(ui, "_serve", lambda *arguments: None)
    monkeypatch.setattr(ui, "_announce", lambda name, port, page, browser: opened.append(page))
    with open_store(toy.root):
        toy.do("mlflow", "stock_recruit", "mill creek")
        assert "Choose from: stock_recruit: butte creek" in toy.refuse("mlflow", "stock_recruit", "mill")
    assert "viewStateShareKey=stock-recruit-mill-creek" in opened[0]
    for run in runs(toy, "tags.latest = 'true'"):
        client(toy).delete_run(run.info.run_id)
    toy.do("mlflow")
    assert "viewStateShareKey=runs-and-forecasts" in opened[1]
    client(toy).delete_experiment(client(toy).get_experiment_by_name("srjpe").experiment_id)
    toy.do("mlflow")
    assert opened[2] == "", "a deleted experiment has no page, but the store still opens"


def browse_as_a_modeller(page, link):
    """Opens a comparison, visits its best candidate, comes back, and goes on to the list of runs."""
    from playwright.sync_api import expect

    def shows(column, text):
        cell = page.locator(f'[row-index="0"] [col-id="{column}"]')
        expect(cell).to_have_text(text, timeout=60_000)
        expect(cell).to_be_in_viewport()

    page.route(link.partition("#")[0] + "**", lambda route: route.continue_())
    page.goto(link)
    shows("tags.`verdict`", "selected")
    page.get_by_text("1. max_flow").click()
    page.get_by_text("About this run").wait_for()
    assert page.get_by_text("Evaluation runs").count() == 0, "these are the pages for language models"
    page.go_back()
    shows("metrics.`elpd_loo`", "-3")
    shows("metrics.`stacking_weight`", "1")
    shows("tags.`verdict`", "selected")
    page.get_by_role("button", name="stock_recruit: mill creek").click()
    page.get_by_text("Runs and forecasts").click()
    shows("metrics.`jpe.2026.delta.median`", "110")
    shows("tags.`simulated`", "false")
    expect(page.get_by_text("2 matching runs")).to_be_visible()


@pytest.mark.slow
def test_the_ui_serves_a_moved_workspace_and_takes_runs_as_a_server(logged, page, tmp_path, monkeypatch):
    import socket

    import psutil
    import requests

    toy = logged.copy(tmp_path / "before")
    fit = runs(toy, "tags.kind = 'fit'")[0].info.run_id
    root = toy.root = Path(shutil.move(toy.root, tmp_path / "moved here"))
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    command = [sys.executable, "-c", "from srjpe.cli.main import main; main()", "mlflow", "--no-browser"]
    server = psutil.Popen([*command, "--port", str(port)], cwd=root, stdout=subprocess.PIPE, text=True)
    try:
        link = next(line for line in server.stdout if f"http://127.0.0.1:{port}/" in line)
        assert "viewStateShareKey=stock-recruit-butte-creek" in link
        address = f"http://127.0.0.1:{port}"
        plot = requests.get(f"{address}/get-artifact", {"run_id": fit, "path": "diagnostics.svg"}, timeout=60)
        assert plot.text.startswith("<svg")
        compared = (
            toy.do("compare", "stock_recruit", "mill creek").split("since it is running: ")[1].split()[0]
        )
        assert compared.startswith(f"{address}/#")
        again = toy.do("mlflow", "stock_recruit", "mill creek", "--no-browser")
        assert f"already running: {compared}" in again
        browse_as_a_modeller(page, compared)
        assert address not in toy.copy(tmp_path / "copy").do("compare")
        other = logged.copy(tmp_path / "other")
        monkeypatch.setenv("MLFLOW_TRACKING_URI", address)
        with worker(InProcess):
            other.do("run", "--params", "seed=1")
    finally:
        server.kill()
        server.wait()
    with socket.socket() as probe:
        assert probe.connect_ex(("127.0.0.1", port)), "the server outlived its command"
    monkeypatch.delenv("MLFLOW_TRACKING_URI")
    assert "while that runs: http://127.0.0.1:5000/#" in toy.do("compare")
    with contextlib.closing(sqlite3.connect(root / "mlflow.db")) as database:
        assert database.execute("SELECT count(*) FROM runs WHERE status = 'FINISHED'").fetchone() == (13,)
