"""A workspace that a release made, with an approval, an update and an MLflow store, opens and runs again.

The release's own code makes it, from the repository's history: with the toy pipelines of its tests, and with
its real ones.
"""

import json
import os
import runpy
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

from srjpe import Results
from srjpe.data.files import file_digest
from srjpe.project.tracking.store import open_store

ROOT = Path(__file__).parents[2]
MAKE = """
import os, shutil, srjpe

def test_make(new_toy):
    assert srjpe.__file__.startswith(os.environ["PYTHONPATH"].split(os.pathsep)[0])
    toy = new_toy(tracking=True)
    toy.count(100)
    toy.do("run", "--pipelines", "__default__,compare")
    toy.do("approve", "stock_recruit", "--by", "a modeller")
    toy.configure(tracking={"enabled": False}, use_approved=["stock_recruit"])
    toy.count(200)
    toy.do("run")
    toy.count(250)
    toy.do("run", "--pipelines", "update")
    toy.do("export", "released")
    shutil.copytree(toy.root, os.environ["COPY_TO"])
"""
_toy = runpy.run_path(str(ROOT / "tests/project/conftest.py"))
new_toy = _toy["new_toy"]
_surface = runpy.run_path(str(ROOT / "tests/promises/test_surface.py"))
RELEASED, lost, exported = _surface["RELEASED"], _surface["lost"], _surface["now"].exported


@pytest.fixture
def released(version, source_of, new_toy, tmp_path):
    source = source_of(version, "src", "conf", "tests/project/conftest.py")
    (source / "tests/project/test_make.py").write_text(MAKE, encoding="utf-8")
    settings = os.environ | {"PYTHONPATH": str(source / "src"), "COPY_TO": str(tmp_path / "ws")}
    command = [sys.executable, "-m", "pytest", "-q", "--basetemp", str(tmp_path / "made"), "tests"]
    done = subprocess.run(command, cwd=source, env=settings, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return _toy["Toy"](tmp_path / "ws")


def stored_files(root):
    files = [file for file in (root / "data").rglob("*.*") if file.suffix in (".nc", ".parquet", ".html")]
    return {file: file_digest(file) for file in files if file.is_file()}


def assert_same_tables(released, today):
    """Today's export has every file, and every value but the mark that says which code made a row."""
    for file in json.loads((released / "provenance.json").read_bytes())["files"]:
        assert (today / file).is_file(), file
        if file.endswith(".csv"):
            was = pd.read_csv(released / file).drop(columns="up_to_date", errors="ignore")
            pd.testing.assert_frame_equal(pd.read_csv(today / file)[was.columns], was, obj=file)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("version", "mark"), [("0.1.0", "an earlier release"), ("0.2.0", "so out of date: stock_recruit_fits.")]
)
def test_it_opens_whole_and_runs_again(released, mark):
    toy, root = released, released.root
    digests = stored_files(root)
    for name in toy.results.run.datasets:
        assert len(toy.results.load(name))
    assert mark in toy.do("export", "out")
    assert_same_tables(root / "released", root / "out")
    assert "a modeller" in toy.do("approvals")
    approved, _, updated = toy.workspace.raw_store().versions()
    assert approved.id in (lineage := toy.do("lineage")) and updated.id in lineage

    toy.count(300)
    toy.do("run", "--pipelines", "update")
    assert toy.results.load("jpe").loc[0, ["median", "spawners"]].tolist() == [110, 310]
    toy.configure(use_approved=["stock_recruit"])
    toy.do("run")
    assert (toy.fish, toy.results.load("report")) == (110, "110 fish; approved, approved")
    assert {file: file_digest(file) for file in digests} == digests
    with open_store(root) as client:
        runs = client.search_runs([client.get_experiment_by_name("srjpe").experiment_id])
        assert len(client.search_registered_models()) == 2
        approved = client.get_model_version_by_alias("stock_recruit.butte creek", "approved")
    assert approved.tags["approved_by"] == "a modeller"
    assert len([run for run in runs if "mlflow.parentRunId" not in run.data.tags]) == 2

    toy.do("approve", "stock_recruit", "butte creek", "--withdraw")
    with open_store(root) as client:
        aliases = {model.name: list(model.aliases) for model in client.search_registered_models()}
    assert aliases == {"stock_recruit.butte creek": [], "stock_recruit.mill creek": ["approved"]}


def total(root):
    """The latest forecast of all the juveniles at the traps."""
    rows = "scenario == '2026' and tributary == 'total' and location == 'trap' and estimator == 'integrated'"
    return Results(root).load("jpe").query(rows).sort_values("as_of").iloc[-1]


@pytest.mark.slow
def test_the_example_that_0_2_0_ran_opens_whole_and_runs_again(source_of, srjpe_command, tmp_path):
    source, root = source_of("0.2.0", "src", "conf"), tmp_path / "ws"

    def as_released(folder, *arguments):
        command, settings = [sys.executable, "-m", "srjpe", *arguments], {"PYTHONPATH": str(source / "src")}
        done = subprocess.run(command, cwd=folder, env=os.environ | settings, capture_output=True)
        assert done.returncode == 0, done.stdout + done.stderr

    as_released(tmp_path, "init", "ws")
    as_released(root, "run")
    as_released(root, "approve", "all", "--by", "a modeller")
    as_released(root, "update", "--as-of", "2026-02-15")
    as_released(root, "export", "released")
    results, digests, february = Results(root), stored_files(root), total(root)
    assert json.loads((root / "released/provenance.json").read_bytes())["package_version"] == "0.2.0"
    assert lost(exported(root / "released"), RELEASED["columns"]) == []

    assert len(results.run.datasets) > 50
    for name in results.run.datasets:
        assert results.load(name) is not None, name
    srjpe_command(root, "export", "out")
    assert_same_tables(root / "released", root / "out")
    assert results.run.id in srjpe_command(root, "status")
    assert results.run.data_version in srjpe_command(root, "lineage")
    assert "a modeller" in srjpe_command(root, "approvals")

    for day in ("2026-03-01", "2026-03-01"):
        srjpe_command(root, "update", "--as-of", day)
        assert pd.Timestamp(total(root)["as_of"]) == pd.Timestamp(day)
        assert february["q10"] / 2 < total(root)["median"] < february["q90"] * 2
    srjpe_command(root, "run")
    assert february["q10"] / 2 < total(root)["median"] < february["q90"] * 2
    assert "OUT OF DATE" not in srjpe_command(root, "export", "again")
    assert lost(RELEASED["columns"], exported(root / "again")) == []
    assert {file: file_digest(file) for file in digests} == digests
