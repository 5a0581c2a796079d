import numpy as np
import pandas as pd
import pytest
from scipy import stats

from srjpe.errors import SrjpeError
from srjpe.inference import stanli_engine
from srjpe.inference._stacking import stacking_weights
from srjpe.inference.loo import comparison_table
from srjpe.inference.sampler import Sampler
from srjpe.inference.storage import read_fits, write_fits
from srjpe.models import stock_recruit as sr
from srjpe.models.hindcast import folds
from srjpe.models.stock_recruit import _pooled, fitting
from srjpe.models.stock_recruit._form import ALONE, POOLED, Form
from srjpe.models.stock_recruit._prediction import of_estimates


@pytest.fixture(scope="module")
def pooled():
    """Five creeks of 20 broods and one of 6, with a shared year effect of SD 0.5."""
    rng = np.random.default_rng(11)
    effects, tasks = rng.normal(0, 0.5, 20), []
    for at, count in enumerate([20] * 5 + [6]):
        broods = sr.simulate_broods(count, rng, alpha=4 + at / 2, gamma=0.4, process_sd=0.3)
        broods["log_mean"] += effects[:count]
        tasks.append((broods, f"creek {at}", "flow", broods.set_index("run_year")["covariate"]))
    return tasks, _pooled.fit_pooled(tasks, Form(), Sampler(), exact=False), effects


def members_of(tasks, curve="ricker"):
    return [
        _pooled._Member(key, name, *fitting._prepared(rows, name, x, curve)) for rows, key, name, x in tasks
    ]


def test_a_pooled_fit_recovers_the_parameters_and_narrows_a_short_series(pooled):
    tasks, fits, effects = pooled
    assert fits[0].diagnostics.passed
    for name, truth in [("year_sd", effects.std()), ("typical_gamma", 0.4), ("typical_process_sd", 0.3)]:
        assert abs(fits[0][name].mean() - truth) < 3 * fits[0][name].std() < truth, name
    assert np.corrcoef(fits[0]["year_effect"].mean(axis=0), effects)[0, 1] > 0.8
    for at, fit in enumerate(fits):
        mean, sd = sr.predict_log_recruits(fit, 400, 0.0)
        assert mean == pytest.approx(np.log(400) + 4 + at / 2 - 0.4 + effects.mean(), abs=0.35)
        assert sd == pytest.approx(np.hypot(effects.std(), 0.3), abs=0.15)  # a new year has a new effect
    assert fits[-1]["gamma"].std() < 0.6 * sr.fit_ricker(*tasks[-1], Sampler(), exact=False)["gamma"].std()


def test_a_pooled_score_is_that_of_a_year_that_no_creek_has_seen(pooled):
    tasks, fits, _ = pooled
    members = members_of(tasks)
    joint = _pooled._log_likelihood_of_years(members, fits, np.arange(2000, 2020))[7, 2]
    mean, sd = np.array(
        [of_estimates(fit, one.broods[2:3]) for fit, one in zip(fits, members, strict=True)]
    ).T[0, 7]
    covariance = np.diag(sd**2) + fits[0]["year_sd"][7] ** 2 * (1 - np.eye(6))
    observed = [one.broods["log_mean"][2] for one in members]
    assert joint == pytest.approx(stats.multivariate_normal.logpdf(observed, mean, covariance))
    unit = fits[0].observations["pareto_k"].idxmin()
    exact = _pooled._refit_without(members, Form(), Sampler(), 2000 + unit)
    by_psis = [fit.observations["elpd"][unit] for fit in fits if fit.key in exact]
    np.testing.assert_allclose(by_psis, list(exact.values()), atol=0.08)


def test_the_pooled_density_is_that_of_the_equations():
    rng = np.random.default_rng(1)
    one, other = (sr.simulate_broods(n, rng).assign(spawner_sd=0.2, shared_sd=0.1) for n in (7, 6))
    other["run_year"] += 2
    values = [rows.set_index("run_year")["covariate"] for rows in (one, other)]
    values[1] = values[1].iloc[1:]
    tasks = [(one, "a", "flow", values[0]), (other, "b", "flow", values[1])]
    data = _pooled._pooled_data(members_of(tasks), "ricker")[0] | Form().priors.as_data()
    model, gaps = stanli_engine.build(POOLED, data), []
    scores = {"shared_error": 2, "density_score": 2, "gamma_score": 2, "process_sd_score": 2, "year_score": 8}
    spreads = ["density_spread", "gamma_spread", "process_sd_spread", "year_sd"]
    for _ in range(3):
        at = {name: rng.normal(size=size) for name, size in (scores | {"typical_gamma": 1}).items()}
        at |= {name: rng.uniform(0.1, 1) for name in [*spreads, "typical_process_sd"]}
        at |= {"typical_density": -rng.uniform(0.1, 1), "apparent_productivity": rng.normal(6, 1, 2)}
        plain = sum(
            stats.norm.logpdf(at[name]).sum() for name in [*scores, "typical_gamma", "typical_density"]
        )
        plain += sum(stats.norm.logpdf(at[name], 0, 0.5) + np.log(at[name]) for name in spreads)
        plain += stats.gamma.logpdf(at["typical_process_sd"], 2, scale=0.5)
        plain += np.log(-at["typical_density"] * at["typical_process_sd"])
        for j, (rows, _, _, x) in enumerate(tasks):
            x, stock = (
                rows["run_year"].map((x - x.mean()) / x.std()),
                rows["spawners"] / rows["spawners"].mean(),
            )
            density = at["typical_density"] * np.exp(at["density_spread"] * at["density_score"][j])
            gamma = at["typical_gamma"][0] + at["gamma_spread"] * at["gamma_score"][j]
            sd = at["typical_process_sd"] * np.exp(at["process_sd_spread"] * at["process_sd_score"][j])
            mean = at["apparent_productivity"][j] + density * (stock - 1) + gamma * x.fillna(0)
            mean += np.log(rows["spawners"]) + at["year_sd"] * at["year_score"][rows["run_year"] - 2000]
            variance = sd**2 + 0.2**2 - 0.1**2 + (0.2 * (1 + density * stock)) ** 2 + x.isna() * gamma**2
            plain += stats.norm.logpdf(rows["log_mean"], mean, np.sqrt(variance)).sum()
            plain += stats.norm.logpdf(at["apparent_productivity"][j] - 0.1 * at["shared_error"][j], 6, 3)
        gaps.append(model.log_prob_grad(model.unconstrain(at))[0] - plain)
    assert np.ptp(gaps) < 1e-8


def test_pooled_fits_are_ranked_stored_and_forecast_from(creeks, tmp_path):
    named = {"mill creek": "heat + peak flow"}
    settings = sr.StockRecruitSettings(pool=True, covariate="none", covariates=named)
    covariates = creeks.covariates.query("name != '3_type'")
    fits = sr.compare_stock_recruit(creeks.broods, covariates, settings, Sampler(), creeks.sites)
    write_fits(tmp_path / "fits.nc", fits)
    fits = read_fits(tmp_path / "fits.nc")
    scores = comparison_table(fits.values()).query("key == 'mill creek'").set_index("covariate")["elpd_loo"]
    assert scores["heat + peak flow (pooled)"] > scores["null (pooled)"] + 5
    together, alone = (
        creeks.forecast({"mill creek": fits[f"mill creek [heat + peak flow{end}]"]})
        for end in (" (pooled)", "")
    )
    assert together["covariate"] == "heat + peak flow (pooled)"
    assert together["prior_mean"] == pytest.approx(alone["prior_mean"], abs=0.2)


def test_a_pooled_fold_lacks_its_year_at_every_creek(creeks, monkeypatch):
    years = creeks.broods[["tributary", "run_year", "log_mean", "log_sd", "left_out"]]
    years = years.assign(log_draws=list(np.random.default_rng(1).normal(0, 0.1, (len(years), 50))))
    history = folds.Submodels({}, {}, {}, years, None, creeks.spawners, creeks.covariates, None, None, 1)

    def fitted_years(shared, rows, fits):
        seen = fits[0][rows["tributary"].iloc[0]].labels("run_year")
        return rows.assign(scenario="2005", seen=[seen])

    monkeypatch.setattr(folds, "_fold", fitted_years)
    wanted = years.query("run_year == 2005")
    settings = sr.StockRecruitSettings(pool=True, covariate="none")
    found = folds.refit_without_each_year(history, wanted, creeks.sites, settings, None, Sampler())
    assert list(found["seen"]) == [[year for year in range(2000, 2020) if year != 2005]] * 2


def test_settings_that_would_be_ignored_are_refused(creeks):
    for settings in [{"pool": True}, {"formula": "heat"}]:
        with pytest.raises(ValueError, match="stacked"):
            sr.StockRecruitSettings(covariate="stacked", **settings)
    with pytest.raises(SrjpeError, match="would ignore your edits"):
        creeks.fit(pool=True, stan_programs={"models/stock_recruit.stan": ALONE.source})


def test_a_stacked_forecast_is_the_weighted_average_of_the_candidates_known_in_advance(creeks, tmp_path):
    write_fits(tmp_path / "fits.nc", creeks.fit(covariate="stacked"))
    fits = read_fits(tmp_path / "fits.nc")
    names = ["null", "heat", "peak flow"]
    each = [creeks.fit(formula=name) for name in names]
    weights = stacking_weights(np.array([one["mill creek"].observations["elpd"] for one in each]))
    assert weights[1:].min() > 0.05
    assert fits["mill creek"].settings["weights"] == pytest.approx(
        {name: weight for name, weight in zip(names, weights, strict=True) if weight}, abs=0.01
    )
    without_heat = creeks.covariates.query("name != 'heat' or run_year < 2020")
    for covariates in (creeks.covariates, without_heat):
        rows, row = (
            pd.DataFrame([creeks.forecast(one, covariates) for one in each]),
            creeks.forecast(fits, covariates),
        )
        mean = weights @ rows["prior_mean"]
        sd = np.sqrt(weights @ (rows["prior_sd"] ** 2 + rows["prior_mean"] ** 2) - mean**2)
        assert [row["prior_mean"], row["prior_sd"]] == pytest.approx([mean, sd], abs=0.02)
    assert row["covariate"] == "stacked" and f"stands in for {weights[1]:.0%} of" in row["note"]
    stated = {"heat": 1.0, "peak flow": -1.0}
    row = creeks.forecast(fits, **stated)
    whole = sr.predict_log_recruits(fits["mill creek"], row["spawners"], stated)
    assert whole == pytest.approx((row["prior_mean"], row["prior_sd"]), abs=0.01)
