"""Releases of marked fish that are no trial, because nobody has counted their recaptures."""

import numpy as np
import pandas as pd

DAYS_TO_RECAPTURE = 3
"""Marked fish have passed the trap by this many days after their release."""
BLANK, NOT_DUE = "blank", "not due"
_RELEASE = ["stream", "site", "release_id"]


def why_uncounted(
    releases: pd.DataFrame, recaptures: pd.DataFrame, last_catch: pd.Series | None = None
) -> pd.Series:
    """For each release: `BLANK`, `NOT_DUE`, or "" if it is a trial.

    One with no recapture, and no row after its day, caught nothing, provided that its site's catch record
    (`last_catch`, a date by site) goes on for `DAYS_TO_RECAPTURE` after it.
    """
    counted = releases.join(recaptures.groupby(_RELEASE)["count"].count().rename("rows"), on=_RELEASE)["rows"]
    ends = pd.to_datetime(releases["site"].map({} if last_catch is None else dict(last_catch)))
    recent = releases["date_released"].dt.normalize() + pd.Timedelta(days=DAYS_TO_RECAPTURE) > ends
    found = recaptures.groupby(_RELEASE).agg(fish=("count", "sum"), looked=("date", "max"))
    found = releases[_RELEASE].join(found, on=_RELEASE)
    looked_later = found["looked"].dt.normalize() > releases["date_released"].dt.normalize()
    blank, waiting = counted.eq(0).fillna(False), recent & ~looked_later & found["fish"].fillna(0).eq(0)
    reasons = np.select([blank.to_numpy(bool), waiting.to_numpy(bool)], [BLANK, NOT_DUE], "")
    return pd.Series(reasons, index=releases.index)
