"""Scores capture probability models on a new trial, with the trial's own effect integrated out."""

from functools import partial

import numpy as np
import pandas as pd
from scipy.special import expit, gammaln

from srjpe.inference.executor import run_tasks
from srjpe.inference.fit import Fit, Fits, by_name, predictive_check
from srjpe.inference.loo import leave_one_out, log_mean_exp
from srjpe.inference.sampler import Sampler
from srjpe.inference.seeds import generator_for
from srjpe.models.method import Method
from srjpe.models.pcap.fitting import (
    TRIBUTARIES,
    PcapCandidate,
    PcapSettings,
    design,
    empirical_logit,
    fit_pcap_group,
    trial_groups,
    year_label,
)

_NODES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(7)
_DRAWS = 1000


def trial_log_likelihood(
    released: np.ndarray, recaptured: np.ndarray, expected: np.ndarray, sd: np.ndarray
) -> np.ndarray:
    """The log binomial-logit-normal probability, by adaptive Gauss-Hermite quadrature."""
    estimate, information = empirical_logit(released, recaptured)
    precision = sd**-2.0
    mode = (precision * expected + information * estimate) / (precision + information)
    for _ in range(3):
        p = expit(mode)
        curvature = precision + released * p * (1 - p)
        mode = mode + (recaptured - released * p - precision * (mode - expected)) / curvature

    def log_joint(logit: np.ndarray) -> np.ndarray:
        binomial = recaptured * logit - released * np.log1p(np.exp(logit))
        return np.asarray(binomial - 0.5 * precision * (logit - expected) ** 2)

    spread, peak = curvature**-0.5, log_joint(mode)
    area = sum(
        weight * np.exp(log_joint(mode + spread * node) - peak + node**2 / 2)
        for node, weight in zip(_NODES, _WEIGHTS, strict=True)
    )
    ways = gammaln(released + 1) - gammaln(recaptured + 1) - gammaln(released - recaptured + 1)
    return np.asarray(ways + peak + np.log(area * spread / sd / np.sqrt(2 * np.pi)))


def _new_trial(fit: Fit, trials: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    """The mean and SD `(draws, trials)` of the logit of a new trial in each trial's site and year."""
    rows = slice(None, None, max(1, fit.size // _DRAWS))
    site = pd.Index(fit.labels("site")).get_indexer(trials["site"])
    x = design(trials, fit.info["scales"], fit.labels("term")[1:])
    expected = np.einsum("dkn,kn->dn", fit["coefficient"][rows][:, :, site], x)
    if "year_effect" in fit.posterior:
        labels = list(map(year_label, trials["site"], trials["run_year"]))
        expected += fit["year_effect"][rows][:, pd.Index(fit.labels("site_year")).get_indexer(labels)]
    return expected, fit["trial_sd"][rows][:, site]


def refit_without(
    fit: Fit, trials: pd.DataFrame, settings: PcapSettings, method: Method, sampler: Sampler, unit: int
) -> float:
    """The exact log predictive density of one trial."""
    held = trials.iloc[[unit]]
    others = trials.copy()
    # Emptied, not removed, so that its site and year keep their effects even if it was their only trial.
    others.loc[held.index, ["released", "recaptured"]] = 0
    refit = fit_pcap_group(others, settings, method, sampler, key=fit.key, scales=fit.info["scales"])
    counts = held["released"].to_numpy(), held["recaptured"].to_numpy()
    return float(log_mean_exp(trial_log_likelihood(*counts, *_new_trial(refit, held)))[0])


def score_pcap(
    fit: Fit, trials: pd.DataFrame, settings: PcapSettings, method: Method, sampler: Sampler, *, exact: bool
) -> Fit:
    """Adds the predictive check and leave-one-out scores. `exact` refits where Pareto k is too high."""
    trials = trials[trials["site"].isin(fit.labels("site")) & (trials["released"] > 0)].reset_index(drop=True)
    released, recaptured = trials["released"].to_numpy(), trials["recaptured"].to_numpy()
    expected, sd = _new_trial(fit, trials)
    rng = generator_for(sampler.seed, "pcap check", fit.name)
    check = predictive_check(
        [f"{row.site} {row.run_year} week {row.week}" for row in trials.itertuples()],
        recaptured / released,
        rng.binomial(released, expit(rng.normal(expected, sd))) / released,
    )
    refit = partial(refit_without, fit, trials, settings, method, sampler) if exact else None
    fit.observations = check.join(
        leave_one_out(trial_log_likelihood(released, recaptured, expected, sd), refit)
    )
    return fit


def _fit_candidate(
    settings: PcapSettings,
    method: Method,
    sampler: Sampler,
    task: tuple[str, pd.DataFrame, str, PcapCandidate],
) -> Fit:
    key, trials, name, candidate = task
    changes = candidate.model_dump(exclude_none=True)
    method = method.model_copy(
        update={"site_year_effect": changes.pop("site_year_effect", method.site_year_effect)}
    )
    settings = settings.model_copy(update=changes)
    fit = fit_pcap_group(trials, settings, method, sampler, key=key, candidate=name)
    return score_pcap(fit, trials, settings, method, sampler, exact=True)


def compare_pcap(
    trials: pd.DataFrame, sites: pd.DataFrame, settings: PcapSettings, method: Method, sampler: Sampler
) -> Fits:
    """Fits and scores each configured candidate on each group of trials where it means something."""
    tasks = [
        (key, rows, name, candidate)
        for key, rows in trial_groups(trials, sites).items()
        for name, candidate in settings.candidates.items()
        if candidate is not None
        and (
            not candidate.independent_sites
            or (key == TRIBUTARIES and rows["site"].isin(candidate.independent_sites).any())
        )
    ]
    return by_name(run_tasks(partial(_fit_candidate, settings, method, sampler), tasks, "pcap candidates"))
