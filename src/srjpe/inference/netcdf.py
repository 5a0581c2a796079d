"""Groups of labelled arrays as NetCDF, through h5py.

xarray reads these files, and writes the same layout, but takes twenty times as long over a small one.
"""

import uuid
import zlib
from collections.abc import Mapping
from typing import Any

import h5py
import numpy as np
import xarray as xr

_WIDER = "read_as"
"""The attribute that gives the type of a variable which is stored in a narrower one."""
_UNLABELLED = "This is a netCDF dimension but not a netCDF variable."


def _narrowed(values: np.ndarray) -> np.ndarray:
    """In single precision, where that loses nothing."""
    if values.dtype != np.float64:
        return values
    with np.errstate(over="ignore"):
        single = values.astype(np.float32)
    return single if np.array_equal(single, values, equal_nan=True) else values


def _compression(values: np.ndarray) -> dict[str, Any]:
    """Lossless compression, where a sample shows that it repays its time. Most draws are nearly noise."""
    if values.nbytes < 2**13:
        return {}
    sample = values.ravel()[: 2**12]
    by_byte = sample.view(np.uint8).reshape(len(sample), -1).T
    size, shuffle = min((len(zlib.compress(a.tobytes(), 1)), a is by_byte) for a in (sample, by_byte))
    if size > 0.8 * sample.nbytes:
        return {}
    chunks = values.shape
    if values.ndim > 1 and values.nbytes > 2**19:
        draws = max(1, 2**19 * values.shape[1] // values[0].nbytes)
        chunks = (1, min(draws, values.shape[1]), *values.shape[2:])
    return {"compression": 1, "shuffle": shuffle, "chunks": chunks}


def _write(group: h5py.Group, name: str, values: np.ndarray) -> h5py.Dataset:
    if values.dtype.kind not in "biuf":
        text = np.array([str(value) for value in values.flat], dtype=h5py.string_dtype())
        return group.create_dataset(name, data=text.reshape(values.shape))
    narrow = values.astype(np.int8) if values.dtype == bool else _narrowed(values)
    stored = group.create_dataset(name, data=narrow, **_compression(narrow))
    if narrow is not values:  # `dtype` is xarray's own way to store true and false
        stored.attrs["dtype" if values.dtype == bool else _WIDER] = str(values.dtype)
    return stored


def as_bytes(groups: Mapping[str, xr.Dataset]) -> bytes:
    """A file's content. It is made in memory, since HDF5 can crash the process when a disk fills."""
    with h5py.File(uuid.uuid4().hex, "w", driver="core", backing_store=False, track_order=True) as file:
        for title, dataset in groups.items():
            group = file.create_group(title, track_order=True)
            group.attrs.update(dataset.attrs)
            variables, scales = dataset.variables, {}
            for name, size in dataset.sizes.items():
                if name in variables:
                    scales[name] = _write(group, str(name), variables[name].values)
                else:
                    scales[name] = group.create_dataset(name, (size,), "f4")
                scales[name].make_scale(name if name in variables else f"{_UNLABELLED}{size:10}")
            for name, variable in variables.items():
                if name not in scales:
                    stored = _write(group, str(name), variable.values)
                    for axis, dimension in zip(stored.dims, variable.dims, strict=True):
                        axis.attach_scale(scales[dimension])
            if others := [str(name) for name in dataset.coords if name not in scales]:
                group.attrs["coordinates"] = " ".join(others)
        file.flush()
        return bytes(file.id.get_file_image())


def _text(value: Any) -> str:
    return value.decode() if isinstance(value, bytes) else str(value)


def read_group(group: h5py.Group) -> xr.Dataset:
    """One group, which either `as_bytes` or xarray wrote."""
    arrays = dict(group.items())
    dimensions = {array.id: name for name, array in arrays.items() if array.is_scale}
    variables, others = {}, _text(group.attrs.get("coordinates", "")).split()
    for name, array in arrays.items():
        attrs = array.attrs
        if _text(attrs.get("NAME", "")).startswith(_UNLABELLED):
            continue
        if h5py.check_string_dtype(array.dtype):
            values = np.array(array.asstr()[()], dtype=str)
        else:
            wider = _text(attrs.get(_WIDER, attrs.get("dtype", array.dtype)))
            values = np.asarray(array[()]).astype(wider, copy=False)
        dims = [name] if array.id in dimensions else [dimensions[axis[0].id] for axis in array.dims]
        variables[name] = dims, values
        others += _text(attrs.get("coordinates", "")).split()
    return xr.Dataset(variables).set_coords(others)
