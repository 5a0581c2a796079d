"""Predicts returning adults from fits that have not seen them."""

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from srjpe.inference._program import UNEDITED
from srjpe.inference.executor import run_tasks
from srjpe.inference.fit import Fits, by_name
from srjpe.inference.loo import log_mean_exp
from srjpe.inference.sampler import Sampler
from srjpe.models.rearing._fitting import (
    CANDIDATES,
    _program,
    fit_rearing,
    predict_counts,
    sample_hidden,
    usable_counts,
)
from srjpe.models.rearing._settings import RearingSettings

COLUMNS = ["year", "tributary", "adults", "median", "q10", "q90", "creek_mean", "elpd", "source", "passed"]
SCORES = ["check", "tributary", "n", "rmse", "creek_mean_rmse", "rmse_ratio", "bias", "coverage80", "passed"]
EVERY_CREEK = "all"


def _without(
    broods: pd.DataFrame, adults: pd.DataFrame, settings: RearingSettings, sampler: Sampler, years: list[int]
) -> pd.DataFrame:
    """The counts of some years, as predicted by a fit that lacks those years at every creek."""
    counts = usable_counts(broods, adults)
    hidden, seen = (counts[counts["year"].isin(years) == wanted] for wanted in (True, False))
    known = adults[~adults["year"].isin(years)]
    fit = sample_hidden(broods, seen, hidden, known, settings, sampler)
    predicted, density = predict_counts(fit, hidden, settings, sampler.seed)
    median, low, high = np.expm1(np.quantile(predicted, [0.5, 0.1, 0.9], axis=0)).clip(0)
    usual = seen["adults"].map(np.log1p).groupby(seen["tributary"]).mean().map(np.expm1)
    return hidden.assign(
        median=median,
        q10=low,
        q90=high,
        creek_mean=hidden["tributary"].map(usual),
        elpd=log_mean_exp(density),
        passed=fit.diagnostics.passed,
    )[COLUMNS]


def check_adults(
    broods: pd.DataFrame, adults: pd.DataFrame, settings: RearingSettings, sampler: Sampler
) -> pd.DataFrame:
    """Every count, predicted by a fit that lacks its year. Years that are left out together are far apart.

    `creek_mean` is the rival: the geometric mean of the creek's counts that the fit saw.
    """
    years = sorted(set(usable_counts(broods, adults)["year"]))
    folds = [years[first :: settings.folds] for first in range(min(settings.folds, len(years)))]
    tables = run_tasks(partial(_without, broods, adults, settings, sampler), folds, "Years of adults")
    return pd.concat(tables).sort_index() if tables else pd.DataFrame(columns=COLUMNS)


def check_later_adults(
    broods: pd.DataFrame, adults: pd.DataFrame, settings: RearingSettings, sampler: Sampler, until: int
) -> pd.DataFrame:
    """The counts after the year `until`, predicted by a fit that has none of them. It has every trap year."""
    years = sorted(set(usable_counts(broods, adults)["year"]))
    later = [year for year in years if year > until]
    if len(later) in (0, len(years)):
        return pd.DataFrame(columns=COLUMNS)
    return _without(broods, adults, settings, sampler, later)


def score_adults(checks: dict[str, pd.DataFrame]) -> pd.DataFrame:
    """The errors of each named check, on the log scale, for all creeks together and for each."""
    rows = []
    for name, check in checks.items():
        for tributary, own in [(EVERY_CREEK, check), *check.groupby("tributary")] if len(check) else []:
            counted = np.log1p(own["adults"])
            error, rival = (np.log1p(own[column]) - counted for column in ("median", "creek_mean"))
            rmse, plain = np.sqrt((error**2).mean()), np.sqrt((rival**2).mean())
            held = own["adults"].between(own["q10"], own["q90"]).mean()
            ratio = rmse / plain if plain > 0 else np.nan
            rows.append(
                (name, tributary, len(own), rmse, plain, ratio, error.mean(), held, own["passed"].all())
            )
    return pd.DataFrame(rows, columns=SCORES)


def compare_rearing(
    broods: pd.DataFrame, adults: pd.DataFrame, settings: RearingSettings, sampler: Sampler
) -> Fits:
    """Each place where flow may act, scored on years of adults that it was refitted without.

    If rearing.stan is edited they all use it, and the package's, with `settings.flow`, is one more.
    """
    fits, rivals = (
        [],
        {CANDIDATES[flow]: settings.model_copy(update={"flow": flow}) for flow in settings.candidates},
    )
    if _program(settings).edited:
        rivals[UNEDITED] = settings.model_copy(update={"stan_programs": {}})
    for name, own in rivals.items():
        fit = fit_rearing(broods, adults, own, sampler)
        if fit.observations is not None:
            check = check_adults(broods, adults, own, sampler)
            fit = replace(fit, observations=fit.observations.assign(elpd=check["elpd"], refitted=True))
            del fit.settings["caveat"]
            if not check["passed"].all():
                fit.settings["caveat"] = "some of the refits behind its score failed their diagnostics"
        fits.append(replace(fit, candidate=name))
    return by_name(fits)
