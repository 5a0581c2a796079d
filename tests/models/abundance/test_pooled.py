from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.linalg import block_diag

from srjpe.data.calendar import Season
from srjpe.errors import SrjpeError
from srjpe.inference import stanli_engine
from srjpe.inference.sampler import Sampler
from srjpe.models.abundance import (
    AbundanceSettings,
    abundance_draws,
    annual_table,
    fit_seasons,
    site_patterns,
)
from srjpe.models.abundance.hidden_weeks import HiddenWeeksSettings, predict_hidden_weeks, score_hidden_weeks
from srjpe.models.abundance.spline import spline_basis
from srjpe.models.method import METHODS, Method, named_method

MODEL = (Season(), Method(), AbundanceSettings(), 1)


def without(record, run_year, positions):
    hidden = (record.catch["run_year"] == run_year) & record.catch["week"].isin(Season().weeks[positions])
    return replace(record, catch=record.catch.assign(count=record.catch["count"].mask(hidden)))


def log_total(fit):
    return np.log(abundance_draws(fit).sum(axis=1))


@pytest.mark.slow
def test_the_sampler_agrees_with_plain_stan(simulated_site):
    season, site = Season(first_week=1, last_week=8), simulated_site()
    counts = np.array([0, 0, 0, 3, 14, np.nan, 5, 1, 0, 1, 6, 25, 9, 2, np.nan, np.nan])
    flow = 418 * np.exp(np.random.default_rng(1).normal(0, 0.3, 16))
    catch = pd.DataFrame({"site": "alder", "run_year": np.repeat([2002, 2003], 8), "week": season.weeks * 2})
    catch = catch.assign(count=counts, hours_fished=168.0, hours_assumed=False, flow_cfs=flow)
    trials = catch.iloc[[4, 11]].assign(released=400, recaptured=[40, 9])
    pcap = replace(site.pcap, posterior=site.pcap.posterior.drop_vars(["year_sd", "year_effect"]))
    record = replace(site, catch=catch, trials=trials, pcap=pcap)
    fits = fit_seasons(record, [2002, 2003], season, Method(), AbundanceSettings(draws=4000), 1)

    basis, seen, logs = spline_basis(8), np.flatnonzero(~np.isnan(counts)), np.log(flow)
    apart = np.subtract.outer(*[np.arange(basis.shape[1])] * 2)
    covariance = block_diag(100 + 9 * np.exp(-(apart**2) / 18) + 2.25 * (apart == 0), np.eye(2))
    x = np.column_stack([np.vstack([basis, basis]), logs - logs[seen].mean(), np.diff(logs, prepend=logs[0])])
    data = {"N": 16, "K": x.shape[1], "Y": 2, "T": 8, "n": len(seen), "m": 2, "x": x, "tau": 0.45}
    data |= {"sampled": seen + 1, "fish": counts[seen].astype(int), "year": np.repeat([1, 2], 8)}
    data |= {"tried": np.array([5, 12]), "released": np.array([400, 400]), "recaptured": np.array([40, 9])}
    data |= {"effect_mean": np.append(np.full(basis.shape[1], 5.0), [0, 0]), "log_length": np.zeros(16)}
    data |= {"effect_root": np.linalg.cholesky(covariance), "level": -3 - 0.4 * (flow - 418) / 128}
    data["has_trial"] = np.isin(np.arange(16), [4, 11]).astype(float)
    program, sampler = Path(__file__).with_name("plain_pooled.stan"), Sampler(chains=2, draws=1000)
    result = stanli_engine.run(
        program, data, ["log_abundance"], sampler, cores=2, dense=True, init_radius=0.3
    )
    plain = result.draws["log_abundance"].reshape(-1, 16)
    ours = np.hstack([fit["log_abundance"] for fit in fits])
    assert (np.abs(ours.mean(axis=0) - plain.mean(axis=0)) < 0.12 * plain.std(axis=0)).all()
    assert ours.std(axis=0) == pytest.approx(plain.std(axis=0), rel=0.1)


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
