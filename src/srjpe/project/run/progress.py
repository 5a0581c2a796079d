"""Progress bars in a terminal, and a line per step in a log."""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

from kedro.pipeline import Node
from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn

from srjpe.project.run.records import Stored


class RunProgress:
    """Follows the runner's nodes and the executor's tasks."""

    def __init__(self, bars: Progress) -> None:
        self._bars = bars
        self._own = threading.local()
        """The name, bar and start of the step that a thread is in."""

    def node(self, node: Node, outputs: dict[str, Stored] | None) -> None:
        """A node starts, or has ended."""
        own = self._own
        if outputs is None:
            own.step, own.started = (
                ": ".join(node.name.split(".")[-2:]).replace("_", " "),
                time.perf_counter(),
            )
            own.bar = self._bars.add_task(own.step, total=None)
            return
        self._bars.remove_task(own.bar)
        if (seconds := time.perf_counter() - own.started) >= 0.5:
            self._bars.console.print(f"{seconds:6.1f} s  {own.step}", markup=False, highlight=False)

    def tasks(self, description: str, done: int, total: int) -> None:
        """A task within the node has ended."""
        own = self._own
        self._bars.update(own.bar, description=f"{own.step} ({description})", completed=done, total=total)


@contextmanager
def show_progress() -> Iterator[RunProgress]:
    """Shows progress on standard error while the block runs."""
    columns = TextColumn("{task.description}", markup=False), BarColumn(), MofNCompleteColumn()
    with Progress(
        *columns, TimeElapsedColumn(), console=Console(stderr=True), transient=True, refresh_per_second=2
    ) as bars:
        yield RunProgress(bars)
