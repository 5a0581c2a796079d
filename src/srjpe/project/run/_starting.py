"""Starts an update's second process. This module loads no library, so the two can load theirs together."""

import atexit
import os
import subprocess
import sys

from srjpe.inference.executor import _all_cores

_early: list[subprocess.Popen[bytes]] = []


def start_early() -> None:
    """For a command that has yet to load the libraries."""
    if "kedro" not in sys.modules and _all_cores() > 1:
        _early.append(started())


def started() -> subprocess.Popen[bytes]:
    """The process that was started early, or else a new one."""
    if _early:
        return _early.pop()
    settings = {"OPENBLAS_NUM_THREADS": "1", "PYTHONPATH": os.pathsep.join(filter(None, sys.path))}
    return subprocess.Popen(
        [sys.executable, "-P", "-m", f"{__package__}._second_process"],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        env=os.environ | settings,
    )


@atexit.register
def stop_unused() -> None:
    """Ends a process that was started early and is not needed."""
    while _early:
        with _early.pop() as process:
            process.kill()
