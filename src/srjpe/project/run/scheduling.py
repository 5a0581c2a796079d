"""Runs steps that do not depend on each other side by side.

Much of a run is one thread's work, such as drawing or saving. A sampler can use the other cores meanwhile.
"""

from collections.abc import Callable, Container, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextvars import copy_context
from dataclasses import replace
from threading import Event

from kedro.pipeline import Node

from srjpe.inference.executor import current, using
from srjpe.pipelines.wiring import _after

AT_ONCE = 2
"""More would add to the peak memory, and little to the speed: each step is parallel inside."""


def side_by_side(nodes: Sequence[Node], step: Callable[[Node], None], apart: Container[Node] = ()) -> None:
    """Calls `step` on each of `nodes`, given in an order that works, once those that feed it are done.

    No two of those `apart` overlap. The error is the one that running them in order would have raised.
    """
    if current().workers == 1:
        for node in nodes:
            step(node)
        return
    maker = {name: place for place, node in enumerate(nodes) for name in node.outputs}
    needs = [{maker[name] for name in node.inputs if name in maker} for node in nodes]
    tagged = {_after(name): place for name, place in maker.items()}
    follows = [{tagged[tag] for tag in node.tags if tag in tagged} for node in nodes]
    chain = [0] * len(nodes)  # the longest line of steps that wait for each
    for place in reversed(range(len(nodes))):
        for needed in needs[place]:
            chain[needed] = max(chain[needed], chain[place] + 1)
    waiting = sorted(range(len(nodes)), key=lambda place: (nodes[place] not in apart, -chain[place]))
    running: dict[Future[None], int] = {}
    done: set[int] = set()
    errors: dict[int, BaseException] = {}

    def may_start(place: int) -> bool:
        clash = nodes[place] in apart and any(nodes[other] in apart for other in running.values())
        return needs[place] <= done and not clash and all(place < failed for failed in errors)

    def next_step() -> int | None:
        ready = list(filter(may_start, waiting))
        due = [place for place in ready if follows[place] <= done]
        return next(iter(due if due or running else ready), None)

    with using(replace(current(), stop=(stop := Event()))), ThreadPoolExecutor(AT_ONCE) as pool:
        try:
            while True:
                while len(running) < AT_ONCE and (chosen := next_step()) is not None:
                    waiting.remove(chosen)
                    running[pool.submit(copy_context().run, step, nodes[chosen])] = chosen
                if not running:
                    break
                # On Windows, Ctrl-C does not end a wait that has no timeout.
                for future in wait(running, 0.5, FIRST_COMPLETED).done:
                    if error := future.exception():
                        errors[running.pop(future)] = error
                    else:
                        done.add(running.pop(future))
        finally:
            stop.set()
    if errors:
        raise errors[min(errors)]
