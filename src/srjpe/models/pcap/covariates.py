"""How a week's conditions become the terms of capture probability."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from srjpe.data.calendar import FIRST_WEEK_OF_RUN_YEAR

FLOW, HALF_CONE = "flow", "half_cone"
COLUMNS = {FLOW: "flow_cfs", "fork_length": "fork_length", "origin": "hatchery"}
"""Any other covariate has its column's name."""
_GROUP_TERM = "group_axis_"
"""How the names of the covariates that carry the offsets of groups of fish begin."""


def values_of(table: pd.DataFrame, name: str) -> pd.Series:
    """A covariate's column, all missing if the table has none."""
    column = COLUMNS.get(name, name)
    return table[column] if column in table else pd.Series(np.nan, index=table.index)


def weeks_into_year(
    weeks: Sequence[int] | pd.Series | np.ndarray, first_week: int = FIRST_WEEK_OF_RUN_YEAR
) -> np.ndarray:
    """The middle of each week, in weeks since the run year's `first_week` began. Week 53 is a day long."""
    week = np.asarray(weeks, dtype=float)
    later = np.where(week < first_week, 52 + 1 / 7, 0)
    return np.asarray(week + later - first_week - (week == 53) * 3 / 7)


def _log(values: np.ndarray) -> np.ndarray:
    return np.asarray(np.log(np.where(values > 0, values, np.nan)))


def scale_of(values: pd.Series) -> list[float]:
    """The mean and SD that standardise a covariate. One that does not vary standardises to zero."""
    known = values.dropna().astype(float)
    return [float(known.mean()) if len(known) else 0.0, float(known.std()) if known.nunique() > 1 else 0.0]


def site_scales(trials: pd.DataFrame, names: Sequence[str], *, drifting: bool) -> dict[str, list[float]]:
    """Each covariate's centre and unit at one site. Two more numbers mark a log, and give its range."""
    scales = {name: scale_of(values_of(trials, name)) for name in names}
    for name in names:
        if name == HALF_CONE or name.startswith(_GROUP_TERM):
            scales[name][1] = 1.0
    if drifting and FLOW in scales:
        logs = pd.Series(_log(trials["flow_cfs"].to_numpy(float, na_value=np.nan))).dropna()
        scales[FLOW] = (
            [float(logs.mean()), 1.0, float(logs.min()), float(logs.max())] if len(logs) else [0.0, 0.0]
        )
    return scales


def standardise(values: pd.Series, scale: Sequence[float]) -> np.ndarray:
    """A covariate on its site's scale. A value that was not recorded is taken as average."""
    if not scale[1]:
        return np.zeros(len(values))
    numbers = values.to_numpy(dtype=float, na_value=np.nan)
    return np.asarray(np.nan_to_num(((_log(numbers) if len(scale) > 2 else numbers) - scale[0]) / scale[1]))


def beyond_trials(flows: np.ndarray, scale: Sequence[float]) -> np.ndarray:
    """The log of each flow over the nearest that is within the range of the site's trials."""
    if len(scale) == 2:
        return np.zeros(len(flows))
    logs = _log(flows)
    return np.asarray(np.nan_to_num(logs - np.clip(logs, scale[2], scale[3])))


def design(
    trials: pd.DataFrame, scales: dict[str, dict[str, list[float]]], names: Sequence[str]
) -> np.ndarray:
    """The intercept and covariates of each trial week, on its site's scale: `(terms, trials)`."""
    x, sites = np.ones((1 + len(names), len(trials))), trials["site"].to_numpy(object)
    for site in set(sites):
        rows = sites == site
        for row, name in enumerate(names, start=1):
            x[row, rows] = standardise(values_of(trials, name), scales[site][name])[rows]
    return x


def empirical_logit(released: np.ndarray, recaptured: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A trial's own estimate of logit capture probability, and its precision."""
    caught, missed = recaptured + 0.5, released - recaptured + 0.5
    return np.log(caught / missed), 1 / (1 / caught + 1 / missed)
