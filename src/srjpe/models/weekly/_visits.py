"""When a visit was made, and when it began if the log does not say."""

import pandas as pd

from srjpe.data.readers.exports import is_long_gap


def day_of(trap_visits: pd.DataFrame) -> pd.Series:
    """The day of each visit."""
    return trap_visits["trap_stop_date"].fillna(trap_visits["trap_start_date"]).dt.normalize().rename("date")


def start_or(trap_visits: pd.DataFrame, previous_stop: pd.Series) -> pd.Series:
    """Each visit's start, or else its trap's previous stop.

    An import shortens DataTackle's long gaps, but cannot see one before a file that came ahead of its turn.
    """
    stop = trap_visits["trap_stop_date"]
    ids = trap_visits.reindex(columns=["record_id"])["record_id"].astype("str")
    long = ids.str.startswith("DataTackle:") & is_long_gap(previous_stop, stop)
    return trap_visits["trap_start_date"].fillna(previous_stop.mask(long, stop - pd.Timedelta(days=1)))


def with_starts(trap_visits: pd.DataFrame) -> pd.DataFrame:
    """The visits with their starts filled in, so that any can be taken out without lengthening the next."""
    visits = trap_visits.reset_index(drop=True)
    stops = visits.dropna(subset="trap_stop_date").sort_values("trap_stop_date", kind="stable")
    before = stops.groupby(["site", "subsite"], dropna=False)["trap_stop_date"].shift(1)
    return visits.assign(trap_start_date=start_or(visits, before.reindex(visits.index)))
