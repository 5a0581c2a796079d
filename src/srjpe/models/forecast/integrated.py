"""The three estimators of a year's abundance at the traps."""

from pathlib import Path

import numpy as np
import pandas as pd
from scipy.special import log_expit, ndtri

from srjpe.inference.fit import Fit, predictive_check
from srjpe.inference.sampler import Sampler
from srjpe.inference.seeds import generator_for
from srjpe.inference.stan import sample

PROGRAM = Path(__file__).with_name("integrated.stan")
ESTIMATORS = ("integrated", "stock_recruit", "inseason")
_INPUTS = ["prior_mean", "prior_sd", "share_mean", "share_sd", "observed_mean", "observed_sd"]
DRAWS = 4000


def fit_integrated(evidence: pd.DataFrame, key: str, sampler: Sampler) -> Fit | None:
    """One fit for the tributaries (rows of `evidence`) that have a catch so far, if any has."""
    rows = evidence.dropna(subset=_INPUTS)
    if rows.empty:
        return None
    fit = sample(
        PROGRAM,
        {"K": len(rows)} | {name: rows[name].to_numpy(float) for name in _INPUTS},
        sampler.at_least(draws=DRAWS // sampler.chains, adapt_delta=0.9),
        model="srjpe",
        key=key,
        variables={"log_abundance": ("tributary",), "logit_share": ("tributary",)},
        coords={"tributary": list(rows["tributary"])},
    )
    expected = fit["log_abundance"] + log_expit(fit["logit_share"])
    predicted = generator_for(sampler.seed, "srjpe check", key).normal(expected, rows["observed_sd"])
    fit.observations = predictive_check(list(rows["tributary"]), rows["observed_mean"].to_numpy(), predicted)
    return fit


def spread_evenly(seed: int, *labels: object) -> np.ndarray:
    """Evenly spaced probabilities in a random order: a sample whose quantiles have no Monte Carlo error."""
    return generator_for(seed, *labels).permutation((np.arange(DRAWS) + 0.5) / DRAWS)


def log_abundance_draws(row: pd.Series, fit: Fit | None, seed: int) -> dict[str, np.ndarray]:
    """Draws by estimator for one row of evidence. With no catch so far, all are stock-recruit's."""

    def normal(name: str) -> np.ndarray:
        return np.asarray(
            row[f"{name}_mean"] + row[f"{name}_sd"] * ndtri(spread_evenly(seed, name, row["tributary"]))
        )

    prior = normal("prior")
    if fit is None or row["tributary"] not in fit.labels("tributary"):
        return dict.fromkeys(ESTIMATORS, prior)
    integrated = fit["log_abundance"][
        np.arange(DRAWS) * fit.size // DRAWS, fit.labels("tributary").index(row["tributary"])
    ]
    return {
        "integrated": integrated,
        "stock_recruit": prior,
        "inseason": normal("observed") - log_expit(normal("share")),
    }


def simulate_evidence(tributaries: int, rng: np.random.Generator) -> pd.DataFrame:
    """Evidence for made-up tributaries, with each one's true `log_abundance`."""
    table = pd.DataFrame({"tributary": [f"creek {number}" for number in range(tributaries)]})
    for name, (low, high) in zip(_INPUTS[:4], [(9, 14), (0.5, 1.5), (-3, 3), (0.3, 2)], strict=True):
        table[name] = rng.uniform(low, high, tributaries)
    table["log_abundance"] = rng.normal(table["prior_mean"], table["prior_sd"])
    table["observed_sd"] = rng.uniform(0.05, 0.6, tributaries)
    so_far = table["log_abundance"] + log_expit(rng.normal(table["share_mean"], table["share_sd"]))
    return table.assign(observed_mean=rng.normal(so_far, table["observed_sd"]))
