"""The posterior of ricker.stan without Stan, for the hundreds of fits of a search or a hindcast.

Its coordinates are apparent productivity, the shared error, the square root of `-density`, the log of the
process SD, and `gamma`. It reads the same data as the program, priors included.
"""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np

from srjpe.inference._priors import FAMILIES
from srjpe.inference.independence import sample_independently
from srjpe.models.stock_recruit._form import crowding


def _parameters(data: Mapping[str, Any], points: np.ndarray) -> dict[str, np.ndarray]:
    apparent_productivity, shared_error, root_density, log_process_sd = points[:4]
    return {
        "productivity": apparent_productivity - data["shared_sd"].mean() * shared_error,
        "density": -(root_density**2),
        "gamma": points[4:],
        "process_sd": np.exp(log_process_sd),
        "shared_error": shared_error,
    }


def _log_prior(values: np.ndarray, prior: np.ndarray) -> np.ndarray:
    """`prior` is the four numbers that Stan reads."""
    family = list(FAMILIES.values())[int(prior[0]) - 1]
    return np.asarray(family.kernel(values, *prior[1 : 1 + len(family.arguments)]))


def log_density(data: Mapping[str, Any], points: np.ndarray) -> np.ndarray:
    """The log posterior `(point,)`, up to a constant.

    Args:
        data: The data of ricker.stan, from `fitting.stan_data`.
        points: `(coordinate, point)`.
    """
    productivity, density, gamma, process_sd, shared_error = _parameters(data, points).values()
    crowded, elasticity = crowding(data["spawners"][:, None], density, data["curve"])
    # Sums over a brood's terms are written as products of matrices, which is faster.
    ones, units = np.ones(data["N"]), np.ones_like(density)
    known = np.column_stack([data["log_recruits_per_spawner"], -ones, -data["shared_sd"], -data["x"]])
    residual = known @ np.vstack([units, productivity, shared_error, gamma]) - crowded
    of_covariates = (gamma * (data["x_covariance"] @ gamma)).sum(axis=0)
    known = np.column_stack([data["recruit_variance"], ones, data["x_missing"]])
    variance = known @ np.vstack([units, process_sd**2, of_covariates])
    if (unsure := data["spawner_variance"] > 0).any():
        variance[unsure] += data["spawner_variance"][unsure, None] * elasticity[unsure] ** 2
    likelihood = -(residual**2 / variance + np.log(variance)).sum(axis=0) / 2
    prior = (
        _log_prior(productivity, data["prior_productivity"])
        + _log_prior(density, data["prior_density"])
        + _log_prior(gamma, data["prior_gamma"]).sum(axis=0)
        + _log_prior(process_sd, data["prior_process_sd"])
        - shared_error**2 / 2
    )
    root_density, log_process_sd = points[2:4]
    return np.asarray(likelihood + prior + np.log(root_density) + log_process_sd)  # with their Jacobians


def sample_ricker(
    data: Mapping[str, Any], shape: tuple[int, int], rng: np.random.Generator
) -> dict[str, Any]:
    """Draws `(chain, draw, ...)` of the program's parameters, under either curve."""
    observed, terms = data["log_recruits_per_spawner"], data["K"]
    scatter = np.sqrt(observed.var() + data["recruit_variance"].mean() + 0.01)
    error = scatter / np.sqrt(data["N"])
    centre = np.array([observed.mean(), 0, 0.7, np.log(0.7 * scatter), *[0] * terms])
    of_gamma = error / np.maximum(np.sqrt(data["x_covariance"].diagonal()), error)
    sd = np.array([error, 1, 0.3, 0.4, *of_gamma])
    draws = sample_independently(partial(log_density, data), centre, np.diag(sd**2), shape, rng)
    found = _parameters(data, np.moveaxis(draws, 2, 0))
    return found | {"gamma": draws[:, :, 4:]}
