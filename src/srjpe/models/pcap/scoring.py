"""Scores capture probability models on a new trial, with the trial's own effect integrated out."""

from functools import partial

import numpy as np
import pandas as pd
from scipy.special import expit, gammaln

from srjpe.inference._program import UNEDITED, ignored_by_prediction
from srjpe.inference.diagnostics import Diagnostics
from srjpe.inference.executor import run_tasks
from srjpe.inference.fit import Fit, Fits, by_name, predictive_check
from srjpe.inference.loo import MAX_PARETO_K, leave_one_out, log_mean_exp
from srjpe.inference.sampler import Sampler
from srjpe.inference.seeds import generator_for
from srjpe.models.method import Method
from srjpe.models.pcap._facts import pcap_facts
from srjpe.models.pcap._own_terms import added_logit
from srjpe.models.pcap.covariates import design, empirical_logit, values_of
from srjpe.models.pcap.drift import among_other_trials
from srjpe.models.pcap.fitting import (
    TRIBUTARIES,
    PcapCandidate,
    PcapSettings,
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
    """The mean and SD `(draws, trials)` of the logit of a new trial in each trial's site, year and week."""
    if "drift_sd" in fit.posterior:
        return among_other_trials(fit, trials, min(_DRAWS, fit.size))
    rows = np.arange(0, fit.size, max(1, fit.size // _DRAWS))
    site = pd.Index(fit.labels("site")).get_indexer(trials["site"])
    x = design(trials, pcap_facts(fit)["scales"], fit.labels("term")[1:])
    expected = np.einsum("dkn,kn->dn", fit["coefficient"][rows][:, :, site], x)
    for name, at in trials.groupby("site").indices.items():
        expected[:, at] += added_logit(fit, name, trials.iloc[at], x[:, at], rows)
    if "year_effect" in fit.posterior:
        labels = list(map(year_label, trials["site"], trials["run_year"]))
        expected += fit["year_effect"][rows][:, pd.Index(fit.labels("site_year")).get_indexer(labels)]
    return expected, fit["trial_sd"][rows][:, site]


def refit_without(
    fit: Fit,
    trials: pd.DataFrame,
    settings: PcapSettings,
    method: Method,
    sampler: Sampler,
    units: np.ndarray,
) -> tuple[np.ndarray, Diagnostics]:
    """The log predictive density of each of some trials, from a refit that sees none of them."""
    held = trials.iloc[units]
    others = trials.copy()
    # Emptied, not removed, so that a site or year keeps its effects even if this was its only trial.
    others.loc[held.index, ["released", "recaptured"]] = 0
    refit = fit_pcap_group(others, settings, method, sampler, key=fit.key, scales=pcap_facts(fit)["scales"])
    counts = held["released"].to_numpy(), held["recaptured"].to_numpy()
    mean, sd = _new_trial(refit, others)
    return log_mean_exp(trial_log_likelihood(*counts, mean[:, units], sd[:, units])), refit.diagnostics


def score_pcap(
    fit: Fit, trials: pd.DataFrame, settings: PcapSettings, method: Method, sampler: Sampler, *, exact: bool
) -> Fit:
    """Adds the predictive check and leave-one-out scores. `exact` refits where Pareto k is too high.

    One refit serves one such trial from each site: a single trial says next to nothing about other sites.
    A refit that fails its diagnostics fails the fit.
    """
    if lines := ignored_by_prediction(fit):
        pcap_facts(fit)["notes"] = [f"Not scored, because the score would ignore {line}" for line in lines]
        return fit
    trials = trials[trials["site"].isin(fit.labels("site")) & (trials["released"] > 0)].reset_index(drop=True)
    released, recaptured = trials["released"].to_numpy(), trials["recaptured"].to_numpy()
    expected, sd = _new_trial(fit, trials)
    rng = generator_for(sampler.seed, "pcap check", fit.name)
    check = predictive_check(
        [f"{row.site} {row.run_year} week {row.week}" for row in trials.itertuples()],
        recaptured / released,
        predicted := rng.binomial(released, expit(rng.normal(expected, sd))) / released,
    )
    fit.keep_pointwise(predicted, pointwise := trial_log_likelihood(released, recaptured, expected, sd))
    scores = leave_one_out(pointwise)
    doubtful = trials[(scores["pareto_k"] > MAX_PARETO_K) & exact]
    for _, batch in doubtful.groupby(doubtful.groupby("site").cumcount()):
        elpd, verdict = refit_without(fit, trials, settings, method, sampler, batch.index.to_numpy())
        scores.loc[batch.index, "elpd"], scores.loc[batch.index, "refitted"] = elpd, True
        if fit.diagnostics.passed and not verdict.passed:
            fit.diagnostics = verdict
    fit.observations = check.join(scores)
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
        update={name: changes.pop(name) for name in ("site_year_effect", "efficiency") if name in changes}
    )
    settings = settings.model_copy(update=changes | ({"stan_programs": {}} if name == UNEDITED else {}))
    fit = fit_pcap_group(trials, settings, method, sampler, key=key, candidate=name)
    return score_pcap(fit, trials, settings, method, sampler, exact=True)


def _applies(candidate: PcapCandidate, key: str, trials: pd.DataFrame) -> bool:
    """Whether a candidate names a covariate that varies within some site, and sites that are in the group."""
    varies = (
        values_of(trials, name).groupby(trials["site"]).nunique().max() > 1
        for name in [*(candidate.covariates or ()), *["half_cone"] * (candidate.half_cone is not None)]
    )
    apart = candidate.independent_sites
    return all(varies) and (not apart or (key == TRIBUTARIES and bool(trials["site"].isin(apart).any())))


def compare_pcap(
    trials: pd.DataFrame, sites: pd.DataFrame, settings: PcapSettings, method: Method, sampler: Sampler
) -> Fits:
    """Fits and scores each configured candidate on each group of trials where it means something.

    If the workspace has its own program, they all use it, and the package's is one more candidate.
    """
    candidates = settings.candidates | ({UNEDITED: PcapCandidate()} if settings.stan_programs else {})
    groups = sorted(trial_groups(trials, sites).items(), key=lambda group: -len(group[1]))
    tasks = [
        (key, rows, name, candidate)
        for key, rows in groups
        for name, candidate in candidates.items()
        if candidate is not None and _applies(candidate, key, rows)
    ]
    return by_name(run_tasks(partial(_fit_candidate, settings, method, sampler), tasks, "pcap candidates"))
