from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from srjpe.data.calendar import Season
from srjpe.errors import SrjpeError
from srjpe.inference.sampler import Sampler
from srjpe.models import stock_recruit as sr
from srjpe.models.forecast import Conditions, Submodels, gather_evidence
from srjpe.models.forecast.evidence import check_stated
from srjpe.models.forecast.integrated import log_abundance_draws
from srjpe.models.run_timing import Candidate, TimingData, simulate_timing
from srjpe.models.run_timing.selection import fit_timing


@pytest.fixture(scope="module")
def models():
    rng = np.random.default_rng(1)
    broods = sr.simulate_broods(20, rng, gamma=0.8).assign(tributary="creek", passed=True)
    flow = sr.fit_ricker(
        broods, "creek", "flow", broods.set_index("run_year")["covariate"], Sampler(), exact=False
    )
    null = sr.fit_ricker(broods, "creek", sr.NULL, None, Sampler(), exact=False)
    weeks = simulate_timing(list(range(2000, 2020)), rng).assign(tributary="creek", log_to_date_sd=0.2)
    weeks["to_date_mean"] = np.where(weeks["run_year"] == 2000, 2100.0, 100.0)
    timing = fit_timing(
        TimingData.of(weeks, Season(), {}), Candidate(curve=False), Season(), "creek", "simple", Sampler()
    )
    timing.info["site"] = "trap"
    this_year = {"tributary": ["creek"], "run_year": 2026}
    spawners = pd.DataFrame(this_year | {"spawners": 400.0, "spawner_sd": 0.0, "unusable": ""})
    covariates = pd.DataFrame(this_year | {"name": "flow", "value": 2.0, "level": None, "in_advance": True})
    fits = {"creek": flow}, {"creek": null}, {"creek": timing}
    return Submodels(*fits, broods, weeks, spawners, covariates, pd.DataFrame(), Season(), 1)


def gathered(models, conditions=None, **season):
    so_far = {
        "tributary": "creek",
        "run_year": 2026,
        "as_of": "2026-02-01",
        "weeks": 13,
        "passed": True,
        "note": "",
    }
    to_date = pd.DataFrame([so_far | {"observed_mean": 10.0, "observed_sd": 0.3} | season])
    table = gather_evidence(
        models, to_date, ["02-01"], pd.Series({"creek": True}), conditions or Conditions()
    )
    return table.set_index("scenario")


def test_a_run_year_uses_its_own_brood_and_the_average_year_arithmetic_means(models):
    table = gathered(models)
    assert table.loc["2026", "prior_mean"] == pytest.approx(np.log(400) + 6 - 0.4 + 1.6, abs=0.6)
    assert table.loc["average_year", "spawners"] == pytest.approx(models.years["spawners"].mean())
    assert table.loc["average_year", "observed_mean"] == pytest.approx(np.log(200))
    assert list(table["weeks"]) == [13, 13]
    assert list(table["note"]) == ["", ""]


def test_a_covariate_that_is_not_known_in_advance_is_used_only_when_stated(models):
    later = replace(models, covariates=models.covariates.assign(in_advance=False))
    row = gathered(later).loc["2026"]
    assert (row["covariate"], "null stock-recruit model stands in" in row["note"]) == ("null", True)
    stated = gathered(later, Conditions(covariates={"flow": 2.0})).loc["2026"]
    assert stated["prior_mean"] == gathered(models).loc["2026", "prior_mean"]


def test_without_a_spawner_count_past_abundance_stands_in(models):
    row = gathered(replace(models, spawners=models.spawners.iloc[:0])).loc["2026"]
    assert row["prior_mean"] == pytest.approx(models.years["log_mean"].mean())
    assert row["note"] == "no spawner count: past abundance stands in"


def test_without_catch_stock_recruit_stands_alone(models):
    row = gathered(models, weeks=0, observed_mean=np.nan, note="no catch yet").loc["2026"]
    assert np.isnan(row["share_mean"])
    assert row["note"] == "no catch yet; stock-recruit stands alone"


def test_a_failed_past_estimate_marks_the_forecast(models):
    years = models.years.assign(passed=models.years.index != 4)
    assert not gathered(replace(models, years=years))["passed"].any()


def test_stated_conditions_leave_the_average_year_alone(models):
    usual, stated = gathered(models), gathered(models, Conditions(covariates={"flow": -1.0}))
    assert stated.loc["average_year", "prior_mean"] == usual.loc["average_year", "prior_mean"]
    assert stated.loc["2026", "prior_mean"] < usual.loc["2026", "prior_mean"] - 1


def test_a_stated_covariate_that_no_model_uses_is_refused(models):
    check_stated(["flow"], models)
    with pytest.raises(SrjpeError, match=r"'flow' is stated, but no .* stock_recruit\.covariates"):
        check_stated(["flow"], replace(models, stock_recruit=models.null_stock_recruit))


def test_a_finished_season_needs_no_timing_model(models):
    row = gathered(replace(models, inseason={}), weeks=31, observed_mean=5.0).loc["2026"]
    assert np.median(log_abundance_draws(row, None, 1)["integrated"]) == pytest.approx(5, abs=0.01)


def test_a_covariate_that_only_survival_uses_can_be_stated(models):
    to_date = pd.DataFrame(columns=["tributary"])
    given = models, to_date, ["02-01"], pd.Series({"creek": True}), Conditions(covariates={"weight": 9})
    assert gather_evidence(*given, elsewhere=["weight"])["prior_mean"].notna().all()
    with pytest.raises(SrjpeError, match="'weight' is unknown"):
        gather_evidence(*given)
