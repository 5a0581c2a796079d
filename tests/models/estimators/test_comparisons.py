import numpy as np
import pandas as pd
import pytest
from scipy import stats

from srjpe.models.estimators import cv_across_methods, cv_correlations, escapement_ancova, trend_test

ESTIMATES = pd.DataFrame({"a": [1, 2, 3, 4, 5, 6], "b": [3, 2, 1, 2, 1, np.nan]}, index=range(2001, 2007))


def test_a_cv_needs_every_method():
    cv = cv_across_methods(ESTIMATES)
    assert cv[2001] == pytest.approx(np.sqrt(2) / 2)
    assert np.isnan(cv[2006])


def test_the_trend_test_counts_rises_and_falls():
    row = trend_test(ESTIMATES).iloc[0]  # a rose 4 times of 4, and b once
    assert (row.years, row.df) == (5, 1)
    assert row.statistic == pytest.approx(2 * 1.5**2 / 2.5 + 2 * 1.5**2 / 1.5)
    assert trend_test(ESTIMATES[:3])["reason"][0] == "needs 4 years with all its values; there are 3"


def test_the_ancova_separates_escapement_from_method():
    rng = np.random.default_rng(1)
    spawners = pd.Series(rng.uniform(100, 1000, 14), index=range(2001, 2015))
    year = spawners / 300 + rng.normal(0, 0.3, 14)
    logs = pd.DataFrame({name: year + rng.normal(0, 0.1, 14) for name in "abcde"})
    tests = escapement_ancova(np.exp(logs), spawners).set_index("term")
    assert tests.loc["escapement + method", ["df", "df_residual"]].tolist() == [5, 64]
    assert tests.loc["escapement", "p_value"] < 1e-6
    assert tests.loc[["method", "escapement x method"], "p_value"].min() > 0.5

    means = stats.linregress(spawners, logs.mean(axis=1))
    assert tests.loc["escapement, on year means", "p_value"] == pytest.approx(means.pvalue)
    residual = (logs - logs.mean()).sub(means.slope * (spawners - spawners.mean()), axis=0)
    between = 14 * logs.mean().var()
    assert tests.loc["method", "statistic"] == pytest.approx(between / ((residual**2).sum().sum() / 64))
    biased = escapement_ancova(np.exp(logs.assign(e=logs["e"] + 1)), spawners).set_index("term")
    assert biased.loc["method", "p_value"] < 1e-6


def test_the_cv_is_correlated_with_each_factor_that_varies():
    factors = pd.DataFrame({"twice": 2 * cv_across_methods(ESTIMATES), "level": 1})
    tests = cv_correlations(ESTIMATES, factors)
    assert tests["statistic"][0] == pytest.approx(1)
    assert tests["reason"].tolist() == ["", "it does not vary"]
