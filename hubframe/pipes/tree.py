"""A network without loops, as arrays."""

from __future__ import annotations

import math
import warnings
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import networkx as nx
import numpy as np

from hubframe.core.errors import HubframeWarning, InputError, join_with_commas, suggest
from hubframe.core.positions import IN_DEGREES, look_like_degrees
from hubframe.core.timeline import Timeline
from hubframe.core.validation import number
from hubframe.core.value_ranges import Limits
from hubframe.pipes.catalogue import Pipe
from hubframe.solving.program import Floats, Indices

MIN_LENGTH = 1e-3  # m; the flow in a pipe without length would be undetermined


class Point(NamedTuple):
    """A node, or a point along a pipe."""

    height: float  # m above the plant
    name: str


@dataclass(frozen=True)
class Tree:
    """Node 0 is the plant, and every other node comes after its parent. Pipe i leads to node i; pipe 0 is a dummy."""

    nodes: list[Any]
    parent: Indices
    length: Floats
    height: Floats  # m above the plant
    plant_elevation: float
    customers: Indices  # the node of each customer
    edges: list[dict[str, Any]]  # each pipe's attributes in the graph

    @classmethod
    def from_graph(cls, graph: nx.Graph[Any], plant: Any, customers: Sequence[Any]) -> Tree:
        """Return the part of a checked graph that leads to the customers."""
        refuse_unreachable(graph, plant, customers)
        connected = graph.subgraph(nx.node_connected_component(graph, plant))
        refuse_loop(connected, "The pipes", "Use the tree that route() returns")
        parents = {child: parent for parent, child in nx.bfs_edges(graph, plant)}
        needed = set(customers)
        for child in reversed(parents):
            if child in needed:
                needed.add(parents[child])
        children = [child for child in parents if child in needed]
        nodes = [plant, *children]
        node_numbers = {node: index for index, node in enumerate(nodes)}
        edges = [graph.edges[parents[child], child] for child in children]
        elevation = np.array([graph.nodes[node].get("elevation", 0.0) for node in nodes], dtype=float)
        return cls(
            nodes=nodes,
            parent=np.array([0, *(node_numbers[parents[child]] for child in children)]),
            length=np.array([0.0, *(max(edge["length"], MIN_LENGTH) for edge in edges)]),
            height=elevation - elevation[0],
            plant_elevation=float(elevation[0]),
            customers=np.array([node_numbers[customer] for customer in customers], dtype=np.intp),
            edges=[{"length": 0.0}, *edges],
        )

    @cached_property
    def lowest_point(self) -> Point:
        return min(self._points(), key=lambda point: point.height)

    @cached_property
    def highest_point(self) -> Point:
        return max(self._points(), key=lambda point: point.height)

    def _points(self) -> list[Point]:
        """Return all points with a known height."""
        points = [Point(height, repr(node)) for height, node in zip(self.height, self.nodes, strict=True)]
        for node, edge in enumerate(self.edges):
            for elevation in edge.get("elevations", ()):
                if np.isfinite(elevation):
                    points.append(Point(elevation - self.plant_elevation, self.pipe_name(node)))
        return points

    def sum_downstream(self, by_customer: Floats) -> Floats:
        """Return, for each node, the sum over the customers at or beyond it."""
        total = np.zeros((len(self.nodes), *by_customer.shape[1:]))
        total[self.customers] = by_customer
        for node in range(len(self.nodes) - 1, 0, -1):
            total[self.parent[node]] += total[node]
        return total

    def sum_from_plant(self, by_pipe: Floats) -> Floats:
        """Return, for each node, the sum over the pipes from the plant to it."""
        total = by_pipe.copy()
        for node in range(1, len(self.nodes)):
            total[node] += total[self.parent[node]]
        return total

    def customers_downstream(self, node: int) -> Indices:
        """Return the positions in `customers` of the customers at or beyond a node."""
        marker = np.zeros(len(self.nodes))
        marker[node] = 1
        return np.flatnonzero(self.sum_from_plant(marker)[self.customers])

    def customer_name(self, customer: int | np.integer) -> Any:
        return self.nodes[self.customers[customer]]

    def pipe_ends(self, node: int) -> tuple[Any, Any]:
        return self.nodes[self.parent[node]], self.nodes[node]

    def pipe_name(self, node: int) -> str:
        start, end = self.pipe_ends(node)
        return f"the pipe from {start!r} to {end!r}"


def refuse_loop(graph: nx.Graph[Any], subject: str, advice: str) -> None:
    if len(graph) and not nx.is_forest(graph):
        loop = join_with_commas((repr(edge[0]) for edge in nx.find_cycle(graph)), 8)
        raise InputError(
            f"{subject} form a loop through {loop}, and only trees can be calculated. {advice}, or remove one edge."
        )


def refuse_unreachable(graph: nx.Graph[Any], plant: Any, customers: Collection[Any]) -> None:
    reachable = nx.node_connected_component(graph, plant)
    if unreachable := [repr(customer) for customer in customers if customer not in reachable]:
        raise InputError(
            f"No street leads from {plant!r} to {join_with_commas(unreachable, 10)}. "
            "Join the streets, raise read_map's snap, or leave these buildings out of the demand."
        )


def checked_graph(graph: nx.Graph[Any], plant: Any) -> nx.Graph[Any]:
    """Return an undirected copy in which every edge has a valid length."""
    if not isinstance(graph, nx.Graph) or graph.is_multigraph():
        raise InputError(
            f"A heat network needs a networkx Graph, not a {type(graph).__name__}. Convert it with nx.Graph."
        )
    if plant not in graph:
        raise InputError(f"The plant {plant!r} is not a node of the graph. {suggest(plant, graph)}")
    checked: nx.Graph[Any] = nx.Graph(graph)
    positions = nx.get_node_attributes(checked, "position")
    timeline = Timeline.periods([1], weights=[1])  # any will do, as a pipe has no time series
    straight_lines = []
    for start, end, edge in checked.edges(data=True):
        place = f"The edge from {start!r} to {end!r}"
        if "length" not in edge:
            if start not in positions or end not in positions:
                raise InputError(f"{place} has no length. Give it a length, or give both its ends a position.")
            edge["length"] = math.dist(positions[start], positions[end])
            straight_lines.append((positions[start], positions[end]))
        edge["length"] = number(edge["length"], Limits(at_least=0), f"{place}: length")
        if isinstance(edge.get("pipe"), Pipe):
            edge["pipe"] = edge["pipe"].resolved(timeline, f"{place}: pipe")
    if len(straight_lines) == len(checked.edges) and look_like_degrees(straight_lines):
        warnings.warn(f"The heat network: {IN_DEGREES}", HubframeWarning, stacklevel=3)
    if nx.get_node_attributes(checked, "elevation"):
        for node, elevation in checked.nodes(data="elevation", default=math.nan):
            number(elevation, Limits(), f"The node {node!r}: elevation")
    return checked
