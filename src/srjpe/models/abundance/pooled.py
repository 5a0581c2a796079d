"""The pooled model: a site's seasons together, so that its usual run and the flow fill the gaps."""

import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
from scipy.linalg import block_diag

from srjpe.data.calendar import Season
from srjpe.inference._retry import until_all_pass, until_passed
from srjpe.inference.diagnostics import diagnose
from srjpe.inference.fit import Fit, label_draws
from srjpe.inference.seeds import generator_for
from srjpe.models.abundance._facts import AbundanceFacts, PatternFacts, abundance_facts, pattern_facts
from srjpe.models.abundance.inputs import AbundanceSettings, SeasonCatch, SiteRecord, _week_keys, season_catch
from srjpe.models.abundance.spline import spline_basis
from srjpe.models.method import Method
from srjpe.models.pcap.drift import BEYOND_SD, weekly_efficiency
from srjpe.models.pcap.fitting import year_label

CHAINS = 4
PATTERN = "site_pattern"
SCALES = ("log_year_sd", "log_drift_sd", "log_weekly_sd", "logit_drift_correlation", "logit_real_share")
SCALE_MEAN, SCALE_SD = (
    np.array([np.log(1.5), 0.0, np.log(0.7), 1.6, 0.0]),
    np.array([0.5, 0.5, 0.5, 0.9, 1.7]),
)
DAILY_VARIANCE = 0.25
"""Of the log error in taking some days for the whole week, for each day missed per day fished."""
_THINNING = 2
"""Thousands of R-hats are checked, and in shorter chains some pass 1.01 by chance."""
_WARMUP = 36
_EFFORTS = (1, 3, 8)
"""Multiples of the usual sweeps: for the first run, and for any that follow a failure."""


@dataclass(frozen=True)
class _Prior:
    """Normal priors of the run's shape and flow effects, and of the scales; and log flow's centre."""

    effect_mean: np.ndarray
    effect_covariance: np.ndarray
    scale_mean: np.ndarray
    scale_covariance: np.ndarray
    log_flow: float


def _log_flow(catch: pd.DataFrame) -> pd.Series:
    return np.log(catch["flow_cfs"].astype(float).where(catch["flow_cfs"] > 0))


def _vague(record: SiteRecord, run_years: Sequence[int], season: Season) -> _Prior:
    knots = np.arange(spline_basis(len(season.weeks)).shape[1])
    shape = 100 + 9 * np.exp(-((knots[:, None] - knots) ** 2) / 18) + 2.25 * np.eye(len(knots))
    table = record.catch
    used = table["run_year"].isin(run_years) & table["week"].isin(season.weeks) & table["count"].notna()
    centre = float(np.nan_to_num(_log_flow(table)[used].mean()))
    mean = np.append(np.full(len(knots), 5.0), [0.0, 0.0])
    return _Prior(mean, block_diag(shape, np.eye(2)), SCALE_MEAN, np.diag(SCALE_SD**2), centre)


def _learnt(pattern: Fit) -> _Prior:
    effects, scales = pattern["effect"].astype(float), pattern["scale"].astype(float)
    moments = effects.mean(axis=0), np.cov(effects.T), scales.mean(axis=0), np.cov(scales.T)
    return _Prior(*moments, pattern_facts(pattern)["log_flow"])


def _terms(record: SiteRecord, seasons: Sequence[SeasonCatch], season: Season, centre: float) -> np.ndarray:
    """For every week: the spline's basis, log flow, and its change from the week before."""
    logs = _log_flow(record.catch).to_numpy()
    flow = np.column_stack([logs - centre, np.diff(logs, prepend=np.nan)])
    wanted = [100 * part.run_year + week for part in seasons for week in part.weeks]
    places = pd.Index(_week_keys(record.catch)).get_indexer(wanted)
    flow = np.where(places[:, None] < 0, 0.0, np.nan_to_num(flow[places]))
    basis = spline_basis(len(season.weeks))
    return np.hstack([np.vstack([basis[: len(part.weeks)] for part in seasons]), flow])


def _lifts(x: np.ndarray, catch: np.ndarray, few: np.ndarray, prior: _Prior) -> np.ndarray:
    """The directions in which the weeks that caught fish say little of the run's shape, beside empty ones."""
    caught, empty = x[~few], x[few & (catch >= 0)]
    held = np.linalg.inv(prior.effect_covariance) + 0.3 * caught.T @ caught
    whitening = np.linalg.inv(np.linalg.cholesky(held))
    friction, directions = np.linalg.eigh(whitening @ (0.3 * empty.T @ empty) @ whitening.T)
    return np.ascontiguousarray((whitening.T @ directions[:, friction > 0.3]).T)


def _stretches(catch: np.ndarray, few: np.ndarray, starts: np.ndarray) -> np.ndarray:
    """The runs of weeks with little or no catch, as `_lift_stretches` wants them."""
    rows = []
    for number, (opening, closing) in enumerate(pairwise(starts)):
        edges = opening + np.flatnonzero(np.diff(few[opening:closing], prepend=False, append=False))
        rows += [
            (*run, number, opening, closing) for run in edges.reshape(-1, 2) if catch[slice(*run)].max() >= 0
        ]
    return np.array(rows, dtype=np.int64).reshape(-1, 5)


def _sample(
    record: SiteRecord,
    seasons: Sequence[SeasonCatch],
    season: Season,
    prior: _Prior,
    draws: int,
    sweeps: int,
    seed: int,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Log abundance, log capture probability and the site's parameters, each `(chain, draw, ...)`."""
    from srjpe.models.abundance.pooled_sampler import FEW, sample_chain  # Numba is slow to import

    levels, columns = [], []
    for part in seasons:
        trials = record.trials[record.trials["run_year"] == part.run_year]
        found = weekly_efficiency(
            record.pcap,
            record.site,
            part.run_year,
            part.rows,
            trials,
            draws=draws,
            seed=seed,
            sampled_flow=record.sampled_flow,
        )
        levels.append(found.level)
        luck = np.where(part.fished > 0, DAILY_VARIANCE * (1 / np.maximum(part.fished, 1 / 7) - 1), 0)
        effort = [np.nan_to_num(part.catch, nan=-1), np.log(part.exposure), np.log(part.length)]
        columns.append(np.column_stack([*effort, (BEYOND_SD * found.beyond) ** 2, luck, *found.counts]))
    weeks, x = np.vstack(columns), _terms(record, seasons, season, prior.log_flow)
    weeks, x = np.ascontiguousarray(weeks), np.ascontiguousarray(x)
    level = np.ascontiguousarray(np.hstack(levels)).reshape(CHAINS, -1, len(weeks))
    trial_sd = np.ascontiguousarray(found.trial_sd).reshape(CHAINS, -1)
    starts = np.cumsum([0, *(len(part.weeks) for part in seasons)])
    priors = (
        np.vstack([np.linalg.inv(prior.effect_covariance), prior.effect_mean]),
        np.vstack([np.linalg.inv(prior.scale_covariance), prior.scale_mean]),
    )
    few = weeks[:, 0] <= FEW
    fixed = (
        *map(np.ascontiguousarray, priors),
        _lifts(x, weeks[:, 0], few, prior),
        _stretches(weeks[:, 0], few, starts),
    )
    rng = generator_for(seed, "pooled abundance", record.site, seasons[0].run_year, len(weeks))
    states = [
        (
            np.log(np.fmax(weeks[:, 0], 0) + rng.uniform(0.05, 1)),
            rng.multivariate_normal(prior.scale_mean, prior.scale_covariance),
        )
        for _ in range(CHAINS)
    ]

    def advance(spread: np.ndarray, length: int | None) -> list[np.ndarray]:
        strides = np.ascontiguousarray(2 * np.linalg.cholesky(spread).T)
        calls: list[tuple[Any, ...]] = [
            (weeks, x, starts, own[:length], sd[:length], *fixed, strides, *state, sweeps, rng)
            for own, sd, state in zip(level, trial_sd, states, strict=True)
        ]
        chains = [sample_chain(*arguments) for arguments in calls]
        return [np.array(part) for part in zip(*chains, strict=True)]

    spread = np.linalg.inv(np.linalg.inv(prior.scale_covariance) + np.eye(len(SCALES)) * len(weeks) / 15)
    for _ in range(2):  # the warm-up also learns how the scales vary together
        scales = advance(spread, _WARMUP)[2][:, -_WARMUP * 2 // 3 :, -len(SCALES) :]
        spread = np.cov(scales.reshape(-1, len(SCALES)).T) + 1e-5 * np.eye(len(SCALES))
    log_fish, log_p, site = advance(spread, None)
    return log_fish, log_p, site


def _sweeps(seasons: Sequence[SeasonCatch], settings: AbundanceSettings, learnt: bool = False) -> int:
    """More where many sampled weeks caught nothing, since those move slowly."""
    catch = np.concatenate([part.catch for part in seasons])
    empty = np.sum(catch == 0) / np.sum(catch >= 0)
    # A small fit is cheap, and its scales are less sure unless they were `learnt` from other years.
    small = 1 if learnt else min(250 / len(catch), 2)
    return int(np.ceil(settings.sweeps / _THINNING * max(min(0.5 + 3 * empty, 3), 1, small)))


def fit_pooled(
    record: SiteRecord,
    run_years: Sequence[int],
    other_years: Sequence[int],
    season: Season,
    method: Method,
    settings: AbundanceSettings,
    seed: int,
    weeks_known: int | None = None,
    pattern: Fit | None = None,
) -> list[Fit]:
    """Fits `run_years`, or their first `weeks_known` weeks, with `other_years` or the site's `pattern`."""
    years = sorted({*run_years, *(() if pattern else other_years)})
    seasons = [
        season_catch(record, year, season, method, weeks_known if year in run_years else None)
        for year in years
    ]
    prior = _learnt(pattern) if pattern else _vague(record, years, season)
    ends = np.cumsum([len(part.weeks) for part in seasons])
    wanted = {
        part.run_year: (part, slice(end - len(part.weeks), end))
        for part, end in zip(seasons, ends, strict=True)
    }

    def attempt(effort: int, earlier: list[Fit]) -> Iterator[Fit]:
        passed = {abundance_facts(fit)["run_year"] for fit in earlier if fit.diagnostics.passed}
        left = [year for year in dict.fromkeys(run_years) if year not in passed]
        started, sweeps = time.perf_counter(), effort * _sweeps(seasons, settings, pattern is not None)
        log_fish, log_p, site = _sample(
            record, seasons, season, prior, _THINNING * settings.draws, sweeps, seed
        )
        seconds = time.perf_counter() - started
        for year in left:
            part, own = wanted[year]
            fish = log_fish[:, :, own].astype(float)
            verdict = diagnose(
                {"log_abundance": fish, "total": np.exp(fish).sum(axis=2)},
                engine="numba",
                seconds=seconds / len(left),
            )
            p = np.minimum(log_p[:, ::_THINNING, own], -1e-3)
            draws = {
                "log_abundance": log_fish[:, ::_THINNING, own].copy(),
                "logit_p": p - np.log(-np.expm1(p)),
                "weekly_sd": np.exp(site[:, ::_THINNING, -3]).astype(np.float32),
            }
            yield Fit(
                "abundance",
                year_label(record.site, year),
                label_draws(draws, dict.fromkeys(draws, ("week",)) | {"weekly_sd": ()}, {"week": part.weeks}),
                verdict,
                settings=settings.model_dump() | method.model_dump() | {"sweeps_used": sweeps, "seed": seed},
                info=dict(AbundanceFacts(site=record.site, run_year=int(year))),
            )

    return until_all_pass(attempt, _EFFORTS)


def fit_pattern(
    record: SiteRecord,
    run_years: Sequence[int],
    season: Season,
    method: Method,
    settings: AbundanceSettings,
    seed: int,
) -> Fit:
    """What these years teach of the site: its run's usual shape, the effects of flow, and how years vary."""
    seasons = [season_catch(record, year, season, method) for year in run_years]
    prior = _vague(record, run_years, season)
    names = [
        *(f"shape {knot + 1}" for knot in range(len(prior.effect_mean) - 2)),
        "log flow",
        "change in log flow",
    ]
    facts = PatternFacts(
        site=record.site, run_years=[int(year) for year in run_years], log_flow=prior.log_flow
    )

    def attempt(effort: int) -> Fit:
        started, sweeps = time.perf_counter(), effort * _sweeps(seasons, settings)
        site = _sample(record, seasons, season, prior, _THINNING * settings.draws, sweeps, seed)[2]
        effect, scale = np.split(site.astype(np.float32), [-len(SCALES)], axis=2)
        draws = {"effect": effect, "scale": scale}
        verdict = diagnose(draws, engine="numba", seconds=time.perf_counter() - started)
        posterior = label_draws(
            draws, {"effect": ("term",), "scale": ("name",)}, {"term": names, "name": SCALES}
        )
        return Fit(
            PATTERN,
            record.site,
            posterior,
            verdict,
            settings=method.model_dump() | {"seed": seed},
            info=dict(facts),
        )

    return until_passed(attempt, _EFFORTS)
