"""The Gibbs sampler of a site's seasons together, given draws of what its trials say.

The state is each sampled week's `log_rate`, the log of its expected catch, and five `scales`. Given those the
model is normal, so the run's shape, the flow effects, the years' levels and their drift are drawn together.
The catch all but fixes `log_rate`, so the chain follows each new draw of capture probability at once.

abundance.stan states the model, and quantities here have the names that they have there.
"""

import math
from typing import NamedTuple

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
_LOG_YEAR_SD, _LOG_DRIFT_SD, _LOG_WEEKLY_SD, _LOGIT_DRIFT_CORRELATION, _LOGIT_REAL_SHARE = range(5)
_SCALES = 5
_TRAP = np.dtype(
    [
        ("log_p_average", float),  # of many trials, less half the luck's variance
        ("own_trial", float),  # how far the week's trial, or else a typical one, is above that average
        ("other_variance", float),  # of luck and floods
        ("scatter_variance", float),  # of the trials
        ("variance_learnt", float),  # how much of that the week's trial removes
    ]
)
"""What one draw of the trials says of a week's log capture probability."""
_MOST_ERROR = 0.1
"""How far the tangent to log capture probability may stand above the curve, and still stand for it."""


@compiled
def _log_expit(logit: float) -> float:
    return min(logit, 0.0) - math.log1p(math.exp(-abs(logit)))


class _Scales(NamedTuple):
    year_sd: float
    drift_sd: float
    weekly_sd: float
    drift_correlation: float
    real_share: float


class _Series(NamedTuple):
    """Each week as `kalman` takes it: `noise` is the variance of `value` about the year's size and drift."""

    value: np.ndarray
    noise: np.ndarray
    decay: np.ndarray


class _ScalePrior(NamedTuple):
    """The scales' prior: a normal on all five, times one of `families` for each."""

    precision: np.ndarray
    mean: np.ndarray
    families: np.ndarray
    """Rows as from `Prior.as_data`. There are none if the normal says it all."""


@compiled
def _named(scales: np.ndarray) -> _Scales:
    return _Scales(
        math.exp(scales[_LOG_YEAR_SD]),
        math.exp(scales[_LOG_DRIFT_SD]),
        math.exp(scales[_LOG_WEEKLY_SD]),
        1 / (1 + math.exp(-scales[_LOGIT_DRIFT_CORRELATION])),
        1 / (1 + math.exp(-scales[_LOGIT_REAL_SHARE])),
    )


@compiled
def _log_family(x: float, family: float, first: float, second: float, third: float) -> float:
    """`Prior.log_density`, for the families that a scale can have, numbered as in priors.stan."""
    if family == 1:
        return -0.5 * ((x - first) / second) ** 2
    if family == 2:
        return -(first + 1) / 2 * math.log1p(((x - second) / third) ** 2 / first)
    if family == 3:
        return -math.log1p(((x - first) / second) ** 2)
    if family == 4:
        return _log_expit((x - first) / second) + _log_expit((first - x) / second)
    if family == 5:
        return -abs(x - first) / second
    if family == 6:
        return -0.5 * ((math.log(x) - first) / second) ** 2 - math.log(x)
    if family == 7:
        return (first - 1) * math.log(x) - second * x
    if family == 8:
        return -(first + 1) * math.log(x) - second / x
    return -first * x


@compiled
def _log_prior(scales: np.ndarray, prior: _ScalePrior) -> float:
    total = 0.0
    for j in range(_SCALES):
        for k in range(_SCALES):
            total -= 0.5 * (scales[j] - prior.mean[j]) * prior.precision[j, k] * (scales[k] - prior.mean[k])
    for j in range(len(prior.families)):
        family, first, second, third = prior.families[j]
        if j <= _LOG_WEEKLY_SD:  # the prior is on the SD itself
            total += _log_family(math.exp(scales[j]), family, first, second, third) + scales[j]
        else:
            total += _log_family(scales[j], family, first, second, third)
    return total


@compiled
def _capture(weeks: np.ndarray, level: np.ndarray, trial_sd: float, traps: np.ndarray) -> None:
    """Fills `traps`, from which log capture probability's mean and variance follow for any `real_share`.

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
        trap = traps[i]
        trap["log_p_average"], trap["own_trial"] = mean - weeks[i, LUCK] / 2, week - mean
        trap["other_variance"] = missed**2 * weeks[i, DOUBT] + weeks[i, LUCK]
        trap["scatter_variance"], trap["variance_learnt"] = (
            missed**2 * scatter,
            missed**2 * scatter - variance,
        )


@compiled
def _trap_mean(trap: np.void, real_share: float) -> float:
    return trap["log_p_average"] + real_share * trap["own_trial"]


@compiled
def _trap_variance(trap: np.void, real_share: float) -> float:
    return trap["other_variance"] + real_share * (
        trap["scatter_variance"] - real_share * trap["variance_learnt"]
    )


@compiled
def _fill(series: _Series, catch: np.ndarray, traps: np.ndarray, excess: np.ndarray, now: _Scales) -> None:
    """Fills `series` with `excess` less the mean log capture probability, its variance, and its decay."""
    value, noise, decay = series
    for i in range(len(catch)):
        value[i] = excess[i] - _trap_mean(traps[i], now.real_share)
        variance = now.weekly_sd**2 + _trap_variance(traps[i], now.real_share)
        noise[i] = variance if catch[i] >= 0 else np.inf
        decay[i] = now.drift_correlation


@compiled
def _step_scales(
    catch: np.ndarray,
    traps: np.ndarray,
    excess: np.ndarray,
    starts: np.ndarray,
    prior: _ScalePrior,
    strides: np.ndarray,
    scales: np.ndarray,
    series: _Series,
    rng: np.random.Generator,
) -> None:
    """A Metropolis step along each row of `strides`, with the years' sizes and drift integrated out."""
    current, new = 0.0, scales.copy()
    for move in range(-1, len(strides)):
        step = stride(rng) if move >= 0 else 0.0
        for j in range(_SCALES):
            new[j] = scales[j] + step * strides[move, j]
        tried = _named(new)
        _fill(series, catch, traps, excess, tried)
        proposed = log_density(
            series.value, series.noise, series.decay, starts, tried.year_sd, tried.drift_sd
        )
        proposed += _log_prior(new, prior)
        if move < 0 or -rng.standard_exponential() < proposed - current:
            current = proposed
            for j in range(_SCALES):
                scales[j] = new[j]
    _fill(series, catch, traps, excess, _named(scales))


@compiled
def _rescale(
    catch: np.ndarray,
    traps: np.ndarray,
    prior: _ScalePrior,
    scales: np.ndarray,
    noise: np.ndarray,
    log_rate: np.ndarray,
    scatter: np.ndarray,
    few: float,
    rng: np.random.Generator,
) -> None:
    """A step of `weekly_sd`, or of `real_share`, in which weeks of `few` fish keep their standard scores.

    Where the scatter is less than a count can show, the last draw of it would otherwise hold both in place.
    """
    new, which = scales.copy(), _LOG_WEEKLY_SD if rng.random() < 0.6 else _LOGIT_REAL_SHARE
    new[which] += stride(rng) * (0.6 if which == _LOG_WEEKLY_SD else 2.4) * 0.25 ** rng.random()
    now, tried = _named(scales), _named(new)
    ratio = _log_prior(new, prior) - _log_prior(scales, prior)
    new_noise, new_rate, new_scatter = noise.copy(), log_rate.copy(), scatter.copy()
    for i in range(len(catch)):
        if catch[i] < 0:
            continue
        shift = _trap_mean(traps[i], tried.real_share) - _trap_mean(traps[i], now.real_share)
        new_noise[i] = tried.weekly_sd**2 + _trap_variance(traps[i], tried.real_share)
        if catch[i] <= few:
            new_scatter[i] *= math.sqrt(new_noise[i] / noise[i])
            new_rate[i] += shift + new_scatter[i] - scatter[i]
            ratio += catch[i] * (new_rate[i] - log_rate[i]) - math.exp(new_rate[i]) + math.exp(log_rate[i])
        else:
            new_scatter[i] -= shift
            ratio += 0.5 * (scatter[i] ** 2 / noise[i] - new_scatter[i] ** 2 / new_noise[i])
            ratio += 0.5 * math.log(noise[i] / new_noise[i])
    if -rng.standard_exponential() < ratio:
        scales[which] = new[which]
        for i in range(len(catch)):
            noise[i], log_rate[i], scatter[i] = new_noise[i], new_rate[i], new_scatter[i]


@compiled
def _lift(
    catch: np.ndarray,
    shape: np.ndarray,
    noise: np.ndarray,
    pull: float,
    precision: float,
    log_rate: np.ndarray,
    scatter: np.ndarray,
    few: float,
    rng: np.random.Generator,
) -> float:
    """Adds a multiple of `shape` to the smooth run, taking the weeks of `few` fish along; returns it.

    A run of empty weeks otherwise holds the curve wherever it last was. `pull` and `precision` describe the
    prior along this line, and `scatter` is each week's departure from the curve.
    """
    information = 0.0
    for i in range(len(catch)):
        if catch[i] > few:
            pull += shape[i] * scatter[i] / noise[i]
            precision += shape[i] ** 2 / noise[i]
        elif catch[i] >= 0:
            information += shape[i] ** 2 * (catch[i] + 0.02)
    step = 1.8 * stride(rng) / math.sqrt(precision + information)
    ratio = step * pull - 0.5 * precision * step**2
    for i in range(len(catch)):
        if 0 <= catch[i] <= few and shape[i]:
            ratio += (
                catch[i] * step * shape[i] - math.exp(log_rate[i] + step * shape[i]) + math.exp(log_rate[i])
            )
    if not -rng.standard_exponential() < ratio:
        return 0.0
    for i in range(len(catch)):
        if catch[i] > few:
            scatter[i] -= step * shape[i]
        elif catch[i] >= 0:
            log_rate[i] += step * shape[i]
    return step


@compiled
def _lift_stretches(
    catch: np.ndarray,
    stretches: np.ndarray,
    levels: np.ndarray,
    now: _Scales,
    states: np.ndarray,
    log_rate: np.ndarray,
    rng: np.random.Generator,
) -> None:
    """The same for the drift, over each stretch of little catch and over random parts of it.

    A row of `stretches` is its first week and its end, then its season's number, first week and end.
    """
    stationary, link = now.drift_sd**2, now.drift_correlation
    fresh, rates = stationary * (1 - link**2), np.zeros(len(catch))
    for row in range(len(stretches)):
        first, end, season, opening, closing = stretches[row]
        level = levels[season]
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
    families: np.ndarray | None = None,
    few: float = FEW,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Log abundance, log capture probability, and the site's effects and scales, for each row of `level`.

    Args:
        weeks: `(weeks, 7)`, with the columns `CATCH` to `RECAPTURED`.
        x: `(weeks, effects)`: the spline's basis, log flow and its change.
        starts: Each season's first row, and then the end.
        level: `(draws, weeks)`: the logit around which a trial would scatter.
        trial_sd: `(draws,)`: that scatter.
        effect_prior: `(effects + 1, effects)`: a normal's precision matrix, above its mean.
        scale_prior: `(6, 5)`: the same for `scales`.
        lifts: `(any, effects)`: directions in which to move the effects along with the weeks of `few` fish.
        stretches: `(any, 5)`: the runs of such weeks.
        strides: `(any, 5)`: the Metropolis steps of `scales`.
        log_rate: `(weeks,)`: the log expected catch to start from. It is carried on in place.
        scales: `(5,)`, likewise: the logs of `year_sd`, `drift_sd` and `weekly_sd`, and the two logits.
        sweeps: How many to make for each draw.
        rng: The source of random numbers.
        families: `(5, 4)`: a further prior for each scale, as from `Prior.as_data`.
        few: The most fish in a week that says little, beside the scatter between weeks.
    """
    (size, width), draws = x.shape, len(level)
    log_fish, log_p = np.empty((draws, size), np.float32), np.empty((draws, size), np.float32)
    site, columns = np.empty((draws, width + _SCALES)), np.zeros((size, width + 1))
    traps, series = np.empty(size, _TRAP), _Series(np.empty(size), np.empty(size), np.empty(size))
    value, noise, decay = series
    prior = _ScalePrior(
        scale_prior[:_SCALES], scale_prior[_SCALES], np.empty((0, 4)) if families is None else families
    )
    effect_precision, effect_mean = effect_prior[:width], effect_prior[width]
    excess, smooth, scatter = np.zeros(size), np.zeros(size), np.zeros(size)
    states, levels, catch = np.zeros(size), np.zeros(len(starts) - 1), weeks[:, CATCH].copy()
    precision, effects, shapes = np.empty((width, width)), np.empty(width), np.zeros((len(lifts), size))
    for i in range(size):
        for j in range(width):
            columns[i, j] = x[i, j]
            for move in range(len(lifts)):
                shapes[move, i] += x[i, j] * lifts[move, j]
    for draw in range(draws):
        _capture(weeks, level[draw], trial_sd[draw], traps)
        for _ in range(sweeps):
            for i in range(size):
                excess[i] = log_rate[i] - weeks[i, LOG_EXPOSURE] - weeks[i, LOG_LENGTH]
            now = _named(scales)
            _fill(series, catch, traps, excess, now)
            for i in range(size):
                columns[i, width] = value[i]
            products = cross_products(columns, noise, decay, starts, now.year_sd, now.drift_sd)
            for j in range(width):
                effects[j] = products[j, width]
                for k in range(width):
                    precision[j, k] = products[j, k] + effect_precision[j, k]
                    effects[j] += effect_precision[j, k] * effect_mean[k]
            draw_normal(precision, effects, rng)
            for i in range(size):
                total = 0.0
                for j in range(width):
                    total += x[i, j] * effects[j]
                smooth[i] = total
                excess[i] -= total
            _step_scales(catch, traps, excess, starts, prior, strides, scales, series, rng)
            now = _named(scales)
            draw_states(value, noise, decay, starts, now.year_sd, now.drift_sd, levels, states, rng)
            for i in range(size):
                scatter[i] = value[i] - states[i]
            _lift_stretches(catch, stretches, levels, now, states, log_rate, rng)
            for i in range(size):
                smooth[i] += states[i]
            for move in range(len(lifts)):
                pull, stiffness = 0.0, 0.0
                for j in range(width):
                    for k in range(width):
                        pull -= lifts[move, j] * effect_precision[j, k] * (effects[k] - effect_mean[k])
                        stiffness += lifts[move, j] * effect_precision[j, k] * lifts[move, k]
                step = _lift(catch, shapes[move], noise, pull, stiffness, log_rate, scatter, few, rng)
                for j in range(width):
                    effects[j] += step * lifts[move, j]
                for i in range(size):
                    smooth[i] += step * shapes[move, i]
            for i in range(size):
                if catch[i] >= 0:
                    mean = log_rate[i] - scatter[i]
                    log_rate[i] = draw_log_rate(catch[i], mean, noise[i], rng)
                    scatter[i] = log_rate[i] - mean
            for _ in range(2 * (few > FEW)):
                _rescale(catch, traps, prior, scales, noise, log_rate, scatter, few, rng)
        now = _named(scales)
        weekly = now.weekly_sd**2
        for i in range(size):  # a week's scatter is partly the run's and partly the trap's
            mean, of_trap = _trap_mean(traps[i], now.real_share), _trap_variance(traps[i], now.real_share)
            if catch[i] < 0:
                scatter[i] = math.sqrt(weekly + of_trap) * rng.standard_normal()
            share = weekly / (weekly + of_trap)
            own = share * scatter[i] + math.sqrt(share * of_trap) * rng.standard_normal()
            log_fish[draw, i] = weeks[i, LOG_LENGTH] + smooth[i] + own
            log_p[draw, i] = mean + scatter[i] - own
        for j in range(width + _SCALES):
            site[draw, j] = effects[j] if j < width else scales[j - width]
    return log_fish, log_p, site
