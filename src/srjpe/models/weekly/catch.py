"""Which caught fish count, by day, by week and by length."""

import pandas as pd

from srjpe.data.calendar import Season
from srjpe.data.duplicated import duplicated_days
from srjpe.data.species import CHINOOK
from srjpe.models.weekly._set_apart import without_fyke_only
from srjpe.models.weekly._species import is_counted
from srjpe.models.weekly.settings import WEEK, WeeklySettings, with_week

_RUNS_WITH_YEARLINGS = ["spring", "unknown", "mixed", "not recorded"]


def _over_cutoff(fish: pd.DataFrame, yearling_cutoffs: pd.DataFrame) -> pd.Series:
    """Whether each row is longer than its stream's cutoff for that day."""
    cutoffs = yearling_cutoffs.groupby(["stream", "month", "day"])["cutoff"].max()
    days = pd.MultiIndex.from_arrays([fish["stream"], fish["date"].dt.month, fish["date"].dt.day])
    return fish["fork_length"] > cutoffs.reindex(days).to_numpy(dtype=float)


def _may_be_spring(catch: pd.DataFrame) -> pd.Series:
    return catch["run"].isna() | catch["run"].str.lower().isin(_RUNS_WITH_YEARLINGS)


def _wild(catch: pd.DataFrame, settings: WeeklySettings) -> pd.Series:
    """Whether each row is natural-origin fish of the counted species."""
    clipped = catch["adipose_clipped"].fillna(False).astype(bool)
    return is_counted(catch, settings) & (~clipped | catch["stream"].isin(settings.keep_clipped_in))


def _counted(catch: pd.DataFrame, yearling_cutoffs: pd.DataFrame, settings: WeeklySettings) -> pd.Series:
    """Whether each row is natural-origin fish of the counted species, and of this year's brood."""
    yearling = _over_cutoff(catch, yearling_cutoffs) & _may_be_spring(catch)
    yearling &= settings.counted_species == CHINOOK  # the cutoffs are theirs
    return _wild(catch, settings) & ~yearling


def _lengths(catch: pd.DataFrame, counted: pd.Series, season: Season | None) -> pd.DataFrame:
    rows = catch.loc[counted & (catch["count"] > 0), ["site", "date", "fork_length", "count"]].dropna()
    rows["date"] = rows["date"].dt.normalize()
    summed = rows.groupby(["site", "date", "fork_length"], as_index=False)["count"].sum()
    return with_week(summed, summed["date"], season)


def _trap_days(catch: pd.DataFrame, counted: pd.Series) -> pd.DataFrame:
    rows = catch.reindex(columns=["site", "subsite", "count"]).assign(
        date=catch["date"].dt.normalize(),
        counted=catch["count"].where(counted, 0),
        set_aside=catch["count"].where(~counted, 0),
    )
    return rows.groupby(["site", "subsite", "date"], as_index=False, dropna=False).sum()


def summarise_catch(
    catch: pd.DataFrame,
    yearling_cutoffs: pd.DataFrame,
    settings: WeeklySettings,
    season: Season | None = None,
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Each trap's days, with their whole `count`, the `counted` and those `set_aside`; and the lengths."""
    catch = without_fyke_only(catch, settings)
    counted = _counted(catch, yearling_cutoffs, settings)
    return _trap_days(catch, counted), _lengths(catch, counted, season)


def sum_weeks(trap_days: pd.DataFrame, season: Season | None = None) -> pd.DataFrame:
    """`count_catch`, from the days of `summarise_catch`."""
    rows = trap_days[["site", "counted", "set_aside"]].rename(columns={"counted": "count"})
    return with_week(rows, trap_days["date"], season).groupby(WEEK, as_index=False).sum()


def count_catch(
    catch: pd.DataFrame,
    yearling_cutoffs: pd.DataFrame,
    settings: WeeklySettings | None = None,
    season: Season | None = None,
) -> pd.DataFrame:
    """`count` for each week with a catch record, and `set_aside`: the yearlings and clipped fish."""
    settings = settings or WeeklySettings()
    catch = without_fyke_only(catch, settings)
    return sum_weeks(_trap_days(catch, _counted(catch, yearling_cutoffs, settings)), season)


def add_duplicated(
    weekly_catch: pd.DataFrame, catch: pd.DataFrame, trap_days: pd.DataFrame, season: Season | None = None
) -> pd.DataFrame:
    """Adds `count_duplicated`: the part of `count` from days whose records another site has too."""
    return _mark_duplicated(weekly_catch, duplicated_days(catch), trap_days, season)


def _mark_duplicated(
    weekly_catch: pd.DataFrame,
    duplicated: pd.DataFrame,
    trap_days: pd.DataFrame,
    season: Season | None = None,
) -> pd.DataFrame:
    counts = sum_weeks(trap_days.merge(duplicated[["site", "date"]]), season).set_index(WEEK)["count"]
    table = weekly_catch.join(counts.astype(float).rename("count_duplicated"), on=WEEK)
    return table.fillna({"count_duplicated": 0.0})


def measured_lengths(
    catch: pd.DataFrame,
    yearling_cutoffs: pd.DataFrame,
    settings: WeeklySettings | None = None,
    season: Season | None = None,
) -> pd.DataFrame:
    """The counted fish that were measured, summed by site, day and fork length."""
    settings = settings or WeeklySettings()
    catch = without_fyke_only(catch, settings)
    return _lengths(catch, _counted(catch, yearling_cutoffs, settings), season)
