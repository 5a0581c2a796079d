import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.special import expit

from srjpe.errors import SrjpeError
from srjpe.inference.sampler import Sampler
from srjpe.models.method import METHODS
from srjpe.models.pcap import PcapSettings, fit_for_site, fit_pcap, weekly_logit
from srjpe.models.pcap.fitting import trial_groups
from srjpe.models.pcap.prediction import condition_on_trials, trial_quantile

SITES = pd.DataFrame({"site": ["alder", "birch", "cedar", "dogwood"], "mainstem": [False] * 3 + [True]})
WEEKS = pd.DataFrame({"week": [1, 20, 21], "flow_cfs": [500.0, 500.0, 700.0]})


def test_the_truth_is_recovered(fit, traps):
    truth = np.array([[trap.intercept, trap.flow_slope, trap.trial_sd] for trap in traps.values()]).T
    draws = np.concatenate([fit["coefficient"], fit["trial_sd"][:, None]], axis=1)
    assert fit.diagnostics.passed
    assert fit.labels("site") == list(traps)
    assert (np.abs(draws.mean(axis=0) - truth) < 3 * draws.std(axis=0)).all()
    assert draws.std(axis=0).max() < 0.3
    assert fit["year_sd"].mean() == pytest.approx(0.4, abs=0.17)


def test_mainstem_sites_stay_out_of_the_hierarchy(trials, fit):
    groups = trial_groups(trials, SITES)
    assert {key: set(rows["site"]) for key, rows in groups.items()} == {
        "tributaries": {"alder", "birch", "cedar"},
        "dogwood": {"dogwood"},
    }
    assert fit_for_site({"tributaries": fit}, "big river", mainstem=True) is None


def test_bad_trials_are_named(trials):
    wrong = trials.copy()
    wrong.loc[2, "recaptured"] = 1180
    cases = {
        "alder, run year 2001, week 3: 1180 fish": (wrong, PcapSettings()),
        "no efficiency trials": (trials.iloc[:0], PcapSettings()),
        "elm": (trials, PcapSettings(independent_sites=("elm",))),
    }
    for message, (table, settings) in cases.items():
        with pytest.raises(SrjpeError, match=message):
            fit_pcap(table, SITES.assign(mainstem=False), settings, METHODS["cut"], Sampler())


def test_conditioning_on_trials_matches_numerical_integration():
    released, recaptured, ones = np.array([60.0, 400.0]), np.array([0.0, 35.0]), np.ones((20_000, 1))
    shared, logit = condition_on_trials(
        np.full((len(ones), 2), -3.0), 0.5 * ones, 0.9 * ones, released, recaptured, np.random.default_rng(1)
    )
    grid = np.linspace(-9, 1, 401)
    points = np.stack(np.meshgrid(grid, grid, indexing="ij"), axis=-1)
    weight = stats.multivariate_normal([-3, -3], 0.25 + 0.81 * np.eye(2)).pdf(points)
    weight *= stats.binom.pmf(recaptured, released, expit(points)).prod(axis=-1)
    weight = weight[..., None] / weight.sum()
    mean = (weight * points).sum(axis=(0, 1))
    assert logit.mean(axis=0) == pytest.approx(mean, abs=0.02)
    assert logit.var(axis=0) == pytest.approx((weight * (points - mean) ** 2).sum(axis=(0, 1)), rel=0.05)
    assert shared.mean() == pytest.approx(0.25 * (mean + 3).sum() / (0.81 + 0.5), abs=0.02)


def test_each_week_draws_only_the_effects_it_lacks(fit, trials):
    def draw(site, year):
        own = trials[(trials["site"] == site) & (trials["run_year"] == year)]
        return weekly_logit(fit, site, year, WEEKS, own, draws=4000, seed=1)

    seen, new_year, new_site = draw("alder", 2001), draw("alder", 2030), draw("elm", 2001)
    assert seen[:, 0].std() < 0.6 * seen[:, 1].std()
    assert expit(seen[:, 0]).mean() == pytest.approx(trials["recaptured"][0] / 600, rel=0.2)
    assert seen[:, 1].std() < new_year[:, 1].std() < new_site[:, 1].std()
    shared = np.mean(fit["year_sd"] ** 2) + fit["coefficient"][:, 0, 0].var()
    assert np.cov(new_year.T)[0, 1] == pytest.approx(shared, rel=0.15)
    assert (new_year[:, 2] - new_year[:, 1]).mean() == pytest.approx(
        2 * fit["coefficient"][:, 1, 0].mean(), abs=0.03
    )


def test_the_predicted_quantile_matches_simulated_weeks(fit, trials):
    own = trials[trials["site"] == "cedar"]
    logit = weekly_logit(fit, "cedar", 2030, own, own.iloc[:0], draws=4000, seed=1)
    assert (expit(logit) < trial_quantile(fit, "cedar", own, 0.05)).mean() == pytest.approx(0.05, abs=0.01)
