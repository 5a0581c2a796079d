import numpy as np
import pandas as pd
import pytest
from scipy import stats

from srjpe.data.conforming import conform, default_table, empty_table
from srjpe.errors import SrjpeError
from srjpe.inference import stanli_engine
from srjpe.inference.fit import Fit, label_draws
from srjpe.inference.loo import comparison_table
from srjpe.inference.sampler import Sampler
from srjpe.models import stock_recruit as sr
from srjpe.models.covariates import covariate_table
from srjpe.models.stock_recruit import direct, fitting
from srjpe.models.stock_recruit._form import ALONE, StockRecruitPriors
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


def test_recovers_a_beverton_holt_curve_and_prefers_it():
    rng = np.random.default_rng(2)
    broods = sr.simulate_broods(
        300, rng, beta=-0.003, process_sd=0.1, observation_sd=0.05, curve="beverton_holt"
    )
    found, ricker = (fit(broods, sr.NULL, exact=False, curve=curve) for curve in ("beverton_holt", "ricker"))
    beta = -np.expm1(-found["density"]) / found.info["mean_spawners"]
    for draws, truth in [(beta, -0.003), (found["productivity"] - found["density"], 6)]:
        assert abs(draws.mean() - truth) < 3 * draws.std() < abs(truth) / 2
    assert sr.predict_log_recruits(found, 4000)[0] == pytest.approx(np.log(4000 / 13) + 6, abs=0.1)
    assert found.observations["elpd"].sum() > ricker.observations["elpd"].sum() + 10


CHANGED = {
    "productivity": "student_t(4, 5, 0.3)",
    "density": "normal(-1, 0.3)",
    "gamma": "logistic(-0.3, 0.15)",
    "process_sd": "lognormal(0, 0.3)",
}


def every_term(years):
    """Broods with an error in the spawners, a shared error, and a formula that one brood lacks."""
    rng = np.random.default_rng(years)
    broods = sr.simulate_broods(years, rng, gamma=0.4)
    broods = broods.assign(spawner_sd=np.resize([0.3, 0, 0.2], years), shared_sd=np.resize([0.15, 0], years))
    values = pd.DataFrame({"a": broods["covariate"], "b": broods["covariate"] + rng.normal(size=years)})
    values.loc[3, "a"] = np.nan
    return broods, values.set_axis(broods["run_year"])


@pytest.mark.parametrize(("curve", "priors"), [("ricker", {}), ("beverton_holt", CHANGED)])
def test_density_is_that_of_the_equations(curve, priors):
    broods, values = every_term(8)
    broods, info = fitting._prepared(broods, "a + b", values, curve)
    data = fitting.stan_data(broods, info, StockRecruitPriors(**priors))
    model = stanli_engine.build(fitting.PROGRAM, data)
    known, spawners = values.dropna(), broods["spawners"].to_numpy()
    x = ((known - known.mean()) / known.std()).reindex(values.index).to_numpy()
    laws = [stats.norm(6, 3), stats.norm(), stats.norm(), stats.gamma(2, scale=0.5)]
    if priors:
        laws = [stats.t(4, 5, 0.3), stats.norm(-1, 0.3), stats.logistic(-0.3, 0.15), stats.lognorm(0.3)]
    gaps, direct_gaps = [], []
    for productivity, density, gamma, sd, shared in [
        (6, -0.2, np.array([0.3, 0.5]), 0.5, 1),
        (5, -1.1, np.array([-0.8, 0.2]), 1.2, -2),
        (7, -0.6, np.array([0.1, 0.0]), 0.2, 0),
    ]:
        a, stock = np.exp(productivity - density), spawners * np.exp(1e-20j)  # for the slope
        if curve == "ricker":
            logs = np.log(a * stock * np.exp(density / spawners.mean() * stock))
        else:
            logs = np.log(a * stock / (1 + np.expm1(-density) / spawners.mean() * stock))
        expected = logs.real + np.nan_to_num(x @ gamma) + shared * broods["shared_sd"]
        variance = (
            sd**2 + 0.2**2 - broods["shared_sd"] ** 2 + np.isnan(x[:, 0]) * np.nanvar(x @ gamma, ddof=1)
        )
        variance += (broods["spawner_sd"] * logs.imag / 1e-20) ** 2
        plain = stats.norm.logpdf(broods["log_mean"], expected, np.sqrt(variance)).sum()
        draws = {"productivity": productivity, "density": density, "gamma": gamma, "process_sd": sd}
        dims = dict.fromkeys([*draws, "shared_error"], ()) | {"gamma": ["term"]}
        one = {name: np.array([[value]], float) for name, value in (draws | {"shared_error": shared}).items()}
        at_point = Fit("stock_recruit", "", label_draws(one, dims, {"term": "ab"}), None, info=info)
        assert fitting.log_likelihood(at_point, broods).sum() == pytest.approx(plain)
        plain += sum(law.logpdf(value).sum() for law, value in zip(laws, draws.values(), strict=True))
        plain += stats.norm.logpdf(shared) + np.log(-density * sd)
        apparent = productivity + 0.075 * shared
        point = {"apparent_productivity": apparent, "shared_error": shared, "density": density}
        gaps.append(
            model.log_prob_grad(model.unconstrain(point | {"gamma": gamma, "process_sd": sd}))[0] - plain
        )
        at = np.array([[apparent, shared, np.sqrt(-density), np.log(sd), *gamma]]).T
        jacobian = -0.5 * np.log(-density)  # from the log of -density to its square root
        direct_gaps.append(direct.log_density(data, at)[0] - plain - jacobian)
    assert np.ptp(gaps) < 1e-8 and np.ptp(direct_gaps) < 1e-8


@pytest.mark.parametrize(
    ("years", "name", "options"),
    [
        (6, sr.NULL, {}),
        (9, "a + b", {}),
        (30, "a", {"curve": "beverton_holt"}),
        (9, "a + b", {"curve": "beverton_holt", "priors": CHANGED}),
    ],
)
def test_the_direct_sampler_agrees_with_stan(years, name, options):
    assert not ALONE.edited
    broods, values = every_term(years)
    ours, stans = (
        sr.fit_ricker(
            broods, "creek", name, values, Sampler(engine=engine, draws=2000), exact=False, **options
        )
        for engine in ("auto", "stanli")
    )
    assert (ours.diagnostics.engine, stans.diagnostics.engine) == ("numpy", "stanli")
    for variable in ("productivity", "density", "gamma", "process_sd", "shared_error"):
        found, expected = (np.quantile(each[variable], [0.1, 0.5, 0.9], axis=0) for each in (ours, stans))
        assert (np.abs(found - expected) < 0.2 * stans[variable].std(axis=0)).all(), variable
    assert ours.settings["priors"] == stans.settings["priors"] and set(ours.settings["priors"]) == set(
        CHANGED
    )


def test_a_refit_keeps_the_fits_priors():
    broods = sr.simulate_broods(8, np.random.default_rng(4))
    found = fit(broods, sr.NULL, exact=False, priors={"process_sd": "normal(5, 0.1)"})
    exact = fitting.refit_without(found, broods, SAMPLER, 0)
    assert exact == pytest.approx(found.observations["elpd"][0], abs=0.1) and exact < -2.5


def test_stan_takes_over_when_the_direct_draws_fail_their_checks(monkeypatch):
    def stuck(data, shape, rng):
        draws = direct.sample_ricker(data, shape, rng)
        return draws | {"density": np.sort(draws["density"], axis=1)}

    monkeypatch.setattr(fitting, "sample_ricker", stuck)
    verdict = fit(sr.simulate_broods(20, np.random.default_rng(1)), exact=False).diagnostics
    assert verdict.passed and verdict.engine != "numpy"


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


def test_a_users_own_covariate_enters_the_forecast_only_on_request(search):
    def used(**settings):
        fits = sr.fit_stock_recruit(
            *search, default_table("sites"), sr.StockRecruitSettings(**settings), SAMPLER, exact=False
        )
        return [fit.candidate for fit in fits.values()]

    assert used() == ["null"]
    assert used(covariates={"mill creek": "mine"}) == used(candidates=["mine"]) == ["mine"]
    assert used(search_user_covariates=True) == ["mine"]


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
    loadings = np.array([0.6, 0.6, 0.6, 0.6, 0.1, 0.05])
    draws = np.outer(loadings, rng.standard_normal(4000)) + rng.normal(0, 0.3, (6, 4000))
    np.testing.assert_allclose(shared_sd(draws), loadings, atol=0.03)


def test_many_years_without_trials_do_not_outvote_a_few_with_them():
    broods = sr.simulate_broods(60, np.random.default_rng(7), process_sd=0.2, observation_sd=0.1)
    untried = broods.index >= 5
    broods = broods.assign(log_mean=broods["log_mean"] + 1.2 * untried, shared_sd=0.8 * untried)
    found = fit(broods.assign(log_sd=np.hypot(0.1, broods["shared_sd"])), sr.NULL, exact=False)
    assert sr.predict_log_recruits(found, 400)[0] == pytest.approx(np.log(400) + 6 - 0.4, abs=0.25)


def test_another_survey_stands_in_for_a_missing_count_at_their_usual_ratio():
    redds = pd.DataFrame({"year": range(2001, 2006), "count": [40, 50, 60, 45, 55], "data_type": "redd"})
    passed = pd.DataFrame({"year": range(2001, 2007), "count": [100] * 5 + [2000]})
    adults = pd.concat([redds, passed.assign(data_type="upstream_estimate")]).assign(stream="clear creek")
    inputs = empty_table("excluded_adult_years"), default_table("sites")
    filled = sr.spawner_table(conform("adults", adults), *inputs).iloc[-1]
    assert (filled["run_year"], filled["spawners"], filled["index"]) == (2007, pytest.approx(1000), "redd")
    assert 0.15 < filled["spawner_sd"] < 0.2 and "upstream_estimate count of 2,000" in filled["spawners_note"]
    assert len(sr.spawner_table(conform("adults", adults[1:]), *inputs)) == 4  # too few years for a ratio


def test_a_brood_with_more_juveniles_than_eggs_is_left_out_and_says_so():
    adults = pd.DataFrame(
        {"year": [2019, 2020], "count": [100, 6], "data_type": "redd", "stream": "clear creek"}
    )
    spawners = sr.spawner_table(
        conform("adults", adults), empty_table("excluded_adult_years"), default_table("sites")
    )
    years = pd.DataFrame(
        {"run_year": [2020, 2021], "log_draws": list(np.random.default_rng(1).normal(size=(2, 50)))}
    )
    years = years.assign(tributary="clear creek", log_mean=np.log(180_000), left_out="")
    left_out = sr.brood_table(years, spawners)["left_out"]
    assert list(left_out) == ["", "impossible: more juveniles than eggs (6.0 for each)"]


def test_an_impossible_brood_is_not_fitted(search):
    broods, covariates = search
    years = broods[["tributary", "run_year", "log_mean", "log_sd", "left_out"]]
    years = years.assign(log_draws=list(np.random.default_rng(1).normal(size=(25, 50))))
    spawners = broods[["tributary", "run_year", "spawners", "spawner_sd"]].assign(unusable="")
    spawners.loc[4, "spawners"] = 2
    table = sr.brood_table(years, spawners.assign(eggs=2500 * spawners["spawners"]))
    settings = sr.StockRecruitSettings(covariate="none")
    (found,) = sr.fit_stock_recruit(table, covariates, default_table("sites"), settings, SAMPLER).values()
    assert table["left_out"][4].startswith("impossible") and 2004 not in found.info["run_years"]
    assert 2003 in found.info["run_years"]
