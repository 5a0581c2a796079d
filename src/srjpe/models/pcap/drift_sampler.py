"""The Gibbs sampler of pcap.stan with drifting efficiency and normal priors.

Given the trials' own logits the model is normal, so year effects and drift are integrated out of every other
step. A sweep costs time in proportion to the trials, and as many sweeps serve any number of sites.
"""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from srjpe.inference.kalman import (
    compiled,
    cross_products,
    draw_states,
    log_density,
    step_logit,
    stride,
)
from srjpe.models.pcap._priors import MAX_TRIAL_SD, PcapPriors

KALMAN = "56c684f0800b"
YEAR, DRIFT, MEAN_LOG_SD, SD_LOG_SD = range(4)
"""The order of the shared scales."""
_SCALES = ("year_sd", "drift_sd", "mean_log_trial_sd", "sd_log_trial_sd")
_MEAN, _SD = range(2)
"""The rows of an array of normal priors, and of the coefficients' means and SDs over sites."""
_RELEASED, _RECAPTURED = range(2)
_MOST_LOG_TRIAL_SD = math.log(MAX_TRIAL_SD)


@compiled
def _taken(log_ratio: float, steps: np.ndarray, which: int, tuning: float, rng: np.random.Generator) -> bool:
    """Metropolis's verdict. During warm-up it also tunes the step."""
    taken = -rng.standard_exponential() < log_ratio
    steps[which] *= 1 + tuning * (taken - 0.3)
    return taken


@compiled
def _log_prior(value: float, prior: np.ndarray) -> float:
    return float(-0.5 * ((value - prior[_MEAN]) / prior[_SD]) ** 2)


@compiled
def _spread_density(
    information: np.ndarray, score: np.ndarray, sd: float, prior_sd: float, sd_prior: np.ndarray
) -> tuple[float, float, float]:
    """The log posterior of an SD among sites, with their values and mean integrated out; and that mean's
    precision and score. Scores are measured from the prior mean."""
    total, precision, pull = _log_prior(sd, sd_prior), prior_sd**-2, 0.0
    for site in range(len(score)):
        shrink = 1 / (1 + sd**2 * information[site])
        total += 0.5 * (math.log(shrink) + shrink * (sd * score[site]) ** 2)
        precision += shrink * information[site]
        pull += shrink * score[site]
    return total + 0.5 * (pull**2 / precision - math.log(precision)), precision, pull


@compiled
def _draw_coefficients(
    products: np.ndarray,
    exchangeable: np.ndarray,
    priors: np.ndarray,
    sd_priors: np.ndarray,
    coefficient: np.ndarray,
    hyper: np.ndarray,
    rng: np.random.Generator,
) -> None:
    """Term by term: the SD among sites, their mean, and each site's value."""
    terms, sites = coefficient.shape
    information, score = np.empty(sites), np.empty(sites)
    pooled_information, pooled_score = np.empty(sites), np.empty(sites)
    for k in range(terms):
        prior_mean, prior_sd = priors[_MEAN, k], priors[_SD, k]
        for site in range(sites):
            information[site] = products[site, k, k]
            score[site] = products[site, k, terms] - information[site] * prior_mean
            for j in range(terms):
                score[site] -= products[site, k, j] * coefficient[j, site] * (j != k)
            pooled_information[site] = exchangeable[site] * information[site]
            pooled_score[site] = exchangeable[site] * score[site]
        current = _spread_density(pooled_information, pooled_score, hyper[_SD, k], prior_sd, sd_priors[:, k])
        for scale in (0.6, 0.2, 0.6, 0.07):
            sd = abs(hyper[_SD, k] + scale * 2 * sd_priors[_SD, k] * stride(rng))
            proposed = _spread_density(pooled_information, pooled_score, sd, prior_sd, sd_priors[:, k])
            if -rng.standard_exponential() < proposed[0] - current[0]:
                hyper[_SD, k], current = sd, proposed
        shift = current[2] / current[1] + rng.standard_normal() / math.sqrt(current[1])
        hyper[_MEAN, k] = prior_mean + shift
        for site in range(sites):
            centre, sd = (shift, hyper[_SD, k]) if exchangeable[site] else (0.0, prior_sd)
            variance = sd**2 / (1 + sd**2 * information[site])
            mean = centre + variance * (score[site] - information[site] * centre)
            coefficient[k, site] = prior_mean + mean + math.sqrt(variance) * rng.standard_normal()


@compiled
def _site_density(
    site: int,
    log_sd: float,
    scales: np.ndarray,
    series: tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, np.ndarray],
) -> float:
    residual, noise, decay, starts, site_starts = series
    own, variance = starts[site_starts[site] : site_starts[site + 1] + 1], math.exp(2 * log_sd)
    for i in range(own[0], own[-1]):
        noise[i] = variance
    barrier = 50 * max(log_sd - _MOST_LOG_TRIAL_SD, 0.0) ** 2
    return log_density(residual, noise, decay, own, scales[YEAR], scales[DRIFT]) - barrier


@compiled
def _trade(scales: np.ndarray, new: np.ndarray, fresh: float) -> float:
    """Takes the drift's added variance from that of years and of trials, and returns the log Jacobian.

    The three explain the same scatter, so with many trials none can move far alone. `fresh` is the share
    of the drift that is new at each trial.
    """
    added, jacobian = new[DRIFT] ** 2 - scales[DRIFT] ** 2, 0.0
    if scales[YEAR]:
        new[YEAR] = np.sqrt(scales[YEAR] ** 2 - 0.25 * added)
        jacobian = np.log(scales[YEAR] / new[YEAR])
    new[MEAN_LOG_SD] = 0.5 * np.log(math.exp(2 * scales[MEAN_LOG_SD]) - fresh * added)
    return float(jacobian + 2 * (scales[MEAN_LOG_SD] - new[MEAN_LOG_SD]))


@compiled
def _step_scales(
    series: tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, np.ndarray],
    priors: np.ndarray,
    scales: np.ndarray,
    log_sd: np.ndarray,
    steps: np.ndarray,
    tuning: float,
    fresh: float,
    rng: np.random.Generator,
) -> None:
    """Metropolis steps for the shared scales and each site's trial SD. A scale of zero stays zero."""
    sites = len(log_sd)
    current, proposed, moved = np.empty(sites), np.empty(sites), np.empty(sites)
    for site in range(sites):
        current[site] = _site_density(site, log_sd[site], scales, series)
    for which in range(4):
        if not scales[which]:
            continue
        new = scales.copy()
        new[which] += steps[which] * stride(rng)
        if which != MEAN_LOG_SD:
            new[which] = abs(new[which])
        ratio = _trade(scales, new, fresh) if which == DRIFT else 0.0
        for j in range(4):  # a variance below zero has made `ratio` NaN, which is never taken
            if scales[j]:
                ratio += _log_prior(new[j], priors[:, j]) - _log_prior(scales[j], priors[:, j])
        stretch = new[SD_LOG_SD] / scales[SD_LOG_SD] if scales[SD_LOG_SD] else 0.0
        for site in range(sites):  # the sites' SDs move with their mean and spread
            moved[site] = new[MEAN_LOG_SD] + stretch * (log_sd[site] - scales[MEAN_LOG_SD])
            proposed[site] = _site_density(site, moved[site], new, series)
            ratio += proposed[site] - current[site]
        if _taken(ratio, steps, which, tuning, rng):
            for j in range(4):
                scales[j] = new[j]
            for site in range(sites):
                log_sd[site], current[site] = moved[site], proposed[site]
    if not scales[SD_LOG_SD]:
        return
    mean, sd, total, squares = scales[MEAN_LOG_SD], scales[SD_LOG_SD], 0.0, 0.0
    for site in range(sites):
        value = log_sd[site] + steps[4 + site] * sd * stride(rng)
        ratio = ((log_sd[site] - mean) ** 2 - (value - mean) ** 2) / (2 * sd**2)
        if _taken(
            ratio + _site_density(site, value, scales, series) - current[site], steps, 4 + site, tuning, rng
        ):
            log_sd[site] = value
        total += log_sd[site]
    precision = sites / sd**2 + priors[_SD, MEAN_LOG_SD] ** -2
    mean = (total / sd**2 + priors[_MEAN, MEAN_LOG_SD] * priors[_SD, MEAN_LOG_SD] ** -2) / precision
    mean = scales[MEAN_LOG_SD] = mean + rng.standard_normal() / math.sqrt(precision)
    for site in range(sites):
        squares += (log_sd[site] - mean) ** 2
    sd = math.sqrt(squares / (2 * rng.standard_gamma((sites - 1) / 2)))
    prior = priors[:, SD_LOG_SD]
    if -rng.standard_exponential() < _log_prior(sd, prior) - _log_prior(scales[SD_LOG_SD], prior):
        scales[SD_LOG_SD] = sd


def sample_chain(
    counts: np.ndarray,
    x: np.ndarray,
    decay: np.ndarray,
    starts: np.ndarray,
    site_starts: np.ndarray,
    exchangeable: np.ndarray,
    priors: np.ndarray,
    scales: np.ndarray,
    warmup: int,
    sweeps: int,
    kept: np.ndarray,
    rng: np.random.Generator,
    data: Mapping[str, Any] | None = None,
) -> None:
    """Fills each row of `kept` with coefficients, their means and SDs, `scales`, log SDs and year effects.

    `counts` is released and recaptured, `x` is `(trials, terms)`, `site_starts` has each site's first season,
    and `priors` each term's mean and SD. The other priors are those in `data`, which is for pcap.stan.
    """
    data = data or PcapPriors().for_terms(["intercept"] + [""] * (x.shape[1] - 1))
    of_scales = np.array([data[f"prior_{name}"] for name in _SCALES])
    of_sds, of_scales = (
        np.array(rows[:, 1:3].T, order="C") for rows in (data["prior_sd_coefficient"], of_scales)
    )
    design = counts, x, decay, starts, site_starts, exchangeable
    arguments: tuple[Any, ...] = (*design, priors, of_sds, of_scales, scales, warmup, sweeps, kept, rng)
    _sample_chain(*arguments)


@compiled
def _sample_chain(
    counts: np.ndarray,
    x: np.ndarray,
    decay: np.ndarray,
    starts: np.ndarray,
    site_starts: np.ndarray,
    exchangeable: np.ndarray,
    priors: np.ndarray,
    sd_priors: np.ndarray,
    scale_priors: np.ndarray,
    scales: np.ndarray,
    warmup: int,
    sweeps: int,
    kept: np.ndarray,
    rng: np.random.Generator,
) -> None:
    (size, terms), sites = x.shape, len(exchangeable)
    coefficient, hyper = np.zeros((terms, sites)), priors.copy()
    log_sd, levels = np.empty(sites), np.zeros(len(starts) - 1)
    steps, products = np.full(4 + sites, 0.3), np.empty((sites, terms + 1, terms + 1))
    columns, site_of = np.empty((size, terms + 1)), np.empty(size, np.int64)
    residual, noise, states = np.empty(size), np.empty(size), np.empty(size)
    fresh, pairs = 0.0, max(size - len(levels), 1)
    for season in range(len(levels)):
        for i in range(starts[season] + 1, starts[season + 1]):
            fresh += (1 - decay[i]) / pairs
    for site in range(sites):
        log_sd[site] = scales[MEAN_LOG_SD] + scales[SD_LOG_SD] * rng.standard_normal()
        for i in range(starts[site_starts[site]], starts[site_starts[site + 1]]):
            site_of[i], noise[i] = site, 0.5
            columns[i, terms] = math.log(
                (counts[_RECAPTURED, i] + 0.5) / (counts[_RELEASED, i] - counts[_RECAPTURED, i] + 0.5)
            )
            for k in range(terms):
                columns[i, k] = x[i, k]
    for sweep in range(-warmup * sweeps, len(kept) * sweeps):
        for site in range(sites):
            own = starts[site_starts[site] : site_starts[site + 1] + 1]
            found = cross_products(columns, noise, decay, own, scales[YEAR], scales[DRIFT])
            for j in range(terms + 1):
                for k in range(terms + 1):
                    products[site, j, k] = found[j, k]
        _draw_coefficients(products, exchangeable, priors, sd_priors, coefficient, hyper, rng)
        for i in range(size):
            residual[i] = columns[i, terms]
            for k in range(terms):
                residual[i] -= x[i, k] * coefficient[k, site_of[i]]
        series = (residual, noise, decay, starts, site_starts)
        _step_scales(series, scale_priors, scales, log_sd, steps, 0.15 if sweep < 0 else 0.0, fresh, rng)
        for i in range(size):
            noise[i] = math.exp(2 * log_sd[site_of[i]])
        draw_states(residual, noise, decay, starts, scales[YEAR], scales[DRIFT], levels, states, rng)
        for i in range(size):
            logit = columns[i, terms]
            mean = logit - residual[i] + states[i]
            columns[i, terms] = step_logit(
                logit, counts[_RELEASED, i], counts[_RECAPTURED, i], mean, noise[i], rng
            )
        if sweep >= 0:
            column = 0
            for part in (coefficient.ravel(), hyper.ravel(), scales, log_sd, levels):
                for value in part:
                    kept[sweep // sweeps, column] = value
                    column += 1


@compiled
def follow_season(
    expected: np.ndarray,
    sds: np.ndarray,
    decay: np.ndarray,
    counts: np.ndarray,
    sweeps: int,
    rng: np.random.Generator,
) -> tuple[np.ndarray, np.ndarray]:
    """One season's year effect plus drift, and its trials' logits, for each draw of the site's parameters.

    `expected` is `(draws, weeks)`, `sds` each draw's year, drift and trial SD, and `counts` the released and
    recaptured in each week. The logits are carried from draw to draw, and `sweeps` bring them to the next.
    """
    draws, weeks = expected.shape
    states, logits = np.empty((draws, weeks)), np.empty((draws, weeks))
    residual, noise, level = np.zeros(weeks), np.full(weeks, np.inf), np.zeros(1)
    logit, starts = expected[0].copy(), np.array([0, weeks])
    for draw in range(draws):
        year_sd, drift_sd, trial_sd = sds[draw]
        for _ in range(sweeps if draw else 30 * sweeps):
            for i in range(weeks):
                if counts[_RELEASED, i]:
                    residual[i], noise[i] = logit[i] - expected[draw, i], trial_sd**2
            draw_states(residual, noise, decay, starts, year_sd, drift_sd, level, states[draw], rng)
            for i in range(weeks):
                if counts[_RELEASED, i]:
                    mean = expected[draw, i] + states[draw, i]
                    logit[i] = step_logit(
                        logit[i], counts[_RELEASED, i], counts[_RECAPTURED, i], mean, noise[i], rng
                    )
                logits[draw, i] = logit[i]
    return states, logits
