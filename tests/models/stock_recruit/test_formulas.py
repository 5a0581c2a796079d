from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from srjpe.errors import SrjpeError
from srjpe.inference.loo import comparison_table
from srjpe.inference.sampler import Sampler
from srjpe.inference.storage import read_fits, write_fits
from srjpe.models import stock_recruit as sr
from srjpe.models.forecast import Scenario
from srjpe.models.forecast._from_spawners import check_stated
from srjpe.models.forecast.scenarios import ScenarioSettings, _spawner_models_for
from srjpe.models.stock_recruit._coding import design, with_covariate
from srjpe.models.stock_recruit._formula import read_formula
from srjpe.project.run import refit

KNOWN = ["flow", "peak flow", "3_type", "a-b", "log", "v1", "temp (C)"]
WHOLE = "peak flow + heat + 3_type"


@pytest.mark.parametrize(
    ("text", "name", "covariates"),
    [
        ("a-b", "a-b", ["a-b"]),
        ("temp (C)", "temp (C)", ["temp (C)"]),
        ("~ peak flow", "peak flow", ["peak flow"]),
        ("1 + `peak flow`", "peak flow", ["peak flow"]),
        ("~1", "null", []),
        ("~ 3_type*peak flow + flow", "3_type*peak flow + flow", ["3_type", "peak flow", "flow"]),
        ("log(log) + a-b + v1", "log(log) + a-b + v1", ["log", "a-b", "v1"]),
        ("temp (C) + flow", "temp (C) + flow", ["temp (C)", "flow"]),
        ("v1 + flow + log - v1", "v1 + flow + log - v1", ["flow", "log"]),
    ],
)
def test_names_and_formulas_are_read(text, name, covariates):
    formula = read_formula(text, KNOWN)
    assert (formula.name, list(formula.covariates)) == (name, covariates)


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("flow + flwo", "'flwo'.*nearest is \\['flow"),
        ("recruits ~ flow", "recruits"),
        ("log ~ flow", "right-hand side"),
        ("flow + (1 | 3_type)", "cannot have '\\|'"),
        ("flow - 1", "intercept"),
        ("v1 + flow + flow^2", "Write I"),
        ("flow +", "cannot be read"),
        ("flow + log(2)", "no covariate"),
        ("flow + print(flow)", "cannot have 'print'"),
        ("I(flow.mean())", "cannot have"),
        ("I(flow.size)", "unknown"),
        ("flow + {1}", "cannot have"),
        ("I(flow[0])", "cannot have"),
        ("flow + I('a')", "cannot have"),
    ],
)
def test_anything_else_is_refused(text, said):
    with pytest.raises(SrjpeError, match=said):
        read_formula(text, KNOWN)


def test_columns_are_those_worked_out_by_hand():
    rng = np.random.default_rng(1)
    values = pd.DataFrame({"flow": rng.lognormal(5, 1, 12), "3_type": ["dry", "wet", "wet"] * 4})
    values.loc[2, "flow"] = np.nan
    name = "log(flow) * factor(3_type) + I(flow^2)"
    broods, coding = with_covariate(pd.DataFrame({"run_year": range(12)}), name, values)
    x, missing = design(broods["covariate"], coding, name)

    def score(column):
        return (column - column.mean()) / column.std()

    flow, wet = values.dropna()["flow"], values.dropna()["3_type"] == "wet"
    by_hand = [score(np.log(flow)), wet - wet.mean(), score(flow**2), score(score(np.log(flow)) * wet)]
    np.testing.assert_allclose(x, pd.concat(by_hand, axis=1).reindex(range(12), fill_value=0), atol=1e-12)
    assert list(np.flatnonzero(missing)) == [2]
    assert coding["terms"] == [
        "log(flow)",
        "factor(3_type)[wet]",
        "I(flow^2)",
        "log(flow):factor(3_type)[wet]",
    ]
    for bad, said in [("log(flow - 200)", "gives no number"), ("log(3_type)", "Only numbers")]:
        with pytest.raises(SrjpeError, match=said):
            with_covariate(broods, bad, values)


def test_a_polynomial_of_a_new_brood_uses_the_past_broods_scale():
    values = pd.DataFrame({"flow": np.random.default_rng(1).normal(size=9)})
    broods, coding = with_covariate(pd.DataFrame({"run_year": range(9)}), "poly(flow, 2)", values)
    every = design(broods["covariate"], coding, "poly(flow, 2)")[0]
    np.testing.assert_allclose(np.cov(every.T), np.eye(2), atol=1e-9)
    np.testing.assert_allclose(design(values["flow"][3:4], coding, "poly(flow, 2)")[0], every[3:4])


@pytest.fixture(scope="module")
def fits(creeks, tmp_path_factory):
    file = tmp_path_factory.mktemp("fits") / "fits.nc"
    write_fits(file, creeks.fit(formula=f"~ {WHOLE}", covariates={"deer creek": "heat"}))
    return read_fits(file)


def test_a_formula_recovers_each_effect(fits):
    assert [fit.candidate for fit in fits.values()] == ["heat", WHOLE]
    usual = {"peak flow": 0, "heat": 0, "3_type": "dry"}
    changes = [{}, {"peak flow": 1}, {"heat": 1}, {"3_type": "wet"}]
    means = np.array([sr.predict_log_recruits(fits["mill creek"], 400, usual | one)[0] for one in changes])
    np.testing.assert_allclose(means[1:] - means[0], [0.5, -0.5, 0.6], atol=0.15)


def test_a_forecast_needs_every_covariate_of_a_formula_looked_up_or_stated(creeks, fits):
    row = creeks.forecast(fits)
    assert (row["covariate"], row["note"]) == (
        "null",
        "no 3_type yet: the null stock-recruit model stands in",
    )
    assert "no past brood had 3_type damp" in creeks.forecast(fits, **{"3_type": "damp"})["note"]
    row = creeks.forecast(fits, **{"3_type": "Wet", "heat": 9.0})
    known = creeks.covariates.query("tributary == 'mill creek' and run_year == 2020").set_index("name")
    values = {"3_type": "wet", "heat": 9.0, "peak flow": known.loc["peak flow", "value"]}
    assert row["prior_mean"] == sr.predict_log_recruits(fits["mill creek"], row["spawners"], values)[0]
    assert (row["covariate"], row["note"]) == (WHOLE, "this year's heat is over 4 SD from its past mean")
    with pytest.raises(SrjpeError, match="heat is stated as 'hot'"):
        creeks.forecast(fits, heat="hot")
    check_stated(["peak flow"], creeks.models(fits))


def test_a_scenario_keeps_a_formula_that_has_its_covariate_and_the_settings_curve(creeks, fits):
    models = creeks.models(fits)
    years = creeks.broods[["tributary", "run_year", "log_mean", "log_sd", "left_out"]]
    years = years.assign(log_draws=list(np.random.default_rng(1).normal(0, 0.1, (len(years), 50))))
    models = type(models)(**vars(models) | {"years": years})
    settings = sr.StockRecruitSettings(formula=WHOLE, curve="beverton_holt")
    chosen, _ = _spawner_models_for(
        Scenario(year_type="wet"),
        models,
        creeks.sites,
        ScenarioSettings(year_type_covariate="3_type"),
        settings,
        Sampler(),
    )
    found = [(fit.candidate, fit.info["curve"]) for fit in chosen.stock_recruit.values()]
    assert found == [("3_type", "beverton_holt"), (WHOLE, "beverton_holt")]


def test_formulas_and_the_other_curve_are_ranked_and_a_late_formula_is_not_selected(creeks):
    candidates = ["heat", "heat + peak flow", WHOLE]
    settings = sr.StockRecruitSettings(candidates=candidates, also_compare=["beverton_holt"])
    broods = creeks.broods.query("tributary == 'mill creek'")
    table = comparison_table(
        sr.compare_stock_recruit(broods, creeks.covariates, settings, Sampler()).values()
    )
    assert set(table["covariate"]) == {a + b for a in ["null", *candidates] for b in ("", " (beverton_holt)")}
    assert table["covariate"][0].startswith(WHOLE) and "not known until" in table["note"][0]
    assert creeks.fit(candidates=candidates)["mill creek"].candidate == "heat + peak flow"


def test_an_update_watches_a_late_covariate_that_a_formula_uses(creeks, fits, monkeypatch):
    def watched(used, **settings):
        monkeypatch.setattr(refit, "_fits_in", lambda *_: used)
        update = SimpleNamespace(run=SimpleNamespace(parameters={"stock_recruit": settings}))
        return "3_type" in set(refit._open_to_fits(creeks.covariates, update, [])["name"])

    assert not watched([fits["deer creek"]], formula="heat + peak flow", covariates={"mill creek": None})
    assert watched([fits["mill creek"]])
    assert watched([], formula=WHOLE) and watched([], covariates={"mill creek": WHOLE})
