"""Killed imports, a full disk, a second writer and damaged files."""

import errno
import itertools
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
from filelock import FileLock

from srjpe.data.schemas import conform
from srjpe.data.store import RawStore
from srjpe.errors import SrjpeError

# Copies the workspace before each change that the import makes to the file system. Each copy is what a
# kill at that moment leaves, since a killed process cleans up nothing. At `last` it is killed for real.
KILLED = """
import os, shutil, sys
from pathlib import Path
from srjpe.project.intake import import_files
from srjpe.project.workspace import Workspace

root, copies, files, last = sys.argv[1:]
step, busy = 0, False

def watch(event, args):
    global step, busy
    changes = event in ("open", "os.rename", "os.remove", "os.mkdir", "os.rmdir")
    if changes and not busy and "01_raw" in str(args[0]) and not (event == "open" and args[1] == "r"):
        step, busy = step + 1, True
        shutil.copytree(root, Path(copies, f"{step:03}"))
        busy = False
        if event == "os.rename" and str(args[1]).endswith(last):
            os._exit(9)

sys.addaudithook(watch)
import_files(Workspace.find(root), [files])
"""


def tables(count):
    place = {"stream": "battle creek", "site": "ubc"}
    catch = pd.DataFrame({"date": ["2024-01-02"], **place, "count": count})
    adults = pd.DataFrame({"year": [2023], "stream": "battle creek", "data_type": "redd", "count": count})
    return {"catch": conform("catch", catch), "adults": conform("adults", adults)}


def state(store):
    return [store.load(name, store.latest())["count"].item() for name in ("catch", "adults")]


def files_in(store):
    return sorted(path.relative_to(store.root) for path in store.root.rglob("*") if path.is_file())


@pytest.fixture
def revision(desk, write):
    desk.workspace.raw_store().commit(tables(1), "first", [])
    return [write(f"{name}.csv", rows.to_csv(index=False)) for name, rows in tables(2).items()][-1].parent


def run_import(desk, copies, revision, killed_at):
    command = [sys.executable, "-c", KILLED, desk.workspace.root, copies, revision, killed_at]
    return subprocess.run(command, check=False).returncode


@pytest.mark.slow
def test_an_import_stopped_at_any_point_leaves_a_whole_version(desk, revision, tmp_path):
    assert run_import(desk, tmp_path / "copies", revision, "never") == 0
    stores = [RawStore(copy / "data" / "01_raw") for copy in sorted((tmp_path / "copies").iterdir())]
    assert len(stores) >= 15
    assert [found for found, _ in itertools.groupby(map(state, stores))] == [[1, 1], [2, 2]]
    for store in stores:
        store.commit(tables(3), "next", [])
        assert state(store) == [3, 3]
        assert len(files_in(store)) == 3 * len(store.versions())


@pytest.mark.slow
@pytest.mark.parametrize("killed_at", ["catch.parquet", "adults.parquet", ".json"])
def test_a_killed_import_frees_the_lock_and_the_next_one_completes(killed_at, desk, revision, tmp_path):
    assert run_import(desk, tmp_path / "copies", revision, killed_at) == 9
    assert state(desk.workspace.raw_store()) == [1, 1]
    desk.add(revision)
    assert state(desk.workspace.raw_store()) == [2, 2]


@pytest.mark.parametrize("writes_that_fit", [0, 1, 2])
def test_a_full_disk(writes_that_fit, desk, revision, monkeypatch):
    store, calls = desk.workspace.raw_store(), itertools.count()
    before = files_in(store)

    def fsync(descriptor):
        if next(calls) >= writes_that_fit:
            os.ftruncate(descriptor, 10)
            raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", fsync)
        result = desk.run("import", revision)
    assert result.exit_code == 1
    assert "Nothing was stored" in result.output
    assert (state(store), files_in(store)) == ([1, 1], before)


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no limit on file size to set")
def test_a_write_that_the_system_cuts_short(desk, revision):
    limited = (
        "import resource; from srjpe.cli.main import main; "
        "resource.setrlimit(resource.RLIMIT_FSIZE, (2000, 2000)); main()"
    )
    command = [sys.executable, "-B", "-c", limited, "import", revision]
    result = subprocess.run(command, cwd=desk.workspace.root, capture_output=True, text=True, check=False)
    assert "Nothing was stored" in result.stderr
    assert state(desk.workspace.raw_store()) == [1, 1]


def test_a_second_writer_is_refused_but_a_reader_is_not(desk, revision):
    with FileLock(desk.workspace.root / "data" / "writer.lock"):
        assert "Another srjpe command is writing" in desk.run("import", revision).output
        assert desk.run("import", revision, "--dry-run").exit_code == 0
    assert len(desk.versions()) == 1


@pytest.mark.parametrize("damage", [lambda path: path.write_bytes(b"PAR1"), Path.unlink])
def test_a_damaged_table_is_noticed_and_can_be_replaced(damage, desk, revision):
    store = desk.workspace.raw_store()
    path = store.path("catch", store.latest().id)
    damage(path)
    with pytest.raises(SrjpeError, match="--replace"):
        desk.add(revision)
    desk.add(revision, replace=True)
    assert state(store) == [2, 2]


def test_versions_stay_in_order_when_the_clock_goes_back(tmp_path):
    store = RawStore(tmp_path)
    first = store.commit(tables(1), "first", [])
    shutil.move(
        tmp_path / "versions" / f"{first.id}.json", tmp_path / "versions" / "2999-01-01T00.00.00.000Z.json"
    )
    store.commit(tables(2), "second", [])
    assert [version.note for version in store.versions()] == ["first", "second"]
