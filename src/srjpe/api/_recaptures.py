"""Turns a data frame of trials whose recaptures are listed by when they were caught into whole trials."""

import numpy as np
import pandas as pd

from srjpe.api.frames import note, refuse
from srjpe.data._crediting import Unit, credit, listed_when_caught
from srjpe.data.calendar import Season, run_year_weeks


def whole_trials(rows: pd.DataFrame, season: Season | None, notes: list[str]) -> pd.DataFrame:
    """`rows` from `by_week`, with each release's recaptures in its own row. Sites and groups stay apart."""
    unit: Unit = "day" if "date" in rows and rows["date"].notna().all() else "week"
    if unit == "day":
        time = (rows["date"] - rows["date"].min().normalize()).dt.days.to_numpy()
    else:
        time = 53 * rows["run_year"].to_numpy() + pd.Index(run_year_weeks(season)).get_indexer(rows["week"])
    released, recaptured = (rows[name].to_numpy(float, copy=True) for name in ("released", "recaptured"))
    kept = np.ones(len(rows), dtype=bool)
    for own in rows.groupby(list(rows.filter(["site", "group"])), dropna=False).indices.values():
        if listed_when_caught(released[own], recaptured[own]):
            found, here = credit(time[own], released[own], recaptured[own], unit), rows.iloc[own]
            for wrong, fault in found.faults:
                refuse("trials", here, wrong, fault)
            notes += [text for remark in found.notes for text in note("trials", here, *remark)]
            recaptured[own], kept[own] = found.recaptured, released[own] > 0
    return rows.assign(recaptured=recaptured)[kept]
