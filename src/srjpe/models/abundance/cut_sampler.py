"""The sampler of weekly abundance given capture probability, which Stan cannot express.

Catch must not inform capture probability (a "cut"). So for each draw of the weekly probabilities, a few
sweeps bring the chain to its new target, and the last is kept. The state is `level`: each week's log
abundance, as if the week were seven days long.
"""

import math

import numpy as np
from numba import njit

PRECISION_SHAPE, PRECISION_RATE = 1.0, 0.05
FIRST_COEFFICIENTS_MEAN, FIRST_COEFFICIENTS_SD = 5.0, 15.0
"""A weak prior on the first two spline coefficients: with a flat one, an empty trap has no posterior."""
FLOW_EFFECT_SD = 2.0
_WEAK_CATCH = 2.0
_compiled = njit(cache=True, nogil=True, error_model="numpy")


@_compiled
def _log_likelihood(level: float, catch: float, chance: float, size: float, cap: float) -> float:
    """Poisson if `size` is zero; else binomial, with `size * exp(level)` fish and `chance` = -log(1 - p)."""
    if level > cap:
        return -np.inf
    if catch < 0:  # not sampled
        return 0.0
    if size == 0:
        return catch * level - chance * math.exp(level)
    fish = size * math.exp(level)
    if fish < catch:
        return -np.inf
    return math.lgamma(fish + 1) - math.lgamma(fish - catch + 1) - chance * fish


@_compiled
def _slice_level(
    level: float, mean: float, precision: float, catch: float, chance: float, size: float, cap: float,
    rng: np.random.Generator,
) -> float:  # fmt: skip
    """One slice step (Neal 2003) for a week's level."""
    height = _log_likelihood(level, catch, chance, size, cap) - 0.5 * precision * (level - mean) ** 2
    height -= rng.standard_exponential()
    width = 4.0 / math.sqrt(precision + max(catch, 0.0))
    low = level - width * rng.random()
    high = low + width
    while _log_likelihood(low, catch, chance, size, cap) - 0.5 * precision * (low - mean) ** 2 > height:
        low -= width
    while _log_likelihood(high, catch, chance, size, cap) - 0.5 * precision * (high - mean) ** 2 > height:
        high += width
    high = min(high, cap)
    for _ in range(200):
        new = low + (high - low) * rng.random()
        if _log_likelihood(new, catch, chance, size, cap) - 0.5 * precision * (new - mean) ** 2 > height:
            return new
        if new < level:
            low = new
        else:
            high = new
    return level


@_compiled
def _gaussian(
    gram: np.ndarray, penalty: np.ndarray, precisions: np.ndarray, work: np.ndarray, mean: np.ndarray,
    noise: np.ndarray, rng: np.random.Generator,
) -> None:  # fmt: skip
    """Turns `mean` from B'y into the spline coefficients' conditional mean, and draws their `noise`.

    The precision matrix has three bands beside its diagonal, so its Cholesky factor (in `work`) does too.
    """
    count = len(mean)
    for i in range(count):
        total = precisions[0] * mean[i]
        if i < 2:
            total += FIRST_COEFFICIENTS_MEAN / FIRST_COEFFICIENTS_SD**2
        for j in range(max(0, i - 3), i + 1):
            value = precisions[0] * gram[i, j] + precisions[1] * penalty[i, j]
            for k in range(max(0, i - 3), j):
                value -= work[i, k] * work[j, k]
            if j < i:
                work[i, j] = value / work[j, j]
                total -= work[i, j] * mean[j]
            else:
                work[i, i] = math.sqrt(value + (FIRST_COEFFICIENTS_SD**-2 if i < 2 else 0.0))
        mean[i] = total / work[i, i]
    for i in range(count - 1, -1, -1):
        noise[i] = rng.standard_normal()
        for j in range(i + 1, min(count, i + 4)):
            mean[i] -= work[j, i] * mean[j]
            noise[i] -= work[j, i] * noise[j]
        mean[i] /= work[i, i]
        noise[i] /= work[i, i]


@_compiled
def _spline(basis: np.ndarray, first: np.ndarray, coefficients: np.ndarray, week: int) -> float:
    total = 0.0
    for k in range(first[week], first[week] + 4):
        total += basis[week, k] * coefficients[k]
    return total


@_compiled
def _sweep(
    level: np.ndarray, gamma: np.ndarray, precisions: np.ndarray, shift: np.ndarray, catch: np.ndarray,
    chance: np.ndarray, size: np.ndarray, cap: np.ndarray, basis: np.ndarray, first: np.ndarray,
    gram: np.ndarray, penalty: np.ndarray, work: np.ndarray, scratch: np.ndarray, rng: np.random.Generator,
) -> None:  # fmt: skip
    """Updates one season's levels, spline coefficients and two precisions (weekly noise, spline).

    Weeks with little or no catch hold the spline to wherever it last was, so plain Gibbs steps crawl through
    a gap. The spline and the noise precision therefore move together with those weak weeks.
    """
    weeks, count = len(level), len(gamma)
    mean, noise, centre, swing = scratch[0, :count], scratch[1, :count], scratch[2], scratch[3]
    for k in range(count):
        mean[k] = 0.0
    weak = 0.0
    for t in range(weeks):
        expected = shift[t] + _spline(basis, first, gamma, t)
        level[t] = _slice_level(level[t], expected, precisions[0], catch[t], chance[t], size[t], cap[t], rng)
        if catch[t] < _WEAK_CATCH:
            weak += _log_likelihood(level[t], catch[t], chance[t], size[t], cap[t])
        else:
            for k in range(first[t], first[t] + 4):
                mean[k] += basis[t, k] * (level[t] - shift[t])

    # An elliptical slice step (Murray, Adams and MacKay 2010) for the spline and the weak weeks.
    _gaussian(gram, penalty, precisions, work, mean, noise, rng)
    sd = 1 / math.sqrt(precisions[0])
    for t in range(weeks):
        if catch[t] < _WEAK_CATCH:
            centre[t] = shift[t] + _spline(basis, first, mean, t)
            swing[t] = _spline(basis, first, noise, t) + sd * rng.standard_normal()
    height = weak - rng.standard_exponential()
    low = -2 * np.pi * rng.random()
    high, angle = low + 2 * np.pi, low
    for _ in range(200):
        keep, take = math.cos(angle), math.sin(angle)
        weak = 0.0
        for t in range(weeks):
            if catch[t] < _WEAK_CATCH:
                moved = centre[t] + keep * (level[t] - centre[t]) + take * swing[t]
                weak += _log_likelihood(moved, catch[t], chance[t], size[t], cap[t])
                if weak == -np.inf:
                    break
        if weak > height:
            break
        if angle < 0:
            low = angle
        else:
            high = angle
        angle = low + (high - low) * rng.random()
    for k in range(count):
        gamma[k] = mean[k] + keep * (gamma[k] - mean[k]) + take * noise[k]
    strong, strong_squares, weak_squares = 0, 0.0, 0.0
    for t in range(weeks):
        if catch[t] < _WEAK_CATCH:
            level[t] = min(cap[t], centre[t] + keep * (level[t] - centre[t]) + take * swing[t])
        swing[t] = level[t] - shift[t] - _spline(basis, first, gamma, t)
        if catch[t] < _WEAK_CATCH:
            weak_squares += swing[t] ** 2
        else:
            strong, strong_squares = strong + 1, strong_squares + swing[t] ** 2

    # Propose the noise precision from the strong weeks alone, and stretch the weak weeks' noise to match.
    proposal = rng.standard_gamma(PRECISION_SHAPE + strong / 2) / (PRECISION_RATE + strong_squares / 2)
    stretch = math.sqrt(precisions[0] / proposal)
    stretched = 0.0
    for t in range(weeks):
        if catch[t] < _WEAK_CATCH:
            stretched += _log_likelihood(level[t] + (stretch - 1) * swing[t], catch[t], chance[t], size[t], cap[t])
    if stretched - weak > -rng.standard_exponential():
        weak_squares *= stretch**2
        for t in range(weeks):
            if catch[t] < _WEAK_CATCH:
                level[t] += (stretch - 1) * swing[t]
    squares = strong_squares + weak_squares
    precisions[0] = rng.standard_gamma(PRECISION_SHAPE + weeks / 2) / (PRECISION_RATE + squares / 2)
    squares = 0.0
    for k in range(2, count):
        squares += (gamma[k] - 2 * gamma[k - 1] + gamma[k - 2]) ** 2
    precisions[1] = rng.standard_gamma(PRECISION_SHAPE + (count - 2) / 2) / (PRECISION_RATE + squares / 2)


@_compiled
def _chain(
    level: np.ndarray, catch: np.ndarray, chance: np.ndarray, size: np.ndarray, cap: np.ndarray,
    flow: np.ndarray, basis: np.ndarray, first: np.ndarray, gram: np.ndarray, penalty: np.ndarray,
    warmup: int, sweeps: int, rng: np.random.Generator,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:  # fmt: skip
    draws, seasons, weeks = chance.shape
    count = basis.shape[1]
    gamma, precisions = np.empty((seasons, count)), np.ones((seasons, 2))
    for s in range(seasons):
        for k in range(count):
            gamma[s, k] = level[s, min(weeks - 1, k * weeks // count)]
    work, scratch, shift = np.zeros((count, count)), np.zeros((4, max(weeks, count))), np.zeros(weeks)
    levels, kept_precisions, effects = np.empty(chance.shape), np.empty((draws, seasons, 2)), np.empty(draws)
    effect = 0.0
    for draw in range(draws):
        for s in range(seasons):
            for t in range(weeks):  # start where the new probability is about to put the week
                if draw and catch[s, t] > 0:
                    pull = catch[s, t] / (catch[s, t] + precisions[s, 0])
                    moved = level[s, t] - pull * math.log(chance[draw, s, t] / chance[draw - 1, s, t])
                    if _log_likelihood(moved, catch[s, t], 0.0, size[s, t], cap[s, t]) > -np.inf:
                        level[s, t] = moved
                    elif moved > cap[s, t]:
                        level[s, t] = cap[s, t]
        for _ in range(sweeps if draw else warmup):
            information, score = FLOW_EFFECT_SD**-2, 0.0
            for s in range(seasons):
                for t in range(weeks):
                    shift[t] = effect * flow[s, t]
                _sweep(
                    level[s], gamma[s], precisions[s], shift, catch[s], chance[draw, s], size[s], cap[s],
                    basis, first, gram[s], penalty, work, scratch, rng,
                )  # fmt: skip
                for t in range(weeks):
                    if flow[s, t] != 0:
                        information += precisions[s, 0] * flow[s, t] ** 2
                        score += precisions[s, 0] * flow[s, t] * (level[s, t] - _spline(basis, first, gamma[s], t))
            effect = score / information + rng.standard_normal() / math.sqrt(information)
        effects[draw] = effect
        for s in range(seasons):
            kept_precisions[draw, s, 0], kept_precisions[draw, s, 1] = precisions[s, 0], precisions[s, 1]
            for t in range(weeks):
                levels[draw, s, t] = level[s, t]
    return levels, kept_precisions, effects


def sample_chain(
    catch: np.ndarray,
    p: np.ndarray,
    size: np.ndarray,
    cap: np.ndarray,
    flow: np.ndarray,
    basis: np.ndarray,
    *,
    binomial: bool,
    sweeps: int,
    rng: np.random.Generator,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """One chain for seasons that share a flow effect: a draw for each row of `p` `(draws, seasons, weeks)`.

    The other arrays are `(seasons, weeks)`: `catch` is NaN where unsampled, `size * exp(level)` fish were
    exposed to the trap, and `cap` bounds the level. Returns the levels, the two SDs and the flow effect.
    """
    sampled = ~np.isnan(catch)
    counts = np.where(sampled, catch, -1.0)
    guess = np.where(sampled, np.log((np.maximum(counts, 0) + 0.5) / (p[0] * size)), np.nan)
    start = np.where(sampled, guess, np.nanmean(guess, axis=1, keepdims=True) + rng.standard_normal(catch.shape))
    strong = basis * (counts >= _WEAK_CATCH)[:, :, None]
    differences = np.diff(np.eye(basis.shape[1]), 2, axis=0)
    levels, precisions, effects = _chain(
        np.minimum(start, cap),
        counts,
        np.ascontiguousarray(-np.log1p(-p) if binomial else p * size),
        size if binomial else np.zeros(size.shape),
        cap,
        flow,
        np.ascontiguousarray(basis),
        np.minimum((basis > 0).argmax(axis=1), basis.shape[1] - 4),
        strong.transpose(0, 2, 1) @ strong,
        differences.T @ differences,
        15 * sweeps,
        sweeps,
        rng,
    )
    return levels, precisions**-0.5, effects
