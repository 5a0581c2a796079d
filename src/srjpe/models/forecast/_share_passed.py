"""The fish so far on each date, and the share of the run that past years say they are."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from srjpe.data.calendar import Season
from srjpe.data.problems import plural
from srjpe.inference.fit import Fit
from srjpe.models import run_timing
from srjpe.models.abundance._closed import open_in
from srjpe.models.forecast.settings import AVERAGE_YEAR
from srjpe.models.forecast.so_far import LIMIT
from srjpe.models.run_timing._facts import inseason_facts
from srjpe.models.run_timing._few_years import rough_timing
from srjpe.models.run_timing.inputs import weeks_by
from srjpe.models.spring_run.apportion import SHARE_MARGIN

_SO_FAR = ["observed_mean", "observed_sd", *LIMIT]
_NUMBERS = ["weeks", "share_mean", "share_sd", *_SO_FAR]
_Part = tuple[dict[str, Any], list[str], list[Fit]]
"""Columns, notes, and the fits that they came from."""


@dataclass(frozen=True)
class RunTiming:
    """The timing fits by tributary, the past weeks that they may use, and what they predict from."""

    inseason: Mapping[str, Fit]
    weeks: pd.DataFrame
    covariates: pd.DataFrame
    flow: pd.DataFrame
    season: Season
    seed: int
    from_few_years: bool = False
    """Whether a tributary with too few years for a timing model has a rough one."""


def _share(models: RunTiming, tributary: str, run_year: int | None, weeks: int) -> _Part:
    """The share of the run that should have passed in the first `weeks`."""
    if not weeks:
        return {}, ["stock-recruit stands alone"], []
    past = models.weeks[models.weeks["tributary"] == tributary]
    if not open_in(past, models.season)[:weeks].any():
        return {}, ["past years count no fish this early: stock-recruit stands alone"], []
    if (fit := models.inseason.get(tributary)) is None:
        if weeks == len(models.season.weeks):  # all have passed
            return {"weeks": weeks, "share_mean": -np.log(SHARE_MARGIN), "share_sd": 0.0}, [], []
        if models.from_few_years and len(past):
            mean, sd = (weekly[weeks - 1] for weekly in rough_timing(past, models.season))
            years = plural(past["run_year"].nunique(), "past year")
            note = f"with only {years}, how much the run's timing varies is partly assumed"
            return {"weeks": weeks, "share_mean": mean, "share_sd": sd, "timing_model": "rough"}, [note], []
        return {}, ["too few past years for a timing model: stock-recruit stands alone"], []
    known, notes = {}, []
    if run_year is not None:
        names = run_timing.Candidate(**inseason_facts(fit)["candidate"]).covariates
        values = run_timing.timing_covariates(
            names,
            tributary,
            inseason_facts(fit)["site"],
            [run_year],
            models.flow,
            models.covariates,
            models.season,
        )
        known = {name: weekly[0, weeks - 1] for name, weekly in values.items()}
        notes = [f"no {name} yet: timing allows for any value" for name in known if np.isnan(known[name])]
    mean, sd = run_timing.share_passed(fit, weeks - 1, known, models.seed)
    return {"weeks": weeks, "share_mean": mean, "share_sd": sd, "timing_model": fit.candidate}, notes, [fit]


def _average_to_date(models: RunTiming, tributary: str, month_day: str) -> dict[str, Any]:
    """The arithmetic mean of past years' fish so far, with their mean log variance."""
    weeks = weeks_by(models.season, month_day)
    rows = models.weeks[models.weeks["tributary"] == tributary]
    rows = rows[rows["week"].isin(models.season.weeks[:weeks][-1:])]
    found = {"tributary": tributary, "run_year": None, "as_of": month_day, "passed": True, "note": ""}
    if rows.empty:
        return found | {"weeks": 0, "observed_mean": np.nan, "observed_sd": np.nan}
    sd = np.sqrt((rows["log_to_date_sd"] ** 2).mean())
    return found | {"weeks": weeks, "observed_mean": np.log(rows["to_date_mean"].mean()), "observed_sd": sd}


def predict_share_passed(
    models: RunTiming, to_date: pd.DataFrame, average_dates: Iterable[str], headline: pd.Series
) -> pd.DataFrame:
    """For the average year at `MM-DD` dates, and for each row of `to_date`.

    `share_` is the logit of the share passed, and `observed_` the log of the fish so far.
    """
    seasons = [_average_to_date(models, name, day) for day in average_dates for name in headline.index]
    rows = []
    for season in [*seasons, *to_date.to_dict("records")]:
        tributary, run_year = season["tributary"], season["run_year"]
        share, notes, fits = _share(models, tributary, run_year, int(season["weeks"]))
        rows.append(
            {"scenario": str(run_year or AVERAGE_YEAR), "as_of": season["as_of"], "tributary": tributary}
            | {"headline": headline[tributary], **share}
            | {name: season.get(name) for name in _SO_FAR}
            | {"passed": season["passed"] and all(fit.diagnostics.passed for fit in fits)}
            | {"note": "; ".join(filter(None, [season["note"], *notes]))}
        )
    columns = ["scenario", "as_of", "tributary", "headline", "timing_model", *_NUMBERS, "passed", "note"]
    return pd.DataFrame(rows, columns=columns).astype(dict.fromkeys(_NUMBERS, float) | {"passed": bool})
