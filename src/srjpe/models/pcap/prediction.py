"""Weekly capture probability at a site, for a season that the fit may or may not have seen."""

import numpy as np
import pandas as pd
from scipy.special import expit, ndtri

from srjpe.inference._program import refuse_ignored
from srjpe.inference.fit import Fit, Fits
from srjpe.inference.seeds import generator_for
from srjpe.models.pcap._facts import pcap_facts
from srjpe.models.pcap._own_terms import added_logit
from srjpe.models.pcap.covariates import design, empirical_logit, scale_of
from srjpe.models.pcap.drift import weekly_efficiency
from srjpe.models.pcap.fitting import TRIBUTARIES, year_label

_CORRECTING_SWEEPS = 8


def fit_for_site(fits: Fits, site: str, mainstem: bool) -> Fit | None:
    """The fit that speaks for a site. A mainstem site without trials has none."""
    return fits.get(site if mainstem else TRIBUTARIES)


def trial_quantile(fit: Fit, site: str, trials: pd.DataFrame, share: float) -> float:
    """The capture probability that this share of a site's weeks fall below, in conditions like its trials'.

    The logit of a new week in a new year is taken as normal. The site must be in the fit.
    """
    column = fit.labels("site").index(site)
    x = design(trials, pcap_facts(fit)["scales"], fit.labels("term")[1:])
    expected = fit["coefficient"][:, :, column] @ x + added_logit(fit, site, trials, x, np.arange(fit.size))
    variance = expected.var() + np.mean(fit["trial_sd"][:, column] ** 2)
    variance += sum(np.mean(fit[name] ** 2) for name in ("year_sd", "drift_sd") if name in fit.posterior)
    return float(expit(expected.mean() + ndtri(share) * np.sqrt(variance)))


def condition_on_trials(
    expected: np.ndarray,
    shared_sd: np.ndarray,
    trial_sd: np.ndarray,
    released: np.ndarray,
    recaptured: np.ndarray,
    rng: np.random.Generator,
) -> tuple[np.ndarray, np.ndarray]:
    """Draws a season's shared effect `(draws, 1)` and its trials' logits `(draws, trials)`, given the trials.

    Each row is a separate problem with its own `expected` logits and SDs; a `shared_sd` of zero holds the
    shared effect at zero. It starts from a Laplace approximation, whose skew Metropolis steps then correct.
    """

    def log_likelihood(logit: np.ndarray) -> np.ndarray:
        return np.asarray(recaptured * logit - released * np.log1p(np.exp(np.minimum(logit, 50))))

    def accept(log_ratio: np.ndarray) -> np.ndarray:
        return np.asarray(-rng.standard_exponential(log_ratio.shape) < log_ratio)

    variance, shared_variance = trial_sd**2, shared_sd**2
    working, information = empirical_logit(released, recaptured)
    for _ in range(5):
        weight = 1 / (variance + 1 / information)
        shared_spread = np.sqrt(shared_variance / (1 + shared_variance * weight.sum(axis=1, keepdims=True)))
        shared = shared_spread**2 * (weight * (working - expected)).sum(axis=1, keepdims=True)
        mode = expected + shared + variance * weight * (working - expected - shared)
        p = expit(mode)
        information = np.maximum(released * p * (1 - p), 1e-9)
        working = mode + (recaptured - released * p) / information
    spread = 1 / np.sqrt(1 / variance + information)
    shift = shared_spread * rng.standard_normal(shared.shape)
    shared = shared + shift
    logit = mode + shift * spread**2 / variance + spread * rng.standard_normal(mode.shape)
    current = log_likelihood(logit)
    for _ in range(_CORRECTING_SWEEPS):
        proposal = logit + 2 * spread * rng.standard_normal(logit.shape)
        proposed = log_likelihood(proposal)
        centre = expected + shared
        taken = accept(
            proposed - current + ((logit - centre) ** 2 - (proposal - centre) ** 2) / (2 * variance)
        )
        logit, current = np.where(taken, proposal, logit), np.where(taken, proposed, current)
        left = shared_variance / (1 + shared_variance * logit.shape[1] / variance)
        shared = left * (logit - expected).sum(axis=1, keepdims=True) / variance
        shared = shared + np.sqrt(left) * rng.standard_normal(shared.shape)
    return shared, logit


def weekly_logit(
    fit: Fit,
    site: str,
    run_year: int,
    weeks: pd.DataFrame,
    trials: pd.DataFrame,
    *,
    draws: int,
    seed: int,
    sampled_flow: pd.Series | None = None,
) -> np.ndarray:
    """Joint draws `(draws, weeks)` of logit capture probability for `weeks[week, flow_cfs]`.

    `trials` are this site-year's. A season that the fit has not seen is conditioned on them, without
    changing what the fit says of the site. `sampled_flow` standardises flow at a site with no trials.
    """
    refuse_ignored(fit)
    rng = generator_for(seed, "capture probability", site, run_year)
    if "drift_sd" in fit.posterior:
        return weekly_efficiency(
            fit, site, run_year, weeks, trials, draws=draws, seed=seed, sampled_flow=sampled_flow
        ).logit(rng)
    rows = np.arange(draws) * fit.size // draws
    names = fit.labels("term")[1:]
    shared_variance = np.zeros(draws)
    if site in fit.labels("site"):
        column = fit.labels("site").index(site)
        coefficient, trial_sd = fit["coefficient"][rows, :, column], fit["trial_sd"][rows, column]
        scales = pcap_facts(fit)["scales"][site]
    else:
        own = generator_for(seed, "site without trials", site).standard_normal((len(names) + 1, draws))
        coefficient, spread = fit["mean_coefficient"][rows], fit["sd_coefficient"][rows]
        coefficient[:, 1:] += spread[:, 1:] * own[1:].T
        shared_variance += spread[:, 0] ** 2  # the site's intercept, which this season's trials can inform
        varies = fit["sd_log_trial_sd"][rows] if "sd_log_trial_sd" in fit.posterior else 0
        trial_sd = np.exp(fit["mean_log_trial_sd"][rows] + varies * own[0])
        flow = weeks["flow_cfs"] if sampled_flow is None else sampled_flow
        scales = {name: scale_of(flow) if name == "flow" else [0.0, 0.0] for name in names}
    level = np.zeros((draws, 1))
    if "year_effect" in fit.posterior:
        if (label := year_label(site, run_year)) in fit.labels("site_year"):
            level[:, 0] = fit["year_effect"][rows, fit.labels("site_year").index(label)]
        else:
            shared_variance += fit["year_sd"][rows] ** 2
    shared_sd = np.sqrt(shared_variance)[:, None]
    shared = shared_sd * rng.standard_normal((draws, 1))

    def expected(table: pd.DataFrame) -> np.ndarray:
        x = design(table := table.assign(site=site, run_year=run_year), {site: scales}, names)
        return np.asarray(level + coefficient @ x + added_logit(fit, site, table, x, rows, centred_on))

    centred_on = weeks.get("flow_cfs") if sampled_flow is None else sampled_flow
    logit = expected(weeks) + trial_sd[:, None] * rng.standard_normal((draws, len(weeks)))
    trials = trials[trials["released"] > 0]
    if trials.empty:
        return np.asarray(logit + shared)
    shared, of_trials = condition_on_trials(
        expected(trials),
        shared_sd,
        trial_sd[:, None],
        trials["released"].to_numpy(float),
        trials["recaptured"].to_numpy(float),
        rng,
    )
    logit += shared
    position = pd.Index(weeks["week"]).get_indexer(trials["week"])
    logit[:, position[position >= 0]] = of_trials[:, position >= 0]
    return np.asarray(logit)
