"""Divides each week's unclipped catch between wild and hatchery fish.

As in Schwarz, Pickard, Marine and Bonner's model for the Trinity River, each hatchery fish is clipped with a
stated probability, and the wild run changes gradually. The posterior is drawn from a grid, by filtering
forward through the weeks and sampling backward.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit, gammaln, logit, logsumexp

from srjpe.models._hatchery.shares import ShareClipped

STEP_SDS = np.array([0.4, 0.6, 1.0, 1.7])
"""The scales, equally likely beforehand, of the change in log wild catch from one week to the next."""
_CELLS, _SHARES, _REACH = 36, 21, 6
_CLEAR, _FEWEST_CLEAR = 0.3, 6
"""A week's wild catch is clear if subtraction gives it to within this CV. A curve needs this many."""
_FALSE_ALARMS = 0.001


@dataclass(frozen=True)
class Catch:
    """A season's weeks, in order. `unclipped` is NaN where the trap did not fish."""

    clipped: np.ndarray
    unclipped: np.ndarray
    effort: np.ndarray
    """The time fished, in any unit."""

    def too_many_clipped(self, stated: ShareClipped) -> np.ndarray:
        """The weeks with more clipped fish than chance allows, even if none of the catch was wild."""
        from scipy.stats import binom  # slow to import

        clipped, unclipped = (np.nan_to_num(fish).round() for fish in (self.clipped, self.unclipped))
        chance = binom.sf(clipped - 1, clipped + unclipped, min(stated.share + 3 * stated.sd, 1))
        return np.asarray(chance < _FALSE_ALARMS / max((clipped > 0).sum(), 1))


def draw_wild_catch(catch: Catch, stated: ShareClipped, draws: int, rng: np.random.Generator) -> np.ndarray:
    """The wild fish in each week's catch, from 0 to all the unclipped: `(draws, weeks)`."""
    wild = np.tile(catch.unclipped.astype(float), (draws, 1))
    weeks = np.flatnonzero(~np.isnan(catch.unclipped))
    if stated.share == 1 or not (catch.clipped[weeks] >= 1).any():
        return wild
    shares, log_prior = np.array([stated.share]), np.zeros(1)
    expected = _expected_changes(catch, weeks, stated)
    scores = np.linspace(-4.5, 4.5, _SHARES)
    for _ in range(4):
        if stated.sd:
            shares = expit(logit(stated.share) + scores * stated.sd / (stated.share * (1 - stated.share)))
            log_prior = -(scores**2) / 2
        chain = _Chain(catch, weeks, shares, expected)
        weight = np.exp((fit := chain.evidence + log_prior[:, None]) - fit.max())
        likely = np.flatnonzero(weight.sum(axis=1) > 1e-4)
        if not stated.sd or np.ptp(likely) >= _SHARES // 2:
            break
        # A large hatchery catch pins the share down, so the grid closes in on it.
        step = scores[1] - scores[0]
        scores = np.linspace(scores[likely[0]] - step, scores[likely[-1]] + step, _SHARES)
    share, form = np.unravel_index(rng.choice(weight.size, draws, p=weight.ravel() / weight.sum()), fit.shape)
    drawn = chain.sample(share, form, rng)
    wild[:, weeks] = np.where(catch.clipped[weeks] >= 1, np.minimum(drawn, wild[:, weeks]), wild[:, weeks])
    return wild


def _expected_changes(catch: Catch, weeks: np.ndarray, stated: ShareClipped) -> np.ndarray:
    """The change in log wild catch expected between sampled weeks: `(shapes, steps)`.

    One shape follows effort alone. It would cut the top off a peak that hatchery fish hide, so another adds
    the bell curve through the weeks whose wild catch is clear, if they show one.
    """
    clipped, effort, share = catch.clipped[weeks], catch.effort[weeks], stated.share
    level = np.log(np.where(effort > 0, effort, np.nanmax([*effort, 1e-9])))
    wild = np.maximum(catch.unclipped[weeks] - clipped * (1 - share) / share, 0) + 1
    doubt = (clipped * (1 - share) + (clipped * stated.sd / share) ** 2) / (share * wild) ** 2
    shapes, clear = [level], doubt < _CLEAR**2
    if clear.sum() >= _FEWEST_CLEAR:
        weights = (doubt + 1 / wild + _CLEAR**2)[clear] ** -0.5
        bell = np.polyfit(weeks[clear], (np.log(wild) - level)[clear], 2, w=weights)
        shapes += [level + np.polyval(bell, weeks)] * bool(bell[0] < 0)
    return np.diff(shapes, axis=1)


class _Chain:
    """The wild catch of the sampled weeks, for each share clipped and each form: a shape and a scale."""

    def __init__(self, catch: Catch, weeks: np.ndarray, shares: np.ndarray, expected: np.ndarray) -> None:
        cells = [_cells(np.floor(catch.clipped[at]), np.round(catch.unclipped[at]), shares) for at in weeks]
        self._first, self._width, likelihood = zip(*cells, strict=True)
        self._fish = [first + np.maximum(width - 1, 0) / 2 + 1 for first, width, _ in cells]
        self._expected = np.repeat(expected, len(STEP_SDS), axis=0)
        self._scales = np.tile(STEP_SDS, len(expected))
        forms = np.arange(len(self._scales))
        self._gaps = np.diff(weeks)
        self._filtered: list[np.ndarray] = []
        """For each week, the chance of each cell given the weeks so far: `(shares, forms, cells)`."""
        self.evidence = np.zeros((len(shares), len(forms)))
        """The log probability of the catch."""
        for at, fish in enumerate(self._fish):
            ahead = np.ones((len(shares), len(forms), fish.shape[1]))
            if at:
                before = self._fish[at - 1][:, None, :, None]
                steps = self._step(at - 1, before, fish[:, None, None, :], forms[:, None, None])
                ahead = np.einsum("csi,csij->csj", self._filtered[-1], steps)
            joint = np.log(ahead) + (likelihood[at] - np.log(fish))[:, None, :]
            total = logsumexp(joint, axis=-1, keepdims=True)
            self.evidence += total[..., 0]
            self._filtered.append(np.exp(joint - total))

    def _step(self, at: int, before: np.ndarray, after: np.ndarray, form: np.ndarray) -> np.ndarray:
        """The density of a change in log catch per effort: Student's t on 3 df, wider for small counts."""
        change = np.log(after / before) - self._expected[form, at]
        variance = self._scales[form] ** 2 * self._gaps[at] + 1 / before + 1 / after
        return np.asarray(1 / (np.sqrt(variance) * (1 + change**2 / (3 * variance)) ** 2))

    def sample(self, share: np.ndarray, form: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """A path through the weeks for each draw's place among the shares and forms."""
        wild = np.empty((len(share), len(self._fish)))
        after = None
        for at in reversed(range(len(self._fish))):
            chance = self._filtered[at][share, form]
            if after is not None:
                chance = chance * self._step(at, self._fish[at][share], after, form[:, None])
            running = chance.cumsum(axis=1)
            cell = (running <= rng.random((len(share), 1)) * running[:, -1:]).sum(axis=1)
            within = np.floor(rng.random(len(share)) * self._width[at][share, cell])
            wild[:, at] = self._first[at][share, cell] + within
            after = self._fish[at][share, cell][:, None]
        return wild


def _cells(clipped: float, unclipped: float, shares: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Ranges of one week's wild catch, `(shares, cells)`: their first counts, widths and log likelihoods.

    Given the clipped fish, the unclipped hatchery fish are negative binomial, with a mean that is unbiased.
    """
    share = shares[:, None]
    if clipped == 0:
        return np.full(share.shape, unclipped), np.ones(share.shape), np.zeros(share.shape)
    likeliest, spread = (
        unclipped - clipped * (1 - share) / share,
        np.sqrt((clipped + 2) * (1 - share)) / share,
    )
    lowest = np.maximum(likeliest - _REACH * spread, 0)
    highest = np.minimum(np.maximum(likeliest, 0) + _REACH * spread, unclipped) + 1
    roots = np.sqrt(lowest) + (np.sqrt(highest) - np.sqrt(lowest)) * np.linspace(0, 1, _CELLS + 1)
    edges = np.round(roots**2)
    first, width = edges[:, :-1], np.diff(edges)
    missed = np.maximum(unclipped - first - np.maximum(width - 1, 0) / 2, 0)
    ways = gammaln(missed + clipped) - gammaln(missed + 1) - gammaln(clipped)
    room = np.log(width, out=np.full(width.shape, -np.inf), where=width > 0)
    return first, width, ways + clipped * np.log(share) + missed * np.log1p(-share) + room
