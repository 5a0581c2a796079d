"""Joins the two tables of tagged fish into one, checked, with a row per fish."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from srjpe.errors import SrjpeError
from srjpe.models.survival.river import KM, SEEN, STREAMS, YEAR_TYPES
from srjpe.models.survival.settings import BUILT_IN, Grouping

SACRAMENTO_KM = ["dist_rlwoodson", "dist_woodsonbutte", "dist_buttesac", "dist_sacdelta"]
TRIBUTARY_KM = ["dist_rlsac", "dist_sacdelta"]
TRIBUTARY_CODES = {1: "butte", 2: "feather"}


@dataclass(frozen=True)
class _Source:
    """A raw table, with errors that name it."""

    name: str
    table: pd.DataFrame

    def column(self, column: str) -> pd.Series:
        if column not in self.table:
            raise SrjpeError(f"{self.name} has no column {column}. Add it, and import the table again.")
        return self.table[column]

    def require(self, valid: pd.Series, column: str, expected: str) -> None:
        rows = np.flatnonzero(~valid.fillna(False).to_numpy(dtype=bool))
        if len(rows):
            value = self.table[column].iloc[rows[0]]
            raise SrjpeError(
                f"{self.name}, row {rows[0] + 1}, column {column}: found "
                f"{'a blank' if pd.isna(value) else repr(str(value))} but need {expected} "
                f"({len(rows)} such rows). Correct or remove them, and import the table again."
            )

    def text(self, column: str) -> pd.Series:
        self.require(self.column(column).notna(), column, "a value")
        return self.table[column].astype(str).str.strip()

    def number(self, column: str, *, positive: bool = False) -> pd.Series:
        values = pd.to_numeric(self.column(column), errors="coerce").astype(float)
        valid = np.isfinite(values) & (values > 0 if positive else True)
        self.require(valid, column, "a number above 0" if positive else "a number")
        return values

    def optional(self, column: str) -> pd.Series:
        """A numeric column that may be absent or have blanks."""
        values = self.table.get(column, pd.Series(np.nan, self.table.index))
        return pd.to_numeric(values, errors="coerce").astype(float)


def tagged_fish(
    sacramento: pd.DataFrame,
    tributaries: pd.DataFrame,
    user_covariates: pd.DataFrame | None,
    covariates: Sequence[str],
    grouping: Grouping,
) -> tuple[pd.DataFrame, list[str]]:
    """One row per fish, upper Sacramento fish first, and notes on what was corrected."""
    own = [name for name in covariates if name not in BUILT_IN]
    yearly = [] if user_covariates is None else [name for name in own if name in set(user_covariates["name"])]
    columns = [name for name in covariates if name not in yearly]
    tables: list[pd.DataFrame] = []
    notes: list[str] = []
    if len(sacramento):
        source = _Source("tagged_sacramento", sacramento.reset_index(drop=True))
        tables.append(_read(source, SACRAMENTO_KM, "Maxflowsac", columns).assign(route="sacramento"))
    if len(tributaries):
        source = _Source("tagged_tributaries", tributaries.reset_index(drop=True))
        route, notes = _tributary_routes(source)
        fish = _read(source, TRIBUTARY_KM, "Maxflow", columns).assign(route=route)
        if tables:
            source.require(~fish["fish"].isin(tables[0]["fish"]), "FishID", "an id not in tagged_sacramento")
            fish.loc[fish["study"].isin(tables[0]["study"]), "study"] += " (tributaries)"
        tables.append(fish)
    if not tables:
        raise SrjpeError("tagged_sacramento and tagged_tributaries are empty. Import the tagged fish.")
    fish = pd.concat(tables, ignore_index=True)
    # The tables' flows are monthly peaks, so they tell a study's months apart.
    fish["release"] = fish["study"] + " #" + fish.groupby(["study", "flow", "last_flow"]).ngroup().astype(str)
    fish["group"] = fish["release" if grouping == "month" else "study"]
    for name in yearly:
        fish[f"column {name}"] = _yearly_values(fish, user_covariates, name)
    return fish, notes


def release_dates(tagged: pd.DataFrame) -> pd.Series:
    """The day on which each tagged fish was released; if that is blank, a day in the middle of its month."""
    table = tagged.reindex(columns=["fish_release_date", "year", "month"])
    parts = table[["year", "month"]].apply(pd.to_numeric, errors="coerce").astype(float).assign(day=12)
    dates = pd.to_datetime(table["fish_release_date"], errors="coerce").dt.normalize()
    return dates.fillna(pd.to_datetime(parts, errors="coerce")) if len(table) else dates


def _read(source: _Source, distances: list[str], flow: str, covariates: Sequence[str]) -> pd.DataFrame:
    history = source.text("ch")
    reaches = len(distances)
    source.require(history.str.fullmatch(f"1[01]{{{reaches}}}"), "ch", f"1 and then {reaches} digits, 0 or 1")
    source.require(~source.text("FishID").duplicated(), "FishID", "one row for each fish")
    year_type = source.number("WY3") if "water_year_type" in covariates else source.optional("WY3")
    known = year_type.isna() | year_type.isin(range(len(YEAR_TYPES)))
    source.require(known, "WY3", "0 (dry), 1 (average) or 2 (wet)")
    fish = pd.DataFrame(
        {
            "fish": source.text("FishID"),
            "study": source.text("StudyID"),
            "year": source.number("year").astype(int),
            "year_type": year_type.map(dict(enumerate(YEAR_TYPES))),
            "fork_length": source.number("fish_length", positive=True),
            "peak_cfs": source.optional(flow),
            "flow": source.number("Maxflow.z"),
            "last_flow": source.number("MaxFPTflow.z"),
            "released": release_dates(source.table),
        }
    )
    fish[KM], fish[SEEN] = 0.0, False
    for step, (km, seen) in enumerate(zip(KM[-reaches:], SEEN[-reaches:], strict=True)):
        fish[km] = source.number(distances[step], positive=True)
        fish[seen] = history.str[step + 1] == "1"
    for name in covariates:
        if name not in BUILT_IN:
            if name not in source.table:
                raise SrjpeError(
                    f"The survival covariate '{name}' is unknown. Use {', '.join(BUILT_IN)}, a name in "
                    "user_covariates, or a numeric column of both tables of tagged fish "
                    f"({source.name} lacks it)."
                )
            fish[f"column {name}"] = source.number(name)
    return fish


def _tributary_routes(source: _Source) -> tuple[pd.Series, list[str]]:
    """The route in `trib_ind`, or where that is blank in `release_trib`.

    The public file's `release_trib` says Feather for releases in the Butte Sink and the Sutter Bypass, which
    are lower Butte Creek. Its `trib_ind` and its flows say Butte.
    """
    labelled = source.text("release_trib").str.lower()
    source.require(labelled.isin(TRIBUTARY_CODES.values()), "release_trib", "Butte or Feather")
    code = source.optional("trib_ind")
    source.require(code.isna() | code.isin(TRIBUTARY_CODES), "trib_ind", "1 (Butte) or 2 (Feather)")
    route = labelled.where(code.isna(), code.map(TRIBUTARY_CODES))
    moved = route != labelled
    note = (
        f"{moved.sum():,} tagged fish follow the route in trib_ind (1 Butte, 2 Feather), though release_trib "
        f"names the other: {', '.join(sorted(set(source.text('StudyID')[moved])))}."
    )
    return route, [note] if moved.any() else []


def _yearly_values(fish: pd.DataFrame, user_covariates: pd.DataFrame, name: str) -> pd.Series:
    """A user's covariate in each fish's release year: on its route's stream, or else with a blank stream."""
    rows = user_covariates[user_covariates["name"] == name].dropna(subset="value")
    values = dict(zip(zip(rows["stream"].fillna(""), rows["year"], strict=True), rows["value"], strict=True))
    keys = list(zip(fish["route"].map(STREAMS), fish["year"], strict=True))
    if absent := sorted({key for key in keys if key not in values and ("", key[1]) not in values}):
        listed = ", ".join(f"{stream} {year}" for stream, year in absent[:5])
        raise SrjpeError(
            f"user_covariates has no numeric value of {name} for {len(absent)} streams and years with tagged "
            f"fish ({listed}). Add those rows; one with a blank stream serves every route."
        )
    return pd.Series([values.get(key, values.get(("", key[1]))) for key in keys], fish.index, dtype=float)
