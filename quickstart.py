"""Installs srjpe into a virtual environment beside this file, then runs the example or the tests.

It needs only Python 3.11 or later. Further arguments go to `srjpe run` or to pytest.
"""

import argparse
import os
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent


def call(*command: object, folder: Path = ROOT) -> None:
    """Runs a command, and stops if it fails."""
    if status := subprocess.run([str(part) for part in command], cwd=folder).returncode:
        sys.exit(status)


def main() -> None:
    """The command line."""
    parser = argparse.ArgumentParser(description=__doc__, allow_abbrev=False)
    parser.add_argument("task", choices=["example", "test"])
    parser.add_argument("--env", type=Path, default=ROOT / ".venv", help="the virtual environment to use")
    options, rest = parser.parse_known_args()
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit("srjpe needs Python 3.11 or later.")
    # pip is told not to compile everything, so Python must be free to cache what it does import.
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
    scripts = options.env.resolve() / ("Scripts" if os.name == "nt" else "bin")
    if not scripts.is_dir():
        venv.create(options.env, with_pip=True)
    print(f"Installing srjpe into {options.env} ...", flush=True)
    package = ".[test]" if options.task == "test" else "."
    call(
        scripts / "python",
        "-m",
        "pip",
        "install",
        "--quiet",
        "--no-compile",
        "-c",
        "constraints.txt",
        "-e",
        package,
    )
    if options.task == "test":
        call(scripts / "python", "-m", "pytest", "-q", "-n", "2", "--dist", "worksteal", *rest)
    else:
        call(scripts / "srjpe", "init", "example")
        call(scripts / "srjpe", "run", *rest, folder=ROOT / "example")
        call(scripts / "srjpe", "export", "out", folder=ROOT / "example")
        print(f"Open {ROOT / 'example' / 'out' / 'report.html'}")


if __name__ == "__main__":
    main()
