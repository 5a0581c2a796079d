"""Bias and coverage of yearlings on simulated creeks: `python yearling_coverage.py [CREEKS]`."""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

sys.path.insert(0, str(Path(__file__).parents[1] / "seasons"))
from yearling_creek import estimate, simulate

EXACT = {"efficiency_shift": "normal(0, 0.001)"}
CASES = {
    "caught as fry are, and the prior says so": ({}, EXACT),
    "days with no fish not recorded": ({"empty_days": False}, EXACT),
    "few yearlings": ({"usual": 600}, EXACT),
    "few, and days with no fish not recorded": ({"usual": 600, "empty_days": False}, EXACT),
    "half the days fished": ({"fished": 0.5}, EXACT),
    "half the odds of capture, default prior": ({"shift": np.log(0.5)}, {}),
    "a fifth of the odds, default prior": ({"shift": np.log(0.2)}, {}),
}

if __name__ == "__main__":
    for name, (truth, priors) in CASES.items():
        found = []
        for seed in range(int(sys.argv[1]) if sys.argv[1:] else 12):
            creek = simulate(seed, years=8, **truth)
            found.append(estimate(creek, priors=priors)[0].join(creek.truth.rename("truth"), on="run_year"))
        table = pd.concat(found)
        ratio = np.exp(np.log(table["median"].clip(lower=0.5) / table["truth"]).mean())
        held = table["truth"].between(table["q025"], table["q975"]).mean()
        print(
            f"{name}: median over truth {ratio:.2f}, 95% intervals held {held:.0%} of {len(table)}",
            flush=True,
        )
