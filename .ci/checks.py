"""Installs srjpe into a fresh environment, then lints, type-checks and tests it, and builds its manual."""

import os
import shutil
import subprocess
import sys
import tempfile
import venv
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from postgres import postgres

ROOT = Path(__file__).resolve().parents[1]
SHARED = Path(os.environ.get("SRJPE_SHARED", ROOT.parent / "shared"))
DEBIAN_PACKAGES = {"chromium": "chromium", "Rscript": "r-cran-lme4"}
"""By command: what the browser tests and the comparison with lme4 need."""
CMDSTAN = "cmdstan=2.39"


def install_system_tools() -> None:
    """On a Debian machine run as root. Elsewhere, the tests that lack their tool are skipped."""
    missing = [package for command, package in DEBIAN_PACKAGES.items() if not shutil.which(command)]
    if missing and shutil.which("apt-get") and os.geteuid() == 0:
        quiet = {"env": os.environ | {"DEBIAN_FRONTEND": "noninteractive"}, "stdout": subprocess.DEVNULL}
        subprocess.run(["apt-get", "update"], **quiet)
        subprocess.run(["apt-get", "install", "-y", "--no-install-recommends", *missing], **quiet)
    for command in DEBIAN_PACKAGES:
        if not shutil.which(command):
            print(f"No {command}: the tests that need it will be skipped.")


def call(*command: str, settings: dict[str, str]) -> None:
    """Runs a command, and stops if it fails."""
    print("+", *command, flush=True)
    if status := subprocess.run(command, cwd=ROOT, env=settings).returncode:
        sys.exit(status)


def check_cmdstan(python: str, prefix: str, settings: dict[str, str]) -> None:
    """Only its own tests see CmdStan, or `engine: auto` would leave stanli untested."""
    create = ["micromamba", "create", "--quiet", "--yes", "-p", prefix, "-c", "conda-forge", CMDSTAN]
    if not shutil.which("micromamba") or subprocess.run(create).returncode:
        print("No CmdStan from micromamba: the tests that need it stay skipped.")
        return
    tests = ["-m", "pytest", "-q", "-rs", "tests/inference/test_cmdstan.py"]
    call("micromamba", "run", "-p", prefix, python, *tests, settings=settings)


def check_windows(settings: dict[str, str]) -> None:
    """Wine comes after the other system tools, since only one `apt-get` can run at a time."""
    install_system_tools()
    call(sys.executable, ".ci/wine.py", settings=settings)


def main() -> None:
    settings = os.environ | {"SRJPE_SLOW_TESTS": "1"}
    settings.pop("PYTHONDONTWRITEBYTECODE", None)
    if (SHARED / "data").is_dir():
        settings["SRJPE_SHARED"] = str(SHARED)
    elif not settings.get("SRJPE_DOWNLOADED"):
        print(f"No public data in {SHARED} or SRJPE_DOWNLOADED: the tests that need them will be skipped.")
    with tempfile.TemporaryDirectory() as folder:
        venv.create(folder, with_pip=True)
        python = str(Path(folder) / ("Scripts" if os.name == "nt" else "bin") / "python")
        install = ["-m", "pip", "install", "--quiet", "--no-compile", "-c", "constraints.txt", "-e", ".[dev]"]
        with ThreadPoolExecutor() as pool:  # pip, Wine, the C++ compiler and the linters each use one core
            windows = pool.submit(check_windows, settings)
            call(python, *install, settings=settings)
            cmdstan = pool.submit(check_cmdstan, python, str(Path(folder) / "cmdstan"), settings)
            for command in (
                ["-m", "ruff", "check", "."],
                ["-m", "ruff", "format", "--check", "."],
                ["-m", "mypy"],
                ["-c", "from importlinter.cli import lint_imports_command as check; check()"],
                ["-m", "mkdocs", "build", "--strict", "--site-dir", str(Path(folder) / "site")],
            ):
                call(python, *command, settings=settings)
            cmdstan.result()
            windows.result()
        with postgres() as database:
            tests = ["quickstart.py", "test", "--env", folder, "--durations=40", "-rs"]
            call(python, *tests, settings=settings | database)


if __name__ == "__main__":
    main()
