"""Bias and coverage on made-up seasons, for the tables in docs/models/hatchery.md and recaptures.md.

    python tests/benchmarks/marked_fish.py hatchery [--seasons 40] [--methods default stratified_petersen]
    python tests/benchmarks/marked_fish.py delays [--seasons 60]

Bias is the mean of the estimate over the truth, less one. Coverage is that of the 95% interval.
"""

import argparse
import sys
from pathlib import Path

import numpy as np
import pandas as pd

import srjpe
from srjpe.models._hatchery.shares import ShareClipped
from srjpe.models.estimators import estimate_season
from srjpe.models.estimators._delayed import sum_days
from srjpe.models.estimators._origins import estimate_origins

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "seasons"))
from marked_seasons import delayed_season, hatchery_season

RIVERS = {
    "1.5 hatchery fish to each wild one": {},
    "50 to each, at the wild peak": {"hatchery": 5_000_000},
    "a small run, and three releases": {"wild": 8000, "hatchery": 20_000, "releases": (8, 12, 16)},
    "20 to each, and the share in doubt": {"hatchery": 2_000_000, "sd": 0.02},
    "10 to each, and wild fish pulled along": {"hatchery": 1_000_000, "pulled_along": 3},
    "5 to each, and a fifth of weeks missed": {"hatchery": 500_000, "missed": 0.2},
}
EFFICIENCIES = {
    "steady": lambda day: np.full(len(day), 0.1),
    "falling from 20% to 5%": lambda day: 0.2 * 0.25 ** (day / 140),
    "15%, but 4% in a flood at the peak": lambda day: np.where(np.abs(day - 62) <= 7, 0.04, 0.15),
}


def both_origins(weeks, method, sd):
    if method == "default":
        table = weeks.assign(run_year=2024)
        fit = srjpe.fit_abundance(table, table, weeks=(1, 24), share_clipped=0.25, share_clipped_sd=sd)
        return fit.origins.rename(columns={"median": "estimate", "q025": "lower", "q975": "upper"})
    table = weeks.rename(columns={"unclipped": "catch"})
    return estimate_origins(table, [method], ShareClipped(share=0.25, sd=sd), estimate_season, 1)[0].table


def hatchery(seasons, methods):
    for method in methods:
        for number, (name, river) in enumerate(RIVERS.items()):
            rng, options, found = np.random.default_rng([1, number]), dict(river), []
            sd = options.pop("sd", 0)
            for _ in range(seasons):
                weeks, truth = hatchery_season(rng, share=rng.normal(0.25, sd), **options)
                table = both_origins(weeks, method, sd)
                found.append(table.assign(truth=table["group"].map(truth)))
            print_row(f"{method} | {name}", pd.concat(found), "group")


def delays(seasons):
    for name, efficiency in EFFICIENCIES.items():
        for delay in (1.5, 4, 10):
            rng, found = np.random.default_rng(2), []
            for _ in range(seasons):
                *sheets, truth = delayed_season(rng, delay, efficiency)
                for form, sheet in zip(("by day", "by release"), sheets, strict=True):
                    days = sheet.rename(columns={"count": "catch"}).astype(
                        {"released": float, "recaptured": float}
                    )
                    table = estimate_season(
                        sum_days("", days.assign(row=days.index), []), ["stratified_petersen"]
                    ).table
                    found.append(table.assign(truth=truth, form=form))
            print_row(f"{name} | {delay} days", pd.concat(found), "form")


def print_row(label, found, by):
    cells = [
        f"{part}: {(rows['estimate'] / rows['truth']).mean() - 1:+.1%}, "
        f"{rows['truth'].between(rows['lower'], rows['upper']).mean():.0%}"
        for part, rows in found.groupby(by, sort=False)
    ]
    print(f"| {label} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("study", choices=["hatchery", "delays"])
    parser.add_argument("--seasons", type=int, default=40)
    parser.add_argument("--methods", nargs="+", default=["default"])
    given = parser.parse_args()
    if given.study == "hatchery":
        hatchery(given.seasons, given.methods)
    else:
        delays(given.seasons)
