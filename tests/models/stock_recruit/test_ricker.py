import numpy as np
import pandas as pd
import pytest
from scipy import stats

from srjpe.data.conforming import conform, default_table, empty_table
from srjpe.errors import SrjpeError
from srjpe.inference import stanli_engine
from srjpe.inference.loo import comparison_table
from srjpe.inference.sampler import Sampler
from srjpe.models import stock_recruit as sr
from srjpe.models.covariates import covariate_table
from srjpe.models.stock_recruit import fitting
from srjpe.models.stock_recruit.spawners import shared_sd

SAMPLER = Sampler(seed=3)


def fit(broods, name="flow", **options):
    values = None if name == sr.NULL else broods.set_index("run_year")["covariate"]
    return sr.fit_ricker(broods, "creek", name, values, SAMPLER, **options)


def test_recovers_the_parameters():
    broods = sr.simulate_broods(150, np.random.default_rng(1), gamma=0.4, observation_sd=0.4)
    found = fit(broods, exact=False)
    beta = found["density"] / found.info["mean_spawners"]
    gamma = found["gamma"][:, 0] / found.info["coding"]["scale"]
    assert found.diagnostics.passed
    for draws, truth in [(beta, -0.001), (gamma, 0.4), (found["process_sd"], 0.5)]:
        assert abs(draws.mean() - truth) < 3 * draws.std() < abs(truth)
    mean, sd = sr.predict_log_recruits(found, 400, 1.0)
    assert mean == pytest.approx(np.log(400) + 6 - 0.4 + 0.4, abs=0.2)
    assert sd == pytest.approx(0.5, abs=0.1)  # process error, and not the observations'


def test_density_is_that_of_the_equations():
    broods = sr.simulate_broods(8, np.random.default_rng(2)).assign(spawner_sd=0.1)
    broods.loc[3, "covariate"] = np.nan
    info = fit(broods, exact=False).info
    model = stanli_engine.build(fitting.PROGRAM, fitting.stan_data(broods, info))
    x = (broods["covariate"] - broods["covariate"].mean()) / broods["covariate"].std()
    gaps = []
    for productivity, density, gamma, sd in [(6, -0.2, 0.3, 0.5), (5, -1.1, -0.8, 1.2), (7, -0.6, 0.1, 0.2)]:
        beta = density / broods["spawners"].mean()
        expected = np.log(broods["spawners"]) + productivity - density + beta * broods["spawners"]
        variance = sd**2 + 0.2**2 + (0.1 * (1 + beta * broods["spawners"])) ** 2 + x.isna() * gamma**2
        plain = stats.norm.logpdf(broods["log_mean"], expected + gamma * x.fillna(0), np.sqrt(variance)).sum()
        plain += stats.norm.logpdf([(productivity - 6) / 3, density, gamma]).sum()
        plain += stats.gamma.logpdf(sd, 2, scale=0.5) + np.log(-density * sd)
        point = {"productivity": productivity, "density": density, "gamma": [gamma], "process_sd": sd}
        gaps.append(model.log_prob_grad(model.unconstrain(point))[0] - plain)
    assert np.ptp(gaps) < 1e-8


def test_psis_agrees_with_refitting():
    broods = sr.simulate_broods(14, np.random.default_rng(4), gamma=0.4)
    found = fit(broods, exact=False)
    units = np.flatnonzero(found.observations["pareto_k"] < 0.5)[:6]
    exact = [fitting.refit_without(found, broods, SAMPLER, unit) for unit in units]
    assert len(units) == 6
    np.testing.assert_allclose(found.observations["elpd"][units], exact, atol=0.08)


@pytest.fixture(scope="module")
def search():
    rng = np.random.default_rng(5)
    broods = sr.simulate_broods(25, rng, gamma=0.9).assign(tributary="mill creek", left_out="")
    columns = {
        "mine": {"value": broods["covariate"].mask(broods.index < 3)},
        "noise": {"value": rng.normal(size=25)},
        "kind": {"text_value": rng.choice(["Wet", "Dry"], 25)},
        "constant": {"value": 1.0},
    }
    own = pd.concat(pd.DataFrame({"year": broods["run_year"] - 1, "name": k} | v) for k, v in columns.items())
    own = conform("user_covariates", own.assign(stream=None))
    tables = empty_table("spawner_covariates"), empty_table("forecast_covariates")
    return broods, covariate_table(*tables, own, ["mill creek"])


def test_a_users_own_covariate_is_searched_on_the_same_years_and_selected(search):
    fits = sr.compare_stock_recruit(*search, sr.StockRecruitSettings(), SAMPLER)
    table = comparison_table(fits.values()).set_index("covariate")
    assert set(table.index) == {"null", "mine", "noise", "kind"}
    assert set(table["n"]) == {25}
    assert list(table.index[table["selected"]]) == ["mine"]
    assert "constant is constant" in fits["mill creek [null]"].info["notes"][0]


def test_a_misspelt_covariate_is_refused(search):
    settings = sr.StockRecruitSettings(covariates={"mill creek": "mien"})
    with pytest.raises(SrjpeError, match=r"'mien'.*mine"):
        sr.fit_stock_recruit(*search, default_table("sites"), settings, SAMPLER)


def test_spawners_are_keyed_by_their_young_with_exclusions_and_uncertainty():
    adults = pd.DataFrame({"year": [2001, 2002, 2003], "count": [100, 50, 0], "stream": "butte creek"})
    bounds = {"lower_bound_estimate": [50, None, None], "upper_bound_estimate": [200, None, None]}
    adults = conform("adults", adults.assign(data_type="carcass_estimate", confidence_level=90, **bounds))
    excluded = pd.DataFrame({"stream": "butte creek", "year": [2002, 2001], "data_type": ["carcass", "redd"]})
    table = sr.spawner_table(adults, excluded, default_table("sites"))
    assert list(table["run_year"]) == [2002, 2003, 2004]
    assert table["spawner_sd"][0] == pytest.approx(np.log(2) / 1.6449, rel=1e-3)
    assert list(table["unusable"]) == ["", "the spawner count is excluded", "no spawners were counted"]


def test_an_error_that_all_years_share_does_not_hide_process_error():
    broods = sr.simulate_broods(100, np.random.default_rng(6))
    broods = broods.assign(log_mean=broods["log_mean"] + 0.3, log_sd=np.hypot(0.2, 0.45), shared_sd=0.45)
    found = fit(broods, sr.NULL, exact=False)
    assert found["process_sd"].mean() == pytest.approx(0.5, abs=0.1)
    assert sr.predict_log_recruits(found, 400)[1] == pytest.approx(np.hypot(0.5, 0.45), abs=0.1)


def test_finds_the_error_that_years_share():
    rng = np.random.default_rng(1)
    draws = rng.normal(0, 0.3, 4000) + rng.normal(0, [[0.1], [0.4], [0.6], [0.2]], (4, 4000))
    np.testing.assert_allclose(shared_sd(draws), 0.3, atol=0.02)
