"""The verdict on a fit: did the sampler converge?"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

MAX_RHAT = 1.01
MIN_ESS = 400
MAX_DIVERGENT_SHARE = 0.001
_BATCH = 40
"""Variables checked at once. The arithmetic takes ten times their memory."""


@dataclass(frozen=True)
class Diagnostics:
    """Convergence of the quantities that are used downstream."""

    engine: str
    seconds: float
    draws: int
    max_rhat: float
    min_ess: float
    divergences: int = 0
    worst: str = ""
    """The variable with the lowest effective sample size."""
    retried: bool = False
    remedy: str = ""
    """What mends a high R-hat or a low effective sample size, if the `sampler` settings are not the way."""

    @property
    def problems(self) -> list[str]:
        """Each failed check, with its remedy."""
        found = []
        if not self.max_rhat <= MAX_RHAT:
            found.append(
                f"R-hat is {self.max_rhat:.3f}, above {MAX_RHAT}: "
                + (self.remedy or "raise sampler.warmup and sampler.draws")
            )
        if not self.min_ess >= MIN_ESS:
            found.append(
                f"the effective sample size of {self.worst} is {self.min_ess:.0f}, below {MIN_ESS}: "
                + (self.remedy or "raise sampler.draws")
            )
        if self.divergences > MAX_DIVERGENT_SHARE * self.draws:
            found.append(
                f"{self.divergences} of {self.draws} draws diverged: raise sampler.adapt_delta, "
                "or fit a simpler model"
            )
        return found

    @property
    def passed(self) -> bool:
        """Whether every check passed."""
        return not self.problems


def rhat_and_ess(draws: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Rank-normalised split R-hat and bulk ESS (Vehtari et al. 2021) of `(chain, draw, variable)`.

    arviz-stats gives the same numbers, and the tests hold us to them. It loops over variables in
    Python, which would take longer than sampling the thousands of weekly abundances does.
    """
    if draws.shape[2] > _BATCH:
        parts = [rhat_and_ess(draws[:, :, at : at + _BATCH]) for at in range(0, draws.shape[2], _BATCH)]
        rhat, ess = np.hstack(parts)
        return rhat, ess
    half = draws.shape[1] // 2
    split = np.concatenate([draws[:, :half], draws[:, -half:]]).transpose(2, 0, 1).astype(float, order="C")
    normal = _normal_scores(split)
    folded = _normal_scores(np.abs(split - np.median(split, axis=(1, 2), keepdims=True)))
    return np.fmax(_rhat(normal), _rhat(folded)), _ess(normal)


def _normal_scores(split: np.ndarray) -> np.ndarray:
    flat = split.reshape(len(split), -1)
    size = flat.shape[1]
    order = np.argsort(flat, axis=1) + size * np.arange(len(flat))[:, None]
    ordered = flat.ravel()[order]
    new_value = np.ones(flat.shape, bool)
    new_value[:, 1:] = ordered[:, 1:] != ordered[:, :-1]
    first = np.flatnonzero(new_value)
    ties = np.diff(first, append=flat.size)
    by_half_rank = ndtri((np.arange(2 * size - 1) / 2 + 5 / 8) / (size + 1 / 4))
    scores = np.empty(flat.size)
    scores[order] = by_half_rank[2 * (first % size) + ties - 1].repeat(ties).reshape(flat.shape)
    return scores.reshape(split.shape)


def _rhat(split: np.ndarray) -> np.ndarray:
    length = split.shape[2]
    with np.errstate(divide="ignore", invalid="ignore"):
        ratio = split.mean(axis=2).var(axis=1, ddof=1) / split.var(axis=2, ddof=1).mean(axis=1)
    return np.sqrt(ratio + (length - 1) / length)


def _ess(split: np.ndarray) -> np.ndarray:
    _, chains, length = split.shape
    spectrum = np.fft.rfft(split - split.mean(axis=2, keepdims=True), 2 * length)
    covariance = np.fft.irfft((np.abs(spectrum) ** 2).mean(axis=1))[:, :length] / length
    total = covariance[:, :1] + split.mean(axis=2).var(axis=1, ddof=1)[:, None]
    correlation = 1 - (covariance[:, :1] * length / (length - 1) - covariance) / total
    correlation[:, 0] = 1
    last = (length - 1) // 2
    even = correlation[:, 0 : 2 * last : 2]
    pairs = even + correlation[:, 1 : 2 * last : 2]
    kept = np.logical_and.accumulate(pairs > 0, axis=1)
    kept[:, -1] = False
    following = np.take_along_axis(even, kept.sum(axis=1, keepdims=True), axis=1)[:, 0]
    time = -1 + 2 * (np.minimum.accumulate(pairs, axis=1) * kept).sum(axis=1) + np.maximum(following, 0)
    return chains * length / np.maximum(time, 1 / np.log10(chains * length))


def diagnose(
    draws: Mapping[str, np.ndarray], *, engine: str, seconds: float, divergences: int = 0, remedy: str = ""
) -> Diagnostics:
    """Checks arrays shaped `(chain, draw, ...)`. Elements that are constant are passed over."""
    columns = {name: values.reshape(*values.shape[:2], -1) for name, values in draws.items() if values.size}
    names = np.repeat(list(columns), [values.shape[2] for values in columns.values()])
    stacked = np.concatenate(list(columns.values()), axis=2)
    total = stacked.shape[0] * stacked.shape[1]
    finite = np.isfinite(stacked).all(axis=(0, 1))
    varies = (stacked != stacked[:1, :1]).any(axis=(0, 1))
    if not finite.all() or not varies.any():
        worst = str(names[finite.argmin()])
        return Diagnostics(engine, seconds, total, np.inf, 0.0, divergences, worst, remedy=remedy)
    rhat, ess = rhat_and_ess(stacked[:, :, varies])
    worst = str(names[varies][ess.argmin()])
    return Diagnostics(
        engine, seconds, total, float(rhat.max()), float(ess.min()), divergences, worst, remedy=remedy
    )
