"""Compiled pieces of a Gibbs sampler for series that are normal given their variances:

    value[i] = level[series] + drift[i] + noise[i],    drift is AR(1) within each series

Rows are in order of series and time. `starts` has each series' first row, and then the end. `decay[i]` is the
drift's correlation with the row before, and `noise[i]` a variance, infinite where the row is not observed.
Kalman's filter makes each step linear in the rows.

Numba's cache does not notice changes here: after one, change `KALMAN` in the files that compile against it.
"""

import math

import numpy as np
from numba import njit

compiled = njit(cache=True, nogil=True, error_model="numpy", fastmath={"contract", "arcp", "reassoc"})


@compiled
def log_density(
    value: np.ndarray,
    noise: np.ndarray,
    decay: np.ndarray,
    starts: np.ndarray,
    level_sd: float,
    drift_sd: float,
) -> float:
    """The log density of the values, up to a constant, with levels and drift integrated out."""
    total, stationary = 0.0, drift_sd**2
    for series in range(len(starts) - 1):
        variance, of_value, of_one = stationary, 0.0, 0.0
        squares, cross, ones, determinant = 0.0, 0.0, 0.0, 1.0
        for i in range(starts[series], starts[series + 1]):
            variance = stationary + decay[i] ** 2 * (variance - stationary)
            of_value, of_one = decay[i] * of_value, decay[i] * of_one
            if noise[i] < np.inf:
                weight, surprise, one = 1 / (variance + noise[i]), value[i] - of_value, 1 - of_one
                squares += weight * surprise**2
                cross += weight * surprise * one
                ones += weight * one**2
                determinant *= variance + noise[i]
                of_value += variance * weight * surprise
                of_one += variance * weight * one
                variance *= noise[i] * weight
        spread = 1 + level_sd**2 * ones
        total -= 0.5 * (math.log(determinant * spread) + squares - (level_sd * cross) ** 2 / spread)
    return total


@compiled
def cross_products(
    columns: np.ndarray,
    noise: np.ndarray,
    decay: np.ndarray,
    starts: np.ndarray,
    level_sd: float,
    drift_sd: float,
) -> np.ndarray:
    """`columns' inverse(covariance) columns`: what generalised least squares needs."""
    width, stationary = columns.shape[1], drift_sd**2
    products = np.zeros((width, width))
    state, surprise, cross = np.zeros(width), np.zeros(width), np.zeros(width)
    whitened, used = np.empty((width, starts[-1] - starts[0])), 0
    for series in range(len(starts) - 1):
        variance, of_one, ones = stationary, 0.0, 0.0
        for j in range(width):
            state[j], cross[j] = 0.0, 0.0
        for i in range(starts[series], starts[series + 1]):
            variance = stationary + decay[i] ** 2 * (variance - stationary)
            of_one *= decay[i]
            for j in range(width):
                state[j] *= decay[i]
            if noise[i] < np.inf:
                weight, one = 1 / (variance + noise[i]), 1 - of_one
                root = math.sqrt(weight)
                for j in range(width):
                    surprise[j] = columns[i, j] - state[j]
                    cross[j] += weight * one * surprise[j]
                    state[j] += variance * weight * surprise[j]
                    whitened[j, used] = root * surprise[j]
                used += 1
                ones += weight * one**2
                of_one += variance * weight * one
                variance *= noise[i] * weight
        shrink = level_sd**2 / (1 + level_sd**2 * ones)
        for j in range(width):
            for k in range(j + 1):
                products[j, k] -= shrink * cross[j] * cross[k]
    for j in range(width):
        for k in range(j + 1):
            total = 0.0
            for i in range(used):
                total += whitened[j, i] * whitened[k, i]
            products[j, k] += total
            products[k, j] = products[j, k]
    return products


@compiled
def draw_states(
    value: np.ndarray,
    noise: np.ndarray,
    decay: np.ndarray,
    starts: np.ndarray,
    level_sd: float,
    drift_sd: float,
    levels: np.ndarray,
    states: np.ndarray,
    rng: np.random.Generator,
) -> None:
    """Draws each series' level into `levels`, and each row's level plus drift into `states`."""
    filtered, stationary = np.empty((len(value), 3)), drift_sd**2
    for series in range(len(starts) - 1):
        first, end = starts[series], starts[series + 1]
        variance, of_value, of_one, cross, ones = stationary, 0.0, 0.0, 0.0, 0.0
        for i in range(first, end):
            variance = stationary + decay[i] ** 2 * (variance - stationary)
            of_value, of_one = decay[i] * of_value, decay[i] * of_one
            if noise[i] < np.inf:
                weight, surprise, one = 1 / (variance + noise[i]), value[i] - of_value, 1 - of_one
                cross += weight * surprise * one
                ones += weight * one**2
                of_value += variance * weight * surprise
                of_one += variance * weight * one
                variance *= noise[i] * weight
            filtered[i, 0], filtered[i, 1], filtered[i, 2] = of_value, of_one, variance
        spread = level_sd**2 / (1 + level_sd**2 * ones)
        level = levels[series] = spread * cross + math.sqrt(spread) * rng.standard_normal()
        later, link = 0.0, 0.0
        for i in range(end - 1, first - 1, -1):
            mean, variance = filtered[i, 0] - level * filtered[i, 1], filtered[i, 2]
            gain = link * variance / max(stationary + link**2 * (variance - stationary), 1e-300)
            left = max(variance * (1 - gain * link), 0.0)
            later = mean + gain * (later - link * mean) + math.sqrt(left) * rng.standard_normal()
            states[i], link = level + later, decay[i]


@compiled
def draw_normal(precision: np.ndarray, score: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """A draw from the normal with this precision and mean `inverse(precision) score`. Overwrites both."""
    size = len(score)
    for j in range(size):
        for k in range(j + 1):
            left = precision[j, k]
            for i in range(k):
                left -= precision[j, i] * precision[k, i]
            precision[j, k] = math.sqrt(left) if j == k else left / precision[k, k]
        for k in range(j):
            score[j] -= precision[j, k] * score[k]
        score[j] /= precision[j, j]
    for j in range(size - 1, -1, -1):
        score[j] += rng.standard_normal()
        for k in range(j + 1, size):
            score[j] -= precision[k, j] * score[k]
        score[j] /= precision[j, j]
    return score


@compiled
def binomial_mode(
    trials: float, successes: float, mean: float, variance: float
) -> tuple[float, float, float]:
    """Near the likeliest logit of a binomial with a normal prior: the logit, its variance and skew."""
    information = 1 / (1 / (successes + 0.5) + 1 / (trials - successes + 0.5))
    own = math.log((successes + 0.5) / (trials - successes + 0.5))
    mode, spread, p = (mean / variance + information * own) / (1 / variance + information), variance, 0.5
    for _ in range(3):
        p = 1 / (1 + math.exp(-mode))
        spread = 1 / (1 / variance + trials * p * (1 - p))
        mode += min(max(spread * (successes - trials * p - (mode - mean) / variance), -1.5), 1.5)
    return mode, spread, -0.5 * spread**2 * trials * p * (1 - p) * (1 - 2 * p)


@compiled
def step_logit(
    logit: float, trials: float, successes: float, mean: float, variance: float, rng: np.random.Generator
) -> float:
    """A Metropolis step for that logit. Its proposal, a t distribution at the mode, is seldom refused."""
    mode, spread, _ = binomial_mode(trials, successes, mean, variance)
    proposal = (
        mode + math.sqrt(spread * 2 / -math.log(rng.random() * rng.random() + 1e-300)) * rng.standard_normal()
    )
    ratio = 0.0
    for sign, at in ((1.0, proposal), (-1.0, logit)):
        binomial = successes * at - trials * math.log1p(math.exp(at))
        ratio += sign * (
            binomial - 0.5 * (at - mean) ** 2 / variance + 2.5 * math.log1p((at - mode) ** 2 / (4 * spread))
        )
    return proposal if -rng.standard_exponential() < ratio else logit


@compiled
def draw_log_rate(count: float, mean: float, variance: float, rng: np.random.Generator) -> float:
    """An exact draw of the log of a Poisson rate with a normal prior, given its count.

    The weaker of prior and likelihood is replaced by its tangent at the mode, and rejection corrects that.
    """
    target = (
        math.log(variance) + mean + variance * count
    )  # `variance * rate` at the mode is Lambert's W of its exp
    soft = target if target > 30 else math.log1p(math.exp(max(target, -600.0)))
    scaled = soft * (1 - math.log1p(soft) / (2 + soft))
    if scaled > 1:
        scaled *= (1 + target - math.log(scaled)) / (1 + scaled)
    mode = mean + variance * count - scaled
    for _ in range(1000):
        if scaled > 1:
            draw = math.log(rng.standard_gamma(scaled / variance))
            shortfall = 0.5 * (draw - mode) ** 2 / variance
        else:
            rate = math.exp(mode)
            draw = mean + variance * (count - rate) + math.sqrt(variance) * rng.standard_normal()
            shortfall = math.exp(draw) - rate * (1 + draw - mode)
        if rng.standard_exponential() > shortfall:
            return draw
    return np.nan


@compiled
def stride(rng: np.random.Generator) -> float:
    """A symmetric Metropolis step near 1 or -1. Tiny steps would mix slowly (Yang and Rodriguez 2013)."""
    return (0.95 if rng.random() < 0.5 else -0.95) + 0.3 * rng.standard_normal()
