"""A workspace that version 0.1.0 made, with an approval and an MLflow store, opens whole and runs again.

The release's own code makes it, from the repository's history, with the toy pipelines of its tests.
"""

import io
import json
import os
import runpy
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pandas as pd
import pytest

from srjpe.data.files import file_digest
from srjpe.project.tracking.store import open_store

ROOT = Path(__file__).parents[2]
RELEASE = "f43132f"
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
    toy.do("export", "released")
    shutil.copytree(toy.root, os.environ["COPY_TO"])
"""
_toy = runpy.run_path(str(ROOT / "tests/project/conftest.py"))
new_toy = _toy["new_toy"]


@pytest.fixture
def released(new_toy, tmp_path):
    command = ["git", "archive", "--format=zip", RELEASE, "src", "conf", "tests/project/conftest.py"]
    archive = subprocess.run(command, cwd=ROOT, capture_output=True) if shutil.which("git") else None
    if archive is None or archive.returncode:
        pytest.skip("needs git and the repository's history")
    zipfile.ZipFile(io.BytesIO(archive.stdout)).extractall(source := tmp_path / "source")
    (source / "tests/project/test_make.py").write_text(MAKE, encoding="utf-8")
    settings = os.environ | {"PYTHONPATH": str(source / "src"), "COPY_TO": str(tmp_path / "ws")}
    command = [sys.executable, "-m", "pytest", "-q", "--basetemp", str(tmp_path / "made"), "tests"]
    done = subprocess.run(command, cwd=source, env=settings, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return _toy["Toy"](tmp_path / "ws")


@pytest.mark.slow
def test_it_opens_whole_and_runs_again(released):
    toy, root = released, released.root
    stored = [file for file in (root / "data").rglob("*.*") if file.suffix in (".nc", ".parquet", ".html")]
    digests = {file: file_digest(file) for file in stored if file.is_file()}
    for name in toy.results.run.datasets:
        assert len(toy.results.load(name))
    assert "an earlier release" in toy.do("export", "out")
    for file in json.loads((root / "released/provenance.json").read_bytes())["files"]:
        if file.endswith(".csv"):
            was = pd.read_csv(root / "released" / file)
            pd.testing.assert_frame_equal(pd.read_csv(root / "out" / file)[was.columns], was)
    assert "a modeller" in toy.do("approvals")
    assert all(version.id in toy.do("lineage") for version in toy.workspace.raw_store().versions())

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
    assert len([run for run in runs if "mlflow.parentRunId" not in run.data.tags]) == 2
