"""Read footprints, streets and elevations into a networkx graph, and write GeoJSON."""

from __future__ import annotations

import json
from collections.abc import Mapping, Sequence
from typing import Any

import networkx as nx
import numpy as np
import pandas as pd

from hubframe.core.errors import InputError, import_extra, join_with_commas
from hubframe.core.validation import number
from hubframe.core.value_ranges import Limits
from hubframe.io.elevation import elevation_at
from hubframe.io.files import FilePath, atomic_write
from hubframe.io.layers import WGS84, Layer, centred_crs, read_layer
from hubframe.io.sheet import text_of

ELEVATION_SPACING = 10  # metres between samples along a street
# Values outside this range, such as -9999, are codes for "no data".
MIN_ELEVATION = -500
MAX_ELEVATION = 9000
DEGREE_DECIMALS = 8  # about 1 mm


def read_map(
    buildings: Any,
    streets: Any,
    *,
    name_column: str | None = None,
    sites: Mapping[str, Sequence[float]] | None = None,
    existing_pipes: Any = None,
    pipe_column: str = "pipe",
    elevation: Any = None,
    crs: Any = None,
    snap: float = 0.5,
    max_distance: float = 100,
) -> nx.Graph[str]:
    """Return the graph of the streets, with a branch to the nearest wall of each building.

    Each layer is a file (GeoJSON, GeoPackage, Shapefile), a (file, layer) pair or a GeoDataFrame, in any
    coordinate reference system (CRS).

    Nodes have a `position` in metres. Buildings also have their footprint's `area` and their `properties`.
    Other nodes have `junction=True`. Edges have a `length` and a `path`. If `elevation` is given, nodes
    have an `elevation`, and edges have their lowest and highest `elevations`.

    Args:
        buildings: A layer of footprints or points.
        streets: A layer of lines along which pipes may run. They are joined wherever they cross.
        name_column: The column of the buildings' names. By default the names are "building 1" and so on.
        sites: More points by name, such as `{"plant": (x, y)}`, in the buildings' CRS, longitude first.
        existing_pipes: A layer of lines of existing pipes. Their edges get `existing=True` and `pipe`.
        pipe_column: The column that names each existing pipe's type, such as "DN50" or 50.
        elevation: A raster, or a layer of points with a z or a column "elevation", in metres.
        crs: The CRS of files that do not state one, such as "EPSG:25832".
        snap: The end of a line is joined to any line within this distance. [m]
        max_distance: The maximum length of the branch to a building. [m]
    """
    shapely = import_extra("shapely", "geo")
    from hubframe.io.streets import street_graph  # it needs shapely

    building_layer = read_layer(buildings, "buildings", crs, ("Polygon", "Point"))
    local_crs = centred_crs(building_layer)
    names = _building_names(building_layer, name_column)
    footprints = shapely.make_valid(_flat_shapes(building_layer.projected(local_crs)))
    shapes = dict(zip(names, footprints, strict=True))
    _add_sites(shapes, sites or {}, building_layer.frame.crs, local_crs)

    lines, _ = _simple_lines(read_layer(streets, "streets", crs, ("LineString",)).projected(local_crs))
    line_attributes: list[dict[str, Any]] = [{} for _ in lines]
    if existing_pipes is not None:
        pipe_layer = read_layer(existing_pipes, "pipes", crs, ("LineString",)).projected(local_crs)
        pipe_lines, features = _simple_lines(pipe_layer)
        pipe_types = _column_texts(pipe_layer, pipe_column)
        lines += pipe_lines
        line_attributes += [{"existing": True, "pipe": pipe_types[feature]} for feature in features]

    snap = number(snap, Limits(at_least=0, note="metres"), "read_map: snap")
    max_distance = number(max_distance, Limits(above=0), "read_map: max_distance")
    graph = street_graph(lines, line_attributes, shapes, snap, max_distance)
    graph.graph["crs"] = local_crs.to_wkt()
    properties = pd.DataFrame(building_layer.frame.drop(columns=building_layer.frame.geometry.name))
    for name, footprint, (_, row) in zip(names, footprints, properties.iterrows(), strict=True):
        graph.add_node(name, area=footprint.area, properties=row.to_dict())
    if elevation is not None:
        _add_node_elevations(graph, elevation, local_crs, crs)
        _add_edge_elevations(graph, elevation, local_crs, crs)
    return graph


def _flat_shapes(layer: Layer) -> Any:
    return import_extra("shapely", "geo").force_2d(layer.frame.geometry.to_numpy())


def _simple_lines(layer: Layer) -> tuple[list[Any], Any]:
    """Return the lines, split where one meets itself (as a turning loop does), and the feature of each."""
    shapely = import_extra("shapely", "geo")
    shapes = _flat_shapes(layer)
    shapes = np.where(shapely.is_simple(shapes), shapes, shapely.node(shapes))
    lines, features = shapely.get_parts(shapes, return_index=True)
    return list(lines), features


def _add_sites(shapes: dict[str, Any], sites: Mapping[str, Sequence[float]], site_crs: Any, local_crs: Any) -> None:
    to_local = import_extra("pyproj", "geo").Transformer.from_crs(site_crs, local_crs, always_xy=True)
    for name, point in sites.items():
        message = f"sites[{name!r}] needs a name that no building has, and (x, y) in the buildings' CRS."
        if name in shapes or np.shape(point) != (2,):
            raise InputError(message)
        position = to_local.transform(*point)
        if not np.isfinite(position).all():
            raise InputError(message)
        shapes[name] = import_extra("shapely", "geo").Point(position)


def _add_node_elevations(graph: nx.Graph[str], source: Any, local_crs: Any, default_crs: Any) -> None:
    positions = np.array([graph.nodes[node]["position"] for node in graph])
    elevations = dict(zip(graph, elevation_at(source, positions, local_crs, default_crs).tolist(), strict=True))
    uncovered = [repr(node) for node, elevation in elevations.items() if not MIN_ELEVATION < elevation < MAX_ELEVATION]
    if uncovered:
        raise InputError(
            f"The elevation has no height for {join_with_commas(sorted(uncovered))}. Give one that covers the map."
        )
    nx.set_node_attributes(graph, elevations, "elevation")


def _add_edge_elevations(graph: nx.Graph[str], source: Any, local_crs: Any, default_crs: Any) -> None:
    shapely = import_extra("shapely", "geo")
    edges = [edge for _, _, edge in graph.edges(data=True) if edge["length"]]
    paths = shapely.segmentize([shapely.LineString(edge["path"]) for edge in edges], ELEVATION_SPACING)
    points, edge_of_point = shapely.get_coordinates(paths, return_index=True)
    elevations = pd.Series(elevation_at(source, points, local_crs, default_crs))
    elevations = elevations.where(elevations.between(MIN_ELEVATION, MAX_ELEVATION))
    extremes = elevations.groupby(edge_of_point).agg(["min", "max"]).to_numpy().tolist()
    for edge, (lowest, highest) in zip(edges, extremes, strict=True):
        edge["elevations"] = (lowest, highest)


def _building_names(layer: Layer, heading: str | None) -> list[str]:
    if heading is None:
        return [f"building {row + 1}" for row in range(len(layer.frame))]
    names = pd.Index(_column_texts(layer, heading))
    if names.has_duplicates:
        raise InputError(
            f"{layer.place}: {heading!r} is {names[names.duplicated()][0]!r} for several buildings. "
            "Choose another column, or merge their shapes."
        )
    return list(names)


def _column_texts(layer: Layer, heading: str) -> list[str]:
    texts = [_as_text(value) for value in layer.column(heading)]
    if "" in texts:
        raise InputError(f"{layer.place}: feature {texts.index('') + 1} has no {heading!r}. Fill it in.")
    return texts


def _as_text(value: Any) -> str:
    if pd.isna(value):
        return ""
    return text_of(value) if isinstance(value, float) else str(value).strip()


def write_geojson(features: Sequence[tuple[Any, dict[str, Any]]], crs: str, path: FilePath) -> None:
    """Write points (x, y) and lines [(x, y), ...] with their properties. They are converted from `crs` to degrees."""
    to_degrees = import_extra("pyproj", "geo").Transformer.from_crs(crs, WGS84, always_xy=True)
    json_features = []
    for shape, properties in features:
        points = list(to_degrees.itransform(np.reshape(shape, (-1, 2))))
        coordinates = np.round(points, DEGREE_DECIMALS).reshape(np.shape(shape))
        geometry = {"type": "Point" if coordinates.ndim == 1 else "LineString", "coordinates": coordinates.tolist()}
        json_features.append({"type": "Feature", "properties": properties, "geometry": geometry})
    with atomic_write(path) as temporary:
        temporary.write_text(json.dumps({"type": "FeatureCollection", "features": json_features}, allow_nan=False))
