"""The sampler of weekly abundance given capture probability, which Stan cannot express.

Catch must not inform capture probability (a "cut"). So for each draw of the weekly probabilities, a few
sweeps bring the chain to its new target, and the last is kept. The state is each week's `level` (its log
abundance, as if the week were seven days long), the spline coefficients `gamma`, and two precisions.

Weeks with little or no catch hold the spline wherever it last was, so plain Gibbs steps crawl through them.
Each sweep therefore also moves those weeks together with the spline (`_glide`) and with the precisions
(`_rescale`). Both moves steer by a normal stand-in for the likelihood and then correct for it, so the
stand-in changes the speed and never the answer.

The compiled functions share one file because Numba's cache does not notice changes in another.
"""

import math

import numpy as np
from numba import njit

PRECISION_SHAPE, PRECISION_RATE = 1.0, 0.05
FIRST_COEFFICIENTS_MEAN, FIRST_COEFFICIENTS_SD = 5.0, 15.0
"""A weak prior on the first two spline coefficients: with a flat one, an empty trap has no posterior."""
FLOW_EFFECT_SD = 2.0
WARMUP_DRAWS = 30
_NOISE, _SPLINE = 0, 1
_VAGUE = 1e12
_MOST_BOUNCES = 300
_compiled = njit(cache=True, nogil=True, error_model="numpy", fastmath={"contract", "arcp"})

_WEEK = np.dtype(
    [
        ("catch", float),  # negative if the week was not sampled
        ("size", float),  # binomial catch: `size * exp(level)` fish passed while the trap fished; else zero
        ("cap", float),
        ("flow", float),
        ("first", np.int64),  # the first of the four spline coefficients that reach this week
        ("basis", float, 4),
        ("log_rate", float),  # `exp(log_rate + level)` is the expected catch
        ("rate", float),  # `exp(-rate * exp(level))` is the chance of catching nothing
        ("shift", float),  # the flow effect
        ("level", float),
        ("usual_catch", float),  # the expected catch and its log, averaged over the warm-up
        ("usual_log_catch", float),
        ("guess", float),  # the stand-in: a normal observation of the level. No variance holds it fixed
        ("variance", float),
        ("carry", float),  # how much of a change in the spline the level follows
        ("wall", float),
        ("centre", float),
        ("position", float),
        ("speed", float),
    ]
)


@_compiled
def _log_likelihood(level: float, catch: float, rate: float, size: float, cap: float) -> float:
    if level > cap:
        return -np.inf
    if catch < 0:
        return 0.0
    abundance = math.exp(level)
    if size == 0 or catch == 0:
        return catch * level - rate * abundance
    fish = size * abundance
    if fish < catch:
        return -np.inf
    return math.lgamma(fish + 1) - math.lgamma(fish - catch + 1) - rate * abundance


@_compiled
def _spline(week: np.void, gamma: np.ndarray) -> float:
    total = 0.0
    for k in range(4):
        total += week["basis"][k] * gamma[week["first"] + k]
    return total


@_compiled
def _slice_levels(weeks: np.ndarray, gamma: np.ndarray, precision: float, rng: np.random.Generator) -> None:
    """One slice step (Neal 2003) for each week's level, from an interval too wide to need stepping out."""
    for week in weeks:
        level, mean = week["level"], week["shift"] + _spline(week, gamma)
        data = (week["catch"], week["rate"], week["size"], week["cap"])
        height = _log_likelihood(level, *data) - 0.5 * precision * (level - mean) ** 2
        height -= rng.standard_exponential()
        width = 10.0 / math.sqrt(precision + max(week["catch"], 0.0))
        low = level - width * rng.random()
        high = min(low + width, week["cap"])
        for _ in range(100):
            new = low + (high - low) * rng.random()
            if _log_likelihood(new, *data) - 0.5 * precision * (new - mean) ** 2 > height:
                week["level"] = new
                break
            low, high = (new, high) if new < level else (low, new)


@_compiled
def _draw_precisions(
    weeks: np.ndarray, gamma: np.ndarray, precisions: np.ndarray, rng: np.random.Generator
) -> None:
    noise = roughness = 0.0
    for week in weeks:
        noise += (week["level"] - week["shift"] - _spline(week, gamma)) ** 2
    for k in range(2, len(gamma)):
        roughness += (gamma[k] - 2 * gamma[k - 1] + gamma[k - 2]) ** 2
    for which, count, squares in ((_NOISE, len(weeks), noise), (_SPLINE, len(gamma) - 2, roughness)):
        precisions[which] = rng.standard_gamma(PRECISION_SHAPE + count / 2) / (PRECISION_RATE + squares / 2)


@_compiled
def _choose_stand_ins(weeks: np.ndarray, held_above: float) -> None:
    """Leaves empty weeks free, holds those with a large catch, and expands the rest about their usual."""
    for week in weeks:
        if week["catch"] <= 0:
            week["guess"], week["variance"] = 0.0, _VAGUE
        elif max(week["catch"], week["usual_catch"]) > held_above:
            week["guess"], week["variance"] = week["level"], 0.0
        else:
            week["variance"] = 1 / max(week["usual_catch"], 0.01)
            step = (week["catch"] - week["usual_catch"]) * week["variance"]
            week["guess"] = week["usual_log_catch"] - week["log_rate"] + step


@_compiled
def _correction(week: np.void, level: float) -> float:
    """The log of the likelihood over its stand-in."""
    exact = _log_likelihood(level, week["catch"], week["rate"], week["size"], week["cap"])
    return exact + 0.5 * (level - week["guess"]) ** 2 / week["variance"]


@_compiled
def _solve_lower(factor: np.ndarray, values: np.ndarray) -> None:
    for i in range(len(values)):
        total = values[i]
        for band in range(1, min(i, 3) + 1):
            total -= factor[i, band] * values[i - band]
        values[i] = total * factor[i, 0]


@_compiled
def _solve_upper(factor: np.ndarray, values: np.ndarray) -> None:
    for i in range(len(values) - 1, -1, -1):
        total = values[i]
        for band in range(1, min(len(values) - 1 - i, 3) + 1):
            total -= factor[i + band, band] * values[i + band]
        values[i] = total * factor[i, 0]


@_compiled
def _condition(
    weeks: np.ndarray, noise: float, spline: float, penalty: np.ndarray, factor: np.ndarray, mean: np.ndarray
) -> float:
    """The normal posterior of the coefficients given the stand-ins and the two precisions.

    Fills `factor`, the Cholesky factor of its precision by band (with the diagonal inverted), and `mean`, in
    the units that the factor makes standard. Returns the log marginal density of the log precisions.
    """
    count = len(mean)
    for i in range(count):
        mean[i] = FIRST_COEFFICIENTS_MEAN / FIRST_COEFFICIENTS_SD**2 if i < 2 else 0.0
        for band in range(4):
            factor[i, band] = spline * penalty[i, band]
        factor[i, 0] += FIRST_COEFFICIENTS_SD**-2 if i < 2 else 0.0
    squares, determinant = 0.0, 1.0
    for week in weeks:
        held = 1 / (1 + week["variance"] * noise)
        week["carry"] = 1 - held
        if week["variance"] < _VAGUE:
            observed = week["guess"] - week["shift"]
            squares += noise * held * observed**2
            determinant *= noise * held
            for i in range(4):
                weighted = noise * held * week["basis"][i]
                mean[week["first"] + i] += weighted * observed
                for j in range(i + 1):
                    factor[week["first"] + i, i - j] += weighted * week["basis"][j]
    for i in range(count):
        reach = min(i, 3)
        for band in range(reach, -1, -1):
            value = factor[i, band]
            for further in range(band + 1, reach + 1):
                value -= factor[i, further] * factor[i - band, further - band]
            factor[i, band] = value * factor[i - band, 0] if band else 1 / math.sqrt(value)
        determinant *= factor[i, 0] ** 2 * (spline if i >= 2 else 1.0)
    _solve_lower(factor, mean)
    for value in mean:
        squares -= value**2
    prior = PRECISION_SHAPE * math.log(noise * spline) - PRECISION_RATE * (noise + spline)
    return prior + 0.5 * (math.log(determinant) - squares)


@_compiled
def _centre(week: np.void, gamma: np.ndarray) -> float:
    """The mean of a level given the spline and the stand-in."""
    return week["guess"] + week["carry"] * (week["shift"] + _spline(week, gamma) - week["guess"])


@_compiled
def _next_wall(weeks: np.ndarray, time: float) -> tuple[int, float]:
    """The week that first reaches its wall within `time`, or -1, and when. Times are tan(angle / 2)."""
    hit = -1
    for t in range(len(weeks)):
        wall, position, speed = weeks[t]["wall"], weeks[t]["position"], weeks[t]["speed"]
        room = max(wall - position, 0.0)
        reach = speed**2 - room * (wall + position)
        if weeks[t]["variance"] > 0 and reach > 0:
            root = math.sqrt(reach)
            when = room / (speed + root) if speed > 0 else (speed - root) / (wall + position)
            if 0 <= when < time:
                hit, time = t, when
    return hit, time


@_compiled
def _glide(
    weeks: np.ndarray, gamma: np.ndarray, noise: float, factor: np.ndarray, work: np.ndarray,
    rng: np.random.Generator,
) -> None:  # fmt: skip
    """Moves the spline and the weeks not held, by exact Hamiltonian motion (Pakman and Paninski 2014).

    The motion bounces off a wall above each week: its cap or, for an empty trap, a slice of its likelihood.
    """
    mean, position, speed, push = work[1], work[2], work[3], work[4]
    for k in range(len(gamma)):
        mean[k], speed[k] = work[0, k], rng.standard_normal()
    _solve_upper(factor, mean)
    _solve_upper(factor, speed)
    for k in range(len(gamma)):
        position[k] = gamma[k] - mean[k]
    for week in weeks:
        if week["variance"] > 0:
            wall = week["cap"]
            if week["catch"] == 0:
                wall = min(
                    wall, math.log(math.exp(week["level"]) + rng.standard_exponential() / week["rate"])
                )
            week["centre"] = _centre(week, mean)
            week["wall"], week["position"] = wall - week["centre"], week["level"] - week["centre"]
            own = math.sqrt(week["carry"] / noise) * rng.standard_normal()
            week["speed"] = week["carry"] * _spline(week, speed) + own
    left = 1.0
    for _ in range(_MOST_BOUNCES):
        hit, time = _next_wall(weeks, left)
        cos, sin = (1 - time**2) / (1 + time**2), 2 * time / (1 + time**2)
        for k in range(len(gamma)):
            position[k], speed[k] = cos * position[k] + sin * speed[k], cos * speed[k] - sin * position[k]
            push[k] = 0.0
        for week in weeks:
            was = week["position"]
            week["position"], week["speed"] = cos * was + sin * week["speed"], cos * week["speed"] - sin * was
        if hit < 0:
            break
        left = (left - time) / (1 + left * time)
        struck = weeks[hit]
        for k in range(4):
            push[struck["first"] + k] = struck["carry"] * struck["basis"][k]
        _solve_lower(factor, push)
        _solve_upper(factor, push)
        force = 2 * struck["speed"] / (struck["carry"] * (_spline(struck, push) + 1 / noise))
        for k in range(len(gamma)):
            speed[k] -= force * push[k]
        for week in weeks:
            week["speed"] -= force * week["carry"] * _spline(week, push)
        struck["speed"] -= force * struck["carry"] / noise
    if hit >= 0:
        return
    gain = 0.0
    for week in weeks:
        if 0 < week["variance"] < _VAGUE:
            gain += _correction(week, week["centre"] + week["position"]) - _correction(week, week["level"])
    if gain > -rng.standard_exponential():
        for k in range(len(gamma)):
            gamma[k] = mean[k] + position[k]
        for week in weeks:
            if week["variance"] > 0:
                week["level"] = min(week["centre"] + week["position"], week["cap"])


@_compiled
def _rescale(
    weeks: np.ndarray, gamma: np.ndarray, precisions: np.ndarray, density: float, penalty: np.ndarray,
    factor: np.ndarray, work: np.ndarray, rng: np.random.Generator,
) -> None:  # fmt: skip
    """Metropolis steps for the precisions, in which the spline and the weeks keep their standard scores."""
    mean, scores, moved = work[0], work[1], work[2]
    for i in range(len(gamma)):
        scores[i] = gamma[i] / factor[i, 0] - mean[i]
        for band in range(1, min(len(gamma) - 1 - i, 3) + 1):
            scores[i] += factor[i + band, band] * gamma[i + band]
    for week in weeks:
        if week["variance"] > 0:
            density += _correction(week, week["level"])
            week["speed"] = (week["level"] - _centre(week, gamma)) / math.sqrt(week["carry"] / precisions[0])
    # The second step is long, to cross between a stiff spline with much noise and a supple one with little.
    for trade in (0.0, 1.5 * rng.standard_normal()):
        noise = precisions[_NOISE] * math.exp(trade + 0.4 * rng.standard_normal())
        spline = precisions[_SPLINE] * math.exp(-3 * trade + 1.5 * rng.standard_normal())
        proposed = _condition(weeks, noise, spline, penalty, factor, mean)
        for k in range(len(gamma)):
            moved[k] = mean[k] + scores[k]
        _solve_upper(factor, moved)
        for week in weeks:
            if week["variance"] > 0:
                week["position"] = _centre(week, moved) + week["speed"] * math.sqrt(week["carry"] / noise)
                proposed += _correction(week, week["position"])
        if proposed - density > -rng.standard_exponential():
            precisions[_NOISE], precisions[_SPLINE], density = noise, spline, proposed
            for k in range(len(gamma)):
                gamma[k] = moved[k]
            for week in weeks:
                if week["variance"] > 0:
                    week["level"] = week["position"]


@_compiled
def _take_rates(weeks: np.ndarray, gamma: np.ndarray, noise: float, log_rates: np.ndarray) -> None:
    """Takes a new draw of capture probability, and starts each week about where that will put it."""
    common, sampled = 0.0, 0
    for t in range(len(weeks)):
        if weeks[t]["catch"] >= 0:
            common, sampled = common + weeks[t]["log_rate"] - log_rates[t], sampled + 1
    common /= sampled
    for t in range(len(weeks)):
        week, move = weeks[t], common
        if week["catch"] > 0:
            pull, own = week["catch"] / (week["catch"] + noise), math.log(week["catch"])
            rest = (1 - pull) * (week["shift"] + _spline(week, gamma))
            before = min(pull * (own - week["log_rate"]) + rest, week["cap"])
            move = min(pull * (own - log_rates[t]) + rest + (1 - pull) * common, week["cap"]) - before
        level = min(week["level"] + move, week["cap"])
        if week["size"] == 0 or week["size"] * math.exp(level) > week["catch"]:
            week["level"] = level
        week["log_rate"], week["rate"] = log_rates[t], math.exp(log_rates[t])
        if week["size"] > 0:
            week["rate"] = -week["size"] * math.log1p(-week["rate"] / week["size"])
    for k in range(len(gamma)):
        gamma[k] += common


@_compiled
def _draw_flow_effect(
    seasons: np.ndarray, gamma: np.ndarray, precisions: np.ndarray, penalty: np.ndarray, factor: np.ndarray,
    mean: np.ndarray, rng: np.random.Generator,
) -> float:  # fmt: skip
    """Draws the flow effect with the splines integrated out, since they can mimic it; then the splines."""
    information, score = FLOW_EFFECT_SD**-2, 0.0
    for s in range(len(seasons)):
        # The log density is a parabola in the effect, which three points fix.
        for effect in (-1.0, 0.0, 1.0):
            for week in seasons[s]:
                week["guess"], week["variance"], week["shift"] = week["level"], 0.0, effect * week["flow"]
            density = _condition(
                seasons[s], precisions[s, _NOISE], precisions[s, _SPLINE], penalty, factor, mean
            )
            score += effect * density / 2
            information -= density if effect else -2 * density
    effect = score / information + rng.standard_normal() / math.sqrt(information)
    for s in range(len(seasons)):
        for week in seasons[s]:
            week["shift"] = effect * week["flow"]
        _condition(seasons[s], precisions[s, _NOISE], precisions[s, _SPLINE], penalty, factor, gamma[s])
        for k in range(len(mean)):
            gamma[s, k] += rng.standard_normal()
        _solve_upper(factor, gamma[s])
    return effect


@_compiled
def _chain(
    seasons: np.ndarray, gamma: np.ndarray, log_rates: np.ndarray, penalty: np.ndarray, has_flow: bool,
    sweeps: int, rng: np.random.Generator, levels: np.ndarray, kept: np.ndarray, effects: np.ndarray,
    precisions: np.ndarray, factor: np.ndarray, work: np.ndarray,
) -> None:  # fmt: skip
    for draw in range(-WARMUP_DRAWS, len(log_rates)):
        row = draw % len(log_rates)  # the warm-up borrows the last draws, whose results are overwritten
        for s in range(len(seasons)):
            _take_rates(seasons[s], gamma[s], precisions[s, _NOISE], log_rates[row, s])
        for _ in range(sweeps):
            for s in range(len(seasons)):
                weeks, own, coefficients = seasons[s], precisions[s], gamma[s]
                _slice_levels(weeks, coefficients, own[_NOISE], rng)
                _choose_stand_ins(weeks, 0.4 * 100 ** rng.random())
                density = _condition(weeks, own[_NOISE], own[_SPLINE], penalty, factor, work[0])
                _glide(weeks, coefficients, own[_NOISE], factor, work, rng)
                _rescale(weeks, coefficients, own, density, penalty, factor, work, rng)
                _draw_precisions(weeks, coefficients, own, rng)
                if draw < 0:
                    share = 2 / (3 + (draw + WARMUP_DRAWS) * sweeps)
                    for week in weeks:
                        log_catch = week["level"] + week["log_rate"]
                        week["usual_log_catch"] += share * (log_catch - week["usual_log_catch"])
                        week["usual_catch"] += share * (math.exp(log_catch) - week["usual_catch"])
            if has_flow:
                effects[row] = _draw_flow_effect(seasons, gamma, precisions, penalty, factor, work[0], rng)
        for s in range(len(seasons)):
            kept[row, s, _NOISE], kept[row, s, _SPLINE] = precisions[s, _NOISE], precisions[s, _SPLINE]
            for t in range(seasons.shape[1]):
                levels[row, s, t] = seasons[s, t]["level"]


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
    count = basis.shape[1]
    log_rates = np.log(size * p)
    first = np.minimum((basis > 0).argmax(axis=1), count - 4)
    seasons = np.zeros(catch.shape, _WEEK)
    seasons["catch"], seasons["size"] = np.nan_to_num(catch, nan=-1.0), size * binomial
    seasons["cap"], seasons["flow"], seasons["log_rate"] = cap, flow, log_rates[0]
    seasons["first"], seasons["basis"] = first, np.take_along_axis(basis, first[:, None] + np.arange(4), 1)
    seasons["usual_catch"] = np.nan_to_num(catch) + 0.5
    seasons["usual_log_catch"] = np.log(seasons["usual_catch"])
    guess = np.log((catch + 0.5) / (p[0] * size))
    middle = np.nanmean(guess, axis=1, keepdims=True)
    seasons["level"] = np.minimum(np.where(np.isnan(catch), middle, guess), cap)
    gamma = middle + rng.standard_normal((len(catch), count))
    differences = np.diff(np.eye(count), 2, axis=0)
    square = differences.T @ differences
    penalty = np.column_stack([np.pad(np.diagonal(square, -band), (band, 0)) for band in range(4)])
    levels, precisions, effects = np.empty(p.shape), np.empty((*p.shape[:2], 2)), np.zeros(len(p))
    _chain(
        seasons,
        gamma,
        np.ascontiguousarray(log_rates),
        penalty,
        bool(flow.any()),
        sweeps,
        rng,
        levels,
        precisions,
        effects,
        np.ones((len(catch), 2)),
        np.zeros((count, 4)),
        np.zeros((5, count)),
    )
    return levels, precisions**-0.5, effects
