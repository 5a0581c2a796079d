"""Stops a run at each of its writes in turn, and checks that nothing is lost or mixed."""

import errno
import itertools
import os
import signal
import subprocess
import sys

import pytest
from filelock import FileLock

from srjpe.data.files import file_digest

COMMANDS = {"run": ("run",), "update": ("run", "--pipelines", "update")}
NEW_FORECAST = {"run": [210, 210], "update": [110, 210]}


@pytest.fixture(scope="module")
def before(new_toy):
    """A finished forecast of 110 fish, and newer data that have not been run."""
    toy = new_toy()
    toy.count(100)
    toy.do("run")
    toy.count(200)
    return toy


def forecast(toy):
    """The forecast, after checking that every result is whole and agrees with the others."""
    results = toy.results
    for name, stored in results.run.datasets.items():
        assert file_digest(results.path(name)) == stored.digest
    fish, spawners = results.load("jpe").loc[0, ["median", "spawners"]]
    assert results.load("report").startswith(f"{fish:.0f} fish")
    assert results.load("spawners")["count"].sum() == spawners
    return [fish, spawners]


def at_write(number, stop):
    """An `os.fsync` that cuts short the file of that number, and then stops."""
    counter = itertools.count()

    def fsync(descriptor):
        if next(counter) == number:
            os.ftruncate(descriptor, os.fstat(descriptor).st_size // 2)
            stop()

    return fsync


def check_recovery(toy, command):
    assert forecast(toy) == [110, 110]
    notes = (toy.root / "data/runs/nodes").glob("*.json")
    fitted = sum('"stock_recruit_fits": {' in note.read_text(encoding="utf-8") for note in notes) == 2
    toy.do(*COMMANDS[command])
    assert forecast(toy) == NEW_FORECAST[command]
    assert ("fit" in toy.calls) == (command == "run" and not fitted)
    assert not list(toy.root.rglob("*.partial"))
    return fitted


@pytest.mark.skipif(not hasattr(os, "fork"), reason="a new process for each kill would take minutes")
@pytest.mark.filterwarnings("ignore:.*multi-threaded:DeprecationWarning")
@pytest.mark.parametrize("command", COMMANDS)
@pytest.mark.parametrize("stride", [5, pytest.param(1, marks=pytest.mark.slow)])
def test_a_kill_at_any_write_loses_nothing(before, tmp_path, command, stride):
    reused = []
    for number in itertools.count(stride // 2, stride):
        toy = before.copy(tmp_path / str(number))
        if (child := os.fork()) == 0:
            try:
                os.fsync = at_write(number, lambda: os.kill(os.getpid(), signal.SIGKILL))
                os._exit(toy.invoke(*COMMANDS[command]).exit_code)
            finally:
                os._exit(1)
        if (status := os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])) == 0:
            break
        assert status == -signal.SIGKILL
        reused.append(check_recovery(toy, command))
    assert len(reused) >= 11 // stride
    assert any(reused) == (command == "run")


@pytest.mark.parametrize("command", COMMANDS)
@pytest.mark.parametrize("stride", [5, pytest.param(1, marks=pytest.mark.slow)])
def test_a_full_disk_at_any_write_loses_nothing(before, tmp_path, monkeypatch, command, stride):
    def full():
        raise OSError(errno.ENOSPC, "No space left on device")

    for number in range(0, 11, stride):
        toy = before.copy(tmp_path / str(number))
        with monkeypatch.context() as patch:
            patch.setattr(os, "fsync", at_write(number, full))
            assert "The disk is full" in toy.refuse(*COMMANDS[command])
        check_recovery(toy, command)


@pytest.mark.parametrize("limit", [100, 5000])
def test_a_limit_that_the_system_sets_on_writes_loses_nothing(before, tmp_path, limit):
    """Here the writes fail inside Parquet's and NetCDF's own code."""
    resource = pytest.importorskip("resource")
    toy = before.copy(tmp_path / "toy")
    usual = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (limit, usual[1]))
    try:
        shown = toy.refuse("run")
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, usual)
    assert "The disk is full" in shown
    check_recovery(toy, "run")


def test_a_second_writer_is_refused_until_the_first_is_gone(before, tmp_path):
    toy = before.copy(tmp_path / "toy")
    lock = toy.root / "data/writer.lock"
    holding = "import sys, filelock; (held := filelock.FileLock(sys.argv[1])).acquire(); print(); input()"
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-u", "-c", holding, lock], **pipes) as first:
        first.stdout.readline()
        assert "Another srjpe command is writing" in toy.refuse("run")
        assert forecast(toy) == [110, 110]
        first.kill()
    toy.do("run")
    assert forecast(toy) == [210, 210]
    with FileLock(lock, timeout=0) as free:
        assert free.is_locked
