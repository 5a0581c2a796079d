"""Time, peak memory and effective samples per second, beside their targets, as Markdown tables.

    python tests/benchmarks/run.py DATA_FOLDER [--search] [--hindcast] [--baselines]

Run it on an idle machine. The targets are for the public data on two cores. Memory is the resident size of a
command and all its children. A stage's ESS per second is the sum of each fit's minimum bulk ESS over the
stage's wall seconds. "Other" is start-up, reuse and MLflow.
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


def timed(label, workspace, arguments, seconds=None, gigabytes=None):
    """Measures a command, and prints its row."""
    cost = srjpe(workspace, *arguments)
    limits = [(cost.seconds, seconds, "s"), (cost.peak(), gigabytes, "GB")]
    limits = [(found, limit, unit) for found, limit, unit in limits if limit]
    target = ", ".join(f"{limit} {unit}" for _, limit, unit in limits)
    met = "yes" if all(found <= limit for found, limit, _ in limits) else "**no**"
    print_row(label, cost.seconds, cost.cpu_seconds, cost.peak(), target, met if limits else "")
    return cost


def revise_catch(workspace, as_of):
    """Stores a catch table with one more fish, so that an update has new data to read."""
    store = workspace.store_in_use()
    catch = store.load("catch", store.latest())
    catch.loc[catch.loc[catch["date"] <= as_of, "date"].idxmax(), "count"] += 1
    store.commit({"catch": catch}, "the benchmark", [])


def print_stages(title, results, cost):
    """The nodes that one run executed, by pipeline. A node ended when it wrote its last file."""
    run, fits = results.run, results.fit_table()
    stages = defaultdict(list)
    for node in run.seconds:
        stages[node.split(".")[0]].append(node)
    columns = ("Seconds", "Peak GB", "Fits", "Failed", "Retried", "Minimum ESS", "ESS per second")
    print_head(f"Stage of {title}", *columns)
    for stage, nodes in stages.items():
        made, peaks = [], []
        for node in nodes:
            outputs = [name for name, stored in run.datasets.items() if stored.node == node]
            ended = max((results.path(name).stat().st_mtime for name in outputs), default=0)
            peaks.append(cost.peak(ended - run.seconds[node] - 0.1, ended + 0.1))
            made += outputs
        seconds = sum(run.seconds[node] for node in nodes)
        own = fits[fits["dataset"].isin(made)] if len(fits) else fits
        figures = [None] * 5
        if len(own):
            ess = own["min_ess"].astype(float)
            figures = [len(own), (~own["passed"]).sum(), own["retried"].sum(), ess.min(), ess.sum() / seconds]
        print_row(stage, seconds, max((peak for peak in peaks if peak == peak), default=None), *figures)
    print_row("other", cost.seconds - sum(run.seconds.values()), *[None] * 6)


def print_baselines(results):
    """Each model beside its plain version. The scripts named *_baseline.py give the methods."""
    models = [
        ("pcap", 100, ["weekly_trials", "sites"]),
        ("survival", 20, ["tagged_sacramento", "tagged_tributaries"]),
        ("abundance", 4, ["weekly_catch", "weekly_trials", "pcap_fits", "sites"]),
    ]
    columns = ("CPU seconds", "Minimum ESS", "Baseline's seconds", "Baseline's ESS", "Gain", "Target", "Met")
    print_head("Model", *columns)
    for model, target, tables in models:
        if model == "abundance" and not shutil.which("jags"):
            print_row("abundance: not measured, because jags is not on the path", *[None] * 7)
            continue
        found = importlib.import_module(f"{model}_baseline").measure(*map(results.load, tables))
        ours, plain = found["srjpe"], found["baseline"]
        gain = plain["seconds"] / ours["seconds"]
        if model != "abundance":
            gain *= ours["min_ess"] / plain["min_ess"]
        figures = [float(side[name]) for side in (ours, plain) for name in ("seconds", "min_ess")]
        print_row(model, *figures, gain, target, "yes" if gain >= target else "**no**")
    print("\nGain is the ratio of minimum ESS per CPU second; for abundance, of CPU seconds per site-year.")


def benchmark(options, workspace):
    print(f"{platform.platform()}, {os.cpu_count()} cores, Python {platform.python_version()}.")
    srjpe(None, "init", workspace)
    print_head("Command", "Seconds", "CPU seconds", "Peak GB", "Target", "Met")
    timed("`srjpe --help`", workspace, ["--help"], 1)
    if options.data:
        timed("`srjpe import`", workspace, ["import", options.data.resolve()])
    runs = [("the full run", timed("`srjpe run`", workspace, ["run"], 300, 2), Results(workspace))]
    timed("`srjpe run`, nothing changed", workspace, ["run"], 15)
    for wanted, pipeline, target in [
        (options.search, "compare_stock_recruit", 120),
        (options.hindcast, "hindcast", 1200),
    ]:
        if wanted:
            arguments = ["run", "--pipelines", pipeline]
            cost = timed(f"`srjpe run --pipelines {pipeline}`", workspace, arguments, target)
            runs.append((pipeline, cost, Results(workspace)))
    # Last, because it cuts the weekly tables at its date.
    revise_catch(runs[0][2].workspace, options.as_of)
    update = ["update", "--as-of", options.as_of]
    cost = timed(f"`srjpe {' '.join(update)}`", workspace, update, 20)
    for title, spent, results in [*runs, ("the update", cost, Results(workspace))]:
        print_stages(title, results, spent)
    full = runs[0][2]
    drawing = sum(seconds for node, seconds in full.run.seconds.items() if node.startswith("reporting."))
    print(f"\nReporting took {drawing:.0f} s of the full run; its target is 30 s.")
    if options.baselines:
        print_baselines(full)


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    source = parser.add_mutually_exclusive_group(required=True)
    source.add_argument("data", nargs="?", type=Path, help="the folder of public data")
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
