from pathlib import Path

import numpy as np
import pytest
from scipy import stats
from scipy.special import expit

from srjpe.inference.stanli_engine import build
from srjpe.models.abundance.cut_sampler import sample_chain
from srjpe.models.abundance.spline import spline_basis

NONE = np.nan
# Missing at both ends and in the middle, with empty, thin and heavy weeks.
CATCH = np.array([NONE, NONE, 0, 3, 1, 24, 9, 160, NONE, 410, 35, 70, 4, 0, 2, NONE])
BASIS = spline_basis(len(CATCH))


def draw(catch, p, cap, *, size=1.0, flow=0.0, binomial=False, sweeps=4, seed=1):
    weekly = (np.broadcast_to(values, (1, len(catch))) for values in (catch, size, cap, flow))
    catch, size, cap, flow = weekly
    basis, rng = spline_basis(catch.size), np.random.default_rng(seed)
    levels, sds, effects = sample_chain(
        catch, p[:, None], size, cap, flow, basis, binomial=binomial, sweeps=sweeps, rng=rng
    )
    return levels[:, 0], sds[:, 0], effects


def distance(first, second):
    """The largest gap between two samples' distribution functions, over their columns."""
    return stats.ks_2samp(first, second, axis=0, method="asymp").statistic.max()


def test_the_basis_has_the_stated_knots():
    basis = spline_basis(31)
    assert basis.shape == (31, 12)
    assert basis.sum(axis=1) == pytest.approx(1)
    assert np.flatnonzero(basis[:, 0]).tolist() == [0]  # the first interior knot is at week 2


@pytest.mark.parametrize(
    ("binomial", "with_flow"), [(False, False), pytest.param(True, True, marks=pytest.mark.slow)]
)
def test_it_matches_stan_when_capture_probability_is_fixed(binomial, with_flow):
    rng, sampled = np.random.default_rng(4), ~np.isnan(CATCH)
    p, size = rng.uniform(0.1, 0.4, len(CATCH)), rng.uniform(0.5, 1.2, len(CATCH))
    flow = with_flow * rng.standard_normal(len(CATCH))
    cap = np.log((np.nan_to_num(CATCH, nan=30) + 1) / (0.15 * size))  # binds in several weeks
    lowest = np.where(binomial & (CATCH > 0), np.log(np.fmax(CATCH, 1) / size), -40)
    data = {"T": len(CATCH), "K": BASIS.shape[1], "N": int(sampled.sum()), "basis": BASIS, "cap": cap}
    data |= {"flow": flow, "week": np.flatnonzero(sampled) + 1, "count": CATCH[sampled], "p": p[sampled]}
    data |= {"exposed": size[sampled], "is_binomial": int(binomial), "lowest": lowest}
    stan = build(Path(__file__).with_name("spline_model.stan"), data).sample(
        chains=4, seed=1, warmup=500, samples=5000, delta=0.99, refresh=0
    )
    levels, sds, effects = draw(CATCH, np.tile(p, (10_000, 1)), cap, size=size, flow=flow, binomial=binomial)
    assert (levels <= cap).all()
    assert distance(levels, stan.draws("level").reshape(-1, len(CATCH))) < 0.06
    assert distance(sds[:, 0], stan.draws("noise_precision").ravel() ** -0.5) < 0.06
    assert distance(sds[:, 1], stan.draws("spline_precision").ravel() ** -0.5) < 0.1
    if with_flow:
        assert distance(effects, stan.draws("flow_effect").ravel()) < 0.06


def test_each_draw_follows_its_own_capture_probability():
    """A chain that switches between two sets of probabilities gives each set's own posterior."""
    rng = np.random.default_rng(2)
    sets = expit(rng.normal([[-3.5], [-2.5]], 0.6, (2, len(CATCH))))
    cap, which = np.log((np.nan_to_num(CATCH, nan=60) + 1) / 0.02), rng.integers(2, size=8000)
    switching = draw(CATCH, sets[which], cap, sweeps=6)[0]
    for index, p in enumerate(sets):
        assert distance(switching[which == index], draw(CATCH, np.tile(p, (4000, 1)), cap, seed=3)[0]) < 0.06
