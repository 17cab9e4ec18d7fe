"""The district's graph: made from buildings and networks, checked on the way.

Every node and edge has a `kind`:

- "building" nodes are named by the building's name,
- "component" nodes by (building name, component name),
- "balance" nodes by (building name, Carrier), with the `demand` if there is one;
- "part" edges lead from a building to its components and balances,
- "flow" edges between components and balances, in the direction of the energy,
- "link" edges from balance to balance; a two-way link also has a "return" edge.

`item` is the user's own object, and `resolved` its checked copy on the time axis.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, TypeAlias

import networkx as nx

from hubframe.components.building import Building, Junction, check_components
from hubframe.components.network import Connection, Network, make_link
from hubframe.core.carrier import Carrier
from hubframe.core.errors import InputError, suggest
from hubframe.core.size_limits import size_limits
from hubframe.core.timeline import Timeline

Graph: TypeAlias = "nx.MultiDiGraph[Any]"
DISTRICT_FIELDS = ("interest", "carbon_price", "max_investment")  # the graph keeps these as its attributes


def make_graph(items: Sequence[Building | Network], timeline: Timeline, **parameters: float | None) -> Graph:
    """Return the frozen graph of a district, or raise `InputError`."""
    networks = [item for item in items if isinstance(item, Network)]
    buildings = [item for item in items if isinstance(item, Building)]
    buildings += _further_junctions(buildings, networks)
    check_names([*buildings, *networks])
    _check_size(buildings, networks, len(timeline))
    graph: Graph = nx.MultiDiGraph()
    graph.graph.update(parameters, timeline=timeline)
    for building in buildings:
        _add_building(graph, building, timeline)
    for network in networks:
        _add_network(graph, network, timeline)
    frozen: Graph = nx.freeze(graph)
    return frozen


def nodes_of_kind(graph: Graph, kind: str) -> list[tuple[Any, dict[str, Any]]]:
    """Return each such node with its attributes."""
    return [(node, data) for node, data in graph.nodes(data=True) if data["kind"] == kind]


def edges_of_kind(graph: Graph, kind: str) -> list[tuple[Any, Any, Any, dict[str, Any]]]:
    """Return the start, the end, the key and the attributes of each such edge. A link's key is its network's name."""
    return [edge for edge in graph.edges(keys=True, data=True) if edge[-1]["kind"] == kind]


def _further_junctions(buildings: list[Building], networks: list[Network]) -> list[Building]:
    """Return the junctions that only the networks know of. Networks may each bring their own object for one."""
    junctions: dict[str, Building] = {}
    for network in networks:
        for connection in network.connections:
            junctions |= {end.name: end for end in (connection.a, connection.b) if isinstance(end, Junction)}
    added = {building.name for building in buildings if isinstance(building, Junction)}
    return [junction for name, junction in junctions.items() if name not in added]


def _check_size(buildings: list[Building], networks: list[Network], steps: int) -> None:
    components = sum(len(building.components) for building in buildings)
    demands = sum(len(building.demand) for building in buildings if isinstance(building.demand, Mapping))
    links = sum(len(network.connections) for network in networks)
    count = components + demands + links
    subject = f"The district's {count:,} components, links and demands in {steps:,} steps make a size of {{}}"
    size_limits.check("model_size", count * steps, subject, "Use longer steps or fewer buildings")


def check_names(items: Iterable[Building | Network]) -> None:
    """Refuse two buildings or networks of one name: results are looked up by it."""
    seen: dict[str, Building | Network] = {}
    for item in items:
        name = str(item.name)
        if name in seen:
            advice = "Add it once." if seen[name] is item else "Rename one."
            raise InputError(f"The district has the name {name!r} twice: {seen[name]} and {item}. {advice}")
        seen[name] = item


def _add_building(graph: Graph, building: Building, timeline: Timeline) -> None:
    building.coordinates()  # it checks the position
    check_components(building, building.components)
    resolved = building.resolved(timeline, str(building))
    graph.add_node(building.name, kind="building", item=building, resolved=resolved)
    for carrier, demand in (building.demand or {}).items():
        node = _balance_node(graph, building.name, carrier)
        graph.add_node(node, demand=demand, resolved=(resolved.demand or {})[carrier])
    for component in building.components:
        checked = component.resolved(timeline, f"{building}, {component}")
        component_node = (building.name, component.name)
        graph.add_node(component_node, kind="component", item=component, resolved=checked)
        graph.add_edge(building.name, component_node, kind="part")
        taken, given = checked.ports()
        for carrier in taken:
            graph.add_edge(_balance_node(graph, building.name, carrier), component_node, kind="flow")
        for carrier in given:
            graph.add_edge(component_node, _balance_node(graph, building.name, carrier), kind="flow")


def _balance_node(graph: Graph, building: str, carrier: Carrier) -> tuple[str, Carrier]:
    if (node := (building, carrier)) not in graph:
        graph.add_node(node, kind="balance")
        graph.add_edge(building, node, kind="part")
    return node


def _add_network(graph: Graph, network: Network, timeline: Timeline) -> None:
    resolved = network.resolved(timeline, str(network))
    link_names = set()
    for connection in network.connections:
        place = f"{network}, {connection}"
        a, b = (_building_at_end(graph, end, place) for end in (connection.a, connection.b))
        if a is b:
            raise InputError(f"{place}: both ends are the same building. Link two different ones.")
        by_name = Connection(**{**vars(connection), "a": a.name, "b": b.name})
        link = make_link(resolved, by_name.resolved(timeline, place), a, b).resolved(timeline, place)
        start, end = (_balance_node(graph, building.name, network.carrier) for building in (a, b))
        has_forward = graph.has_edge(start, end, network.name)
        has_backward = graph.has_edge(end, start, network.name)
        if has_forward or (link.two_way and has_backward) or link.name in link_names:
            raise InputError(f"{place}: the network has this link twice. Drop one, or put it in a second network.")
        link_names.add(link.name)
        graph.add_edge(start, end, network.name, kind="link", network=network, item=by_name, resolved=link)
        if link.two_way:
            graph.add_edge(end, start, network.name, kind="return")


def _building_at_end(graph: Graph, end: object, place: str) -> Building:
    name = end.name if isinstance(end, Building) else end
    if not isinstance(name, str):
        raise InputError(f"{place}: {end!r} is no building. Give a Building or its name.")
    if name not in graph:
        known = [node for node in graph if isinstance(node, str)]
        hint = "" if isinstance(end, Building) else f" {suggest(name, known)}"
        raise InputError(f"{place}: the building {name!r} is not in the district. Add it with district.add.{hint}")
    building: Building = graph.nodes[name]["item"]
    same_junction = isinstance(end, Junction) and end.coordinates() == building.coordinates() and not end.components
    if isinstance(end, Building) and end is not building and not same_junction:
        raise InputError(f"{place}: {end} is not in the district, though another of that name is. Link that one.")
    return building
