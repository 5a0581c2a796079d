"""A workspace: the folder that holds a user's settings, data, results and MLflow store."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

from filelock import FileLock, Timeout

from srjpe.errors import SrjpeError

if TYPE_CHECKING:
    from srjpe.data.store import RawStore

FORMAT_VERSION = 1
STAMP = "srjpe-workspace.txt"

_STARTER_FILES = {
    "pyproject.toml": """\
# Lets `kedro run` and `kedro viz run` find the installed srjpe package from this folder.
[tool.kedro]
package_name = "srjpe"
project_name = "srjpe"
kedro_init_version = "1.7.0"
source_dir = "."
""",
    ".telemetry": "consent: false\n",
    "conf/base/parameters.yml": """\
# Settings here override the package's defaults; `srjpe settings` lists them all. For example:
#
# season: {first_week: 1, last_week: 26}
# stock_recruit:
#   curve: beverton_holt
""",
    "conf/local/parameters.yml": "# Settings for this computer only. They override conf/base.\n",
}


@cache
def _writer_lock(path: Path) -> FileLock:
    """One object per workspace, so that a command that holds the lock can start a run."""
    return FileLock(path)


@dataclass(frozen=True)
class Workspace:
    """A workspace at `root`."""

    root: Path

    @classmethod
    def create(cls, folder: Path | str) -> "Workspace":
        """Makes a workspace. Files that are already there are left as they are."""
        root = Path(folder).resolve()
        if root.is_file():
            raise SrjpeError(f"{root} is a file. Give the name of a folder.")
        project = root / "pyproject.toml"
        if project.exists() and 'package_name = "srjpe"' not in project.read_text(encoding="utf-8"):
            raise SrjpeError(f"{root} holds another Python project. Choose an empty folder.")
        for name, text in (_STARTER_FILES | {STAMP: f"format {FORMAT_VERSION}\n"}).items():
            if not (root / name).exists():
                (root / name).parent.mkdir(parents=True, exist_ok=True)
                (root / name).write_text(text, encoding="utf-8")
        return cls.find(root)

    @classmethod
    def find(cls, start: Path | str = ".") -> "Workspace":
        """The workspace that holds a folder."""
        folder = Path(start).resolve()
        for root in (folder, *folder.parents):
            if (root / STAMP).is_file():
                stamp = (root / STAMP).read_text(encoding="utf-8-sig").strip()
                if stamp != f"format {FORMAT_VERSION}":
                    raise SrjpeError(
                        f"{root / STAMP} says {stamp!r}, and this srjpe reads format {FORMAT_VERSION}. "
                        "Upgrade srjpe; nothing was changed."
                    )
                if (logging := root / "conf" / "logging.yml").is_file():  # Kedro reads it as it is imported
                    from srjpe.project._conf_files import check_files

                    check_files([logging])
                return cls(root)
        raise SrjpeError(f"{folder} is not in a workspace. Make one with `srjpe init DIR`, then `cd DIR`.")

    def raw_store(self) -> "RawStore":
        """The imported data."""
        from srjpe.data.store import RawStore

        return RawStore(self.root / "data" / "01_raw")

    def example_store(self) -> "RawStore":
        """The simulated data that stand in until something is imported."""
        from srjpe.data.store import RawStore

        return RawStore(self.root / "data" / "00_simulated")

    def store_in_use(self) -> "RawStore":
        """The imported data if there are any, else the simulated."""
        return self.raw_store() if self.raw_store().latest() else self.example_store()

    def parameters(self) -> dict[str, Any]:
        """The package's default settings under the workspace's own."""
        from srjpe.project.config import LayeredConfigLoader

        loader = LayeredConfigLoader(str(self.root / "conf"), base_env="base", default_run_env="local")
        return loader.as_written()

    @contextmanager
    def lock(self) -> Iterator[None]:
        """Admits one writer at a time. The system frees the lock if its holder is killed."""
        (self.root / "data").mkdir(exist_ok=True)
        lock = _writer_lock(self.root / "data" / "writer.lock")
        try:
            lock.acquire(timeout=2)
        except Timeout:
            raise SrjpeError(
                f"Another srjpe command is writing to {self.root}. Wait for it to finish, then try again."
            ) from None
        try:
            yield
        finally:
            lock.release()
