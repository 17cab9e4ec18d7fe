"""Which streets get a pipe, and which buildings a connection."""

from __future__ import annotations

import math
import warnings
from collections.abc import Mapping
from typing import Any

import networkx as nx
import numpy as np

from hubframe.core.errors import HubframeWarning, join_with_commas
from hubframe.pipes import water
from hubframe.pipes.criteria import DesignCriteria
from hubframe.pipes.physics import Duty
from hubframe.pipes.sizing import given_pipe, yearly_cost
from hubframe.pipes.steiner import cheapest_tree
from hubframe.pipes.tree import Tree, refuse_loop, refuse_unreachable

MAX_ROUNDS = 4


def route(
    graph: nx.Graph[Any], plant: Any, savings: Mapping[Any, float], duty: Duty, criteria: DesignCriteria, gap: float
) -> tuple[nx.Graph[Any], list[Any]]:
    """Return the tree to build and its customers, given what each would save a year, pipes aside.

    A street is priced at first with the cheapest pipe, and then with the one that its flow needs, until
    the tree stays the same. The best of these trees is returned.
    """
    existing = graph.edge_subgraph([(a, b) for a, b, edge in graph.edges(data=True) if edge.get("existing")])
    refuse_loop(existing, "The existing pipes", "Leave out the one whose valve is shut")
    refuse_unreachable(graph, plant, [name for name, saving in savings.items() if saving == math.inf])
    reached = nx.node_connected_component(graph, plant)
    if cut_off := [repr(name) for name in savings if name not in reached]:
        message = f"No street leads from {plant!r} to {join_with_commas(cut_off, 10)}, so these keep their own plant."
        warnings.warn(message, HubframeWarning, stacklevel=3)
    if apart := sum(edge["length"] for a, _, edge in existing.edges(data=True) if a not in reached):
        message = (
            f"{apart:,.0f} m of existing pipe touch no street and stay unused. Join them, or raise read_map's snap."
        )
        warnings.warn(message, HubframeWarning, stacklevel=3)
    prices = yearly_cost(criteria, duty, list(criteria.catalogue), False)
    diameters = np.array([pipe.diameter for pipe in criteria.catalogue])

    def cost(edge: dict[str, Any], flow: float, place: str) -> float:
        if pipe := given_pipe(edge, criteria.catalogue, place):
            return edge["length"] * yearly_cost(criteria, duty, [pipe], bool(edge.get("existing")))[0]
        fits = water.velocity(flow, diameters, criteria.hottest.max()) <= criteria.max_velocity
        return edge["length"] * (prices[fits].min() if fits.any() else prices.max())

    priced: nx.Graph[Any] = nx.empty_graph([plant])
    for a, b, edge in graph.edges(data=True):
        if a in reached:
            priced.add_edge(a, b, cost=cost(edge, 0, f"The pipe from {a!r} to {b!r}"))
    prizes = {name: max(saving, 0) for name, saving in savings.items()}
    flows = duty.demand / (water.HEAT_CAPACITY * (criteria.hottest - duty.cooled))
    trees: dict[frozenset[Any], tuple[float, float, Tree]] = {}
    for _ in range(MAX_ROUNDS):
        found, distance = cheapest_tree(priced, plant, prizes, gap)
        if (key := frozenset(map(frozenset, found.edges))) in trees:
            break
        served = np.array([name in found and saving > 0 for name, saving in savings.items()])
        names = [name for name, is_served in zip(savings, served, strict=True) if is_served]
        nx.set_edge_attributes(found, {edge: graph.edges[edge] for edge in found.edges})
        tree = Tree.of(found, plant, names)
        total = -sum(savings[name] for name in names if savings[name] < math.inf)
        for node, flow in list(enumerate(tree.downstream(flows[served]).max(axis=1)))[1:]:
            ends = tree.nodes[tree.parent[node]], tree.nodes[node]
            priced.edges[ends]["cost"] = cost(tree.edges[node], flow, "")
            total += priced.edges[ends]["cost"]
        trees[key] = total, distance, tree
    _, distance, tree = min(trees.values(), key=lambda each: each[0])
    if distance > gap + 1e-9:
        message = f"The search for the route ran out of time. It may cost {distance:.1%} more than the best."
        warnings.warn(message, HubframeWarning, stacklevel=3)
    built: nx.Graph[Any] = nx.Graph(**graph.graph)
    built.add_nodes_from((node, graph.nodes[node]) for node in tree.nodes)
    for node, parent in list(zip(tree.nodes, tree.parent, strict=True))[1:]:
        built.add_edge(tree.nodes[parent], node, **graph.edges[tree.nodes[parent], node])
    return built, [tree.nodes[node] for node in tree.customers]
