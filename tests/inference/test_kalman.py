"""The compiled pieces, against dense linear algebra and numerical integration."""

import hashlib
from pathlib import Path

import numpy as np
import pytest
from scipy import stats
from scipy.linalg import block_diag
from scipy.special import expit

from srjpe.inference import kalman
from srjpe.models.abundance import pooled_sampler
from srjpe.models.pcap import drift_sampler

TIMES, STARTS = np.array([0, 1, 3, 4, 0, 2, 2.5]), np.array([0, 4, 7])
DECAY = 0.8 ** np.abs(np.diff(TIMES, prepend=0))
NOISE = np.array([0.3, np.inf, 0.5, 0.2, 1.0, 0.4, 0.1])
SEEN, VALUE = np.isfinite(NOISE), np.array([1.0, 99, -0.5, 2, 0.3, -1, -2])


def smooth(level_sd, drift_sd):
    return block_diag(
        *(level_sd**2 + drift_sd**2 * 0.8 ** np.abs(t[:, None] - t) for t in np.split(TIMES, [4]))
    )


def observed(*sds):
    return (smooth(*sds) + np.diag(NOISE))[np.ix_(SEEN, SEEN)]


def test_what_compiles_against_the_filter_is_recompiled_when_it_changes():
    digest = hashlib.sha256(Path(kalman.__file__).read_text(encoding="utf-8").encode()).hexdigest()[:12]
    assert digest == pooled_sampler.KALMAN == drift_sampler.KALMAN


@pytest.mark.parametrize("sds", [(1.3, 0.7), (0.0, 0.7), (0.4, 0.0)])
def test_the_filter_matches_dense_algebra(sds):
    dense = stats.multivariate_normal(cov=observed(*sds)).logpdf(VALUE[SEEN]) + 3 * np.log(2 * np.pi)
    assert kalman.log_density(VALUE, NOISE, DECAY, STARTS, *sds) == pytest.approx(dense)
    columns = np.column_stack([VALUE, TIMES])
    products = columns[SEEN].T @ np.linalg.solve(observed(*sds), columns[SEEN])
    assert kalman.cross_products(columns, NOISE, DECAY, STARTS, *sds) == pytest.approx(products)

    rng, states = np.random.default_rng(1), np.empty((8000, 7))
    for row in states:
        kalman.draw_states(VALUE, NOISE, DECAY, STARTS, *sds, np.empty(2), row, rng)
    gain = smooth(*sds)[:, SEEN] @ np.linalg.inv(observed(*sds))
    assert states.mean(axis=0) == pytest.approx(gain @ VALUE[SEEN], abs=0.02)
    assert np.cov(states.T) == pytest.approx(smooth(*sds) - gain @ smooth(*sds)[SEEN], abs=0.015)


def assert_follows(draws, log_density):
    grid = np.linspace(draws.min() - 1, draws.max() + 1, 20_001)
    running = np.cumsum(np.exp(log_density(grid) - log_density(grid).max()))
    assert stats.kstest(draws, lambda x: np.interp(x, grid, running / running[-1])).statistic < 0.025


@pytest.mark.parametrize(
    ("count", "mean", "variance"), [(0, -6, 1), (0, 4, 2), (2, 0, 0.3), (90_000, 3, 0.5)]
)
def test_the_log_rate_is_drawn_from_its_posterior(count, mean, variance):
    rng = np.random.default_rng(2)
    draws = np.array(
        [kalman.draw_log_rate(float(count), float(mean), float(variance), rng) for _ in range(8000)]
    )
    assert_follows(draws, lambda x: count * x - np.exp(x) - (x - mean) ** 2 / (2 * variance))


@pytest.mark.parametrize(("released", "recaptured"), [(250.0, 0.0), (500.0, 40.0), (20.0, 15.0)])
def test_the_logit_is_drawn_from_its_posterior(released, recaptured):
    rng, draws = np.random.default_rng(3), [-3.0]
    for _ in range(8000):
        draws.append(kalman.step_logit(draws[-1], released, recaptured, -3.0, 0.8, rng))
    assert_follows(
        np.array(draws[50:]),
        lambda x: stats.binom.logpmf(recaptured, released, expit(x)) - (x + 3) ** 2 / 1.6,
    )
