import numpy as np
import pandas as pd
import pytest

from srjpe.inference.sampler import Sampler
from srjpe.models.survival import SurvivalSettings, fit_survival, fit_travel_time, route_flows
from srjpe.models.survival.flows import flow_after
from srjpe.models.weekly import weekly_flow

pytestmark = pytest.mark.real_data


@pytest.fixture(scope="module")
def tagged(real_tables):
    return real_tables("tagged_sacramento"), real_tables("tagged_tributaries")


@pytest.fixture(scope="module")
def flows(real_tables):
    weekly = weekly_flow(real_tables("environment"), real_tables("site_lookup"))
    return route_flows(weekly, real_tables("sites"), SurvivalSettings())


def test_the_papers_model_is_near_the_programmes_estimates(tagged):
    settings = SurvivalSettings(flow="monthly_peak", survival_groups="study")
    fit = fit_survival(*tagged, settings, Sampler())
    assert fit.diagnostics.passed
    draws = np.hstack([fit["intercept"][:, :3], fit["slope"][:, :1]])  # the Sacramento's, and its flow slope
    assert (np.abs(draws.mean(axis=0) - [0.68, 0.30, 0.45, 1.16]) < 0.7 * draws.std(axis=0)).all()
    release_km = {route: round(facts["release_km"]) for route, facts in fit.info["routes"].items()}
    assert release_km == {"sacramento": 43, "butte": 117, "feather": 92}


def test_the_gauges_correct_the_feather_and_predict_new_studies_better(tagged, flows):
    april = flow_after(flows, "feather", pd.Series([pd.Timestamp("2021-04-01")]))
    assert 1800 < april[0] < 2126  # its table says 15,396
    fit = fit_survival(*tagged, SurvivalSettings(), Sampler(), flows=flows)
    assert fit.diagnostics.passed
    assert fit.observations["elpd"].sum() > -15_554  # with monthly peaks, in version 0.1.0


def test_travel_time_predicts_new_studies(tagged, real_tables, flows):
    detections = pd.concat(real_tables(f"detections_{route}") for route in ("sacramento", "butte", "feather"))
    fit = fit_travel_time(*tagged, detections, SurvivalSettings(), Sampler(), flows=flows)
    assert fit.diagnostics.passed
    assert any("at or before the release: 1," in note for note in fit.info["notes"])
    check = fit.observations.dropna()
    assert check["observed"].between(check["lower"], check["upper"]).mean() > 0.65
    assert np.log(check["observed"] / check["predicted"]).abs().median() < 0.3
