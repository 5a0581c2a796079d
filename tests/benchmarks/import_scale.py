"""Time and peak memory of `srjpe import` on made-up catch, at the real size and at ten times it.

Each size is imported into an empty workspace, and then a revised week is merged into it.

python tests/benchmarks/import_scale.py [ROWS ...]
"""

import contextlib
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
import psutil
import pyarrow as pa
import pyarrow.csv

from srjpe.data.conforming import default_table
from srjpe.project.workspace import Workspace

CHUNK = 200_000


def made_up_catch(rows, random):
    """Thirty years at every site, with the real table's columns."""
    sites = default_table("sites")

    def among(values, codes=None):
        codes = random.integers(len(values), size=rows) if codes is None else codes
        return pa.array(list(values)).take(codes)

    days = pd.date_range("1995-01-01", "2024-12-31")
    site, day = random.integers(len(sites), size=rows), random.integers(len(days), size=rows)
    return pa.table(
        {
            "date": among(days.strftime("%Y-%m-%d"), day),
            "stream": among(sites["tributary"], site),
            **{name: among(sites["site"], site) for name in ("site", "subsite", "site_group")},
            "count": random.geometric(0.3, rows),
            "run": among(["fall", "spring", "not recorded", None]),
            "life_stage": among(["fry", "parr", "smolt"]),
            "species": among(["chinook salmon"]),
            "adipose_clipped": random.random(rows) < 0.02,
            "dead": random.random(rows) < 0.01,
            "fork_length": random.integers(28, 130, rows),
            "weight": random.gamma(2, 1, rows).round(1),
            "actual_count": among([True, None]),
            "julian_week": among((days.day_of_year - 1) // 7 + 1, day),
            "julian_year": among(days.year, day),
        }
    )


def write_catch(path, rows):
    random = np.random.default_rng(1)
    with path.open("wb") as file:
        for done in range(0, rows, CHUNK):
            options = pyarrow.csv.WriteOptions(include_header=done == 0)
            pyarrow.csv.write_csv(made_up_catch(min(CHUNK, rows - done), random), file, options)


def timed_import(workspace, path):
    """Wall seconds, CPU seconds and peak bytes of one import, in a process of its own."""
    command = [sys.executable, "-c", "from srjpe.cli.main import main; main()", "import", str(path)]
    start, peak, cpu = time.perf_counter(), 0, 0
    child = psutil.Popen(command, cwd=workspace.root, stdout=subprocess.DEVNULL)
    while child.poll() is None:
        with contextlib.suppress(psutil.Error):
            peak, cpu = max(peak, child.memory_info().rss), sum(child.cpu_times()[:2])
        time.sleep(0.05)
    return time.perf_counter() - start, cpu, peak


def measure(rows):
    """The measures of the first import, and of the week's."""
    with tempfile.TemporaryDirectory() as folder:
        workspace, path = Workspace.create(Path(folder, "workspace")), Path(folder, "catch.csv")
        write_catch(path, rows)
        first = timed_import(workspace, path)
        days = pd.date_range("2024-12-28", periods=7)
        pd.DataFrame({"date": days, "site": "ubc", "subsite": "ubc", "count": range(7)}).to_csv(
            path, index=False
        )
        week = timed_import(workspace, path)
        stored = workspace.raw_store().versions()
        if len(stored) != 2 or stored[0].tables["catch"].rows != rows:
            sys.exit(f"The import of {rows:,} rows failed.")
        return {"first": first, "week": week}


if __name__ == "__main__":
    print("      rows  import  wall s   CPU s  peak GB  CPU s per million  GB per million")
    for rows in [int(word) for word in sys.argv[1:]] or [1_200_000, 12_000_000]:
        for name, (wall, cpu, peak) in measure(rows).items():
            per_million = f"{cpu / rows * 1e6:17.1f}  {peak / rows / 1e3:14.2f}"
            print(
                f"{rows:10,}  {name:6}  {wall:6.1f}  {cpu:6.1f}  {peak / 1e9:7.2f}  {per_million}", flush=True
            )
