"""From daily trap records to the weekly tables that the models read."""

from srjpe.models.weekly.catch import (
    add_duplicated,
    count_catch,
    measured_lengths,
    sum_weeks,
    summarise_catch,
)
from srjpe.models.weekly.conditions import add_conditions, weekly_conditions, weekly_flow
from srjpe.models.weekly.hours import hours_fished
from srjpe.models.weekly.idle import add_idle_days, idle_days, without_days
from srjpe.models.weekly.settings import WEEK, WeeklySettings
from srjpe.models.weekly.tables import add_flow, weekly_catch_table
from srjpe.models.weekly.trials import sum_trials

__all__ = [
    "WEEK",
    "WeeklySettings",
    "add_conditions",
    "add_duplicated",
    "add_flow",
    "add_idle_days",
    "count_catch",
    "hours_fished",
    "idle_days",
    "measured_lengths",
    "sum_trials",
    "sum_weeks",
    "summarise_catch",
    "weekly_catch_table",
    "weekly_conditions",
    "weekly_flow",
    "without_days",
]
