"""The dates on which a season is forecast, and its timing models are scored."""

from collections.abc import Sequence

from srjpe.data.calendar import COMMON_RUN_YEAR, Season, date_in_run_year

USUAL_DATES = ("12-28", "02-01", "03-01", "03-29")
_SHARES_OF_SEASON = (0.25, 0.42, 0.55, 0.69)
"""How much of the season of weeks 45 to 22 has gone by on each of the usual dates."""


def dates_in(season: Season, dates: Sequence[str] = USUAL_DATES) -> tuple[str, ...]:
    """The `MM-DD` dates as they were set, unless they are the usual ones and do not suit the season.

    They suit it if the first is in its first half and the last is within it. Otherwise each gives way to the
    end of the week that is as far through this season as it is through the usual one.
    """
    if tuple(dates) != USUAL_DATES:
        return tuple(dates)
    first, *_, last = (date_in_run_year(COMMON_RUN_YEAR, day, season) for day in dates)
    weeks = len(season.weeks)
    if 0 < season.weeks_complete(COMMON_RUN_YEAR, first) <= weeks / 2 and (
        first < last <= season._end_of(COMMON_RUN_YEAR, weeks)
    ):
        return USUAL_DATES
    ends = (season._end_of(COMMON_RUN_YEAR, round(share * weeks)) for share in _SHARES_OF_SEASON)
    return tuple(dict.fromkeys(f"{end:%m-%d}" for end in ends))
