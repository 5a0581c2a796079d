from dataclasses import replace

import numpy as np
import pytest

from srjpe.errors import SrjpeError
from srjpe.inference.sampler import Sampler
from srjpe.inference.storage import read_fits, write_fits
from srjpe.models.stock_recruit import fitting
from srjpe.models.stock_recruit._form import ALONE, POOLED
from srjpe.reporting.history import plot_stock_recruit

FILE = "models/stock_recruit.stan"


def edited(*changes, program=ALONE, file=FILE):
    text = program.source
    for old, new in changes:
        assert text.count(old) == 1
        text = text.replace(old, new)
    return {file: text}


def with_term(term, declared="real extra;"):
    return edited(
        ("\nparameters {", f"\nparameters {{\n  {declared}"),
        ("\nmodel {", "\nmodel {\n  extra ~ normal(0, 1);"),
        ("if (K > 0) expected += x * gamma;", f"if (K > 0) expected += x * gamma;\n  expected += {term};"),
    )


def test_an_added_trend_reaches_the_score_the_refits_and_the_forecast(creeks, tmp_path):
    broods = creeks.broods.query("tributary == 'mill creek'")
    rising = replace(
        creeks, broods=broods.assign(log_mean=broods["log_mean"] + 0.2 * (broods["run_year"] - 2000))
    )
    programs = with_term("extra * (run_year - mean_run_year) / 10")
    write_fits(tmp_path / "fits.nc", rising.fit(formula="heat + peak flow", stan_programs=programs))
    fits, usual = read_fits(tmp_path / "fits.nc"), rising.fit(formula="heat + peak flow")
    fit = fits["mill creek"]
    assert fit.diagnostics.engine != "numpy" and fit["extra"].mean() == pytest.approx(2, abs=0.4)
    assert fit.observations["elpd"].sum() > usual["mill creek"].observations["elpd"].sum() + 10
    truth = creeks.forecast(creeks.fit(formula="heat + peak flow"))["prior_mean"] + 0.2 * 20
    assert rising.forecast(fits)["prior_mean"] == pytest.approx(truth, abs=0.4)
    assert rising.forecast(usual)["prior_mean"] < truth - 1
    values = creeks.covariates.query("tributary == 'mill creek'").pivot_table("value", "run_year", "name")
    rows, unit = (
        fitting._prepared(rising.broods, fit.candidate, values, "ricker")[0],
        fit.observations["pareto_k"].idxmin(),
    )
    assert fitting.refit_without(fit, rows, Sampler(), unit) == pytest.approx(
        fit.observations["elpd"][unit], abs=0.1
    )


def test_a_term_for_each_covariate_is_stacked_with_the_null_model(creeks):
    one = replace(creeks, broods=creeks.broods.query("tributary == 'mill creek'"))
    programs = with_term(
        "K > 0 ? 0.01 * (x * extra) .* (spawners - 1) : rep_vector(0, N)", "vector[K] extra;"
    )
    null = one.fit(covariate="none", stan_programs=programs)
    fits = one.fit(candidates=["heat", "peak flow"], covariate="stacked", stan_programs=programs)
    assert fits["mill creek"]["extra"].shape[1] == 2
    for found, usual in [(null, one.fit(covariate="none")), (fits, one.fit(covariate="stacked"))]:
        assert one.forecast(found)["prior_mean"] == pytest.approx(one.forecast(usual)["prior_mean"], abs=0.1)


@pytest.mark.parametrize(("name", "curve"), [("null", "ricker"), ("heat", "beverton_holt")])
def test_the_programs_own_statements_predict_as_python_does(creeks, name, curve):
    programs = edited(("process_sd ~ prior(prior_process_sd);", "process_sd ~ exponential(1);"))
    one = replace(creeks, broods=creeks.broods.query("tributary == 'mill creek'"))
    fit = one.fit(formula=name, curve=curve, stan_programs=programs)["mill creek"]
    plain = replace(fit, info={key: value for key, value in fit.info.items() if key != "program"})
    rows = one.broods[:3].assign(covariate=[1.0, np.nan, -2.0], spawner_sd=0.3)
    np.testing.assert_allclose(fitting.predictive(fit, rows), fitting.predictive(plain, rows))


@pytest.mark.parametrize(
    ("programs", "said"),
    [
        (with_term("extra * square(spawners - mean(spawners))"), "depends on the other broods"),
        (with_term("0.1 * extra", "vector[N] extra;"), "needs the other broods"),
        (with_term("extra * recruit_variance"), "`recruit_variance`, which is not known"),
        (edited(("spawner ~ normal(", "spawner ~ student_t(4, ")), "student_t"),
    ],
)
def test_an_edit_that_prediction_cannot_follow_is_fitted_but_not_scored_or_forecast(creeks, programs, said):
    one = replace(creeks, broods=creeks.broods.query("tributary == 'mill creek'"))
    fits = one.fit(candidates=["heat"], covariate="stacked", stan_programs=programs)
    assert fits["mill creek"].observations is None and said in fits["mill creek"].info["notes"][0]
    assert "No curve" in plot_stock_recruit(fits, one.broods).axes[0].texts[0].get_text()
    with pytest.raises(SrjpeError, match=f"(?s)cannot be forecast from.*{FILE}.*{said}"):
        one.forecast(fits)


def test_the_pooled_program_takes_a_new_hierarchy_but_not_a_new_term(creeks):
    def fit(*change):
        programs = edited(change, program=POOLED, file="models/stock_recruit_pooled.stan")
        return creeks.fit(pool=True, covariate="none", stan_programs=programs)

    fits = fit("typical_process_sd * exp(", "2 + typical_process_sd * exp(")
    assert creeks.forecast(fits)["prior_sd"] > 2
    with pytest.raises(SrjpeError, match="cannot be forecast from"):
        creeks.forecast(fit("+ year_effect[year];", "+ year_effect[year] + 0.1 * spawners;"))
