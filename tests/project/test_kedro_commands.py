"""Kedro's own commands, given in a workspace, do what Kedro's manual says or stop with one line."""

import contextlib
import json
import os
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
import yaml
from click.testing import CliRunner
from kedro.framework.cli.cli import KedroCLI
from kedro.framework.session import KedroSession
from kedro.runner import SequentialRunner, ThreadRunner

import srjpe
from srjpe.cli.main import main
from srjpe.data.conforming import conform
from srjpe.errors import SrjpeError
from srjpe.project.run.records import RunLog
from srjpe.project.run.session import Session, open_project

AS_RELEASED = """\
[tool.kedro]
package_name = "srjpe"
project_name = "srjpe"
kedro_init_version = "1.7.0"
source_dir = "."
"""


@pytest.fixture
def root(tmp_path, monkeypatch):
    """A workspace with 7 fish, and the pyproject.toml of 0.1.0 and 0.2.0, as the working folder."""
    workspace = srjpe.Workspace.create(tmp_path / "my river")
    (workspace.root / "pyproject.toml").write_text(AS_RELEASED, encoding="utf-8")
    (workspace.root / "conf/local/parameters.yml").write_text("tracking: {enabled: false}", encoding="utf-8")
    count(workspace.root, 4)
    monkeypatch.chdir(workspace.root)
    return workspace.root


def count(root, fish):
    days = {"date": pd.to_datetime(["2026-01-05", "2026-01-06"]), "count": [3, fish]}
    catch = pd.DataFrame(days).assign(site="ubc", stream="battle creek")
    srjpe.Workspace(root).raw_store().commit({"catch": conform("catch", catch)}, "made up", [])


def invoke(program, *arguments):
    command = KedroCLI(srjpe.Workspace.find().root) if program == "kedro" else main
    return CliRunner().invoke(command, arguments, catch_exceptions=False)


def do(*words):
    result = invoke(*words)
    assert result.exit_code == 0, result.output
    return result.output


def refusal(*words):
    result = invoke(*words)
    assert result.exit_code == 1, result.output
    (line,) = result.stderr.strip().splitlines()
    return line


def files(folder):
    found = (file for file in folder.rglob("*") if file.is_file() and "__pycache__" not in file.parts)
    return {file.relative_to(folder).as_posix() for file in found}


def caught(root):
    return srjpe.Results(root).load("mine_fish_caught")["count"].item()


def test_a_created_pipeline_runs_and_deleting_it_undoes_all(root):
    before, package = files(root), files(Path(srjpe.__file__).parent)
    do("kedro", "pipeline", "create", "mine")
    assert files(root) - before == {
        *("pipelines/__init__.py", "conf/base/catalog_mine.yml", "conf/base/parameters_mine.yml"),
        *(f"pipelines/mine/{name}.py" for name in ("__init__", "nodes", "pipeline")),
        *(f"tests/pipelines/mine/{name}.py" for name in ("__init__", "test_pipeline")),
    }
    assert files(Path(srjpe.__file__).parent) == package
    assert "is there already" in refusal("kedro", "pipeline", "create", "mine")
    assert "- mine\n" in do("kedro", "registry", "list")
    assert "mine.count_fish" in do("kedro", "registry", "describe")  # which `srjpe run` runs
    assert "mine_fish_caught" in do("kedro", "catalog", "describe-datasets", "--pipeline", "mine")
    do("kedro", "run", "--pipelines", "mine")
    assert caught(root) == 7
    count(root, 5)
    do("srjpe", "run", "--pipelines", "mine")
    do("srjpe", "export", "data/out")
    assert pd.read_csv(root / "data/out/mine_fish_caught.csv")["count"].item() == 8

    do("kedro", "pipeline", "delete", "mine", "--yes")
    left = {name for name in files(root) - before if not name.startswith(("data/", ".viz/"))}
    assert left == {"pipelines/__init__.py"}
    assert "- mine\n" not in do("kedro", "registry", "list")
    do("kedro", "pipeline", "create", "other")
    do("kedro", "run", "--pipelines", "other")
    run = srjpe.Results(root).run
    assert "mine_fish_caught" not in run.datasets | run.set_aside


@pytest.mark.parametrize("options", [["--skip-config"], ["--env", "local"]])
def test_kedros_options_still_give_a_pipeline_that_runs(root, options):
    with contextlib.chdir(root / "conf"):
        do("kedro", "pipeline", "create", "mine", *options)
        do("kedro", "run", "--pipelines", "mine")
    assert srjpe.Results(root).run.steps == ["mine.count_fish"]
    assert files(root / "conf/base") == {"parameters.yml"}
    assert (root / "conf/local/catalog_mine.yml").exists() == ("local" in options)


def test_a_template_of_ones_own_is_used_and_an_empty_pipeline_is_named(root):
    import kedro

    do("kedro", "pipeline", "create", "mine", "-t", str(Path(kedro.__file__).parent / "templates/pipeline"))
    assert "mine has no nodes to run" in refusal("kedro", "run", "--pipelines", "mine")


def test_a_pipeline_keeps_a_name_that_was_free_when_it_was_made(root):
    do("kedro", "pipeline", "create", "mine", "--skip-config")
    (root / "pipelines/mine").rename(root / "pipelines/forecast_year")
    for option in (
        "--pipelines=forecast_year",
        "--namespaces=forecast_year",
        "--nodes=forecast_year.count_fish",
    ):
        do("srjpe", "run", option)
        assert srjpe.Results(root).run.steps == ["forecast_year.count_fish"]
    do("kedro", "pipeline", "delete", "forecast_year", "--yes")
    assert not (root / "pipelines/forecast_year").exists()


@pytest.mark.parametrize(
    "name", ["pcap", "PCAP", "evaluation", "update", "compare_mine", "__default__", "arrival", "inseason"]
)
def test_one_of_srjpes_names_is_neither_created_nor_deleted(root, name):
    (root / f"conf/base/parameters_{name}.yml").touch()
    before = files(root)
    assert "Choose another name" in refusal("kedro", "pipeline", "create", name)
    assert "Only your own" in refusal("kedro", "pipeline", "delete", name, "--yes")
    assert files(root) == before


@pytest.mark.parametrize("program", ["kedro", "srjpe"])
@pytest.mark.parametrize(
    ("options", "remedy"),
    [
        ("--runner ParallelRunner", "Leave out --runner;"),
        ("--runner ThreadRunner", "Leave out --runner;"),
        ("--runner no.such.Runner", "Leave out --runner;"),
        ("--async", "Leave out --async"),
        ("--runner-params is_async=True", "Leave out --async and --runner-params"),
        ("--runner-params max_workers=2", "Leave out --async and --runner-params"),
        ("--pipelines nonesuch", "Choose from: abundance"),
        ("--params sede=1", "Did you mean 'seed'"),
        ("--env nonesuch", "needs the folder"),
    ],
)
def test_a_run_that_cannot_be_done_stops_with_one_line(root, program, options, remedy):
    assert remedy in refusal(program, "run", *options.split())
    assert RunLog(root).ids() == []


def test_a_result_that_is_lost_or_out_of_date_counts_as_missing(root):
    do("kedro", "pipeline", "create", "mine")
    run = ("kedro", "run", "--pipelines", "mine", "--only-missing-outputs")
    do(*run)
    assert caught(root) == 7
    do(*run)
    assert (caught(root), srjpe.Results(root).run.seconds) == (7, {})
    (root / srjpe.Results(root).run.datasets["mine_fish_caught"].path).unlink()
    do(*run)
    assert caught(root) == 7
    count(root, 5)
    do(*run)
    assert caught(root) == 8


def test_a_workspace_is_not_packaged(root):
    before = files(root)
    assert "srjpe export" in refusal("kedro", "package")
    assert files(root) == before


@pytest.mark.parametrize(
    "command", ["registry list", "registry describe", "catalog describe-datasets", "run"]
)
def test_a_mistake_in_a_pipeline_is_one_line_in_every_command(root, command):
    do("kedro", "pipeline", "create", "mine")
    (root / "pipelines/mine/nodes.py").write_text("import nonesuch", encoding="utf-8")
    assert "nodes.py, line 1: ModuleNotFoundError" in refusal("kedro", *command.split())
    do("kedro", "pipeline", "delete", "mine", "--yes")


def test_the_commands_that_only_read(root):
    assert "kedro_viz" in do("kedro", "info")
    assert "Commands for working with pipelines" in do("kedro", "--help")
    assert "--skip-config" in do("kedro", "pipeline", "create", "--help")
    assert yaml.safe_load(invoke("kedro", "catalog", "list-patterns").stdout.splitlines()[-2]) == [
        "{default}"
    ]
    assert "srjpe.project.datasets.Table" in do("kedro", "catalog", "resolve-patterns")


def test_a_session_that_would_keep_no_record_is_refused(root):
    from fastapi.testclient import TestClient
    from kedro.server.http_server import create_http_server

    do("kedro", "pipeline", "create", "mine")
    before = files(root / "data")
    with TestClient(create_http_server(root)) as server:
        assert server.get("/snapshot").json()["status"] == "success"
        for runner in ("SequentialRunner", "ThreadRunner"):
            answer = server.post("/run", json={"pipeline_names": ["mine"], "runner": runner}).json()
            (line,) = answer["error"]["message"].splitlines()
            assert answer["status"] == "failure" and "Use `kedro run`" in line
    with pytest.raises(SrjpeError, match=r"srjpe\.run\(\)"), KedroSession.create(root) as session:
        session.run(pipeline_names=["mine"])
    assert files(root / "data") == before


@pytest.mark.parametrize("runner", [ThreadRunner(), SequentialRunner(is_async=True)])
def test_another_runner_is_refused_in_python_too(root, runner):
    with pytest.raises(SrjpeError, match="Leave out"), Session.create(open_project().root) as session:
        session.run(runner=runner)


@pytest.mark.slow
def test_in_processes_of_their_own(root, tmp_path):
    """The installed `kedro`, the starter's test, and the session that `kedro ipython` and a kernel offer."""
    folders = {"JUPYTER_DATA_DIR": str(tmp_path / "jupyter"), "IPYTHONDIR": str(tmp_path / "ipython")}
    settings = (
        os.environ | folders | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    )

    def call(*words):
        return subprocess.run([sys.executable, "-m", *words], env=settings, capture_output=True, text=True)

    assert call("kedro", "pipeline", "create", "mine").returncode == 0
    assert "1 passed" in call("pytest").stdout
    refused = call("kedro", "run", "--runner", "ParallelRunner")
    assert (refused.returncode, len(refused.stderr.splitlines())) == (1, 1)
    code = (
        "session.run(pipeline_names=['mine']); print('fish:', catalog.load('mine_fish_caught')['count'][0])"
    )
    done = call("kedro", "ipython", "-c", code)
    assert "fish: 7" in done.stdout, done.stdout + done.stderr
    assert caught(root) == 7
    assert call("kedro", "jupyter", "setup").returncode == 0
    assert (
        "kedro.ipython"
        in json.loads((tmp_path / "jupyter/kernels/kedro_srjpe/kernel.json").read_bytes())["argv"]
    )
