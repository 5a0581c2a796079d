"""A real scheduler and two workers on loopback, each in a folder of its own."""

import os
import shutil
import subprocess
import sys
import time
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from types import SimpleNamespace

import pandas as pd
import psutil
import pytest

from srjpe import Results
from srjpe.errors import SrjpeError
from srjpe.inference.executor import Executor, run_tasks, using

distributed = pytest.importorskip("distributed")
pytestmark = pytest.mark.slow


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not (found := condition()):
        assert time.monotonic() < deadline, "the cluster did not get there in two minutes"
        time.sleep(0.05)
    return found


@pytest.fixture(scope="module")
def running(tmp_path_factory):
    """The scheduler's `address`, a `client` to watch it, and the `workers` with a way to `start` another."""
    with ExitStack() as stack:

        def start(role, *arguments):
            folder = tmp_path_factory.mktemp(role)
            log = stack.enter_context((folder / "log.txt").open("wb"))
            local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
            command = [sys.executable, "-m", "dask", role, *arguments, *local]
            own = os.environ | dict.fromkeys(["TMPDIR", "TEMP", "TMP"], str(folder))
            process = subprocess.Popen(command, cwd=folder, env=own, stdout=log, stderr=log)
            stack.callback(process.wait)
            stack.callback(process.kill)
            return process

        card = tmp_path_factory.mktemp("card") / "scheduler.json"
        start("scheduler", "--port", "0", "--scheduler-file", str(card))
        wait_for(card.exists)
        client = stack.enter_context(distributed.Client(scheduler_file=str(card), set_as_default=False))
        address = client.scheduler.address
        worker = partial(start, "worker", address, "--nthreads", "1", "--no-nanny")
        yield SimpleNamespace(address=address, client=client, workers=[], start=worker)


@pytest.fixture
def cluster(running):
    """The cluster, with two live workers."""
    running.workers = [worker for worker in running.workers if worker.poll() is None]
    running.workers += [running.start() for _ in range(2 - len(running.workers))]
    wait_for(lambda: len(running.client.nthreads()) == 2)
    return running


def tasks_run(cluster):
    """How many tasks each worker has finished."""
    return cluster.client.run(lambda dask_worker: dask_worker.state.executed_count)


@pytest.mark.parametrize("work", ["fit_site_years", "fit_candidates"])
def test_the_cluster_gives_the_local_numbers(work, request, cluster, assert_same_fits):
    fit, before = request.getfixturevalue(work), sum(tasks_run(cluster).values())
    with using(Executor(scheduler=cluster.address)):
        found = fit()
    assert sum(tasks_run(cluster).values()) - before >= len(found)
    assert_same_fits(found, fit())


def test_a_shared_input_is_sent_once_to_workers_in_other_folders(cluster):
    packed = []

    class Large:
        def __reduce__(self):
            packed.append(True)
            return bytes, (bytes(1_000_000),)

    def task(large, number):
        time.sleep(0.05)
        return len(large) + number, Path.cwd()

    times = []
    for count in (2, 40):
        packed.clear()
        with using(Executor(scheduler=cluster.address)):
            sizes, folders = zip(*run_tasks(partial(task, Large()), range(count), "Sums"), strict=True)
        times.append(len(packed))
    assert times[0] == times[1] > 0
    assert sizes == tuple(range(1_000_000, 1_000_040))
    assert len(set(folders) - {Path.cwd()}) == 2


def test_a_workers_error_reaches_the_caller(cluster):
    def refuse(site):
        raise SrjpeError(f"{site} has no trials")

    with using(Executor(scheduler=cluster.address)), pytest.raises(SrjpeError, match="alder has no trials"):
        run_tasks(refuse, ["alder", "alder"], "Sites")


def test_a_run_uses_the_scheduler_in_its_parameters(cluster, example_workspace, srjpe_command, tmp_path):
    root, before = shutil.copytree(example_workspace.root, tmp_path / "ws"), sum(tasks_run(cluster).values())
    local = Results(root).load("annual_abundance")
    # The first setting forces a refit, and changes no season of the example.
    settings = f"abundance.min_sampled_weeks=3,tracking.enabled=false,executor.scheduler={cluster.address}"
    srjpe_command(root, "run", "--namespaces", "abundance", "--params", settings)
    assert sum(tasks_run(cluster).values()) - before >= local["site"].nunique()
    pd.testing.assert_frame_equal(Results(root).load("annual_abundance"), local, check_exact=True)


def test_a_worker_killed_midway_loses_nothing(cluster, fit_site_years, assert_same_fits):
    def kill_a_busy_worker(description, done, total):
        if done == 1:
            busy = next(address for address, keys in cluster.client.processing().items() if keys)
            psutil.Process(cluster.client.run(os.getpid, workers=[busy])[busy]).kill()

    with using(Executor(scheduler=cluster.address, progress=kill_a_busy_worker)):
        found = fit_site_years()
    wait_for(lambda: len(cluster.client.nthreads()) == 1)
    assert_same_fits(found, fit_site_years())
