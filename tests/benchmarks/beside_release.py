"""The main commands on the current code and on an earlier commit, one after the other, as a Markdown table.

    python tests/benchmarks/beside_release.py FOLDER... [--new FOLDER...] [--hindcast] [--commit 435788c]

Both sides import each FOLDER. Give after --new those that the earlier code cannot read: the returns for
0.2.0, and the coded-wire tags too for 0.1.0.

Run it in a git clone, on an idle machine. The earlier code runs in this environment; 0.1.0 also needs
`pip install pyreadr`. Each side first runs the example, untimed, so that neither pays for compiling.
"""

import argparse
import io
import os
import shutil
import subprocess
import tempfile
import zipfile
from pathlib import Path

from measuring import measure, print_head, print_row

ROOT = Path(__file__).resolve().parents[2]
ONE_MORE_FISH = """
import srjpe
store = srjpe.Workspace.find(".").store_in_use()
catch = store.load("catch", store.latest())
catch.loc[catch.loc[catch["date"] <= "2026-02-01", "date"].idxmax(), "count"] += 1
store.commit({"catch": catch}, "the benchmark", [])
"""


def megabytes(folder):
    return sum(file.stat().st_size for file in folder.rglob("*") if file.is_file()) / 1e6


def srjpe(source, workspace, *arguments):
    os.environ["PYTHONPATH"] = str(source / "src")
    return measure("-m", "srjpe", *arguments, folder=workspace)


def compare(command, sides, workspace="real", then=(), now=()):
    """Gives one command to each side in turn, since a machine's speed drifts, and prints its row."""
    new, old = (
        srjpe(source, folder / workspace, *command.split(), *more)
        for (source, folder), more in zip(sides[::-1], (now, then), strict=True)
    )
    seconds = new.seconds, old.seconds, new.seconds / old.seconds
    print_row(f"`srjpe {command}`", *seconds, new.cpu_seconds, old.cpu_seconds, new.peak(), old.peak())


def run_both(sides, options):
    for source, folder in sides:
        for name in ("example", "real"):
            srjpe(source, None, "init", folder / name)
        srjpe(source, folder / "example", "run", "--pipelines", "abundance")
    print_head(
        "Command", "Seconds", f"At {options.commit}", "Ratio", "CPU seconds", "Then", "Peak GB", "Then"
    )
    data, new = ([path.resolve() for path in paths] for paths in (options.data, options.new))
    compare("import", sides, then=data, now=data + new)
    before = [megabytes(folder / "real" / "data") for _, folder in sides]
    compare("run", sides)
    then, now = (
        megabytes(folder / "real" / "data") - was for (_, folder), was in zip(sides, before, strict=True)
    )
    for source, folder in sides:
        os.environ["PYTHONPATH"] = str(source / "src")
        measure("-c", ONE_MORE_FISH, folder=shutil.copytree(folder / "real", folder / "updated"))
    compare("update --as-of 2026-02-01", sides, "updated")
    if options.hindcast:
        compare("run --pipelines hindcast", sides)
    print(f"\nA full run stores {now:.0f} MB, against {then:.0f} MB.")


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("data", nargs="+", type=Path, help="the folders of public data")
    parser.add_argument("--new", nargs="+", default=[], type=Path, help="those for the current code alone")
    parser.add_argument("--commit", default="435788c")
    parser.add_argument("--hindcast", action="store_true")
    parser.add_argument("--keep", type=Path, help="a new folder to work in, and keep")
    options = parser.parse_args()
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # an installed package has its bytecode
    with tempfile.TemporaryDirectory() as temporary:
        folder = (options.keep or Path(temporary)).resolve()
        archive = subprocess.check_output(["git", "archive", "--format=zip", options.commit], cwd=ROOT)
        zipfile.ZipFile(io.BytesIO(archive)).extractall(folder / "source")
        run_both([(folder / "source", folder / "then"), (ROOT, folder / "now")], options)


if __name__ == "__main__":
    main()
