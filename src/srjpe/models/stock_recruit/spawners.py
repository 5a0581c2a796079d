"""Each tributary's spawner index, and the broods that the model is fitted to."""

import numpy as np
import pandas as pd
from scipy.special import ndtri

from srjpe.models.tributaries import tributary_table


def _survey(data_type: pd.Series) -> pd.Series:
    """The exclusions say "carcass" and "upstream passage" for carcass_estimate and upstream_estimate."""
    return data_type.astype(str).str.replace(r"[ _].*", "", regex=True)


def spawner_table(adults: pd.DataFrame, excluded: pd.DataFrame, sites: pd.DataFrame) -> pd.DataFrame:
    """`spawners` and the SD of their log, by their young's run year; `unusable` gives any reason."""
    indices = tributary_table(sites)["spawner_index"].dropna().rename("data_type").rename_axis("stream")
    rows = adults.merge(indices.reset_index())
    surveys = pd.MultiIndex.from_arrays([rows["stream"], rows["year"], _survey(rows["data_type"])])
    listed = surveys.isin(
        list(zip(excluded["stream"], excluded["year"], _survey(excluded["data_type"]), strict=True))
    )
    level = rows["confidence_level"].astype(float).fillna(95)
    level = level.where(level < 1, level / 100)
    lower = rows["lower_bound_estimate"].astype(float)
    spread = np.log(rows["upper_bound_estimate"].astype(float) / lower.where(lower > 0))
    return pd.DataFrame(
        {
            "tributary": rows["stream"],
            "run_year": rows["year"].astype("int64") + 1,
            "index": rows["data_type"],
            "spawners": rows["count"].astype(float),
            "spawner_sd": (spread.abs() / (2 * ndtri(0.5 + level / 2))).fillna(0.0),
            "unusable": np.select(
                [listed, rows["count"] <= 0],
                ["the spawner count is excluded", "no spawners were counted"],
                "",
            ),
        }
    ).sort_values(["tributary", "run_year"], ignore_index=True)


def shared_sd(log_totals: np.ndarray) -> np.ndarray:
    """The part of each year's error that the other years share, from joint draws `(years, draws)`.

    It comes from the site's own capture probability and spring share. It is large in years without trials,
    which all lean on the same estimate, and small in years with many. These are the loadings of one factor.
    """
    if len(log_totals) < 2:
        return np.zeros(len(log_totals))
    covariance = np.cov(log_totals)
    others = covariance[~np.eye(len(covariance), dtype=bool)].reshape(len(covariance), -1)
    most, apart = np.sqrt(covariance.diagonal()), covariance - np.diag(covariance.diagonal())
    loadings = np.minimum(np.sqrt(np.maximum(np.median(others, axis=1), 0)), most)
    for _ in range(50):  # least squares on the covariances between years
        best = apart @ loadings / np.maximum(loadings @ loadings - loadings**2, 1e-12)
        loadings = np.clip((loadings + best) / 2, 0, most)
    return np.asarray(loadings)


def brood_table(years: pd.DataFrame, spawners: pd.DataFrame) -> pd.DataFrame:
    """Outmigrants beside their spawners. `left_out` gives the reason for each year that no fit will use."""
    broods = years.merge(spawners, on=["tributary", "run_year"], how="left").assign(shared_sd=np.nan)
    for _, draws in broods.pop("log_draws")[broods["left_out"] == ""].groupby(broods["tributary"]):
        broods.loc[draws.index, "shared_sd"] = shared_sd(np.stack(list(draws)))
    reason = broods.pop("unusable").fillna("no spawner count")
    return broods.assign(left_out=broods["left_out"].where(broods["left_out"] != "", reason))
