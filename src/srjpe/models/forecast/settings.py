"""What is forecast, as of when, and under which conditions."""

from datetime import date, timedelta
from typing import Self

import pandas as pd
from pydantic import BaseModel, ConfigDict, Field, field_validator, model_validator

from srjpe.data.calendar import COMMON_RUN_YEAR, Season, date_in_run_year, run_year_on, week_start
from srjpe.errors import SrjpeError
from srjpe.models._forecast_dates import USUAL_DATES, dates_in
from srjpe.models.survival import FlowScenario
from srjpe.models.tributaries import forecast_sites, tributary_table

AVERAGE_YEAR = "average_year"
TOTAL, ALL = "total", "all"
"""The sum of the headline tributaries, and of every tributary with a forecast."""


class Conditions(FlowScenario):
    """What is stated about the forecast year. Whatever is not is average, or as recorded."""

    covariates: dict[str, float | str] = Field(default_factory=dict)
    """Values of stock-recruit covariates, for every tributary whose model has them."""

    def flow(self) -> FlowScenario:
        """The part that survival and travel time use."""
        return FlowScenario(peak_cfs=self.peak_cfs, year_type=self.year_type)


class Scenario(Conditions):
    """Conditions to forecast under, beside the main forecast."""

    null_submodels: bool = False


class ForecastSettings(BaseModel):
    """The forecast."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    run_year: int | None = Field(None, ge=1900, le=2200)
    as_of: date | None = None
    dates: tuple[str, ...] = Field(USUAL_DATES, min_length=1)
    include: tuple[str, ...] = ()
    """Tributaries to add to the headline total."""
    conditions: Conditions = Conditions()
    min_sampled_weeks: int | None = Field(None, ge=1)
    """Before a season's catch can revise its forecast. `None` is 1 at a site with a pattern, and else 2."""
    recapture_days: int = Field(3, ge=0)
    """A release this recent is not used yet, because its recaptures are still coming in."""

    @field_validator("dates")
    @classmethod
    def _each_once(cls, dates: tuple[str, ...]) -> tuple[str, ...]:
        return tuple({date_in_run_year(COMMON_RUN_YEAR, day): day for day in dates}.values())

    @model_validator(mode="after")
    def _coherent(self) -> Self:
        """Where the run year turns depends on the season, so `forecast_year` looks more closely."""
        if self.as_of and self.run_year not in (None, self.as_of.year, self.as_of.year + 1):
            raise ValueError(f"as_of {self.as_of} is not in run year {self.run_year}")
        return self

    def dates_in(self, season: Season) -> tuple[str, ...]:
        """The `dates`. If they are the usual ones and do not suit the season, they are moved into it."""
        return dates_in(season, self.dates)

    def headline(self, sites: pd.DataFrame) -> pd.Series:
        """Whether each tributary counts in the total."""
        listed = tributary_table(sites)["headline"].astype(bool)
        for name in set(self.include) - set(listed.index):
            raise SrjpeError(f"forecast.include names {name!r}. Choose from {', '.join(listed.index)}.")
        for name in {TOTAL, ALL} & set(listed.index):
            raise SrjpeError(f"Table sites, column tributary: {name!r} is the name of a sum. Choose another.")
        return listed | listed.index.isin(self.include)


def forecast_year(
    weekly_catch: pd.DataFrame, sites: pd.DataFrame, season: Season, settings: ForecastSettings
) -> int:
    """The run year that was asked for, or else the latest that a forecast trap has sampled."""
    if asked := run_year_on(settings.as_of, season) if settings.as_of else settings.run_year:
        if settings.run_year not in (None, asked):
            raise SrjpeError(
                f"forecast.as_of {settings.as_of} is not in run year {settings.run_year}. Give only one of "
                "forecast.as_of and forecast.run_year."
            )
        caught = weekly_catch.loc[weekly_catch["count"].notna(), "run_year"]
        if len(caught) and not caught.min() <= asked <= caught.max() + 1:
            raise SrjpeError(
                f"forecast.{'as_of' if settings.as_of else 'run_year'} asks for run year {asked}, and the "
                f"catch covers {caught.min()} to {caught.max()}. Give one of those years, or the next."
            )
        if settings.as_of:
            return asked
    rows = weekly_catch[
        weekly_catch["site"].isin(forecast_sites(sites)["site"]) & weekly_catch["count"].notna()
    ]
    years = rows.loc[rows["week"].isin(season.weeks), "run_year"]
    if years.empty:
        raise SrjpeError(
            "No site with a forecast_order has any catch. Import some, or change the sites table."
        )
    return settings.run_year or int(years.max())


def unfinished_year(weekly_catch: pd.DataFrame, season: Season, forecast: int | None = None) -> int | None:
    """The latest run year, if the records of every site stop before its season's last week.

    A season before the `forecast` year is over by the calendar, however early its traps stopped.
    """
    sampled = weekly_catch[weekly_catch["count"].notna()]
    if (latest := int(sampled["run_year"].max())) < (forecast or 0):
        return None
    last = max(
        week_start(latest, week, season) for week in sampled.loc[sampled["run_year"] == latest, "week"]
    )
    return latest if last < week_start(latest, season.last_week, season) else None


def forecast_dates(
    run_year: int, last_record: date, season: Season, settings: ForecastSettings
) -> list[date]:
    """The usual dates as far as `as_of`, and that day. The records' end stands in if it comes early."""
    usual = sorted(date_in_run_year(run_year, month_day, season) for month_day in settings.dates_in(season))
    if settings.as_of is None and last_record >= usual[-1]:
        return usual
    last = settings.as_of or max(
        last_record, week_start(run_year, season.first_week, season) - timedelta(days=1)
    )
    return [*(day for day in usual if day < last), last]
