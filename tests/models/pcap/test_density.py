"""pcap.stan against its equations."""

import numpy as np
import pytest
from scipy import linalg, stats
from scipy.special import expit

from srjpe.inference._program import Program
from srjpe.inference.stanli_engine import build
from srjpe.models.method import METHODS
from srjpe.models.pcap.fitting import PROGRAM, design, scale_of, stan_data

WEEKS = np.array([1, 2, 5])


def small_data(trials, independent, method):
    rows = trials[(trials["site"] != "dogwood") & (trials["run_year"] < 2003) & trials["week"].isin(WEEKS)]
    scales = {site: {"flow": scale_of(own["flow_cfs"])} for site, own in rows.groupby("site")}
    return stan_data(rows, design(rows, scales, ["flow"]), independent, method)


def steered(z, centre, spread, estimate, information):
    variance = 1 / (spread**-2.0 + information)
    return centre + variance * information * (estimate - centre) + np.sqrt(variance) * z


def effects(data, q):
    """The model's parameters at a point of the sampler's."""
    sizes = [2, 2, 1, 1, 1, 1, 6, 3, data["Y"], data["N"] * data["has_drift"]]
    mean, sd, year_sd, drift_sd, centre, spread, z_site, z_sd, z_year, z_drift, z_trial = np.split(
        q, np.cumsum(sizes)
    )
    sd, year_sd, drift_sd, spread = map(np.exp, (sd, year_sd, drift_sd, spread))
    site, year, pooled = data["site"] - 1, data["year"] - 1, data["exchangeable"] == 1
    around = np.where(pooled, mean[:, None], [[-3], [0]]), np.where(pooled, sd[:, None], [[2], [1]])
    coefficient = steered(z_site.reshape(2, 3), *around, data["site_estimate"], data["site_information"])
    log_sd = steered(z_sd, centre, spread, -0.6, data["sd_by_site"] * data["sd_information"])
    trial_sd = np.exp(log_sd if data["sd_by_site"] else np.repeat(centre, 3))[site]
    level = (coefficient[:, site] * data["x"]).sum(axis=0)
    seen, noise = data["trial_estimate"], trial_sd**2 + 1 / data["trial_information"]
    weight = 1 / (noise + data["has_drift"] * 4 * drift_sd**2)
    total = np.bincount(year, weight)
    rough = np.bincount(year, weight * (seen - level)) / total
    year_effect = steered(z_year, 0, year_sd, rough, data["has_year_effect"] * total)
    level, drift = level + data["has_year_effect"] * year_effect[year], np.empty(0)
    if data["has_drift"]:
        level = level + (drift := steered(z_drift, 0, 0.8 * drift_sd, seen - level, 1 / noise))
    logit = steered(z_trial, level, trial_sd, seen, data["trial_information"])
    parameters = [mean, sd, year_sd, drift_sd, centre, spread, coefficient, log_sd, year_effect, drift, logit]
    return parameters, around, level, trial_sd


def by_the_equations(data, q):
    """With the Jacobian by finite differences, so that a wrong one in the program would show."""
    parameters, around, level, trial_sd = effects(data, q)
    mean, sd, year_sd, drift_sd, centre, spread, coefficient, log_sd, year_effect, drift, logit = parameters

    def flat(point):
        return np.concatenate([np.ravel(part) for part in effects(data, point)[0]])

    jacobian = [(flat(q + step) - flat(q - step)) / 2e-6 for step in 1e-6 * np.eye(len(q))]
    correlation = linalg.block_diag(*[0.85 ** np.abs(WEEKS[:, None] - WEEKS)] * data["Y"])
    return (
        stats.binom.logpmf(data["recaptured"], data["released"], expit(logit)).sum()
        + stats.norm.logpdf(logit, level, trial_sd).sum()
        + (stats.multivariate_normal.logpdf(drift, cov=drift_sd**2 * correlation) if len(drift) else 0)
        + stats.norm.logpdf(year_effect, 0, year_sd).sum()
        + stats.norm.logpdf(log_sd, centre, spread).sum()
        + stats.norm.logpdf(coefficient, *around).sum()
        + stats.norm.logpdf([*mean, *centre], [-3, 0, -0.5], [2, 1, 1]).sum()
        + stats.halfnorm.logpdf([*sd, *year_sd, *drift_sd, *spread], scale=[1, 0.5, 1, 0.5, 0.5]).sum()
        + np.linalg.slogdet(jacobian)[1]
    )


@pytest.mark.parametrize(
    ("independent", "method"), [((), "default"), (("birch",), "default"), ((), "cut"), ((), "chapter")]
)
def test_the_density_is_that_of_the_equations(trials, independent, method):
    data = small_data(trials, independent, METHODS[method])
    model = build(Program(PROGRAM), data)
    points = np.random.default_rng(1).normal(0, 0.4, (5, model.n_unconstrained))
    gaps = [model.log_prob_grad(q)[0] - by_the_equations(data, q) for q in points]
    assert np.ptp(gaps) < 1e-5
