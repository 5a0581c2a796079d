import numpy as np
import pytest
from arviz_stats.base import array_stats
from scipy.signal import lfilter

from srjpe.inference.diagnostics import diagnose, rhat_and_ess


@pytest.mark.parametrize("correlation", [-0.4, 0.0, 0.6, 0.97])
def test_rhat_and_ess_agree_with_arviz(correlation):
    draws = lfilter([1], [1, -correlation], np.random.default_rng(1).normal(size=(4, 300, 6)), axis=1)
    draws[..., 0] = draws[..., 0].round()  # ties
    rhat, ess = rhat_and_ess(draws)
    np.testing.assert_allclose(rhat, array_stats.rhat(draws, chain_axis=0, draw_axis=1), rtol=1e-4)
    np.testing.assert_allclose(ess, array_stats.ess(draws, chain_axis=0, draw_axis=1), rtol=0.01)


def test_each_fault_fails_with_a_remedy():
    good = np.random.default_rng(2).normal(size=(4, 500))
    assert diagnose({"x": good}, engine="test", seconds=0, divergences=2).passed
    assert "adapt_delta" in diagnose({"x": good}, engine="test", seconds=0, divergences=3).problems[0]
    apart = diagnose({"x": good, "y": good + np.arange(4)[:, None]}, engine="test", seconds=0)
    assert "R-hat" in apart.problems[0] and apart.worst == "y"
    assert not diagnose({"x": np.where(good > 3, np.nan, good)}, engine="test", seconds=0).passed
    assert not diagnose({"x": np.ones((4, 500))}, engine="test", seconds=0).passed
