"""The choices behind the weekly tables, and their key."""

import pandas as pd
from pydantic import BaseModel, ConfigDict

from srjpe.data.calendar import run_year_of, week_of

WEEK = ["site", "run_year", "week"]


class WeeklySettings(BaseModel):
    """Which fish and trials count."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    keep_clipped_in: tuple[str, ...] = ("butte creek",)
    """Streams where adipose-clipped fish stay in the catch."""
    keep_flagged_releases: bool = True
    """Keep releases whose `include_in_analysis` is false, as the monitoring programme does."""
    keep_uncounted_releases: bool = True
    """Keep releases whose recapture counts are all blank, as catching none. The programme does."""
    use_visits_without_stop: bool = False
    """End a visit that has no stop at its trap's next start. The programme ignores such visits."""


def with_week(table: pd.DataFrame, dates: pd.Series) -> pd.DataFrame:
    """Adds `run_year` and `week`."""
    return table.assign(run_year=run_year_of(dates).astype("int64"), week=week_of(dates).astype("int64"))
