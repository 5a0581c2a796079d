"""Installs srjpe into a virtual environment beside this file, then runs the example or the tests.

It needs only Python 3.11 or later. Further arguments go to `srjpe run` or to pytest.
"""

import argparse
import os
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent


def call(*command: object, folder: Path = ROOT) -> None:
    """Runs a command, and stops if it fails."""
    if status := subprocess.run([str(part) for part in command], cwd=folder).returncode:
        sys.exit(status)


def mend_path(env: Path) -> None:
    """pip notes this folder's path as UTF-8, which Python on Windows may misread if it has an accent."""
    packages = Path(sysconfig.get_path("purelib", "venv", {"base": str(env), "platbase": str(env)}))
    for note in packages.glob("*srjpe*.pth"):
        if not note.read_bytes().isascii():
            note.write_text(f"import sys; sys.path.append({str(ROOT / 'src')!a})\n", encoding="ascii")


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
    python = scripts / ("python.exe" if os.name == "nt" else "python")
    if not python.exists():
        venv.create(options.env, with_pip=True)
    print(f"Installing srjpe into {options.env} ...", flush=True)
    package = ".[test]" if options.task == "test" else "."
    call(python, "-m", "pip", "install", "--quiet", "--no-compile", "-c", "constraints.txt", "-e", package)
    mend_path(options.env.resolve())
    if options.task == "test":
        call(python, "-m", "pytest", "-q", "-n", "2", "--dist", "worksteal", *rest)
    else:
        call(python, "-m", "srjpe", "init", "example")
        call(python, "-m", "srjpe", "run", *rest, folder=ROOT / "example")
        call(python, "-m", "srjpe", "export", "out", folder=ROOT / "example")
        print(f"Open {ROOT / 'example' / 'out' / 'report.html'}")


if __name__ == "__main__":
    main()
