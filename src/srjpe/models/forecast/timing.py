"""When fish pass the traps and reach the Delta."""

from datetime import timedelta

import numpy as np
import pandas as pd

from srjpe.data.calendar import Season, week_end
from srjpe.inference.fit import Fit, Fits
from srjpe.models.forecast._fry import Fry
from srjpe.models.forecast.integrated import log_abundance_draws, weekly_fish
from srjpe.models.forecast.migration import journey_for, with_season
from srjpe.models.forecast.settings import AVERAGE_YEAR, TOTAL
from srjpe.models.forecast.so_far import fish_so_far

COLUMNS = ["scenario", "tributary", "location", "week_ending", "median", "q10", "q90", "weights", "passed"]
LONGEST_JOURNEY = 12
"""The weeks after the season that the table runs to. Later fish are counted as arriving then."""


def weekly_shares(
    journey: Fit, season: Season, run_year: int, fish: np.ndarray | None = None
) -> dict[str, np.ndarray]:
    """The share of a run that passes the `trap`, and that reaches the `delta`, in each week `(draws, weeks)`.

    Given weekly `fish`, it follows those, not past years' passage. Travel is rounded to weeks. Fish leave in
    mid-week and arrive in whichever week holds the day: week 53 is too short to count as a week of travel.
    """
    passage = journey["passage"] if fish is None else fish
    ends = np.cumsum([*season.days(run_year), *[7] * LONGEST_JOURNEY])
    leaving = ends[: passage.shape[1]] - season.days(run_year) / 2
    groups = [(np.minimum(journey["travel_days"], 7 * LONGEST_JOURNEY), journey["survival"])]
    if fry := Fry.of(journey):
        classes, reared = fry.days(journey["smolt_days"]), fry.share * journey["fry_survival"][:, None]
        groups = [(journey["smolt_days"], (1 - fry.share) * journey["smolt_survival"])]
        groups += [(days, reared / len(classes)) for days in classes]
    arrivals = np.zeros((len(passage), len(ends)))
    week_of = np.searchsorted(ends[:-1], np.arange(ends[-1] + 1))
    rows = len(ends) * np.arange(len(passage))[:, None]
    for days, survival in groups:
        weeks = week_of[np.minimum(np.ceil(leaving + 7 * np.round(days / 7)), ends[-1]).astype(int)]
        fish = np.bincount((rows + weeks).ravel(), (passage * survival).ravel(), arrivals.size)
        arrivals += fish.reshape(arrivals.shape)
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
    evidence: pd.DataFrame,
    fits: Fits,
    journeys: Fits,
    season: Season,
    run_year: int,
    seed: int,
    season_fits: Fits | None = None,
) -> pd.DataFrame:
    """The cumulative share passed by each week, on the dates of `run_year`.

    A run year's tributaries follow their own season so far, whose draws are in `season_fits`. Each scenario
    has two totals: `preseason`, from past timing and the stock-recruit medians, and `inseason`, from the
    forecast at its last date.
    """
    ends = [week_end(run_year, week) for week in season.weeks]
    ends += [ends[-1] + timedelta(weeks=later + 1) for later in range(LONGEST_JOURNEY)]
    so_far, journeys, tables = fish_so_far(season_fits), with_season(journeys, season_fits), []
    for scenario, rows in evidence[evidence["tributary"].isin(journeys)].groupby("scenario", sort=False):
        curves, passed = {}, {}
        counted: dict[str, list[dict[str, np.ndarray]]] = {"preseason": [], "inseason": []}
        for _, row in (rows := rows[rows["as_of"] == rows["as_of"].iloc[-1]]).iterrows():
            key = row["tributary"], row["scenario"], row["as_of"]
            journey = journey_for(journeys, *key)
            usual = curves[key[0], ""] = weekly_shares(journey, season, run_year)
            passed[key[0]] = row["passed"] and journey.diagnostics.passed
            if pd.isna(row["prior_mean"]):
                continue
            total = log_abundance_draws(row, fits.get(f"{key[1]} as of {key[2]}"), seed, so_far.get(key))[
                "integrated"
            ]
            fish = weekly_fish(row, total, journey["passage"], seed, so_far.get(key))
            informed = weekly_shares(journey, season, run_year, fish)
            if scenario != AVERAGE_YEAR:
                curves[key[0], ""] = informed
            if row["headline"]:
                counted["preseason"].append({at: np.exp(row["prior_mean"]) * usual[at] for at in usual})
                counted["inseason"].append(informed)
        passed[TOTAL] = all(
            passed[name] for name in rows.loc[rows["headline"] & rows["prior_mean"].notna(), "tributary"]
        )
        for kind, parts in counted.items():
            if parts:
                curves[TOTAL, kind] = {at: np.sum([part[at] for part in parts], axis=0) for at in parts[0]}
        for location in ("trap", "delta"):
            common = {
                "scenario": scenario,
                "location": location,
                "week_ending": [day.isoformat() for day in ends],
            }
            for (name, kind), curve in curves.items():
                labels = {"tributary": name, "weights": kind, "passed": passed[name]}
                tables.append(pd.DataFrame(common | labels | _cumulative(curve[location])))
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
