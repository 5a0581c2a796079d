"""What last autumn's spawners say of a year's fish at the trap, with every fallback stated."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from srjpe.errors import SrjpeError
from srjpe.inference.fit import Fit
from srjpe.models.covariates import _note_on, known_in_advance, values_of
from srjpe.models.forecast.settings import AVERAGE_YEAR, Conditions
from srjpe.models.stock_recruit import NULL, predict_log_recruits
from srjpe.models.stock_recruit._facts import stock_recruit_facts

_NUMBERS = ["spawners", "prior_mean", "prior_sd"]
_MIN_PAST_YEARS = 3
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


def _past_abundance(past: pd.DataFrame, why: str) -> _Part:
    if (count := len(past)) < _MIN_PAST_YEARS:
        return {}, [f"{why}, and fewer than {_MIN_PAST_YEARS} past years: there is no forecast"], []
    sd = past["log_mean"].std() * np.sqrt((1 + 1 / count) * (count - 1) / max(count - 3, 1))
    return {"prior_mean": past["log_mean"].mean(), "prior_sd": sd}, [f"{why}: past abundance stands in"], []


def _prior(models: FromSpawners, tributary: str, run_year: int | None, conditions: Conditions) -> _Part:
    """The stock-recruit forecast of a run year, or of the average year."""
    past = models.years[models.years["tributary"] == tributary]
    if (fit := models.stock_recruit.get(tributary)) is None:
        return _past_abundance(past, "too few broods for a stock-recruit fit")
    spawners, spawner_sd, notes = stock_recruit_facts(fit)["mean_spawners"], 0.0, []
    value = conditions.covariates.get(fit.candidate)
    if run_year is not None:
        brood = models.spawners
        brood = brood[(brood["tributary"] == tributary) & (brood["run_year"] == run_year)]
        if why := brood["unusable"].iloc[0] if len(brood) else "no spawner count":
            return _past_abundance(past, why)
        spawners, spawner_sd = brood["spawners"].iloc[0], brood["spawner_sd"].iloc[0]
        if value is None and fit.candidate != NULL:
            value = values_of(known_in_advance(models.covariates), tributary, fit.candidate).get(run_year)
            lacking = _note_on(models.covariates, tributary, fit.candidate, run_year)
            if value is None:
                why = lacking and f" ({lacking})"
                notes.append(f"no {fit.candidate} yet{why}: the null stock-recruit model stands in")
                fit = models.null_stock_recruit[tributary]
            elif lacking:
                notes.append(f"{fit.candidate} is used although {lacking}")
    coding = stock_recruit_facts(fit)["coding"]
    if value is not None and "scale" not in coding and (value := str(value).lower()) not in coding["terms"]:
        notes.append(f"no past brood had {fit.candidate} {value}: the null stock-recruit model stands in")
        fit, value = models.null_stock_recruit[tributary], None
    elif isinstance(value, str) and "scale" in coding:
        raise SrjpeError(f"The covariate {fit.candidate} is stated as {value!r}. Give a number.")
    elif (
        value is not None
        and "scale" in coding
        and abs(float(value) - coding["centre"][0]) > 4 * coding["scale"]
    ):
        notes.append(f"this year's {fit.candidate} is over 4 SD from its past mean")
    mean, sd = predict_log_recruits(fit, spawners, value, spawner_sd)
    return (
        {"prior_mean": mean, "prior_sd": sd, "spawners": spawners, "covariate": fit.candidate},
        notes,
        [fit],
    )


def check_stated(names: Iterable[str], models: FromSpawners, elsewhere: Iterable[str] = ()) -> None:
    """Refuses a stated covariate that would change nothing, unless it is used `elsewhere`."""
    used = {fit.candidate for fit in models.stock_recruit.values()} - {NULL}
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
    for name in conditions.covariates.keys() - {*models.covariates["name"], *elsewhere}:
        raise SrjpeError(f"The stated covariate {name!r} is unknown. Use a name from covariates.csv.")
    rows = []
    run_years = [None, *map(int, dates["run_year"].dropna().unique())]
    for run_year, tributary in product(run_years, dates["tributary"].unique()):
        stated = conditions if run_year or in_average_year else Conditions()
        prior, notes, fits = _prior(models, tributary, run_year, stated)
        history = models.years.loc[models.years["tributary"] == tributary, "passed"]
        passed = history.all() and all(fit.diagnostics.passed for fit in fits)
        labels = {"scenario": str(run_year or AVERAGE_YEAR), "tributary": tributary}
        rows.append(labels | prior | {"passed": passed, "note": "; ".join(notes)})
    columns = ["scenario", "tributary", "covariate", *_NUMBERS, "passed", "note"]
    return pd.DataFrame(rows, columns=columns).astype(dict.fromkeys(_NUMBERS, float) | {"passed": bool})
