import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import stats
from scipy.special import expit, logsumexp

from srjpe.data.calendar import Season
from srjpe.inference import stanli_engine
from srjpe.inference.diagnostics import Diagnostics
from srjpe.inference.fit import Fit, label_draws
from srjpe.inference.sampler import Sampler
from srjpe.models import run_timing
from srjpe.models.run_timing import Candidate, TimingData, curve, selection, simple
from srjpe.models.run_timing.new_year import year_log_likelihood

SEASON, SAMPLER = Season(), Sampler(seed=1)


def simulated(years, seed, **truth):
    weeks = run_timing.simulate_timing(list(range(2000, 2000 + years)), np.random.default_rng(seed), **truth)
    return TimingData.of(weeks, SEASON, {"x": weeks["covariate"].to_numpy().reshape(years, -1)})


def dense_density(data, year, shape, sd, rho):
    """One year as a multivariate normal, with a very wide normal standing in for its level's flat prior."""
    x = (np.cumsum(SEASON.days(2022)) - SEASON.days(2022) / 2 + 63) / 365
    a, b = np.exp(shape[..., 1:]) * expit(shape[..., :1]), np.exp(shape[..., 1:]) * expit(-shape[..., :1])
    expected = (a - 1) * np.log(x) + (b - 1) * np.log(1 - x) + np.log(SEASON.days(data.run_years[year]))
    lags = np.abs(np.subtract.outer(range(31), range(31)))
    covariance = sd**2 * rho**lags + np.diag(data.log_weekly_sd[year] ** 2) + 1e7
    return stats.multivariate_normal(cov=covariance).logpdf(data.log_weekly_mean[year] - expected)


@pytest.mark.parametrize("autocorrelated", [False, True])
def test_stan_density_is_that_of_the_equations(autocorrelated):
    data, rng = simulated(4, 1), np.random.default_rng(0)
    inputs = curve.stan_data(
        data, Candidate(autocorrelated=autocorrelated, median="x"), SEASON, {"x": (0, 1)}
    )
    model, gaps = stanli_engine.build(curve.PROGRAM, inputs), []
    for _ in range(3):
        mean, effect, spread = rng.normal([-0.4, 3], 0.2), rng.normal(0, 0.2, 2), rng.uniform(0.2, 0.7, 2)
        r, sd, rho, u = *rng.uniform(0.2, 0.8, 3), rng.normal(size=(2, 4))
        root = np.diag(spread) @ np.linalg.cholesky([[1, r], [r, 1]])
        means, sds = [-0.4, 3, 0, 0, 0, 0, 0], [1, 1.5, 0.5, 0.75, 0.5, 0.75, 2]
        plain = stats.norm.logpdf([*mean, *effect, *spread, sd], means, sds).sum()
        plain += stats.beta.logpdf(rho, 2, 2) + np.log(1 - r**2)  # LKJ(2)
        plain += np.log((1 - r**2) * sd * rho * (1 - rho) * spread.prod())  # Jacobians
        for year in range(4):
            centre = mean + effect * inputs["covariate"][:, year]
            information = inputs["information"][[0, 1, 1, 2], year].reshape(2, 2)
            precision = np.eye(2) + root.T @ information @ root
            upper = np.linalg.cholesky(precision).T
            own = np.linalg.solve(precision, root.T @ (inputs["score"][:, year] - information @ centre))
            own += np.linalg.solve(upper, u[:, year])
            plain += stats.norm.logpdf(own).sum() - np.log(np.diag(upper)).sum()
            plain += dense_density(data, year, centre + root @ own, sd, rho * autocorrelated)
        point = {"year_mean": mean, "effect": effect, "year_sd": spread, "z_year": u}
        point = {name: value.tolist() for name, value in point.items()}
        point |= {"correlation": r, "deviation_sd": sd, "autocorrelation": rho}
        gaps.append(model.log_prob_grad(model.unconstrain(point))[0] - plain)
    assert np.ptp(gaps) < 1e-3


def test_a_new_years_density_matches_brute_force():
    data = simulated(3, 2, autocorrelation=0.5)
    draws = {
        "year_mean": [[-0.4, 3.0], [-0.2, 2.7]],
        "effect": np.zeros((2, 2)),
        "year_sd": [[0.2, 0.3], [0.1, 0.4]],
    }
    draws |= {"correlation": [0.3, -0.4], "deviation_sd": [0.6, 0.9], "autocorrelation": [0.5, 0.2]}
    draws = {name: np.array(values)[None] for name, values in draws.items()}
    dims = {name: ("shape",) * (values.ndim - 2) for name, values in draws.items()}
    fit = Fit("inseason", "", label_draws(draws, dims, {"shape": [0, 1]}), Diagnostics("", 0, 2, 1, 1))
    found = year_log_likelihood(fit, curve.stan_data(data, Candidate(autocorrelated=True), SEASON, {}))
    grid = np.stack(np.meshgrid(np.linspace(-1.5, 0.8, 120), np.linspace(1, 4.5, 120)), axis=-1).reshape(
        -1, 2
    )
    for draw, year in np.ndindex(2, 3):
        sds, r = fit["year_sd"][draw], fit["correlation"][draw]
        prior = stats.multivariate_normal(
            fit["year_mean"][draw], np.outer(sds, sds) * [[1, r], [r, 1]]
        ).logpdf(grid)
        likelihood = dense_density(data, year, grid, fit["deviation_sd"][draw], fit["autocorrelation"][draw])
        found[draw, year] -= logsumexp(prior + likelihood)
    assert np.ptp(found) < 0.02


@pytest.mark.slow
def test_recovers_the_curve_its_covariate_and_its_autocorrelation():
    data = simulated(25, 3, effect=(0.25, 0), autocorrelation=0.5)
    fit = selection.fit_timing(data, Candidate(autocorrelated=True, median="x"), SEASON, "creek", "", SAMPLER)
    centre, scale = fit.info["scales"]["x"]
    assert fit.diagnostics.passed
    checks = [
        (fit["year_mean"][:, 0], -0.4 + 0.25 * centre),
        (fit["year_mean"][:, 1], 3.0),
        (fit["effect"][:, 0], 0.25 * scale),
    ]
    for draws, truth in [
        *checks,
        (fit["deviation_sd"], 0.6),
        (fit["autocorrelation"], 0.5),
        (fit["year_sd"][:, 0], 0.2),
    ]:
        assert abs(draws.mean() - truth) < 3 * draws.std() < 0.35
    late, early, unknown = (
        run_timing.share_passed(fit, 12, {"x": value}, 1) for value in (1.0, -1.0, np.nan)
    )
    assert late[0] < unknown[0] < early[0]
    assert unknown[1] > late[1]


def test_psis_agrees_with_refitting_and_new_years_are_covered():
    data, weeks = simulated(12, 4), [6, 12, 16, 20]
    fit = selection.fit_timing(data, Candidate(), SEASON, "creek", "", SAMPLER)
    scores = selection.score_timing(fit, data, weeks, SAMPLER, exact=False)
    year = scores["elpd"][scores["pareto_k"] < 0.6].idxmin()  # the year whose removal matters most
    exact = data.score(year, weeks, *selection.forecast_without(fit, data, year, weeks, SAMPLER))
    assert scores["elpd"][year] == pytest.approx(exact, abs=0.2)
    mean, sd = run_timing.share_passed(fit, 12, {}, 1)
    assert 0.65 < (np.abs(simulated(300, 5).logit_passed_mean[:, 12] - mean) < 1.2816 * sd).mean() < 0.95


def test_the_simple_rival_is_a_regression_with_its_predictive_spread():
    data = simulated(12, 6, effect=(0.3, 0))
    mean, sd = simple.predict(simple.regressions(data, Candidate(curve=False, median="x")), 1.5)
    line = sm.OLS(data.logit_passed_mean[:, 12], sm.add_constant(data.covariates["x"][:, 12])).fit()
    expected = line.get_prediction([1, 1.5])
    assert mean[12] == pytest.approx(expected.predicted_mean[0])
    assert sd[12] == pytest.approx(expected.se_obs[0] * stats.t(10).std())


def test_the_simple_rival_recovers_the_spread_of_years():
    fit = selection.fit_timing(simulated(60, 7), Candidate(curve=False), SEASON, "creek", "", SAMPLER)
    truth = simulated(500, 8).logit_passed_mean[:, 12]
    for draws, value in ((fit["mean_logit"][:, 12], truth.mean()), (fit["sd_logit"][:, 12], truth.std())):
        assert abs(draws.mean() - value) < 3 * draws.std() < 0.4
    np.testing.assert_allclose(run_timing.passage_draws(fit, 1).sum(axis=1), 1)


def test_peak_flow_is_known_only_as_the_season_goes():
    flow = pd.DataFrame({"site": "trap", "run_year": 2020, "week": SEASON.weeks, "flow_cfs": 9.0})
    flow.loc[[3, 10], "flow_cfs"] = [99.0, 999.0]
    names = ["peak_flow", "peak_flow 12-28"]
    found = run_timing.timing_covariates(names, "creek", "trap", [2020], flow, pd.DataFrame(), SEASON)
    np.testing.assert_allclose(np.exp(found["peak_flow"][0, [2, 3, 9, 10]]), [10, 100, 100, 1000])
    np.testing.assert_allclose(np.exp(found["peak_flow 12-28"][0, [5, 6, 30]]), [np.nan, 100, 100])
