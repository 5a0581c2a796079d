"""Model weeks, run years and the trapping season.

Week 1 starts on January 1, so these are not ISO weeks: week 53 is one day long, two in a leap year.
"""

import calendar
from datetime import date, timedelta

import numpy as np
import pandas as pd
from pydantic import BaseModel, ConfigDict, Field, model_validator

FIRST_WEEK_OF_RUN_YEAR = 45
COMMON_RUN_YEAR = 2022
"""Stands in for "any year" when a week needs a date: neither it nor the year before is a leap year."""


def week_of(dates: pd.Series) -> pd.Series:
    """The model week (1 to 53) of each date."""
    return (dates.dt.day_of_year - 1) // 7 + 1


def run_year_of(dates: pd.Series) -> pd.Series:
    """The run year of each date. Weeks 45 on belong to the next one."""
    return dates.dt.year + (week_of(dates) >= FIRST_WEEK_OF_RUN_YEAR)


def run_year_on(day: date) -> int:
    """The run year of one date."""
    day = pd.Timestamp(day).date()
    return day.year + (day >= week_start(day.year + 1, FIRST_WEEK_OF_RUN_YEAR))


def week_start(run_year: int, week: int) -> date:
    """The first day of a week of a run year."""
    year = int(run_year) - int(week >= FIRST_WEEK_OF_RUN_YEAR)
    return date(year, 1, 1) + timedelta(days=7 * (int(week) - 1))


def days_in_week(run_year: int, week: int) -> int:
    """Seven, except in week 53."""
    return 7 if week != 53 else 1 + calendar.isleap(int(run_year) - 1)


def week_end(run_year: int, week: int) -> date:
    """The last day of a week of a run year."""
    return week_start(run_year, week) + timedelta(days=days_in_week(run_year, week) - 1)


def date_in_run_year(run_year: int, month_day: str) -> date:
    """The date of `MM-DD` within a run year: 12-28 of run year 2026 is in 2025."""
    autumn = date.fromisoformat(f"{run_year - 1}-{month_day}")
    return autumn if run_year_on(autumn) == run_year else autumn.replace(year=run_year)


class Season(BaseModel):
    """The weeks of a run year that are modelled."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    first_week: int = Field(45, ge=1, le=53)
    last_week: int = Field(22, ge=1, le=53)

    @model_validator(mode="after")
    def _long_enough(self) -> "Season":
        if len(self.weeks) < 6:
            raise ValueError("a season needs at least 6 weeks within one run year (weeks 45-53, then 1-44)")
        return self

    @property
    def weeks(self) -> list[int]:
        """The season's weeks in the order they happen."""
        order = [*range(FIRST_WEEK_OF_RUN_YEAR, 54), *range(1, FIRST_WEEK_OF_RUN_YEAR)]
        return order[order.index(self.first_week) : order.index(self.last_week) + 1]

    def days(self, run_year: int) -> np.ndarray:
        """The length of each week."""
        return np.array([days_in_week(run_year, week) for week in self.weeks])

    def _end_of(self, run_year: int, weeks: int) -> date:
        """The last day of the season's first `weeks`."""
        return week_end(run_year, self.weeks[weeks - 1])

    def weeks_complete(self, run_year: int, as_of: date) -> int:
        """How many of the season's weeks have ended by the end of a day."""
        return sum(week_end(run_year, week) <= as_of for week in self.weeks)
