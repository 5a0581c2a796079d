"""The juvenile production estimate: each tributary and their total, at the traps and at Delta entry."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from srjpe.inference.executor import run_tasks
from srjpe.inference.fit import Fit, Fits, by_name
from srjpe.inference.sampler import Sampler
from srjpe.models.forecast.integrated import ESTIMATORS, fit_integrated, log_abundance_draws
from srjpe.models.forecast.settings import AVERAGE_YEAR, TOTAL

COLUMNS = [
    *("scenario", "as_of", "tributary", "location", "estimator", "median", "q10", "q90", "cv"),
    *("headline", "passed", "note"),
]
FAILED = "rests on a fit that failed its diagnostics"


def summarise(draws: np.ndarray) -> dict[str, float]:
    """The median, 80% interval and coefficient of variation."""
    median, low, high = np.quantile(draws, [0.5, 0.1, 0.9])
    return {"median": median, "q10": low, "q90": high, "cv": draws.std() / draws.mean()}


def _rows(evidence: pd.DataFrame, fit: Fit | None, journeys: Fits, seed: int) -> Iterator[dict[str, Any]]:
    possible = evidence["prior_mean"].notna() & evidence["tributary"].isin(journeys)
    draws = {
        row["tributary"]: log_abundance_draws(row, fit, seed) for _, row in evidence[possible].iterrows()
    }
    absent = evidence.loc[evidence["headline"] & ~possible, "tributary"]
    noted = evidence.loc[evidence["headline"] & possible & (evidence["note"] != ""), "tributary"]
    total_notes = [f"WITHOUT {', '.join(absent)}"] * bool(len(absent))
    total_notes += [f"see the notes of {', '.join(noted)}"] * bool(len(noted))
    for location in ("trap", "delta"):
        for estimator in ESTIMATORS:
            parts, all_passed = [], True
            where = {"location": location, "estimator": estimator}
            for row in evidence.to_dict("records"):
                if (name := row["tributary"]) in draws:
                    fish = np.exp(draws[name][estimator])
                    row["passed"] &= fit is None or fit.diagnostics.passed
                    if location == "delta":
                        fish = fish * journeys[name]["season_survival"]
                        row["passed"] &= journeys[name].diagnostics.passed
                        row["note"] = "; ".join(
                            filter(None, [row["note"], *journeys[name].info.get("notes", [])])
                        )
                    row |= summarise(fish)
                    if row["headline"]:
                        parts.append(fish)
                        all_passed &= row["passed"]
                yield row | where
            total = {
                "tributary": TOTAL,
                "headline": True,
                "passed": all_passed,
                "note": "; ".join(total_notes),
            }
            yield row | where | total | summarise(np.sum(parts, axis=0) if parts else np.array([np.nan]))


def _one_date(journeys: Fits, sampler: Sampler, evidence: pd.DataFrame) -> tuple[pd.DataFrame, Fit | None]:
    fit = fit_integrated(
        evidence, f"{evidence['scenario'].iloc[0]} as of {evidence['as_of'].iloc[0]}", sampler
    )
    return pd.DataFrame(_rows(evidence, fit, journeys, sampler.seed), columns=COLUMNS), fit


def production_table(evidence: pd.DataFrame, journeys: Fits, sampler: Sampler) -> tuple[pd.DataFrame, Fits]:
    """The forecast for each scenario and date of `evidence`, and the integrated fits behind it."""
    dates = [rows for _, rows in evidence.groupby(["scenario", "as_of"], sort=False)]
    results = run_tasks(partial(_one_date, journeys, sampler), dates, "Forecast dates")
    table = pd.concat([rows for rows, _ in results], ignore_index=True)
    table["note"] = table["note"].where(
        table["passed"], (FAILED + "; " + table["note"]).str.removesuffix("; ")
    )
    return table, by_name(fit for _, fit in results if fit)


def at_last_date(table: pd.DataFrame) -> pd.DataFrame:
    """The run year's rows at its last date; of the integrated estimator, if the table has estimators."""
    rows = table[(table["scenario"] != AVERAGE_YEAR) & (table.get("estimator", "integrated") == "integrated")]
    return rows[rows["as_of"] == rows["as_of"].max()]


def rounded(fish: float) -> str:
    """Three significant figures, with separators."""
    return "none" if pd.isna(fish) else f"{float(f'{fish:.3g}'):,.0f}"
