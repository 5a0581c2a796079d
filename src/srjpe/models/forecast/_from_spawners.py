"""What last autumn's spawners say of a year's fish at the trap, with every fallback stated."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from srjpe.errors import SrjpeError
from srjpe.inference._program import refuse_ignored
from srjpe.inference.fit import Fit
from srjpe.models.covariates import _note_on, known_in_advance, values_of
from srjpe.models.forecast._own_fits import carried_names, predict_with_own
from srjpe.models.forecast.settings import AVERAGE_YEAR, Conditions
from srjpe.models.run_timing._few_years import new_year_sd
from srjpe.models.stock_recruit import predict_log_recruits
from srjpe.models.stock_recruit._coding import ranges_of
from srjpe.models.stock_recruit._facts import covariates_of, formula_of, stock_recruit_facts
from srjpe.models.stock_recruit._prediction import parts_of

_NUMBERS = ["spawners", "prior_mean", "prior_sd"]
_MIN_PAST_YEARS = 3
_ASSUMED_SD = 1.0
"""Of log abundance among years, where there are too few to tell: the mean of the prior on `process_sd`."""
_Part = tuple[dict[str, Any], list[str], list[Fit]]
"""Columns, notes, and the fits that they came from."""


@dataclass(frozen=True)
class FromSpawners:
    """The stock-recruit fits by tributary, the past years that they may use, and what they predict from."""

    stock_recruit: Mapping[str, Fit]
    null_stock_recruit: Mapping[str, Fit]
    years: pd.DataFrame
    spawners: pd.DataFrame
    covariates: pd.DataFrame
    from_few_years: bool = False
    """Whether one or two past years give a forecast."""


def _past_abundance(past: pd.DataFrame, why: str, from_few_years: bool) -> _Part:
    if (count := len(past)) < _MIN_PAST_YEARS and from_few_years:
        if not count:
            return {}, ["no usable past year: there is no forecast"], []
        logs = past["log_mean"].to_numpy(float)
        note = f"{why}: past abundance stands in, and how much it varies is mostly assumed"
        return {"prior_mean": logs.mean(), "prior_sd": float(new_year_sd(logs, _ASSUMED_SD))}, [note], []
    if count < _MIN_PAST_YEARS:
        return {}, [f"{why}, and fewer than {_MIN_PAST_YEARS} past years: there is no forecast"], []
    sd = past["log_mean"].std() * np.sqrt((1 + 1 / count) * (count - 1) / max(count - 3, 1))
    return {"prior_mean": past["log_mean"].mean(), "prior_sd": sd}, [f"{why}: past abundance stands in"], []


def _covariates(
    models: FromSpawners, fit: Fit, run_year: int | None, conditions: Conditions
) -> tuple[dict[str, float | str] | None, list[str]]:
    """The values that a fit predicts from, stated or looked up, and notes. `None` if it must stand aside."""
    values: dict[str, float | str] = {}
    notes = []
    for name, past in ranges_of(stock_recruit_facts(fit)["coding"], formula_of(fit)).items():
        value = conditions.covariates.get(name)
        if value is None and run_year is not None:
            value = values_of(known_in_advance(models.covariates), fit.key, name).get(run_year)
            lacking = _note_on(models.covariates, fit.key, name, run_year)
            if value is None:
                return None, [f"no {name} yet{lacking and f' ({lacking})'}"]
            notes += [f"{name} is used although {lacking}"] * bool(lacking)
        if value is None:
            continue
        if isinstance(past, list):
            levels = {str(level).lower(): level for level in past}
            if (value := str(value).lower()) not in levels:
                return None, [f"no past brood had {name} {value}"]
            value = levels[value]
        elif isinstance(value, str):
            raise SrjpeError(f"The covariate {name} is stated as {value!r}. Give a number.")
        elif abs(float(value) - past[0]) > 4 * past[1]:
            notes.append(f"this year's {name} is over 4 SD from its past mean")
        values[name] = value
    return values, notes


def _prior(models: FromSpawners, tributary: str, run_year: int | None, conditions: Conditions) -> _Part:
    """The stock-recruit forecast of a run year, or of the average year."""
    past = models.years[models.years["tributary"] == tributary]
    if (fit := models.stock_recruit.get(tributary)) is None:
        return _past_abundance(past, "too few broods for a stock-recruit fit", models.from_few_years)
    refuse_ignored(fit)
    spawners, spawner_sd = stock_recruit_facts(fit)["mean_spawners"], 0.0
    if run_year is not None:
        brood = models.spawners
        brood = brood[(brood["tributary"] == tributary) & (brood["run_year"] == run_year)]
        if why := brood["unusable"].iloc[0] if len(brood) else "no spawner count":
            return _past_abundance(past, why, models.from_few_years)
        spawners, spawner_sd = brood["spawners"].iloc[0], brood["spawner_sd"].iloc[0]
    parts, used, moments, notes = parts_of(fit), [], [], []
    for weight, part in parts:
        values, said = _covariates(models, replace(part, key=tributary), run_year, conditions)
        if values is None:
            share = f" for {weight:.0%} of the stacked forecast" * (len(parts) > 1)
            said = [f"{said[0]}: the null stock-recruit model stands in{share}"]
        used.append(models.null_stock_recruit[tributary] if values is None else part)
        moments.append((weight, *predict_log_recruits(used[-1], spawners, values, spawner_sd, run_year)))
        notes += said
    weights, means, sds = np.array(moments).T
    mean = weights @ means
    sd = np.sqrt(weights @ (sds**2 + (means - mean) ** 2))
    name = used[0].candidate if len(parts) == 1 else fit.candidate
    columns = {"prior_mean": mean, "prior_sd": sd, "spawners": spawners, "covariate": name}
    return columns, list(dict.fromkeys(notes)), used


def check_stated(names: Iterable[str], models: FromSpawners, elsewhere: Iterable[str] = ()) -> None:
    """Refuses a stated covariate that would change nothing, unless it is used `elsewhere`."""
    used = {name for fit in models.stock_recruit.values() for name in covariates_of(fit)}
    for name in sorted(set(names) & set(models.covariates["name"]) - used - set(elsewhere)):
        raise SrjpeError(
            f"The covariate {name!r} is stated, but no tributary's stock-recruit model uses it (they use "
            f"{', '.join(sorted(used)) or 'none'}). Name it in stock_recruit.covariates, or do not state it."
        )


def predict_from_spawners(
    models: FromSpawners,
    dates: pd.DataFrame,
    conditions: Conditions,
    *,
    in_average_year: bool = False,
    elsewhere: Iterable[str] = (),
) -> pd.DataFrame:
    """Log abundance, `prior_`, for each tributary of `dates`: in an average year and in each run year.

    The `conditions` are the run year's, unless they also hold `in_average_year`. They may also state
    covariates that are used `elsewhere`.
    """
    known = {*models.covariates["name"], *carried_names(models.stock_recruit.values()), *elsewhere}
    for name in conditions.covariates.keys() - known:
        raise SrjpeError(f"The stated covariate {name!r} is unknown. Use a name from covariates.csv.")
    rows = []
    run_years = [None, *map(int, dates["run_year"].dropna().unique())]
    for run_year, tributary in product(run_years, dates["tributary"].unique()):
        stated = conditions if run_year or in_average_year else Conditions()
        prior, notes, fits = predict_with_own(_prior, models, tributary, run_year, stated)
        history = models.years.loc[models.years["tributary"] == tributary, "passed"]
        passed = history.all() and all(fit.diagnostics.passed for fit in fits)
        labels = {"scenario": str(run_year or AVERAGE_YEAR), "tributary": tributary}
        rows.append(labels | prior | {"passed": passed, "note": "; ".join(notes)})
    columns = ["scenario", "tributary", "covariate", *_NUMBERS, "passed", "note"]
    return pd.DataFrame(rows, columns=columns).astype(dict.fromkeys(_NUMBERS, float) | {"passed": bool})
