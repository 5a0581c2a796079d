"""Scores forecasts of log abundance at the trap against the full-season estimate."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from srjpe.inference.executor import run_tasks
from srjpe.inference.sampler import Sampler
from srjpe.models.forecast import TOTAL, fit_integrated
from srjpe.models.forecast.integrated import log_abundance_draws, spread_evenly

CLIMATOLOGY = "climatology"


def crps(draws: np.ndarray, outcome: float) -> float:
    """The continuous ranked probability score (Matheson and Winkler 1976) of a sample. Lower is better."""
    ordered, count = np.sort(draws), len(draws)
    return float(np.abs(ordered - outcome).mean() - ordered @ (2 * np.arange(count) - count + 1) / count**2)


def _scored(draws: np.ndarray, outcome: float) -> dict[str, Any]:
    low, median, high = np.quantile(draws, [0.1, 0.5, 0.9])
    fish = {"estimate": np.exp(outcome), "median": np.exp(median), "q10": np.exp(low), "q90": np.exp(high)}
    return fish | {
        "crps": crps(draws, outcome),
        "covered": low <= outcome <= high,
        "pit": (draws < outcome).mean(),
    }


def _one_date(
    years: pd.DataFrame, headline: list[str], sampler: Sampler, evidence: pd.DataFrame
) -> pd.DataFrame:
    run_year, as_of = int(evidence["scenario"].iloc[0]), evidence["as_of"].iloc[0]
    fit = fit_integrated(evidence, f"hindcast as of {as_of}", sampler)
    draws, outcomes, facts = {}, {}, {}
    for _, row in evidence.iterrows():
        own = years[years["tributary"] == (name := row["tributary"])]
        others = own.loc[
            (own["run_year"] != run_year) & (own.get("left_out", "") == ""), "log_mean"
        ].to_numpy()
        past = np.quantile(others, spread_evenly(sampler.seed, CLIMATOLOGY, name), method="inverted_cdf")
        so_far = (
            np.exp(logs.astype(float))[:, None]
            if isinstance(logs := row.get("log_draws"), np.ndarray)
            else None
        )
        draws[name] = {CLIMATOLOGY: past} | log_abundance_draws(row, fit, sampler.seed, so_far)
        outcomes[name] = own.loc[own["run_year"] == run_year, "log_mean"].iloc[0]
        facts[name] = {
            "passed": row["passed"] and (fit is None or fit.diagnostics.passed),
            "note": row["note"],
        }
    if headline and set(headline) <= set(draws):
        draws[TOTAL] = {
            kind: np.logaddexp.reduce([draws[name][kind] for name in headline]) for kind in draws[headline[0]]
        }
        outcomes[TOTAL] = np.logaddexp.reduce([outcomes[name] for name in headline])
        facts[TOTAL] = {"passed": all(facts[name]["passed"] for name in headline), "note": ""}
    return pd.DataFrame(
        {"tributary": name, "run_year": run_year, "as_of": as_of[5:], "estimator": kind}
        | _scored(sample, outcomes[name])
        | facts[name]
        for name in draws
        for kind, sample in draws[name].items()
    )


def score_forecasts(
    evidence: pd.DataFrame, years: pd.DataFrame, headline: list[str], sampler: Sampler
) -> pd.DataFrame:
    """Each tributary-year's forecasts and scores; the total's where every `headline` one has them.

    `evidence` may have the `log_draws` of the fish so far. Climatology omits the `years` that are `left_out`.
    """
    dates = [rows for _, rows in evidence.groupby("as_of")]
    return pd.concat(
        run_tasks(partial(_one_date, years, headline, sampler), dates, "Dates"), ignore_index=True
    )


def score_table(forecasts: pd.DataFrame, by: tuple[str, ...] = ()) -> pd.DataFrame:
    """Mean CRPS, its ratio to climatology's, and the share of 80% intervals that held the estimate."""
    groups = forecasts.groupby([*by, "as_of", "estimator"], sort=False)
    table = groups.agg(
        n=("crps", "size"), crps=("crps", "mean"), coverage80=("covered", "mean"), passed=("passed", "all")
    )
    table = table.reset_index()
    baseline = (
        table["crps"]
        .where(table["estimator"] == CLIMATOLOGY)
        .groupby([table[name] for name in (*by, "as_of")])
    )
    return table.assign(crps_ratio=table["crps"] / baseline.transform("max"))
