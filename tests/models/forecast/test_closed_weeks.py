"""Closed weeks in run timing, and the cautions on what the seasons do not cover."""

import numpy as np
import pandas as pd
import pytest

from srjpe.data.calendar import Season
from srjpe.inference.sampler import Sampler
from srjpe.models.abundance._closed import LOG_NO_FISH
from srjpe.models.abundance._support import against_use
from srjpe.models.forecast._coverage_cautions import not_covered
from srjpe.models.forecast._share_passed import RunTiming, _share
from srjpe.models.forecast.stakes import Stakes
from srjpe.models.run_timing import InseasonSettings, selection, simulate_timing
from srjpe.models.run_timing._few_years import rough_timing, weekly_passage
from srjpe.models.spring_run.apportion import cumulative_logit

SEASON = Season()


@pytest.fixture(scope="module")
def past():
    """Which weeks are closed, each year's weekly shares, and those years as a weekly history."""
    weeks = simulate_timing(list(range(2000, 2008)), np.random.default_rng(1))
    closed = np.isin(SEASON.weeks, [*range(45, 54), 8, 9, 10])
    share = weeks["share"].to_numpy().reshape(8, -1) * ~closed
    share /= share.sum(axis=1, keepdims=True)
    history = weeks.assign(
        tributary="alder creek",
        site="alder",
        log_weekly_mean=np.log(share, out=np.full(share.shape, LOG_NO_FISH), where=share > 0).ravel(),
        logit_passed_mean=cumulative_logit(share).ravel(),
        logit_passed_sd=np.tile(0.1 * (np.cumsum(~closed) > 0), 8),
    )
    return closed, share, history


@pytest.mark.parametrize("name", ["simple", "beta"])
def test_no_fish_are_expected_in_closed_weeks(past, name):
    closed, share, history = past
    model = [name], SEASON, InseasonSettings(), Sampler(seed=1)
    (fit,) = selection.fit_candidates(history, pd.DataFrame(), pd.DataFrame(), *model, exact=False)
    passage = selection.passage_draws(fit, 1)
    assert not passage[:, closed].any()
    assert passage.mean(axis=0).cumsum() == pytest.approx(share.mean(axis=0).cumsum(), abs=0.06)
    assert np.isfinite(fit.observations["elpd"]).all()


def test_nor_are_any_expected_where_the_years_are_too_few_for_a_model(past):
    closed, share, history = past
    passage = weekly_passage(*rough_timing(history, SEASON), 2000, np.random.default_rng(1))
    assert not passage[:, closed].any()
    assert passage.mean(axis=0).cumsum() == pytest.approx(share.mean(axis=0).cumsum(), abs=0.06)


def test_fish_caught_before_past_years_opened_are_not_taken_for_a_tiny_share_of_the_run(past):
    models = RunTiming({}, past[2], pd.DataFrame(), pd.DataFrame(), SEASON, 1, from_few_years=True)
    early, later = (_share(models, "alder creek", 2026, weeks) for weeks in (9, 10))
    assert early[:2] == ({}, ["past years count no fish this early: stock-recruit stands alone"])
    assert later[0]["share_sd"] > 0


def cautions(*flags, left_out="", **columns):
    jpe = pd.DataFrame({"tributary": ["alder creek", "total"], "median": 100.0, "q10": 50.0, "q90": 200.0})
    jpe = jpe.assign(
        location="trap", estimator="integrated", headline=True, scenario="2026", as_of="2026-03-01"
    )
    years = pd.DataFrame({"flag": flags, "run_year": range(2001, 2001 + len(flags)), "left_out": left_out})
    years = years.assign(tributary="alder creek", site="alder", catch_in_season=80, catch_outside_season=20)
    years = years.assign(**columns)
    to_date = pd.DataFrame({"tributary": ["alder creek"], "site": "alder", "run_year": 2026, "flag": ""})
    return list(not_covered(to_date, years, Stakes(jpe)))


def test_catch_outside_the_season_is_a_caution_of_its_own_size():
    (caution,) = cautions("outside the season: 20 of 100 fish", "")
    assert "40 of 200 fish (20%)" in caution.message
    assert caution.size == pytest.approx(0.25)
    assert not cautions("", "")
    assert not cautions("outside the season: 20 of 100 fish", left_out="excluded")


def test_weeks_that_no_year_sampled_are_a_caution_with_no_bound():
    (caution,) = cautions(*["weeks left out: no year sampled weeks 45 to 11. Set something"] * 2)
    assert (
        caution.message
        == "Alder Creek: at alder, no year sampled weeks 45 to 11. See abundance.closed_weeks."
    )
    assert np.isnan(caution.size)


def test_years_that_pool_unlike_groups_are_used_with_a_caution():
    flag = "pooled: the trap recaptured 20.0% of fry. Use each group's estimate"
    (caution,) = cautions(flag, flag)
    assert caution.topic == "pooled" and "20.0% of fry. See abundance.by" in caution.message
    assert not against_use(flag)
