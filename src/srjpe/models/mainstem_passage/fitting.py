"""Fits how a mainstem trap's run is spread over the weeks, given the river's flow."""

from dataclasses import dataclass

import numpy as np
from scipy.interpolate import BSpline
from scipy.optimize import minimize
from scipy.special import softmax

from srjpe.errors import SrjpeError
from srjpe.models.mainstem_passage.seasons import Seasons

_STRETCHES = 5
"""The date curve's pieces: enough for winter fry and a second peak of spring smolts."""
TERMS = (*(f"date_{number + 1}" for number in range(_STRETCHES + 2)), "log_flow", "flow_rise")
_PRECISION = np.eye(len(TERMS)) / 250
"""A light ridge, which keeps the fit finite when flow never varies."""
_USUAL_DEPARTURES = np.log([1.0, 4.0, 0.5])
"""The prior medians of the departures' slow SD, memory in weeks and weekly SD. Each has a log SD of 1."""
_SMALL_SHARE = 0.003
"""A week with this share of the run has 1 added to its error variance: tiny weeks do not set the timing."""
_ANY_LEVEL = 100.0
_ENOUGH_FISH, _ENOUGH_WEEKS = 5, 10
_DEPARTURE_DRAWS = 200


@dataclass(frozen=True)
class CatchScale:
    """Turns the log of spring catch per hour into the log of fish passing in a day."""

    intercept: float
    flow_slope: float
    variance: float
    """Of a week's error, beyond that of its count."""


@dataclass(frozen=True)
class ArrivalFit:
    """One trap's model. docs/models/mainstem-passage.md has the equations."""

    seasons: Seasons
    coefficients: np.ndarray
    """In the order of `TERMS`."""
    covariance: np.ndarray
    slow_sd: float
    memory_weeks: float
    weekly_sd: float
    catch_scale: CatchScale | None
    """None where too few past weeks caught enough fish to learn it."""

    @property
    def departures(self) -> np.ndarray:
        """The covariance between weeks of a season's departures from what date and flow predict."""
        return _departures(self.seasons.days, self.slow_sd, self.memory_weeks, self.weekly_sd)


def predictors(days: np.ndarray, log_flow: np.ndarray) -> np.ndarray:
    """`TERMS` for `log_flow` shaped `(..., weeks)`, along a new last axis."""
    knots = np.arange(-2, _STRETCHES + 3) * days.sum() / _STRETCHES
    date = BSpline.design_matrix(days.cumsum() - days / 2, knots, 2).toarray()
    rise = np.maximum(np.diff(log_flow, prepend=log_flow[..., :1]), 0)
    flow = np.stack([log_flow, rise], axis=-1)
    return np.concatenate([np.broadcast_to(date, (*log_flow.shape, date.shape[1])), flow], axis=-1)


def fit_arrival(seasons: Seasons, rng: np.random.Generator) -> ArrivalFit:
    """Fits the weekly shares of past seasons, each season counting alike however many fish it had.

    The coefficients and the size of the departures each depend on the other, so they are fitted in turn.
    """
    if len(seasons.years) < 2:
        raise SrjpeError("The arrival model needs two finished seasons at a trap. Import more of its catch.")
    days, fish = seasons.days, np.maximum(seasons.fish, 1e-3)
    shares = fish / fish.sum(axis=1, keepdims=True)
    x = predictors(days, seasons.log_flow)
    error = np.where(np.isnan(seasons.count), 1e4, 1 / (seasons.count + 0.5)) + _SMALL_SHARE / shares

    plain, _ = _fit_shares(shares, x, np.log(days)[None])
    spread = _fit_departures(np.log(shares / days) - x @ plain, error, days)
    between_weeks = _departures(days, *spread)
    noise = rng.multivariate_normal(
        np.zeros(len(days)), between_weeks, _DEPARTURE_DRAWS // 2, method="cholesky"
    )
    coefficients, weights = _fit_shares(shares, x, np.log(days) + np.concatenate([noise, -noise]))

    # A sandwich: the curvature, around the variance of the score under the fitted departures.
    curvature = np.einsum("ywt,ywu->tu", x, weights @ x) + _PRECISION
    score = np.einsum("ywt,ywu->tu", weights @ x, between_weeks @ weights @ x)
    bread = np.linalg.inv(curvature)
    return ArrivalFit(seasons, coefficients, bread @ score @ bread, *spread, _fit_catch_scale(seasons, fish))


def _fit_shares(shares: np.ndarray, x: np.ndarray, offsets: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The multinomial logit whose shares, averaged over the rows of `offsets`, best match those seen.

    Also each year's weights `(years, weeks, weeks)`: how its expected shares move with their logs.
    """
    factors = np.exp(offsets)

    def loss(coefficients: np.ndarray) -> tuple[float, np.ndarray]:
        logs = x @ coefficients
        top = logs.max(axis=1, keepdims=True)
        own = np.exp(logs - top)
        totals = own @ factors.T  # by year and row of `offsets`
        missed = own * ((1 / totals) @ factors) / len(factors) - shares
        pull = _PRECISION @ coefficients
        value = (np.log(totals) + top).mean(axis=1).sum() - (shares * logs).sum() + pull @ coefficients / 2
        return value, np.einsum("yw,ywt->t", missed, x) + pull

    best = minimize(loss, np.zeros(len(TERMS)), jac=True, method="BFGS").x
    drawn = softmax((x @ best)[:, None] + offsets, axis=2)
    own = drawn.mean(axis=1)[:, :, None] * np.eye(shares.shape[1])
    return best, own - drawn.transpose(0, 2, 1) @ drawn / len(offsets)


def _departures(days: np.ndarray, slow_sd: float, memory_weeks: float, weekly_sd: float) -> np.ndarray:
    week = (days.cumsum() - days / 2) / 7
    slow = slow_sd**2 * np.exp(-np.abs(week[:, None] - week) / memory_weeks)
    return np.asarray(slow + weekly_sd**2 * np.eye(len(days)))


def _fit_departures(residuals: np.ndarray, error: np.ndarray, days: np.ndarray) -> tuple[float, float, float]:
    """The posterior mode of the departures' three scales. Each year's level is left free."""
    centred = residuals - np.average(residuals, axis=1, weights=1 / error)[:, None]
    known = error[:, :, None] * np.eye(len(days)) + _ANY_LEVEL

    def loss(logs: np.ndarray) -> float:
        total = _departures(days, *np.exp(logs)) + known
        misfit = (centred * np.linalg.solve(total, centred[:, :, None])[:, :, 0]).sum()
        return float(misfit + np.linalg.slogdet(total)[1].sum() + ((logs - _USUAL_DEPARTURES) ** 2).sum()) / 2

    found = minimize(loss, _USUAL_DEPARTURES, method="L-BFGS-B", bounds=[(-4, 4)] * 3, tol=1e-6)
    slow_sd, memory_weeks, weekly_sd = np.exp(found.x).tolist()
    return slow_sd, memory_weeks, weekly_sd


def _fit_catch_scale(seasons: Seasons, fish: np.ndarray) -> CatchScale | None:
    """Regresses the ratio of past estimates to past catch on log flow."""
    year, week = np.nonzero((seasons.count >= _ENOUGH_FISH) & (seasons.spring_per_hour > 0))
    if len(year) < _ENOUGH_WEEKS:
        return None
    ratio = np.log(fish[year, week] / seasons.days[week] / seasons.spring_per_hour[year, week])
    flow = seasons.log_flow[year, week]
    slope = (flow - flow.mean()) @ ratio / (len(flow) * flow.var() + 1)
    residuals = ratio - slope * flow
    year_means = np.bincount(year, residuals)[year] / np.bincount(year)[year]
    return CatchScale(float(residuals.mean()), float(slope), float((residuals - year_means).var()))
