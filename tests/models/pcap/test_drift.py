import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

from srjpe.errors import SrjpeError
from srjpe.inference.sampler import Sampler
from srjpe.models.method import Method
from srjpe.models.pcap import (
    PcapSettings,
    fit_pcap_group,
    fitting,
    score_pcap,
    scoring,
    simulate_trials,
    weekly_logit,
)

MODEL = (PcapSettings(), Method(), Sampler())
LEVELS = {"alder": -2.2, "birch": -3.0, "cedar": -3.6}


def correlation(weeks):
    return 0.85 ** np.abs(np.subtract.outer(weeks, weeks))


def drifting_trials(years, weeks, released):
    """Log flow has a slope of -0.8, turbidity one of 0.3, and half a cone one of -0.7."""
    rng, seasons = np.random.default_rng(4), []
    for site, level in LEVELS.items():
        for year in range(2001, 2001 + years):
            flow, turbidity, drift, own = rng.standard_normal((4, len(weeks)))
            half = (rng.random(len(weeks)) < 0.3).astype(float)
            logit = (
                level
                - 0.8 * 0.5 * flow
                + 0.3 * turbidity
                - 0.7 * (half - 0.3)
                + rng.normal(0, 0.3)
                + 0.3 * own
            )
            logit += 0.6 * np.linalg.cholesky(correlation(weeks)) @ drift
            columns = {"flow_cfs": 400 * np.exp(0.5 * flow), "turbidity": turbidity, "half_cone": half}
            seasons.append(
                pd.DataFrame({"site": site, "run_year": year, "week": weeks, "p": expit(logit)} | columns)
            )
    table = pd.concat(seasons, ignore_index=True)
    return simulate_trials(table, released, rng).join(table[["turbidity", "half_cone"]])


@pytest.fixture(scope="module")
def trials():
    return drifting_trials(12, np.arange(1, 21, 2), 600)


@pytest.fixture(scope="module")
def fit(trials):
    return fit_pcap_group(trials, PcapSettings(covariates=("flow", "turbidity")), *MODEL[1:])


def test_the_truth_is_recovered_with_any_weekly_covariate(fit):
    assert fit.diagnostics.passed
    assert fit.labels("term") == ["intercept", "flow", "turbidity", "half_cone"]
    truth = np.array([[level, -0.8, 0.3, -0.7] for level in LEVELS.values()]).T
    for name, value in {"coefficient": truth, "drift_sd": 0.6, "trial_sd": 0.3}.items():
        assert (np.abs(fit[name].mean(axis=0) - value) < 3 * fit[name].std(axis=0)).all()
        assert fit[name].std(axis=0).max() < 0.25


def test_an_unknown_covariate_is_named_with_the_choices(trials):
    with pytest.raises(SrjpeError, match=r"'turbid'. Choose from flow, .*turbidity"):
        fit_pcap_group(trials, PcapSettings(covariates=("turbid",)), *MODEL[1:])


CHANGED = {
    "mean_coefficient_intercept": "normal(-2, 0.3)",
    "mean_coefficient": "normal(0.3, 0.2)",
    "mean_coefficient_half_cone": "normal(0, 0.1)",
    "sd_coefficient_intercept": "normal(1.5, 0.2)",
    "sd_coefficient": "normal(0.8, 0.1)",
    "sd_coefficient_half_cone": "normal(0.5, 0.1)",
    "year_sd": "normal(1, 0.2)",
    "drift_sd": "normal(0.2, 0.05)",
    "mean_log_trial_sd": "normal(0, 0.2)",
    "sd_log_trial_sd": "normal(1, 0.1)",
}


def test_the_fast_sampler_agrees_with_the_program_and_priors_move_both():
    """Every term: flow, half a cone, years, drift across gaps, and a site outside the hierarchy."""
    assert not fitting._STATED.edited, "if the rest of this test passes, put the new digest in `tested`"
    trials, means = drifting_trials(3, np.array([1, 2, 4, 8, 9]), 150), []
    for changes in ({}, {"priors": CHANGED, "drift_correlation": 0.5}):
        settings = PcapSettings(independent_sites=("cedar",), **changes)
        fast, stan = (
            fit_pcap_group(trials, settings, Method(), Sampler(engine=engine))
            for engine in ("auto", "stanli")
        )
        assert (fast.diagnostics.engine, stan.diagnostics.engine) == ("numba", "stanli")
        assert fast.settings["priors"] == stan.settings["priors"] == settings.priors.model_dump()
        assert set(fast.posterior) == set(stan.posterior)
        for name in fast.posterior:
            ours, theirs = fast[name], stan[name]
            assert (np.abs(ours.mean(axis=0) - theirs.mean(axis=0)) < 0.15 * theirs.std(axis=0)).all(), name
            assert ours.std(axis=0) == pytest.approx(theirs.std(axis=0), rel=0.12), name
        names = [
            "mean_coefficient",
            "sd_coefficient",
            "year_sd",
            "drift_sd",
            "mean_log_trial_sd",
            "sd_log_trial_sd",
        ]
        means.append(np.hstack([fast[name].mean(axis=0) for name in names]))
    assert np.abs(means[1] - means[0]).min() > 0.15


def test_a_prior_that_the_fast_sampler_cannot_take_goes_to_stan(trials):
    settings = PcapSettings(priors={"year_sd": "gamma(400, 200)"})
    few = trials.query("site == 'alder' and run_year < 2003")
    fit = fit_pcap_group(few, settings, Method(), Sampler(chains=2), key="alder")
    assert fit.diagnostics.engine != "numba"
    assert fit["year_sd"].mean() == pytest.approx(2, abs=0.05)


def test_a_trial_informs_its_neighbours_and_floods_are_less_sure(fit, trials):
    weeks = pd.DataFrame({"week": [2, 3, 20, 21], "flow_cfs": [400.0, 400, 400, 40_000]})
    efficient = trials.iloc[:1].assign(week=2, flow_cfs=400.0, recaptured=240, turbidity=0.0, half_cone=0.3)
    before, after = (
        weekly_logit(fit, "alder", 2030, weeks, own, draws=4000, seed=1) for own in (efficient[:0], efficient)
    )
    moved = (after - before).mean(axis=0)
    assert moved[0] > moved[1] > 2 * moved[2] > 0
    beyond = np.log(40_000 / trials.query("site == 'alder'")["flow_cfs"].max())
    assert before[:, 3].var() - before[:, 2].var() > 0.9 * 2 * (0.5 * beyond) ** 2


def test_the_years_of_a_site_without_trials_share_its_error(fit, trials):
    weeks = pd.DataFrame({"week": [5], "flow_cfs": 400.0})
    one, other = (
        weekly_logit(fit, "elm", year, weeks, trials[:0], draws=4000, seed=1)[:, 0] for year in (2001, 2002)
    )
    site_variance = np.mean(fit["sd_coefficient"][:, 0] ** 2) + fit["mean_coefficient"][:, 0].var()
    assert np.cov(one, other)[0, 1] == pytest.approx(site_variance, rel=0.15)


def test_left_out_trials_are_scored_as_refits_without_them_would(trials):
    trials = trials.query("site == 'alder' and run_year < 2006").reset_index(drop=True)
    fit = score_pcap(fit_pcap_group(trials, *MODEL, key="alder"), trials, *MODEL, exact=False)
    for unit in (3, 27):
        elpd, _ = scoring.refit_without(fit, trials, *MODEL, np.array([unit]))
        assert elpd[0] == pytest.approx(fit.observations["elpd"][unit], abs=0.1)
