from dataclasses import replace

import numpy as np
import pytest
from scipy.special import expit, logit

from srjpe.errors import SrjpeError
from srjpe.models.survival import (
    FlowScenario,
    SurvivalSettings,
    extrapolation_notes,
    predict_survival,
    predict_travel_days,
)

NO_DOUBTS = SurvivalSettings(first_reach="trap", fry_slope_sd=0)
BUTTE = {"route": "butte", "distance_km": 150, "fork_lengths": [40, 90], "settings": NO_DOUBTS}


def survival(fit, **changes):
    return predict_survival(fit, **BUTTE | {"seed": 1} | changes)


def without_group_effects(fit):
    return replace(fit, posterior=fit.posterior.assign(group_sd=fit.posterior["group_sd"] * 0))


@pytest.mark.parametrize("route", ["sacramento", "butte", "feather"])
def test_the_median_group_covers_the_truth(survival_fit, travel_fit, river, route):
    where = BUTTE | {"route": route, "fork_lengths": [90], "seed": 1}
    for fit, predict, true in (
        (survival_fit, predict_survival, river[3].survival),
        (travel_fit, predict_travel_days, river[3].travel_days),
    ):
        lower, upper = np.quantile(predict(without_group_effects(fit), **where), [0.005, 0.995])
        assert lower < true(route, 150, 90) < upper < 4.5 * lower


def test_a_prediction_follows_the_equations(survival_fit, travel_fit):
    peak = FlowScenario(peak_cfs={"sacramento": 19000})  # half an SD above the simulator's centre
    where = BUTTE | {"route": "sacramento", "fork_lengths": [60], "flow": peak, "seed": 1}
    km = np.array([1.5, 0.88, 1.7])

    def predictor(fit):
        mean, sd = fit.info["scales"]["size"]
        slope = dict(zip(fit.labels("covariate"), fit["slope"].T, strict=True))
        return fit["intercept"][:, :3] + (0.5 * slope["flow"] + (60 - mean) / sd * slope["size"])[:, None]

    predicted = predict_survival(without_group_effects(survival_fit), **where)
    assert predicted[:, 0] == pytest.approx((expit(predictor(survival_fit)) ** km).prod(axis=1))
    days = predict_travel_days(without_group_effects(travel_fit), **where)
    assert days[:, 0] == pytest.approx(np.exp(predictor(travel_fit)) @ km)


def test_a_new_group_effect_has_its_sd_and_is_shared_by_a_seed(survival_fit):
    draws = survival(survival_fit, distance_km=100)
    effect = logit(draws) - logit(survival(without_group_effects(survival_fit), distance_km=100))
    sd = survival_fit["group_sd"][:, survival_fit.labels("group_reach").index("tributary to Sacramento")]
    assert (effect[:, 0] / sd).std() == pytest.approx(1, abs=0.06)
    assert effect[:, 0] == pytest.approx(effect[:, 1])
    assert survival(survival_fit, distance_km=50) == pytest.approx(np.sqrt(draws))
    assert not np.allclose(survival(survival_fit, distance_km=100, seed=2), draws)


def test_the_first_reach_can_start_at_the_release_sites(survival_fit):
    from_release = survival(survival_fit, settings=SurvivalSettings(first_reach="release", fry_slope_sd=0))
    assert from_release == pytest.approx(survival(survival_fit, distance_km=(80 + 120 + 160) / 3))


def test_mortality_above_the_release_sites_is_from_none_to_twice_the_rate_below(survival_fit):
    doubting = SurvivalSettings(fry_slope_sd=0, logit_floor=-50)
    per_km = np.log(survival(survival_fit, distance_km=10)) / 10
    km = np.log(survival(survival_fit, distance_km=200, settings=doubting)) / per_km
    assert np.quantile(km, [0, 0.5, 1]) == pytest.approx([120, 200, 280], abs=5)
    assert np.log(survival(survival_fit, distance_km=90, settings=doubting)) == pytest.approx(90 * per_km)


def test_the_doubt_about_fry_grows_below_the_smallest_smolt(survival_fit):
    where = {"distance_km": 100, "fork_lengths": [40, 55, 70, 90]}
    doubting = SurvivalSettings(first_reach="trap", fry_slope_sd=0.2)
    shift = logit(survival(survival_fit, **where, settings=doubting)) - logit(survival(survival_fit, **where))
    assert shift.std(axis=0) == pytest.approx([0.6, 0.3, 0, 0], abs=0.03)


def test_half_of_the_draws_group_by_month_and_change_through_the_season(survival_fit):
    draws = survival(survival_fit, fork_lengths=[90, 90, 90], weeks=[1, 2, 20])
    assert survival_fit["by_month"].mean() == 0.5
    assert np.array_equal(draws[:, 0], draws[:, 1])
    assert np.array_equal(draws[:, 0] != draws[:, 2], survival_fit["by_month"] == 1)


def test_without_a_gauge_the_flow_effect_stops_at_the_highest_tagged_flow(survival_fit):
    highest = survival_fit.info["routes"]["butte"]["peak_cfs_range"][1]
    at, flood = (FlowScenario(peak_cfs={"butte": cfs}) for cfs in (highest, 5 * highest))
    assert survival(survival_fit, flow=flood) == pytest.approx(survival(survival_fit, flow=at))
    paper = NO_DOUBTS.model_copy(update={"flow": "monthly_peak"})
    assert np.median(survival(survival_fit, flow=flood, settings=paper)) > np.median(
        survival(survival_fit, flow=at)
    )


def test_survival_stays_within_its_floor_and_one(survival_fit):
    assert logit(survival(survival_fit, distance_km=5000)).min() == pytest.approx(-6.5)
    assert np.isfinite(logit(survival(survival_fit, distance_km=0))).all()


def test_scenarios_are_in_the_order_of_their_flows(survival_fit):
    dry, average, wet = (
        np.median(survival(survival_fit, flow=FlowScenario(year_type=kind))) for kind in ("dry", None, "wet")
    )
    assert dry < average < wet
    elsewhere = FlowScenario(peak_cfs={"feather": 30000})
    assert np.array_equal(survival(survival_fit, flow=elsewhere), survival(survival_fit))


def test_extrapolations_are_named_and_counted(survival_fit):
    assert extrapolation_notes(survival_fit, **BUTTE | {"fork_lengths": [90]}) == []
    beyond = BUTTE | {"distance_km": 200, "flow": FlowScenario(peak_cfs={"butte": 9000})}
    lengths, distance, flow = extrapolation_notes(survival_fit, **beyond)
    assert "1 of 2 fork lengths" in lengths
    assert "200 km, and at most 160 km" in distance
    assert "9,000 cfs" in flow


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"route": "yuba"}, "no tagged fish on the route 'yuba'"),
        ({"distance_km": np.nan}, "distance_km is nan"),
        ({"fork_lengths": [40, np.nan]}, "Every fork length"),
    ],
)
def test_a_bad_argument_is_refused(survival_fit, changes, message):
    with pytest.raises(SrjpeError, match=message):
        survival(survival_fit, **changes)


def test_the_other_models_fit_is_refused(travel_fit):
    with pytest.raises(SrjpeError, match="needs a survival fit"):
        survival(travel_fit)


@pytest.mark.parametrize("flow", [FlowScenario(year_type="wet"), FlowScenario(peak_cfs={"butte": 900})])
def test_a_scenario_that_would_change_nothing_is_refused(survival_fit, flow):
    size_only = replace(survival_fit, info=survival_fit.info | {"covariates": ["size"]})
    with pytest.raises(SrjpeError, match="Add flow"):
        survival(size_only, flow=flow)
