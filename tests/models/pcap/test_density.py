"""pcap.stan against its equations."""

import numpy as np
import pytest
from scipy import optimize, stats
from scipy.special import expit

from srjpe.inference.stanli_engine import build
from srjpe.models.method import METHODS, Method
from srjpe.models.pcap.fitting import PROGRAM, design, scale_of, stan_data


def small_data(trials, independent, method):
    rows = trials[(trials["site"] != "dogwood") & (trials["run_year"] < 2003) & (trials["week"] < 4)]
    scales = {site: {"flow": scale_of(own["flow_cfs"])} for site, own in rows.groupby("site")}
    return stan_data(rows, design(rows, scales, ["flow"]), independent, method)


def uncentred(data):
    """With no information to centre on, each effect is its SD times its z."""
    return data | {"trial_information": np.full(data["N"], 1e-13), "site_information": np.zeros((2, 3))}


def by_the_equations(data, q):
    sizes = [2, 2, 1, 1, 1, 6, 3, data["Y"] * data["has_year_effect"]]
    mean, log_sd, centre, log_spread, log_year_sd, z_site, z_sd, z_year, z_trial = np.split(
        q, np.cumsum(sizes)
    )
    site, pooled = data["site"] - 1, data["exchangeable"] == 1
    intercept, slope = (
        np.where(pooled, mean[k] + np.exp(log_sd[k]) * z, [-3 + 2 * z, z][k])
        for k, z in enumerate(z_site.reshape(2, 3))
    )
    trial_sd = np.exp(centre + data["sd_by_site"] * np.exp(log_spread) * z_sd)
    logit = intercept[site] + slope[site] * data["x"][1] + trial_sd[site] * z_trial
    if len(z_year):
        logit += np.exp(log_year_sd) * z_year[data["year"] - 1]
    logs = np.concatenate([log_sd, log_spread, log_year_sd])
    return (
        stats.binom.logpmf(data["recaptured"], data["released"], expit(logit)).sum()
        + stats.norm.logpdf(q[7:]).sum()
        + stats.norm.logpdf([*mean, *centre], [-3, 0, -0.5], [2, 1, 1]).sum()
        + (stats.halfnorm.logpdf(np.exp(logs), scale=[1, 0.5, 0.5, 1]) + logs).sum()
    )


@pytest.mark.parametrize(
    ("independent", "method"), [((), "default"), (("birch",), "default"), ((), "chapter")]
)
def test_the_density_is_that_of_the_equations(trials, independent, method):
    data = uncentred(small_data(trials, independent, METHODS[method])) | {"sd_information": np.zeros(3)}
    model = build(PROGRAM, data)
    points = np.random.default_rng(1).normal(0, 0.5, (5, model.n_unconstrained))
    gaps = [model.log_prob_grad(q)[0] - by_the_equations(data, q) for q in points]
    assert np.ptp(gaps) < 1e-5


def integrate_effects(model, fixed):
    """Laplace's integral over the site, year and trial effects, which no linear change of them alters."""
    free = np.r_[7:13, 16 : model.n_unconstrained]

    def negative(z):
        q = np.zeros(model.n_unconstrained)
        q[np.r_[:7, 13:16]], q[free] = fixed, z
        value, gradient = model.log_prob_grad(q)
        return -value, -gradient[free]

    mode = optimize.minimize(negative, np.zeros(len(free)), jac=True, tol=1e-10)
    steps = 1e-5 * np.eye(len(free))
    hessian = [(negative(mode.x + step)[1] - negative(mode.x - step)[1]) / 2e-5 for step in steps]
    return -mode.fun - np.linalg.slogdet(hessian)[1] / 2


def test_centring_leaves_the_posterior_alone(trials):
    data = small_data(trials, ("birch",), Method())
    centred, plain = build(PROGRAM, data), build(PROGRAM, uncentred(data) | {"sd_information": np.zeros(3)})
    for fixed in np.random.default_rng(2).normal([-3] + [-0.4] * 9, 0.5, (3, 10)):
        # The same trial SDs in the two programs' own terms, and the Jacobian between those terms.
        spread, information = np.exp(fixed[5]), data["sd_information"]
        scale = (spread**-2 + information) ** -0.5
        effect = scale**2 * information * (-0.6 - fixed[4]) + scale * fixed[7:]
        expected = integrate_effects(plain, [*fixed[:7], *effect / spread]) + np.log(scale / spread).sum()
        assert integrate_effects(centred, fixed) == pytest.approx(expected, abs=1e-3)
