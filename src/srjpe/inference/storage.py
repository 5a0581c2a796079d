"""Fits in one NetCDF file, which ArviZ and xarray open.

Fits of the same shape share a group, stacked along `fit`: `posterior`, then `posterior_2` and so on. The
group `fits` holds everything but the draws, as JSON.
"""

import json
from collections import defaultdict
from dataclasses import asdict
from pathlib import Path
from typing import Any

import h5netcdf
import numpy as np
import pandas as pd
import xarray as xr

from srjpe.inference.diagnostics import Diagnostics
from srjpe.inference.fit import Fit, Fits


def _shape(posterior: xr.Dataset) -> str:
    variables = [(name, values.dims, values.shape, str(values.dtype)) for name, values in posterior.items()]
    return repr([variables, [(name, labels.values.tolist()) for name, labels in posterior.coords.items()]])


def _plain(value: Any) -> Any:
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else str(value)


def _describe(fit: Fit) -> dict[str, Any]:
    observations = None if fit.observations is None else fit.observations.to_dict("list")
    described = {name: getattr(fit, name) for name in ("model", "key", "candidate", "settings", "info")}
    return described | {"diagnostics": asdict(fit.diagnostics), "observations": observations}


def write_fits(path: Path, fits: Fits) -> None:
    """Writes fits. The caller makes the write atomic."""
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
    text = np.frombuffer(json.dumps(described, default=_plain).encode(), dtype=np.uint8)
    groups["fits"] = xr.Dataset({"json": ("byte", text)})
    # In memory first: HDF5 can crash the process when a disk fills under it.
    path.write_bytes(xr.DataTree.from_dict(groups).to_netcdf(engine="h5netcdf"))


def read_fits(path: Path, *, draws: bool = True) -> Fits:
    """Reads what `write_fits` wrote. Without `draws` it is quick, and each `posterior` is empty."""
    with h5netcdf.File(path, "r") as file:
        described = json.loads(file["fits"]["json"][:].tobytes())
    groups: dict[str, xr.Dataset] = {}
    fits = {}
    for name, facts in described.items():
        group, position = facts.pop("stored")
        if draws and group not in groups:
            groups[group] = xr.load_dataset(path, group=group, engine="h5netcdf").drop_encoding()
        facts["posterior"] = groups[group].isel(fit=position, drop=True).copy() if draws else xr.Dataset()
        facts["diagnostics"] = Diagnostics(**facts["diagnostics"])
        if facts["observations"] is not None:
            facts["observations"] = pd.DataFrame(facts["observations"])
        fits[name] = Fit(**facts)
    return fits
