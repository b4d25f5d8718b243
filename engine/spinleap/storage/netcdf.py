"""NetCDF-4 files, written and read a slab at a time so that Ctrl-C is heard."""

import io
import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import h5netcdf
import h5py
import numpy as np
import xarray

_CHUNK_BYTES = 2**20
_BYTES_PER_TEXT = 100


def _chunk(shape: tuple[int, ...], itemsize: int) -> tuple[int, ...]:
    """Whole rows where they fit, so that one time or one replicate is quick to read."""
    room, sides = _CHUNK_BYTES // itemsize, []
    for side in reversed(shape):
        sides.append(max(1, min(side, room)))
        room //= sides[-1]
    return tuple(reversed(sides))


def _slabs(shape: tuple[int, ...], itemsize: int) -> Iterator[tuple[slice, ...]]:
    chunk = _chunk(shape, itemsize)
    for place in np.ndindex(*(math.ceil(side / own) for side, own in zip(shape, chunk, strict=True))):
        yield tuple(slice(k * own, min((k + 1) * own, side)) for k, own, side in zip(place, chunk, shape, strict=True))


def encode(data: xarray.Dataset) -> bytes:
    """In memory, because HDF5 does not recover from a full disk. Numbers are compressed, with a checksum."""
    buffer = io.BytesIO()
    with h5netcdf.File(buffer, "w") as file:
        file.dimensions = dict(data.sizes)
        file.attrs.update(data.attrs)
        if others := [name for name in data.coords if name not in data.dims]:
            file.attrs["coordinates"] = " ".join(others)
        for name, variable in data.variables.items():
            _write_variable(file, name, variable.dims, variable.values)
    return buffer.getvalue()


def _write_variable(file: Any, name: str, dimensions: tuple[str, ...], values: Any) -> None:
    is_state, is_text = values.dtype == np.bool_, values.dtype.kind in "OU"
    values = values.view(np.int8) if is_state else values.astype(object) if is_text else values
    options: dict[str, Any] = {}
    if values.ndim and values.size and not is_text:
        chunks = _chunk(values.shape, values.itemsize)
        options = {"chunks": chunks, "compression": "gzip", "compression_opts": 1, "fletcher32": True}
    stored = file.create_variable(name, dimensions, h5py.string_dtype() if is_text else values.dtype, **options)
    if is_state:
        stored.attrs["dtype"] = "bool"  # NetCDF has no such type, and this is how xarray marks one
    for slab in _slabs(values.shape, values.itemsize):
        stored[slab] = values[slab]


def outline(path: Path) -> tuple[dict[str, Any], int]:
    """The attributes, and the bytes of memory that the variables need, with none of them read."""
    with h5py.File(path, "r", locking=False) as file:
        size = 0
        for name in file:
            own = file[name] if isinstance(file.get(name, getlink=True), h5py.HardLink) else None
            if isinstance(own, h5py.Dataset) and not (own.external or own.is_virtual):
                size += math.prod(own.shape or ()) * (_BYTES_PER_TEXT if own.dtype.kind == "O" else own.dtype.itemsize)
            elif "spinleap_format" in file.attrs and not isinstance(own, h5py.Group):
                raise ValueError(f"its {name} lies in another file")
        return {name: _attribute(value) for name, value in file.attrs.items() if "spinleap" in name}, size


def _attribute(stored: Any) -> Any:
    """The netCDF4 library stores a number as an array of one, and ASCII text as bytes."""
    value = np.asarray(stored).squeeze()[()]
    return value.decode(errors="replace") if isinstance(value, bytes) else value


def decode(path: Path) -> xarray.Dataset:
    """All of it, with the file closed again."""
    with path.open("rb") as file, xarray.open_dataset(file, engine="h5netcdf", decode_times=False) as lazy:
        loaded = {name: _read_variable(variable) for name, variable in lazy.variables.items()}
        variables, coordinates = ({name: loaded[name] for name in names} for names in (lazy.data_vars, lazy.coords))
        return xarray.Dataset(variables, coordinates, lazy.attrs)


def _read_variable(variable: xarray.Variable) -> tuple[Any, Any]:
    values = np.empty(variable.shape, variable.dtype)
    for slab in _slabs(variable.shape, variable.dtype.itemsize):
        values[slab] = variable[slab].values
    return variable.dims, values
