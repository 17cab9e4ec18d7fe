"""Build a graph from lines and footprints. Lines are split where they meet and joined where they nearly meet."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Container, Mapping, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import networkx as nx
import numpy as np
import scipy.spatial
import shapely
import shapely.ops

from hubframe.core.errors import InputError, join_with_commas

MIN_SNAP = 0.01  # metres; closer points are always merged


class Cut(NamedTuple):
    """A junction on a line."""

    distance: float  # metres from the line's start
    junction: str


def street_graph(
    lines: Sequence[Any],
    line_attributes: Sequence[dict[str, Any]],
    shapes: Mapping[str, Any],
    snap: float,
    max_distance: float,
) -> nx.Graph[str]:
    """Return the graph of `lines`, with a branch to each of `shapes`. Edges get their line's attributes."""
    builder = _GraphBuilder(lines, line_attributes, shapes, max(snap, MIN_SNAP))
    builder.add_junctions()
    builder.add_branches(shapes, max_distance)
    builder.add_streets()
    return builder.graph


class _GraphBuilder:
    """Collects the cuts on each line, and then adds an edge between each pair of neighbouring cuts."""

    def __init__(
        self,
        lines: Sequence[Any],
        line_attributes: Sequence[dict[str, Any]],
        reserved_names: Container[str],
        snap: float,
    ) -> None:
        self.lines = np.array(lines, dtype=object)
        self.line_attributes = line_attributes
        self.reserved_names = reserved_names
        self.snap = snap
        self.graph: nx.Graph[str] = nx.Graph()
        self.cuts: dict[int, list[Cut]] = defaultdict(list)

    def add_junctions(self) -> None:
        """Add one junction for each group of meeting points that lie within `snap` of each other."""
        line_of_point, points = _meeting_points(self.lines, self.snap)
        neighbours: nx.Graph[int] = nx.empty_graph(len(points))
        neighbours.add_edges_from(scipy.spatial.KDTree(shapely.get_coordinates(points)).query_pairs(self.snap))
        from_start = shapely.line_locate_point(self.lines[line_of_point], points)
        from_nearer_end = np.minimum(from_start, shapely.length(self.lines)[line_of_point] - from_start)
        for group in nx.connected_components(neighbours):
            # Put the junction on the street that continues through it.
            anchor = max(group, key=lambda point: (from_nearer_end[point], -point))
            junction = self._add_junction(points[anchor])
            for point in group:
                self.cuts[line_of_point[point]].append(Cut(from_start[point], junction))
        # shapely locates the end of a closed line at its start, so that end has no cut yet.
        for line in np.flatnonzero(shapely.is_closed(self.lines)).tolist():
            self.cuts[line].append(Cut(self.lines[line].length, min(self.cuts[line]).junction))

    def add_branches(self, shapes: Mapping[str, Any], max_distance: float) -> None:
        """Add a node for each shape, and an edge from its wall to the nearest line."""
        footprints = np.array(list(shapes.values()), dtype=object)
        nearest_lines = self._nearest_lines(footprints, max_distance)
        branches = shapely.shortest_line(self.lines[nearest_lines], footprints)
        _check_branch_lengths(dict(zip(shapes, branches, strict=True)), max_distance)
        for (name, shape), line, branch in zip(shapes.items(), nearest_lines, branches, strict=True):
            on_street, on_wall = shapely.points(shapely.get_coordinates(branch))
            junction = self._junction_near(line, on_street)
            interior = shape.representative_point()
            self.graph.add_node(name, position=(interior.x, interior.y))
            # An existing pipe that ends at the wall includes the branch.
            attributes = self.line_attributes[line] if branch.length <= self.snap else {}
            self._add_edge(junction, name, [self._position(junction), (on_wall.x, on_wall.y)], attributes)

    def add_streets(self) -> None:
        for line, cuts in self.cuts.items():
            for start, end in pairwise(sorted(cuts)):
                if start.junction == end.junction:
                    continue
                segment = shapely.ops.substring(self.lines[line], start.distance, end.distance)
                bends = list(segment.coords)[1:-1]
                path = [self._position(start.junction), *bends, self._position(end.junction)]
                self._add_edge(start.junction, end.junction, path, self.line_attributes[line])

    def _position(self, node: str) -> tuple[float, float]:
        return self.graph.nodes[node]["position"]

    def _add_junction(self, point: Any) -> str:
        name = f"junction {len(self.graph) + 1}"
        while name in self.reserved_names:
            name += "'"
        self.graph.add_node(name, junction=True, position=(point.x, point.y))
        return name

    def _junction_near(self, line: int, point: Any) -> str:
        """Return a junction on the line within `snap` of the point. Add one if there is none."""
        distance = self.lines[line].project(point)
        nearest = min(self.cuts[line], key=lambda cut: abs(cut.distance - distance))
        if abs(nearest.distance - distance) <= self.snap:
            return nearest.junction
        junction = self._add_junction(point)
        self.cuts[line].append(Cut(distance, junction))
        return junction

    def _nearest_lines(self, footprints: Any, max_distance: float) -> Any:
        """Return the line that each building is joined to. Short, isolated lines are avoided if possible."""
        _, nearest = shapely.STRtree(self.lines).query_nearest(footprints, all_matches=False)
        main_lines = self._main_lines(min_length=max_distance)
        if len(main_lines):
            tree = shapely.STRtree(self.lines[main_lines])
            in_reach, nearest_main = tree.query_nearest(footprints, max_distance=max_distance, all_matches=False)
            nearest[in_reach] = main_lines[nearest_main]
        return nearest

    def _main_lines(self, min_length: float) -> np.ndarray:
        """Return the lines of all connected groups whose total length is above `min_length`."""
        lines_and_junctions: nx.Graph[int | str] = nx.Graph()
        for line, cuts in self.cuts.items():
            lines_and_junctions.add_edges_from((line, cut.junction) for cut in cuts)
        main_lines = []
        for group in nx.connected_components(lines_and_junctions):
            lines = [node for node in group if not isinstance(node, str)]
            if shapely.length(self.lines[lines]).sum() > min_length:
                main_lines.extend(lines)
        return np.array(main_lines, dtype=int)

    def _add_edge(self, a: str, b: str, path: list[Any], attributes: dict[str, Any]) -> None:
        edge = {"length": shapely.LineString(path).length, "path": [tuple(point) for point in path], **attributes}
        parallel_edge = self.graph.get_edge_data(a, b)
        if parallel_edge is None or _edge_rank(edge) < _edge_rank(parallel_edge):
            self.graph.add_edge(a, b, **edge)


def _edge_rank(edge: Mapping[str, Any]) -> tuple[bool, float]:
    """Of two edges between the same nodes, an existing pipe comes first, and then the shorter edge."""
    return not edge.get("existing"), edge["length"]


def _meeting_points(lines: Any, snap: float) -> tuple[Any, Any]:
    """Return the line of each point, and the points: ends, places that an end nearly touches, and crossings."""
    tree = shapely.STRtree(lines)
    ends = np.concatenate([shapely.get_point(lines, 0), shapely.get_point(lines, -1)])
    line_of_end = np.tile(np.arange(len(lines)), 2)

    touching_ends, touched_lines = tree.query(ends, predicate="dwithin", distance=snap)
    touch_points = shapely.get_point(shapely.shortest_line(lines[touched_lines], ends[touching_ends]), 0)

    pairs = tree.query(lines, predicate="intersects")
    first, second = pairs[:, pairs[0] != pairs[1]]
    intersections = shapely.intersection(lines[first], lines[second])
    crossings, pair_of_crossing = shapely.get_coordinates(intersections, return_index=True)

    line_of_point = np.concatenate([line_of_end, touched_lines, first[pair_of_crossing]])
    return line_of_point, np.concatenate([ends, touch_points, shapely.points(crossings)])


def _check_branch_lengths(branches: Mapping[str, Any], max_distance: float) -> None:
    too_far = [
        f"{name!r} ({branch.length:,.0f} m)" for name, branch in branches.items() if branch.length > max_distance
    ]
    if too_far:
        raise InputError(
            f"No street comes within {max_distance:g} m of {join_with_commas(too_far, 10)}. "
            "Draw one, or raise max_distance."
        )
