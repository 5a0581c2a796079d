"""The weekly table of trials, for whole records and for a season cut off at a date."""

import pandas as pd

from srjpe.data.calendar import Season
from srjpe.models.method import Method
from srjpe.models.weekly.conditions import add_conditions
from srjpe.models.weekly.settings import WeeklySettings
from srjpe.models.weekly.tables import add_flow
from srjpe.models.weekly.trials import sum_trials


def trial_table(
    releases: pd.DataFrame,
    recaptures: pd.DataFrame,
    flow: pd.DataFrame,
    settings: WeeklySettings,
    method: Method | None = None,
    conditions: pd.DataFrame | None = None,
    record_ends: pd.DataFrame | None = None,
    season: Season | None = None,
) -> pd.DataFrame:
    """Marked fish released and recaptured by week of release, with that week's flow and conditions."""
    last_catch = None if record_ends is None else record_ends.set_index("site")["last_catch"]
    settings = settings.under(method)
    trials = sum_trials(releases, recaptures, settings, last_catch, season)
    flow = flow[flow["site"].isin(trials["site"])]
    return add_conditions(add_flow(trials, flow, settings.fill_flow), conditions)
