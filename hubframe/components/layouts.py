"""Which pairs of buildings a network joins: spanning trees and users' own graphs."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Iterator, Mapping
from difflib import get_close_matches
from typing import Any

import networkx as nx
import numpy as np
from scipy.sparse.csgraph import breadth_first_order, minimum_spanning_tree
from scipy.spatial.distance import pdist, squareform

from hubframe.components.building import Building, Junction
from hubframe.core.errors import InputError

LINK_ATTRIBUTES = ("length", "two_way", "optional", "size", "existing")
NETWORK_ATTRIBUTES = ("carrier", "loss_per_km", "loss_w_per_m", "cost_per_m", "cost_per_kw_m", "lifetime")


def spanning_tree(buildings: list[Building]) -> list[tuple[Building, Building]]:
    """Return the pairs of the shortest tree through the buildings, each leading away from the first."""
    for building in buildings:
        if not isinstance(building, Building) or building.position is None:
            raise InputError(f"A spanning tree needs positions, and {building} has none. Pass buildings that have one.")
    if len(buildings) < 2:
        return []
    # scipy reads a distance of 0 as no edge. Adding the same to all leaves the best tree as it is.
    distances = squareform(pdist(np.array([building.coordinates() for building in buildings])) + 1)
    order, parents = breadth_first_order(minimum_spanning_tree(distances), 0, directed=False)
    return [(buildings[parents[child]], buildings[child]) for child in order[1:]]


def edges(
    graph: nx.Graph[Any], defaults: Mapping[str, Any]
) -> Iterator[tuple[Building | str, Building | str, dict[str, Any]]]:
    """Yield the two ends and the link options of each edge."""
    check_graph(graph)
    ends = {node: _end(node, attributes) for node, attributes in graph.nodes(data=True)}
    for a, b, attributes in graph.edges(data=True):
        yield ends[a], ends[b], link_options(graph, a, b, attributes, defaults)


def link_options(
    graph: nx.Graph[Any], a: Hashable, b: Hashable, attributes: Mapping[str, Any], defaults: Mapping[str, Any]
) -> dict[str, Any]:
    """Return the keywords of `Network.connect` for one edge."""
    for name in NETWORK_ATTRIBUTES:
        if name in attributes:
            raise InputError(f"The edge from {a} to {b} has {name!r}, which belongs to a whole network. Set it there.")
    known_attributes = known_attributes_of(attributes, LINK_ATTRIBUTES, f"The edge from {a} to {b}")
    return {"two_way": not graph.is_directed(), **defaults, **known_attributes}


def check_graph(graph: object) -> None:
    if not isinstance(graph, nx.Graph):
        raise InputError(f"Expected a networkx graph first, not {repr(graph)[:60]}.")


def _end(node: Hashable, attributes: Mapping[str, Any]) -> Building | str:
    if isinstance(node, Building):
        return node
    known_attributes = known_attributes_of(attributes, ("building", "junction"), f"The node {node!r}")
    if known_attributes.get("junction"):
        return Junction(str(node), position=position_of(attributes))
    building: Building | str = known_attributes.get("building", str(node))
    return building


def position_of(attributes: Mapping[str, Any]) -> Any:
    """Return a node's position, under our name for it or networkx's."""
    return attributes.get("position", attributes.get("pos"))


def known_attributes_of(attributes: Mapping[str, Any], known: Iterable[str], place: str) -> dict[str, Any]:
    """Return the known attributes. Graphs carry others of their own, but a near miss is a typo."""
    names = list(known)
    for name in attributes:
        if name in names:
            continue
        similar = get_close_matches(str(name).lower(), names, n=1, cutoff=0.8)
        if similar and similar[0] not in attributes:
            raise InputError(f"{place} has the attribute {name!r}. Did you mean {similar[0]!r}? Rename it.")
    return {name: attributes[name] for name in names if name in attributes}
