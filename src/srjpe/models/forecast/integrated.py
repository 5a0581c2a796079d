"""The estimators of a year's abundance at the traps."""

from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import log_expit, ndtri

from srjpe.inference._program import Program
from srjpe.inference.fit import Fit, predictive_check
from srjpe.inference.sampler import Sampler
from srjpe.inference.seeds import generator_for
from srjpe.inference.stan import Draws, sample
from srjpe.models.forecast.settings import AVERAGE_YEAR
from srjpe.models.forecast.so_far import by_week, is_a_count, log_total, spread_over

PROGRAM = Path(__file__).with_name("integrated.stan")
_PROGRAM = Program(PROGRAM, tested="e5a404df9e59")
PAPER = "paper"
ESTIMATORS = ("integrated", "stock_recruit", "inseason", PAPER)
_INPUTS = ["prior_mean", "prior_sd", "share_mean", "share_sd", "observed_mean", "observed_sd"]
DRAWS = 4000


def _draw_exactly(data: dict[str, Any], shape: tuple[int, int], rng: np.random.Generator) -> Draws:
    """Independent draws from the posterior of integrated.stan, without Stan.

    Given a tributary's share passed, its log abundance is normal. So the share is drawn from its marginal
    posterior on a fine grid, and log abundance from that normal.

    Args:
        data: The program's data; each of `_INPUTS` is `(tributaries,)`.
        shape: The chains, and the draws in each.
        rng: The source of random numbers.

    Returns:
        `log_abundance` (log fish) and `logit_share`, each `(chains, draws, tributaries)`.
    """
    prior_mean, prior_sd, share_mean, share_sd, observed, observed_sd = (data[name] for name in _INPUTS)
    variance, scores = prior_sd**2 + observed_sd**2, np.linspace(-12, 12, 4801)[:, None]
    surprise = observed - log_expit(share_mean + share_sd * scores) - prior_mean
    log_density = -0.5 * (scores**2 + surprise**2 / variance)
    weights = np.exp(log_density - log_density.max(axis=0))
    cumulative = (weights.cumsum(axis=0) - weights / 2) / weights.sum(axis=0)
    z_share = np.stack([np.interp(rng.random(shape), own, scores[:, 0]) for own in cumulative.T], axis=2)
    logit_share, trust = share_mean + share_sd * z_share, prior_sd**2 / variance
    ridge = prior_mean + trust * (observed - log_expit(logit_share) - prior_mean)
    return {"log_abundance": rng.normal(ridge, np.sqrt(trust) * observed_sd), "logit_share": logit_share}


def fit_integrated(evidence: pd.DataFrame, key: str, sampler: Sampler) -> Fit | None:
    """The forecast paper's model, integrated.stan, for the tributaries that have a catch so far.

    Args:
        evidence: A row for each `tributary` on one date, with the `_mean` and `_sd` of `prior` (log fish in
            the season), `share` (the logit share passed) and `observed` (log fish so far).
        key: Names the fit and, with the seed, fixes its random numbers.
        sampler: A named engine runs Stan. With `auto` the same posterior is drawn directly.

    Returns:
        `log_abundance` and `logit_share` by tributary, or `None` if no tributary has all six numbers.
    """
    rows = evidence[evidence[_INPUTS].notna().all(axis=1) & is_a_count(evidence)]
    if rows.empty:
        return None
    fit = sample(
        _PROGRAM,
        data := {"K": len(rows)} | {name: rows[name].to_numpy(float) for name in _INPUTS},
        sampler.at_least(draws=DRAWS // sampler.chains, adapt_delta=0.9),
        model="srjpe",
        key=key,
        variables={"log_abundance": ("tributary",), "logit_share": ("tributary",)},
        coords={"tributary": list(rows["tributary"])},
        direct=partial(_draw_exactly, data),
    )
    expected = fit["log_abundance"] + log_expit(fit["logit_share"])
    predicted = generator_for(sampler.seed, "srjpe check", key).normal(expected, rows["observed_sd"])
    fit.observations = predictive_check(list(rows["tributary"]), rows["observed_mean"].to_numpy(), predicted)
    return fit


def spread_evenly(seed: int, *labels: object) -> np.ndarray:
    """Evenly spaced probabilities in a random order: a sample whose quantiles have no Monte Carlo error."""
    return generator_for(seed, *labels).permutation((np.arange(DRAWS) + 0.5) / DRAWS)


def _normal(row: pd.Series, name: str, seed: int) -> np.ndarray:
    scores = ndtri(spread_evenly(seed, name, row["tributary"]))
    return np.asarray(row[f"{name}_mean"] + row[f"{name}_sd"] * scores)


def _stretched(draws: np.ndarray) -> np.ndarray:
    return np.asarray(draws[np.arange(DRAWS) * len(draws) // DRAWS])


def log_abundance_draws(
    row: pd.Series, fit: Fit | None, seed: int, so_far: np.ndarray | None = None
) -> dict[str, np.ndarray]:
    """Draws by estimator for one row of evidence. With no catch, all but `integrated` are stock-recruit's.

    `fit` is from `fit_integrated`. Without `(draws, weeks)` of the fish `so_far`, their log is normal.
    """
    draws = dict.fromkeys(ESTIMATORS, _normal(row, "prior", seed))
    if pd.isna(row["observed_mean"]):
        return draws
    observed = _normal(row, "observed", seed) if so_far is None else _stretched(np.log(so_far.sum(axis=1)))
    if pd.notna(row["share_mean"]) and is_a_count(row):
        draws["inseason"] = observed - log_expit(_normal(row, "share", seed))
    if fit is not None and row["tributary"] in fit.labels("tributary"):
        draws[PAPER] = _stretched(fit["log_abundance"][:, fit.labels("tributary").index(row["tributary"])])
    if row.get("scenario") == AVERAGE_YEAR:  # it has no real fish to keep whole
        draws["integrated"] = draws[PAPER]
    else:
        draws["integrated"] = log_total(row, observed, spread_evenly(seed, "to come", row["tributary"]))
    return draws


def weekly_fish(
    row: pd.Series,
    log_abundance: np.ndarray,
    passage: np.ndarray,
    seed: int,
    so_far: np.ndarray | None = None,
) -> np.ndarray:
    """The `integrated` draws of a row of evidence, week by week: `(draws, weeks)`."""
    if so_far is not None:
        known = _stretched(so_far)
    elif pd.notna(row["observed_mean"]) and row["weeks"] > 0 and row["scenario"] != AVERAGE_YEAR:
        known = spread_over(np.exp(_normal(row, "observed", seed)), passage[:, : int(row["weeks"])])
    else:
        known = np.zeros((DRAWS, 0))
    return by_week(np.exp(log_abundance), known, passage)


def simulate_evidence(tributaries: int, rng: np.random.Generator) -> pd.DataFrame:
    """Evidence for made-up tributaries, with each one's true `log_abundance`."""
    table = pd.DataFrame({"tributary": [f"creek {number}" for number in range(tributaries)]})
    for name, (low, high) in zip(_INPUTS[:4], [(9, 14), (0.5, 1.5), (-3, 3), (0.3, 2)], strict=True):
        table[name] = rng.uniform(low, high, tributaries)
    table["log_abundance"] = rng.normal(table["prior_mean"], table["prior_sd"])
    table["observed_sd"] = rng.uniform(0.05, 0.6, tributaries)
    so_far = table["log_abundance"] + log_expit(rng.normal(table["share_mean"], table["share_sd"]))
    return table.assign(observed_mean=rng.normal(so_far, table["observed_sd"]))
