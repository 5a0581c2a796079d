"""Ranks the fits of a user's own pipelines among their rivals in MLflow, as `srjpe compare` does.

A dataset is logged with the ranks and stacking weights that its fits have among themselves. Two datasets in
one comparison would then have two firsts, and weights that sum to 2.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from srjpe.inference.loo import comparison_table, verdict
from srjpe.project._ranking import Entrant, own_pipeline
from srjpe.project.results import Results
from srjpe.project.tracking.entries import Entry, as_text

_METRICS = ("rank", "elpd_diff", "se_diff", "stacking_weight")
_Search = Callable[[dict[str, str]], list[Any]]
"""Finds the MLflow runs that have these tags."""


def _changes(run: Any, entry: Entry) -> Entry:
    return Entry(
        metrics={
            name: value
            for name, value in entry.metrics.items()
            if not math.isclose(value, run.data.metrics.get(name, math.nan), abs_tol=1e-6)
        },
        tags={name: value for name, value in entry.tags.items() if as_text(value) != run.data.tags.get(name)},
    )


def joint_ranks(results: Results, search: _Search) -> Iterator[tuple[str, Entry]]:
    """By the id of a fit's run, what must be logged to it. Nothing, where the user has no fits."""
    datasets = results.run.datasets
    if not any(stored.kind == "fits" and own_pipeline(stored) for stored in datasets.values()):
        return
    groups: dict[str, dict[str, Entrant]] = defaultdict(dict)
    for one in results._entrants():
        groups[f"{one.fit.model}: {one.fit.key}"][one.fit.candidate] = one
    latest = search({"latest": "true"})
    for subject, group in groups.items():
        if not any(own_pipeline(datasets[one.dataset]) for one in group.values()):
            continue
        logged: dict[tuple[str, str], Any] = {}
        for name in {one.dataset for one in group.values()}:
            version = (datasets[name].replaces or datasets[name]).version
            runs = search({"dataset": name, "dataset_version": version})
            logged |= {(name, run.data.tags["fit"]): run for run in runs}
        members = set()
        for row in comparison_table(one.fit for one in group.values()).to_dict("records"):
            fit, dataset, label = group[row["covariate"]]
            run = logged.get((dataset, label))
            # An approved fit that stands in a dataset is not the one that was logged under its name.
            if run is None or not math.isclose(
                np.nan_to_num(row["elpd_loo"]), run.data.metrics.get("elpd_loo", 0)
            ):
                continue
            members.add(run.info.run_id)
            tags = {"comparison": subject, "latest": True, "selected": bool(row["selected"])}
            tags["verdict"] = "; ".join(filter(None, [verdict(row), fit.settings.get("caveat")]))
            tags["mlflow.runName"] = f"{row['rank']}. {fit.candidate} ({subject})"
            yield run.info.run_id, _changes(run, Entry({}, {name: row[name] for name in _METRICS}, tags))
        for run in latest:
            if run.data.tags.get("comparison") == subject and run.info.run_id not in members:
                former = f"{subject} ({run.data.tags['dataset_version']})"
                yield run.info.run_id, Entry(tags={"comparison": former, "latest": False})
