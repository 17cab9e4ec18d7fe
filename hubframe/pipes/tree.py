"""A network without loops, as arrays."""

from __future__ import annotations

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import networkx as nx
import numpy as np

from hubframe.core.errors import InputError, join_with_commas, suggest
from hubframe.core.timeline import Timeline
from hubframe.core.validation import number
from hubframe.core.value_ranges import Limits
from hubframe.pipes.catalogue import Pipe
from hubframe.solving.program import Floats, Indices

SHORTEST = 1e-3  # metres; a pipe without length would leave its flow open


@dataclass(frozen=True)
class Tree:
    """Node 0 is the plant, and each other node comes after its parent. Pipe i leads to node i; pipe 0 is none."""

    nodes: list[Any]
    parent: Indices
    length: Floats
    height: Floats  # above the plant
    datum: float  # the plant's elevation
    customers: Indices  # their nodes
    edges: list[dict[str, Any]]  # each pipe's attributes in the graph

    @classmethod
    def of(cls, graph: nx.Graph[Any], plant: Any, customers: Sequence[Any]) -> Tree:
        """Return the part of a checked graph that leads to the customers."""
        refuse_unreachable(graph, plant, customers)
        refuse_loop(
            graph.subgraph(nx.node_connected_component(graph, plant)), "The pipes", "Take the tree that route() returns"
        )
        parents = {child: parent for parent, child in nx.bfs_edges(graph, plant)}
        needed = set(customers)
        for child in reversed(parents):
            if child in needed:
                needed.add(parents[child])
        nodes = [plant, *(child for child in parents if child in needed)]
        place = {node: at for at, node in enumerate(nodes)}
        edges = [{"length": 0.0}, *(graph.edges[parents[node], node] for node in nodes[1:])]
        height = np.array([graph.nodes[node].get("elevation", 0.0) for node in nodes], dtype=float)
        return cls(
            nodes,
            np.array([0, *(place[parents[node]] for node in nodes[1:])]),
            np.array([0.0, *(max(edge["length"], SHORTEST) for edge in edges[1:])]),
            height - height[0],
            float(height[0]),
            np.array([place[each] for each in customers], dtype=np.intp),
            edges,
        )

    def extreme(self, sign: int) -> tuple[float, str]:
        """Return the highest (`sign` 1) or lowest (-1) point's height above the plant, and its name."""
        places = [(height, repr(node)) for height, node in zip(self.height, self.nodes, strict=True)]
        for node, edge in enumerate(self.edges):
            places += [
                (each - self.datum, self.pipe_name(node)) for each in edge.get("elevations", ()) if np.isfinite(each)
            ]
        return max(places, key=lambda place: sign * place[0])

    @cached_property
    def span(self) -> tuple[float, float]:
        """The lowest and the highest point's height above the plant."""
        return self.extreme(-1)[0], self.extreme(1)[0]

    def downstream(self, of_customers: Floats) -> Floats:
        """Return, for each node, the sum over the customers at or beyond it."""
        total = np.zeros((len(self.nodes), *of_customers.shape[1:]))
        total[self.customers] = of_customers
        for node in range(len(self.nodes) - 1, 0, -1):
            total[self.parent[node]] += total[node]
        return total

    def along(self, of_pipes: Floats) -> Floats:
        """Return, for each node, the sum over the pipes from the plant to it."""
        total = of_pipes.copy()
        for node in range(1, len(self.nodes)):
            total[node] += total[self.parent[node]]
        return total

    def beyond(self, node: int) -> Indices:
        """Return the numbers, among the customers, of those at or beyond a node."""
        return np.flatnonzero(self.along(1.0 * (np.arange(len(self.nodes)) == node))[self.customers])

    def pipe_name(self, node: int) -> str:
        return f"the pipe from {self.nodes[self.parent[node]]!r} to {self.nodes[node]!r}"


def refuse_loop(graph: nx.Graph[Any], what: str, advice: str) -> None:
    if len(graph) and not nx.is_forest(graph):
        loop = join_with_commas((repr(edge[0]) for edge in nx.find_cycle(graph)), 8)
        raise InputError(
            f"{what} form a loop through {loop}, and only trees are worked out. {advice}, or remove one edge."
        )


def refuse_unreachable(graph: nx.Graph[Any], plant: Any, customers: Collection[Any]) -> None:
    reached = nx.node_connected_component(graph, plant)
    if cut_off := [repr(each) for each in customers if each not in reached]:
        raise InputError(
            f"No street leads from {plant!r} to {join_with_commas(cut_off, 10)}. "
            "Join the streets, raise read_map's snap, or leave these buildings out of the demand."
        )


def checked_graph(graph: nx.Graph[Any], plant: Any) -> nx.Graph[Any]:
    """Return an undirected copy in which every edge has a valid length."""
    if not isinstance(graph, nx.Graph) or graph.is_multigraph():
        raise InputError(
            f"A heat network needs a networkx Graph, not a {type(graph).__name__}. Convert it with nx.Graph."
        )
    if plant not in graph:
        raise InputError(f"The plant {plant!r} is no node of the graph. {suggest(plant, graph)}")
    own: nx.Graph[Any] = nx.Graph(graph)
    positions, timeline = nx.get_node_attributes(own, "position"), Timeline.periods([1], weights=[1])
    for a, b, edge in own.edges(data=True):
        if "length" not in edge and not (a in positions and b in positions):
            raise InputError(f"The edge from {a!r} to {b!r} has no length. Give it one, or its ends a position.")
        length = edge["length"] if "length" in edge else math.dist(positions[a], positions[b])
        edge["length"] = number(length, Limits(at_least=0), f"The edge from {a!r} to {b!r}: length")
        if isinstance(edge.get("pipe"), Pipe):
            edge["pipe"] = edge["pipe"].resolved(timeline, f"The edge from {a!r} to {b!r}: pipe")
    if nx.get_node_attributes(own, "elevation"):
        for node, height in own.nodes(data="elevation", default=math.nan):
            number(height, Limits(), f"The node {node!r}: elevation")
    return own
