"""The steps from the raw catch and visits to each week's count and hours fished."""

from typing import NamedTuple

import pandas as pd

from srjpe.data.calendar import Season
from srjpe.models.weekly._set_apart import excluded_days, fyke_only
from srjpe.models.weekly.catch import sum_weeks, summarise_catch
from srjpe.models.weekly.hours import hours_fished
from srjpe.models.weekly.idle import idle_days, without_days
from srjpe.models.weekly.settings import WeeklySettings
from srjpe.models.weekly.tables import weekly_catch_table


class Fished(NamedTuple):
    """The weekly table, and what was found on the way to it."""

    weeks: pd.DataFrame
    trap_days: pd.DataFrame
    """Those that were fished."""
    lengths: pd.DataFrame
    idle: pd.DataFrame
    last_day: pd.Series
    """The end of each site's record."""


def set_apart(
    catch: pd.DataFrame, trap_visits: pd.DataFrame, settings: WeeklySettings
) -> tuple[pd.DataFrame, pd.DataFrame, dict[str, pd.DataFrame]]:
    """The catch and the visits that count, and the rest of the catch by the reason that it does not."""
    gone = fyke_only(catch, settings)
    apart = {"fyke_only": catch[gone], "excluded": catch[:0]}
    if not settings.keep_excluded_visits:
        trap_visits, excluded = excluded_days(trap_visits, catch)
        apart["excluded"], gone = catch[excluded & ~gone], gone | excluded
    return catch[~gone] if gone.any() else catch, trap_visits, apart


def weeks_fished(
    catch: pd.DataFrame,
    trap_visits: pd.DataFrame,
    yearling_cutoffs: pd.DataFrame,
    flow: pd.DataFrame,
    settings: WeeklySettings,
    season: Season | None = None,
) -> Fished:
    """Sums by week the catch and visits that `set_apart` kept."""
    settings = settings.model_copy(update={"drop_days_with_only": ()})  # the rule is applied once
    days, lengths = summarise_catch(catch, yearling_cutoffs, settings, season)
    last_day = days.groupby("site")["date"].max().rename("last_catch")
    idle = idle_days(trap_visits, days, season).iloc[: 0 if settings.keep_idle_days else None]
    trap_visits, days = without_days(trap_visits, days, idle)
    hours = hours_fished(trap_visits, days, settings, season)
    weeks = weekly_catch_table(sum_weeks(days, season), hours, flow, settings.fill_flow, season)
    return Fished(weeks, days, lengths, idle, last_day)
