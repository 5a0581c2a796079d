"""Time, peak memory and effective samples per second, as Markdown tables.

    python tests/benchmarks/run.py DATA_FOLDER... [--search] [--hindcast] [--baselines]

The folders hold all that `srjpe download` fetches, as a workspace's data/downloads/pinned does.

Run it on an idle machine. The second `srjpe run` finds nothing changed. Memory is the resident size of a
command and all its children. A stage's ESS per second is the sum of each fit's minimum bulk ESS over the
stage's wall seconds, during which another step may have run beside it.
"""

import argparse
import importlib
import os
import platform
import shutil
import sys
import tempfile
from collections import defaultdict
from pathlib import Path

from measuring import measure, print_head, print_row

from srjpe import Results


def srjpe(workspace, *arguments):
    return measure("-m", "srjpe", *arguments, folder=workspace)


def timed(workspace, *arguments):
    """Measures a command, and prints its row."""
    cost = srjpe(workspace, *arguments)
    words = [word for word in arguments if isinstance(word, str)]
    print_row(f"`srjpe {' '.join(words)}`", cost.seconds, cost.cpu_seconds, cost.peak())


def revise_catch(workspace, as_of):
    """Stores a catch table with one more fish, so that an update has new data to read."""
    store = workspace.store_in_use()
    catch = store.load("catch", store.latest())
    catch.loc[catch.loc[catch["date"] <= as_of, "date"].idxmax(), "count"] += 1
    store.commit({"catch": catch}, "the benchmark", [])


def print_stages(title, results):
    """The nodes that one run executed, by pipeline."""
    run, fits = results.run, results.fit_table()
    stages = defaultdict(list)
    for node in run.seconds:
        stages[node.split(".")[-2]].append(node)
    print_head(f"Stage of {title}", "Seconds", "Fits", "Failed", "Retried", "Minimum ESS", "ESS per second")
    for stage, nodes in stages.items():
        made = [name for name, stored in run.datasets.items() if stored.node in nodes]
        seconds = sum(run.seconds[node] for node in nodes)
        own = fits[fits["dataset"].isin(made)] if len(fits) else fits
        figures = [None] * 5
        if len(own):
            ess = own["min_ess"].astype(float)
            figures = [len(own), (~own["passed"]).sum(), own["retried"].sum(), ess.min(), ess.sum() / seconds]
        print_row(stage, seconds, *figures)


def print_baselines(results):
    """Each model beside its plain version. The scripts named *_baseline.py give the methods."""
    models = [
        ("pcap", ["weekly_trials", "sites"]),
        ("survival", ["tagged_sacramento", "tagged_tributaries"]),
        ("abundance", ["weekly_catch", "weekly_trials", "pcap_fits", "sites"]),
    ]
    columns = ("CPU seconds", "Minimum ESS", "Baseline's seconds", "Baseline's ESS", "Gain")
    print_head("Model", *columns)
    for model, tables in models:
        if model == "abundance" and not shutil.which("jags"):
            print_row("abundance: not measured, because jags is not on the path", *[None] * 5)
            continue
        found = importlib.import_module(f"{model}_baseline").measure(*map(results.load, tables))
        ours, plain = found["srjpe"], found["baseline"]
        gain = plain["seconds"] / ours["seconds"]
        if model != "abundance":
            gain *= ours["min_ess"] / plain["min_ess"]
        figures = [float(side[name]) for side in (ours, plain) for name in ("seconds", "min_ess")]
        print_row(model, *figures, gain)
    print("\nGain is the ratio of minimum ESS per CPU second; for abundance, of CPU seconds per site-year.")


def benchmark(options, workspace):
    print(f"{platform.platform()}, {os.cpu_count()} cores, Python {platform.python_version()}.")
    srjpe(None, "init", workspace)
    print_head("Command", "Seconds", "CPU seconds", "Peak GB")
    timed(workspace, "--help")
    if options.data:
        timed(workspace, "import", *(folder.resolve() for folder in options.data))
    timed(workspace, "run")
    runs = {"the full run": (full := Results(workspace))}
    timed(workspace, "run")
    for wanted, pipeline in [(options.search, "compare_stock_recruit"), (options.hindcast, "hindcast")]:
        if wanted:
            timed(workspace, "run", "--pipelines", pipeline)
            runs[pipeline] = Results(workspace)
    # Last, because it cuts the weekly tables at its date.
    revise_catch(full.workspace, options.as_of)
    timed(workspace, "update", "--as-of", options.as_of)
    for title, results in (runs | {"the update": Results(workspace)}).items():
        print_stages(title, results)
    if options.baselines:
        print_baselines(full)


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    source = parser.add_mutually_exclusive_group(required=True)
    source.add_argument("data", nargs="*", default=[], type=Path, help="the folders of public data")
    source.add_argument("--example", action="store_true", help="use the simulated example instead")
    parser.add_argument("--workspace", type=Path, help="a new folder to work in, and keep")
    parser.add_argument("--as-of", default="2026-02-01", help="the date of the update")
    parser.add_argument("--search", action="store_true", help="also the stock-recruit search")
    parser.add_argument("--hindcast", action="store_true", help="also the hindcast")
    parser.add_argument("--baselines", action="store_true", help="also the models' plain versions")
    options = parser.parse_args()
    if options.workspace and options.workspace.exists() and any(options.workspace.iterdir()):
        sys.exit(f"{options.workspace} is not empty, and its fits would be reused. Name a new folder.")
    with tempfile.TemporaryDirectory() as folder:
        benchmark(options, (options.workspace or Path(folder)).resolve())


if __name__ == "__main__":
    main()
