"""Which caught fish count, by week and by length."""

import pandas as pd

from srjpe.models.weekly.settings import WEEK, WeeklySettings, with_week

_RUNS_WITH_YEARLINGS = ["spring", "unknown", "mixed", "not recorded"]


def _counted(catch: pd.DataFrame, yearling_cutoffs: pd.DataFrame, settings: WeeklySettings) -> pd.Series:
    """Whether each row is natural-origin fish of this year's brood."""
    cutoffs = yearling_cutoffs.groupby(["stream", "month", "day"])["cutoff"].max()
    days = pd.MultiIndex.from_arrays([catch["stream"], catch["date"].dt.month, catch["date"].dt.day])
    large = catch["fork_length"] > cutoffs.reindex(days).to_numpy(dtype=float)
    yearling = large & (catch["run"].isna() | catch["run"].str.lower().isin(_RUNS_WITH_YEARLINGS))
    clipped = catch["adipose_clipped"].fillna(False).astype(bool)
    return ~yearling & (~clipped | catch["stream"].isin(settings.keep_clipped_in))


def count_catch(
    catch: pd.DataFrame, yearling_cutoffs: pd.DataFrame, settings: WeeklySettings | None = None
) -> pd.DataFrame:
    """`count` for each week with a catch record, and `set_aside`: the yearlings and clipped fish."""
    counted = _counted(catch, yearling_cutoffs, settings or WeeklySettings())
    rows = catch[["site"]].assign(
        count=catch["count"].where(counted, 0), set_aside=catch["count"].where(~counted, 0)
    )
    return with_week(rows, catch["date"]).groupby(WEEK, as_index=False).sum()


def measured_lengths(
    catch: pd.DataFrame, yearling_cutoffs: pd.DataFrame, settings: WeeklySettings | None = None
) -> pd.DataFrame:
    """The counted fish that were measured, summed by site, day and fork length."""
    counted = _counted(catch, yearling_cutoffs, settings or WeeklySettings())
    rows = catch.loc[counted & (catch["count"] > 0), ["site", "date", "fork_length", "count"]].dropna()
    rows["date"] = rows["date"].dt.normalize()
    summed = rows.groupby(["site", "date", "fork_length"], as_index=False)["count"].sum()
    return with_week(summed, summed["date"])
