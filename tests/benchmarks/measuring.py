"""What the benchmarks share: measuring a command, and printing a table."""

import contextlib
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass, field

import psutil


@dataclass
class Cost:
    """What a command took. `memory` holds (clock time, resident GB of it and all its children)."""

    seconds: float = 0.0
    cpu_seconds: float = 0.0
    memory: list = field(default_factory=list)
    printed: str = ""

    def peak(self, start=0.0, end=float("inf")):
        """The most GB in use between two clock times, or NaN if no sample fell there."""
        return max((used for when, used in self.memory if start <= when <= end), default=float("nan"))


def measure(*arguments, folder=None):
    """Runs Python with these arguments, and samples its memory 20 times a second."""
    cost, started = Cost(), time.perf_counter()
    with tempfile.TemporaryFile("w+", encoding="utf-8", errors="replace") as log:
        command = [sys.executable, *map(str, arguments)]
        process = psutil.Popen(command, cwd=folder, stdout=log, stderr=subprocess.STDOUT)
        while process.poll() is None:
            with contextlib.suppress(psutil.Error):
                tree = [process, *process.children(recursive=True)]
                cost.memory.append((time.time(), sum(each.memory_info().rss for each in tree) / 1e9))
                cost.cpu_seconds = max(cost.cpu_seconds, sum(sum(each.cpu_times()[:4]) for each in tree))
            time.sleep(0.05)
        cost.seconds = time.perf_counter() - started
        log.seek(0)
        cost.printed = log.read()
    if process.returncode:
        sys.exit(f"{' '.join(command)} failed:\n{cost.printed}")
    return cost


def _cell(value):
    if value is None or value != value:
        return ""
    if isinstance(value, float):
        return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"
    return str(value)


def print_row(*cells):
    print("| " + " | ".join(map(_cell, cells)) + " |", flush=True)


def print_head(*columns):
    print()
    print_row(*columns)
    print_row(*["---"] * len(columns))
