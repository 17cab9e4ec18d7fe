"""Buildings and networks from a networkx graph."""

from __future__ import annotations

import copy
from collections.abc import Hashable, Mapping
from typing import Any

import networkx as nx

from hubframe.components import layouts
from hubframe.components.building import Building, Junction
from hubframe.components.network import Network
from hubframe.core.errors import InputError
from hubframe.model.graph import Graph

BUILDING_ATTRIBUTES = ("position", "demand", "roof_area", "max_emissions", "max_investment", "components", "junction")


def from_site_graph(graph: nx.Graph[Any], network: Network | None) -> list[Building | Network]:
    """Read a graph whose nodes are buildings and whose edges are links."""
    buildings = {node: _building(node, attributes) for node, attributes in graph.nodes(data=True)}
    if network is not None and not graph.number_of_edges():
        raise InputError(f"District.from_graph got {network}, but the graph has no edges. Add some, or drop network=.")
    copies: dict[Network, Network] = {}
    for a, b, attributes in graph.edges(data=True):
        template = attributes.get("network", network)
        if not isinstance(template, Network):
            raise InputError(
                f"The edge from {a} to {b} belongs to no network. Pass network=Network(...), or give "
                "the edge that attribute."
            )
        network_copy = copies.setdefault(template, copy.copy(template))
        network_copy.connect(buildings[a], buildings[b], **layouts.link_options(graph, a, b, attributes, {}))
    return [*buildings.values(), *copies.values()]


def _building(node: Hashable, attributes: Mapping[str, Any]) -> Building:
    known = layouts.known_attributes_of(attributes, (*BUILDING_ATTRIBUTES, "building"), f"The node {node}")
    building = node if isinstance(node, Building) else known.pop("building", None)
    if isinstance(building, Building):
        if unused := [name for name in known if name != "position" or building.position is None]:
            raise InputError(f"The node {node} is a Building and also has {unused[0]!r}. Set that on the building.")
        return building
    if building is not None:
        raise InputError(f"The node {node} has building={building!r}. Give a Building, or drop the attribute.")
    building_class = Junction if known.pop("junction", False) else Building
    components = known.pop("components", ())
    known["position"] = layouts.position_of(attributes)
    return building_class(str(node), **known).add(*components)


def from_district_graph(graph: Graph) -> list[Building | Network]:
    """Read a copy of `district.graph`, from which nodes and links may have been removed."""
    _refuse_fields_as_attributes(graph)
    buildings = _read_buildings(graph)
    return [*buildings.values(), *_read_networks(graph, buildings)]


def _refuse_fields_as_attributes(graph: Graph) -> None:
    """Refuse an attribute such as `size` on a node. It would have no effect there."""
    for *place, attributes in (*graph.nodes(data=True), *graph.edges(data=True)):
        for key in ("item", "network"):
            for name in getattr(attributes.get(key), "fields", ()):
                if name in attributes:
                    where = " to ".join(map(str, place))
                    raise InputError(f"{where} has the attribute {name!r}. Set that on its 'item'.")


def _read_buildings(graph: Graph) -> dict[str, Building]:
    buildings: dict[str, Building] = {}
    for node, attributes in graph.nodes(data=True):
        if attributes.get("kind") == "building":
            buildings[node] = copy.copy(attributes["item"]).remove(*attributes["item"].components)
            buildings[node].demand = None
        elif attributes.get("kind") not in ("component", "balance"):
            raise InputError(
                f"The node {node!r} is not of a kind that district.graph has. Use district.add for new things."
            )
    for node, attributes in graph.nodes(data=True):
        if attributes["kind"] == "building" or node[0] not in buildings:
            continue
        building = buildings[node[0]]
        if attributes["kind"] == "component":
            building.add(attributes["item"])
        elif "demand" in attributes:
            building.demand = {**(building.demand or {}), node[1]: attributes["demand"]}
    return buildings


def _read_networks(graph: Graph, buildings: Mapping[str, Building]) -> list[Network]:
    copies: dict[Network, Network] = {}
    for a, b, attributes in graph.edges(data=True):
        if attributes.get("kind") not in ("part", "flow", "link", "return"):
            raise InputError(f"The edge from {a} to {b} is not of a kind that district.graph has. Use Network.connect.")
        if attributes["kind"] == "link" and a[0] in buildings and b[0] in buildings:
            network = attributes["network"]
            if network not in copies:
                copies[network] = copy.copy(network).remove(*network.connections)
            copies[network].add(attributes["item"])
    return list(copies.values())


def check_no_flow_was_cut(given: Graph, rebuilt: Graph) -> None:
    """Refuse an edit that the rebuilt district would quietly undo."""
    for a, b, attributes in rebuilt.edges(data=True):
        if attributes["kind"] in ("flow", "return") and not given.has_edge(a, b):
            raise InputError(
                f"The graph lacks the edge from {a} to {b}, which follows from a component or link that it "
                "still has. Remove that as a whole, or change its parameters."
            )
