import numpy as np
import pandas as pd
import pytest

from srjpe.inference.sampler import Sampler
from srjpe.models.survival import SurvivalSettings, fit_survival, fit_travel_time

pytestmark = pytest.mark.real_data


@pytest.fixture(scope="module")
def tagged(real_tables):
    return real_tables("tagged_sacramento"), real_tables("tagged_tributaries")


def test_survival_matches_an_independent_fit(tagged):
    fit = fit_survival(*tagged, SurvivalSettings(), Sampler())
    assert fit.diagnostics.passed
    mean = [0.77, 0.42, 0.58, -1.35, -2.03, 1.52, 0.02, 2.18]
    sd = np.array([0.45, 0.28, 0.29, 0.26, 0.28, 0.20, 0.02, 0.26])
    draws = np.hstack([fit["intercept"], fit["slope"]])
    assert (np.abs(draws.mean(axis=0) - mean) < sd / 2).all()
    assert draws.std(axis=0) == pytest.approx(sd, rel=0.25)
    release_km = {route: round(facts["release_km"]) for route, facts in fit.info["routes"].items()}
    assert release_km == {"sacramento": 43, "butte": 117, "feather": 92}


def test_travel_time_predicts_new_studies(tagged, real_tables):
    detections = pd.concat(real_tables(f"detections_{route}") for route in ("sacramento", "butte", "feather"))
    fit = fit_travel_time(*tagged, detections, SurvivalSettings(), Sampler())
    assert fit.diagnostics.passed
    assert any("at or before the release: 1," in note for note in fit.info["notes"])
    check = fit.observations.dropna()
    assert check["observed"].between(check["lower"], check["upper"]).mean() > 0.65
    assert np.log(check["observed"] / check["predicted"]).abs().median() < 0.3
