"""CPU seconds per site-year of the abundance model with its cut, beside the same model in JAGS without one.

    python tests/benchmarks/abundance_baseline.py WORKSPACE

The workspace needs `srjpe run --pipelines pcap`, and `jags` must be on the path. JAGS runs 3 chains of 2,000
iterations, the first 500 discarded, with capture probability fixed at its median. Our time includes drawing
capture probability, the diagnostics and any retry.
"""

import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from scipy.special import expit

from srjpe.data.calendar import Season
from srjpe.inference.diagnostics import diagnose
from srjpe.models.abundance import AbundanceSettings, fit_seasons, site_records
from srjpe.models.abundance.fitting import fitted_years
from srjpe.models.abundance.inputs import season_inputs
from srjpe.models.abundance.spline import spline_basis
from srjpe.models.method import METHODS

PROGRAM = Path(__file__).with_suffix(".jags")
CHAINS, WARMUP, ITERATIONS = 3, 500, 2000


def _write_r(path, values, *more):
    lines = list(more)
    for name, value in values.items():
        array = np.atleast_1d(np.asarray(value, dtype=float))
        numbers = ", ".join(map(str, array.ravel(order="F")))
        lines.append(f"{name} <- structure(c({numbers}), .Dim = c({', '.join(map(str, array.shape))}))")
    path.write_text("\n".join(lines) + "\n", encoding="utf-8")


def run_jags(inputs, folder):
    """The verdict on one season's weekly levels, with JAGS's CPU seconds (wall seconds on Windows)."""
    sampled, basis = ~np.isnan(inputs.catch), spline_basis(len(inputs.weeks))
    rate = expit(np.median(inputs.logit_p, axis=0)) * inputs.exposure * inputs.length
    cap = np.log(inputs.cap / inputs.length)
    guess = np.log((inputs.catch + 0.5) / rate)
    data = {"weeks": len(basis), "K": basis.shape[1], "N": sampled.sum(), "basis": basis, "cap": cap}
    data |= {"over_cap": np.zeros(len(cap)), "week": np.flatnonzero(sampled) + 1}
    _write_r(folder / "data.R", data | {"count": inputs.catch[sampled].round(), "rate": rate[sampled]})
    shutil.copy(PROGRAM, folder / "model.jags")
    script = ["model in model.jags", "data in data.R", f"compile, nchains({CHAINS})"]
    for chain in range(1, CHAINS + 1):
        start = {"level": np.minimum(np.where(sampled, guess, np.nanmean(guess)), cap - 0.01)}
        seeded = ('".RNG.name" <- "base::Mersenne-Twister"', f'".RNG.seed" <- {chain}')
        _write_r(folder / f"start{chain}.R", start, *seeded)
        script.append(f"parameters in start{chain}.R, chain({chain})")
    script += ["initialize", f"update {WARMUP}", "monitor level", f"update {ITERATIONS - WARMUP}", "coda *"]
    (folder / "script").write_text("\n".join([*script, "exit", ""]), encoding="utf-8")
    before = os.times()
    subprocess.run(["jags", "script"], cwd=folder, check=True, capture_output=True)
    after = os.times()
    seconds = sum(after[2:4]) - sum(before[2:4]) or after.elapsed - before.elapsed
    chains = [np.loadtxt(folder / f"CODAchain{chain}.txt")[:, 1] for chain in range(1, CHAINS + 1)]
    levels = np.array([chain.reshape(len(basis), -1).T for chain in chains])
    return diagnose({"level": levels}, engine="jags", seconds=seconds)


def _figures(verdicts, seconds):
    ess = [verdict.min_ess for verdict in verdicts]
    return {
        "seconds": seconds / len(verdicts),
        "min_ess": min(ess),
        "median_min_ess": float(np.median(ess)),
        "share_passed": float(np.mean([verdict.passed for verdict in verdicts])),
    }


def measure(weekly_catch, weekly_trials, pcap_fits, sites, *, jags_every=5):
    """CPU `seconds` per site-year and `min_ess`: `srjpe` on every site-year, the `baseline` on some."""
    records = site_records(weekly_catch, weekly_trials, pcap_fits, sites)
    model = (Season(), METHODS["cut"], AbundanceSettings(), 2026)
    years = fitted_years(records, Season(), AbundanceSettings())
    seasons = [(records[site], year) for site in years for year in years[site]]
    fit_seasons(seasons[0][0], [seasons[0][1]], *model)  # compiles the sampler, or loads it
    started = time.process_time()
    verdicts = [fit_seasons(record, [year], *model)[0].diagnostics for record, year in seasons]
    ours = _figures(verdicts, time.process_time() - started)
    with tempfile.TemporaryDirectory() as folder:
        verdicts = [
            run_jags(season_inputs(*season, *model), Path(folder)) for season in seasons[::jags_every]
        ]
    baseline = _figures(verdicts, sum(verdict.seconds for verdict in verdicts))
    return {"srjpe": ours, "baseline": baseline, "speedup": baseline["seconds"] / ours["seconds"]}


if __name__ == "__main__":
    from srjpe.project.results import Results

    results = Results(sys.argv[1])
    tables = map(results.load, ("weekly_catch", "weekly_trials", "pcap_fits", "sites"))
    for name, value in measure(*tables).items():
        print(name, value)
