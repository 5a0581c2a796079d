"""The beta curve's density for a whole year, with that year's own shape integrated out."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy.special import expit, logsumexp

from srjpe.inference.fit import Fit
from srjpe.models.run_timing.shape import exponents

_NODES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(5)
_GRID = np.stack(np.meshgrid(_NODES, _NODES), axis=-1).reshape(-1, 2)
_LOG_WEIGHTS = np.log(np.outer(_WEIGHTS, _WEIGHTS).ravel() / (2 * np.pi)) + (_GRID**2).sum(axis=1) / 2


def quadratic_form(data: Mapping[str, Any], sd: np.ndarray, rho: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """By draw and year, `c` and `q` of the log density `c - v'qv / 2`, where `v = (1, 1 - a, 1 - b)`."""
    sd, rho = sd[:, None, None], rho[:, None, None]
    size = (len(sd), data["Y"])
    variance, state, gram = sd**2 * np.ones((*size, 1)), np.zeros((*size, 4)), np.zeros((*size, 4, 4))
    constant = np.zeros(size)
    for t in range(data["T"]):
        columns = np.column_stack(
            np.broadcast_arrays(data["log_weekly"][t], data["log_x"][t], data["log_1mx"][t], 1)
        )
        error = data["error_variance"][t][:, None]
        weight, surprise = 1 / (variance + error), columns - state
        gram += (weight * surprise)[..., None] * surprise[..., None, :]
        constant += np.log(weight[..., 0]) / 2
        gain = rho * variance * weight
        state, variance = rho * state + gain * surprise, rho * gain * error + sd**2 * (1 - rho**2)
    level = gram[..., 3:, 3:]
    return constant - np.log(level[..., 0, 0]) / 2, gram[..., :3, :3] - gram[..., :3, 3:] * gram[
        ..., 3:, :3
    ] / level


def _mode(q: np.ndarray, mean: np.ndarray, root: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The likeliest `z` for the shape `mean + root z`, by Gauss-Newton; and the data's normal approximation.

    That is `score'shape - shape'information shape / 2`.
    """
    z = np.zeros((*q.shape[:2], 2, 1))
    for _ in range(10):
        shape = mean + (root @ z)[..., 0]
        c, phi = exponents(shape), expit(shape[..., :1])
        jacobian = np.stack([(c + 1) * np.concatenate([1 - phi, -phi], axis=-1), c + 1], axis=-1)
        gradient = jacobian.mT @ (q[..., 1:, :1] - q[..., 1:, 1:] @ c[..., None])
        information = jacobian.mT @ q[..., 1:, 1:] @ jacobian
        step = np.linalg.solve(root.mT @ information @ root + np.eye(2), root.mT @ gradient - z)
        z = z + 0.8 * step / np.maximum(1, np.abs(step).max(axis=-2, keepdims=True))
    return z[..., 0], information, (gradient + information @ shape[..., None])[..., 0]


def rough_information(data: Mapping[str, Any], *, wary: bool) -> dict[str, np.ndarray]:
    """What each year says of its own shape, at a rough deviation SD. It only steers the sampler."""
    x = np.column_stack([data["log_x"], data["log_1mx"], np.ones(data["T"])])
    residual = data["log_weekly"] - x @ np.linalg.lstsq(x, data["log_weekly"])[0]
    sd = np.sqrt(max(residual.var() - np.median(data["error_variance"]), 0.1))
    rho = data["autocorrelated"] * min(0.9, 0.2 + (residual[1:] * residual[:-1]).mean() / residual.var())
    q = quadratic_form(data, np.array([sd * (1 + 0.6 * rho)]), np.array([rho]))[1]
    mean, root = data["start"], np.diag([0.4, 0.6])
    for _ in range(20):  # expectation-maximisation for the mean and spread of years
        z, information, score = _mode(q, mean, root)
        within = np.linalg.inv(root.T @ information[0] @ root + np.eye(2)).mean(axis=0)
        mean, root = mean + root @ z[0].mean(axis=0), root @ np.linalg.cholesky(within + np.cov(z[0].T))
    information, score = information[0], score[0][..., None]
    if wary:  # some years look sharp about their date at the mode, and yet have a long flat tail
        peak, on_date = np.linalg.solve(information, score), information[:, :1, :1]
        shrink = np.where([True, False], np.sqrt(np.minimum(1, np.median(on_date) / on_date)), 1.0)
        information = shrink * information * shrink.mT
        score = information @ peak
    return {"information": information.reshape(-1, 4).T[[0, 1, 3]], "score": score[..., 0].T}


def year_log_likelihood(fit: Fit, data: Mapping[str, Any]) -> np.ndarray:
    """`(draws, years)` for Stan's `data`, up to a constant, by adaptive Gauss-Hermite quadrature."""
    rho = fit["autocorrelation"] if data["autocorrelated"] else np.zeros(fit.size)
    constant, q = quadratic_form(data, fit["deviation_sd"], rho)
    mean = fit["year_mean"][:, None] + fit["effect"][:, None] * data["covariate"].T
    root = np.zeros((fit.size, 1, 2, 2))
    root[:, 0, :, 0] = fit["year_sd"] * np.column_stack([np.ones(fit.size), fit["correlation"]])
    root[:, 0, 1, 1] = fit["year_sd"][:, 1] * np.sqrt(1 - fit["correlation"] ** 2)

    z, information, _ = _mode(q, mean, root)
    covariance = np.linalg.inv(root.mT @ information @ root + np.eye(2))
    spread = np.linalg.cholesky(covariance)
    terms = []
    for node, log_weight in zip(_GRID, _LOG_WEIGHTS, strict=True):
        at = z + np.einsum("dyij,j->dyi", spread, node)
        v = np.concatenate(
            [np.ones((*constant.shape, 1)), -exponents(mean + (root @ at[..., None])[..., 0])], axis=-1
        )
        terms.append(log_weight - (np.einsum("dyi,dyij,dyj->dy", v, q, v) + (at**2).sum(axis=-1)) / 2)
    return np.asarray(constant + logsumexp(terms, axis=0) + np.log(spread[..., 0, 0] * spread[..., 1, 1]))
