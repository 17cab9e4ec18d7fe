"""Read the elevation of points from a raster or from a layer of points."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from hubframe.core.errors import InputError, import_extra
from hubframe.io.files import existing_file
from hubframe.io.layers import Layer, read_layer
from hubframe.io.sheet import find_match

RASTER_SUFFIXES = (".tif", ".tiff", ".asc", ".img")
ELEVATION_HEADINGS = ("elevation", "height", "altitude", "z")
MAX_EXTRAPOLATION = 250  # metres outside the points of known elevation


def elevation_at(source: Any, points: NDArray[np.float64], local_crs: Any, default_crs: Any) -> NDArray[np.float64]:
    """Return the elevation at each point, or NaN where `source` does not cover it."""
    if str(source).lower().endswith(RASTER_SUFFIXES):
        return _sample_raster(source, points, local_crs, default_crs)
    layer = read_layer(source, "heights", default_crs, ("Point",))
    layer = Layer(layer.frame.explode(ignore_index=True), layer.place)
    known_elevations = _point_elevations(layer)
    known_points = layer.projected(local_crs).frame.get_coordinates().to_numpy()
    return _interpolate(known_points, known_elevations, points)


def _point_elevations(layer: Layer) -> NDArray[np.float64]:
    heading = next((name for name in ELEVATION_HEADINGS if find_match(name, layer.frame.columns)), None)
    if heading is None and not layer.frame.has_z.all():
        raise InputError(f"{layer.place} has no heights. Give its points a z, or a column named 'elevation'.")
    try:
        elevations = layer.frame.geometry.z if heading is None else layer.column(heading)
        return elevations.to_numpy(dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"{layer.place}: the column {heading!r} holds text. Give metres, as numbers.") from None


def _interpolate(
    known_points: NDArray[np.float64], known_elevations: NDArray[np.float64], points: NDArray[np.float64]
) -> NDArray[np.float64]:
    """Interpolate linearly between the known points. Just outside them, use the nearest one."""
    import scipy.interpolate  # slow to import
    import scipy.spatial

    distance, nearest = scipy.spatial.KDTree(known_points).query(points)
    extrapolated = np.where(distance <= MAX_EXTRAPOLATION, known_elevations[nearest], np.nan)
    try:
        interpolated = scipy.interpolate.LinearNDInterpolator(known_points, known_elevations)(points)
    except scipy.spatial.QhullError:  # the known points enclose no area
        return extrapolated
    return np.where(np.isnan(interpolated), extrapolated, interpolated)


def _sample_raster(path: Any, points: NDArray[np.float64], local_crs: Any, default_crs: Any) -> NDArray[np.float64]:
    rasterio = import_extra("rasterio", "geo")
    pyproj = import_extra("pyproj", "geo")
    file = existing_file(path)
    try:
        with rasterio.open(file) as raster:
            raster_crs = raster.crs.to_wkt() if raster.crs else default_crs
            if not raster_crs:
                raise InputError(f"{file} names no coordinate reference system (CRS). Pass it, as in crs='EPSG:25832'.")
            to_raster = pyproj.Transformer.from_crs(local_crs, raster_crs, always_xy=True)
            x, y = to_raster.transform(*points.T.tolist())
            rows, columns = np.array(rasterio.transform.rowcol(raster.transform, x, y))
            is_inside = (rows >= 0) & (rows < raster.height) & (columns >= 0) & (columns < raster.width)
            cells = raster.sample(zip(x, y, strict=True), indexes=1, masked=True)
            values = np.array([cell.astype(float).filled(np.nan)[0] for cell in cells])
            return np.where(is_inside, values * raster.scales[0] + raster.offsets[0], np.nan)
    except rasterio.errors.RasterioError as error:
        raise InputError(f"{file} cannot be read as a raster ({error}). Give a GeoTIFF.") from None
