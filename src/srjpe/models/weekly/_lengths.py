"""The fork lengths of each week's catch."""

import pandas as pd

from srjpe.models.weekly.settings import WEEK

_QUANTILES = {"q025": 0.025, "q25": 0.25, "median": 0.5, "q75": 0.75, "q975": 0.975}


def lengths_by_week(lengths: pd.DataFrame) -> pd.DataFrame:
    """For each week, the fish `measured` and quantiles of their fork lengths, in mm.

    A quantile is the shortest length that so great a share of the fish do not exceed, so it is a length that
    was measured. `lengths` is what `measured_lengths` gives.
    """
    fish = lengths[lengths["count"] > 0].sort_values([*WEEK, "fork_length"])
    counts = fish.groupby(WEEK)["count"]
    reached = counts.cumsum() / counts.transform("sum")
    quantiles = {
        name: fish[reached >= share].groupby(WEEK)["fork_length"].first()
        for name, share in _QUANTILES.items()
    }
    return pd.DataFrame({"measured": counts.sum(), **quantiles}).reset_index()
