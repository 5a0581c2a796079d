"""Which fish are yearlings: in the catch, among the genetic samples, and in the efficiency trials."""

import numpy as np
import pandas as pd

from srjpe.models._yearlings.settings import YearlingSettings
from srjpe.models.weekly import WeeklySettings
from srjpe.models.weekly.catch import _may_be_spring, _over_cutoff, _wild

DAY = ["site", "date"]
MIN_SAMPLES = 5
"""With fewer genetic samples of yearling size, the crew's word on a fish's run is taken."""
_MOST_UNMEASURED = 20
"""For each fish measured. With more, those measured were picked out, and are no sample of the rest."""


def yearling_days(
    catch: pd.DataFrame, cutoffs: pd.DataFrame, weekly: WeeklySettings, settings: YearlingSettings
) -> pd.DataFrame:
    """For each site and day with a record, all its `fish`, and the `yearlings` among them.

    `unmeasured` of those have no length. `other_run` are further fish of their size, which the crew called
    another run. `too_long` are left out.

    Crews pick out and measure the few large fish among many fry. So unmeasured fish are shared out like the
    measured ones only on a day when most of those were yearlings.
    """
    wild, measured = _wild(catch, weekly), catch["fork_length"].notna()
    spring, too_long = _may_be_spring(catch), catch["fork_length"] > settings.max_length
    large = wild & _over_cutoff(catch, cutoffs) & ~too_long
    stage = catch.reindex(columns=["life_stage"])["life_stage"].astype("str").str.lower()
    plus_count = wild & spring & ~measured
    kinds = {
        "fish": pd.Series(True, catch.index),
        "large": large & spring,
        "other_run": large & ~spring,
        "too_long": wild & too_long,
        "measured": wild & spring & measured & ~too_long,
        "named": plus_count & (stage == "yearling"),
        "unknown": plus_count & ~stage.isin(["yearling", "adult", "grilse"]) & ~stage.str.contains("fry"),
    }
    counts = pd.DataFrame({name: catch["count"].where(rows, 0) for name, rows in kinds.items()})
    days = counts.astype(float).groupby([catch["site"], catch["date"].dt.normalize()]).sum()
    share = days["large"] / days["measured"]
    sampled = (share > 0.5) & (days["unknown"] <= _MOST_UNMEASURED * days["measured"])
    days["unmeasured"] = days["named"] + (days["unknown"] * share.where(sampled, 0)).round()
    days["yearlings"] = days["large"] + days["unmeasured"]
    return days[["fish", "yearlings", "unmeasured", "other_run", "too_long"]].reset_index()


def genetic_counts(samples: pd.DataFrame, cutoffs: pd.DataFrame, sites: pd.DataFrame) -> pd.DataFrame:
    """By site, the `samples` of yearling size from its genetics location, and how many were `spring`.

    `samples` are from `read_samples`, and `sites` has each site's `stream`.
    """
    rows = samples.merge(sites, left_on="location", right_on="genetics_location")
    rows = rows[_over_cutoff(rows, cutoffs)] if len(rows) else rows
    counts = (rows["run"] == "spring").groupby(rows["site"]).agg(samples="size", spring="sum")
    return counts.reindex(sites["site"], fill_value=0).astype("int64")


def count_trials(
    releases: pd.DataFrame, recaptures: pd.DataFrame, settings: YearlingSettings
) -> pd.DataFrame:
    """By site: its `trials`, those whose fish have a known length, and those of yearling size.

    A release with no length of its own takes the median of its recaptures'.
    """
    key = ["site", "release_id"]
    back = recaptures[(recaptures["count"] > 0) & (recaptures["fork_length"] > 0)]
    trials = releases[releases["number_released"] > 0].drop_duplicates(key)
    trials = trials.join(back.groupby(key)["fork_length"].median(), on=key)
    stated = trials["median_fork_length_released"].astype(float)
    length = stated.where(stated > 0, trials["fork_length"].astype(float))
    named = trials.reindex(columns=["life_stage"])["life_stage"].astype("str").str.lower() == "yearling"
    kinds = {
        "trials": np.ones(len(trials), bool),
        "trials_measured": length.notna(),
        "trials_yearling_size": (length >= settings.trial_length) | named,
    }
    counts = pd.DataFrame(kinds, trials.index).groupby(trials["site"]).sum()
    return counts.assign(trial_length=length.groupby(trials["site"]).median())
