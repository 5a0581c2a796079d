"""Counts the catch that lies outside the season, and finds the weeks that would hold it."""

from typing import Any

import numpy as np
import pandas as pd

from srjpe.data.calendar import _FEWEST_WEEKS, Season
from srjpe.models.abundance import _week_ranges as ranges
from srjpe.models.abundance._support import OUTSIDE

MUCH = 0.1
"""The share of a run year's catch outside the season at which its estimate is flagged."""
COUNTS = ["catch_in_season", "catch_outside_season"]
_QUIET_WEEKS = 2
"""On each side of a week, over which to judge how quiet that time of year is."""


def split_catch(catch: pd.DataFrame, season: Season) -> pd.DataFrame:
    """The `COUNTS` of each row of a weekly table."""
    count, inside = np.nan_to_num(catch["count"].to_numpy(float)), catch["week"].isin(season.weeks).to_numpy()
    return pd.DataFrame(dict(zip(COUNTS, (count * inside, count * ~inside), strict=True)), catch.index)


def weeks_with_catch(catch: pd.DataFrame) -> tuple[int, int]:
    """The first and last week of a season that holds all of a site's catch.

    It omits the longest time in which the trap never runs, or else never catches a fish. Failing both, it
    is the whole year, from the time when the trap catches least.
    """
    fish = catch.groupby("week")["count"].sum(min_count=1).reindex(ranges.YEAR)
    for empty in (fish.isna(), ~(fish > 0)):
        gap = max(ranges.stretches(set(fish.index[empty])), key=len, default=[])
        if len(gap := gap[: len(ranges.YEAR) - _FEWEST_WEEKS]) > 2 * _QUIET_WEEKS:
            return ranges.after(gap[-1], 1), ranges.after(gap[0], -1)
    steps = range(-_QUIET_WEEKS, _QUIET_WEEKS + 1)
    around = np.nansum([np.roll(fish, step) for step in steps], axis=0)
    first = ranges.YEAR[int(around.argmin())]
    return first, ranges.after(first, -1)


def share_of(inside: float, outside: float) -> str:
    """The catch outside the season, as `3,744 of 4,449 fish (84%)`."""
    share = outside / (caught := inside + outside)
    words = "under 1%" if share < 0.005 else "over 99%" if 0.995 <= share < 1 else f"{share:.0%}"
    return f"{outside:,.0f} of {caught:,.0f} fish ({words})"


def remedy(first: int | str, last: int | str) -> str:
    """The setting for a season of these weeks."""
    return f"To count them, set season.first_week={first},season.last_week={last}"


def is_much(inside: Any, outside: Any) -> Any:
    """Whether `MUCH` of the catch is outside the season, for two `COUNTS` or columns of them."""
    return (outside > 0) & (outside >= MUCH * (inside + outside))


def outside_flag(catch: pd.DataFrame, run_year: int, season: Season) -> str:
    """A run year's flag, given its site's `catch`; empty unless much is outside the season.

    The site's years together count too, since a season in the wrong place gives a run's fish to another year.
    """
    counts = split_catch(catch, season).to_numpy()
    own = counts[catch["run_year"].to_numpy() == run_year]
    for (inside, outside), when in ((own.sum(axis=0), ""), (counts.sum(axis=0), "over all years, ")):
        if is_much(inside, outside):
            return (
                f"{OUTSIDE}: {when}{share_of(inside, outside)} were caught outside weeks "
                f"{season.first_week} to {season.last_week}, and are in no estimate. "
                f"{remedy(*weeks_with_catch(catch))}"
            )
    return ""
