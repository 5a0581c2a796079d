"""A catch that was credited to two sites is counted once, with the doubt about whose it was."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.special import expit

from srjpe.inference.diagnostics import Diagnostics
from srjpe.inference.fit import Fit, label_draws
from srjpe.models.abundance._summed import add_doubt_of_split
from srjpe.models.method import METHODS
from srjpe.models.weekly import _split
from srjpe.models.weekly._split import estimate_split

NOTHING = pd.Series(dtype=float)


def simulate(rng, level, years=12):
    """Days on which one trap or both were fished, the log ratio of their eggs, and each year's true logit."""
    eggs = pd.Series(rng.normal(0, 0.6, years), 2000 + np.arange(years))
    truth, rows = level + 0.6 * eggs + rng.normal(0, 0.5, years), []
    for year, logit in truth.items():
        for week in range(1, 21):
            fish, share = rng.lognormal(3.5, 1.3), expit(rng.normal(logit, 0.6))
            for kind in rng.choice(["first", "second", "both"], 5, p=[0.08, 0.2, 0.72]):
                mean = fish * {"first": share, "second": 1 - share, "both": 1}[kind]
                rows.append((year, week, rng.poisson(mean * rng.gamma(2, 0.5)), kind))
    return pd.DataFrame(rows, columns=["run_year", "week", "count", "kind"]), eggs, truth


def test_the_split_is_recovered_and_its_intervals_hold():
    rng, found = np.random.default_rng(1), []
    for level in np.linspace(-1.5, 1.5, 10):
        days, eggs, truth = simulate(rng, level)
        found.append(estimate_split(days, eggs, NOTHING).assign(truth=truth))
    found = pd.concat(found).eval("error = logit - truth")
    assert 0.7 <= (found["error"].abs() < 1.2816 * found["sd"]).mean() <= 0.9
    assert abs(found["error"].mean()) < 0.15
    assert found["error"].std() < 0.4 * found["truth"].std()  # the error of an even split


def test_it_agrees_with_weighted_draws_from_the_prior():
    days = pd.DataFrame(
        {"count": [40, 55, 30, 4, 9], "kind": ["both"] * 3 + ["second"] * 2, "run_year": 2000}
    )
    days, rng, size = days.assign(week=1), np.random.default_rng(1), 400_000
    logit = rng.normal(0.3 + rng.normal(0, 1, size), 0.6 * rng.lognormal(0, 0.5, size))
    fish, share = rng.lognormal(np.log(days["count"]).mean(), 2.5, size), expit(rng.normal(logit, 0.6))
    weight, shape = np.ones(size), _split.daily_shape(days)
    for count, kind in zip(days["count"], days["kind"], strict=True):
        catch = stats.nbinom(shape, shape / (shape + fish * (1 if kind == "both" else 1 - share)))
        weight *= catch.pmf(count) / catch.sf(0)
    mean = np.average(logit, weights=weight)
    found = estimate_split(days, NOTHING, pd.Series({2000: 0.3})).iloc[0]
    assert found["logit"] == pytest.approx(mean, abs=0.04)
    assert found["sd"] == pytest.approx(np.sqrt(np.average((logit - mean) ** 2, weights=weight)), abs=0.04)


def test_with_no_day_apart_the_eggs_and_the_trials_decide_and_the_doubt_is_wide():
    days = pd.DataFrame({"run_year": 2000, "week": 1, "count": [20, 30], "kind": "both"})
    found = estimate_split(days, pd.Series({2000: 0.7}), pd.Series({2000: -0.2})).iloc[0]
    assert found["logit"] == pytest.approx(0.5, abs=0.01) and found["sd"] > found["shared_sd"] > 0.9


def fish(site, other, logit, count=(10, 5), duplicated=(10, 0)):
    """Two weeks' draws, with the doubt of the split."""
    share = _split.mean_share(np.array([logit]), np.array([0.5]))[0]
    draws = {"log_abundance": np.log(np.full((1, 4000, 2), [1000 * share, 50]))}
    posterior = label_draws(draws, {"log_abundance": ["week"]}, {"week": [1, 2]})
    fit = Fit(
        "abundance", site, posterior, Diagnostics("", 0, 1, 1, 1), info={"site": site, "run_year": 2000}
    )
    weeks = pd.DataFrame({"count": count, "count_duplicated": duplicated, "summed_with": other})
    add_doubt_of_split(
        fit, weeks.assign(summed_share=share, summed_logit=logit, summed_sd=0.5, summed_shared_sd=0.3), 1
    )
    return np.exp(fit["log_abundance"])


def test_what_one_creek_gains_in_a_draw_the_other_loses():
    deer, mill = fish("deer", "mill", 0.8), fish("mill", "deer", -0.8)
    np.testing.assert_allclose(deer + mill, [[1000, 100]] * 4000)
    assert deer[:, 0].std() > 100 and deer[:, 1].std() == pytest.approx(0)


def test_a_hidden_weeks_summed_fish_are_not_seen():
    few, many = (fish("deer", "mill", 0.8, (10, np.nan), (10, hidden)) for hidden in (0, 5000))
    assert np.isfinite(many).all() and np.array_equal(few, many) and many[:, 1].std() > 5


def test_only_the_default_method_splits():
    assert [name for name, method in METHODS.items() if method.summed_catch == "split"] == ["default"]
