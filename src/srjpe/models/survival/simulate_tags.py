"""Made-up coded-wire tags, in the layout of the public tables, with the truth behind them."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from scipy.special import log_expit

from srjpe.data.calendar import week_start
from srjpe.data.conforming import conform
from srjpe.inference.seeds import generator_for
from srjpe.models.survival.flows import WEEK, weeks_of
from srjpe.models.survival.simulation import TaggedFishTruth, standard_flow

_RELEASES = [
    *[(50, "late fall", 130), (2, "late fall", 135), (5, "winter", 90)],
    *[(7, "fall", 45), (9, "fall", 55), (12, "fall", 70), (15, "fall", 75)],
]
"""Each year's groups: week, run and fork length."""
_KM = np.array([90.0, 88.0, 115.0])
"""The three reaches, from the hatchery to a trap 55 km above Delta entry."""


@dataclass(frozen=True)
class TagTruth:
    """The parameters that made the tags."""

    smolts: TaggedFishTruth = field(default_factory=TaggedFishTruth)
    fry_slope: float = 0.2
    """The further fall in logit survival per 100 km, for each 10 mm below 70 mm."""
    catchability: float = 0.5
    """The tagged fish's capture probability, over that of the fish in trials."""
    year_sd: float = 0.3
    share_read: float = 0.8


def simulate_tags(
    weeks: pd.DataFrame, fished: pd.Series, seed: int, *, marked: int = 30_000, truth: TagTruth | None = None
) -> tuple[dict[str, pd.DataFrame], pd.DataFrame]:
    """Tags at one trap, from its `weeks[site, stream, run_year, week, flow_cfs, p]` and the days it `fished`.

    Returns `cwt_releases`, `cwt_recoveries` and the clipped fish's rows of `catch`; and for each group the
    true `survival` to the trap, and the fish `passing` it.
    """
    truth, rng = truth or TagTruth(), generator_for(seed, "coded-wire tags")
    place = {"site": weeks["site"].iloc[0], "stream": weeks["stream"].iloc[0]}
    weekly, usual = weeks.set_index(WEEK), np.exp(np.log(weeks["flow_cfs"]).mean())
    groups: list[dict[str, object]] = []
    caught = []
    for year in sorted(set(weeks["run_year"])):
        of_year = truth.catchability * rng.lognormal(0, truth.year_sd)
        for week, run, length in _RELEASES:
            released = pd.Timestamp(week_start(year, week))
            days = pd.Series(released + pd.to_timedelta(rng.lognormal(2.2, 0.6, marked).round(), unit="D"))
            met = weekly[["flow_cfs", "p"]].reindex(weeks_of(days))
            flow = standard_flow(np.exp(np.log(met["flow_cfs"]).mean()), usual)
            logit = truth.smolts.logit_survival.by_reach("sacramento", length, flow)[:3]
            logit += rng.normal(0, truth.smolts.logit_survival.group_sd, 3)
            survival = np.exp(_KM / 100 @ log_expit(logit + truth.fry_slope * min(length - 70, 0) / 10))
            alive = rng.random(marked) < survival
            trapped = alive & days.isin(fished) & (rng.random(marked) < of_year * met["p"].to_numpy())
            caught.append(pd.DataFrame({"date": days[trapped], "release_group_id": len(groups) + 1}))
            groups.append(
                {"release_group_id": len(groups) + 1, "run_year": year, "run": run, "avg_length": length}
                | {"mid_release_date": released, "survival": survival, "passing": alive.sum()}
            )
    known = pd.DataFrame(groups).assign(group_total_marked_N=marked)
    clipped = pd.concat(caught, ignore_index=True).assign(**place)
    read = clipped[rng.random(len(clipped)) < truth.share_read]
    releases = known.drop(columns=["run_year", "survival", "passing"]).assign(
        stream=place["stream"],
        release_location_name="EXAMPLE HATCHERY",
        release_to_knights_landing_distance=_KM.sum(),
    )
    return {
        "cwt_releases": conform("cwt_releases", releases),
        "cwt_recoveries": conform("cwt_recoveries", read.assign(tag_code=read["release_group_id"] + 990000)),
        "catch": clipped.groupby(["date", *place])
        .size()
        .reset_index(name="count")
        .assign(adipose_clipped=True),
    }, known
