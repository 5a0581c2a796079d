"""What the report's tables of whole seasons show: each trap's years, and their groups."""

from typing import Any

import pandas as pd

from srjpe.data.calendar import COMMON_RUN_YEAR, Season, week_end, week_start
from srjpe.models.abundance._support import POOLED, findings, joined
from srjpe.reporting.labels import day_name

_SEASON = ["site", "run_year"]
_WEEKS_SHORT = 3
"""The newest season is under way if its records stop at least this many weeks sooner than is usual."""
_BY = {"life_stage": "life stage", "fork_length": "length", "length": "length"}

Unfinished = dict[tuple[str, int], str]
"""By site and run year, a note on a season that is under way."""


def _in_words(by: str) -> str:
    return _BY.get(by, by.replace("_", " "))


def season_dates(season: Season) -> str:
    """`Nov 5 to Jun 3`."""
    first = week_start(COMMON_RUN_YEAR, season.first_week, season)
    return f"{day_name(first)} to {day_name(week_end(COMMON_RUN_YEAR, season.last_week, season))}"


def under_way(weekly_catch: pd.DataFrame | None, season: Season) -> Unfinished:
    """The newest run year's seasons that stop short of their trap's usual end, or else of the season's."""
    if weekly_catch is None:
        return {}
    fished = weekly_catch[weekly_catch["count"].notna() & weekly_catch["week"].isin(season.weeks)]
    places = fished["week"].map(season.weeks.index).groupby([fished[key] for key in _SEASON]).max()
    found, newest = {}, fished["run_year"].max()
    for site, ends in places.groupby("site"):
        *earlier, last = ends
        usual = pd.Series(earlier).median() if earlier else len(season.weeks) - 1
        if ends.index[-1][1] == newest and last <= usual - _WEEKS_SHORT:
            day = day_name(week_end(newest, season.weeks[last], season))
            found[str(site), int(newest)] = f"its records stop by {day}, so the rest of the season is a guess"
    return found


def years(
    site_years: pd.DataFrame, annual: pd.DataFrame, unfinished: Unfinished, totals: pd.DataFrame | None = None
) -> list[dict[Any, Any]]:
    """Latest first: each season's estimate, or the reason that it has none.

    `by` names the groups that it is the sum of. Where pooling is in doubt, `summed` is its row of `totals`.
    """
    sums = {} if totals is None or totals.empty else totals.set_index(_SEASON).to_dict("index")
    listed = site_years.reindex(columns=[*_SEASON, "reason", "catch_in_season"])
    columns = ["median", "q025", "q975", "share_imputed", "passed", "flag", "by"]
    table = listed.merge(annual, on=_SEASON, how="left") if len(annual) else listed
    table = table.reindex(columns=[*_SEASON, "reason", *columns]).assign(
        caught=listed["catch_in_season"].array
    )
    rows = table.sort_values("run_year", ascending=False, kind="stable").to_dict("records")
    for row in rows:
        row["under_way"] = unfinished.get((row["site"], row["run_year"]), "")
        # The reason for pooling is long, and is given once above the table.
        doubts = ["groups pooled" if part.startswith(POOLED) else part for part in findings(row["flag"])]
        row["note"] = joined([row["reason"], row["under_way"], *doubts])
        row["summed"] = sums.get((row["site"], row["run_year"])) if "groups pooled" in doubts else None
        row["by"] = _in_words(row["by"]) if isinstance(row["by"], str) else ""
    return rows


def closed(annual: pd.DataFrame) -> dict[str, str]:
    """By site, the weeks that are taken as closed."""
    weeks = annual.reindex(columns=[*_SEASON, "closed_weeks"]).sort_values("run_year").dropna()
    return {site: listed for site, listed in weeks[["site", "closed_weeks"]].to_numpy() if listed}


def _traps(table: pd.DataFrame, unfinished: Unfinished) -> list[dict[str, Any]]:
    """For each trap, a row for each run year with a cell for each group."""
    passed = table.reindex(columns=["passed"])["passed"]
    all_passed = passed.ne(False).groupby([table[key] for key in _SEASON]).transform("all")
    table = table.assign(passed=passed.where(passed.notna(), all_passed), flag=table.get("flag", ""))
    traps = []
    for site, own in table.groupby("site", sort=False):
        groups, rows = list(own["group"].unique()), []
        for year, season in own.sort_values("run_year", ascending=False).groupby("run_year", sort=False):
            cells = {cell["group"]: cell for cell in season.to_dict("records")}
            doubts: dict[str, list[str]] = {}
            for group in (group for group in groups if group in cells):
                for part in findings(cells[group]["flag"]):
                    doubts.setdefault(part, []).append(group)
            notes = [
                part if len(of) == len(cells) else f"{', '.join(of)}: {part}" for part, of in doubts.items()
            ]
            note = joined([unfinished.get((str(site), int(str(year))), ""), *notes])
            rows.append({"run_year": year, "cells": [cells.get(group) for group in groups], "note": note})
        traps.append({"site": site, "groups": groups, "rows": rows})
    return traps


def parts(
    groups: pd.DataFrame | None,
    totals: pd.DataFrame | None,
    origins: pd.DataFrame | None,
    unfinished: Unfinished,
) -> list[dict[str, Any]]:
    """A section for the groups, and one for wild and hatchery fish, where there are any."""
    found = []
    if groups is not None and len(groups):
        by = str(groups["by"].iloc[0])
        found.append(
            {
                "title": f"Abundance by {_in_words(by)}",
                "about": "Each group is estimated from its own catch, with its own trials where it has them. "
                "Where the trap catches one group more readily than another, their total is better than the "
                "estimate that pools them.",
                "traps": _traps(
                    pd.concat(
                        [groups, None if totals is None else totals.assign(group="total")], ignore_index=True
                    ),
                    unfinished,
                ),
            }
        )
    if origins is not None and len(origins):
        found.append(
            {
                "title": "Wild and hatchery fish",
                "about": "Hatchery fish are worked out from the clipped ones and the stated share that is "
                "clipped. At these traps, every other figure in this report is of wild fish.",
                "traps": _traps(origins, unfinished),
            }
        )
    return found
