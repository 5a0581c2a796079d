"""Yearly covariates from every source, in one table."""

import numpy as np
import pandas as pd

from srjpe.errors import SrjpeError

COLUMNS = [
    "tributary",
    "run_year",
    "name",
    "value",
    "level",
    "in_advance",
    "own",
    "derived_from",
    "days",
    "note",
]
BEFORE_THE_SEASON = "spawning and incubation"


def covariate_table(
    spawner_covariates: pd.DataFrame,
    forecast_covariates: pd.DataFrame,
    own: pd.DataFrame,
    tributaries: list[str],
    derived: pd.DataFrame | None = None,
    years_since_spawning: int = 1,
) -> pd.DataFrame:
    """One row per tributary, run year and covariate, with a `value` or a categorical `level`.

    `in_advance` is false for those that are not known until the season is over: rearing conditions and water
    year types. `own` is true for the user's. A row with no stream applies to every tributary. A row's `year`
    is that of spawning, which is `years_since_spawning` before the run year.

    `derived` holds values worked out from flow and temperature. They fill only what the programme lacks, and
    never a covariate that the user has named. `derived_from`, `days` and `note` are blank in all other rows,
    and a derived row has no `value` if too many of its days are missing.
    """
    early = spawner_covariates["lifestage"] == BEFORE_THE_SEASON
    names = spawner_covariates["covariate_structure"]
    by_brood = spawner_covariates.assign(
        name=names.where(early, spawner_covariates["lifestage"] + "_" + names), in_advance=early
    )
    year_types = forecast_covariates.dropna(subset=["water_year", "text_value"])
    year_types = year_types.assign(year=year_types["water_year"] - years_since_spawning, in_advance=False)
    if taken := sorted(set(own["name"]) & {*by_brood["name"], *year_types["name"]}):
        raise SrjpeError(
            f"Table user_covariates, column name: {taken[0]} is already a covariate. Rename yours."
        )
    parts = [by_brood, year_types, own.assign(in_advance=True, own=True)]
    if derived is not None:
        parts.append(derived[~derived["name"].isin(own["name"])].assign(in_advance=True))
    rows = pd.concat(parts, ignore_index=True)
    rows = rows.reindex(columns=rows.columns.union(COLUMNS[-3:]))
    everywhere = rows[rows["stream"].isna()].drop(columns="stream")
    everywhere = everywhere.merge(pd.DataFrame({"stream": tributaries}), how="cross")
    rows = pd.concat([rows[rows["stream"].isin(tributaries)], everywhere])
    table = pd.DataFrame(
        {
            "tributary": rows["stream"],
            "run_year": rows["year"].astype("int64") + years_since_spawning,
            "name": rows["name"],
            "value": rows["value"].astype(float).replace([np.inf, -np.inf], np.nan),
            "level": rows["text_value"].str.lower(),
            "in_advance": rows["in_advance"].astype(bool),
            "own": rows["own"].notna(),
            "derived_from": rows["derived_from"].astype("str"),
            "days": rows["days"].astype("Int64"),
            "note": rows["note"].astype("str"),
        }
    ).dropna(subset=["value", "level", "note"], how="all")
    key = ["tributary", "name", "run_year"]
    return table.drop_duplicates(key).sort_values(key, ignore_index=True)[COLUMNS]


def values_of(covariates: pd.DataFrame, tributary: str, name: str) -> pd.Series:
    """One covariate by run year: text if it is categorical, else numbers."""
    rows = covariates[(covariates["tributary"] == tributary) & (covariates["name"] == name)].set_index(
        "run_year"
    )
    return rows["level"].dropna() if rows["level"].notna().any() else rows["value"].dropna()


def _note_on(covariates: pd.DataFrame, tributary: str, name: str, run_year: int) -> str:
    """What a derived value's record lacks, if anything. An earlier release's table has no notes."""
    rows = covariates[(covariates["tributary"] == tributary) & (covariates["name"] == name)]
    return "".join(rows.loc[rows["run_year"] == run_year, "note"].dropna()) if "note" in rows else ""


def own_names(covariates: pd.DataFrame) -> set[str]:
    """The names of those that came from `user_covariates`."""
    return set(covariates.loc[covariates["own"], "name"]) if "own" in covariates else set()


def known_in_advance(covariates: pd.DataFrame) -> pd.DataFrame:
    """The covariates that a forecast may look up, as opposed to being told."""
    return covariates[covariates["in_advance"]]
