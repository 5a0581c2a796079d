"""Hours fished by site and week."""

import pandas as pd

from srjpe.models.weekly.settings import WEEK, WeeklySettings, with_week

HOURS_IN_WEEK = 168.0
_LONGEST_VISIT = 500.0
_USUAL_VISIT = 24.0
_TRAP_WEEK = [*WEEK, "subsite"]


def _logged_hours(trap_visits: pd.DataFrame, settings: WeeklySettings) -> pd.Series:
    """Hours by trap and week, from the date columns alone.

    With the separate times of day, weeks would scatter around 168 hours and the cap would trim only the
    long ones.
    """
    visits = trap_visits[["site", "subsite"]].fillna({"subsite": ""})
    visits = visits.assign(start=trap_visits["trap_start_date"], stop=trap_visits["trap_stop_date"])
    visits["when"] = visits["start"].fillna(visits["stop"])
    visits = visits.dropna(subset="when" if settings.use_visits_without_stop else "stop")
    visits = visits.sort_values(["when", "stop"], kind="stable")
    traps = visits.groupby(["site", "subsite"])
    start = visits["start"].fillna(traps["stop"].shift(1))
    stop = visits["stop"].fillna(traps["start"].shift(-1))
    hours = (stop - start).dt.total_seconds() / 3600
    visits["hours"] = hours.where(hours.between(0, _LONGEST_VISIT), _USUAL_VISIT)
    return with_week(visits, stop.fillna(start)).groupby(_TRAP_WEEK)["hours"].sum().clip(upper=HOURS_IN_WEEK)


def hours_fished(
    trap_visits: pd.DataFrame, catch: pd.DataFrame, settings: WeeklySettings | None = None
) -> pd.DataFrame:
    """`hours_fished`, summed over each site's traps and credited to the week in which a visit ends.

    Where a site has catch but no visit in a week, each trap with catch is taken to have fished all week,
    and `hours_assumed` is true. The test is by site because the two logs name some traps differently, and
    a test by trap would count those twice.
    """
    logged = _logged_hours(trap_visits, settings or WeeklySettings()).groupby(WEEK).sum()
    caught = catch[["site", "subsite", "date"]].drop_duplicates().fillna({"subsite": ""})
    assumed = with_week(caught, caught["date"]).groupby(WEEK)["subsite"].nunique() * HOURS_IN_WEEK
    table = logged.combine_first(assumed).astype(float).to_frame("hours_fished")
    return table.assign(hours_assumed=~table.index.isin(logged.index)).reset_index()
