"""`srjpe clean`, `status` and `undo`, on the toy project."""

import itertools
import json
from pathlib import Path

import pandas as pd
import pytest
from filelock import FileLock

from srjpe.data.conforming import conform
from srjpe.project.cleaning import clean
from srjpe.project.results import Results

PINNED = ("run", "--params", "use_approved=true")


def files(toy):
    paths = (path for path in toy.root.rglob("*") if path.is_file() and path.suffix != ".lock")
    return {path.relative_to(toy.root).as_posix(): path.read_bytes() for path in paths}


@pytest.fixture(scope="module")
def used(new_toy):
    """Three runs on three imports. The first run's fits are approved, and nothing rests on the second's."""
    toy = new_toy()
    toy.runs = []
    for spawners in (100, 200, 300):
        toy.count(spawners)
        toy.do("run")
        toy.runs.append(toy.results.run)
        if spawners == 100:
            toy.do("approve", "all")
    (toy.root / toy.runs[1].datasets["report"].path).with_name("my notes.txt").write_text("mine")
    return toy


def test_clean_frees_only_what_nothing_rests_on(used, tmp_path):
    toy = used.copy(tmp_path / "toy")
    before = files(toy)
    assert "would free" in toy.do("clean", "--dry-run")
    assert files(toy) == before
    assert "Freed" in toy.do("clean")
    old = {
        used.runs[1].datasets[name].path
        for name in ("spawners", "stock_recruit_fits", "season_total", "report")
    }
    old.add(used.runs[1].datasets["hindcast_scores"].path)
    assert files(toy) == {name: content for name, content in before.items() if name not in old}
    assert "no old results" in toy.do("clean")

    toy.do("export", str(tmp_path / "out"))
    assert Results(toy.root, used.runs[1].id).load("jpe")["median"][0] == 210
    assert "is missing" in toy.refuse("export", str(tmp_path / "old"), "--run", used.runs[1].id)
    toy.do(*PINNED)
    toy.do("clean")
    toy.do(*PINNED)
    assert (toy.fish, toy.calls) == (110, [])
    toy.do("run", "--params", f"data_version={used.runs[1].data_version}")
    assert toy.results.load("report").startswith("210 fish")


def test_clean_frees_mlflows_large_tables_of_old_runs_only(used, tmp_path):
    from srjpe.project.tracking.store import ARTIFACTS

    toy = used.copy(tmp_path / "toy")
    sizes = {"jpe_draws.csv": 2_000_000, "jpe.csv": 10, "report.html": 2_000_000}
    for number, run in enumerate(used.runs):
        folder = toy.root / ARTIFACTS / str(number) / "artifacts"
        folder.mkdir(parents=True)
        (folder / "provenance.json").write_text(json.dumps({"id": run.id, "files": list(sizes)}))
        for name, size in (sizes | {"mine.csv": 2_000_000}).items():
            (folder / name).write_bytes(b"0" * size)
    gone = [path.relative_to(toy.root) for path in clean(toy.workspace).files]
    assert [path for path in gone if path.parts[0] != "data"] == [
        Path(ARTIFACTS, "1/artifacts/jpe_draws.csv")
    ]


@pytest.mark.parametrize("deleted", [0, 2, 4])
def test_a_clean_that_is_stopped_has_only_done_less(deleted, used, tmp_path, monkeypatch):
    whole, toy = used.copy(tmp_path / "whole"), used.copy(tmp_path / "toy")
    clean(whole.workspace)
    calls, unlink = itertools.count(), Path.unlink

    def stop(path, **options):
        if path.suffix != ".lock" and next(calls) == deleted:
            raise KeyboardInterrupt
        unlink(path, **options)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Path, "unlink", stop)
        clean(toy.workspace)
    assert files(whole).items() < files(toy).items()
    clean(toy.workspace)
    assert files(toy) == files(whole)


def test_clean_deletes_nothing_beside_a_writer_or_without_its_records(used, tmp_path):
    toy = used.copy(tmp_path / "toy")
    with FileLock(toy.root / "data" / "writer.lock"):
        assert "Another srjpe command" in toy.refuse("clean")
    (toy.root / "data/approved/approvals.json").write_text("[{")
    before = files(toy)
    assert "damaged" in toy.refuse("clean")
    assert files(toy) == before


def test_clean_leaves_the_finished_steps_of_a_failed_run(toy):
    toy.do("run")
    assert toy.invoke("run", "--params", "seed=13").exit_code
    toy.do("clean")
    toy.invoke("run", "--params", "seed=13")
    assert toy.calls == ["forecast"]


def test_status_follows_the_data_the_settings_and_an_undo(new_toy):
    toy = new_toy()
    assert "Nothing is imported" in toy.do("status")
    place = {"stream": "mill creek", "site": "mill creek"}
    tables = {
        "catch": pd.DataFrame({"date": ["2026-01-02", "2026-01-09"], "count": 3, **place}),
        "daily_flow": pd.DataFrame({"date": ["2026-01-07"], "flow_cfs": 300, **place}),
    }
    toy.workspace.raw_store().commit(
        {name: conform(name, rows) for name, rows in tables.items()}, "catch", []
    )
    toy.count(100)
    said = toy.do("status")
    assert "mill creek 2026-01-09 - - 2026-01-07" in " ".join(said.split())
    assert said.endswith("Next: srjpe run\n")
    toy.do("run")
    assert "Next: srjpe export" in toy.do("status")

    toy.count(700)
    said = toy.do("status")
    assert "Out of date, because adults has changed" in said
    assert said.endswith("Next: srjpe update\n")
    toy.do("undo")
    assert "Out of date" not in toy.do("status")
    toy.configure(tracking={"enabled": False}, seed=5)
    said = toy.do("status")
    assert "the setting seed has changed" in said
    assert said.endswith("Next: srjpe run\n")


def test_results_of_a_withdrawn_import_are_not_exported_as_current(toy, tmp_path):
    toy.count(700)
    toy.do("run")
    toy.do("undo")
    assert "out of date" in toy.invoke("export", str(tmp_path / "out")).output.lower()
    toy.do("run")
    assert toy.fish == 110
    assert "out of date" not in toy.do("export", str(tmp_path / "out")).lower()
