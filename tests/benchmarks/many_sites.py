"""Time and memory of pcap and abundance on simulated rivers, at one and at ten times the sites.

    python tests/benchmarks/many_sites.py [SITES]

Each site has eight seasons, with a trial in every fourth sampled week. Each size runs in a process of its
own, after a small fit that loads the samplers. Memory is the peak above what that fit left in use.
"""

import json
import sys
import time

import numpy as np
import pandas as pd
import psutil
from measuring import measure, print_head, print_row
from threadpoolctl import threadpool_limits

from srjpe.data.calendar import Season
from srjpe.inference.sampler import Sampler
from srjpe.models import abundance, pcap
from srjpe.models.method import Method

YEARS = range(2015, 2023)


def simulate(count, years):
    rng = np.random.default_rng(1)
    traps = {f"site {n}": pcap.TrapTruth(rng.normal(-3, 0.5), rng.normal(-0.4, 0.15)) for n in range(count)}
    seasons = [abundance.simulate_season(site, year, traps[site], rng) for site in traps for year in years]
    catch = pd.concat(seasons, ignore_index=True)
    trials = pcap.simulate_trials(catch[catch["count"].notna() & (catch["week"] != 53)][::4], 800, rng)
    return catch, trials, pd.DataFrame({"site": list(traps), "mainstem": False})


def fit(count, years=YEARS):
    """Fits both models to `count` sites, and says when each ran and what it took."""
    catch, trials, sites = simulate(count, years)
    stages, resting = {}, psutil.Process().memory_info().rss / 1e9

    def stage(name, function, *arguments):
        start, cpu = time.time(), time.process_time()
        fits = function(*arguments)
        verdicts = [each.diagnostics for each in fits.values()]
        stages[name] = {"start": start, "end": time.time(), "cpu": time.process_time() - cpu}
        stages[name] |= {"resting": resting, "fits": len(fits), "ess": min(v.min_ess for v in verdicts)}
        stages[name] |= {"failed": sum(not v.passed for v in verdicts)}
        stages[name] |= {"retried": sum(v.retried for v in verdicts)}
        return fits

    capture = stage("pcap", pcap.fit_pcap, trials, sites, pcap.PcapSettings(), Method(), Sampler())
    records = abundance.site_records(catch, trials, capture, sites)
    stage("abundance", abundance.fit_abundance, records, Season(), Method(), abundance.AbundanceSettings(), 1)
    return stages


def main(count):
    columns = ("Seconds", "CPU seconds", "Added MB", "Fits", "Failed", "Retried", "Minimum ESS")
    print_head("Model", "Sites", *columns)
    figures = {}
    for sites in (count, 10 * count):
        cost = measure(__file__, "--fit", sites)
        for model, found in json.loads(cost.printed.splitlines()[-1]).items():
            added = 1000 * (cost.peak(found["start"], found["end"]) - found["resting"])
            figures.setdefault(model, []).append(
                spent := (found["end"] - found["start"], found["cpu"], added)
            )
            print_row(model, sites, *spent, *(found[name] for name in ("fits", "failed", "retried", "ess")))
    print_head("Growth at ten times the sites", *columns[:3])
    for model, (small, large) in figures.items():
        print_row(model, *(b / a if a > 0 else None for a, b in zip(small, large, strict=True)))


if __name__ == "__main__":
    if sys.argv[1:2] == ["--fit"]:
        with threadpool_limits(1):
            fit(2, YEARS[:1])
            print(json.dumps(fit(int(sys.argv[2]))))
    else:
        main(int(sys.argv[1]) if sys.argv[1:] else 6)
