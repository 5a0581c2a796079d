"""Each tributary's spawner index, and the broods that the model is fitted to."""

import numpy as np
import pandas as pd
from scipy.special import ndtri

from srjpe.errors import SrjpeError
from srjpe.models._stand_ins import stand_ins
from srjpe.models.spring_run.plausibility import PlausibilitySettings, eggs
from srjpe.models.tributaries import tributary_table


def _survey(data_type: pd.Series) -> pd.Series:
    """The exclusions say "carcass" and "upstream passage" for carcass_estimate and upstream_estimate."""
    return data_type.astype(str).str.replace(r"[ _].*", "", regex=True)


def _counts(rows: pd.DataFrame, excluded: pd.DataFrame, years_since_spawning: int) -> pd.DataFrame:
    """Rows of `adults`, in the form of `spawner_table`."""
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
            "run_year": rows["year"].astype("int64") + years_since_spawning,
            "index": rows["data_type"],
            "spawners": rows["count"].astype(float),
            "spawner_sd": (spread.abs() / (2 * ndtri(0.5 + level / 2))).fillna(0.0),
            "unusable": np.select(
                [listed, rows["count"] <= 0],
                ["the spawner count is excluded", "no spawners were counted"],
                "",
            ),
            "spawners_note": "",
        }
    )


def _with_stand_ins(counts: pd.DataFrame, index: str) -> pd.DataFrame:
    """A tributary's counts of its `index`. A year that lacks a usable one takes another survey's, scaled."""
    own, usable = counts[counts["index"] == index], counts[counts["unusable"] == ""]
    surveys = usable.pivot_table(index="run_year", columns="index", values="spawners")
    if index not in surveys:
        return own
    found = stand_ins(surveys[index], surveys.drop(columns=index))
    notes = [
        f"no usable {index} count, so the {row.survey} count of {row.counted:,.0f} stands in, "
        f"times their usual ratio of {row.ratio:.2g}"
        for row in found.itertuples()
    ]
    filled = pd.DataFrame(
        {"tributary": own["tributary"].iloc[0], "run_year": found.index, "index": index}
        | {
            "spawners": found["estimate"],
            "spawner_sd": found["log_sd"],
            "unusable": "",
            "spawners_note": notes,
        }
    )
    return pd.concat([own[~own["run_year"].isin(found.index)], filled]) if len(found) else own


def _indices(counts: pd.DataFrame, sites: pd.DataFrame) -> dict[str, str]:
    """Each tributary's survey. If the sites table names none at all, it is the one with the most years."""
    try:
        named = tributary_table(sites)["spawner_index"]
    except SrjpeError:  # abundance reads the spawners too, and needs no tributary to forecast
        return {}
    if named.notna().any():
        return dict(named.dropna())
    usable = counts[(counts["unusable"] == "") & counts["tributary"].isin(named.index)]
    return {str(name): surveys.mode()[0] for name, surveys in usable.groupby("tributary")["index"]}


def spawner_table(
    adults: pd.DataFrame,
    excluded: pd.DataFrame,
    sites: pd.DataFrame,
    settings: PlausibilitySettings | None = None,
    years_since_spawning: int = 1,
) -> pd.DataFrame:
    """`spawners`, the SD of their log and their `eggs`, by their young's run year.

    `unusable` gives any reason not to use a count, and `spawners_note` says where another survey stands in.
    A count's young are those of the run year `years_since_spawning` later.
    """
    counts = _counts(adults, excluded, years_since_spawning)
    indices = _indices(counts, sites)
    parts = [_with_stand_ins(counts[counts["tributary"] == name], index) for name, index in indices.items()]
    table = pd.concat([counts.iloc[:0], *parts]).reset_index(drop=True)
    table["eggs"] = eggs(table, settings or PlausibilitySettings())
    return table.sort_values(["tributary", "run_year"], ignore_index=True)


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
    if "eggs" in broods:  # nothing says whether the trap or the spawner count is wrong, so the pair is no use
        per_egg = (np.exp(broods["log_mean"]) / broods["eggs"]).where(reason == "")
        for row, ratio in per_egg[per_egg > 1].items():
            reason[row] = f"impossible: more juveniles than eggs ({ratio:.1f} for each)"
    return broods.assign(left_out=broods["left_out"].where(broods["left_out"] != "", reason))
