"""Footprints, streets and heights as a networkx graph, and such a graph back out as GeoJSON."""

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
from hubframe.io.files import FilePath, replacing
from hubframe.io.layers import Layer, heights, local_crs, read_layer
from hubframe.io.sheet import text_of

SAMPLE = 10  # metres between the heights along a street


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

    Each layer is a file (GeoJSON, GeoPackage, Shapefile), a (file, layer) pair or a GeoDataFrame, in any CRS.
    Nodes have a `position` in metres and, with `elevation`, an `elevation`. Buildings also have their footprint's
    `area` and their `properties`; other nodes have `junction=True`. Edges have a `length`, a `path`
    and, with `elevation`, their lowest and highest `elevations`.

    Args:
        buildings: Footprints or points.
        streets: Lines along which pipes may run. They join wherever they cross.
        name_column: The column of the buildings' names. By default they are "building 1" and so on.
        sites: More points by name, such as `{"plant": (x, y)}`, in the buildings' CRS, longitude first.
        existing_pipes: Lines of existing pipes. Their edges get `existing=True` and `pipe`.
        pipe_column: The column that names each existing pipe's type, such as "DN50" or 50.
        elevation: A raster, or a layer of points with a z or a column "elevation", in metres.
        crs: For files that name none.
        snap: A line's end joins what lies within this many metres.
        max_distance: The longest branch to a building, in metres.
    """
    shapely = import_extra("shapely", "geo")
    from hubframe.io.streets import street_graph  # it needs shapely

    houses = read_layer(buildings, "buildings", crs, ("Polygon", "Point"))
    local, names = local_crs(houses), _names(houses, name_column)
    footprints = shapely.make_valid(shapely.force_2d(houses.local(local).frame.geometry.to_numpy()))
    shapes = dict(zip(names, footprints, strict=True))
    to_local = import_extra("pyproj", "geo").Transformer.from_crs(houses.frame.crs, local, always_xy=True)
    for name, point in (sites or {}).items():
        if name in shapes or np.shape(point) != (2,) or not np.isfinite(at := to_local.transform(*point)).all():
            raise InputError(f"sites[{name!r}] needs a name that no building has, and (x, y) in the buildings' CRS.")
        shapes[name] = shapely.Point(at)
    lines, marks = [], []
    for source, role in ((streets, "streets"), (existing_pipes, "pipes"))[: 1 + (existing_pipes is not None)]:
        layer = read_layer(source, role, crs, ("LineString",)).local(local)
        drawn = shapely.force_2d(layer.frame.geometry.to_numpy())
        # A line that meets itself, such as a turning loop, is cut there.
        parts, feature = shapely.get_parts(
            np.where(shapely.is_simple(drawn), drawn, shapely.node(drawn)), return_index=True
        )
        kinds = _texts(layer, pipe_column) if role == "pipes" else None
        lines += list(parts)
        marks += [{} if kinds is None else {"existing": True, "pipe": kinds[at]} for at in feature]
    snap = number(snap, Limits(at_least=0, note="metres"), "read_map: snap")
    graph = street_graph(lines, marks, shapes, snap, number(max_distance, Limits(above=0), "read_map: max_distance"))
    graph.graph["crs"] = local.to_wkt()
    table = pd.DataFrame(houses.frame.drop(columns=houses.frame.geometry.name))
    for name, shape, (_, row) in zip(names, footprints, table.iterrows(), strict=True):
        graph.add_node(name, area=shape.area, properties=row.to_dict())
    if elevation is not None:
        found = heights(elevation, np.array([graph.nodes[node]["position"] for node in graph]), local, crs)
        # Codes for "no data", such as -9999, are no heights.
        if unknown := [repr(node) for node, height in zip(graph, found, strict=True) if not -500 < height < 9000]:
            raise InputError(
                f"The elevation has no height for {join_with_commas(sorted(unknown))}. Give one that covers the map."
            )
        nx.set_node_attributes(graph, dict(zip(graph, found.tolist(), strict=True)), "elevation")
        paths = shapely.segmentize(
            [shapely.LineString(edge["path"]) for *_, edge in graph.edges(data=True) if edge["length"]], SAMPLE
        )
        points, of_path = shapely.get_coordinates(paths, return_index=True)
        along = pd.Series(heights(elevation, points, local, crs)).where(lambda height: height.between(-500, 9000))
        laid = (edge for *_, edge in graph.edges(data=True) if edge["length"])
        for edge, ends in zip(laid, along.groupby(of_path).agg(["min", "max"]).to_numpy(), strict=True):
            edge["elevations"] = tuple(ends.tolist())
    return graph


def _names(layer: Layer, heading: str | None) -> list[str]:
    if heading is None:
        return [f"building {at}" for at in range(1, len(layer.frame) + 1)]
    names = pd.Index(_texts(layer, heading))
    if names.has_duplicates:
        raise InputError(
            f"{layer.place}: {heading!r} is {names[names.duplicated()][0]!r} for several buildings. "
            "Choose another column, or merge their shapes."
        )
    return list(names)


def _texts(layer: Layer, heading: str) -> list[str]:
    cells = layer.column(heading)
    texts = ["" if pd.isna(each) else text_of(each) if isinstance(each, float) else str(each).strip() for each in cells]
    if "" in texts:
        raise InputError(f"{layer.place}: feature {texts.index('') + 1} has no {heading!r}. Fill it in.")
    return texts


def write_geojson(features: Sequence[tuple[Any, dict[str, Any]]], crs: str, path: FilePath) -> None:
    """Write points (x, y) and lines [(x, y), ...] in `crs`, each with its properties, in degrees."""
    to_degrees = import_extra("pyproj", "geo").Transformer.from_crs(crs, 4326, always_xy=True)
    written = []
    for shape, properties in features:
        degrees = np.round(list(to_degrees.itransform(np.reshape(shape, (-1, 2)))), 8).reshape(np.shape(shape))
        geometry = {"type": "Point" if degrees.ndim == 1 else "LineString", "coordinates": degrees.tolist()}
        written.append({"type": "Feature", "properties": properties, "geometry": geometry})
    with replacing(path) as draft:
        draft.write_text(json.dumps({"type": "FeatureCollection", "features": written}, allow_nan=False))
