"""Write a result's dataset to a netCDF file, and read it back. `docs/files.md` describes the format."""

from __future__ import annotations

import contextlib
import datetime
import hashlib
import json
from importlib import metadata
from pathlib import Path
from typing import Any
from urllib.parse import quote

import numpy as np
import pandas as pd
import xarray as xr

from hubframe.core.errors import InputError
from hubframe.core.size_limits import size_limits
from hubframe.io.files import FilePath, atomic_write, existing_file
from hubframe.io.zones import describe_zone

FORMAT = 1
TIME_UNITS = {"s": "seconds", "ms": "milliseconds", "us": "microseconds", "ns": "nanoseconds"}
COMPRESSION = {"zlib": True, "complevel": 1, "shuffle": False}


def write_dataset(dataset: xr.Dataset, path: FilePath) -> None:
    """Write the complete file. If that fails, the old file stays."""
    arrays = {}
    descriptions = {}
    for name, variable in dataset.variables.items():
        values, type_description, netcdf_attributes = _encode(dataset.indexes.get(name, variable.values))
        key = _netcdf_name(name)
        dimensions = [_netcdf_name(dimension) for dimension in variable.dims]
        arrays[key] = xr.Variable(dimensions, values, variable.attrs | netcdf_attributes)
        descriptions[key] = {"name": name, "dims": variable.dims, "attrs": variable.attrs, **type_description}
    contents = json.dumps({"attrs": dataset.attrs, "variables": descriptions}, default=lambda value: value.item())
    stored = xr.Dataset(arrays)
    stored.attrs = {"hubframe_format": FORMAT, "contents": contents, "sha256": _checksum(stored, contents)}
    with contextlib.suppress(metadata.PackageNotFoundError):
        stored.attrs["source"] = f"hubframe {metadata.version('hubframe')}"
    encoding = {key: dict(COMPRESSION) for key, array in arrays.items() if array.ndim > 1 and array.size}
    with atomic_write(path) as temporary:
        stored.to_netcdf(temporary, engine="h5netcdf", encoding=encoding)


def read_dataset(path: FilePath) -> xr.Dataset:
    """Read only numbers, text and JSON. Nothing in the file is run or imported."""
    file = existing_file(path, "result_bytes")
    try:
        _check_file(file)
        return _load(file)
    except InputError:
        raise
    except PermissionError:
        raise InputError(f"{file} cannot be read. Close any program that has it open.") from None
    except Exception as error:  # a damaged file can raise any exception
        raise InputError(
            f"{file} is damaged, was changed by another program, or is no netCDF file ({error}). "
            "Use a copy of it, or solve again."
        ) from None


def _check_file(file: Path) -> None:
    """Before any array is read, refuse a file that is foreign, newer or too large, or that links to other files."""
    import h5py  # slow to import

    with h5py.File(file, "r") as hdf5:
        if "hubframe_format" not in hdf5.attrs:
            raise InputError(f"{file} holds no hubframe result. Give a file that result.save wrote.")
        version = int(np.ravel(hdf5.attrs["hubframe_format"])[0])
        if version > FORMAT:
            raise InputError(
                f"{file} has the format {version}, and this hubframe reads up to {FORMAT}. Upgrade hubframe to open it."
            )
        for name in hdf5:
            is_hard_link = isinstance(hdf5.get(name, getlink=True), h5py.HardLink)
            if not is_hard_link or hdf5[name].external or hdf5[name].is_virtual:
                raise ValueError("it refers to other files")
        unpacked_bytes = sum(hdf5[name].nbytes for name in hdf5)
        size_limits.check("result_bytes", unpacked_bytes, f"{file} unpacks to {{}} bytes", "Use a smaller model")


def _load(file: Path) -> xr.Dataset:
    with xr.open_dataset(file, engine="h5netcdf", decode_cf=False) as opened:
        stored = opened.load()
    if _checksum(stored, stored.attrs["contents"]) != stored.attrs["sha256"]:
        raise ValueError("its checksum does not match")
    contents = json.loads(stored.attrs["contents"])
    arrays = {}
    for key, description in contents["variables"].items():
        values = _decode(stored.variables[key].values, description)
        arrays[description["name"]] = xr.Variable(description["dims"], values, description["attrs"])
    return xr.Dataset(arrays, attrs=contents["attrs"])


def _netcdf_name(name: object) -> str:
    """Return a name that netCDF allows."""
    return quote(str(name), safe="")


def _encode(values: Any) -> tuple[np.ndarray, dict[str, Any], dict[str, str]]:
    """Return plain numbers or text, the description that `_decode` needs, and attributes for other programs."""
    if isinstance(values, pd.DatetimeIndex):
        frequency = values.freqstr
        if frequency is not None and frequency.startswith("<"):  # pandas cannot parse such a frequency
            frequency = None
        description = {"kind": "time", "unit": values.unit, "zone": describe_zone(values), "freq": frequency}
        return values.values.view(np.int64), description, {"units": f"{TIME_UNITS[values.unit]} since 1970-01-01"}
    array = np.asarray(values)
    if array.dtype.kind in "iuf":
        return array, {"kind": "number"}, {}
    if array.dtype.kind == "b":
        return array.astype(np.int8), {"kind": "flag"}, {}
    texts = [str(value).replace("\0", "\ufffd") for value in array.flat]
    return np.array(texts, dtype=object).reshape(array.shape), {"kind": "text"}, {}


def _decode(values: np.ndarray, description: dict[str, Any]) -> Any:
    if description["kind"] == "time":
        return _decode_times(values, description)
    dtype = {"flag": bool, "text": object}.get(description["kind"], values.dtype)
    return values.astype(dtype, copy=False)


def _decode_times(values: np.ndarray, description: dict[str, Any]) -> pd.DatetimeIndex:
    times = pd.DatetimeIndex(values.view(f"datetime64[{description['unit']}]"))
    zone = description["zone"]
    if zone is not None:
        if not isinstance(zone, str):
            zone = datetime.timezone(datetime.timedelta(seconds=zone))
        times = times.tz_localize("UTC").tz_convert(zone)
    # The names of frequencies differ between pandas versions, and the times are complete without one.
    with contextlib.suppress(ValueError):
        times = pd.DatetimeIndex(times, freq=description["freq"])
    return times


def _checksum(stored: xr.Dataset, contents: str) -> str:
    digest = hashlib.sha256(contents.encode())
    for name in sorted(map(str, stored.variables)):
        values = stored.variables[name].values
        digest.update(f"{name}{values.shape}".encode())
        if values.dtype.kind in "OU" and values.size:
            digest.update(json.dumps(values.tolist()).encode())
        elif values.size:
            digest.update(np.ascontiguousarray(values, values.dtype.newbyteorder("<")).data)
    return digest.hexdigest()
