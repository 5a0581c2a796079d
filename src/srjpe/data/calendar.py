"""Model weeks, run years and the trapping season.

Week 1 starts on January 1, so these are not ISO weeks: week 53 is one day long, two in a leap year.

A run year begins with week 45, on November 5, unless that would cut the season in two. So whatever turns a
date into a run year, or a week into a date, takes the season. Without one it assumes week 45.
"""

import calendar
from datetime import date, timedelta

import numpy as np
import pandas as pd
from pydantic import BaseModel, ConfigDict, Field, model_validator

FIRST_WEEK_OF_RUN_YEAR = 45
COMMON_RUN_YEAR = 2022
"""Stands in for "any year" when a week needs a date: neither it nor the year before is a leap year."""
_WEEKS_IN_YEAR = 53
_FEWEST_WEEKS = 6


class Season(BaseModel):
    """The weeks of a run year that are modelled: any six or more in a row."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    first_week: int = Field(45, ge=1, le=53)
    last_week: int = Field(22, ge=1, le=53)

    @model_validator(mode="after")
    def _long_enough(self) -> "Season":
        if len(self.weeks) < _FEWEST_WEEKS:
            raise ValueError(
                f"a season needs at least {_FEWEST_WEEKS} weeks, and weeks {self.first_week} to "
                f"{self.last_week} are {len(self.weeks)}"
            )
        return self

    @property
    def weeks(self) -> list[int]:
        """The season's weeks in the order they happen."""
        return _from_to(self.first_week, self.last_week)

    def days(self, run_year: int) -> np.ndarray:
        """The length of each week."""
        return np.array([days_in_week(run_year, week, self) for week in self.weeks])

    def _end_of(self, run_year: int, weeks: int) -> date:
        """The last day of the season's first `weeks`."""
        return week_end(run_year, self.weeks[weeks - 1], self)

    def weeks_complete(self, run_year: int, as_of: date) -> int:
        """How many of the season's weeks have ended by the end of a day."""
        return sum(week_end(run_year, week, self) <= as_of for week in self.weeks)


def _weeks_from(first: int) -> list[int]:
    """A year of weeks, in order."""
    return [*range(first, _WEEKS_IN_YEAR + 1), *range(1, first)]


def _from_to(first: int, last: int) -> list[int]:
    """The weeks from one to another, both included."""
    return _weeks_from(first)[: (last - first) % _WEEKS_IN_YEAR + 1]


def _turn(season: Season | None) -> int:
    """Weeks from this one on belong to the next run year. It is 54 where run years are calendar years."""
    if season is None:
        return FIRST_WEEK_OF_RUN_YEAR
    first, last = season.first_week, season.last_week
    if not 0 < (FIRST_WEEK_OF_RUN_YEAR - first) % _WEEKS_IN_YEAR <= (last - first) % _WEEKS_IN_YEAR:
        return FIRST_WEEK_OF_RUN_YEAR
    return first if first > last else _WEEKS_IN_YEAR + 1


def run_year_weeks(season: Season | None = None) -> list[int]:
    """All 53 weeks of a run year, in the order they happen."""
    return _weeks_from(_turn(season))


def week_of(dates: pd.Series) -> pd.Series:
    """The model week (1 to 53) of each date."""
    return (dates.dt.day_of_year - 1) // 7 + 1


def run_year_of_week(years: pd.Series, weeks: pd.Series, season: Season | None = None) -> pd.Series:
    """The run year of each week of a calendar year."""
    return years + (weeks >= _turn(season))


def run_year_of(dates: pd.Series, season: Season | None = None) -> pd.Series:
    """The run year of each date."""
    return run_year_of_week(dates.dt.year, week_of(dates), season)


def run_year_on(day: date, season: Season | None = None) -> int:
    """The run year of one date."""
    day = pd.Timestamp(day).date()
    return day.year + ((day - date(day.year, 1, 1)).days // 7 + 1 >= _turn(season))


def week_start(run_year: int, week: int, season: Season | None = None) -> date:
    """The first day of a week of a run year."""
    year = int(run_year) - int(week >= _turn(season))
    return date(year, 1, 1) + timedelta(days=7 * (int(week) - 1))


def days_in_week(run_year: int, week: int, season: Season | None = None) -> int:
    """Seven, except in week 53."""
    return 7 if week != _WEEKS_IN_YEAR else 1 + calendar.isleap(week_start(run_year, week, season).year)


def week_end(run_year: int, week: int, season: Season | None = None) -> date:
    """The last day of a week of a run year."""
    return week_start(run_year, week, season) + timedelta(days=days_in_week(run_year, week, season) - 1)


def date_in_run_year(run_year: int, month_day: str, season: Season | None = None) -> date:
    """The date of `MM-DD` within a run year: 12-28 of run year 2026 is in 2025."""
    autumn = date.fromisoformat(f"{run_year - 1}-{month_day}")
    return autumn if run_year_on(autumn, season) == run_year else autumn.replace(year=run_year)
