"""The groups' estimates, as a run's summary prints them."""

import pandas as pd

from srjpe.models.forecast.production import rounded
from srjpe.project.results import Results
from srjpe.reporting._by_year import under_way

_LATEST = 3


def _cell(row: pd.Series) -> str:
    if pd.isna(row["median"]):
        return "none caught"
    flagged = " *" * bool(row["flag"] or row["passed"] is False)
    return f"{rounded(row['median'])} ({rounded(row['q025'])} to {rounded(row['q975'])}){flagged}"


def group_lines(groups: pd.DataFrame, totals: pd.DataFrame, unfinished: set[tuple[str, int]]) -> list[str]:
    """Each trap's latest seasons, with a row for each group and for their total."""
    rows = pd.concat([groups, totals.assign(group="total")] if len(totals) else [groups], ignore_index=True)
    rows = rows.astype({"passed": object}).assign(cell=lambda table: table.apply(_cell, axis=1))
    lines = [f"Fish passing, by {groups['by'].iloc[0].replace('_', ' ')}: median (95% interval)"]
    for site, own in rows.groupby("site", sort=False):
        table = own.pivot(index="group", columns="run_year", values="cell").loc[own["group"].unique()]
        table = table.iloc[:, -_LATEST:].fillna("")
        table.columns = [f"{year}{' (under way)' * ((site, year) in unfinished)}" for year in table.columns]
        lines.append(table.rename_axis(index=None, columns=site).to_string())
    marked = " * is in doubt: see its flag there." * any(" *" in line for line in lines)
    return [*lines, f"Every season is in group_abundance.csv.{marked}"]


def group_summary(results: Results) -> list[str]:
    """An update has none, as it does not estimate the groups again."""
    needed = ("group_abundance", "group_totals", "weekly_catch")
    if results.run.pipelines == ["update"] or any(name not in results for name in needed):
        return []
    if (groups := results.load("group_abundance")).empty:
        return []
    unfinished = under_way(results.load("weekly_catch"), results.run.season)
    return group_lines(groups, results.load("group_totals"), set(unfinished))
