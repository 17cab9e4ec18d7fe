"""Read the layers of a map, and project them to local coordinates in metres."""

from __future__ import annotations

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from hubframe.core.errors import InputError, import_extra, join_with_commas, suggest
from hubframe.core.warning_filters import ignoring
from hubframe.io.files import existing_file, read_bytes
from hubframe.io.sheet import find_match

WGS84 = 4326  # the EPSG code of longitude and latitude
MAX_EXTENT = 200_000  # metres from the buildings; a layer that reaches further must have a wrong CRS


@dataclass(frozen=True)
class Layer:
    """A GeoDataFrame, and its name for error messages."""

    frame: Any
    place: str

    def column(self, heading: str) -> Any:
        headings = [name for name in self.frame.columns if name != self.frame.geometry.name]
        match = find_match(heading, headings)
        if match is None:
            raise InputError(f"{self.place} has no column {heading!r}. {suggest(heading, headings)}")
        return self.frame[match]

    def projected(self, local_crs: Any) -> Layer:
        """Return the layer in the metres of `local_crs`."""
        frame = _to_crs(self.frame, local_crs)
        if not np.abs(frame.total_bounds).max() < MAX_EXTENT:
            raise InputError(
                f"{self.place} reaches over {MAX_EXTENT / 1000:g} km from the buildings. Check its CRS, or clip it."
            )
        return Layer(frame, self.place)


def read_layer(source: Any, role: str, default_crs: Any, geometry_types: tuple[str, ...]) -> Layer:
    """Read a file, a (file, layer) pair or a GeoDataFrame. `role` says what it holds, such as "streets"."""
    geopandas = import_extra("geopandas", "geo")
    if isinstance(source, geopandas.GeoDataFrame):
        frame = source
        place = f"The table of {role}"
    else:
        path, layer_name = source if isinstance(source, tuple) else (source, None)
        frame = _read_file(geopandas, path, layer_name, role)
        place = str(path)
    if not isinstance(frame, geopandas.GeoDataFrame) or frame.empty:
        raise InputError(f"{place} holds no shapes. Give a layer of {role}.")
    _check_geometries(frame, place, role, geometry_types)
    frame = _with_valid_crs(frame, place, default_crs)
    return Layer(frame.reset_index(drop=frame.index.name is None), place)


def centred_crs(layer: Layer) -> Any:
    """Return a projection that is centred on the layer, so that its distances are true metres."""
    points = _to_crs(layer.frame.geometry.representative_point(), WGS84)
    middle = len(points) // 2
    longitude = np.sort(points.x)[middle]
    latitude = np.sort(points.y)[middle]
    if np.isinf([longitude, latitude]).any():
        raise InputError(f"{layer.place} lies outside its CRS. Give it the right one.")
    definition = f"+proj=tmerc +lon_0={longitude:.4f} +lat_0={latitude:.4f} +k=1 +datum=WGS84 +units=m"
    return import_extra("pyproj", "geo").CRS(definition)


def _check_geometries(frame: Any, place: str, role: str, geometry_types: tuple[str, ...]) -> None:
    is_empty = np.asarray(frame.geometry.isna() | frame.geometry.is_empty)
    if is_empty.any():
        raise InputError(f"{place}: feature {is_empty.argmax() + 1} has no shape. Draw it, or remove it.")
    has_wrong_type = ~np.asarray(frame.geom_type.str.removeprefix("Multi").isin(geometry_types))
    if has_wrong_type.any():
        row = has_wrong_type.argmax()
        raise InputError(
            f"{place}: feature {row + 1} is a {frame.geom_type.iloc[row]}, but {role} must be of the type "
            f"{' or '.join(geometry_types)}. Remove it, or check the order of the files."
        )


def _with_valid_crs(frame: Any, place: str, default_crs: Any) -> Any:
    """Return the frame with its own CRS if that fits its coordinates, or else with `default_crs`."""
    has_crs = not (frame.crs is None or frame.crs.geodetic_crs is None or frame.crs.name.startswith("Undefined"))
    # GeoJSON without a CRS is read as degrees, whatever its coordinates are.
    if has_crs and not _has_impossible_degrees(frame):
        return frame
    if default_crs is not None:
        try:
            frame = frame.set_crs(default_crs, allow_override=True)
        except RuntimeError:
            raise InputError(f"crs is {default_crs!r}, which is unknown. Give one such as 'EPSG:25832'.") from None
        if not _has_impossible_degrees(frame):
            return frame
    raise InputError(
        f"{place} names no coordinate reference system (CRS) that fits its coordinates. "
        "Pass it, as in crs='EPSG:25832', or put its .prj file in the same folder."
    )


def _has_impossible_degrees(frame: Any) -> bool:
    return bool(frame.crs.is_geographic and (np.abs(frame.total_bounds) > (360, 90, 360, 90)).any())


def _to_crs(shapes: Any, crs: Any) -> Any:
    with ignoring(DeprecationWarning, "Conversion of an array"):  # pyproj, for a single point
        return shapes.to_crs(crs)


def _checked_geojson(file: Path) -> bytes:
    """Return the file as UTF-8. Raise if the driver would silently skip one of its features."""
    try:
        content = json.loads(read_bytes(file))
    except ValueError as error:
        raise InputError(f"{file} cannot be read as a map ({error}). Save it as GeoJSON in UTF-8.") from None
    features = content.get("features") if isinstance(content, dict) else None
    if isinstance(features, list):
        for feature_number, feature in enumerate(features, 1):
            if not isinstance(feature, dict) or feature.get("type") != "Feature":
                raise InputError(f'{file}: feature {feature_number} does not have "type": "Feature". Correct it.')
    return json.dumps(content).encode()


def _read_file(geopandas: Any, path: Any, layer_name: str | None, role: str) -> Any:
    file = existing_file(path)
    source = _checked_geojson(file) if file.suffix.lower() in (".json", ".geojson") else file
    try:
        with ignoring(RuntimeWarning):  # the driver also warns about files that it can read
            layer_names = list(geopandas.list_layers(source).dropna()["name"])
            selected = None
            if layer_name or len(layer_names) > 1:
                selected = find_match(layer_name or role, layer_names)
                if selected is None:
                    raise InputError(
                        f"{file} has the layers {join_with_commas(map(repr, layer_names), 20)}. "
                        f"Pass (file, layer) for the {role}."
                    )
            return geopandas.read_file(source, layer=selected)
    except InputError:
        raise
    except Exception as error:  # each driver has its own exception classes
        reason = str(error).split(";")[0][:150]
        raise InputError(
            f"{file} cannot be read as a map ({reason}). Give GeoJSON, a GeoPackage or a complete Shapefile."
        ) from None
