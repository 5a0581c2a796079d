"""The juvenile production estimate, as a summary of the forecast's draws."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from srjpe.inference.fit import Fit, Fits
from srjpe.models.forecast._draws import latest, locations_of
from srjpe.models.forecast._facts import forecast_facts
from srjpe.models.forecast.integrated import ESTIMATORS, PAPER
from srjpe.models.forecast.settings import ALL, AVERAGE_YEAR, TOTAL

COLUMNS = [
    *("scenario", "as_of", "tributary", "location", "estimator", "median", "q10", "q90", "cv"),
    *("headline", "passed", "note", "q025", "q975"),
]
FAILED = "rests on a fit that failed its diagnostics"
_QUANTILES = {"median": 0.5, "q10": 0.1, "q90": 0.9, "q025": 0.025, "q975": 0.975}


def summarise(draws: np.ndarray) -> dict[str, float]:
    """The median, the 80% and 95% intervals, and the coefficient of variation."""
    quantiles = dict(zip(_QUANTILES, np.quantile(draws, list(_QUANTILES.values())), strict=True))
    return quantiles | {"cv": draws.std() / draws.mean()}


def _fish(fit: Fit, location: str) -> dict[str, np.ndarray]:
    """Draws `(draws, estimators)` of every tributary that has a forecast on one date, and of the two sums."""
    rows = [row for row in forecast_facts(fit)["tributaries"] if row["forecast"]]
    names, draws = fit.labels("tributary"), fit[location].astype(float)
    fish = {row["tributary"]: draws[:, names.index(row["tributary"])] for row in rows}
    sums = {TOTAL: [fish[row["tributary"]] for row in rows if row["headline"]], ALL: list(fish.values())}
    return fish | {name: np.sum(parts, axis=0) for name, parts in sums.items() if parts}


def _labels(fit: Fit, location: str, estimator: str) -> list[dict[str, Any]]:
    """For each tributary and sum: whether it is in the `headline`, whether it `passed`, and its `note`."""
    known, at_delta = forecast_facts(fit), location == "delta"
    uses_paper = estimator == PAPER or (estimator == "integrated" and known["scenario"] == AVERAGE_YEAR)
    rows = {}
    for row in known["tributaries"]:
        passed, notes = row["passed"], [row["note"]]
        if row["forecast"]:
            passed &= (known["paper_passed"] or not uses_paper) and (row["journey_passed"] or not at_delta)
            notes += row["journey"].get("notes", []) * at_delta
        note = "; ".join(filter(None, notes))
        rows[row["tributary"]] = {"headline": row["headline"], "passed": passed, "note": note}
    absent = [row["tributary"] for row in known["tributaries"] if row["headline"] and not row["forecast"]]
    for name in (TOTAL, ALL):
        parts = [row for row in known["tributaries"] if row["forecast"] and (row["headline"] or name == ALL)]
        noted = [row["tributary"] for row in parts if row["note"]]
        notes = [f"WITHOUT {', '.join(absent)}"] * bool(absent)
        notes += [f"see the notes of {', '.join(noted)}"] * bool(noted)
        passed = all(rows[row["tributary"]]["passed"] for row in parts)
        rows[name] = {"headline": name == TOTAL, "passed": passed, "note": "; ".join(notes)}
    return [{"tributary": name} | row for name, row in rows.items()]


def _rows(fit: Fit) -> Iterator[dict[str, Any]]:
    for location in locations_of(fit):
        fish = _fish(fit, location)
        for column, estimator in enumerate(ESTIMATORS):
            common = {"scenario": forecast_facts(fit)["scenario"], "as_of": forecast_facts(fit)["as_of"]}
            for row in _labels(fit, location, estimator):
                found = summarise(fish[row["tributary"]][:, column]) if row["tributary"] in fish else {}
                yield common | row | found | {"location": location, "estimator": estimator}


def _summary(draws: Fits) -> pd.DataFrame:
    """Each tributary and their sums, by scenario, date, location and estimator."""
    table = pd.DataFrame([row for fit in draws.values() for row in _rows(fit)], columns=COLUMNS)
    failed = (FAILED + "; " + table["note"]).str.removesuffix("; ")
    return table.assign(note=table["note"].where(table["passed"], failed))


def _latest_draws(draws: Fits) -> pd.DataFrame:
    """The run year's `integrated` forecast at its last date, a row for each draw."""
    fit, columns = latest(draws), ["draw", "tributary", "location", "fish"]
    fish = {location: _fish(fit, location) for location in locations_of(fit)} if fit else {"trap": {}}
    tables = [
        pd.DataFrame(
            {"tributary": name, "location": at, "fish": own[name][:, ESTIMATORS.index("integrated")]}
        )
        for name in fish["trap"]
        for at, own in fish.items()
    ]
    if not tables:
        return pd.DataFrame(columns=columns)
    table = pd.concat(tables)
    return table.assign(draw=table.index + 1).reset_index(drop=True)[columns]


def at_last_date(table: pd.DataFrame) -> pd.DataFrame:
    """The run year's rows at its last date; of the integrated estimator, if the table has estimators."""
    rows = table[(table["scenario"] != AVERAGE_YEAR) & (table.get("estimator", "integrated") == "integrated")]
    return rows[rows["as_of"] == rows["as_of"].max()]


def rounded(fish: float) -> str:
    """Three significant figures, with separators."""
    return "none" if pd.isna(fish) else f"{float(f'{fish:.3g}'):,.0f}"
