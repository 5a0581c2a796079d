"""Fits timing candidates, scores each on years that it has not seen, and predicts from whichever is used."""

from collections.abc import Mapping, Sequence
from functools import partial

import numpy as np
import pandas as pd
from scipy.special import ndtri

from srjpe.data.calendar import Season
from srjpe.inference._program import ignored_by_prediction, refuse_ignored
from srjpe.inference.executor import run_tasks
from srjpe.inference.fit import Fit
from srjpe.inference.loo import MAX_PARETO_K, psis_weights
from srjpe.inference.sampler import Sampler
from srjpe.inference.seeds import generator_for
from srjpe.models._forecast_dates import dates_in
from srjpe.models.run_timing import curve, simple
from srjpe.models.run_timing._facts import inseason_facts
from srjpe.models.run_timing._specification import settings_of
from srjpe.models.run_timing.inputs import (
    Candidate,
    InseasonSettings,
    TimingData,
    timing_covariates,
    weeks_by,
)
from srjpe.models.run_timing.new_year import year_log_likelihood
from srjpe.models.spring_run.apportion import cumulative_logit

_Forecast = tuple[np.ndarray, np.ndarray]


def _parts(fit: Fit) -> tuple[Candidate, Season]:
    """What a prediction needs to know of a fit. Refuses one whose program it cannot follow."""
    refuse_ignored(fit)
    return Candidate(**inseason_facts(fit)["candidate"]), Season(**inseason_facts(fit)["season"])


def passage_draws(fit: Fit, seed: int) -> np.ndarray:
    """The share of a new year's run that passes in each week, `(draws, weeks)`, before the season starts."""
    candidate, season = _parts(fit)
    rng = generator_for(seed, "passage", fit.key)
    if candidate.curve:
        return curve.simulate_passage(fit, candidate, season, {}, rng)
    return simple.simulate_passage(fit, fit.size, rng)


def share_passed(
    fit: Fit, week: int, known: Mapping[str, float], seed: int, weights: np.ndarray | None = None
) -> tuple[float, float]:
    """The mean and SD of the logit share of a new year's run passed by the end of a week.

    Args:
        fit: Of either timing model.
        week: A position in the season, from 0.
        known: The covariates so far, each in its own unit. One that is NaN or absent is integrated out.
        seed: For the new years that the curve draws.
        weights: `(draws,)`, to reweight the draws of a fit that Stan made.
    """
    candidate, season = _parts(fit)
    if not candidate.curve:
        mean, sd = simple._new_year(fit, known.get(candidate.median or "", np.nan), weights)
        return float(mean[week]), float(sd[week])
    passage = curve.simulate_passage(fit, candidate, season, known, generator_for(seed, "passage", fit.key))
    logit = cumulative_logit(passage)[:, week]
    centre = np.average(logit, weights=weights)
    return float(centre), float(np.sqrt(np.average((logit - centre) ** 2, weights=weights)))


def fit_timing(
    data: TimingData,
    candidate: Candidate,
    season: Season,
    key: str,
    name: str,
    sampler: Sampler,
    settings: InseasonSettings | None = None,
) -> Fit:
    """One candidate, unscored. `settings` gives the priors, and any edited program."""
    fit = (curve.fit_curve if candidate.curve else simple.fit_simple)(
        data, candidate, season, key, name, sampler, settings
    )
    fit.settings |= candidate.model_dump()
    inseason_facts(fit).update({"candidate": candidate.model_dump(), "season": season.model_dump()})
    inseason_facts(fit).update({"complexity": candidate.complexity, "run_years": data.run_years.tolist()})
    if closed := np.array(season.weeks)[~data._open].tolist():
        inseason_facts(fit)["closed_weeks"] = closed
    return fit


def forecast_without(
    fit: Fit, data: TimingData, year: int, weeks: Sequence[int], sampler: Sampler
) -> _Forecast:
    """The forecast of one year (a position) at `weeks`, by refitting without it."""
    candidate, season = _parts(fit)
    settings = settings_of([fit])
    if not candidate.curve and simple._has_formula(settings):
        values = data.covariates[candidate.median][year] if candidate.median else np.nan
        mean, sd = simple.predict(simple.regressions(data.without(year), candidate), values)
        return mean[list(weeks)], sd[list(weeks)]
    others = fit_timing(data.without(year), candidate, season, fit.key, fit.candidate, sampler, settings)
    return _forecast(others, data, year, weeks, sampler.seed, [None] * len(weeks))


def _forecast(
    fit: Fit,
    data: TimingData,
    year: int,
    weeks: Sequence[int],
    seed: int,
    weights: Sequence[np.ndarray | None],
) -> _Forecast:
    each = zip(weeks, weights, strict=True)
    mean, sd = np.array([share_passed(fit, week, data.known(year, week), seed, own) for week, own in each]).T
    return mean, sd


def score_timing(
    fit: Fit, data: TimingData, weeks: Sequence[int], sampler: Sampler, *, exact: bool
) -> pd.DataFrame:
    """Each year's score when left out.

    The curve uses PSIS, or a refit if `exact` and k is high. The simple rival is refitted, unless that needs
    Stan and is not `exact`: then PSIS takes the year out of each scored week alone.
    """
    candidate, season = _parts(fit)
    pareto_k = np.full(len(data.run_years), np.nan)
    if candidate.curve:
        stan_data = curve.stan_data(data, candidate, season, inseason_facts(fit)["scales"])
        log_weights, pareto_k = psis_weights(year_log_likelihood(fit, stan_data))
    by_week = {}
    if not (candidate.curve or exact or simple._has_formula(settings_of([fit]))):
        by_week = {week: simple._weights_without(fit, data, candidate, week) for week in weeks}
    rows, shown = [], len(weeks) // 2
    for year, run_year in enumerate(data.run_years):
        refit = (exact and pareto_k[year] > MAX_PARETO_K) if candidate.curve else not by_week
        if refit:
            mean, sd = forecast_without(fit, data, year, weeks, sampler)
        else:
            weights = [by_week[week][:, year] if by_week else np.exp(log_weights[:, year]) for week in weeks]
            mean, sd = _forecast(fit, data, year, weeks, sampler.seed, weights)
        half = ndtri(0.9) * np.hypot(sd[shown], data.logit_passed_sd[year, weeks[shown]])
        rows.append(
            {"label": str(run_year), "observed": data.logit_passed_mean[year, weeks[shown]]}
            | {"predicted": mean[shown], "lower": mean[shown] - half, "upper": mean[shown] + half}
            | {"elpd": data.score(year, weeks, mean, sd), "pareto_k": pareto_k[year], "refitted": bool(refit)}
        )
    return pd.DataFrame(rows)


def _fit_and_score(
    season: Season,
    settings: InseasonSettings,
    sampler: Sampler,
    exact: bool,
    task: tuple[str, str, Candidate, TimingData],
) -> Fit:
    key, name, candidate, data = task
    fit = fit_timing(data, candidate, season, key, name, sampler, settings)
    if ignored := ignored_by_prediction(fit):
        inseason_facts(fit)["notes"] = [
            f"{name} was not scored: prediction would ignore {'; '.join(ignored)}"
        ]
        return fit
    days = dates_in(season, settings.scored_dates)
    first, last = np.flatnonzero(data._open)[[0, -1]].tolist()  # beyond them, all years have the same share
    weeks = [min(max(weeks_by(season, day) - 1, first), last - 1) for day in days]
    scores = fit.observations = score_timing(fit, data, weeks, sampler, exact=exact)
    sd = (scores["upper"] - scores["predicted"]) / ndtri(0.9)
    rng = generator_for(sampler.seed, "timing check", fit.name)
    fit.keep_pointwise(rng.normal(scores["predicted"], sd, (fit.size, len(scores))))
    return fit


def fit_candidates(
    history: pd.DataFrame,
    flow: pd.DataFrame,
    covariates: pd.DataFrame,
    names: Sequence[str],
    season: Season,
    settings: InseasonSettings,
    sampler: Sampler,
    *,
    exact: bool = True,
) -> list[Fit]:
    """The named candidates for each tributary of the weekly `history` that has enough years for them."""
    tasks, notes, sites = [], dict[str, list[str]](), {}
    for tributary, weeks in history.groupby("tributary"):
        years, site = sorted(set(weeks["run_year"])), weeks["site"].mode()[0]
        notes[tributary], sites[tributary] = [], site
        for name in names if len(years) >= settings.min_years else ():
            if (candidate := settings.candidates[name]) is None:
                continue
            values = timing_covariates(candidate.covariates, tributary, site, years, flow, covariates, season)
            if all(pd.Series(column[:, -1]).nunique() >= settings.min_years for column in values.values()):
                tasks.append((tributary, name, candidate, TimingData.of(weeks, season, values)))
            else:
                notes[tributary].append(f"{name} was not fitted: its covariate has too few values")
    tasks.sort(key=lambda task: -task[2].complexity * len(task[3].run_years))  # the slowest first
    fits = run_tasks(partial(_fit_and_score, season, settings, sampler, exact), tasks, "Timing models")
    for fit in fits:
        facts = inseason_facts(fit)
        facts.update({"notes": notes[fit.key] + facts.get("notes", []), "site": sites[fit.key]})
    return sorted(fits, key=lambda fit: fit.name)
