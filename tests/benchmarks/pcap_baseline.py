"""Effective samples per CPU second of the tributary pcap fit, beside its equations written plainly in Stan.

    python tests/benchmarks/pcap_baseline.py WORKSPACE

The workspace needs `srjpe run --pipelines data_engineering`. Warm-up is included, compiling is not.
"""

import sys
import time
from pathlib import Path

import numpy as np

from srjpe.inference.diagnostics import rhat_and_ess
from srjpe.inference.sampler import Sampler
from srjpe.inference.stanli_engine import build
from srjpe.models.method import Method
from srjpe.models.pcap import PcapSettings, fit_pcap_group
from srjpe.models.pcap.drift import CORRELATION, weeks_into_year
from srjpe.models.pcap.fitting import TRIBUTARIES, design, stan_data, trial_groups

PROGRAM = Path(__file__).with_suffix(".stan")
SITE_LEVEL = ("intercept", "slope", "trial_sd")


def _figures(draws, seconds, divergences):
    rhat, ess = rhat_and_ess(draws)
    found = {"seconds": seconds, "min_ess": ess.min(), "max_rhat": rhat.max(), "divergences": divergences}
    return {name: float(value) for name, value in found.items()}


def measure(weekly_trials, sites, *, warmup=300, draws=500):
    """CPU `seconds` and site-level `min_ess`, for `srjpe` and for the `baseline`."""
    trials = trial_groups(weekly_trials, sites)[TRIBUTARIES]
    trials = trials.assign(time=weeks_into_year(trials["week"])).sort_values(["site", "run_year", "time"])
    settings = PcapSettings(half_cone=False)
    fit_pcap_group(trials[:40], settings, Method(), Sampler(draws=20))
    started = time.process_time()
    fit = fit_pcap_group(trials, settings, Method(), Sampler())
    seconds = time.process_time() - started
    coefficient = fit.posterior["coefficient"].values
    ours = np.concatenate(
        [coefficient[:, :, 0], coefficient[:, :, 1], fit.posterior["trial_sd"].values], axis=2
    )

    data = stan_data(trials, design(trials, fit.info["scales"], ["flow"]), (), Method())
    plain_data = {name: data[name] for name in ("N", "S", "Y", "released", "recaptured", "site", "year")}
    gaps = trials.groupby(["site", "run_year"])["time"].diff()
    plain_data |= {
        "before": np.maximum(np.arange(len(trials)), 1),
        "decay": (CORRELATION**gaps).fillna(0).to_numpy(),
    }
    started = time.process_time()
    result = build(PROGRAM, plain_data | {"flow": data["x"][1]}).sample(
        chains=4, seed=1, warmup=warmup, samples=draws, refresh=0
    )
    plain_seconds = time.process_time() - started
    plain = np.concatenate([result.draws(name) for name in SITE_LEVEL], axis=2)
    apart = np.abs(ours.mean(axis=(0, 1)) - plain.mean(axis=(0, 1))) / ours.std(axis=(0, 1))
    figures = {
        "srjpe": _figures(ours, seconds, fit.diagnostics.divergences),
        "baseline": _figures(plain, plain_seconds, result.divergences.sum()),
    }
    ours_rate, plain_rate = (found["min_ess"] / found["seconds"] for found in figures.values())
    return figures | {"speedup": ours_rate / plain_rate, "largest_difference_in_sd": float(apart.max())}


if __name__ == "__main__":
    from srjpe.project.results import Results

    results = Results(sys.argv[1])
    for name, value in measure(results.load("weekly_trials"), results.load("sites")).items():
        print(name, value)
