"""The posterior of ricker.stan without Stan, for the hundreds of fits of a search or a hindcast.

Its coordinates are apparent productivity, the shared error, the square root of `-density`, the log of the
process SD, and `gamma`.
"""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np

from srjpe.inference.independence import sample_independently


def _parameters(data: Mapping[str, Any], points: np.ndarray) -> dict[str, np.ndarray]:
    return {
        "productivity": points[0] - data["shared_sd"].mean() * points[1],
        "density": -(points[2] ** 2),
        "gamma": points[4:],
        "process_sd": np.exp(points[3]),
        "shared_error": points[1],
    }


def log_density(data: Mapping[str, Any], points: np.ndarray) -> np.ndarray:
    """The log posterior, up to a constant, of the program's data at points shaped `(coordinate, point)`."""
    productivity, density, gamma, sd, shared = _parameters(data, points).values()
    ones, spawners, unsure = np.ones(data["N"]), data["spawners"], data["spawner_variance"]
    columns = [data["log_recruits_per_spawner"], -ones, -data["shared_sd"], 1 - spawners, -data["x"]]
    residual = np.column_stack(columns) @ np.vstack([np.ones_like(sd), productivity, shared, density, gamma])
    columns = [data["recruit_variance"] + unsure, ones, 2 * unsure * spawners, unsure * spawners**2]
    parts = [np.ones_like(sd), sd**2, density, density**2, data["x_variance"] @ gamma**2]
    variance = np.column_stack([*columns, data["x_missing"]]) @ np.vstack(parts)
    squares = ((productivity - data["prior_productivity"]) / 3) ** 2 + shared**2 + density**2
    squares += (gamma**2).sum(axis=0) + (residual**2 / variance + np.log(variance)).sum(axis=0)
    return np.asarray(2 * points[3] - 2 * sd + np.log(points[2]) - squares / 2)


def sample_ricker(
    data: Mapping[str, Any], shape: tuple[int, int], rng: np.random.Generator
) -> dict[str, Any]:
    """Draws `(chain, draw, ...)` of the program's parameters."""
    observed, terms = data["log_recruits_per_spawner"], data["K"]
    scatter = np.sqrt(observed.var() + data["recruit_variance"].mean() + 0.01)
    error = scatter / np.sqrt(data["N"])
    centre = np.array([observed.mean(), 0, 0.7, np.log(0.7 * scatter), *[0] * terms])
    sd = np.array([error, 1, 0.3, 0.4, *np.minimum(error / np.sqrt(data["x_variance"]), 1)])
    draws = sample_independently(partial(log_density, data), centre, np.diag(sd**2), shape, rng)
    found = _parameters(data, np.moveaxis(draws, 2, 0))
    return found | {"gamma": draws[:, :, 4:]}
