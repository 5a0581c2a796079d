"""Progress bars in a terminal, and a line per step in a log."""

import time
from collections.abc import Iterator
from contextlib import contextmanager

from kedro.pipeline import Node
from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn

from srjpe.project.records import Stored


class RunProgress:
    """Follows the runner's nodes and the executor's tasks."""

    def __init__(self, bars: Progress) -> None:
        self._bars = bars
        self._bar = bars.add_task("Starting", total=None)
        self._step, self._started = "", 0.0

    def node(self, node: Node, outputs: dict[str, Stored] | None) -> None:
        """A node starts, or has ended."""
        if outputs is None:
            self._step, self._started = node.name.replace(".", ": ").replace("_", " "), time.perf_counter()
            self._bars.remove_task(self._bar)
            self._bar = self._bars.add_task(self._step, total=None)
        elif (seconds := time.perf_counter() - self._started) >= 0.5:
            self._bars.console.print(f"{seconds:6.1f} s  {self._step}", markup=False, highlight=False)

    def tasks(self, description: str, done: int, total: int) -> None:
        """A task within the node has ended."""
        self._bars.update(self._bar, description=f"{self._step} ({description})", completed=done, total=total)


@contextmanager
def show_progress() -> Iterator[RunProgress]:
    """Shows progress on standard error while the block runs."""
    columns = TextColumn("{task.description}", markup=False), BarColumn(), MofNCompleteColumn()
    with Progress(
        *columns, TimeElapsedColumn(), console=Console(stderr=True), transient=True, refresh_per_second=2
    ) as bars:
        yield RunProgress(bars)
