"""Days whose catch is stored and not counted: only a fyke has a record, or the crew excluded the visit."""

import numpy as np
import pandas as pd

from srjpe.data.calendar import Season
from srjpe.data.species import CHINOOK
from srjpe.models.weekly._visits import day_of, with_starts
from srjpe.models.weekly.settings import WEEK, WeeklySettings, with_week

_OF_A_RECORD = ["record_id", "run", "life_stage", "adipose_clipped", "dead", "actual_count", "julian_week"]
"""A zero that an import adds, for a trap that had no Chinook, has none of these."""


def _days(rows: pd.DataFrame, *place: str) -> pd.MultiIndex:
    return pd.MultiIndex.from_arrays(
        [*(rows[name].fillna("") for name in place), rows["date"].dt.normalize()]
    )


def fyke_only(catch: pd.DataFrame, settings: WeeklySettings) -> np.ndarray:
    """Which rows are of a day on which only a trap of `drop_days_with_only` has a record of Chinook.

    The programme's own table, known by its `julian_week`, is taken as it is. It has been through this rule,
    and has since lost its adults, which were a screw trap's only record on a few days.
    """
    alone = np.zeros(len(catch), dtype=bool)
    if "subsite" not in catch or not (fyke := catch["subsite"].isin(settings.drop_days_with_only)).any():
        return alone
    here = catch["site"].isin(catch["site"][fyke.to_numpy()].unique()).to_numpy()
    rows = catch[here].reindex(columns=["site", "date", "count", "species", *_OF_A_RECORD])
    fyke, days = fyke.to_numpy()[here], _days(rows, "site")
    # An export gives a trap with no Chinook a zero only if it comes apart from the fyke's rows.
    added = (
        rows["count"].eq(0) & rows["species"].eq(CHINOOK) & rows[_OF_A_RECORD].isna().all(axis=1)
    ).to_numpy()
    added = added & days.isin(days[fyke & rows["record_id"].notna().to_numpy()])
    counted = days[(~fyke & ~added) | rows["julian_week"].notna().to_numpy()]
    alone[here] = ~days.isin(counted)
    return alone


def without_fyke_only(catch: pd.DataFrame, settings: WeeklySettings) -> pd.DataFrame:
    """The catch of all other days."""
    return catch[~alone] if (alone := fyke_only(catch, settings)).any() else catch


def excluded_days(trap_visits: pd.DataFrame, catch: pd.DataFrame) -> tuple[pd.DataFrame, np.ndarray]:
    """The visits that remain without each trap's days that have an excluded one, and the catch rows that go.

    Catch is stored by day, so the trap's whole day goes. So does the site's, if its catch that day is under a
    name that the log does not use, and so cannot be told apart.
    """
    excluded = trap_visits.reindex(columns=["include"])["include"].eq(False).fillna(False).to_numpy(bool)
    if not excluded.any():
        return trap_visits, np.zeros(len(catch), dtype=bool)
    visits = trap_visits.reset_index(drop=True)
    dated = visits.assign(date=day_of(visits))
    logged, caught = (_days(rows, "site", "subsite") for rows in (dated, catch))
    unknown = ~caught.droplevel(2).isin(logged.droplevel(2).unique())
    whole = logged[excluded].droplevel(1).intersection(caught[unknown].droplevel(1))
    visits_gone, catch_gone = (
        days.isin(logged[excluded]) | days.droplevel(1).isin(whole) for days in (logged, caught)
    )
    # A visit with no start must not reach back over the day that goes. Other blanks say that a trap was idle.
    start = with_starts(visits)["trap_start_date"]
    follows = _days(visits.assign(date=start), "site", "subsite").isin(logged[visits_gone])
    visits["trap_start_date"] = visits["trap_start_date"].mask(follows, start)
    return visits[~visits_gone], catch_gone


def add_set_apart(
    weekly_catch: pd.DataFrame, season: Season | None = None, **catch: pd.DataFrame
) -> pd.DataFrame:
    """Adds a column under each name, of the fish in those rows. It is blank in a week that has none."""
    for name, rows in catch.items():
        fish = (
            with_week(rows[["site", "count"]], rows["date"], season)
            .groupby(WEEK)["count"]
            .sum()
            .astype(float)
        )
        weekly_catch = weekly_catch.join(fish.rename(name), on=WEEK)
    return weekly_catch
