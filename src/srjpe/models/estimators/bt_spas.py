"""BT-SPAS (Bonner and Schwarz 2011): capture probability and a spline of abundance, fitted together."""

from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.linalg import block_diag, null_space
from scipy.special import expit

from srjpe.inference import stan
from srjpe.inference.fit import predictive_check
from srjpe.inference.sampler import Sampler
from srjpe.inference.seeds import generator_for
from srjpe.models.abundance.spline import spline_basis
from srjpe.models.estimators.inputs import INTERVAL, Estimate, TrapSeason, UnsupportedError
from srjpe.models.estimators.settings import EstimatorSettings

PROGRAM = Path(__file__).with_name("bt_spas.stan")
MAX_LOG_ABUNDANCE = 20.0
ADVISED_TRIALS = 10
_FEWEST_SAMPLED = 6
_SHORTEST_CURVE = 5
_TREND_PRIOR = ((7.0, 10.0), (0.0, 2.0))
"""Mean and SD of a piece's mean log abundance, and of its slope per week."""
_SCALARS = ["mean_logit_p", "flow_slope", "log_sd_p", "log_sd_walk", "log_sd_extra"]


@dataclass(frozen=True)
class Spline:
    """A penalised spline in pieces: `line @ free + curve @ steps`, the steps being the random walk's."""

    line: np.ndarray
    curve: np.ndarray
    pieces: list[np.ndarray]
    """The positions of each piece's weeks."""


def broken_spline(weeks: int, break_after: np.ndarray) -> Spline:
    """A spline that starts afresh after the given positions. A piece too short to bend is straight."""
    pieces = [piece for piece in np.split(np.arange(weeks), break_after + 1) if len(piece)]
    lines, curves = [], []
    for length in map(len, pieces):
        basis = spline_basis(length) if length >= _SHORTEST_CURVE else np.eye(length)
        size = basis.shape[1]
        lines.append(basis @ np.vander(np.arange(size), min(size, 2), increasing=True))
        steps = (
            np.linalg.pinv(np.diff(np.eye(size), 2, axis=0)) if length >= _SHORTEST_CURVE else basis[:, :0]
        )
        curves.append(basis @ steps)
    return Spline(block_diag(*lines), block_diag(*curves), pieces)


def stan_data(weeks: pd.DataFrame, spline: Spline, flow: np.ndarray) -> dict[str, Any]:
    """The data of `bt_spas.stan`."""
    sampled = np.flatnonzero(weeks["adjusted"].notna())
    trend: list[np.ndarray] = []
    prior: list[tuple[float, float]] = []
    for piece in spline.pieces:
        inside = np.isin(sampled, piece)
        terms = min(len(piece), 2)
        if inside.sum() < terms:
            raise UnsupportedError(
                f"the piece of the spline from week {weeks['week'].iloc[piece[0]]} has too few sampled "
                "weeks: remove a break"
            )
        rows = np.zeros((terms, len(sampled)))
        rows[:, inside] = np.linalg.pinv(np.vander(sampled[inside] - sampled[inside].mean(), terms, True))
        trend.extend(rows)
        prior.extend(_TREND_PRIOR[:terms])
    if len(sampled) - len(trend) < 2:
        raise UnsupportedError("the spline has too many breaks for the sampled weeks: remove some")
    contrast = null_space(spline.line[sampled].T).T
    bends = contrast @ spline.curve[sampled]
    roughness, rotation = np.linalg.eigh(bends @ bends.T)
    return {
        **{"T": len(weeks), "S": len(sampled), "C": len(contrast), "F": len(trend)},
        "sampled": sampled + 1,
        "released": weeks["released"].to_numpy(),
        "recaptured": weeks["recaptured"].to_numpy(),
        "caught": weeks["adjusted"].to_numpy()[sampled],
        "log_length": np.log(weeks["days"].to_numpy()[sampled] / 7),
        "flow": flow,
        "contrast": rotation.T @ contrast,
        "roughness": np.maximum(roughness, 0),
        "trend": np.array(trend),
        "trend_mean": np.array(prior)[:, 0],
        "trend_sd": np.array(prior)[:, 1],
    }


def draw_unsampled(
    spline: Spline,
    sampled: np.ndarray,
    log_rate: np.ndarray,
    sd_walk: np.ndarray,
    sd_extra: np.ndarray,
    rng: np.random.Generator,
) -> np.ndarray:
    """Log weekly rates of the weeks not `sampled`, given each draw of the others: `(draws, weeks)`."""
    design = np.hstack([spline.line, spline.curve])
    seen = design[sampled]
    penalty = np.diag(np.arange(design.shape[1]) >= spline.line.shape[1])
    precision = seen.T @ seen / sd_extra[:, None, None] ** 2 + penalty / sd_walk[:, None, None] ** 2
    noise = np.linalg.cholesky(precision) @ rng.standard_normal((len(log_rate), design.shape[1], 1))
    coefficients = np.linalg.solve(precision, (log_rate @ seen / sd_extra[:, None] ** 2)[..., None] + noise)
    smooth = coefficients[..., 0] @ design[~sampled].T
    return np.asarray(smooth + sd_extra[:, None] * rng.standard_normal(smooth.shape))


def bt_spas(season: TrapSeason, settings: EstimatorSettings, sampler: Sampler, key: str) -> Estimate:
    """Every week of the table, with flow as a covariate of capture probability where it can be."""
    flow = season.filled("flow_cfs")
    usable = bool((flow > 0).all()) and len(np.unique(flow[season.trials.index])) > 1
    if settings.bt_spas_flow and usable:
        return _fit(season, slice(None), np.log(flow), settings, sampler, "bt_spas", key)
    return _fit(season, slice(None), None, settings, sampler, "bt_spas", key)


def tspde(season: TrapSeason, settings: EstimatorSettings, sampler: Sampler, key: str) -> Estimate:
    """BT-SPAS as Pilger and others (2019) report it: no covariate, first to last week of trapping."""
    first, last = np.flatnonzero(season.sampled | (season.weeks["released"] > 0))[[0, -1]]
    return _fit(season, slice(first, last + 1), None, settings, sampler, "tspde", key)


def _fit(
    season: TrapSeason,
    span: slice,
    log_flow: np.ndarray | None,
    settings: EstimatorSettings,
    sampler: Sampler,
    model: str,
    key: str,
) -> Estimate:
    trials = season.require_trials(settings.bt_spas_min_trials)
    if season.sampled.sum() < _FEWEST_SAMPLED:
        raise UnsupportedError(
            f"needs {_FEWEST_SAMPLED} sampled weeks; the season has {season.sampled.sum()}"
        )
    weeks = season.weeks.iloc[span]
    spline = broken_spline(len(weeks), np.flatnonzero(weeks["week"].isin(season.choices.break_after)))
    flow = np.zeros(len(weeks)) if log_flow is None else (log_flow - log_flow.mean()) / log_flow.std(ddof=1)
    scalars = ["total", "mean_logit_p", "sd_p", "sd_walk", "sd_extra"]
    variables: dict[str, list[str]] = {name: [] for name in scalars + ["flow_slope"] * (log_flow is not None)}
    rng = generator_for(sampler.seed, model, key, "prediction")
    # With few trials, either capture probability or abundance can explain a rough catch: chains are slow.
    draws = 750 if len(trials) >= ADVISED_TRIALS else 1500
    fit = stan.sample(
        PROGRAM,
        stan_data(weeks, spline, flow),
        sampler.at_least(adapt_delta=0.9, draws=draws),
        model=model,
        key=key,
        variables=variables | {"abundance": ["week"], "capture_probability": ["week"]},
        coords={"week": weeks["week"].tolist()},
        derive=([*_SCALARS, "logit_p", "log_abundance"], partial(_derive, weeks, spline, rng)),
    )
    tried = (weeks["released"] > 0).to_numpy()
    again = rng.binomial(trials["released"].to_numpy().astype(int), fit["capture_probability"][:, tried])
    fit.observations = predictive_check(trials["week"].tolist(), trials["recaptured"].to_numpy(), again)

    lower, median, upper = np.quantile(fit["total"], [INTERVAL[0], 0.5, INTERVAL[1]])
    weekly = np.full(len(season.weeks), np.nan)
    weekly[span] = np.median(fit["abundance"], axis=0)
    notes = [f"FAILED its diagnostics: {problem}" for problem in fit.diagnostics.problems]
    if log_flow is not None:
        notes.append(f"flow slope {fit['flow_slope'].mean():.2f} (SD {fit['flow_slope'].std():.2f})")
    if len(trials) < ADVISED_TRIALS:
        notes.append(f"only {len(trials)} trial weeks, where about {ADVISED_TRIALS} are advised")
    if upper > 2 * np.quantile(fit["abundance"][:, season.sampled[span]].sum(axis=1), INTERVAL[1]):
        notes.append("most of the upper limit is extrapolation to unsampled weeks")
    return Estimate(median, lower, upper, weekly, tuple(notes), fit)


def _derive(weeks: pd.DataFrame, spline: Spline, rng: np.random.Generator, found: stan.Draws) -> stan.Draws:
    sampled = weeks["adjusted"].notna().to_numpy()
    log_length = np.log(weeks["days"].to_numpy() / 7)
    sds = {name[4:]: np.exp(found[name]).ravel() for name in _SCALARS[2:]}
    log_abundance = np.empty((len(sds["sd_p"]), len(weeks)))
    log_abundance[:, sampled] = found["log_abundance"].reshape(-1, sampled.sum())
    if not sampled.all():
        log_rate = log_abundance[:, sampled] - log_length[sampled]
        unsampled = draw_unsampled(spline, sampled, log_rate, sds["sd_walk"], sds["sd_extra"], rng)
        log_abundance[:, ~sampled] = np.minimum(unsampled + log_length[~sampled], MAX_LOG_ABUNDANCE)
    abundance = np.exp(log_abundance)
    derived = {"abundance": abundance, "total": abundance.sum(axis=1)}
    return found | sds | derived | {"capture_probability": expit(found["logit_p"])}
