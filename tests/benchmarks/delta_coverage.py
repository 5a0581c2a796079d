"""How often the 80% interval at Delta entry holds a new year's fish, on simulated rivers.

python tests/benchmarks/delta_coverage.py [RIVERS]
"""

import sys
from functools import partial

import numpy as np
import pandas as pd
from scipy.special import expit

from srjpe.inference.executor import run_tasks
from srjpe.inference.sampler import Sampler
from srjpe.models.rearing import RearingSettings, fit_rearing
from srjpe.models.rearing._fry import new_year
from srjpe.models.rearing._simulation import RearingTruth, simulate_rearing

PAST, NEW, DRAWS = 22, 20, 1000
CASES = {
    "rate from its prior": {},
    "rate is a quarter of the setting": {"rate": 0.001},
    "rate is four times the setting": {"rate": 0.016},
    "traps read half the fish": {"read": 0.5},
    "strays in one year of ten": {"strays": 0.1},
    "no returns imported": {"counted": False},
}


def one_river(seed, rate=None, read=1.0, strays=0.0, counted=True):
    """The log of the median over the truth, and whether the interval held, for each new year's total."""
    rng = np.random.default_rng(seed)
    drawn = 0.004 * rng.lognormal(0, 0.7)
    truth = RearingTruth(rate or drawn, tuple(np.exp(rng.uniform(np.log(0.03), np.log(0.4), 3))))
    broods, adults = simulate_rearing(truth, PAST + NEW, rng)
    broods["log_mean"] += np.log(read)
    adults["adults"] *= np.where(rng.random(len(adults)) < strays, 10, 1)
    past = broods["run_year"] < broods["run_year"].min() + PAST
    known = broods[past].reset_index(drop=True), adults if counted else adults[:0]
    fit = fit_rearing(*known, RearingSettings(), Sampler(seed=seed))
    rows = []
    for year, own in broods[~past].groupby("run_year"):
        total = 0
        for brood in own.itertuples():
            parts, flow = (
                new_year(fit, brood.tributary, DRAWS, year),
                brood.log_flow - fit.info["winter_flow"]["mean"],
            )
            fry = expit(parts["level"] + parts["luck"] + parts["flow"] * flow)
            smolts = brood.smolt_survival * rng.lognormal(0, brood.smolt_sd, DRAWS)
            at_trap = read * brood.true_at_trap * rng.lognormal(0, 0.3) * rng.lognormal(0, 0.3, DRAWS)
            total += at_trap * (brood.fry_share * fry + (1 - brood.fry_share) * smolts)
        (low, median, high), true = np.quantile(total, [0.1, 0.5, 0.9]), own["true_at_delta"].sum()
        rows.append((np.log(median / true), low < true < high))
    return rows


def coverage(case, rivers):
    errors, held = np.concatenate(run_tasks(partial(one_river, **CASES[case]), range(rivers), case)).T
    return {"median over truth": np.exp(np.median(errors)), "coverage80": held.mean()}


if __name__ == "__main__":
    count = int(sys.argv[1]) if sys.argv[1:] else 40
    print(pd.DataFrame({case: coverage(case, count) for case in CASES}).T.round(2))
