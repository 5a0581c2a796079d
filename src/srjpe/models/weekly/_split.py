"""Each trap's share of a catch that was recorded only as the sum of two traps'.

The logit of the first trap's share in a year is

    x[y] ~ normal(efficiency[y] + mean(eggs) + slope (eggs[y] - mean(eggs)) + level, year_sd)

where `efficiency` and `eggs` are the logs of the first trap's over the second's. A week's share scatters
round `x[y]`. The evidence is any week in which the traps' catches can be compared. There are few unknowns,
so the posterior is summed over a grid, and has no Monte Carlo error.
"""

import numpy as np
import pandas as pd
from scipy.special import expit, gammaln, log_expit, logsumexp, softmax

WEEK_SD = 0.6
"""How far a week's logit share strays from its year's, as two creeks' runs do not keep step."""
LEVEL_SD = 1.0
YEAR_SD = (0.6, 0.5)
"""The median and log SD of the prior of `year_sd`."""
RATE_SD = 2.5
"""The prior SD of the log of a week's daily catch, about the mean log catch."""

_LOGITS = np.linspace(-7, 7, 71)
_SHAPES = (0.25, 0.5, 1.0, 2.0, 4.0, 8.0, 16.0)


def _normal(values: np.ndarray, sd: float | np.ndarray) -> np.ndarray:
    """Normal weights along the last axis, which sum to one."""
    return np.asarray(softmax(-0.5 * (values / sd) ** 2, axis=-1))


def _log_chance(count: np.ndarray, log_mean: np.ndarray, shape: float) -> np.ndarray:
    """Negative binomial, given at least one fish: old records often lack the days that had none."""
    odds = log_mean - np.log(shape)
    log_miss = -np.log1p(np.exp(odds))
    none = shape * log_miss
    ways = gammaln(count + shape) - gammaln(shape) - gammaln(count + 1)
    return np.asarray(ways + count * (odds + log_miss) + none - np.log(-np.expm1(none)))


def _rates(days: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    """A grid for the log of both traps' daily catch in a week, and its log prior."""
    logs = np.log(days["count"].to_numpy(float))
    grid = np.arange(-4, logs.max() + 5, 0.2)
    return grid, np.log(_normal(grid - logs.mean(), RATE_SD))


def daily_shape(days: pd.DataFrame) -> float:
    """The negative binomial shape that best describes how the summed catch varies within weeks."""
    both, (rates, prior) = days[days["kind"] == "both"], _rates(days)

    def score(shape: float) -> float:
        each = pd.DataFrame(_log_chance(both["count"].to_numpy(float)[:, None], rates, shape), both.index)
        weeks = each.groupby([both["run_year"], both["week"]]).sum().to_numpy()
        return float(logsumexp(weeks + prior, axis=1).sum())

    return max(_SHAPES, key=score)


def _evidence(days: pd.DataFrame, years: pd.Index) -> np.ndarray:
    """The log likelihood `(years, logits)` of each year's share."""
    shape, (rates, prior) = daily_shape(days), _rates(days)
    parts = {"first": log_expit(_LOGITS), "second": log_expit(-_LOGITS), "both": np.zeros(len(_LOGITS))}
    scatter, total = _normal(_LOGITS - _LOGITS[:, None], WEEK_SD), np.zeros((len(years), len(_LOGITS)))
    telling = days[days.groupby(["run_year", "week"])["kind"].transform("nunique") > 1]
    for _, week in telling.groupby(["run_year", "week"]):
        log_share = np.array([parts[kind] for kind in week["kind"]])[:, :, None]
        each = _log_chance(week["count"].to_numpy(float)[:, None, None], log_share + rates, shape)
        chance = softmax(logsumexp(each.sum(axis=0) + prior, axis=1))
        total[years.get_loc(week["run_year"].iloc[0])] += np.log(scatter @ chance + 1e-300)
    return total


def estimate_split(days: pd.DataFrame, eggs: pd.Series, efficiency: pd.Series) -> pd.DataFrame:
    """By run year, the first trap's `logit` share, its `sd`, and the `shared_sd` that all years have alike.

    `days` has `run_year`, `week`, `count` and `kind`: the catch is of the `first` trap, the `second`, or
    `both` together. `eggs` and `efficiency` are log ratios by run year, and may lack any or all years.
    """
    days = days[days["count"] > 0]
    years = pd.Index(sorted(set(days["run_year"])), name="run_year")
    eggs, efficiency = eggs.reindex(years).astype(float), efficiency.reindex(years).astype(float)
    usual = np.nan_to_num(eggs.mean())
    level, slope, log_sd = (
        axis.reshape(-1, 1)
        for axis in np.meshgrid(np.linspace(-4, 4, 33), np.linspace(0.1, 0.9, 5), np.linspace(-2, 2, 7))
    )
    centre = efficiency.fillna(0).to_numpy() + usual + slope * (eggs - usual).fillna(0).to_numpy()
    year_sd = YEAR_SD[0] * np.exp(YEAR_SD[1] * log_sd)
    joint = _normal(_LOGITS - (centre + LEVEL_SD * level)[:, :, None], year_sd[:, :, None])
    joint = joint * softmax(_evidence(days, years), axis=1) + 1e-300
    each = joint.sum(axis=2)
    weights = softmax(np.log(each).sum(axis=1) - 0.5 * (level**2 + log_sd**2)[:, 0])
    mean, square = joint @ _LOGITS / each, joint @ _LOGITS**2 / each
    logit, departure = weights @ mean, level[:, 0] - weights @ level[:, 0]
    shared = (weights * departure) @ mean / np.sqrt(weights @ departure**2)
    return pd.DataFrame(
        {"logit": logit, "sd": np.sqrt(weights @ square - logit**2), "shared_sd": shared}, years
    )


def mean_share(logit: np.ndarray, sd: np.ndarray) -> np.ndarray:
    """The share to expect in a week of a year with this `logit` and `sd`."""
    scores = np.linspace(-5, 5, 41)
    return np.asarray(expit(logit[:, None] + np.hypot(sd, WEEK_SD)[:, None] * scores) @ _normal(scores, 1.0))
