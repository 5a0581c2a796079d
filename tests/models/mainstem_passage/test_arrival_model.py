from dataclasses import replace
from itertools import cycle

import numpy as np
import pandas as pd
import pytest
from scipy.special import softmax

from srjpe.errors import SrjpeError
from srjpe.models.mainstem_passage import SoFar, fit_arrival, forecast_passage, half_day, simulate_seasons
from srjpe.models.mainstem_passage.fitting import CatchScale, predictors
from srjpe.models.mainstem_passage.forecasting import draw_flows


@pytest.fixture(scope="module")
def fit():
    rng = np.random.default_rng(1)
    return fit_arrival(simulate_seasons(80, rng, flow_effect=1.8, rise_effect=1.0, slow_sd=0.8), rng)


def so_far(seasons, row, weeks):
    return SoFar(*(part[row, :weeks] for part in (seasons.log_flow, seasons.count, seasons.spring_per_hour)))


def test_the_simulated_truth_is_recovered(fit):
    error = np.abs(fit.coefficients[-2:] - [1.8, 1.0])
    assert (error < 3 * np.sqrt(np.diag(fit.covariance))[-2:]).all()
    assert error.max() < 0.3
    days = fit.seasons.days
    by_date = softmax(predictors(days, np.zeros(len(days))) @ fit.coefficients)
    truth = softmax(-0.5 * ((days.cumsum() - days / 2 - 60) / 50) ** 2)
    assert np.abs(by_date.cumsum() - truth.cumsum()).max() < 0.04
    assert fit.slow_sd == pytest.approx(0.8, abs=0.25)
    assert fit.catch_scale.flow_slope == pytest.approx(0.3, abs=0.08)


@pytest.mark.parametrize("flushed", [False, True], ids=["as modelled", "a pool that floods empty"])
def test_new_seasons_are_forecast_with_intervals_that_hold(flushed):
    """Several histories take turns, since one may be luckier than another."""
    rng = np.random.default_rng(2)
    fits = [fit_arrival(simulate_seasons(25, rng, flushed=flushed), rng) for _ in range(5)]
    new = simulate_seasons(120, rng, flushed=flushed)
    truth = half_day(new.fish, new.days)

    def score(seasons):
        pairs = zip(cycle(fits), seasons)
        draws = [half_day(forecast_passage(fit, known, 400, rng), new.days) for fit, known in pairs]
        low, median, high = np.quantile(draws, [0.1, 0.5, 0.9], axis=1)
        return np.abs(median - truth).mean(), ((low <= truth) & (truth <= high)).mean()

    february = [so_far(new, row, 13) for row in range(len(truth))]
    with_catch, flow_only = score(february), score(known.without_catch() for known in february)
    usual = np.abs(np.median(half_day(fits[0].seasons.fish, new.days)) - truth).mean()
    assert with_catch[0] < flow_only[0] < usual
    assert 0.68 < with_catch[1] < 0.93
    assert 0.68 < flow_only[1] < 0.93


def test_the_update_by_catch_agrees_with_weighting_draws_from_the_prior(fit):
    """The plain calculation: simulate whole seasons, and weight each by the likelihood of the catch."""
    rng = np.random.default_rng(3)
    days, draws = fit.seasons.days, 200_000
    steady = replace(fit.seasons, flows=fit.seasons.flows * 0)
    model = replace(
        fit,
        seasons=steady,
        coefficients=np.r_[-np.arange(7) * days.sum() / 500, 0, 0],  # a fall of 1 in 100 days
        covariance=np.zeros((9, 9)),
        catch_scale=CatchScale(0.0, 0.0, 0.5),
    )
    per_day = np.full(8, np.nan)
    per_day[[2, 7]] = 300, 20_000
    found = forecast_passage(model, SoFar(np.zeros(8), np.full(8, 1e9), per_day), 20_000, rng)

    middle = days.cumsum() - days / 2
    logs = rng.multivariate_normal(-middle / 100, fit.departures, draws)
    shares = softmax(logs + np.log(days), axis=1)
    past = np.log(steady.fish.sum(axis=1))
    total = past.mean() + max(past.std(ddof=1), 1) * rng.standard_t(4, (draws, 1))
    misfit = np.log(per_day[[2, 7]]) - (total + np.log(shares / days)[:, [2, 7]])
    weights = softmax(-(misfit**2).sum(axis=1))
    np.testing.assert_allclose(found.cumsum(axis=1).mean(axis=0), weights @ shares.cumsum(axis=1), atol=0.015)
    assert np.abs(found.mean(axis=0) - shares.mean(axis=0)).max() > 0.03


def test_future_flows_join_on_to_the_record_and_return_to_past_years(fit):
    recorded = np.array([9.0, np.nan, 11.0, np.nan])
    flows = draw_flows(fit.seasons, recorded, 160, np.random.default_rng(4))
    usual = fit.seasons.flows.mean().to_numpy()
    assert (flows[:, :3] == [9, 10, 11]).all()
    assert usual[3] + 1 < flows[:, 3].mean() < 11.2
    assert flows[:, -1].mean() == pytest.approx(usual[-1], abs=0.05)


def test_a_trap_with_no_gauge_is_forecast_from_the_date(fit):
    rng = np.random.default_rng(5)
    seasons = replace(fit.seasons.before(2021), flows=pd.DataFrame(columns=fit.seasons.flows.columns))
    shares = forecast_passage(fit_arrival(seasons, rng), SoFar(*np.empty((3, 0))), 500, rng)
    usual = np.median(half_day(seasons.fish, seasons.days))
    assert np.median(half_day(shares, seasons.days)) == pytest.approx(usual, abs=12)


def test_half_day_by_hand():
    assert half_day(np.array([[1.0, 1, 8], [0, 4, 0]]), np.array([7, 1, 8])).tolist() == pytest.approx(
        [11, 7.5]
    )


def test_one_season_is_refused(fit):
    with pytest.raises(SrjpeError, match="two finished seasons"):
        fit_arrival(fit.seasons.before(2002), np.random.default_rng(6))
