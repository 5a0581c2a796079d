import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.special import expit, log_expit

from srjpe.models.forecast.integrated import DRAWS, log_abundance_draws, simulate_evidence, weekly_fish
from srjpe.models.forecast.so_far import log_total

ROW = {
    "tributary": "creek",
    "prior_mean": 11.0,
    "prior_sd": 0.6,
    "share_mean": 0.5,
    "share_sd": 1.2,
    "weeks": 3,
}


def surprises(rng, size):
    """Half a normal above zero, and below it half a t with 4 degrees of freedom that meets it there."""
    scale = np.sqrt(5 / 4)
    low, high = scale / stats.t.pdf(0, 4), 1 / stats.norm.pdf(0)
    below = rng.random(size) < low / (low + high)
    return np.where(below, -scale * np.abs(rng.standard_t(4, size)), np.abs(rng.standard_normal(size)))


def total(so_far, **changes):
    row = pd.Series(ROW | {"observed_mean": np.log(so_far.sum(axis=1)).mean(), "observed_sd": 0.3} | changes)
    return row, log_abundance_draws(row, None, 1, so_far)["integrated"]


@pytest.mark.parametrize("share_mean", [-4.0, 3.0, np.nan])
@pytest.mark.parametrize("size", [10, 60_000, 1e9])
def test_no_draw_is_below_its_fish_so_far(size, share_mean):
    so_far = np.random.default_rng(1).lognormal(np.log(size), 0.5, (DRAWS, 3))
    row, logs = total(so_far, share_mean=share_mean)
    assert np.isfinite(logs).all()
    assert (logs >= np.log(so_far.sum(axis=1)) - 1e-9).all()
    weekly = weekly_fish(row, logs, np.tile([0.2, 0.2, 0.2, 0.1, 0.3], (DRAWS, 1)), 1, so_far)
    assert weekly[:, :3] == pytest.approx(so_far)
    assert weekly.sum(axis=1) == pytest.approx(np.exp(logs))
    assert weekly[:, 4] == pytest.approx(3 * weekly[:, 3], rel=1e-4)


def test_the_total_matches_rejection_sampling():
    rng = np.random.default_rng(2)
    season = 11 + 0.6 * surprises(rng, 4_000_000)
    near = np.abs(season + log_expit(rng.normal(0.5, 1.2, len(season))) - np.log(9000)) < 0.03
    quantiles = [0.05, 0.5, 0.95]
    found = total(np.full((DRAWS, 3), 3000.0))[1]
    assert np.quantile(found, quantiles) == pytest.approx(np.quantile(season[near], quantiles), abs=0.03)


def test_simulated_totals_are_recovered():
    rng = np.random.default_rng(3)
    table = simulate_evidence(150, rng)
    table["log_abundance"] = table["prior_mean"] + table["prior_sd"] * surprises(rng, 150)
    so_far = np.exp(table["log_abundance"]) * expit(rng.normal(table["share_mean"], table["share_sd"]))
    ranks = [
        (log_abundance_draws(row, None, 1, np.array([[fish]]))["integrated"] < row["log_abundance"]).mean()
        for (_, row), fish in zip(table.iterrows(), so_far, strict=True)
    ]
    assert stats.kstest(ranks, "uniform").pvalue > 0.01


@pytest.mark.parametrize(("share_mean", "fall"), [(-12.0, (-0.1, 0.1)), (-3.0, (0.5, 4)), (3.0, (4, 12))])
def test_an_empty_trap_lowers_the_total_only_if_it_should_have_caught_fish(share_mean, fall):
    """Against seasons that are simulated, and kept if their trap caught nothing."""
    rng, size = np.random.default_rng(1), 3_000_000
    row = {"prior_mean": 11.0, "prior_sd": 1.0, "share_mean": share_mean, "share_sd": 1.5}
    z, timing = both = rng.uniform([[-15], [-8]], 5, (2, size))
    prior = np.where(both < 0, (1 + both**2 / 5) ** -2.5, np.exp(-(both**2) / 2)).prod(axis=0)
    passed = np.exp(11 + z) / (1 + np.exp(-share_mean - 1.5 * timing))
    empty = rng.poisson(passed / rng.lognormal(4, 0.6, size)) == 0
    levels = np.array([0.1, 0.5, 0.9])
    found = log_total(pd.Series(row | {"limit_mean": 4.0, "limit_sd": 0.6}), np.full(3, -5.0), levels)
    before, after = (
        np.quantile(11 + z, levels, weights=w, method="inverted_cdf") for w in (prior, prior * empty)
    )
    np.testing.assert_allclose(found, after, atol=0.1)
    assert fall[0] < before[1] - found[1] < fall[1]
