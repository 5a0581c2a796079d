"""Days from release to each detection, from the detection tables."""

from typing import Any

import numpy as np
import pandas as pd

from srjpe.errors import SrjpeError
from srjpe.models.survival.river import KM, RELEASE, STATIONS


def days_since_release(fish: pd.DataFrame, detections: pd.DataFrame) -> tuple[np.ndarray, list[str]]:
    """Days to each fish's first detection, `(fish, station)` with NaN for none, and notes on dropped rows."""
    if absent := [column for column in ("FishID", "GEN", "min_time") if column not in detections]:
        raise SrjpeError(f"The detection tables have no column {', '.join(absent)}. Add it and import again.")
    names = {name.lower(): position for position, name in enumerate(STATIONS)} | {RELEASE.lower(): -1}
    table = pd.DataFrame(
        {
            "id": detections["FishID"].astype(str).str.strip().to_numpy(),
            "position": detections["GEN"].astype(str).str.strip().str.lower().map(names).to_numpy(float),
            "time": pd.to_datetime(detections["min_time"], errors="coerce", format="ISO8601").to_numpy(),
        }
    ).sort_values("time", kind="stable")
    table["fish"] = pd.Index(fish["fish"]).get_indexer(table["id"])
    notes = []

    def drop(rows: pd.DataFrame, bad: Any, reason: str) -> pd.DataFrame:
        if bad.any():
            example = rows["id"][bad].iloc[0]
            notes.append(f"Travel time leaves out detections {reason}: {bad.sum()}, such as fish {example}.")
        return rows[~bad]

    table = drop(table, table["fish"] < 0, "of fish that are in neither table of tagged fish")
    table = drop(table, table["position"].isna(), f"at stations other than {', '.join(STATIONS)}")
    table = drop(table, table["time"].isna(), "with no readable time")
    table = drop(table, table.duplicated(["fish", "position"]), "that repeat an earlier one at the station")
    table = table.astype({"position": int})
    released = table[table["position"] < 0].set_index("fish")["time"]
    table = table[table["position"] >= 0]
    table["days"] = (table["time"] - released.reindex(table["fish"]).to_numpy()) / pd.Timedelta(days=1)
    table = drop(table, fish[KM].to_numpy()[table["fish"], table["position"]] == 0, "off the fish's route")
    table = drop(table, table["days"].isna(), f"of fish with no {RELEASE} row")
    table = drop(table, table["days"] <= 0, "timed at or before the release")
    days = np.full((len(fish), len(STATIONS)), np.nan)
    days[table["fish"], table["position"]] = table["days"]
    return days, notes
