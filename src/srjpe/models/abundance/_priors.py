"""The pooled model's priors: those of the settings, or what a site's other years taught."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from pydantic import field_validator
from scipy.linalg import block_diag

from srjpe.inference._priors import Prior, Priors, on

SDS = ("year_sd", "drift_sd", "weekly_sd")
SCALES = (*SDS, "logit_drift_correlation", "logit_real_share")
"""Wherever the five are one array, they are in this order and the SDs are logs."""
SLOPES = ("flow_slope", "flow_change_slope")
SHAPE_PARTS = ("shape_level", "shape_curve", "shape_detail")


class AbundancePriors(Priors):
    """conf/base/parameters_priors/abundance.yml explains each."""

    group: ClassVar[str] = "abundance"

    shape_level: str = on()
    shape_curve: str = on()
    shape_detail: str = on()
    flow_slope: str = on()
    flow_change_slope: str = on()
    year_sd: str = on(lower=0)
    drift_sd: str = on(lower=0)
    weekly_sd: str = on(lower=0)
    logit_drift_correlation: str = on()
    logit_real_share: str = on()

    @field_validator(*SHAPE_PARTS)
    @classmethod
    def _normal(cls, text: str) -> str:
        if Prior.read(text).normal is None:
            raise ValueError(
                "the three parts of the run's shape are summed, so each must be normal(mu, sigma)"
            )
        return text


@dataclass(frozen=True)
class SitePrior:
    """The prior of a site's parameters. Its effects are the spline's coefficients and then the `SLOPES`."""

    effect_mean: np.ndarray
    effect_covariance: np.ndarray
    scale_mean: np.ndarray
    scale_covariance: np.ndarray
    """Of the `SCALES`. Unless they were `learnt`, this normal only gives the sampler its start."""
    learnt: bool
    """Whether it is a site pattern's, in place of the settings'."""


def _shape_parts(priors: AbundancePriors, size: int, curve_length: float) -> list[tuple[float, np.ndarray]]:
    """For each of the `SHAPE_PARTS`, its mean and its covariance `(size, size)`."""
    apart = np.subtract.outer(np.arange(size), np.arange(size))
    correlations = np.ones((size, size)), np.exp(-0.5 * (apart / curve_length) ** 2), np.eye(size)
    return [
        (priors[name].arguments[0], priors[name].arguments[1] ** 2 * correlation)
        for name, correlation in zip(SHAPE_PARTS, correlations, strict=True)
    ]


def _like_a_normal(prior: Prior) -> tuple[float, float]:
    """A mean and SD, of the log if it is an SD's prior. They are exact for a normal and a lognormal."""
    if prior.family == ("lognormal" if prior.lower == 0 else "normal"):
        return prior.arguments[0], prior.arguments[1]
    quantiles = prior.quantile([0.16, 0.5, 0.84])
    low, middle, high = np.log(quantiles) if prior.lower == 0 else quantiles
    return middle, (high - low) / 2


def stated_prior(priors: AbundancePriors, size: int, curve_length: float) -> SitePrior:
    """The settings' priors, for a spline with `size` coefficients."""
    means, covariances = zip(*_shape_parts(priors, size, curve_length), strict=True)
    slope_mean, slope_sd = np.transpose([_like_a_normal(priors[name]) for name in SLOPES])
    scale_mean, scale_sd = np.transpose([_like_a_normal(priors[name]) for name in SCALES])
    return SitePrior(
        np.append(np.full(size, sum(means)), slope_mean),
        block_diag(sum(covariances), np.diag(slope_sd**2)),
        scale_mean,
        np.diag(scale_sd**2),
        learnt=False,
    )


def learnt_prior(effects: np.ndarray, scales: np.ndarray) -> SitePrior:
    """Two normals with the moments of a site pattern's draws, `(draws, effects)` and `(draws, 5)`."""
    effects, scales = effects.astype(float), scales.astype(float)
    return SitePrior(effects.mean(axis=0), np.cov(effects.T), scales.mean(axis=0), np.cov(scales.T), True)


def split_shape(
    shape: np.ndarray, priors: AbundancePriors, curve_length: float, rng: np.random.Generator
) -> dict[str, np.ndarray]:
    """Draws of the `SHAPE_PARTS`, given draws of their sum `(chain, draw, coefficient)`.

    Each part is drawn from its prior, and takes its share of what the three then lack (Matheron's rule).
    """
    size = shape.shape[2]
    parts = _shape_parts(priors, size, curve_length)
    drawn = [rng.multivariate_normal(np.full(size, mean), spread, shape.shape[:2]) for mean, spread in parts]
    lacking = (shape - sum(drawn)) @ np.linalg.inv(sum(spread for _, spread in parts))
    level, curve, detail = (own + lacking @ spread for own, (_, spread) in zip(drawn, parts, strict=True))
    return dict(zip(SHAPE_PARTS, (level[:, :, 0], curve, detail), strict=True))
