import numpy as np
from scipy import stats

from srjpe.inference.diagnostics import diagnose
from srjpe.inference.independence import sample_independently


def test_a_skewed_and_correlated_density_is_found_from_a_poor_guess():
    def log_density(points):
        return stats.gamma.logpdf(points[0], 3) + stats.norm.logpdf(points[1], 2 * points[0], 0.5)

    rng = np.random.default_rng(1)
    draws = sample_independently(log_density, np.array([8.0, -3]), 60 * np.eye(2), (4, 2000), rng)
    assert draws.shape == (4, 2000, 2)
    assert diagnose({"x": draws}, engine="numpy", seconds=0).passed
    first, second = draws.reshape(-1, 2).T
    assert stats.kstest(first, stats.gamma(3).cdf).statistic < 0.025
    assert stats.kstest(second - 2 * first, stats.norm(0, 0.5).cdf).statistic < 0.025
