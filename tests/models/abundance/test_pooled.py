from dataclasses import replace

import numpy as np
import pytest

from srjpe.data.calendar import Season
from srjpe.errors import SrjpeError
from srjpe.models.abundance import (
    AbundanceSettings,
    abundance_draws,
    annual_table,
    fit_seasons,
    site_patterns,
)
from srjpe.models.abundance.hidden_weeks import HiddenWeeksSettings, predict_hidden_weeks, score_hidden_weeks
from srjpe.models.method import METHODS, Method, named_method

MODEL = (Season(), Method(), AbundanceSettings(), 1)


def without(record, run_year, positions):
    hidden = (record.catch["run_year"] == run_year) & record.catch["week"].isin(Season().weeks[positions])
    return replace(record, catch=record.catch.assign(count=record.catch["count"].mask(hidden)))


def log_total(fit):
    return np.log(abundance_draws(fit).sum(axis=1))


@pytest.fixture(scope="module")
def record(simulated_site):
    return simulated_site(years=8, missed_share=0)


def test_other_years_fill_a_missed_peak_and_the_share_imputed_says_so(record):
    gappy = without(record, 2005, slice(8, 21))
    alone = replace(gappy, catch=gappy.catch.query("run_year == 2005"))
    whole, pooled, apart = (fit_seasons(site, [2005], *MODEL)[0] for site in (record, gappy, alone))
    truth = np.log(record.catch.query("run_year == 2005")["abundance"].sum())
    assert abs(log_total(pooled).mean() - truth) < 2 * log_total(pooled).std() < 1.5 * log_total(apart).std()
    table = annual_table({"whole": whole, "pooled": pooled})
    missed = 1 - record.catch.query("run_year == 2005")["fished"].to_numpy()
    unfished = np.mean([np.average(missed, weights=fish) for fish in abundance_draws(whole)])
    assert table["share_imputed"][0] == pytest.approx(unfished, abs=0.001)
    assert table["share_imputed"][1] > 0.6
    assert table["flag"].str.startswith("mostly imputed").tolist() == [False, True]
    assert table["share_at_cap"].eq(0).all()


def test_a_pattern_stands_in_for_the_other_years(record):
    gappy = without(record, 2009, slice(0, 9))
    (pattern,) = site_patterns([(gappy, [2009])], *MODEL)
    assert pattern.diagnostics.passed
    assert pattern.info["run_years"] == list(range(2002, 2009))
    quick, full = (
        fit_seasons(gappy, [2009], *MODEL, 14, given)[0]["log_abundance"] for given in (pattern, None)
    )
    assert (np.abs(quick.mean(axis=0) - full.mean(axis=0)) < 0.2 * full.std(axis=0)).all()
    assert quick.std(axis=0) == pytest.approx(full.std(axis=0), rel=0.15)
    assert site_patterns([(gappy, [2009])], Season(), METHODS["cut"], *MODEL[2:]) == []


@pytest.mark.parametrize(
    ("changes", "settings"),
    [({"p_min": 0.01}, {}), ({}, {"cap_multiplier": 2.0}), ({}, {"use_cap_overrides": True})],
)
def test_a_cap_setting_gets_the_model_with_a_cap(record, changes, settings):
    assert named_method("default", changes, settings) == METHODS["cut"].model_copy(update=changes)
    (fit,) = fit_seasons(record, [2002], Season(), Method(**changes), AbundanceSettings(**settings), 1)
    assert (abundance_draws(fit) <= 1.0001 * np.array(fit.info["cap"])).all()
    assert named_method("default", {"p_min": None}, AbundanceSettings().model_dump()).abundance == "pooled"


def test_hidden_weeks_are_predicted_without_being_seen(record):
    def predict(site, **settings):
        chosen = HiddenWeeksSettings(blocks={"peak": 4, "end": None}, **settings)
        return predict_hidden_weeks({"alder": site}, *MODEL[:3], chosen, 1)

    before = predict(record)
    overall = score_hidden_weeks(before).iloc[0]
    assert (overall["n"], overall["passed"]) == (8, True)
    assert overall["coverage95"] >= 7 / 8
    assert overall["rmse_log"] < 0.7
    others = record.catch.query("run_year != 2002")
    shares = (
        (others["count"] / others.groupby("run_year")["count"].transform("sum"))
        .groupby(others["week"], sort=False)
        .mean()
    )
    peak = shares.index[shares.rolling(4).sum().argmax() - np.arange(4)]
    factor = np.where((record.catch["run_year"] == 2002) & record.catch["week"].isin(peak), 10, 1)
    after = predict(replace(record, catch=record.catch.assign(count=record.catch["count"] * factor)))
    assert (after["caught"][0], after["median"][0]) == (10 * before["caught"][0], before["median"][0])
    with pytest.raises(SrjpeError, match=r"'elm'.*Choose from alder"):
        predict(record, sites=("elm",))


def test_asking_for_the_pooled_model_is_never_overruled_quietly():
    assert not named_method("cut", {"abundance": "pooled"}).capped()
    with pytest.raises(SrjpeError, match="needs the model with a cap"):
        named_method("default", {"abundance": "pooled"}, {"cap_multiplier": 2})
