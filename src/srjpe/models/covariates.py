"""Yearly covariates from every source, in one table."""

import numpy as np
import pandas as pd

from srjpe.errors import SrjpeError

COLUMNS = ["tributary", "run_year", "name", "value", "level", "in_advance", "own"]
BEFORE_THE_SEASON = "spawning and incubation"


def covariate_table(
    spawner_covariates: pd.DataFrame,
    forecast_covariates: pd.DataFrame,
    own: pd.DataFrame,
    tributaries: list[str],
) -> pd.DataFrame:
    """One row per tributary, run year and covariate, with a `value` or a categorical `level`.

    `in_advance` is false for those that are not known until the season is over: rearing conditions and water
    year types. `own` is true for the user's. A row with no stream applies to every tributary.
    """
    early = spawner_covariates["lifestage"] == BEFORE_THE_SEASON
    names = spawner_covariates["covariate_structure"]
    by_brood = spawner_covariates.assign(
        name=names.where(early, spawner_covariates["lifestage"] + "_" + names), in_advance=early
    )
    year_types = forecast_covariates.dropna(subset=["water_year", "text_value"])
    year_types = year_types.assign(year=year_types["water_year"] - 1, in_advance=False)
    if taken := sorted(set(own["name"]) & {*by_brood["name"], *year_types["name"]}):
        raise SrjpeError(
            f"Table user_covariates, column name: {taken[0]} is already a covariate. Rename yours."
        )
    rows = pd.concat([by_brood, year_types, own.assign(in_advance=True, own=True)], ignore_index=True)
    everywhere = rows[rows["stream"].isna()].drop(columns="stream")
    everywhere = everywhere.merge(pd.DataFrame({"stream": tributaries}), how="cross")
    rows = pd.concat([rows[rows["stream"].isin(tributaries)], everywhere])
    table = pd.DataFrame(
        {
            "tributary": rows["stream"],
            "run_year": rows["year"].astype("int64") + 1,
            "name": rows["name"],
            "value": rows["value"].astype(float).replace([np.inf, -np.inf], np.nan),
            "level": rows["text_value"].str.lower(),
            "in_advance": rows["in_advance"].astype(bool),
            "own": rows["own"].notna(),
        }
    ).dropna(subset=["value", "level"], how="all")
    key = ["tributary", "name", "run_year"]
    return table.drop_duplicates(key).sort_values(key, ignore_index=True)[COLUMNS]


def values_of(covariates: pd.DataFrame, tributary: str, name: str) -> pd.Series:
    """One covariate by run year: text if it is categorical, else numbers."""
    rows = covariates[(covariates["tributary"] == tributary) & (covariates["name"] == name)].set_index(
        "run_year"
    )
    return rows["level"].dropna() if rows["level"].notna().any() else rows["value"]


def own_names(covariates: pd.DataFrame) -> set[str]:
    """The names of those that came from `user_covariates`."""
    return set(covariates.loc[covariates["own"], "name"]) if "own" in covariates else set()


def known_in_advance(covariates: pd.DataFrame) -> pd.DataFrame:
    """The covariates that a forecast may look up, as opposed to being told."""
    return covariates[covariates["in_advance"]]
