"""Days on which two sites have the very same catch records, so that at most one of them can be true."""

import pandas as pd

from srjpe.data.calendar import run_year_of

TELLING_LENGTHS = 5
"""Days with fewer different lengths can agree by chance."""
TELLING_DAYS = 3
"""With this many telling days in a site's run year, its smaller days that agree are taken as copies too."""


def duplicated_days(catch: pd.DataFrame) -> pd.DataFrame:
    """The `site`, `date`, `run_year` and `fish` of each day whose counts and lengths another site has too."""
    fish = catch.loc[catch["count"] > 0, ["site", "date", "count", "fork_length"]].reset_index(drop=True)
    content = pd.util.hash_pandas_object(fish[["count", "fork_length"]], index=False)
    by_day = fish.assign(date=fish["date"].dt.normalize(), content=content).groupby(["site", "date"])
    days = by_day.agg(content=("content", "sum"), fish=("count", "sum")).reset_index()
    days = days[days.duplicated(["date", "content"], keep=False)]
    day = by_day.ngroup()
    agreeing = day.isin(days.index)  # counting every day's lengths would take most of the time
    days = days.assign(lengths=fish["fork_length"][agreeing].groupby(day[agreeing]).nunique())
    days = days.assign(run_year=run_year_of(days["date"]).array, telling=days["lengths"] >= TELLING_LENGTHS)
    often = days.groupby(["site", "run_year"])["telling"].transform("sum") >= TELLING_DAYS
    return days.loc[often, ["site", "date", "run_year", "fish"]].reset_index(drop=True)
