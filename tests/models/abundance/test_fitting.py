from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from srjpe.data.calendar import Season
from srjpe.errors import SrjpeError
from srjpe.inference.executor import Executor, using
from srjpe.models.abundance import (
    AbundanceSettings,
    FlowEffectSettings,
    abundance_draws,
    annual_table,
    estimate_flow_effects,
    fit_abundance,
    fit_seasons,
    list_seasons,
    weekly_table,
)
from srjpe.models.method import METHODS, Method

MODEL = (Season(), Method(), AbundanceSettings(), 1)


def fit_one(record, method="default", weeks_known=None, **settings):
    return fit_seasons(
        record, [2002], Season(), METHODS[method], AbundanceSettings(**settings), 1, weeks_known
    )[0]


def with_counts(record, counts):
    return replace(record, catch=record.catch.assign(count=counts, hours_fished=24.0 * Season().days(2002)))


@pytest.mark.parametrize("method", ["default", "cut"])
def test_weekly_and_annual_abundance_are_recovered(simulated_site, method):
    record = simulated_site(years=10, trial_every=1, weekly_sd=1.0)
    fits = fit_abundance({"alder": record}, Season(), METHODS[method], *MODEL[2:])
    annual, weekly = annual_table(fits), weekly_table(fits).merge(record.catch)
    error = np.log(annual["median"].to_numpy() / record.catch.groupby("run_year")["abundance"].sum())
    assert annual["passed"].all()
    assert abs(error.mean()) < 0.1
    assert error.abs().max() < 0.4
    assert 0.9 < weekly["abundance"].between(weekly["q025"], weekly["q975"]).mean() < 0.99


@pytest.mark.slow
@pytest.mark.parametrize("kept", [slice(11, None), slice(None, 16), slice(9, 19)])
@pytest.mark.parametrize("method", ["default", "cut"])
def test_more_sweeps_change_nothing_where_the_ends_are_missing(simulated_site, kept, method):
    record, counts = simulated_site(missed_share=0), np.full(31, np.nan)
    counts[kept] = record.catch["count"].to_numpy()[kept]
    usual, longer = (
        np.log(
            abundance_draws(fit_one(with_counts(record, counts), method, sweeps=sweeps, draws=2000)).sum(
                axis=1
            )
        )
        for sweeps in (AbundanceSettings().sweeps, 8 * AbundanceSettings().sweeps)
    )
    quantiles = [0.1, 0.5, 0.9]
    assert np.quantile(usual, quantiles) == pytest.approx(
        np.quantile(longer, quantiles), abs=0.15 * longer.std()
    )


@pytest.mark.parametrize("method", ["default", "cut", "chapter"])
@pytest.mark.parametrize(
    "counts",
    [[0] * 31, [0, 0, 50, 300, 800, 120] + [np.nan] * 25, [90, 700, 1500, 900, 200, 30, 8, 1] + [0] * 23],
    ids=["no fish", "six weeks", "long empty tail"],
)
def test_awkward_seasons_converge(simulated_site, counts, method):
    assert fit_one(with_counts(simulated_site(), counts), method).diagnostics.problems == []


def test_a_season_cut_short_ignores_later_catch(simulated_site):
    record = simulated_site(missed_share=0)
    changed = replace(record, catch=record.catch.assign(count=record.catch["count"] * ([1] * 13 + [9] * 18)))
    first, second = (fit_one(site, weeks_known=13) for site in (record, changed))
    assert first.labels("week") == Season().weeks[:13]
    assert np.array_equal(first["log_abundance"], second["log_abundance"])


def test_a_failed_fit_is_retried_and_then_flagged(simulated_site):
    fit = fit_one(simulated_site(), draws=40)
    assert fit.diagnostics.retried
    assert fit.size == 40
    assert not annual_table({fit.name: fit})["passed"][0]


def test_the_numbers_do_not_depend_on_the_workers_or_on_which_years_are_asked_for(simulated_site):
    record = simulated_site(years=2)
    with using(Executor(workers=2)):
        together = fit_abundance({"alder": record}, *MODEL)["alder 2003"]
    assert np.array_equal(together["log_abundance"], fit_seasons(record, [2003], *MODEL)[0]["log_abundance"])


def test_share_at_cap_shows_when_the_cap_decides(simulated_site):
    fits = {str(factor): fit_one(simulated_site(), "cut", cap_multiplier=factor) for factor in (0.1, 100)}
    tight, loose = annual_table(fits)["share_at_cap"]
    assert tight > 0.9
    assert loose == 0


def test_spring_abundance_is_the_product_draw_by_draw(simulated_site):
    fit = fit_one(simulated_site())
    share = 10 / abundance_draws(fit)
    spring = annual_table({fit.name: fit}, [share]).iloc[0]
    assert (spring["run"], spring["q025"], spring["q975"]) == (
        "spring",
        pytest.approx(310),
        pytest.approx(310),
    )


def test_seasons_left_out_are_listed_with_the_reason(simulated_site):
    record = simulated_site(years=2, missed_share=0)
    catch = pd.concat([record.catch[:34], record.catch[:31].assign(site="big river")])
    listed = list_seasons(catch, {"alder": record}, Season(), AbundanceSettings())
    assert listed["reason"].tolist() == [
        "",
        "fewer than 4 sampled weeks in the season",
        "no efficiency trials to go on",
    ]


def flow_effects(record, **settings):
    return estimate_flow_effects({"alder": record}, *MODEL[:3], FlowEffectSettings(**settings), 1)[1]


@pytest.mark.parametrize(
    ("form", "truth"), [("level", 0.5), ("level", 0), ("change", -0.4), ("threshold", 0.8)]
)
def test_the_flow_effect_is_recovered(simulated_site, form, truth):
    record = simulated_site(years=6, seed=5, flow_effect=truth * (form == "level"))
    change = np.log(record.catch["flow_cfs"]).diff().fillna(0)
    push = {"level": 0, "change": change / change.std(), "threshold": change > np.log(1.5)}[form]
    expected = record.catch.eval("abundance * p * fished") * np.exp(truth * push)
    counts = pd.Series(np.random.default_rng(1).poisson(expected)).where(record.catch["count"].notna())
    found = flow_effects(replace(record, catch=record.catch.assign(count=counts)), forms=(form,)).iloc[0]
    assert found["passed"]
    assert found["q025"] < truth < found["q975"]
    assert found["q975"] - found["q025"] < (1 if form == "threshold" else 0.4)


def test_a_flow_effect_that_cannot_be_estimated_says_why(simulated_site):
    record = simulated_site()
    table = flow_effects(replace(record, catch=record.catch.assign(flow_cfs=np.nan)))
    assert table["median"].isna().all()
    assert table["note"].str.contains("flow is missing").tolist() == [True] * 3
    with pytest.raises(SrjpeError, match=r"'elm'.*Choose from alder"):
        flow_effects(record, sites=("elm",))
