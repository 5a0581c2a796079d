from dataclasses import replace

import numpy as np
import pytest

from srjpe.inference import stan, stanli_engine
from srjpe.inference.executor import Executor, using
from srjpe.inference.sampler import Sampler

SAMPLER = Sampler(engine="stanli")
GRID = """
data { matrix[2, 3] centre; int K; }
parameters { matrix[2, 3] cell; vector[K] absent; }
model { to_vector(cell) ~ normal(to_vector(centre), 1); absent ~ std_normal(); }
"""
TWO_MODES = """
parameters { real x; }
model { target += log_sum_exp(normal_lpdf(x | -10, 0.1), normal_lpdf(x | 10, 0.1)); }
"""
CENTRE = np.array([[0.0, 10, 20], [30, 40, 50]])


@pytest.fixture(scope="module")
def fit_grid(tmp_path_factory):
    program = tmp_path_factory.mktemp("stan") / "grid.stan"
    program.write_text(GRID, encoding="utf-8")
    labels = {
        "variables": {"cell": ["row", "column"], "absent": ["term"]},
        "coords": {"row": ["a", "b"], "column": [1, 2, 3], "term": []},
    }

    def fit(sampler=SAMPLER, key="one"):
        return stan.sample(program, {"centre": CENTRE, "K": 0}, sampler, model="grid", key=key, **labels)

    return fit


def test_draws_carry_the_right_labels(fit_grid):
    fit = fit_grid()
    assert fit.diagnostics.passed and not fit.diagnostics.retried
    np.testing.assert_allclose(fit["cell"].mean(axis=0), CENTRE, atol=0.15)
    assert float(fit.posterior["cell"].sel(row="b", column=1).mean()) == pytest.approx(30, abs=0.15)
    assert fit["absent"].shape == (2000, 0)


def test_draws_depend_on_the_seed_and_key_but_not_the_cores(fit_grid):
    with using(Executor(workers=1)):
        alone = fit_grid()["cell"]
    with using(Executor(workers=4)):
        np.testing.assert_array_equal(fit_grid()["cell"], alone)
    assert not np.isin(fit_grid(key="two")["cell"], alone).any()
    assert not np.isin(fit_grid(SAMPLER.model_copy(update={"seed": 1}))["cell"], alone).any()


def test_a_failed_fit_is_run_once_more_and_thinned(fit_grid, monkeypatch):
    attempts, run = [], stanli_engine.run

    def diverging_at_first(program, data, variables, sampler, **options):
        attempts.append((sampler, result := run(program, data, variables, sampler, **options)))
        return replace(result, divergences=50 * (len(attempts) == 1))

    monkeypatch.setattr(stanli_engine, "run", diverging_at_first)
    fit = fit_grid()
    (first, _), (second, result) = attempts
    assert (first.warmup, first.draws, second.warmup, second.draws) == (300, 500, 600, 1500)
    assert second.adapt_delta == pytest.approx(0.975)
    assert fit.diagnostics.passed and fit.diagnostics.retried
    kept = result.draws["cell"].reshape(4, 1500, 2, 3)[:, ::3]
    np.testing.assert_array_equal(fit.posterior["cell"].values, kept)


def test_a_fit_that_fails_twice_is_kept_and_says_why(tmp_path):
    program = tmp_path / "two_modes.stan"
    program.write_text(TWO_MODES, encoding="utf-8")
    sampler = Sampler(engine="stanli", chains=8, draws=100)
    fit = stan.sample(program, {}, sampler, model="modes", key="one", variables={"x": []})
    assert set(fit.posterior["x"].mean("draw").values.round()) == {-10, 10}
    assert fit.diagnostics.retried and not fit.diagnostics.passed
    assert "R-hat" in fit.diagnostics.problems[0]
    assert fit.size == 800
