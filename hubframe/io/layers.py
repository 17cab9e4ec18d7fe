"""Layers of a map, and heights, in true metres."""

from __future__ import annotations

import json
import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hubframe.core.errors import InputError, import_extra, join_with_commas, suggest
from hubframe.io.files import existing, read_bytes
from hubframe.io.sheet import matching

RASTERS = (".tif", ".tiff", ".asc", ".img")
HEIGHT_HEADINGS = ("elevation", "height", "altitude", "z")
FARTHEST = 200_000  # metres from the buildings, past which a layer must be in another CRS than it says
FARTHEST_HEIGHT = 250  # metres outside the points of known height


@dataclass(frozen=True)
class Layer:
    """A GeoDataFrame, and its name for messages."""

    frame: Any
    place: str

    def column(self, heading: str) -> Any:
        known = [each for each in self.frame.columns if each != self.frame.geometry.name]
        if (found := matching(heading, known)) is None:
            raise InputError(f"{self.place} has no column {heading!r}. {suggest(heading, known)}")
        return self.frame[found]

    def local(self, crs: Any) -> Layer:
        """Return the layer in the metres of `crs`."""
        frame = _projected(self.frame, crs)
        if not np.abs(frame.total_bounds).max() < FARTHEST:
            raise InputError(
                f"{self.place} reaches over {FARTHEST / 1000:g} km from the buildings. Check its CRS, or cut it."
            )
        return Layer(frame, self.place)


def read_layer(source: Any, role: str, crs: Any, kinds: tuple[str, ...]) -> Layer:
    """Read a file, a (file, layer) pair or a GeoDataFrame whose shapes are of these `kinds`."""
    geopandas = import_extra("geopandas", "geo")
    if isinstance(source, geopandas.GeoDataFrame):
        frame, place = source, f"The table of {role}"
    else:
        path, name = source if isinstance(source, tuple) else (source, None)
        frame, place = _from_file(geopandas, path, name, role), str(path)
    if not isinstance(frame, geopandas.GeoDataFrame) or frame.empty:
        raise InputError(f"{place} holds no shapes. Give a layer of {role}.")
    if (absent := np.asarray(frame.geometry.isna() | frame.geometry.is_empty)).any():
        raise InputError(f"{place}: feature {absent.argmax() + 1} has no shape. Draw it, or remove it.")
    if (other := ~np.asarray(frame.geom_type.str.removeprefix("Multi").isin(kinds))).any():
        raise InputError(
            f"{place}: feature {other.argmax() + 1} is a {frame.geom_type.iloc[other.argmax()]}, but {role} are of "
            f"the kind {' or '.join(kinds)}. Remove it, or check the order of the files."
        )
    # GeoJSON that names no CRS counts as degrees, whatever its numbers are.
    unknown = frame.crs is None or frame.crs.geodetic_crs is None or frame.crs.name.startswith("Undefined")
    if (unknown or _not_degrees(frame)) and crs is not None:
        try:
            frame, unknown = frame.set_crs(crs, allow_override=True), False
        except RuntimeError:
            raise InputError(f"crs is {crs!r}, which is unknown. Give one such as 'EPSG:25832'.") from None
    if unknown or _not_degrees(frame):
        raise InputError(
            f"{place} names no coordinate reference system (CRS) that fits its numbers. "
            "Pass it, as in crs='EPSG:25832', or put its .prj file beside it."
        )
    return Layer(frame.reset_index(drop=frame.index.name is None), place)


def _projected(shapes: Any, crs: Any) -> Any:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Conversion of an array", DeprecationWarning)  # pyproj, on a lone point
        return shapes.to_crs(crs)


def _not_degrees(frame: Any) -> bool:
    return bool(frame.crs.is_geographic and (np.abs(frame.total_bounds) > (360, 90, 360, 90)).any())


def _geojson(file: Path) -> bytes:
    """Return the file as UTF-8, once it is sure that the driver will pass over none of its features."""
    try:
        content = json.loads(read_bytes(file))
    except ValueError as error:
        raise InputError(f"{file} cannot be read as a map ({error}). Save it as GeoJSON in UTF-8.") from None
    features = content.get("features") if isinstance(content, dict) else None
    for at, feature in enumerate(features if isinstance(features, list) else (), 1):
        if not isinstance(feature, dict) or feature.get("type") != "Feature":
            raise InputError(f'{file}: feature {at} does not have "type": "Feature". Correct it.')
    return json.dumps(content).encode()


def _from_file(geopandas: Any, path: Any, name: str | None, role: str) -> Any:
    file = source = existing(path)
    if file.suffix.lower() in (".json", ".geojson"):
        source = _geojson(file)  # type: ignore[assignment]
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", RuntimeWarning)  # the driver's remarks on forms that it can read
            layers = list(geopandas.list_layers(source).dropna()["name"])
            found = matching(name or role, layers) if name or len(layers) > 1 else None
            if found is None and (name or len(layers) > 1):
                raise InputError(
                    f"{file} has the layers {join_with_commas(map(repr, layers), 20)}. "
                    f"Pass (file, layer) for the {role}."
                )
            return geopandas.read_file(source, layer=found)
    except InputError:
        raise
    except Exception as error:  # each driver has errors of its own
        reason = str(error).split(";")[0][:150]
        raise InputError(
            f"{file} cannot be read as a map ({reason}). Give GeoJSON, a GeoPackage or a whole Shapefile."
        ) from None


def local_crs(layer: Layer) -> Any:
    """Return a projection that is centred on the layer, so that its metres are true."""
    degrees = _projected(layer.frame.geometry.representative_point(), 4326)
    centre = f"+lon_0={np.sort(degrees.x)[len(degrees) // 2]:.4f} +lat_0={np.sort(degrees.y)[len(degrees) // 2]:.4f}"
    if "inf" in centre:
        raise InputError(f"{layer.place} lies outside its CRS. Give it the right one.")
    return import_extra("pyproj", "geo").CRS(f"+proj=tmerc {centre} +k=1 +datum=WGS84 +units=m")


def heights(source: Any, points: NDArray[np.float64], local: Any, crs: Any) -> NDArray[np.float64]:
    """Return the height at each point, from a raster or a layer of points. It is NaN where that does not reach."""
    if str(source).lower().endswith(RASTERS):
        return _from_raster(source, points, local, crs)
    import scipy.interpolate  # slow to import
    import scipy.spatial

    layer = read_layer(source, "heights", crs, ("Point",))
    layer = Layer(layer.frame.explode(ignore_index=True), layer.place)
    heading = next((each for each in HEIGHT_HEADINGS if matching(each, layer.frame.columns)), None)
    if heading is None and not layer.frame.has_z.all():
        raise InputError(f"{layer.place} has no heights. Give its points a z, or a column named 'elevation'.")
    try:
        values = (layer.frame.geometry.z if heading is None else layer.column(heading)).to_numpy(dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"{layer.place}: the column {heading!r} holds text. Give metres, as numbers.") from None
    known = layer.local(local).frame.get_coordinates().to_numpy()
    distance, nearest = scipy.spatial.KDTree(known).query(points)
    outside = np.where(distance <= FARTHEST_HEIGHT, values[nearest], np.nan)
    try:
        within = scipy.interpolate.LinearNDInterpolator(known, values)(points)
    except scipy.spatial.QhullError:  # the points span no area
        return outside
    return np.where(np.isnan(within), outside, within)


def _from_raster(path: Any, points: NDArray[np.float64], local: Any, crs: Any) -> NDArray[np.float64]:
    rasterio, pyproj, file = import_extra("rasterio", "geo"), import_extra("pyproj", "geo"), existing(path)
    try:
        with rasterio.open(file) as raster:
            if not (own := raster.crs.to_wkt() if raster.crs else crs):
                raise InputError(f"{file} names no coordinate reference system (CRS). Pass it, as in crs='EPSG:25832'.")
            x, y = pyproj.Transformer.from_crs(local, own, always_xy=True).transform(*points.T.tolist())
            rows, columns = np.array(rasterio.transform.rowcol(raster.transform, x, y))
            inside = (rows >= 0) & (rows < raster.height) & (columns >= 0) & (columns < raster.width)
            cells = raster.sample(zip(x, y, strict=True), indexes=1, masked=True)
            values = np.array([cell.astype(float).filled(np.nan)[0] for cell in cells])
            return np.where(inside, values * raster.scales[0] + raster.offsets[0], np.nan)
    except rasterio.errors.RasterioError as error:
        raise InputError(f"{file} cannot be read as a raster ({error}). Give a GeoTIFF.") from None
