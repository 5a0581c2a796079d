"""Lets a table of weekly trials say where its run years begin, so that their weeks can be put in order.

It says so only where that is not week 45. Capture probability therefore needs no season, and is not fitted
again when a season changes but its run years do not.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from srjpe.data.calendar import FIRST_WEEK_OF_RUN_YEAR, Season, run_year_weeks

FIRST_WEEK = "first_week_of_run_year"


def with_first_week(trials: pd.DataFrame, season: Season | None) -> pd.DataFrame:
    """Adds the column, if it is needed."""
    first = run_year_weeks(season)[0]
    return trials if first == FIRST_WEEK_OF_RUN_YEAR else trials.assign(**{FIRST_WEEK: first})


def first_week_setting(trials: pd.DataFrame | Mapping[str, Any]) -> dict[str, int]:
    """What a fit to these trials keeps of it among its settings."""
    stated = np.ravel(trials.get(FIRST_WEEK, []))
    return {FIRST_WEEK: int(stated[0])} if len(stated) else {}


def first_week_of(trials: pd.DataFrame | Mapping[str, Any]) -> int:
    """The week with which the run years begin, from the trials or from the settings of their fit."""
    return first_week_setting(trials).get(FIRST_WEEK, FIRST_WEEK_OF_RUN_YEAR)
