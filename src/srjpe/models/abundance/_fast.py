"""Samples the pooled model with its compiled sampler: prepares its arrays, tunes it and runs its chains."""

from itertools import pairwise
from typing import Any

import numpy as np

from srjpe.inference.seeds import generator_for
from srjpe.models.abundance._priors import SCALES, SDS, SitePrior
from srjpe.models.abundance._site import CHAINS, DAILY_VARIANCE, SiteDraws, SiteWeeks
from srjpe.models.abundance.inputs import AbundanceSettings

_WARMUP = 36
"""Draws in each round of the warm-up."""
_STEADY = 0.06
"""Below this variance of a week's log catch about the smooth run, the sampler is tuned for steady data."""
_CARRIED = 0.3
"""Steady data carry a week along with the smooth run if its catch, times that variance, is less than this."""


def _lifts(x: np.ndarray, catch: np.ndarray, few: float, noise: float | None, prior: SitePrior) -> np.ndarray:
    """The directions of the run's shape that weeks of `few` fish hold back, and the others say little of.

    `noise` is the variance of a week about the smooth run, where that is steady.
    """
    weight = 1 / noise if noise else 0.3
    caught, carried = x[catch > few], (catch <= few) & (catch >= 0)
    held = np.linalg.inv(prior.effect_covariance) + weight * caught.T @ caught
    if noise:
        held += (x[carried].T * catch[carried]) @ x[carried]
    whitening = np.linalg.inv(np.linalg.cholesky(held))
    friction, directions = np.linalg.eigh(whitening @ (weight * x[carried].T @ x[carried]) @ whitening.T)
    return np.ascontiguousarray((whitening.T @ directions[:, friction > 0.3]).T)


def _stretches(catch: np.ndarray, few: float, starts: np.ndarray) -> np.ndarray:
    """The runs of weeks with `few` fish or none, as `_lift_stretches` wants them."""
    rows = []
    for number, (opening, closing) in enumerate(pairwise(starts)):
        edges = opening + np.flatnonzero(np.diff(catch[opening:closing] <= few, prepend=False, append=False))
        rows += [
            (*run, number, opening, closing) for run in edges.reshape(-1, 2) if catch[slice(*run)].max() >= 0
        ]
    return np.array(rows, dtype=np.int64).reshape(-1, 5)


def _noise(site: SiteWeeks, scales: np.ndarray) -> float:
    """About the variance of a full week's log expected catch, given `(draws, 5)` of the scales."""
    typical = dict(zip(SCALES, np.median(scales, axis=0), strict=True))
    real_share = 1 / (1 + np.exp(-typical["logit_real_share"]))
    return float(np.exp(2 * typical["weekly_sd"]) + real_share * np.median(site.trial_sd) ** 2)


def sample_fast(
    site: SiteWeeks, prior: SitePrior, settings: AbundanceSettings, sweeps: int, seed: int
) -> SiteDraws:
    """Draws of the site, with so many `sweeps` for each draw of capture probability."""
    from srjpe.models.abundance.pooled_sampler import FEW, sample_chain  # Numba is slow to import

    catch, count = np.nan_to_num(site.catch, nan=-1), len(SCALES)
    luck = np.where(site.fished > 0, DAILY_VARIANCE * (1 / np.maximum(site.fished, 1 / 7) - 1), 0)
    doubts = (site.beyond_sd * site.beyond) ** 2, luck
    weeks = np.column_stack(
        [catch, site.log_effort, site.log_length, *doubts, site.released, site.recaptured]
    )
    x = np.ascontiguousarray(np.column_stack([site.basis[site.week], site.log_flow, site.flow_change]))
    families = [settings.priors[name].family for name in SCALES]
    normal = prior.learnt or families == ["lognormal" if name in SDS else "normal" for name in SCALES]
    others = np.empty((0, 4)) if normal else np.array([settings.priors[name].as_data() for name in SCALES])
    priors = (
        np.vstack([np.linalg.inv(prior.effect_covariance), prior.effect_mean]),
        np.vstack([np.linalg.inv(prior.scale_covariance) * normal, prior.scale_mean]),
    )
    rng = generator_for(seed, "pooled abundance", *site.labels)
    states = [
        (
            np.log(np.fmax(catch, 0) + rng.uniform(0.05, 1)),
            rng.multivariate_normal(prior.scale_mean, prior.scale_covariance),
        )
        for _ in range(CHAINS)
    ]

    def advance(spread: np.ndarray, noise: float, length: int | None) -> list[np.ndarray]:
        steady = noise if noise < _STEADY else None
        few = float(max(_CARRIED / noise, FEW + 1) if steady else FEW)
        moves = _lifts(x, catch, few, steady, prior), _stretches(catch, few, site.starts)
        shared = [np.ascontiguousarray(one) for one in (*priors, *moves, 2 * np.linalg.cholesky(spread).T)]
        calls: list[tuple[Any, ...]] = [
            (weeks, x, site.starts, level[:length], sd[:length], *shared, *state, sweeps, rng, others, few)
            for level, sd, state in zip(site.level, site.trial_sd, states, strict=True)
        ]
        chains = [sample_chain(*arguments) for arguments in calls]
        return [np.array(part) for part in zip(*chains, strict=True)]

    # The warm-up also learns how the scales vary together, and whether the data are steady.
    spread = np.linalg.inv(np.linalg.inv(prior.scale_covariance) + np.eye(count) * len(weeks) / 15)
    noise, rounds, done = np.inf, 2 * settings._longer("warmup"), 0
    while done < rounds * (2 if noise < _STEADY else 1):
        scales = advance(spread, noise, _WARMUP)[2][:, -_WARMUP * 2 // 3 :, -count:].reshape(-1, count)
        spread, noise, done = np.cov(scales.T) + 1e-5 * np.eye(count), _noise(site, scales), done + 1
    log_abundance, log_p, parameters = advance(spread, noise, None)
    return SiteDraws("numba", log_abundance, log_p, parameters[:, :, :-count], parameters[:, :, -count:])
