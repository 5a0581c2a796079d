"""The beta curve's density for a whole year, with that year's own shape integrated out."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy.special import expit, logsumexp

from srjpe.inference.fit import Fit
from srjpe.models.inseason.curve import exponents

_NODES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(5)
_GRID = np.stack(np.meshgrid(_NODES, _NODES), axis=-1).reshape(-1, 2)
_LOG_WEIGHTS = np.log(np.outer(_WEIGHTS, _WEIGHTS).ravel() / (2 * np.pi)) + (_GRID**2).sum(axis=1) / 2


def quadratic_form(data: Mapping[str, Any], sd: np.ndarray, rho: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """`constant` and `q` by draw and year: the log density is `constant - v'qv / 2`, `v = (1, 1 - a, 1 - b)`."""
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


def year_log_likelihood(fit: Fit, data: Mapping[str, Any]) -> np.ndarray:
    """`(draws, years)` for Stan's `data`, up to a constant, by adaptive Gauss-Hermite quadrature."""
    rho = fit["autocorrelation"] if data["autocorrelated"] else np.zeros(fit.size)
    constant, q = quadratic_form(data, fit["deviation_sd"], rho)
    mean = fit["year_mean"][:, None] + fit["effect"][:, None] * data["covariate"].T
    root = np.zeros((fit.size, 1, 2, 2))
    root[:, 0, :, 0] = fit["year_sd"] * np.column_stack([np.ones(fit.size), fit["correlation"]])
    root[:, 0, 1, 1] = fit["year_sd"][:, 1] * np.sqrt(1 - fit["correlation"] ** 2)

    def shape_at(z: np.ndarray) -> np.ndarray:
        return np.asarray(mean + np.einsum("dyij,dyj->dyi", root, z))

    z = np.zeros(mean.shape)
    for _ in range(6):  # Gauss-Newton, on the year's standardised effects
        shape = shape_at(z)
        c, phi = exponents(shape), expit(shape[..., :1])
        jacobian = np.stack([(c + 1) * np.concatenate([1 - phi, -phi], axis=-1), c + 1], axis=-1) @ root
        pull = q[..., 1:, :1] - q[..., 1:, 1:] @ c[..., None]
        covariance = np.linalg.inv(jacobian.mT @ q[..., 1:, 1:] @ jacobian + np.eye(2))
        z = z + np.clip((covariance @ (jacobian.mT @ pull - z[..., None]))[..., 0], -2, 2)
    spread = np.linalg.cholesky(covariance)
    terms = []
    for node, log_weight in zip(_GRID, _LOG_WEIGHTS, strict=True):
        at = z + np.einsum("dyij,j->dyi", spread, node)
        v = np.concatenate([np.ones((*constant.shape, 1)), -exponents(shape_at(at))], axis=-1)
        terms.append(log_weight - (np.einsum("dyi,dyij,dyj->dy", v, q, v) + (at**2).sum(axis=-1)) / 2)
    return np.asarray(constant + logsumexp(terms, axis=0) + np.log(spread[..., 0, 0] * spread[..., 1, 1]))
