"""The methods that divide catch by an efficiency, against values worked on paper."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

from srjpe.errors import SrjpeError
from srjpe.models.estimators import (
    METHODS,
    EstimatorSettings,
    SeasonChoices,
    estimate_season,
    fit_efficiency_model,
    simulate_site,
)
from srjpe.models.estimators.petersen import pool_weeks

NAN = np.nan
CLASSES = EstimatorSettings(flow_classes_cfs=(500,))


def chapman(released, recaptured, catch):
    return (released + 1) * (catch + 1) / (recaptured + 1) - 1


def trials(*rows):
    return pd.DataFrame(
        rows, columns=["run_year", "week", "released", "recaptured", "flow_cfs", "fork_length"]
    )


def test_petersen_pooled_by_rule_and_by_hand(season_of, row_of):
    weeks = season_of([100, 100, 0, 200], [3, 9, 0, 40], [50, 70, 30, 400])
    assert row_of(weeks, "pooled_petersen").estimate == pytest.approx(chapman(400, 52, 550))
    by_rule = chapman(200, 12, 150) + chapman(200, 40, 400)
    assert row_of(weeks, "stratified_petersen").estimate == pytest.approx(by_rule)
    by_hand = row_of(weeks, "stratified_petersen", choices=SeasonChoices(pool_after=[1]))
    assert by_hand.estimate == pytest.approx(chapman(100, 3, 50) + chapman(300, 49, 500))
    assert "only 3 recaptures" in by_hand.note


def test_a_short_remainder_joins_the_last_stratum():
    strata = pool_weeks(np.array([0, 9, 9, 0, 0, 9, 9]), np.array([0, 7, 7, 0, 0, 8, 1]), least=7)
    assert strata.tolist() == [0, 0, 1, 1, 2, 2, 2]


def test_catch_is_scaled_to_the_usual_effort_and_unsampled_weeks_are_named(season_of, row_of):
    weeks = season_of([100, 100, 0], [10, 10, 0], [50, 70, NAN], effort=[1, 0.5, NAN])
    row = row_of(weeks, "pooled_petersen")
    assert row.estimate == pytest.approx(chapman(200, 20, 190))
    assert (row.weeks_covered, row.note) == (2, "leaves out 1 of 3 weeks, unsampled")


def test_values_set_aside_and_blank_recaptures_are_not_used(season_of, row_of):
    weeks = season_of([100, 100, 100], [10, 1180, NAN], [50, 70, 9000])
    row = row_of(weeks, "pooled_petersen", choices=SeasonChoices(set_aside_trials=[2], set_aside_catch=[3]))
    assert row.estimate == pytest.approx(chapman(100, 10, 120))
    assert "the trial of week 3 is left out" in row.note
    with pytest.raises(SrjpeError, match="Week 2, column recaptured: more fish were recaptured"):
        row_of(weeks, "pooled_petersen")
    with pytest.raises(SrjpeError, match="break after: the season has no week 9"):
        row_of(weeks, "pooled_petersen", choices=SeasonChoices(break_after=[9]))


def test_smr_carries_each_trial_forward_and_the_first_back(season_of, row_of):
    weeks = season_of([0, 99, 0, 199, 0], [0, 9, 0, 0, 0], [10, 20, 30, 4, 1])
    row = row_of(weeks, "smr")
    assert row.estimate == pytest.approx(60 / 0.1 + 5 / 0.005)
    assert "62% of it rests on trials with under 7 recaptures" in row.note


def test_the_bootstrap_resamples_days_where_they_are_known(season_of, row_of):
    catch = np.random.default_rng(1).poisson(np.linspace(5, 100, 70))
    daily = pd.DataFrame(
        {"date": range(70), "week": np.arange(70) // 7 + 1, "catch": catch, "fork_length": NAN}
    )
    weeks = season_of([99] * 10, [9] * 10, catch.reshape(10, 7).sum(axis=1))
    row = row_of(weeks, "smr", daily=daily, settings=EstimatorSettings(bootstrap_replicates=5000))
    assert row.upper - row.lower == pytest.approx(2 * 1.96 * np.sqrt(70) * (catch / 0.1).std(), rel=0.05)
    assert "does not add up" in row_of(weeks.assign(catch=1), "smr", daily=daily).reason


def test_wyste_uses_this_years_class_then_the_latest_earlier_one(season_of, row_of):
    weeks = season_of(
        [100, 200, 0], [10, 60, 0], [40, 60, 50], flow_cfs=[100, 100, 900], fork_length=38, catch_length=38
    )
    high = [(year, 1, 100, recaptured, 900, 38) for year, recaptured in ((2001, 1), (2002, 5), (2004, 50))]
    others = trials(*high, (2002, 2, 100, 90, 100, 38))
    row = row_of(weeks, "wyste", others, run_year=2003, settings=CLASSES)
    assert row.estimate == pytest.approx(100 / 0.2 + 50 / 0.05)
    assert np.isnan(row.lower)
    assert "33% of the catch uses an earlier year's trials" in row.note


def test_ayste_splits_a_days_catch_by_size_where_wyste_takes_its_mean_length(season_of, row_of):
    weeks = season_of([0], [0], [100], flow_cfs=100)
    daily = pd.DataFrame({"date": 1, "week": 1, "catch": [80, 20], "fork_length": [36, 60]})
    others = trials((2001, 1, 99, 9, 100, 38), (2002, 1, 99, 29, 100, 38), (2002, 2, 99, 4, 100, 60))
    options = {"daily": daily, "settings": CLASSES}
    assert row_of(weeks, "ayste", others, **options).estimate == pytest.approx(80 / 0.2 + 20 / 0.05)
    assert row_of(weeks, "wyste", others, **options).estimate == pytest.approx(100 / (29 / 99))
    refused = row_of(weeks, "ayste", others[:2], **options)
    assert refused.reason == "20% of the catch is in size and flow classes with no trial"


def test_a_day_with_no_measured_fish_takes_its_neighbours_length(season_of, row_of):
    daily = pd.DataFrame({"date": [1, 2], "week": 1, "catch": [10, 90], "fork_length": [36, NAN]})
    others = trials((2001, 1, 99, 9, 100, 38), (2001, 2, 99, 0, 100, 90))
    row = row_of(season_of([0], [0], [100], flow_cfs=100), "ayste", others, daily=daily, settings=CLASSES)
    assert row.estimate == pytest.approx(100 / 0.1)


def test_mte_divides_by_the_models_efficiency_for_that_year(row_of):
    site = simulate_site(np.random.default_rng(1), years=5, trial_share=1)
    settings = EstimatorSettings(efficiency={"covariates": []})
    model, weeks = fit_efficiency_model(site, settings), site[site["run_year"] == 2003]
    log_flow = np.log(model.trials["flow_cfs"])
    flow = (np.log(weeks["flow_cfs"]) - log_flow.mean()) / log_flow.std()
    intercept, slope = model.best.coefficients + np.append(model.best.year_effects[2003], 0)[:2]
    row = row_of(weeks, "mte", site, run_year=2003, settings=settings)
    assert row.estimate == pytest.approx((weeks["catch"] / expit(intercept + slope * flow)).sum())


def test_campr_pools_under_ten_trials_and_fills_only_short_gaps(season_of, row_of):
    effort = [1, 1, 0.5, 1, 1, 1]
    weeks = season_of([100, 300, 0, 0, 0, 0], [20, 20, 0, 0, 0, 0], [70, 70, 35, 70, NAN, 70], effort=effort)
    row = row_of(weeks, "campr")
    assert row.estimate == pytest.approx(5 * 70 / 0.1)
    assert (
        row.note == "pooled efficiency; 10% of the catch is interpolated; leaves out 1 of 6 weeks, unsampled"
    )


def test_campr_follows_a_trend_in_efficiency_from_ten_trials_on(season_of, row_of):
    efficiency = expit(np.linspace(-1, -4, 10))
    weeks = season_of([10_000] * 10, np.round(10_000 * efficiency), 1000 * efficiency[::-1])
    assert row_of(weeks, "campr").estimate == pytest.approx((weeks["catch"] / efficiency).sum(), rel=0.01)
    assert "pooled" in row_of(weeks, "campr", choices=SeasonChoices(set_aside_trials=[5])).note


def test_enhanced_campr_finds_flow_and_needs_no_trial_of_its_own(row_of):
    ratios = []
    for seed in range(8):
        rng = np.random.default_rng(seed)
        site = simulate_site(rng, years=6, year_sd=0, slope_sd=0, week_sd=0, flow_slope=-0.8)
        weeks = site[site["run_year"] == 2006].assign(released=0, recaptured=0)
        row = row_of(weeks, "campr_enhanced", site, run_year=2006)
        assert "flow_cfs" in row.note
        ratios.append(row.estimate / weeks["true_abundance"].sum())
    assert np.mean(ratios) == pytest.approx(1, abs=0.025)  # three standard errors


def test_the_quick_methods_recover_simulated_abundance():
    site = simulate_site(np.random.default_rng(3), years=10, trial_share=1, released=1500)
    model, quick = fit_efficiency_model(site), [name for name in METHODS if name not in ("bt_spas", "tspde")]
    ratios = [
        estimate_season(weeks, quick, site, run_year=year, efficiency_model=model).table["estimate"]
        / weeks["true_abundance"].sum()
        for year, weeks in site.groupby("run_year")
    ]
    means = dict(zip(quick, np.mean(ratios, axis=0), strict=True))
    assert means == pytest.approx(dict.fromkeys(quick, 1), abs=0.12)
    assert [means["stratified_petersen"], means["smr"]] == pytest.approx([1, 1], abs=0.025)


@pytest.mark.slow
def test_petersens_interval_covers_when_capture_probability_is_constant(row_of):
    site = simulate_site(np.random.default_rng(4), years=200, weeks=6, flow_slope=0, slope_sd=0, week_sd=0)
    seasons = [
        (row_of(weeks, "pooled_petersen"), weeks["true_abundance"].sum())
        for _, weeks in site.groupby("run_year")
    ]
    assert 0.91 <= np.mean([row.lower <= truth <= row.upper for row, truth in seasons]) <= 0.99


@pytest.mark.parametrize(
    ("released", "recaptured", "catch", "reason"),
    [
        (0, 0, 5, "the season has no efficiency trial"),
        (50, 0, 5, "no marked fish was recaptured in the season"),
        (50, 5, 0, "no unmarked fish was caught"),
        (50, 5, NAN, "no week of the season was sampled"),
    ],
)
def test_a_method_that_the_data_cannot_support_says_why(season_of, released, recaptured, catch, reason):
    table = estimate_season(season_of(released, recaptured, [catch] * 8)).table.set_index("method")
    assert table["estimate"].isna().all()
    assert not table["passed"].any()
    assert (table["reason"] != "").all()
    assert set(table.loc[["pooled_petersen", "bt_spas", "campr", "smr", "tspde"], "reason"]) == {reason}


def test_an_estimate_does_not_depend_on_which_other_methods_run():
    weeks = simulate_site(np.random.default_rng(5))
    together = estimate_season(weeks, ["campr", "smr"]).table
    assert together.iloc[1].equals(estimate_season(weeks, ["smr"]).table.iloc[0])
