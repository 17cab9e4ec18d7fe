"""Lines and footprints to a graph: cut where they meet, joined where they nearly do, with a branch to each house."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Any

import networkx as nx
import numpy as np
import scipy.spatial
import shapely
import shapely.ops

from hubframe.core.errors import InputError, join_with_commas

SAME = 0.01  # metres within which two points are always one


def street_graph(
    lines: Sequence[Any], marks: Sequence[dict[str, Any]], shapes: Mapping[str, Any], snap: float, reach: float
) -> nx.Graph[str]:
    """Return the graph of `lines`, whose edges get their line's `marks`, with a node for each of `shapes`."""
    every, snap = np.array(lines, dtype=object), max(snap, SAME)
    index = shapely.STRtree(every)
    on_line, points = _meetings(every, index, snap)
    # Points within `snap` of each other are one junction.
    close: nx.Graph[int] = nx.empty_graph(len(points))
    close.add_edges_from(scipy.spatial.KDTree(shapely.get_coordinates(points)).query_pairs(snap))
    graph: nx.Graph[str] = nx.Graph()

    def junction(point: Any) -> str:
        name = f"junction {len(graph) + 1}"
        while name in shapes:
            name += "'"
        graph.add_node(name, junction=True, position=(point.x, point.y))
        return name

    cuts: dict[int, list[tuple[float, str]]] = defaultdict(list)
    along = shapely.line_locate_point(every[on_line], points)
    inward = np.minimum(along, shapely.length(every)[on_line] - along)
    for group in nx.connected_components(close):
        name = junction(points[max(group, key=lambda at: (inward[at], -at))])  # on the street that runs through
        for at in group:
            cuts[on_line[at]].append((along[at], name))
    for line in np.flatnonzero(shapely.is_closed(every)).tolist():  # its end is located at its start
        cuts[line].append((every[line].length, min(cuts[line])[1]))

    footprints = np.array(list(shapes.values()), dtype=object)
    nearest = _nearest_lines(every, cuts, footprints, reach)
    branches = shapely.shortest_line(every[nearest], footprints)
    if far := [
        f"{name!r} ({each.length:,.0f} m)" for name, each in zip(shapes, branches, strict=True) if each.length > reach
    ]:
        raise InputError(
            f"No street comes within {reach:g} m of {join_with_commas(far, 10)}. Draw one, or raise max_distance."
        )
    for (name, shape), line, branch in zip(shapes.items(), nearest, branches, strict=True):
        tap, wall = shapely.points(shapely.get_coordinates(branch))
        distance = every[line].project(tap)
        place, start = min(cuts[line], key=lambda cut: abs(cut[0] - distance))
        if abs(place - distance) > snap:
            cuts[line].append((distance, start := junction(tap)))
        inside = shape.representative_point()
        graph.add_node(name, position=(inside.x, inside.y))
        laid = marks[line] if branch.length <= snap else {}  # an existing pipe that ends at the wall
        _add_edge(graph, start, name, [graph.nodes[start]["position"], (wall.x, wall.y)], laid)

    for line, own in cuts.items():
        for (begin, a), (end, b) in pairwise(sorted(own)):
            if a != b:
                between = list(shapely.ops.substring(every[line], begin, end).coords)[1:-1]
                _add_edge(graph, a, b, [graph.nodes[a]["position"], *between, graph.nodes[b]["position"]], marks[line])
    return graph


def _meetings(lines: Any, index: Any, snap: float) -> tuple[Any, Any]:
    """Return the ends, the crossings, and the points that an end nearly touches, each with its line."""
    ends = np.concatenate([shapely.get_point(lines, 0), shapely.get_point(lines, -1)])
    end, touched = index.query(ends, predicate="dwithin", distance=snap)
    feet = shapely.get_point(shapely.shortest_line(lines[touched], ends[end]), 0)
    first, second = index.query(lines, predicate="intersects")
    first, second = first[first != second], second[first != second]
    shared, pair = shapely.get_coordinates(shapely.intersection(lines[first], lines[second]), return_index=True)
    on_line = np.concatenate([np.tile(np.arange(len(lines)), 2), touched, first[pair]])
    return on_line, np.concatenate([ends, feet, shapely.points(shared)])


def _nearest_lines(lines: Any, cuts: Mapping[int, list[tuple[float, str]]], footprints: Any, reach: float) -> Any:
    """Return the line that each building is joined to. A short, lone piece is passed over if it can be."""
    joined = nx.Graph((line, name) for line, own in cuts.items() for _, name in own)
    pieces = ([each for each in piece if not isinstance(each, str)] for piece in nx.connected_components(joined))
    main = np.array(
        [line for piece in pieces if shapely.length(lines[piece]).sum() > reach for line in piece], dtype=int
    )
    nearest = shapely.STRtree(lines).query_nearest(footprints, all_matches=False)[1]
    if len(main):
        near, line = shapely.STRtree(lines[main]).query_nearest(footprints, max_distance=reach, all_matches=False)
        nearest[near] = main[line]
    return nearest


def _add_edge(graph: nx.Graph[str], a: str, b: str, path: list[Any], marks: dict[str, Any]) -> None:
    """Of two ways between the same points, keep an existing pipe, or else the shorter."""
    new = {"length": shapely.LineString(path).length, "path": [tuple(each) for each in path], **marks}
    old = graph.get_edge_data(a, b)
    if old is None or (not new.get("existing"), new["length"]) < (not old.get("existing"), old["length"]):
        graph.add_edge(a, b, **new)
