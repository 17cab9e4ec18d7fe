"""Which streets get a pipe, and which buildings get a connection."""

from __future__ import annotations

import math
import warnings
from collections.abc import Mapping
from typing import Any, NamedTuple

import networkx as nx
import numpy as np

from hubframe.core.errors import HubframeWarning, join_with_commas
from hubframe.pipes import water
from hubframe.pipes.criteria import DesignCriteria
from hubframe.pipes.physics import Duty
from hubframe.pipes.sizing import given_pipe, yearly_cost_per_m
from hubframe.pipes.steiner import cheapest_tree
from hubframe.pipes.tree import Tree, refuse_loop, refuse_unreachable

MAX_ITERATIONS = 4


class _Route(NamedTuple):
    net_cost: float  # the pipes' yearly cost, less the customers' savings
    gap: float
    tree: Tree


class _StreetCosts:
    """The yearly cost of a street's pipe."""

    def __init__(self, duty: Duty, criteria: DesignCriteria) -> None:
        self.duty = duty
        self.criteria = criteria
        self.costs_per_m = yearly_cost_per_m(criteria, duty, criteria.catalogue)
        self.diameters = np.array([pipe.diameter for pipe in criteria.catalogue])

    def at_flow(self, edge: dict[str, Any], flow: float, place: str = "") -> float:
        """Return the cost of the edge's own pipe, or else of the cheapest pipe that can carry `flow`."""
        criteria = self.criteria
        if pipe := given_pipe(edge, criteria.catalogue, place):
            existing = bool(edge.get("existing"))
            return edge["length"] * yearly_cost_per_m(criteria, self.duty, [pipe], existing=existing)[0]
        velocity = water.velocity(flow, self.diameters, criteria.max_supply_temperature.max())
        wide_enough = velocity <= criteria.max_velocity
        cost_per_m = self.costs_per_m[wide_enough].min() if wide_enough.any() else self.costs_per_m.max()
        return edge["length"] * cost_per_m


def route(
    graph: nx.Graph[Any], plant: Any, savings: Mapping[Any, float], duty: Duty, criteria: DesignCriteria, gap: float
) -> tuple[nx.Graph[Any], list[Any]]:
    """Return the tree to build and its customers. `savings` is what each building saves a year, without the pipes.

    A street is priced first with the cheapest pipe, and then with the pipe that its flow needs, until
    the tree stays the same. The best of these trees is returned.
    """
    reachable = nx.node_connected_component(graph, plant)
    _check_streets(graph, plant, savings, reachable)
    street_costs = _StreetCosts(duty, criteria)
    priced: nx.Graph[Any] = nx.empty_graph([plant])
    for start, end, edge in graph.edges(data=True):
        if start in reachable:
            priced.add_edge(start, end, cost=street_costs.at_flow(edge, 0, f"The pipe from {start!r} to {end!r}"))
    prizes = {name: max(saving, 0) for name, saving in savings.items()}
    customer_flows = duty.lossless_flows(criteria.max_supply_temperature)

    routes: dict[frozenset[Any], _Route] = {}
    for _ in range(MAX_ITERATIONS):
        streets, achieved_gap = cheapest_tree(priced, plant, prizes, gap)
        edge_set = frozenset(map(frozenset, streets.edges))
        if edge_set in routes:
            break
        served = np.array([name in streets and saving > 0 for name, saving in savings.items()])
        customers = [name for name, is_served in zip(savings, served, strict=True) if is_served]
        nx.set_edge_attributes(streets, {ends: graph.edges[ends] for ends in streets.edges})
        tree = Tree.from_graph(streets, plant, customers)
        peak_flow = tree.sum_downstream(customer_flows[served]).max(axis=1)
        net_cost = -sum(savings[name] for name in customers if savings[name] < math.inf)
        for node in range(1, len(tree.nodes)):
            cost = street_costs.at_flow(tree.edges[node], peak_flow[node])
            priced.edges[tree.pipe_ends(node)]["cost"] = cost
            net_cost += cost
        routes[edge_set] = _Route(net_cost, achieved_gap, tree)

    best = min(routes.values(), key=lambda candidate: candidate.net_cost)
    if best.gap > gap + 1e-9:
        message = f"The search for the route ran out of time. It may cost {best.gap:.1%} more than the best."
        warnings.warn(message, HubframeWarning, stacklevel=3)
    return _as_graph(best.tree, graph), [best.tree.nodes[node] for node in best.tree.customers]


def _check_streets(graph: nx.Graph[Any], plant: Any, savings: Mapping[Any, float], reachable: set[Any]) -> None:
    """Refuse loops of existing pipes, and report what the plant cannot reach."""
    existing = graph.edge_subgraph(
        [(start, end) for start, end, edge in graph.edges(data=True) if edge.get("existing")]
    )
    refuse_loop(existing, "The existing pipes", "Leave out the pipe whose valve is closed")
    refuse_unreachable(graph, plant, [name for name, saving in savings.items() if saving == math.inf])
    if unreachable := [repr(name) for name in savings if name not in reachable]:
        names = join_with_commas(unreachable, 10)
        message = f"No street leads from {plant!r} to {names}, so these buildings keep their own plant."
        warnings.warn(message, HubframeWarning, stacklevel=4)
    unused_length = sum(edge["length"] for start, _, edge in existing.edges(data=True) if start not in reachable)
    if unused_length:
        message = (
            f"{unused_length:,.0f} m of existing pipe touch no street and stay unused. "
            "Join them, or raise read_map's snap."
        )
        warnings.warn(message, HubframeWarning, stacklevel=4)


def _as_graph(tree: Tree, graph: nx.Graph[Any]) -> nx.Graph[Any]:
    """Return the tree with the attributes that its nodes and edges have in `graph`."""
    subgraph: nx.Graph[Any] = nx.Graph(**graph.graph)
    subgraph.add_nodes_from((node, graph.nodes[node]) for node in tree.nodes)
    for node in range(1, len(tree.nodes)):
        start, end = tree.pipe_ends(node)
        subgraph.add_edge(start, end, **graph.edges[start, end])
    return subgraph
