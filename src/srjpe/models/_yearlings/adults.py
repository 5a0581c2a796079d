"""Holds each brood's yearlings against its eggs, its young of the year and its adults."""

import numpy as np
import pandas as pd
from scipy.special import expit, logit, ndtri

from srjpe.models.abundance._support import UNRELIABLE, part_of
from srjpe.models.rearing import RearingSettings

BROODS = [
    *("site", "tributary", "brood_year", "eggs", "yearlings", "per_egg", "young_at_trap", "share_at_trap"),
    *("smolt_survival", "young_at_delta", "share_at_delta", "share_q025", "share_q975", "share_at_most"),
    *("assumed_share", "adults", "return_needed", "return_needed_at_delta", "advantage_needed", "compared"),
]
CREEKS = [
    *("site", "tributary", "seasons", "catch", "catch_other_run", "share_fished", "trials"),
    *("trials_measured", "trials_yearling_size", "trial_length", "genetic_samples", "genetic_spring"),
    *("yearlings", "q025", "q975", "broods", "per_egg", "share_at_trap", "share_at_delta", "share_q025"),
    *(
        "share_q975",
        "share_at_most",
        "assumed_share",
        "return_needed",
        "return_needed_at_delta",
        "advantage_needed",
    ),
    *("verdict", "reason"),
]
AGREE, MORE, FEWER = "agrees", "more than assumed", "fewer than assumed"
MIN_BROODS = 3
NEAR_SHARE, NEAR_ODDS = 0.05, 3
"""Two shares agree if they differ by less than the first, or their odds by a factor under the second."""
_MOST_IMPUTED = 0.75
"""A season with more of its estimate in unsampled time says little of its own brood."""


def _usable(abundance: pd.DataFrame) -> pd.Series:
    sound = abundance["flag"].map(lambda flag: not part_of(flag, UNRELIABLE)).astype(bool)
    return sound & abundance["complete"].astype(bool) & (abundance["share_imputed"] <= _MOST_IMPUTED)


def _by_brood(table: pd.DataFrame, age: int, **columns: str) -> pd.DataFrame:
    """Some columns under new names, by tributary and by the year of spawning, `age` before the run year."""
    table = table.reindex(columns=["tributary", "run_year", *columns.values()])
    key = [table["tributary"].astype("str"), table["run_year"].astype("int64").rename("brood_year") - age]
    return table[list(columns.values())].astype(float).set_axis(list(columns), axis=1).groupby(key).first()


def compare_broods(
    abundance: pd.DataFrame,
    spawners: pd.DataFrame,
    history: pd.DataFrame,
    rearing_broods: pd.DataFrame,
    return_rates: pd.DataFrame,
    settings: RearingSettings,
) -> pd.DataFrame:
    """A row for each season's yearlings, beside the fish of the same brood that left a year before them.

    Yearlings reach the Delta as the tagged smolts of their own season do. `share_at_delta` is then the share
    of the brood's adults that they would be, if both kinds returned alike from there. Its interval joins
    those of the two kinds and of that survival, as lognormals. `share_at_most` is the share if no yearling
    died on the way. `advantage_needed` is how many times better than the young of the
    year they must return, to be the `assumed_share`.
    """
    if abundance.empty:
        return pd.DataFrame(columns=BROODS)
    table = abundance.rename(columns={"median": "yearlings"})
    for part in (
        _by_brood(spawners[spawners["unusable"] == ""], 1, eggs="eggs"),
        _by_brood(history, 1, young_at_trap="at_trap", young_at_delta="median", low="q10", high="q90"),
        _by_brood(rearing_broods, 2, smolt_survival="smolt_survival", smolt_sd="smolt_sd"),
        _by_brood(return_rates, 1, of_young="adults"),
    ):
        table = table.join(part, on=["tributary", "brood_year"])
    young = table["tributary"].map(settings.not_yearlings).astype(float)
    fish = table[["q025", "yearlings", "q975"]].astype(float).clip(lower=0.5)  # none has no log
    at_delta, adults = fish["yearlings"] * table["smolt_survival"], table["of_young"] / young
    odds = np.log(at_delta / table["young_at_delta"])
    sds = (
        np.log(fish["q975"] / fish["q025"]) / 2 / ndtri(0.975),
        np.log(table["high"] / table["low"]) / 2 / ndtri(0.9),
        table["smolt_sd"] * (1 - table["smolt_survival"]),
    )
    spread = ndtri(0.975) * np.sqrt(sum(sd**2 for sd in sds))
    assumed = (1 - young).round(9)
    owed = (adults * assumed).where(assumed > 0)
    return table.assign(
        per_egg=table["yearlings"] / table["eggs"].where(table["eggs"] > 0),
        share_at_trap=table["yearlings"] / (table["yearlings"] + table["young_at_trap"]),
        share_at_delta=expit(odds),
        share_q025=expit(odds - spread),
        share_q975=expit(odds + spread),
        share_at_most=fish["yearlings"] / (fish["yearlings"] + table["young_at_delta"]),
        assumed_share=assumed,
        adults=adults,
        return_needed=owed / fish["yearlings"],
        return_needed_at_delta=owed / at_delta,
        advantage_needed=(assumed / young / np.exp(odds)).where(assumed > 0),
        compared=_usable(table) & odds.notna(),
    )[BROODS]


def summarise_creeks(
    abundance: pd.DataFrame, seasons: pd.DataFrame, traps: pd.DataFrame, broods: pd.DataFrame
) -> pd.DataFrame:
    """For each trap, medians over its finished seasons and its `compared` broods, and the `verdict`."""
    if seasons.empty:
        return pd.DataFrame(columns=CREEKS)
    finished = abundance[abundance["complete"].astype(bool)].rename(columns={"median": "yearlings"})
    compared = broods[broods["compared"].astype(bool)]
    shares = [name for name in BROODS if name in CREEKS and name not in ("site", "tributary", "yearlings")]
    usual = ["yearlings", "q025", "q975"]
    of_site = seasons.groupby("site")
    parts = [
        of_site[["catch", "catch_other_run"]].sum(),
        of_site.agg(share_fished=("share_fished", "median"), reason=("reason", lambda why: why.mode()[0])),
        finished[usual].astype(float).groupby(finished["site"]).median(),
        compared[shares].astype(float).groupby(compared["site"]).median(),
    ]
    table = traps.set_index("site").loc[seasons["site"].unique()]
    table = pd.concat([table, *parts], axis=1).assign(
        seasons=lambda rows: abundance["site"].value_counts().reindex(rows.index, fill_value=0),
        broods=lambda rows: compared["site"].value_counts().reindex(rows.index, fill_value=0),
    )
    found, assumed = table["share_at_delta"], table["assumed_share"]
    near = ((found - assumed).abs() < NEAR_SHARE) | (
        (logit(found) - logit(assumed)).abs() < np.log(NEAR_ODDS)
    )
    verdicts = {"": table["broods"] < MIN_BROODS, AGREE: near, MORE: found > assumed}
    return table.assign(
        verdict=np.select(list(verdicts.values()), list(verdicts), FEWER),
        reason=table["reason"].where(table["seasons"] == 0, ""),
    ).reset_index(names="site")[CREEKS]
