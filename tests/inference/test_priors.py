"""A prior means the same in the settings, in Python and in Stan."""

import numpy as np
import pytest
import stanli
from scipy import integrate

from srjpe.inference._priors import FAMILIES, Prior
from srjpe.inference._program import INCLUDES

EXAMPLES = [
    *("normal(0.2, 3)", "student_t(4, 0.5, 2)", "cauchy(-1, 2)", "logistic(1, 0.5)"),
    *("double_exponential(0.4, 2)", "lognormal(log(0.5), 0.35)", "gamma(2, 3)", "inv_gamma(3, 2)"),
    *("exponential(1 / 2)", "beta(2, 5)"),
]
PROGRAM = """functions {
#include priors.stan
}
data { vector[4] p; }
parameters { real x; vector[2] y; }
model { x ~ prior(p); y ~ prior(p); }"""


def test_every_family_has_an_example():
    assert [Prior.read(text, 0, 1).family for text in EXAMPLES] == list(FAMILIES)


@pytest.mark.parametrize("text", EXAMPLES)
def test_stan_python_and_scipy_give_one_density(text):
    prior, points = Prior.read(text, 0, 1), np.array([[0.1, 0.3, 0.8], [0.6, 0.5, 0.2]])
    model = stanli.Model(stan_code=PROGRAM, data={"p": prior.as_data()}, include_paths=[INCLUDES])
    in_stan = np.diff([model.log_prob_grad(point)[0] for point in points])
    assert np.diff(prior.log_density(points).sum(axis=1)) == pytest.approx(in_stan)
    assert np.diff(np.log(prior.density(points)).sum(axis=1)) == pytest.approx(in_stan)
    assert integrate.quad(prior.density, 0, prior.quantile(0.3))[0] == pytest.approx(0.3)


def test_a_normal_on_an_sd_is_a_half_normal():
    assert Prior.read("std_normal();", lower=0).quantile(0.5) == pytest.approx(0.6745, abs=1e-4)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("normal(6)", "takes 2 numbers"),
        ("normal(6, -3)", "sigma must be above zero"),
        ("gamma(2, 2)", "does not cover all"),
        ("dnorm(6, 3)", "not on offer"),
        *((text, "as in Stan") for text in ("6", "", "normal(6, 3", "normal(mu, 3)", "normal(log(0), 1)")),
        ("normal(mean=6, sd=3)", "as in Stan"),
    ],
)
def test_a_prior_that_cannot_be_used_says_why(text, message):
    with pytest.raises(ValueError, match=message):
        Prior.read(text)


@pytest.mark.parametrize(
    ("text", "rise"),
    [
        ("flat", 0),
        ("log_uniform()", np.log(0.2 / 0.6)),
        ("lkj_corr(3)", 2 * np.log(0.64 / 0.96)),
        ("exponential(2)", -0.8),
    ],
)
def test_the_special_priors_mean_the_same_in_stan_and_python(text, rise):
    program = """functions {
    #include priors.stan
    #include special_priors.stan
    }
    data { vector[4] p; } parameters { vector[1] x; } model { x ~ special_prior(p); }"""
    prior, points = Prior.read(text, 0, 1), np.array([0.2, 0.6])
    model = stanli.Model(stan_code=program, data={"p": prior.as_data()}, include_paths=[INCLUDES])
    assert np.diff([model.log_prob_grad(point)[0] for point in points[:, None]]) == pytest.approx(rise)
    assert np.diff(prior.log_density(points)) == pytest.approx(rise)
    if prior.arguments:
        assert np.diff(np.log(prior.density(points))) == pytest.approx(rise)
    if prior.family not in FAMILIES:
        with pytest.raises(ValueError, match="not on offer"):
            Prior.read(text, 0, 1, special=())
