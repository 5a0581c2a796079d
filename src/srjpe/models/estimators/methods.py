"""Runs named methods on one season."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from srjpe.errors import SrjpeError
from srjpe.inference.fit import Fit
from srjpe.inference.sampler import Sampler
from srjpe.inference.seeds import generator_for
from srjpe.models.estimators import bt_spas, campr, petersen, stanislaus
from srjpe.models.estimators.efficiency import EfficiencyModel, fit_efficiency_model
from srjpe.models.estimators.inputs import Estimate, TrapSeason, UnsupportedError, check_season
from srjpe.models.estimators.settings import METHODS, EstimatorSettings, SeasonChoices

ESTIMATE_COLUMNS = ["method", "estimate", "lower", "upper", "weeks_covered", "passed", "reason", "note"]


@dataclass(frozen=True)
class SeasonEstimates:
    """What each method makes of one season."""

    table: pd.DataFrame
    """One row per method: unmarked fish with a 95% interval, or the `reason` why there is no estimate.
    `passed` is false where there is none, or where it rests on a fit that failed its diagnostics."""
    weekly: pd.DataFrame
    """`method, week, abundance`, for the weeks that each estimate covers."""
    fits: list[Fit]
    """The Bayesian methods' fits."""


def estimate_season(
    weeks: pd.DataFrame,
    methods: Sequence[str] = METHODS,
    other_trials: pd.DataFrame | None = None,
    *,
    run_year: int | None = None,
    daily: pd.DataFrame | None = None,
    choices: SeasonChoices | None = None,
    settings: EstimatorSettings | None = None,
    efficiency_model: EfficiencyModel | None = None,
    sampler: Sampler | None = None,
    key: str = "season",
) -> SeasonEstimates:
    """Estimates a season's unmarked abundance by each of `methods`.

    Args:
        weeks: Every week of the season, in order: `week, released, recaptured, catch`, the catch missing
            where the trap did not fish. Optional: `flow_cfs`, `fork_length` (of the released fish),
            `catch_length` (the catch's mean), `effort` (as a share of the usual) and `days` (if not 7).
        methods: Names from `METHODS`.
        other_trials: The site's trials in other years: `run_year, week, released, recaptured`, and
            optionally `flow_cfs` and `fork_length`. Rows of `run_year` itself are ignored.
        run_year: The season's. By default it follows the last of `other_trials`.
        daily: The same catch by `date`, `week` and `fork_length`, for the methods that work by day.
        choices: Spline breaks, pooling, and values to set aside.
        settings: The methods' settings.
        efficiency_model: The site's GLMM, to save MTE from selecting one for every season.
        sampler: Stan's settings. Its seed also seeds the bootstraps.
        key: Names the fits and, with the seed, fixes the random numbers.
    """
    if unknown := [name for name in methods if name not in METHODS]:
        raise SrjpeError(f"There is no method {unknown[0]}. Choose from {', '.join(METHODS)}.")
    season = check_season(weeks, other_trials, run_year=run_year, daily=daily, choices=choices)
    rows, weekly, fits = [], [], []
    for method in dict.fromkeys(methods):
        try:
            found = _run(
                method, season, settings or EstimatorSettings(), efficiency_model, sampler or Sampler(), key
            )
        except UnsupportedError as reason:
            rows.append((method, np.nan, np.nan, np.nan, 0, False, str(reason), ""))
            continue
        covered = ~np.isnan(found.weekly)
        notes = [*found.notes, *season.notes]
        if not covered.all():
            notes.append(f"leaves out {(~covered).sum()} of {len(covered)} weeks, unsampled")
        passed = found.fit is None or found.fit.diagnostics.passed
        rows.append(
            (method, found.estimate, found.lower, found.upper, covered.sum(), passed, "", "; ".join(notes))
        )
        weekly += [
            (method, *pair) for pair in zip(season.weeks["week"][covered], found.weekly[covered], strict=True)
        ]
        fits += [found.fit] if found.fit else []
    return SeasonEstimates(
        pd.DataFrame(rows, columns=ESTIMATE_COLUMNS),
        pd.DataFrame(weekly, columns=["method", "week", "abundance"]).astype({"abundance": float}),
        fits,
    )


def _run(
    method: str,
    season: TrapSeason,
    settings: EstimatorSettings,
    model: EfficiencyModel | None,
    sampler: Sampler,
    key: str,
) -> Estimate:
    if not season.sampled.any():
        raise UnsupportedError("no week of the season was sampled")
    if season.weeks["catch"].sum() == 0:
        raise UnsupportedError("no unmarked fish was caught")
    rng = generator_for(sampler.seed, method, key)
    runs: dict[str, Callable[[], Estimate]] = {
        "pooled_petersen": lambda: petersen.pooled_petersen(season, settings),
        "stratified_petersen": lambda: petersen.stratified_petersen(season, settings),
        "bt_spas": lambda: bt_spas.bt_spas(season, settings, sampler, key),
        "campr": lambda: campr.campr(season, settings, rng),
        "campr_enhanced": lambda: campr.campr_enhanced(season, settings, rng),
        "wyste": lambda: stanislaus.wyste(season, settings),
        "ayste": lambda: stanislaus.ayste(season, settings, rng),
        "smr": lambda: stanislaus.smr(season, settings, rng),
        "mte": lambda: stanislaus.mte(
            season, settings, rng, model or fit_efficiency_model(season.all_trials, settings)
        ),
        "tspde": lambda: bt_spas.tspde(season, settings, sampler, key),
    }
    return runs[method]()
