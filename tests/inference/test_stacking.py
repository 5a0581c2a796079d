import warnings

import numpy as np
import pytest
from scipy import stats

from srjpe.inference._stacking import stacking_weights


def test_the_weights_are_those_of_arviz():
    rng = np.random.default_rng(3)
    y = np.concatenate([rng.normal(-1, 0.7, 25), rng.normal(1.5, 0.7, 15)])
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        import arviz

        scores = {}
        for centre in (-1.0, 0.0, 1.5, 6.0):
            mean = rng.normal(centre, 0.05, (2, 200))
            fit = arviz.from_dict({"mean": mean}, log_likelihood={"y": stats.norm.logpdf(y, mean[..., None])})
            scores[str(centre)] = arviz.loo(fit, pointwise=True)
        expected = arviz.compare(scores, method="stacking")["weight"][list(scores)]
    found = stacking_weights(np.array([score.loo_i for score in scores.values()]))
    np.testing.assert_allclose(found, expected, atol=0.005)
    assert (found > 0.2).sum() == 2


def test_candidates_that_each_explain_their_own_units_get_those_units_share():
    scores = np.where(np.array([[1, 1, 1, 0, 0], [0, 0, 0, 1, 0]]), -5000.0, -np.inf)
    np.testing.assert_allclose(stacking_weights(scores), [0.75, 0.25], atol=1e-6)


def test_ties_share_and_a_hopeless_candidate_gets_nothing():
    good, other = [-1.0, -9.0], [-9.0, -1.0]
    found = stacking_weights(np.array([good, [-1e6, -1e6], other, good]))
    np.testing.assert_allclose(found, [0.25, 0, 0.5, 0.25], atol=1e-6)
    assert found[1] == 0 and stacking_weights(np.array([good])).tolist() == [1]


@pytest.mark.parametrize("spread", [0.01, 1, 30, 1000])
def test_no_candidate_could_improve_the_mixture(spread):
    rng = np.random.default_rng(1)
    for _ in range(8):
        scores = rng.normal(0, spread, (rng.integers(2, 30), rng.integers(1, 300)))
        weights, density = stacking_weights(scores), np.exp(scores - scores.max(axis=0))
        assert weights.min() >= 0 and weights.sum() == pytest.approx(1)
        assert (density / (weights @ density)).mean(axis=1).max() < 1 + 1e-4


@pytest.mark.parametrize("scores", [[[-1.0, np.nan]], [[np.inf]], [-1.0, -2.0]])
def test_what_is_not_a_table_of_scores_is_refused(scores):
    with pytest.raises(ValueError, match="stacking needs"):
        stacking_weights(np.array(scores))
