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
    networks: dict[Network, Network] = {}
    for a, b, attributes in graph.edges(data=True):
        template = attributes.get("network", network)
        if not isinstance(template, Network):
            raise InputError(
                f"The edge from {a} to {b} belongs to no network. Pass network=Network(...), or give "
                "the edge that attribute."
            )
        own = networks.setdefault(template, copy.copy(template))
        own.connect(buildings[a], buildings[b], **layouts.link_options(graph, a, b, attributes, {}))
    return [*buildings.values(), *networks.values()]


def _building(node: Hashable, attributes: Mapping[str, Any]) -> Building:
    own = layouts.picked(attributes, (*BUILDING_ATTRIBUTES, "building"), f"The node {node}")
    whole = node if isinstance(node, Building) else own.pop("building", None)
    if isinstance(whole, Building):
        if unused := [name for name in own if name != "position" or whole.position is None]:
            raise InputError(f"The node {node} is a Building and also has {unused[0]!r}. Set that on the building.")
        return whole
    if whole is not None:
        raise InputError(f"The node {node} has building={whole!r}. Give a Building, or drop the attribute.")
    kind, components = Junction if own.pop("junction", False) else Building, own.pop("components", ())
    return kind(str(node), **{**own, "position": layouts.position_of(attributes)}).add(*components)


def from_district_graph(graph: Graph) -> list[Building | Network]:
    """Read a copy of `district.graph`, from which nodes and links may have been removed."""
    for *place, attributes in (*graph.nodes(data=True), *graph.edges(data=True)):
        fields = [name for key in ("item", "network") for name in getattr(attributes.get(key), "fields", ())]
        if edited := [name for name in fields if name in attributes]:
            raise InputError(f"{' to '.join(map(str, place))} has the attribute {edited[0]!r}. Set that on its 'item'.")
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
    networks: dict[Network, Network] = {}
    for a, b, attributes in graph.edges(data=True):
        if attributes.get("kind") not in ("part", "flow", "link", "return"):
            raise InputError(f"The edge from {a} to {b} is not of a kind that district.graph has. Use Network.connect.")
        if attributes["kind"] == "link" and a[0] in buildings and b[0] in buildings:
            template = attributes["network"]
            if template not in networks:
                networks[template] = copy.copy(template).remove(*template.connections)
            networks[template].add(attributes["item"])
    return [*buildings.values(), *networks.values()]


def check_no_flow_was_cut(given: Graph, rebuilt: Graph) -> None:
    """Refuse an edit that the rebuilt district would quietly undo."""
    for a, b, attributes in rebuilt.edges(data=True):
        if attributes["kind"] in ("flow", "return") and not given.has_edge(a, b):
            raise InputError(
                f"The graph lacks the edge from {a} to {b}, which follows from a component or link that it "
                "still has. Remove that as a whole, or change its parameters."
            )
