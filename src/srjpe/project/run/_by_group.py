"""The groups' estimates, as a run's summary prints them."""

from collections.abc import Container
from typing import Any

import pandas as pd

from srjpe.models.forecast.production import rounded
from srjpe.project.results import Results
from srjpe.reporting._by_year import under_way

_LATEST = 3


def _cell(row: dict[Any, Any]) -> str:
    if pd.isna(row["median"]):
        return "none caught"
    flagged = " *" * row["doubted"]
    return f"{rounded(row['median'])} ({rounded(row['q025'])} to {rounded(row['q975'])}){flagged}"


def group_lines(rows: pd.DataFrame, by: str, file: str, unfinished: Container[tuple[str, int]]) -> list[str]:
    """Each trap's latest seasons, with a row for each `group`. A total shares the doubt of any of them."""
    failed = rows.reindex(columns=["passed"])["passed"].astype("boolean").eq(False).fillna(False)
    doubted = (rows["median"].notna() & (rows["flag"].ne("") | failed)).astype(bool)
    in_season = doubted.groupby([rows["site"], rows["run_year"]]).transform("any")
    rows = rows.assign(doubted=doubted.mask(rows["group"] == "total", in_season))
    rows = rows.assign(cell=[_cell(row) for row in rows.to_dict("records")])
    lines = [f"Fish passing, by {by.replace('_', ' ')}: median (95% interval)"]
    for site, own in rows.groupby("site", sort=False):
        table = own.pivot(index="group", columns="run_year", values="cell").loc[own["group"].unique()]
        table = table.iloc[:, -_LATEST:].fillna("")
        table.columns = [f"{year}{' (under way)' * ((site, year) in unfinished)}" for year in table.columns]
        lines.append(table.rename_axis(index=None, columns=site).to_string())
    marked = " A * marks one that is in doubt: see its flag there." * any(" *" in line for line in lines)
    return [*lines, f"Every season is in {file}.{marked}"]


def group_summary(results: Results) -> list[list[str]]:
    """The groups with their total, and wild and hatchery fish. An update estimates neither again."""
    if results.run.pipelines == ["update"]:
        return []
    groups, totals, origins = (
        results.load(name) if name in results else pd.DataFrame()
        for name in ("group_abundance", "group_totals", "origin_abundance")
    )
    if groups.empty and origins.empty:
        return []
    catch = results.load("weekly_catch") if "weekly_catch" in results else None
    unfinished, sections = under_way(catch, results.run.season), []
    if len(groups):
        rows = pd.concat([groups, totals.assign(group="total")], ignore_index=True) if len(totals) else groups
        sections.append(group_lines(rows, groups["by"].iloc[0], "group_abundance.csv", unfinished))
    if len(origins):
        sections.append(group_lines(origins, "origin", "origin_abundance.csv", unfinished))
    return sections
