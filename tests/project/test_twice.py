"""Any command can be given twice, or twice at once, and nothing depends on the clock's order."""

import threading
from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta

import pytest
from filelock import FileLock

from srjpe.project import export as exporting
from srjpe.project.approval.approvals import Approvals
from srjpe.project.results import before_updates
from srjpe.project.run.currency import standings
from srjpe.project.run.issued import earlier_forecasts
from srjpe.project.run.records import RunLog
from srjpe.project.run.refit import last_full_run

pytestmark = pytest.mark.usefixtures("with_a_season")


@pytest.fixture
def toy(toy):
    toy.catch()
    return toy


def test_the_same_update_twice_gives_the_same_forecast(toy, reorder):
    reorder(lambda node: node.name == "sum_trials")
    toy.do("run")
    toy.catch(now=9)
    toy.do("update")
    first = toy.results.run
    said = toy.do("update")
    assert "no new data" in said.lower()
    assert said.endswith("No full refit is due.\n")
    assert (toy.results.run.datasets, toy.results.run.seconds) == (first.datasets, {})


@pytest.mark.parametrize("back", [timedelta(0), timedelta(hours=1)])
def test_runs_keep_their_order_when_the_clock_stops_or_goes_back(clock, toy, back):
    toy.do("run")
    full = toy.results.run
    clock.time -= back
    toy.catch(past=6)
    toy.count(200)
    said = toy.do("update")
    assert "weekly_trials has changed before 2026" in said
    assert "setting" not in said
    results = toy.results
    assert RunLog(toy.root).ids() == [full.id, results.run.id]
    assert last_full_run(results).run.id == before_updates(results).run.id == full.id
    assert [row["run"] for row in earlier_forecasts(results)["totals"]] == [full.id]
    toy.do("clean")
    assert "weekly_trials has changed before 2026\n" in toy.do("update")
    toy.do("undo")
    toy.do("undo")
    assert toy.do("update").endswith("No full refit is due.\n")


def test_a_run_takes_neither_the_id_nor_the_files_of_one_that_failed(clock, toy):
    toy.do("run")
    clock.time -= timedelta(hours=1)
    assert toy.invoke("run", "--params", "seed=13").exit_code
    toy.do("clean")
    toy.invoke("run", "--params", "seed=13")
    assert toy.calls == ["forecast"]
    toy.do("run", "--params", "seed=14")
    assert len(list((toy.root / "data/toy/stock_recruit_fits.nc").iterdir())) == 3


@pytest.mark.parametrize("note", [None, "{", '{"run": 5}'])
def test_an_id_follows_the_records_where_the_last_start_is_not_noted(tmp_path, note):
    (folder := tmp_path / "data/runs").mkdir(parents=True)
    (folder / "2026-04-01T12.00.00.999Z.json").touch()
    if note:
        (folder / "started.json").write_text(note, encoding="utf-8")
    times = ["2025-01-01T00.00.00.000Z", "2025-01-01T00.00.00.000Z", "2027-01-01T00.00.00.000Z"]
    assert list(map(RunLog(tmp_path)._claim, times)) == [
        "2026-04-01T12.00.01.000Z",
        "2026-04-01T12.00.01.001Z",
        "2027-01-01T00.00.00.000Z",
    ]


def test_an_update_says_when_it_leaves_out_catch_that_is_ahead_of_the_clock(toy):
    toy.do("run")
    toy.catch(**{"2199-01-01": 1})
    assert "by this computer's clock, is not used. It runs to 2199-01-01" in toy.do("update")
    assert toy.results.run.parameters["forecast"]["as_of"] == "2026-02-01"


def test_the_same_approval_twice_is_one_decision(clock, toy):
    toy.do("run")
    toy.do("approve", "all", "--by", "a modeller")
    toy.do("run")
    history = Approvals(toy.root).history()
    clock.time += timedelta(hours=1)
    assert "Approved by a modeller" in toy.do("approve", "all", "--by", "a modeller")
    assert Approvals(toy.root).history() == history
    assert {one.state for one in standings(toy.results)} == {"current"}
    toy.catch(now=9)
    toy.do("run")
    toy.do("approve", "all", "--by", "a modeller")
    assert Approvals(toy.root).history() == history
    clock.time -= timedelta(days=1)
    toy.do("approve", "all", "--by", "another")
    assert {one.by for one in Approvals(toy.root).in_force(False).values()} == {"another"}


def test_a_second_writer_is_told_to_wait(toy):
    toy.do("run")
    (toy.root / "adults.csv").write_text("stream,year,count,data_type\nmill creek,2024,5,redd\n", "utf-8")
    with FileLock(toy.root / "data" / "writer.lock"):
        for command in (["update"], ["approve", "all"], ["import", "adults.csv"], ["undo"]):
            assert "Another srjpe command is writing" in toy.refuse(*command)


def test_exports_at_once_take_turns(toy, monkeypatch):
    toy.do("run")
    results, out, swap = toy.results, toy.root / "out", exporting._swap
    staged, go_on = threading.Event(), threading.Event()

    def held(*arguments):
        if not staged.is_set():
            staged.set()
            go_on.wait()
        swap(*arguments)

    monkeypatch.setattr(exporting, "_swap", held)
    with ThreadPoolExecutor(4) as pool:
        exports = [pool.submit(exporting.export, results, out)]
        try:
            assert staged.wait(60)
            with monkeypatch.context() as patch:
                patch.setattr(exporting, "_WAIT_SECONDS", 0)
                assert "Another export is writing to out" in toy.refuse("export", "out")
            exports += [pool.submit(exporting.export, results, out) for _ in range(3)]
        finally:
            go_on.set()
    for done in exports:
        assert sorted(file.name for file in out.iterdir()) == sorted([*done.result(), "provenance.json"])
