"""Days that are in the records with no fish, though no trap was fished or no catch was counted."""

import pandas as pd

from srjpe.data.calendar import Season
from srjpe.models.weekly._visits import day_of, with_starts
from srjpe.models.weekly.settings import WEEK, with_week

DAY = ["site", "date"]
MANY_FISH = 50
"""A day of no fish between two days of this many was not counted."""
NOT_FISHING, NO_SAMPLE, NOT_COUNTED = "not fishing", "no sample", "between large catches"
_READINGS = ["rpm_start", "rpm_end", "total_revolutions"]
_LABELS = ["visit_type", "trap_functioning", "fish_processed"]
_SHARE_WITH_START = 0.25
"""Where fewer of a site-year's visits give a start, its crews do not log one, and a blank means nothing."""


def _what_visits_say(trap_visits: pd.DataFrame, season: Season | None) -> pd.DataFrame:
    """By site and day: whether every visit found a trap `stopped`, or is `blank`; and if fish were `held`."""
    visits = trap_visits.assign(date=day_of(trap_visits)).dropna(subset="date")
    visits = with_week(visits, visits["date"], season)
    kind, state, fish = (
        visits.reindex(columns=_LABELS)[name].astype("string").str.lower().fillna("not recorded")
        for name in _LABELS
    )
    started = visits["trap_start_date"].notna()
    usually = started.groupby([visits["site"], visits["run_year"]]).transform("mean") >= _SHARE_WITH_START
    unread = visits.reindex(columns=_READINGS).isna().all(axis=1)
    blank = usually & ~started & unread & (kind == "not recorded") & (state == kind) & (fish == kind)
    stopped = (
        (state == "trap not in service")
        | (kind == "start trapping")
        | fish.str.contains("fish released|setting trap")
    )
    said = visits[DAY].assign(idle=stopped | blank, blank=blank, held=fish.str.contains("live box"))
    return said.groupby(DAY).agg({"idle": "all", "blank": "all", "held": "any"}).astype(bool)


def idle_days(trap_visits: pd.DataFrame, catch: pd.DataFrame, season: Season | None = None) -> pd.DataFrame:
    """The `site` and `date` of each day with no fish that is no evidence of an empty river, and the `reason`.

    A day on which any fish was caught, of whatever kind, is never among them.
    """
    fish = catch["count"].astype(float).groupby([catch["site"], catch["date"].dt.normalize()]).sum()
    said = _what_visits_say(trap_visits, season)
    days = pd.concat([fish.index.to_frame(index=False), said.index.to_frame(index=False)]).drop_duplicates()
    days = days.sort_values(DAY, ignore_index=True)

    def on(table: pd.Series, later: int = 0) -> pd.Series:
        wanted = pd.MultiIndex.from_arrays([days["site"], days["date"] + pd.Timedelta(days=later)])
        return table.astype(float).reindex(wanted).reset_index(drop=True)

    between = (on(fish) == 0) & (on(fish, -1) >= MANY_FISH) & (on(fish, 1) >= MANY_FISH)
    reason = pd.Series(None, index=days.index, dtype="str")
    reason = reason.mask(between & (on(said["held"]) != 1), NOT_COUNTED)
    reason = reason.mask(on(said["idle"]) == 1, NOT_FISHING).mask(on(said["blank"]) == 1, NO_SAMPLE)
    return days.assign(reason=reason)[reason.notna() & ~(on(fish) > 0)].reset_index(drop=True)


def without_days(
    trap_visits: pd.DataFrame, catch: pd.DataFrame, days: pd.DataFrame
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The visits and the catch of all other days. A visit with no start still begins at the stop before."""
    if days.empty:
        return trap_visits, catch
    gone = pd.MultiIndex.from_frame(days[DAY])
    visits = with_starts(trap_visits)
    return (
        visits[~pd.MultiIndex.from_arrays([visits["site"], day_of(visits)]).isin(gone)],
        catch[~pd.MultiIndex.from_arrays([catch["site"], catch["date"].dt.normalize()]).isin(gone)],
    )


def add_idle_days(
    weekly_catch: pd.DataFrame, days: pd.DataFrame, season: Season | None = None
) -> pd.DataFrame:
    """Adds `days_idle`, the number of these days in each week."""
    counts = with_week(days, days["date"], season).groupby(WEEK).size().rename("days_idle")
    table = weekly_catch.join(counts, on=WEEK)
    return table.assign(days_idle=table["days_idle"].fillna(0).astype("int64"))
