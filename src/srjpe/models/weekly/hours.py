"""Hours fished by site and week."""

import pandas as pd

from srjpe.models.weekly.settings import WEEK, with_week

HOURS_IN_WEEK = 168.0
_LONGEST_VISIT = 500.0
_USUAL_VISIT = 24.0


def _moment(visits: pd.DataFrame, end: str) -> pd.Series:
    """A visit's start or stop. The time of day is its own column in some sources, and in the date in others."""
    day, seconds = visits[f"trap_{end}_date"], visits[f"trap_{end}_time"]
    return day.where(seconds.isna(), day.dt.normalize() + pd.to_timedelta(seconds.fillna(0), unit="s"))


def hours_fished(trap_visits: pd.DataFrame, catch: pd.DataFrame) -> pd.DataFrame:
    """`hours_fished`, summed over each site's traps and credited to the week in which a visit ends."""
    visits = trap_visits[["site", "subsite"]].fillna({"subsite": ""})
    visits = visits.assign(start=_moment(trap_visits, "start"), stop=_moment(trap_visits, "stop"))
    visits = visits.assign(when=visits["start"].fillna(visits["stop"])).dropna(subset="when")
    visits = visits.sort_values(["when", "stop"], kind="stable")
    traps = visits.groupby(["site", "subsite"])
    start = visits["start"].fillna(traps["stop"].shift(1))
    stop = visits["stop"].fillna(traps["start"].shift(-1))
    hours = (stop - start).dt.total_seconds() / 3600
    visits["hours_fished"] = hours.where(hours.between(0, _LONGEST_VISIT), _USUAL_VISIT)
    by_trap = [*WEEK, "subsite"]
    weekly = with_week(visits, stop.fillna(start)).groupby(by_trap)["hours_fished"].sum()
    caught = catch[["site", "subsite", "date"]].drop_duplicates().fillna({"subsite": ""})
    with_catch = with_week(caught, caught["date"]).groupby(by_trap).size().index
    weekly = weekly.reindex(weekly.index.union(with_catch), fill_value=HOURS_IN_WEEK).clip(upper=HOURS_IN_WEEK)
    return weekly.groupby(WEEK).sum().reset_index()
