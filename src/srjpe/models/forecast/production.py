"""The juvenile production estimate: each tributary and their total, at the traps and at Delta entry."""

from collections.abc import Iterator
from functools import partial
from itertools import compress, product
from typing import Any

import numpy as np
import pandas as pd

from srjpe.inference.executor import run_tasks
from srjpe.inference.fit import Fit, Fits, by_name
from srjpe.inference.sampler import Sampler
from srjpe.models.forecast.integrated import (
    DRAWS,
    ESTIMATORS,
    PAPER,
    fit_integrated,
    log_abundance_draws,
    weekly_fish,
)
from srjpe.models.forecast.migration import journey_for, with_season
from srjpe.models.forecast.settings import ALL, AVERAGE_YEAR, TOTAL
from srjpe.models.forecast.so_far import fish_so_far

COLUMNS = [
    *("scenario", "as_of", "tributary", "location", "estimator", "median", "q10", "q90", "cv"),
    *("headline", "passed", "note", "q025", "q975"),
]
FAILED = "rests on a fit that failed its diagnostics"
_QUANTILES = {"median": 0.5, "q10": 0.1, "q90": 0.9, "q025": 0.025, "q975": 0.975}
_SoFar = dict[tuple[str, str, str], np.ndarray]
_Fish = dict[str, dict[tuple[str, str], np.ndarray]]
"""Draws by tributary, then by location and estimator."""


def summarise(draws: np.ndarray) -> dict[str, float]:
    """The median, the 80% and 95% intervals, and the coefficient of variation."""
    quantiles = dict(zip(_QUANTILES, np.quantile(draws, list(_QUANTILES.values())), strict=True))
    return quantiles | {"cv": draws.std() / draws.mean()}


def _fish(evidence: pd.DataFrame, fit: Fit | None, journeys: Fits, so_far: _SoFar, seed: int) -> _Fish:
    """Every tributary that has a forecast on one date, and their two sums."""
    fish: _Fish = {}
    for _, row in evidence[evidence["prior_mean"].notna() & evidence["tributary"].isin(journeys)].iterrows():
        key = row["tributary"], row["scenario"], row["as_of"]
        journey, logs = journey_for(journeys, *key), log_abundance_draws(row, fit, seed, so_far.get(key))
        own = fish[row["tributary"]] = {("trap", name): np.exp(draws) for name, draws in logs.items()}
        own |= {("delta", name): own["trap", name] * journey["season_survival"] for name in logs}
        weekly = weekly_fish(row, logs["integrated"], journey["passage"], seed, so_far.get(key))
        own["delta", "integrated"] = (weekly * journey["survival"]).sum(axis=1)
    headline = evidence.loc[evidence["headline"], "tributary"]
    sums = {TOTAL: [fish[name] for name in headline if name in fish], ALL: list(fish.values())}
    return fish | {
        name: {kind: np.sum([part[kind] for part in parts], axis=0) for kind in parts[0]}
        for name, parts in sums.items()
        if parts
    }


def _rows(evidence: pd.DataFrame, fit: Fit | None, journeys: Fits, fish: _Fish) -> Iterator[dict[str, Any]]:
    for location, estimator in product(("trap", "delta"), ESTIMATORS):
        rows = evidence.to_dict("records")
        for row in rows:
            if row["tributary"] in fish:
                uses_fit = estimator == PAPER or (
                    estimator == "integrated" and row["scenario"] == AVERAGE_YEAR
                )
                row["passed"] &= not uses_fit or fit is None or fit.diagnostics.passed
                if location == "delta":
                    journey = journey_for(journeys, row["tributary"], row["scenario"], row["as_of"])
                    row["passed"] &= journey.diagnostics.passed
                    row["note"] = "; ".join(filter(None, [row["note"], *journey.info.get("notes", [])]))
        for name, wanted in ((TOTAL, evidence["headline"]), (ALL, evidence["tributary"].notna())):
            made = evidence["tributary"].isin(fish)
            absent = evidence.loc[evidence["headline"] & ~made, "tributary"]
            noted = evidence.loc[wanted & made & (evidence["note"] != ""), "tributary"]
            notes = [f"WITHOUT {', '.join(absent)}"] * bool(len(absent))
            notes += [f"see the notes of {', '.join(noted)}"] * bool(len(noted))
            passed = all(row["passed"] for row in compress(rows, wanted & made))
            rows.append(
                rows[0]
                | {"tributary": name, "headline": name == TOTAL, "passed": passed, "note": "; ".join(notes)}
            )
        for row in rows:
            found = summarise(fish[row["tributary"]][location, estimator]) if row["tributary"] in fish else {}
            yield row | found | {"location": location, "estimator": estimator}


def _one_date(
    journeys: Fits, so_far: _SoFar, sampler: Sampler, evidence: pd.DataFrame
) -> tuple[pd.DataFrame, Fit | None]:
    fit = fit_integrated(
        evidence, f"{evidence['scenario'].iloc[0]} as of {evidence['as_of'].iloc[0]}", sampler
    )
    fish = _fish(evidence, fit, journeys, so_far, sampler.seed)
    return pd.DataFrame(_rows(evidence, fit, journeys, fish), columns=COLUMNS), fit


def production_table(
    evidence: pd.DataFrame, journeys: Fits, sampler: Sampler, season_fits: Fits | None = None
) -> tuple[pd.DataFrame, Fits]:
    """The forecast for each scenario and date of `evidence`, and the fits of the paper's model.

    `season_fits` has the draws of the fish so far.
    """
    dates = [rows for _, rows in evidence.groupby(["scenario", "as_of"], sort=False)]
    journeys = with_season(journeys, season_fits)
    results = run_tasks(
        partial(_one_date, journeys, fish_so_far(season_fits), sampler), dates, "Forecast dates"
    )
    table = pd.concat([rows for rows, _ in results], ignore_index=True)
    table["note"] = table["note"].where(
        table["passed"], (FAILED + "; " + table["note"]).str.removesuffix("; ")
    )
    return table, by_name(fit for _, fit in results if fit)


def production_draws(evidence: pd.DataFrame, journeys: Fits, season_fits: Fits, seed: int) -> pd.DataFrame:
    """The draws behind the run year's `integrated` forecast at its last date."""
    journeys = with_season(journeys, season_fits)
    fish = _fish(at_last_date(evidence), None, journeys, fish_so_far(season_fits), seed)
    tables = [
        pd.DataFrame(
            {
                "draw": np.arange(DRAWS) + 1,
                "tributary": name,
                "location": location,
                "fish": own[location, "integrated"],
            }
        )
        for name, own in fish.items()
        for location in ("trap", "delta")
    ]
    return (
        pd.concat(tables, ignore_index=True)
        if tables
        else pd.DataFrame(columns=["draw", "tributary", "location", "fish"])
    )


def season_passage(
    evidence: pd.DataFrame, journeys: Fits, season_fits: Fits, seed: int
) -> dict[str, np.ndarray]:
    """By tributary, each week's share `(draws, weeks)` of the run year's latest forecast."""
    so_far, shares = fish_so_far(season_fits), {}
    for _, row in at_last_date(evidence).dropna(subset="prior_mean").iterrows():
        if (name := row["tributary"]) in journeys:
            known = so_far.get((name, row["scenario"], row["as_of"]))
            total = log_abundance_draws(row, None, seed, known)["integrated"]
            shares[name] = (
                weekly_fish(row, total, journeys[name]["passage"], seed, known) / np.exp(total)[:, None]
            )
    return shares


def at_last_date(table: pd.DataFrame) -> pd.DataFrame:
    """The run year's rows at its last date; of the integrated estimator, if the table has estimators."""
    rows = table[(table["scenario"] != AVERAGE_YEAR) & (table.get("estimator", "integrated") == "integrated")]
    return rows[rows["as_of"] == rows["as_of"].max()]


def rounded(fish: float) -> str:
    """Three significant figures, with separators."""
    return "none" if pd.isna(fish) else f"{float(f'{fish:.3g}'):,.0f}"
