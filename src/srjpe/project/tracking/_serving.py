"""The ports on which `srjpe mlflow` is serving a workspace, so that other commands can link to it.

Each server holds a lock, which the system frees however the server ends, and which a copy does not inherit.
"""

from contextlib import suppress
from pathlib import Path

from filelock import FileLock, Timeout

from srjpe.project.tracking.journal import Journal


def serving(root: Path, port: int) -> FileLock:
    """The lock to hold while serving on `port`."""
    return FileLock(Journal.folder(root) / f"ui-{port}.lock", timeout=10)


def served_ports(root: Path) -> list[int]:
    """The ports that are serving this workspace, lowest first."""
    ports = []
    for path in Journal.folder(root).glob("ui-*.lock"):
        with suppress(OSError, ValueError):
            try:
                with FileLock(path, timeout=0):
                    pass
            except Timeout:
                ports.append(int(path.stem.removeprefix("ui-")))
    return sorted(ports)
