"""What the report sets beside the forecast: the mainstem traps' timing, numbers and lineage."""

from typing import Any

import pandas as pd

_WEEKS_AHEAD = 4


def _rows(table: pd.DataFrame | None) -> list[dict[Any, Any]]:
    return [] if table is None else table.to_dict("records")


def _timing(summary: pd.DataFrame | None, weeks: pd.DataFrame | None) -> list[dict[Any, Any]]:
    """Each trap's row, with its next weeks. Those with a forecast come first, the longest record leading."""
    traps: list[dict[Any, Any]] = [
        row | {"ahead": [week for week in _rows(weeks) if week["site"] == row["site"] and week["ahead"]]}
        for row in _rows(summary)
    ]
    traps.sort(key=lambda row: (pd.isna(row["passed_median"]), -row["years"]))
    return [row | {"ahead": row["ahead"][:_WEEKS_AHEAD]} for row in traps]


def mainstem_facts(
    run_year: str,
    arrival: pd.DataFrame | None,
    weeks: pd.DataFrame | None,
    abundance: pd.DataFrame | None,
    lineage: pd.DataFrame | None,
) -> dict[str, Any]:
    """The values that beside.html shows. `estimate` is for the first screen: the longest record's latest."""
    years = [
        row for row in _rows(abundance) if not row.get("after_forecast", row["run_year"] > int(run_year))
    ]
    counts = pd.Series([row["site"] for row in years]).value_counts()
    years.sort(key=lambda row: (-row["run_year"], -counts[row["site"]]))
    ratios = pd.Series([row["ratio"] for row in years if not row["flag"]], dtype=float).dropna()
    return {
        "timing": _timing(arrival, weeks),
        "years": years,
        "estimate": years[0] if years else None,
        "usual_ratio": ratios.median() if len(ratios) else None,
        "ratios": ratios.tolist(),
        "lineage": [row for row in _rows(lineage) if row["run_year"] == "all" and row["assigned"]],
        "lineage_by_year": [row for row in _rows(lineage) if row["run_year"] != "all"],
    }
