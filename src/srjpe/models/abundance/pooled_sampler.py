"""The Gibbs sampler of a site's seasons together, given draws of what its trials say.

The state is each sampled week's `log_rate`, the log of its expected catch, and five `scales`. Given those the
model is normal, so the run's shape, the flow effects, the years' levels and their drift are drawn together.
The catch all but fixes `log_rate`, so the chain follows each new draw of capture probability at once.
"""

import math

import numpy as np

from srjpe.inference.kalman import (
    binomial_mode,
    compiled,
    cross_products,
    draw_log_rate,
    draw_normal,
    draw_states,
    log_density,
    stride,
)

KALMAN = "56c684f0800b"
CATCH, LOG_EXPOSURE, LOG_LENGTH, DOUBT, LUCK, RELEASED, RECAPTURED = range(7)
"""The columns of `weeks`. A negative catch was not sampled. `DOUBT` adds to the variance of the logit, and
`LUCK` is that of the log share of a week's fish that passed on the days fished."""
FEW = 1
"""A week with no more fish than this says little, so `_lift` moves it with the shape."""
_MOST_ERROR = 0.1
"""How far the tangent to log capture probability may stand above the curve, and still stand for it."""


@compiled
def _log_expit(logit: float) -> float:
    return min(logit, 0.0) - math.log1p(math.exp(-abs(logit)))


@compiled
def _capture(weeks: np.ndarray, level: np.ndarray, trial_sd: float, terms: np.ndarray) -> None:
    """Log capture probability's mean, as a line in `real_share`, and its variance, as a parabola.

    Both come from the tangent at `level`. With one trial, or nearly every fish recaptured, some draws of the
    scatter are so wide that the tangent gives probabilities far above 1, or near 0. The curve serves then.
    """
    scatter = trial_sd**2
    for i in range(len(weeks)):
        missed = 1 / (1 + math.exp(level[i]))
        average = scatter * (missed - 0.5)  # takes a typical trial's efficiency to the mean of them all
        typical = _log_expit(level[i])
        # Scatter takes the mean from the typical value toward a half, and by the probit rule no further.
        furthest = _log_expit(level[i] / math.sqrt(1 + math.pi / 8 * scatter))
        mean = min(max(typical + missed * average, min(typical, furthest)), max(typical, furthest))
        week, variance = typical, missed**2 * scatter
        if weeks[i, RELEASED]:
            mode, spread, skew = binomial_mode(weeks[i, RELEASED], weeks[i, RECAPTURED], level[i], scatter)
            week, variance = typical + missed * (mode + skew - level[i]), missed**2 * spread
            if week > min(_log_expit(mode + skew) + _MOST_ERROR, 0.0):
                week, variance = _log_expit(mode + skew), spread / (1 + math.exp(mode)) ** 2
        terms[i, 0], terms[i, 1] = mean - weeks[i, LUCK] / 2, week - mean
        terms[i, 2], terms[i, 3], terms[i, 4] = (
            missed**2 * weeks[i, DOUBT] + weeks[i, LUCK],
            missed**2 * scatter,
            variance - missed**2 * scatter,
        )


@compiled
def _series(
    weeks: np.ndarray, terms: np.ndarray, excess: np.ndarray, scales: np.ndarray, series: np.ndarray
) -> None:
    """Fills `series` with `excess` less the mean log capture probability, its variance, and its decay."""
    weekly = math.exp(2 * scales[2])
    correlation, real = 1 / (1 + math.exp(-scales[3])), 1 / (1 + math.exp(-scales[4]))
    for i in range(len(weeks)):
        series[0, i] = excess[i] - terms[i, 0] - real * terms[i, 1]
        noise = weekly + terms[i, 2] + real * (terms[i, 3] + real * terms[i, 4])
        series[1, i] = noise if weeks[i, CATCH] >= 0 else np.inf
        series[2, i] = correlation


@compiled
def _step_scales(
    weeks: np.ndarray,
    terms: np.ndarray,
    excess: np.ndarray,
    starts: np.ndarray,
    prior: np.ndarray,
    strides: np.ndarray,
    scales: np.ndarray,
    series: np.ndarray,
    rng: np.random.Generator,
) -> None:
    """A Metropolis step along each row of `strides`. `prior` is a precision matrix above its mean."""
    current, new = 0.0, scales.copy()
    for move in range(-1, len(strides)):
        step = stride(rng) if move >= 0 else 0.0
        for j in range(5):
            new[j] = scales[j] + step * strides[move, j]
        _series(weeks, terms, excess, new, series)
        proposed = log_density(series[0], series[1], series[2], starts, math.exp(new[0]), math.exp(new[1]))
        for j in range(5):
            for k in range(5):
                proposed -= 0.5 * (new[j] - prior[5, j]) * prior[j, k] * (new[k] - prior[5, k])
        if move < 0 or -rng.standard_exponential() < proposed - current:
            current = proposed
            for j in range(5):
                scales[j] = new[j]
    _series(weeks, terms, excess, scales, series)


@compiled
def _lift(
    catch: np.ndarray,
    shape: np.ndarray,
    noise: np.ndarray,
    pull: float,
    precision: float,
    log_rate: np.ndarray,
    scatter: np.ndarray,
    rng: np.random.Generator,
) -> float:
    """Adds a multiple of `shape` to the smooth run, taking the weeks of little catch along; returns it.

    A run of empty weeks otherwise holds the curve wherever it last was. `pull` and `precision` describe the
    prior along this line, and `scatter` is each week's departure from the curve.
    """
    information = 0.0
    for i in range(len(catch)):
        if catch[i] > FEW:
            pull += shape[i] * scatter[i] / noise[i]
            precision += shape[i] ** 2 / noise[i]
        elif catch[i] >= 0:
            information += shape[i] ** 2 * (catch[i] + 0.02)
    step = 1.8 * stride(rng) / math.sqrt(precision + information)
    ratio = step * pull - 0.5 * precision * step**2
    for i in range(len(catch)):
        if 0 <= catch[i] <= FEW and shape[i]:
            ratio += (
                catch[i] * step * shape[i] - math.exp(log_rate[i] + step * shape[i]) + math.exp(log_rate[i])
            )
    if not -rng.standard_exponential() < ratio:
        return 0.0
    for i in range(len(catch)):
        if catch[i] > FEW:
            scatter[i] -= step * shape[i]
        elif catch[i] >= 0:
            log_rate[i] += step * shape[i]
    return step


@compiled
def _lift_stretches(
    catch: np.ndarray,
    stretches: np.ndarray,
    levels: np.ndarray,
    scales: np.ndarray,
    states: np.ndarray,
    log_rate: np.ndarray,
    rng: np.random.Generator,
) -> None:
    """The same for the drift, over each stretch of little catch and over random parts of it.

    A row of `stretches` is its first week and its end, then its season's number, first week and end.
    """
    stationary, link = math.exp(2 * scales[1]), 1 / (1 + math.exp(-scales[3]))
    fresh, rates = stationary * (1 - link**2), np.zeros(len(catch))
    for row in range(len(stretches)):
        first, end, opening, closing = (
            stretches[row, 0],
            stretches[row, 1],
            stretches[row, 3],
            stretches[row, 4],
        )
        level = levels[stretches[row, 2]]
        for i in range(first, end):
            rates[i] = math.exp(log_rate[i]) if catch[i] >= 0 else 0.0
        for move in range(1 + end - first):
            low, high = first, end
            if move:
                one, other = (
                    first + int(rng.random() * (end - first)),
                    first + int(rng.random() * (end - first)),
                )
                low, high = min(one, other), max(one, other) + 1
            pull, precision, fish, expected = 0.0, 0.0, 0.0, 0.0
            for i in range(low, min(high + 1, closing)):
                back, weight = (link, 1 / fresh) if i > opening else (0.0, 1 / stationary)
                change = (i < high) - back * (i > low)
                pull -= weight * change * (states[i] - level - back * (states[i - 1] - level))
                precision += weight * change**2
                if i < high:
                    fish += max(catch[i], 0.0)
                    expected += rates[i]
            step = 1.8 * stride(rng) / math.sqrt(precision + fish + 0.2)
            factor = math.exp(step)
            if -rng.standard_exponential() < step * (pull + fish) - 0.5 * precision * step**2 - expected * (
                factor - 1
            ):
                for i in range(low, high):
                    states[i] += step
                    log_rate[i] += step
                    rates[i] *= factor


@compiled
def sample_chain(
    weeks: np.ndarray,
    x: np.ndarray,
    starts: np.ndarray,
    level: np.ndarray,
    trial_sd: np.ndarray,
    effect_prior: np.ndarray,
    scale_prior: np.ndarray,
    lifts: np.ndarray,
    stretches: np.ndarray,
    strides: np.ndarray,
    log_rate: np.ndarray,
    scales: np.ndarray,
    sweeps: int,
    rng: np.random.Generator,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Log abundance, log capture probability, and the site's effects and scales, for each row of `level`.

    `x` is `(weeks, effects)`. A prior is a precision matrix above its mean. `lifts` are directions in which
    to move the effects together with the empty weeks. `log_rate` and `scales` are carried on in place.
    """
    (size, width), draws = x.shape, len(level)
    log_fish, log_p = np.empty((draws, size), np.float32), np.empty((draws, size), np.float32)
    site, columns = np.empty((draws, width + 5)), np.zeros((size, width + 1))
    terms, series = np.empty((size, 5)), np.empty((3, size))
    excess, smooth, scatter = np.zeros(size), np.zeros(size), np.zeros(size)
    states, levels, catch = np.zeros(size), np.zeros(len(starts) - 1), weeks[:, CATCH].copy()
    precision, effects, shapes = np.empty((width, width)), np.empty(width), np.zeros((len(lifts), size))
    for i in range(size):
        for j in range(width):
            columns[i, j] = x[i, j]
            for move in range(len(lifts)):
                shapes[move, i] += x[i, j] * lifts[move, j]
    for draw in range(draws):
        _capture(weeks, level[draw], trial_sd[draw], terms)
        for _ in range(sweeps):
            for i in range(size):
                excess[i] = log_rate[i] - weeks[i, LOG_EXPOSURE] - weeks[i, LOG_LENGTH]
            _series(weeks, terms, excess, scales, series)
            for i in range(size):
                columns[i, width] = series[0, i]
            products = cross_products(
                columns, series[1], series[2], starts, math.exp(scales[0]), math.exp(scales[1])
            )
            for j in range(width):
                effects[j] = products[j, width]
                for k in range(width):
                    precision[j, k] = products[j, k] + effect_prior[j, k]
                    effects[j] += effect_prior[j, k] * effect_prior[width, k]
            draw_normal(precision, effects, rng)
            for i in range(size):
                total = 0.0
                for j in range(width):
                    total += x[i, j] * effects[j]
                smooth[i] = total
                excess[i] -= total
            _step_scales(weeks, terms, excess, starts, scale_prior, strides, scales, series, rng)
            draw_states(
                series[0],
                series[1],
                series[2],
                starts,
                math.exp(scales[0]),
                math.exp(scales[1]),
                levels,
                states,
                rng,
            )
            for i in range(size):
                scatter[i] = series[0, i] - states[i]
            _lift_stretches(catch, stretches, levels, scales, states, log_rate, rng)
            for i in range(size):
                smooth[i] += states[i]
            for move in range(len(lifts)):
                pull, stiffness = 0.0, 0.0
                for j in range(width):
                    for k in range(width):
                        pull -= lifts[move, j] * effect_prior[j, k] * (effects[k] - effect_prior[width, k])
                        stiffness += lifts[move, j] * effect_prior[j, k] * lifts[move, k]
                step = _lift(catch, shapes[move], series[1], pull, stiffness, log_rate, scatter, rng)
                for j in range(width):
                    effects[j] += step * lifts[move, j]
                for i in range(size):
                    smooth[i] += step * shapes[move, i]
            for i in range(size):
                if catch[i] >= 0:
                    mean = log_rate[i] - scatter[i]
                    log_rate[i] = draw_log_rate(catch[i], mean, series[1, i], rng)
                    scatter[i] = log_rate[i] - mean
        weekly, real = math.exp(2 * scales[2]), 1 / (1 + math.exp(-scales[4]))
        for i in range(size):  # a week's scatter is partly the run's and partly the trap's
            mean, of_trap = (
                terms[i, 0] + real * terms[i, 1],
                terms[i, 2] + real * (terms[i, 3] + real * terms[i, 4]),
            )
            if catch[i] < 0:
                scatter[i] = math.sqrt(weekly + of_trap) * rng.standard_normal()
            share = weekly / (weekly + of_trap)
            own = share * scatter[i] + math.sqrt(share * of_trap) * rng.standard_normal()
            log_fish[draw, i] = weeks[i, LOG_LENGTH] + smooth[i] + own
            log_p[draw, i] = mean + scatter[i] - own
        for j in range(width + 5):
            site[draw, j] = effects[j] if j < width else scales[j - width]
    return log_fish, log_p, site
