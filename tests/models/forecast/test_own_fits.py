"""The forecast from spawners, with a fit of the user's own pipeline."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from srjpe.errors import SrjpeError
from srjpe.inference._facts import PIPELINE
from srjpe.inference.sampler import Sampler
from srjpe.models.forecast._from_spawners import FromSpawners, check_stated, predict_from_spawners
from srjpe.models.forecast.settings import Conditions
from srjpe.models.own_fits import fit_from_draws, with_covariates
from srjpe.models.stock_recruit import fit_ricker, predict_log_recruits, simulate_broods
from srjpe.reporting.history import plot_stock_recruit

CREEK = "alder creek"
BROODS = simulate_broods(12, np.random.default_rng(1), gamma=1).assign(tributary=CREEK, passed=True)
WARMTH = BROODS.set_index("run_year")["covariate"]
IN_THE_WORKSPACE = pd.DataFrame(
    {
        "tributary": CREEK,
        "run_year": [2026],
        "name": "warmth",
        "value": 70.0,
        "level": None,
        "in_advance": True,
    }
)


def approved(name, values):
    fit = fit_ricker(BROODS, CREEK, name, values, Sampler(), exact=False)
    return replace(fit, settings=fit.settings | {PIPELINE: "mine"})


@pytest.fixture(scope="module")
def null():
    return fit_ricker(BROODS, CREEK, "null", None, Sampler(), exact=False)


@pytest.fixture(scope="module")
def warm():
    return approved("warmth", pd.concat([WARMTH, pd.Series({2026: 1.5})]))


def forecast(fit, null, year=2026, covariates=IN_THE_WORKSPACE, **stated):
    spawners = pd.DataFrame(
        {"tributary": [CREEK], "run_year": year, "spawners": 300, "spawner_sd": 0, "unusable": ""}
    )
    models = FromSpawners({CREEK: fit}, {CREEK: null}, BROODS, spawners, covariates)
    check_stated(stated, models)
    table = predict_from_spawners(models, spawners, Conditions(covariates=stated))
    return table.set_index("scenario").loc[str(year)]


def test_the_fits_own_value_is_used_and_not_the_workspaces_of_that_name(warm, null):
    row = forecast(warm, null)
    assert (row["prior_mean"], row["prior_sd"]) == pytest.approx(predict_log_recruits(warm, 300, 1.5))
    assert (row["covariate"], row["note"]) == ("warmth", "")
    assert row["prior_mean"] > forecast(null, null)["prior_mean"] + 0.5


def test_a_stated_value_comes_first_though_the_workspace_has_no_such_covariate(warm, null):
    row = forecast(warm, null, covariates=IN_THE_WORKSPACE.iloc[:0], warmth=-1)
    assert row["prior_mean"] == pytest.approx(predict_log_recruits(warm, 300, -1)[0])


def test_with_no_value_the_null_model_stands_in_and_says_so(warm, null):
    row = forecast(with_covariates(warm, {"warmth": WARMTH}), null)
    assert row["note"] == "no warmth yet: the null stock-recruit model stands in"
    assert row["prior_mean"] == forecast(null, null)["prior_mean"]


def test_a_category_is_found_whatever_its_letter_case(null):
    kinds = pd.concat([WARMTH, pd.Series({2026: 1.0})]).gt(0).map({True: "Warm", False: "Cool"})
    row = forecast(fit := approved("summer", kinds), null)
    assert row["note"] == ""
    assert row["prior_mean"] == pytest.approx(predict_log_recruits(fit, 300, "Warm")[0])


def test_a_formula_takes_each_of_its_covariates_from_the_fit(null):
    values = pd.DataFrame({"snow": WARMTH.to_numpy()[::-1], "warmth": WARMTH})
    values.loc[2026] = [-0.5, 1.5]
    row = forecast(fit := approved("snow + warmth", values), null)
    assert row["prior_mean"] == pytest.approx(
        predict_log_recruits(fit, 300, {"snow": -0.5, "warmth": 1.5})[0]
    )


def test_a_fit_that_saw_the_year_is_refused(warm, null):
    with pytest.raises(SrjpeError, match="fitted to run year 2011"):
        forecast(warm, null, 2011)


def test_another_models_draws_are_the_forecast_for_their_year_alone(null):
    draws = np.random.default_rng(2).normal(11, 0.3, (4, 1000))
    fit = fit_from_draws(draws, tributary=CREEK, name="from R", run_year=2026, fitted_years=WARMTH.index)
    row = forecast(fit, null)
    assert (row["prior_mean"], row["prior_sd"]) == pytest.approx((11, 0.3), abs=0.02)
    assert (row["covariate"], row["note"], row["passed"]) == ("from R", "", True)
    later = forecast(fit, null, 2027)
    assert later["note"] == "from R has no draws for 2027: the null stock-recruit model stands in"
    assert later["prior_mean"] == forecast(null, null, 2027)["prior_mean"]
    (axis,) = plot_stock_recruit({CREEK: fit}, BROODS.assign(left_out="", index="redd")).axes
    assert "from R" in axis.get_title()


@pytest.mark.parametrize(("shape", "elpd", "message"), [((1000, 4), None, "chains"), ((4, 100), [1], "each")])
def test_draws_or_scores_of_the_wrong_shape_are_refused(shape, elpd, message):
    with pytest.raises(SrjpeError, match=message):
        fit_from_draws(np.ones(shape), tributary=CREEK, name="x", run_year=3, fitted_years=[1, 2], elpd=elpd)
