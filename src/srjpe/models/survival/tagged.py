"""Joins the two tables of tagged fish into one, checked, with a row per fish."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from srjpe.errors import SrjpeError
from srjpe.models.survival.river import KM, REACHES, SEEN, YEAR_TYPES

BUILT_IN = ("flow", "size", "water_year_type")
_SACRAMENTO_KM = ["dist_rlwoodson", "dist_woodsonbutte", "dist_buttesac", "dist_sacdelta"]
_TRIBUTARY_KM = ["dist_rlsac", "dist_sacdelta"]


@dataclass(frozen=True)
class _Source:
    """A raw table, with errors that name it."""

    name: str
    table: pd.DataFrame

    def column(self, column: str) -> pd.Series:
        if column not in self.table:
            raise SrjpeError(
                f"{self.name} has no column {column}. Add it, or check the survival covariates: "
                f"each is one of {', '.join(BUILT_IN)} or a numeric column of both tables of tagged fish."
            )
        return self.table[column]

    def require(self, valid: pd.Series, column: str, expected: str) -> None:
        rows = np.flatnonzero(~valid.fillna(False).to_numpy(dtype=bool))
        if len(rows):
            raise SrjpeError(
                f"{self.name}, row {rows[0] + 1}, column {column}: found "
                f"'{self.table[column].iloc[rows[0]]}' but need {expected} ({len(rows)} such rows). "
                "Correct or remove them, and import the table again."
            )

    def text(self, column: str) -> pd.Series:
        self.require(self.column(column).notna(), column, "a value")
        return self.table[column].astype(str).str.strip()

    def number(self, column: str, *, positive: bool = False) -> pd.Series:
        values = pd.to_numeric(self.column(column), errors="coerce").astype(float)
        valid = np.isfinite(values) & (values > 0 if positive else True)
        self.require(valid, column, "a number above 0" if positive else "a number")
        return values


def tagged_fish(
    sacramento: pd.DataFrame, tributaries: pd.DataFrame, covariates: Sequence[str]
) -> tuple[pd.DataFrame, list[str]]:
    """One row per fish, upper Sacramento fish first, and notes on what was corrected."""
    tables, notes = [], []
    if len(sacramento):
        source = _Source("tagged_sacramento", sacramento.reset_index(drop=True))
        tables.append(_read(source, _SACRAMENTO_KM, "Maxflowsac", covariates).assign(route="sacramento"))
    if len(tributaries):
        source = _Source("tagged_tributaries", tributaries.reset_index(drop=True))
        route, notes = _tributary_routes(source)
        fish = _read(source, _TRIBUTARY_KM, "Maxflow", covariates).assign(route=route)
        if tables:
            source.require(~fish["fish"].isin(tables[0]["fish"]), "FishID", "an id not in tagged_sacramento")
            fish.loc[fish["group"].isin(tables[0]["group"]), "group"] += " (tributaries)"
        tables.append(fish)
    if not tables:
        raise SrjpeError("tagged_sacramento and tagged_tributaries are empty. Import the tagged fish.")
    return pd.concat(tables, ignore_index=True), notes


def _read(source: _Source, distances: list[str], flow: str, covariates: Sequence[str]) -> pd.DataFrame:
    history = source.text("ch")
    reaches = len(distances)
    source.require(history.str.fullmatch(f"1[01]{{{reaches}}}"), "ch", f"1 and then {reaches} digits, 0 or 1")
    source.require(~source.text("FishID").duplicated(), "FishID", "one row for each fish")
    year_type = source.number("WY3")
    source.require(year_type.isin(range(len(YEAR_TYPES))), "WY3", "0 (dry), 1 (average) or 2 (wet)")
    fish = pd.DataFrame(
        {
            "fish": source.text("FishID"),
            "group": source.text("StudyID"),
            "year": source.number("year").astype(int),
            "year_type": np.array(YEAR_TYPES)[year_type.astype(int)],
            "fork_length": source.number("fish_length", positive=True),
            "peak_cfs": source.number(flow),
            "flow": source.number("Maxflow.z"),
            "last_flow": source.number("MaxFPTflow.z"),
        }
    )
    fish[KM], fish[SEEN] = 0.0, False
    for step, (km, seen) in enumerate(zip(KM[-reaches:], SEEN[-reaches:], strict=True)):
        fish[km] = source.number(distances[step], positive=True)
        fish[seen] = history.str[step + 1] == "1"
    for name in covariates:
        if name not in BUILT_IN:
            fish[f"column {name}"] = source.number(name)
    return fish


def _tributary_routes(source: _Source) -> tuple[pd.Series, list[str]]:
    """`release_trib`, except that a fish whose peak flow is Butte Creek's took the Butte route.

    The public file labels releases in the Sutter Bypass, which is lower Butte Creek, as Feather.
    """
    route = source.text("release_trib").str.lower()
    source.require(route.isin(["butte", "feather"]), "release_trib", "Butte or Feather")
    if not {"Maxflowbut", "Maxflowfea"} <= set(source.table):
        return route, []
    flow = source.number("Maxflow")
    butte, feather = (pd.to_numeric(source.table[f"Maxflow{end}"], errors="coerce") for end in ("but", "fea"))
    moved = (route == "feather") & (flow == butte) & (flow != feather)
    note = (
        f"{moved.sum()} tagged fish labelled Feather in release_trib were fitted as Butte fish, because their "
        f"Maxflow is Butte Creek's: {', '.join(sorted(set(source.text('StudyID')[moved])))}."
    )
    return route.mask(moved, "butte"), [note] if moved.any() else []


def describe_routes(fish: pd.DataFrame) -> dict[str, dict[str, Any]]:
    """By route, as JSON values: the distances, lengths and flows that tagged fish met."""
    routes = {}
    for route, own in fish.groupby("route"):
        km = [KM[position] for position in REACHES[str(route)]]
        routes[str(route)] = {
            "fish": len(own),
            "groups": own["group"].nunique(),
            "release_km": float(own[km[0]].unique().mean()),
            "later_km": own[km[1:-1]].median().tolist(),
            "fork_length_range": own["fork_length"].agg(["min", "max"]).tolist(),
            "peak_cfs_range": own["peak_cfs"].agg(["min", "max"]).tolist(),
            "flow_scale": _flow_scale(own),
            "average": _conditions(own),
            "year_types": {str(kind): _conditions(part) for kind, part in own.groupby("year_type")},
        }
    return routes


def _conditions(fish: pd.DataFrame) -> dict[str, float]:
    """Means in which each release group counts once."""
    values = fish[["peak_cfs", "flow"]].assign(**{kind: fish["year_type"] == kind for kind in YEAR_TYPES})
    return {str(name): float(mean) for name, mean in values.groupby(fish["group"]).mean().mean().items()}


def _flow_scale(fish: pd.DataFrame) -> list[float] | None:
    """The mean and SD, in cfs, behind a route's `Maxflow.z`; None if no one pair explains it."""
    if fish["flow"].nunique() < 2:
        return None
    sd, mean = np.polyfit(fish["flow"], fish["peak_cfs"], 1)
    worst = (fish["peak_cfs"] - mean - sd * fish["flow"]).abs().max()
    return [float(mean), float(sd)] if worst < 0.02 * sd else None
