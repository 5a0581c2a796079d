"""How many marked fish an efficiency trial needs."""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy.special import expit

from srjpe.data.calendar import Season
from srjpe.errors import SrjpeError
from srjpe.models.abundance import SiteRecord
from srjpe.models.pcap import weekly_logit

_FLOW_QUANTILES = {"low": 0.1, "median": 0.5, "high": 0.9}
_A_NEW_YEAR = 0


def fish_to_release(capture_probability: float, target_cv: float) -> int:
    """The fewest marked fish that estimate this capture probability with this coefficient of variation."""
    if not 0 < capture_probability < 1:
        raise SrjpeError(
            f"A capture probability of {capture_probability:g} is not between 0 and 1. Write 5% as 0.05."
        )
    if not 0 < target_cv <= 1:
        raise SrjpeError(f"A target CV of {target_cv:g} is not between 0 and 1. Write 25% as 0.25.")
    return max(1, math.ceil(round((1 - capture_probability) / (capture_probability * target_cv**2), 6)))


def release_sizes(
    record: SiteRecord, target_cvs: Sequence[float], season: Season, seed: int, flows: Sequence[float] = ()
) -> pd.DataFrame:
    """Release sizes at a site, at `flows` (cfs) or else at its low, median and high flows in the season.

    `release` meets the target in half of future trials, and `release_80` in four of five.
    """
    if wrong := [flow for flow in flows if not 0 <= flow < math.inf]:
        raise SrjpeError(f"A flow of {wrong[0]:g} cfs is not possible. Give a flow of zero or more.")
    sampled = record.catch[record.catch["count"].notna()]
    usual = sampled.loc[sampled["week"].isin(season.weeks), "flow_cfs"].quantile(
        list(_FLOW_QUANTILES.values())
    )
    table = pd.DataFrame(
        {"flow": "given" if flows else list(_FLOW_QUANTILES), "flow_cfs": list(flows or usual)}
    )
    quantiles = []
    for flow in table["flow_cfs"]:  # one at a time, so that each gets the same random numbers
        logit = weekly_logit(
            record.pcap,
            record.site,
            _A_NEW_YEAR,
            pd.DataFrame({"week": [1], "flow_cfs": max(flow, 1.0)}),
            record.trials.iloc[:0],
            draws=10 * record.pcap.size,
            seed=seed,
            sampled_flow=sampled["flow_cfs"],
        )
        quantiles.append(np.clip(expit(np.quantile(logit, [0.5, 0.2])), 1e-9, 1 - 1e-9))
    table[["p_median", "p_q20"]] = quantiles
    tried = record.trials["flow_cfs"]
    beyond = (table["flow_cfs"] < tried.min()) | (table["flow_cfs"] > tried.max())
    table["note"] = np.select(
        [np.full(len(table), record.trials.empty), beyond],
        ["no trials here: predicted from other sites", "flow is outside the range of this site's trials"],
        "",
    )
    table = table.merge(pd.DataFrame({"target_cv": target_cvs}), how="cross").assign(site=record.site)
    for size, p in (("release", "p_median"), ("release_80", "p_q20")):
        table[size] = list(map(fish_to_release, table[p], table["target_cv"]))
    return table[
        ["site", "flow", "flow_cfs", "target_cv", "p_median", "release", "p_q20", "release_80", "note"]
    ]
