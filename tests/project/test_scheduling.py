import threading
import time

import pytest
from kedro.pipeline import Node

from srjpe.inference.executor import Executor, current, run_tasks, using
from srjpe.pipeline_registry import register_pipelines
from srjpe.pipelines.wiring import _after
from srjpe.project.run import scheduling
from srjpe.project.run.scheduling import side_by_side


def nodes(**inputs):
    return [Node(lambda *_: 0, list(needs) or None, name, name=name) for name, needs in inputs.items()]


@pytest.fixture(autouse=True)
def two_workers():
    with using(Executor(workers=2)):
        yield


def test_independent_steps_overlap_and_a_step_waits_for_its_inputs():
    both, finished = threading.Barrier(2, timeout=60), []

    def step(node):
        assert set(node.inputs) <= set(finished)
        if node.name in "bc":
            both.wait()
        finished.append(node.name)

    side_by_side(nodes(a="", b="a", c="a", d="bc"), step)
    assert sorted(finished) == list("abcd")


def test_steps_kept_apart_never_overlap():
    steps, other_ran, finished = nodes(a="", b="", c=""), threading.Event(), []

    def step(node):
        if node.name == "a":
            assert other_ran.wait(60)
        elif node.name == "b":
            assert "a" in finished
        finished.append(node.name)
        other_ran.set()

    side_by_side(steps, step, apart=steps[:2])
    assert finished == list("cab")


def test_a_step_that_is_held_back_follows_the_dataset_and_runs_even_if_it_cannot():
    def order(steps):
        events = []

        def step(node):
            events.append(f"+{node.name}")
            time.sleep(0.05)
            events.append(f"-{node.name}")

        side_by_side([steps[0].tag([_after("c"), _after("absent")]), *steps[1:]], step)
        return " ".join(events)

    assert order(nodes(a="", b="", c="b")) == "+b -b +c -c +a -a"
    assert order(nodes(a="", c="a")) == "+a -a +c -c"


def test_the_datasets_that_steps_are_held_back_for_exist():
    every = sum(register_pipelines().values())
    held = {tag for node in every.nodes for tag in node.tags if tag.startswith(_after(""))}
    assert held and held <= set(map(_after, every.all_outputs()))


def test_the_error_is_that_of_running_in_order_and_nothing_later_starts():
    later_failed, started = threading.Event(), []

    def step(node):
        started.append(node.name)
        if node.name == "a":
            later_failed.wait(60)
        later_failed.set()
        raise ValueError(node.name)

    with pytest.raises(ValueError, match=r"^a$"):
        side_by_side(nodes(a="", b="", c=""), step)
    assert sorted(started) == ["a", "b"]


def test_one_worker_runs_the_steps_in_order_on_the_callers_thread():
    seen = []
    with using(Executor(workers=1)):
        side_by_side(nodes(a="", b="", c="b"), lambda node: seen.append((node.name, threading.get_ident())))
    assert seen == [(name, threading.get_ident()) for name in "abc"]


def test_ctrl_c_stops_a_running_step_at_its_next_task(monkeypatch):
    finished = []

    def interrupted(*_):
        raise KeyboardInterrupt

    def step(node):
        stop = current().stop
        finished.append(run_tasks(lambda _: stop.wait(60), range(50), "Tasks"))

    monkeypatch.setattr(scheduling, "wait", interrupted)
    with pytest.raises(KeyboardInterrupt):
        side_by_side(nodes(a="", b="a"), step)
    assert finished == []
