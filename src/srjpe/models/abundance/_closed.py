"""The weeks in which a trap does not run: which of them hold no fish, and the flags that say so.

A week that some year sampled is filled from those years. Where none did, only the prior is left, and over
months it allows millions of fish. Such weeks have no catch, so no part in the likelihood, and closing them
after sampling gives the same posterior as leaving them out of the model.
"""

from collections.abc import Collection
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from srjpe.data.calendar import Season
from srjpe.errors import SrjpeError
from srjpe.models.abundance import _week_ranges as ranges
from srjpe.models.abundance._support import CAUGHT_WHEN_CLOSED, LEFT_OUT, NEVER_SAMPLED, joined
from srjpe.models.abundance.inputs import AbundanceSettings, SeasonCatch, SiteRecord

LOG_NO_FISH = -1000.0
"""The log abundance of a closed week. It is finite, and its exponential is exactly 0."""
FLAGGED_WEEKS = 4
"""So many weeks in a row that no year sampled are flagged."""
OFF_SEASON_WEEKS = 8
"""So many are taken for the trap's off season, if `_ROUTINE_YEARS` ran within `_NEAR_WEEKS` of them."""
_ROUTINE_YEARS, _NEAR_WEEKS = 2, 6
_STILL_PASSING = 0.25
"""Of the site's peak catch. With this much beside an off season, the run had not ended, or had begun."""


@dataclass(frozen=True)
class Closure:
    """What is done with one season's weeks that the trap does not fish."""

    closed: np.ndarray
    """For each of its weeks, whether it holds no fish."""
    flag: str


class _Unfished(NamedTuple):
    declared: set[int]
    """The weeks that the settings close."""
    off: set[int]
    """The trap's off season."""
    filled: set[int]
    """Other long stretches that no year sampled."""
    passing: bool
    """Whether the catch is high beside the off season."""


def _sampling(
    record: SiteRecord, run_year: int, season: Season, settings: AbundanceSettings
) -> tuple[np.ndarray, np.ndarray]:
    """By week number: how many fitted years, or this one, sampled it, and their mean catch in an hour."""
    sampled = record.catch["count"].notna().to_numpy()
    years, weeks = (record.catch[name].to_numpy(int)[sampled] for name in ("run_year", "week"))
    count, hours = (record.catch[name].to_numpy(float)[sampled] for name in ("count", "hours_fished"))
    known, in_season = np.unique(years[np.isin(weeks, season.weeks)], return_counts=True)
    used = np.isin(years, [run_year, *known[in_season >= settings.min_sampled_weeks]])
    times, fish, effort = (
        np.bincount(weeks[used], weights, len(ranges.YEAR) + 1)
        for weights in (None, count[used], np.nan_to_num(hours[used]))
    )
    return times, fish / np.maximum(effort, 1)


def _sides(stretch: list[int], season: Season) -> list[list[int]]:
    """The weeks before a stretch and those after it, nearest first, where the season has that side."""
    steps = range(1, _NEAR_WEEKS + 1)
    sides = [
        [ranges.after(end, way * step) for step in steps] for end, way in ((stretch[0], -1), (stretch[-1], 1))
    ]
    return [side for side in sides if side[0] in season.weeks]


def _unfished(record: SiteRecord, run_year: int, season: Season, settings: AbundanceSettings) -> _Unfished:
    asked = settings._closed_at(record.site)
    declared = set() if asked in (ranges.AUTO, ranges.NONE) else ranges.read(asked)
    times, rate = _sampling(record, run_year, season, settings)
    off, filled, passing = set[int](), set[int](), False
    for stretch in ranges.stretches({week for week in ranges.YEAR if not times[week]} - declared):
        inside, sides = len(set(stretch) & set(season.weeks)), _sides(stretch, season)
        routine = all(times[side].max() >= _ROUTINE_YEARS for side in sides)
        if asked == ranges.AUTO and inside >= OFF_SEASON_WEEKS and routine:
            off.update(stretch)
            passing |= any(rate[side[:2]].mean() > _STILL_PASSING * rate.max() for side in sides)
        elif inside >= FLAGGED_WEEKS:
            filled.update(stretch)
    return _Unfished(declared, off & set(season.weeks), filled, passing)


def open_weeks(record: SiteRecord, season: Season, settings: AbundanceSettings) -> list[int]:
    """The season's weeks in which fish may pass a site."""
    declared, off, _, _ = _unfished(record, 0, season, settings)
    return [week for week in season.weeks if week not in declared | off]


def closure(record: SiteRecord, part: SeasonCatch, season: Season, settings: AbundanceSettings) -> Closure:
    """The closed weeks of a season, or of its `part` so far. A week that caught fish is never closed."""
    declared, off, filled, passing = _unfished(record, part.run_year, season, settings)
    weeks, count = np.array(part.weeks), part.rows["count"].to_numpy(float)
    shut = np.isin(weeks, list(declared | off))
    closed = shut & ~(count > 0)
    if closed.all():  # an empty trap still says that few fish passed, and a total of none has no log
        closed = np.isnan(count)
    setting, parts = f"abundance.closed_weeks.{record.site}", []
    if off & set(part.weeks):
        though = ", though fish were passing when the trap started or stopped" * passing
        parts.append(
            f"{LEFT_OUT}: no year sampled {ranges.with_dates(off)}, so the total is only for the rest of "
            f"the season{though}. If no fish pass then, say so with {setting}={ranges.typed(off)}. To fill "
            f"them from the prior instead, set {setting}={ranges.NONE}"
        )
    if filled := filled & set(part.weeks):
        parts.append(
            f"{NEVER_SAMPLED}: no year sampled {ranges.with_dates(filled)}, so the fish in them are the "
            f"prior's guess. If no fish pass then, set {setting}={ranges.typed(declared | off | filled)}"
        )
    if (fished := shut & (count > 0)).any():
        parts.append(
            f"{CAUGHT_WHEN_CLOSED}: {count[fished].sum():,.0f} fish were caught in "
            f"{ranges.with_dates(set(weeks[fished].tolist()))}, declared closed, and are in the estimate. "
            "Check their dates, and abundance.closed_weeks"
        )
    return Closure(closed, joined(parts))


def open_in(history: pd.DataFrame, season: Season) -> np.ndarray:
    """For each week of the season, whether it was open in all years of a tributary's weekly `history`."""
    return ~np.isin(season.weeks, history.loc[history["log_weekly_mean"] <= LOG_NO_FISH, "week"])


def check_closed_sites(settings: AbundanceSettings, sites: Collection[str]) -> None:
    """Refuses closed weeks at a site that is not among those with catch."""
    for site in settings.closed_weeks if isinstance(settings.closed_weeks, dict) else ():
        if site not in sites:
            raise SrjpeError(
                f"abundance.closed_weeks names {site!r}, which has no catch. Choose from {', '.join(sites)}."
            )
