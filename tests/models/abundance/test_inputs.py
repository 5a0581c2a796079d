from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from srjpe.data.calendar import Season
from srjpe.errors import SrjpeError
from srjpe.models.abundance import AbundanceSettings
from srjpe.models.abundance.inputs import flow_covariate, season_inputs
from srjpe.models.method import METHODS, Method, named_method

HALF_FISHED, MISSED, WEEK_53 = 1, 2, 8


@pytest.fixture
def record(simulated_site):
    """Ten fish a day at full effort. Week 46 is half fished, and week 47 is missed."""
    site, days = simulated_site(), Season().days(2002).astype(float)
    days[HALF_FISHED], days[MISSED] = 3.5, np.nan
    trials = site.trials.iloc[:3].assign(week=[3, 4, 5], released=100, recaptured=[0, 2, 9])
    return replace(site, catch=site.catch.assign(count=10 * days, hours_fished=24 * days), trials=trials)


def inputs(record, method="cut", weeks_known=None, **settings):
    method = METHODS.get(method, method)
    return season_inputs(
        record, 2002, Season(), method, AbundanceSettings(**settings), 1, weeks_known=weeks_known
    )


def test_the_default_treats_effort_as_exposure_and_week_53_as_one_day(record):
    found = inputs(record)
    assert found.catch[[0, HALF_FISHED, WEEK_53]].tolist() == [70, 35, 10]
    assert found.exposure[[0, HALF_FISHED, WEEK_53]] == pytest.approx([1, 0.5, 1])
    assert found.length[WEEK_53] == pytest.approx(1 / 7)
    assert found.cap[[0, HALF_FISHED, MISSED, WEEK_53]] == pytest.approx(np.array([71, 72, 71, 11]) / 0.02)


def test_the_programme_scales_every_catch_to_the_mean_hours(record):
    scaled = round(10 * (28 * 7 + 3.5 + 1) / 30)
    for method, p_min in (("program_2026", 0.02), ("chapter", 0.005)):
        found = inputs(record, method)
        assert set(np.delete(found.catch, MISSED)) == {scaled}
        assert found.cap == pytest.approx((scaled + 1) / p_min)


def test_only_joint_draws_keep_the_error_that_weeks_share(record):
    without_trials = replace(record, trials=record.trials.iloc[:0])
    joint, apart = (inputs(without_trials, method) for method in ("default", "program_2026"))
    assert np.corrcoef(joint.logit_p.T)[0, 1] == pytest.approx(0.3**2 / (0.3**2 + 0.45**2), abs=0.08)
    assert np.corrcoef(apart.logit_p.T)[0, 1] == pytest.approx(0, abs=0.08)
    assert joint.cap[0] == pytest.approx(71 / 0.0005, rel=0.06)


def test_the_predicted_minimum_ignores_how_the_trials_fell(record):
    trials = record.trials.assign(flow_cfs=418.0)
    low = 1 / (1 + np.exp(3 + 2.5758 * np.hypot(0.3, 0.45)))
    assert inputs(replace(record, trials=trials), Method(p_min="predicted")).cap[0] == pytest.approx(
        71 / low, rel=1e-3
    )


def test_caps_can_be_scaled_or_overridden(record):
    overrides = pd.DataFrame({"run_year": [2002, 2003], "week": [47, 45], "special_prior": np.log(5)})
    record = replace(record, cap_overrides=overrides)
    assert inputs(record, cap_multiplier=2).cap[MISSED] == pytest.approx(7100)
    assert inputs(record, use_cap_overrides=True).cap[[0, MISSED]] == pytest.approx([3550, 5000])


def test_an_unsampled_start_is_refused(record):
    late = replace(
        record, catch=record.catch.assign(count=record.catch["count"].where(record.catch["week"] < 45))
    )
    with pytest.raises(SrjpeError, match="alder was not sampled in the first 7 weeks of run year 2002"):
        inputs(late, weeks_known=7)


def test_the_three_forms_of_flow():
    table = pd.DataFrame({"flow_cfs": [100, 140, 280, np.nan, 0, 100], "count": 1})
    level, change, pulse = (
        flow_covariate(table, AbundanceSettings(flow_effect=form))
        for form in ("level", "change", "threshold")
    )
    assert level[[0, 1, 2, 5]].agg(["mean", "std"]).tolist() == pytest.approx([0, 1])
    assert change.tolist() == pytest.approx([0, -(0.5**0.5), 0.5**0.5, 0, 0, 0])
    assert pulse.tolist() == [0, 0, 1, 0, 0, 0]


def test_a_method_is_a_named_set_of_assumptions():
    assert named_method("chapter", {"p_min": 0.01, "catch": None}) == METHODS["chapter"].model_copy(
        update={"p_min": 0.01}
    )
    with pytest.raises(SrjpeError, match="default, program_2026, chapter"):
        named_method("programme")


def test_days_missed_in_trial_weeks_are_still_expanded(record):
    two_traps = record.catch.assign(hours_fished=2 * 24.0 * 4, days_fished=4.0)
    assert inputs(replace(record, catch=two_traps), "default").exposure[0] == pytest.approx(4 / 7)
    assert inputs(replace(record, catch=two_traps), "cut").exposure[0] == pytest.approx(1)
