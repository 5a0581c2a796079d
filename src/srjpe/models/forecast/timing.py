"""When fish pass the traps and reach the Delta."""

from datetime import timedelta

import numpy as np
import pandas as pd

from srjpe.data.calendar import Season, week_end
from srjpe.inference.fit import Fit, Fits
from srjpe.models.forecast.integrated import log_abundance_draws
from srjpe.models.forecast.settings import TOTAL

COLUMNS = ["scenario", "tributary", "location", "week_ending", "median", "q10", "q90", "weights", "passed"]
LONGEST_JOURNEY = 12
"""In weeks. Slower fish are counted as arriving then."""


def weekly_shares(journey: Fit, season: Season, run_year: int) -> dict[str, np.ndarray]:
    """The share of a run that passes the `trap`, and that reaches the `delta`, in each week `(draws, weeks)`.

    Travel is rounded to weeks, and each week's fish are weighted by its mean survival. Fish leave in
    mid-week and arrive in whichever week holds the day: week 53 is too short to count as a week of travel.
    """
    passage = journey["passage"]
    ends = np.cumsum([*season.days(run_year), *[7] * LONGEST_JOURNEY])
    leaving = ends[: passage.shape[1]] - season.days(run_year) / 2
    travel = 7 * np.minimum(np.round(journey["travel_days"] / 7), LONGEST_JOURNEY)
    arrivals = np.zeros((len(passage), len(ends)))
    rows = np.arange(len(passage))[:, None]
    np.add.at(
        arrivals, (rows, np.searchsorted(ends, leaving + travel)), passage * journey["survival"].mean(axis=0)
    )
    return {"trap": np.pad(passage, ((0, 0), (0, LONGEST_JOURNEY))), "delta": arrivals}


def _cumulative(weekly: np.ndarray) -> dict[str, np.ndarray]:
    running = weekly.cumsum(axis=1)
    return dict(
        zip(
            ("median", "q10", "q90"),
            np.quantile(running / running[:, -1:], [0.5, 0.1, 0.9], axis=0),
            strict=True,
        )
    )


def timing_table(
    evidence: pd.DataFrame, fits: Fits, journeys: Fits, season: Season, run_year: int, seed: int
) -> pd.DataFrame:
    """The cumulative share passed by each week, on the dates of `run_year`.

    Each scenario has two totals: with `preseason` weights, the stock-recruit medians, and with `inseason`
    weights, the integrated forecast at its last date.
    """
    ends = [week_end(run_year, week) for week in season.weeks]
    ends += [ends[-1] + timedelta(weeks=later + 1) for later in range(LONGEST_JOURNEY)]
    shares = {name: weekly_shares(journey, season, run_year) for name, journey in journeys.items()}
    tables = []
    for scenario, rows in evidence[evidence["tributary"].isin(journeys)].groupby("scenario", sort=False):
        as_of = rows["as_of"].iloc[-1]
        rows, fit = rows[rows["as_of"] == as_of], fits.get(f"{scenario} as of {as_of}")
        passed = {
            row.tributary: row.passed and journeys[row.tributary].diagnostics.passed
            for row in rows.itertuples()
        }
        counted = {
            row["tributary"]: row for _, row in rows[rows["headline"] & rows["prior_mean"].notna()].iterrows()
        }
        weights = {
            "preseason": {name: np.exp(row["prior_mean"]) for name, row in counted.items()},
            "inseason": {
                name: np.exp(log_abundance_draws(row, fit, seed)["integrated"])[:, None]
                for name, row in counted.items()
            },
        }
        for location in ("trap", "delta"):
            common = {
                "scenario": scenario,
                "location": location,
                "week_ending": [day.isoformat() for day in ends],
            }
            for name in rows["tributary"]:
                labels = {"tributary": name, "weights": "", "passed": passed[name]}
                tables.append(pd.DataFrame(common | labels | _cumulative(shares[name][location])))
            for kind, weight in weights.items() if counted else ():
                total = np.sum([weight[name] * shares[name][location] for name in counted], axis=0)
                labels = {
                    "tributary": TOTAL,
                    "weights": kind,
                    "passed": all(passed[name] for name in counted),
                }
                tables.append(pd.DataFrame(common | labels | _cumulative(total)))
    return pd.concat(tables, ignore_index=True)[COLUMNS] if tables else pd.DataFrame(columns=COLUMNS)


def median_dates(timing: pd.DataFrame) -> pd.DataFrame:
    """The end of the week in which half of each run has passed: `median`, and 80% from `early` to `late`."""
    key = ["scenario", "tributary", "location", "weights"]
    curves = {"median": "median", "early": "q90", "late": "q10"}
    dates = {
        name: timing[timing[curve] >= 0.5].groupby(key, sort=False)["week_ending"].min()
        for name, curve in curves.items()
    }
    return pd.DataFrame(dates).reset_index()
