"""Bias and coverage of abundance on simulated rivers whose seasons are not the Sacramento's.

python tests/benchmarks/river_seasons.py [ROUNDS]
"""

import sys
import time
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import expit, logit

import srjpe

YEARS = (1, 1, 3, 3, 8, 20)
"""The lengths of the records in one round."""
TRIALS, RELEASED = 4, 500


@dataclass(frozen=True)
class River:
    """Days are counted from the first on which fish can pass."""

    opens: str
    days: int
    peaks: tuple[tuple[int, int, float], ...]
    """Each one's usual day, its SD in days, and its share of the run."""
    flood: int
    """The usual day of the flood that stops the trap."""
    weeks: tuple[int, int]
    """The season that its user sets."""


RIVERS = {
    "July to March": River("07-02", 273, ((90, 25, 0.85), (220, 20, 0.15)), 200, (27, 13)),
    "Frozen winter": River("03-12", 245, ((35, 18, 0.4), (195, 28, 0.6)), 65, (1, 53)),
    "Across November 5": River("08-06", 175, ((87, 24, 1.0),), 110, (32, 4)),
}


def _season(river, year, efficiency, rng):
    """Each day's fish, flow and catch, and the season's trials."""
    day = np.arange(river.days)
    week, crest = day // 7, river.flood + rng.normal(0, 12)
    log_flow = 0.25 * rng.standard_normal(week[-1] + 1)[week] + 1.2 * np.exp(-0.5 * ((day - crest) / 9) ** 2)
    curve = sum(
        share * rng.lognormal(0, 0.4) / sd * np.exp(-0.5 * ((day - usual - rng.normal(0, 9)) / sd) ** 2)
        for usual, sd, share in river.peaks
    )
    curve *= np.exp(0.5 * log_flow + rng.normal(0, 0.5, week[-1] + 1)[week] + rng.normal(0, 0.4, len(day)))
    fish = rng.poisson(rng.lognormal(np.log(80_000), 0.7) * curve / curve.sum())
    p = expit(efficiency + rng.normal(0, 0.2) - 0.4 * log_flow + rng.normal(0, 0.2, week[-1] + 1)[week])
    installed = (day >= rng.integers(10)) & (day < river.days - rng.integers(10))
    ran = installed & (np.abs(day - crest) > rng.uniform(0, 10)) & (rng.random(len(day)) > 0.05)
    dates = pd.date_range(f"{year}-{river.opens}", periods=river.days)
    days = pd.DataFrame({"date": dates, "fish": fish, "flow_cfs": 300 * np.exp(log_flow)})
    days["count"] = np.where(ran, rng.binomial(fish, p), np.nan)
    tried = rng.choice(day[ran], TRIALS, replace=False, p=np.sqrt(curve[ran]) / np.sqrt(curve[ran]).sum())
    recaptured = rng.binomial(RELEASED, p[tried])
    return days, pd.DataFrame({"date": dates[tried], "released": RELEASED, "recaptured": recaptured})


def estimate(river, years, seed, **options):
    """A row for each season of one simulated record: its estimate, and the `truth`."""
    rng = np.random.default_rng([seed, years, river.days])
    efficiency = logit(rng.uniform(0.03, 0.15))
    days, trials = zip(*(_season(river, 2003 + n, efficiency, rng) for n in range(years)), strict=True)
    catch = pd.concat(days, ignore_index=True).drop(columns="fish")
    fit = srjpe.fit_abundance(catch, pd.concat(trials, ignore_index=True), weeks=river.weeks, **options)
    return fit.annual.assign(truth=[season["fish"].sum() for season in days], years=years)


def scores(seasons):
    """Median and mean error, the share of 95% intervals that held, and their median width as a factor."""
    error = seasons["median"] / seasons["truth"] - 1
    held = seasons["truth"].between(seasons["q025"], seasons["q975"])
    found = {"seasons": len(seasons), "median_error": error.median(), "mean_error": error.mean()}
    width = (seasons["q975"] / seasons["q025"]).median()
    return pd.Series(found | {"held": held.mean(), "width": width, "passed": seasons["passed"].mean()})


if __name__ == "__main__":
    records = list(enumerate(YEARS * (int(sys.argv[1]) if len(sys.argv) > 1 else 5)))
    tables = {
        name: pd.concat(estimate(river, years, seed) for seed, years in records)
        for name, river in RIVERS.items()
    }
    short = [(seed, years) for seed, years in records if years <= 3]
    for closed in ("46-10", "none"):
        tables[f"Frozen winter, closed_weeks {closed}"] = pd.concat(
            estimate(RIVERS["Frozen winter"], years, seed, closed_weeks=closed) for seed, years in short
        )
    table = pd.concat(tables, names=["river"]).reset_index("river")
    table["record"] = pd.cut(table["years"], [0, 1, 3, np.inf], labels=["1 year", "3 years", "8 or 20"])
    for by in (["river"], ["river", "record"]):
        print(table.groupby(by, sort=False, observed=True).apply(scores).round(3).to_string())
    print(f"{time.process_time():.0f} s of CPU")
