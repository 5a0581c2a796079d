"""Fits in one NetCDF file, which ArviZ and xarray open.

Fits of the same shape share a group, stacked along `fit`: `posterior`, then `posterior_2` and so on. The
group `fits` holds everything but the draws, as JSON.
"""

import json
from collections import defaultdict
from collections.abc import Container, Hashable
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import h5py
import numpy as np
import pandas as pd
import xarray as xr

from srjpe.inference import netcdf, pointwise
from srjpe.inference.diagnostics import Diagnostics
from srjpe.inference.fit import Fit, Fits


def _shape(posterior: xr.Dataset) -> str:
    drawn = posterior.data_vars.variables
    arrays = [(name, values.dims, values.shape, values.dtype) for name, values in drawn.items()]
    return repr([arrays, [(name, posterior.variables[name].values.tolist()) for name in posterior.coords]])


def _plain(value: Any) -> Any:
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else str(value)


def _describe(fit: Fit) -> dict[str, Any]:
    observations = None if fit.observations is None else fit.observations.to_dict("list")
    described = {name: getattr(fit, name) for name in ("model", "key", "candidate", "settings", "info")}
    return described | {"diagnostics": asdict(fit.diagnostics), "observations": observations}


def _few_digits(values: np.ndarray) -> np.ndarray:
    """Draws `(chain, draw, ...)`, each moved by at most 0.2% of itself and 1/64 of its parameter's SD."""
    low, high = values.min(axis=(0, 1)), values.max(axis=(0, 1))
    with np.errstate(all="ignore"):
        digits = np.ceil(np.log2(32 * np.maximum(-low, high) / values.std(axis=(0, 1)))) + 1
        scale = (2 ** np.fmin(np.fmax(digits, 9), 24)).astype(values.dtype)
        fraction, exponent = np.frexp(values)
        short = np.ldexp(np.rint(fraction * scale) / scale, exponent)
    # A draw that would leave the others' range stays, to seven digits, so that bounds such as a cap hold.
    inside = (low <= short) & (short <= high)
    return np.where(inside, short, np.ldexp(fraction.astype(np.float32).astype(values.dtype), exponent))


def rounded(fit: Fit, variables: Container[Hashable] | None = None) -> Fit:
    """Rounds long runs of draws far below their Monte Carlo error, so that they take a third of the space."""
    short = {
        name: variable.copy(data=_few_digits(values))
        for name, variable in fit.posterior.data_vars.variables.items()
        if (variables is None or name in variables)
        and (values := variable.values).dtype.kind == "f"
        and values.size >= 1000
        and not np.array_equal(values[0], values[0].round())
    }
    return replace(fit, posterior=fit.posterior.assign(short))


def write_fits(path: Path, fits: Fits) -> None:
    """Writes fits. The caller makes the write atomic."""
    path.write_bytes(fits_as_bytes(fits))


def fits_as_bytes(fits: Fits) -> bytes:
    """The content of the NetCDF file."""
    alike = defaultdict(list)
    for name, fit in fits.items():
        alike[_shape(fit.posterior)].append(name)
    described = {name: _describe(fit) for name, fit in fits.items()}
    groups = {}
    for number, names in enumerate(alike.values(), start=1):
        group = "posterior" if number == 1 else f"posterior_{number}"
        first = fits[names[0]].posterior
        stacked = {
            variable: (
                ("chain", "draw", "fit", *values.dims[2:]),
                np.stack([fits[name].posterior.variables[variable].values for name in names], axis=2),
            )
            for variable, values in first.items()
        }
        groups[group] = xr.Dataset(stacked, coords=dict(first.coords) | {"fit": names})
        for position, name in enumerate(names):
            described[name]["stored"] = [group, position]
    groups[pointwise.GROUP], places = pointwise.pack({name: fit.pointwise for name, fit in fits.items()})
    for name in fits:
        described[name]["pointwise"] = places[name]
    text = np.frombuffer(json.dumps(described, default=_plain).encode(), dtype=np.uint8)
    groups["fits"] = xr.Dataset({"json": ("byte", text)})
    return netcdf.as_bytes(groups)


def read_fits(path: Path, *, draws: bool = True) -> Fits:
    """Reads what `write_fits` wrote. Without `draws` it is quick, and each `posterior` is empty."""
    with h5py.File(path, "r") as file:
        described = json.loads(file["fits"]["json"][:].tobytes())
        groups = {name: netcdf.read_group(file[name]) for name in file if draws and name != "fits"}
    fits, nothing = {}, xr.Dataset()
    for name, facts in described.items():
        (group, position), places = facts.pop("stored"), facts.pop("pointwise", {})
        facts["posterior"] = groups[group].isel(fit=position, drop=True).copy() if draws else nothing
        facts["diagnostics"] = Diagnostics(**facts["diagnostics"])
        if facts["observations"] is not None:
            facts["observations"] = pd.DataFrame(facts["observations"])
        if draws and places:
            facts["pointwise"] = pointwise.unpack(groups[pointwise.GROUP], places)
        fits[name] = Fit(**facts)
    return fits
