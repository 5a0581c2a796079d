"""Bias and coverage of each group's estimate, and of their sum, on simulated rivers.

python tests/benchmarks/group_coverage.py [RIVERS_OF_EACH_KIND] [KIND ...]
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

import srjpe

sys.path.insert(0, str(Path(__file__).parents[1] / "seasons"))
from two_stages import RIVERS


def errors(river, seed):
    catch, trials, truth = river.simulate(seed)
    found = srjpe.fit_abundance(catch, trials, by="life_stage", weeks=river.season, seed=seed)
    rows = pd.concat([found.annual, found.total.assign(group="total")])
    true = rows["group"].map(truth | {"total": sum(truth.values())})
    return rows[["group"]].assign(
        error=np.log(rows["median"] / true),
        held=true.between(rows["q025"], rows["q975"]),
        width=rows["q975"] / rows["q025"],
    )


if __name__ == "__main__":
    number = int(sys.argv[1]) if len(sys.argv) > 1 else 30
    for place, (name, river) in enumerate(RIVERS.items()):
        if name in (sys.argv[2:] or RIVERS):
            groups = pd.concat(errors(river, 1000 * place + seed) for seed in range(number)).groupby("group")
            table = groups.agg(se=("error", "sem"), held=("held", "mean"), width=("width", "median"))
            table.insert(0, "bias", np.expm1(groups["error"].mean()))
            print(f"{name}, {number} rivers\n{table.round(3)}", flush=True)
