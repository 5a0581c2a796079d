import statistics
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import stats
from scipy.special import logsumexp

from srjpe.inference import loo
from srjpe.inference.diagnostics import Diagnostics
from srjpe.inference.fit import Fit

BASE = np.array([-1.0, -3.0, -2.0, -6.0])
WOBBLE = np.array([1.0, -1.0, 1.0, -1.0])
"""Adds nothing to a total, and gives a difference the standard error sqrt(4 * 4 / 3) = 2.309."""


def normal_mean(y):
    """Log likelihoods of y ~ normal(mean, 1) under a flat prior, and each exact held-out density."""
    n = len(y)
    mean = np.random.default_rng(1).normal(y.mean(), n**-0.5, (4000, 1))
    return stats.norm.logpdf(y, mean), stats.norm.logpdf(y, (y.sum() - y) / (n - 1), np.sqrt(n / (n - 1)))


def candidate(name, elpd, complexity, key="creek", rhat=1.0, labels="abcd"):
    scores = pd.DataFrame({"label": list(labels), "elpd": elpd})
    verdict = Diagnostics("none", 0, 1000, rhat, 1000)
    return Fit("ricker", key, xr.Dataset(), verdict, name, {}, {"complexity": complexity}, scores)


def selected(*fits):
    return loo.compare(fits).query("selected")["covariate"].item()


def test_psis_matches_the_closed_form():
    log_likelihood, exact = normal_mean(np.array([-1.9, -1.0, -0.4, 0.0, 0.2, 0.5, 1.1, 1.8]))
    found = loo.leave_one_out(log_likelihood)
    np.testing.assert_allclose(found["elpd"], exact, atol=0.05)
    assert np.abs(loo.log_mean_exp(log_likelihood) - exact).max() > 0.3  # scoring in sample would fail
    assert (found["pareto_k"] < 0.7).all() and not found["refitted"].any()


def test_only_an_influential_observation_is_refitted():
    log_likelihood, exact = normal_mean(np.append(np.linspace(-0.5, 0.5, 39), 30))
    asked = []
    found = loo.leave_one_out(log_likelihood, lambda unit: asked.append(unit) or exact[unit])
    assert asked == [39] == list(np.flatnonzero(found["refitted"]))
    np.testing.assert_allclose(found["elpd"], exact, atol=0.03)
    rough = loo.leave_one_out(log_likelihood).iloc[39]
    assert rough["pareto_k"] > 0.7 and not rough["refitted"] and abs(rough["elpd"] - exact[39]) > 0.5


def test_the_table_matches_a_calculation_by_hand():
    table = loo.compare([candidate("null", BASE, 0), candidate("flow", BASE + WOBBLE + 1, 1)])
    assert table["covariate"].tolist() == ["flow", "null"] and table["rank"].tolist() == [1, 2]
    assert table["elpd_loo"].tolist() == [-8, -12] and table["elpd_diff"].tolist() == [0, -4]
    assert table["se"][1] == pytest.approx(2 * statistics.stdev(BASE.tolist()))
    assert table["se_diff"].tolist() == pytest.approx([0, 2.3094], abs=1e-4)


@pytest.mark.parametrize(("gain", "winner"), [(-1, "null"), (2.30, "null"), (2.32, "flow")])
def test_the_simpler_wins_within_one_standard_error(gain, winner):
    assert selected(candidate("flow", BASE + WOBBLE + gain / 4, 1), candidate("null", BASE, 0)) == winner


def test_the_better_of_two_as_simple_wins_and_says_so():
    fits = [candidate("heat", BASE, 1), candidate("flow", BASE + 0.1, 1)]
    chosen = loo.compare([*fits, candidate("both", BASE + WOBBLE + 0.2, 2)]).query("selected")
    assert chosen["covariate"].item() == "flow" and "simpler than the best (both)" in chosen["note"].item()


def test_a_failed_fit_is_selected_only_if_all_failed():
    failed = candidate("flow", BASE + 5, 0, rhat=1.2)
    assert selected(failed, candidate("heat", BASE, 1)) == "heat"
    assert selected(failed, candidate("heat", BASE, 1, rhat=1.2)) == "flow"


def test_different_observations_are_refused():
    with pytest.raises(ValueError, match="different observations"):
        loo.compare([candidate("null", BASE, 0), candidate("flow", BASE, 1, labels="abce")])


def test_each_key_has_its_own_selection():
    fits = [candidate("null", BASE, 0, key) for key in ("alder", "birch")]
    fits += [candidate("flow", BASE + 1, 1, "alder"), candidate("flow", BASE - 1, 1, "birch")]
    assert {fit.name for fit in loo.select(fits)} == {"alder [flow]", "birch [null]"}


def test_stacking_weights_follow_their_candidates_and_leave_out_one_that_failed():
    fits = [candidate("dry", [-50, -50, -50, -1], 1), candidate("wet", [-1, -1, -1, -50], 1)]
    table = loo.compare([*fits, candidate("wild", BASE * 0, 1, rhat=1.2)])
    weights = dict(zip(table["covariate"], table["stacking_weight"], strict=True))
    assert weights == pytest.approx({"wet": 0.75, "dry": 0.25, "wild": 0}, abs=1e-5)


def test_an_unscored_rival_is_listed_last_with_no_weight():
    bare = replace(candidate("bare", BASE, 0), observations=None)
    fits = [bare, candidate("gap", [-1, np.nan, -1, -1], 1), candidate("flow", BASE, 2)]
    table = loo.comparison_table([*fits, replace(bare, key="never scored")])
    assert table["covariate"].tolist() == ["flow", "bare", "gap"]
    assert table["selected"].tolist() == [True, False, False]
    np.testing.assert_array_equal(table["stacking_weight"], [1, np.nan, np.nan])
    assert [loo.verdict(row) for row in table.to_dict("records")] == ["selected", *["not scored"] * 2]


def test_fits_that_an_edit_left_unscored_say_so_and_the_simplest_is_selected():
    fits = [replace(candidate(name, BASE, terms), observations=None) for name, terms in (("a", 1), ("b", 0))]
    for fit in fits:
        fit.info["program"] = {"file": "models/mine.stan", "ignored": ["line 3"]}
    assert [fit.candidate for fit in loo.select(fits)] == ["b"]
    assert set(loo.comparison_table(fits)["note"]) == {
        "not scored, because prediction would ignore an edit; from the edited program models/mine.stan"
    }


def exact_scores(y, x):
    """Each point's held-out log density in a regression with normal(0, 1) slopes and a gamma SD."""
    sd = np.linspace(0.05, 3, 30)
    precision = np.linalg.inv(9 + x @ x.T + sd[:, None, None] ** 2 * np.eye(len(y)))
    pull, own = precision @ y, np.einsum("sii->si", precision)
    weight = np.log(sd) - 2 * sd + np.linalg.slogdet(precision)[1] / 2 - pull @ y / 2
    given_sd = stats.norm.logpdf(pull / own, 0, own**-0.5)
    return logsumexp(weight) - logsumexp(weight[:, None] - given_sd, axis=0)


@pytest.mark.parametrize(("years", "effect", "least", "most"), [(8, 0, 0, 8), (20, 0, 0, 8), (20, 1, 70, 80)])
def test_a_wide_search_seldom_selects_noise_and_still_finds_an_effect(years, effect, least, most):
    rng, found = np.random.default_rng(years), 0
    for _ in range(80):
        x = rng.normal(size=(years, 13))
        y = rng.normal(0.3 * x[:, 0] + effect * x[:, 1], 0.7)
        columns = {"null": [0]} | {f"x{column}": [0, column] for column in range(1, 13)}
        fits = [
            candidate(name, exact_scores(y, x[:, used]), len(used), labels=range(years))
            for name, used in columns.items()
        ]
        found += selected(*fits) != "null"
    assert least <= found <= most
