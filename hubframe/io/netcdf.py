"""A result's dataset as a netCDF file, and back. `docs/files.md` describes the format."""

from __future__ import annotations

import contextlib
import datetime
import hashlib
import json
import re
from importlib import metadata
from pathlib import Path
from typing import Any
from urllib.parse import quote

import numpy as np
import pandas as pd
import xarray as xr

from hubframe.core.errors import InputError
from hubframe.core.size_limits import size_limits
from hubframe.io.files import FilePath, existing, replacing

FORMAT = 1
UNITS = {"s": "seconds", "ms": "milliseconds", "us": "microseconds", "ns": "nanoseconds"}


def write_dataset(dataset: xr.Dataset, path: FilePath) -> None:
    """Write the file whole, or leave what was there."""
    arrays, described = {}, {}
    for name, variable in dataset.variables.items():
        values, kind, shown = _encoded(dataset.indexes.get(name, variable.values))
        arrays[_safe(name)] = xr.Variable([_safe(each) for each in variable.dims], values, variable.attrs | shown)
        described[_safe(name)] = {"name": name, "dims": variable.dims, "attrs": variable.attrs, **kind}
    contents = json.dumps({"attrs": dataset.attrs, "variables": described}, default=lambda value: value.item())
    stored = xr.Dataset(arrays)
    stored.attrs = {"hubframe_format": FORMAT, "contents": contents, "sha256": _digest(stored, contents)}
    with contextlib.suppress(metadata.PackageNotFoundError):
        stored.attrs["source"] = f"hubframe {metadata.version('hubframe')}"
    packed = {
        name: {"zlib": True, "complevel": 1, "shuffle": False}
        for name, each in arrays.items()
        if each.ndim > 1 and each.size
    }
    with replacing(path) as draft:
        stored.to_netcdf(draft, engine="h5netcdf", encoding=packed)


def read_dataset(path: FilePath) -> xr.Dataset:
    """Read numbers, text and JSON only: nothing in the file is run or imported."""
    file = existing(path, "result_bytes")
    try:
        _inspect(file)
        with xr.open_dataset(file, engine="h5netcdf", decode_cf=False) as opened:
            stored = opened.load()
        if _digest(stored, stored.attrs["contents"]) != stored.attrs["sha256"]:
            raise ValueError("its checksum does not match")
        contents = json.loads(stored.attrs["contents"])
        arrays = {
            about["name"]: xr.Variable(about["dims"], _decoded(stored.variables[key].values, about), about["attrs"])
            for key, about in contents["variables"].items()
        }
        return xr.Dataset(arrays, attrs=contents["attrs"])
    except InputError:
        raise
    except PermissionError:
        raise InputError(f"{file} cannot be read. Close any program that has it open.") from None
    except Exception as error:  # damage shows as any kind of error
        raise InputError(
            f"{file} is damaged, was changed by another program, or is no netCDF file ({error}). "
            "Use a copy of it, or solve again."
        ) from None


def _inspect(file: Path) -> None:
    """Refuse, before any array is read, a file that is not ours, is newer, is too large or points at other files."""
    import h5py  # slow to import

    with h5py.File(file, "r") as raw:
        if "hubframe_format" not in raw.attrs:
            raise InputError(f"{file} holds no hubframe result. Give a file that result.save wrote.")
        if (version := int(np.ravel(raw.attrs["hubframe_format"])[0])) > FORMAT:
            raise InputError(
                f"{file} has the format {version}, and this hubframe reads up to {FORMAT}. Upgrade hubframe to open it."
            )
        for name in raw:
            if not isinstance(raw.get(name, getlink=True), h5py.HardLink) or raw[name].external or raw[name].is_virtual:
                raise ValueError("it refers to other files")
        unpacked = sum(raw[name].nbytes for name in raw)
        size_limits.hold("result_bytes", unpacked, f"{file} unpacks to {{}} bytes", "Use a smaller model")


def _safe(name: object) -> str:
    """Return a name that netCDF allows."""
    return quote(str(name), safe="")


def _encoded(values: Any) -> tuple[np.ndarray, dict[str, Any], dict[str, str]]:
    """Return plain numbers or bytes, what it takes to undo that, and attributes for other programs."""
    if isinstance(values, pd.DatetimeIndex):
        whole = values.freq is not None and not values.freqstr.startswith("<")  # type: ignore[union-attr]
        kind = {"kind": "time", "unit": values.unit, "zone": _zone(values), "freq": values.freqstr if whole else None}
        return values.values.view(np.int64), kind, {"units": f"{UNITS[values.unit]} since 1970-01-01"}
    array = np.asarray(values)
    if array.dtype.kind in "iuf":
        return array, {"kind": "number"}, {}
    if array.dtype.kind == "b":
        return array.astype(np.int8), {"kind": "flag"}, {}
    text = np.array([str(each).replace("\0", "\ufffd") for each in array.flat], dtype=object).reshape(array.shape)
    return text, {"kind": "text"}, {}


def _zone(stamps: pd.DatetimeIndex) -> str | float | None:
    """Return the zone's name, or else its seconds ahead of UTC."""
    if (zone := stamps.tz) is None:
        return None
    # zoneinfo, pytz and dateutil each keep the name in their own place.
    if name := getattr(zone, "key", None) or getattr(zone, "zone", None):
        return str(name)
    if found := re.search(r"zoneinfo/([\w/+-]+)", repr(zone)):
        return found[1]
    return (zone.utcoffset(None) or datetime.timedelta()).total_seconds()


def _decoded(values: np.ndarray, about: dict[str, Any]) -> Any:
    if about["kind"] != "time":
        return values.astype({"flag": bool, "text": object}.get(about["kind"], values.dtype), copy=False)
    stamps, zone = pd.DatetimeIndex(values.view(f"datetime64[{about['unit']}]")), about["zone"]
    if zone is not None:
        own = zone if isinstance(zone, str) else datetime.timezone(datetime.timedelta(seconds=zone))
        stamps = stamps.tz_localize("UTC").tz_convert(own)
    with contextlib.suppress(ValueError):  # pandas has renamed steps before, and the stamps are whole without
        stamps = pd.DatetimeIndex(stamps, freq=about["freq"])
    return stamps


def _digest(stored: xr.Dataset, contents: str) -> str:
    digest = hashlib.sha256(contents.encode())
    for name in sorted(map(str, stored.variables)):
        values = stored.variables[name].values
        digest.update(f"{name}{values.shape}".encode())
        if values.dtype.kind in "OU" and values.size:
            digest.update(json.dumps(values.tolist()).encode())
        elif values.size:
            digest.update(np.ascontiguousarray(values, values.dtype.newbyteorder("<")).data)
    return digest.hexdigest()
