"""What each submodel says about a forecast year, with every fallback stated."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from srjpe.data.calendar import Season
from srjpe.errors import SrjpeError
from srjpe.inference.fit import Fit
from srjpe.models import inseason
from srjpe.models.covariates import known_in_advance, values_of
from srjpe.models.forecast.settings import AVERAGE_YEAR, Conditions
from srjpe.models.forecast.so_far import LIMIT
from srjpe.models.inseason.inputs import weeks_by
from srjpe.models.spring_run.apportion import SHARE_MARGIN
from srjpe.models.stock_recruit import NULL, predict_log_recruits

NUMBERS = [
    "spawners",
    "prior_mean",
    "prior_sd",
    "weeks",
    "share_mean",
    "share_sd",
    "observed_mean",
    "observed_sd",
]
COLUMNS = [
    "scenario",
    "as_of",
    "tributary",
    "headline",
    "covariate",
    "timing_model",
    *NUMBERS,
    "passed",
    "note",
    *LIMIT,
]
_MIN_PAST_YEARS = 3
_Part = tuple[dict[str, Any], list[str], list[Fit]]
"""Columns, notes, and the fits that they came from."""


@dataclass(frozen=True)
class Submodels:
    """The fits by tributary, the past years that they may use, and what is known of the forecast year."""

    stock_recruit: Mapping[str, Fit]
    null_stock_recruit: Mapping[str, Fit]
    inseason: Mapping[str, Fit]
    years: pd.DataFrame
    weeks: pd.DataFrame
    spawners: pd.DataFrame
    covariates: pd.DataFrame
    flow: pd.DataFrame
    season: Season
    seed: int


def _past_abundance(past: pd.DataFrame, why: str) -> _Part:
    if (count := len(past)) < _MIN_PAST_YEARS:
        return {}, [f"{why}, and fewer than {_MIN_PAST_YEARS} past years: there is no forecast"], []
    sd = past["log_mean"].std() * np.sqrt((1 + 1 / count) * (count - 1) / max(count - 3, 1))
    return {"prior_mean": past["log_mean"].mean(), "prior_sd": sd}, [f"{why}: past abundance stands in"], []


def _prior(models: Submodels, tributary: str, run_year: int | None, conditions: Conditions) -> _Part:
    """The stock-recruit forecast of a run year, or of the average year."""
    past = models.years[models.years["tributary"] == tributary]
    if (fit := models.stock_recruit.get(tributary)) is None:
        return _past_abundance(past, "too few broods for a stock-recruit fit")
    spawners, spawner_sd, notes = fit.info["mean_spawners"], 0.0, []
    value = conditions.covariates.get(fit.candidate)
    if run_year is not None:
        brood = models.spawners
        brood = brood[(brood["tributary"] == tributary) & (brood["run_year"] == run_year)]
        if why := brood["unusable"].iloc[0] if len(brood) else "no spawner count":
            return _past_abundance(past, why)
        spawners, spawner_sd = brood["spawners"].iloc[0], brood["spawner_sd"].iloc[0]
        if value is None and fit.candidate != NULL:
            value = values_of(known_in_advance(models.covariates), tributary, fit.candidate).get(run_year)
            if value is None:
                notes.append(f"no {fit.candidate} yet: the null stock-recruit model stands in")
                fit = models.null_stock_recruit[tributary]
    coding = fit.info["coding"]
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


def _share(models: Submodels, tributary: str, run_year: int | None, weeks: int) -> _Part:
    """The share of the run that should have passed in the first `weeks`."""
    if not weeks:
        return {}, ["stock-recruit stands alone"], []
    if (fit := models.inseason.get(tributary)) is None:
        if weeks == len(models.season.weeks):  # all have passed
            return {"weeks": weeks, "share_mean": -np.log(SHARE_MARGIN), "share_sd": 0.0}, [], []
        return {}, ["too few past years for a timing model: stock-recruit stands alone"], []
    known, notes = {}, []
    if run_year is not None:
        names = inseason.Candidate(**fit.info["candidate"]).covariates
        values = inseason.timing_covariates(
            names, tributary, fit.info["site"], [run_year], models.flow, models.covariates, models.season
        )
        known = {name: weekly[0, weeks - 1] for name, weekly in values.items()}
        notes = [f"no {name} yet: timing allows for any value" for name in known if np.isnan(known[name])]
    mean, sd = inseason.share_passed(fit, weeks - 1, known, models.seed)
    return {"weeks": weeks, "share_mean": mean, "share_sd": sd, "timing_model": fit.candidate}, notes, [fit]


def _average_to_date(models: Submodels, tributary: str, month_day: str) -> dict[str, Any]:
    """The arithmetic mean of past years' fish so far, with their mean log variance."""
    weeks = weeks_by(models.season, month_day)
    rows = models.weeks[models.weeks["tributary"] == tributary]
    rows = rows[rows["week"].isin(models.season.weeks[:weeks][-1:])]
    found = {"tributary": tributary, "run_year": None, "as_of": month_day, "passed": True, "note": ""}
    if rows.empty:
        return found | {"weeks": 0, "observed_mean": np.nan, "observed_sd": np.nan}
    sd = np.sqrt((rows["log_to_date_sd"] ** 2).mean())
    return found | {"weeks": weeks, "observed_mean": np.log(rows["to_date_mean"].mean()), "observed_sd": sd}


def check_stated(names: Iterable[str], models: Submodels, elsewhere: Iterable[str] = ()) -> None:
    """Refuses a stated covariate that would change nothing, unless it is used `elsewhere`."""
    used = {fit.candidate for fit in models.stock_recruit.values()} - {NULL}
    for name in sorted(set(names) & set(models.covariates["name"]) - used - set(elsewhere)):
        raise SrjpeError(
            f"The covariate {name!r} is stated, but no tributary's stock-recruit model uses it (they use "
            f"{', '.join(sorted(used)) or 'none'}). Name it in stock_recruit.covariates, or do not state it."
        )


def gather_evidence(
    models: Submodels,
    to_date: pd.DataFrame,
    average_dates: Iterable[str],
    headline: pd.Series,
    conditions: Conditions,
    *,
    in_average_year: bool = False,
    elsewhere: Iterable[str] = (),
) -> pd.DataFrame:
    """The forecast's inputs for the average year at `MM-DD` dates, and for each row of `to_date`.

    `prior_` is log abundance, `share_` the logit share passed and `observed_` the log of the fish so far.
    The `conditions` are the run year's, unless they also hold `in_average_year`. They may also state
    covariates that are used `elsewhere`.
    """
    for name in conditions.covariates.keys() - {*models.covariates["name"], *elsewhere}:
        raise SrjpeError(f"The stated covariate {name!r} is unknown. Use a name from covariates.csv.")
    seasons = [_average_to_date(models, name, day) for day in average_dates for name in headline.index]
    rows = []
    for season in [*seasons, *to_date.to_dict("records")]:
        tributary, run_year = season["tributary"], season["run_year"]
        prior, prior_notes, prior_fits = _prior(
            models, tributary, run_year, conditions if run_year or in_average_year else Conditions()
        )
        share, share_notes, share_fits = _share(models, tributary, run_year, int(season["weeks"]))
        history_passed = models.years.loc[models.years["tributary"] == tributary, "passed"].all()
        rows.append(
            {"scenario": str(run_year or AVERAGE_YEAR), "as_of": season["as_of"], "tributary": tributary}
            | {"headline": headline[tributary], **prior, **share}
            | {name: season.get(name) for name in ("observed_mean", "observed_sd", *LIMIT)}
            | {
                "passed": season["passed"]
                and history_passed
                and all(f.diagnostics.passed for f in prior_fits + share_fits)
            }
            | {"note": "; ".join(filter(None, [*prior_notes, season["note"], *share_notes]))}
        )
    return pd.DataFrame(rows, columns=COLUMNS).astype(
        dict.fromkeys([*NUMBERS, *LIMIT], float) | {"passed": bool}
    )
