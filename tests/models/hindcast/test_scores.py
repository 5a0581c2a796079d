import numpy as np
import pytest
from scipy import stats

from srjpe.inference.sampler import Sampler
from srjpe.models.forecast import simulate_evidence
from srjpe.models.hindcast import crps, score_forecasts, score_table


def test_crps_matches_the_closed_form_for_a_normal():
    z = 0.7
    exact = 2 * (z * (2 * stats.norm.cdf(z) - 1) + 2 * stats.norm.pdf(z) - 1 / np.sqrt(np.pi))
    assert crps(5 + 2 * stats.norm.ppf((np.arange(4000) + 0.5) / 4000), 5 + 2 * z) == pytest.approx(
        exact, rel=1e-3
    )


def test_climatology_is_the_other_years_and_the_total_needs_every_tributary():
    evidence = simulate_evidence(6, np.random.default_rng(1)).assign(
        tributary=["a", "b"] * 3, run_year=np.repeat([2001, 2002, 2003], 2), passed=True, note=""
    )[:5]
    evidence = evidence.assign(scenario=evidence["run_year"].astype(str), log_mean=[1.0, 5, 2, 7, 6])
    evidence["as_of"] = evidence["scenario"] + "-02-01"
    forecasts = score_forecasts(evidence, evidence, ["a", "b"], Sampler())
    past = forecasts[forecasts["estimator"] == "climatology"].set_index(["tributary", "run_year"])
    assert past.loc[("a", 2001), "crps"] == pytest.approx(3 - 1)  # E|X - y| - E|X - X'| / 2 for X in {2, 6}
    assert list(past.loc["total"].index) == [2001, 2002]
    assert past.loc[("total", 2001), "estimate"] == pytest.approx(np.exp(1) + np.exp(5))
    scores = score_table(forecasts[forecasts["tributary"] != "total"]).set_index("estimator")
    assert (set(scores["n"]), set(scores["as_of"]), scores.loc["climatology", "crps_ratio"]) == (
        {5},
        {"02-01"},
        1,
    )
