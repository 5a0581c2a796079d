"""A season so far. It takes the steps that a past season takes, with only what was known on a date."""

from srjpe.models._to_date.abundance import fit_to_date, trap_records
from srjpe.models._to_date.cutting import cut_catch, cut_trials
from srjpe.models._to_date.spring_run import COLUMNS, apportion_to_date

__all__ = ["COLUMNS", "apportion_to_date", "cut_catch", "cut_trials", "fit_to_date", "trap_records"]
