"""Runs independent tasks: on local threads, or on a Dask cluster.

Threads are enough locally because both Stan engines and the abundance sampler release the GIL. Each task
seeds itself from its own labels, so results do not depend on the workers or on the order of work.
"""

import os
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import closing, contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from threading import Event
from typing import Any, TypeVar

from srjpe.errors import SrjpeError

Task = TypeVar("Task")
Result = TypeVar("Result")
_Finished = Generator[tuple[int, Any], None, None]


def _all_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@dataclass(frozen=True)
class Executor:
    """Where tasks run, and who is told of their progress (description, done, total)."""

    workers: int = field(default_factory=_all_cores)
    scheduler: str | None = None
    progress: Callable[[str, int, int], None] | None = None
    stop: Event | None = None
    """Set on Ctrl-C, which only the main thread hears."""


_current: ContextVar[Executor | None] = ContextVar("executor", default=None)


@contextmanager
def using(executor: Executor) -> Iterator[None]:
    """Sends the tasks of a block to this executor."""
    token = _current.set(executor)
    try:
        yield
    finally:
        _current.reset(token)


def current() -> Executor:
    """The executor in use."""
    return _current.get() or Executor()


def free_cores() -> int:
    """The cores that one fit may use for its chains: all of them, or one inside a task."""
    return current().workers


def run_tasks(function: Callable[[Task], Result], tasks: Iterable[Task], description: str) -> list[Result]:
    """`function` of each task, in order. For Dask, both must pickle: use `partial` for shared inputs."""
    executor = current()
    pending = list(tasks)
    if len(pending) < 2 or (executor.workers == 1 and not executor.scheduler):
        finished: _Finished = ((index, function(task)) for index, task in enumerate(pending))
    elif executor.scheduler:
        finished = _on_cluster(function, pending, executor.scheduler)
    else:
        finished = _on_threads(function, pending, executor.workers)
    results: dict[int, Result] = {}
    with closing(finished):
        for index, result in finished:
            if executor.stop and executor.stop.is_set():
                raise KeyboardInterrupt
            results[index] = result
            if executor.progress:
                executor.progress(description, len(results), len(pending))
    return [results[index] for index in range(len(pending))]


def _on_one_core(function: Callable[[Task], Result], task: Task) -> Result:
    with using(Executor(workers=1)):
        return function(task)


def _on_threads(function: Callable[[Any], Any], tasks: list[Any], workers: int) -> _Finished:
    pool = ThreadPoolExecutor(workers)
    try:
        futures = {pool.submit(_on_one_core, function, task): index for index, task in enumerate(tasks)}
        for future in as_completed(futures):
            yield futures[future], future.result()
    finally:
        pool.shutdown(cancel_futures=True)


def _on_cluster(function: Callable[[Any], Any], tasks: list[Any], address: str) -> _Finished:
    try:
        import distributed
    except ImportError as error:
        raise SrjpeError(
            "executor.scheduler is set, but Dask is missing: install the [dask] extra."
        ) from error
    try:
        client = distributed.Client(address, timeout=15, set_as_default=False)
    except OSError as error:
        raise SrjpeError(
            f"No Dask scheduler answered at {address}. Start one, or remove executor.scheduler."
        ) from error
    with client:
        # Submitted, not scattered: the scheduler can then rebuild it when a worker dies.
        shared = client.submit(_Shared(function), pure=False)
        futures = {
            client.submit(_on_one_core, shared, client.submit(_Shared(task), pure=False), pure=False): index
            for index, task in enumerate(tasks)
        }
        for future in distributed.as_completed(futures, loop=client.loop):
            yield futures[future], future.result()


@dataclass(frozen=True)
class _Shared:
    """Carries a value to the workers whole, where Dask would walk through its containers."""

    value: Any

    def __call__(self) -> Any:
        return self.value
