"""Bias and coverage of both escapement estimators on simulated surveys, and the time of a full bootstrap.

python tests/benchmarks/escapement_coverage.py [HISTORIES]
"""

import sys
import time
from dataclasses import replace

import numpy as np
import pandas as pd

from srjpe.data.carcass import read_survey
from srjpe.models.escapement import EscapementSettings, estimate_escapement, simulate_survey

SURVEYS = 150
SCENARIOS = {
    "constant capture": {},
    "capture varies by period": {"capture_sd": 0.3},
}


def coverage(options):
    tables = []
    for seed in range(SURVEYS):
        survey = simulate_survey(seed, **options)
        blank = np.full(len(survey.events), np.nan)
        found = estimate_escapement(
            replace(survey, female=blank, length=blank), EscapementSettings(replicates=200)
        )
        tables.append(found.estimates.assign(truth=survey.true_escapement))
    table = pd.concat(tables).eval("error = estimate / truth - 1\ncovered = lower <= truth <= upper")
    return table.groupby("estimator").agg(median_error=("error", "median"), coverage=("covered", "mean"))


if __name__ == "__main__":
    for path in sys.argv[1:]:
        for covariates in ((), ("length",)):
            wall, cpu = time.perf_counter(), time.process_time()
            estimate_escapement(
                read_survey(path), EscapementSettings(survival=covariates, capture=covariates)
            )
            wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
            print(f"{path}, covariates {covariates}: {wall:.1f} s, {cpu:.1f} s of CPU", flush=True)
    print(pd.concat({name: coverage(options) for name, options in SCENARIOS.items()}).round(3))
