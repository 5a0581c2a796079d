"""Draws for each observation, which ArviZ needs for cross-validation and predictive checks."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

Pointwise = dict[str, np.ndarray]
"""`log_likelihood`, `posterior_predictive` or both, each `(chain, draw, observation)`."""

GROUP = "pointwise"
_MOST_DRAWS, _FEWEST_DRAWS, _MOST_VALUES = 1000, 400, 200_000
_DRAWS_FOR_A_PLOT = 100


def thinned(chains: int, replicated: np.ndarray | None, log_likelihood: np.ndarray | None) -> Pointwise:
    """Evenly spaced rows of arrays shaped `(draws, observations)`, few enough to store with every fit."""
    given = {"posterior_predictive": replicated, "log_likelihood": log_likelihood}
    arrays = {name: np.asarray(values) for name, values in given.items() if values is not None}
    wanted = _DRAWS_FOR_A_PLOT
    if log_likelihood is not None:
        wanted = int(np.clip(_MOST_VALUES // max(log_likelihood.shape[1], 1), _FEWEST_DRAWS, _MOST_DRAWS))
    each = max(min([wanted, *map(len, arrays.values())]) // chains, 1)
    return {
        name: values[np.arange(each * chains) * len(values) // (each * chains)]
        .reshape(chains, each, values.shape[1])
        .astype(np.float32)
        for name, values in arrays.items()
    }


def pack(by_fit: Mapping[str, Pointwise]) -> tuple[xr.Dataset, dict[str, Any]]:
    """The arrays of many fits as one vector, and the start and shape of each, by fit."""
    places: dict[str, Any] = {name: {} for name in by_fit}
    parts, start = [np.zeros(0, np.float32)], 0
    for name, arrays in by_fit.items():
        for kind, values in arrays.items():
            places[name][kind] = [start, list(values.shape)]
            parts.append(values.ravel())
            start += values.size
    return xr.Dataset({"values": ("value", np.concatenate(parts))}), places


def unpack(packed: xr.Dataset, places: Mapping[str, Any]) -> Pointwise:
    """One fit's part of what `pack` made."""
    values = packed.variables["values"].values
    return {
        kind: values[start : start + int(np.prod(shape))].reshape(shape)
        for kind, (start, shape) in places.items()
    }
