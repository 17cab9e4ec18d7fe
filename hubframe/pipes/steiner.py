"""The cheapest tree from a root, where reaching a node may earn a prize."""

from __future__ import annotations

import math
import time
from collections.abc import Mapping
from typing import Any

import networkx as nx
import numpy as np
import scipy.sparse

LONGEST = 60  # seconds of search


def cheapest_tree(
    graph: nx.Graph[Any], root: Any, prizes: Mapping[Any, float], gap: float
) -> tuple[nx.Graph[Any], float]:
    """Return the tree with the least `cost` of edges less prizes, and how far that may be from the least.

    The graph is connected, and an infinite prize must be collected. The distance is a share of the edges'
    cost. Each node gets at most one edge in, by a MILP; where that closes a ring, a cut forbids it.
    """
    if nx.is_tree(graph):
        return _pruned(graph, root, prizes), 0.0
    from scipy.optimize import Bounds, LinearConstraint, milp  # slow to import

    nodes = {node: at for at, node in enumerate(graph)}
    edges = list(graph.edges)
    ends = np.array([(nodes[a], nodes[b]) for a, b in edges])
    tail, head, count = ends.T.ravel(), ends[:, ::-1].T.ravel(), 2 * len(edges)
    entering = scipy.sparse.csr_array((np.ones(count), (head, np.arange(count))), (len(nodes), count))
    prize = np.array([prizes.get(node, 0.0) for node in nodes])
    is_root, finite = np.arange(len(nodes)) == nodes[root], np.where(np.isinf(prize), 0, prize)
    cost = np.tile([graph.edges[edge]["cost"] for edge in edges], 2) - finite[head]
    both_ways = scipy.sparse.vstack([scipy.sparse.hstack([scipy.sparse.eye_array(len(edges))] * 2)] * 2, format="csr")
    rows = [
        LinearConstraint(entering, np.isinf(prize) & ~is_root, ~is_root),
        LinearConstraint(both_ways - entering[tail], ub=is_root[tail]),  # an edge needs both its ends in the tree
    ]
    best, least, bound, deadline = graph, math.inf, -math.inf, time.time() + LONGEST
    while True:
        options: Any = {"time_limit": max(deadline - time.time(), 1), "mip_rel_gap": 0}
        answer = milp(cost, constraints=rows, integrality=np.ones(count, int), bounds=Bounds(0, 1), options=options)
        taken = np.flatnonzero(answer.x > 0.5) if answer.x is not None else np.arange(0)
        bound = max(bound, answer.fun) if answer.status == 0 and answer.fun is not None else bound
        tree = _repaired(graph, root, prizes, [edges[arc % len(edges)] for arc in taken])
        laid = tree.size("cost")
        if (value := laid - sum(finite[nodes[node]] for node in tree if node != root)) < least:
            best, least = tree, value
        distance = (least - bound) / max(best.size("cost"), laid, 1e-9)
        if distance <= gap + 1e-9 or time.time() > deadline:
            return best, max(distance, 0.0)
        drawn: nx.Graph[int] = nx.Graph(zip(tail[taken].tolist(), head[taken].tolist(), strict=True))
        for part in (each for each in nx.connected_components(drawn) if nodes[root] not in each):
            ring = [edge[0] for edge in nx.find_cycle(drawn.subgraph(part))]
            for group in (ring, list(part)):
                way_in = 1.0 * (np.isin(head, group) & ~np.isin(tail, group))
                rows.append(LinearConstraint(way_in - (head == max(ring, key=prize.__getitem__)), lb=0))


def _repaired(graph: nx.Graph[Any], root: Any, prizes: Mapping[Any, float], edges: list[Any]) -> nx.Graph[Any]:
    """Join the edges to the root by the shortest ways, open their rings, and cut what does not pay."""
    free = {frozenset(edge) for edge in edges}
    before, _ = nx.dijkstra_predecessor_and_distance(
        graph, root, weight=lambda a, b, data: 1e-9 + data["cost"] * (frozenset((a, b)) not in free)
    )
    ways = [(node, earlier[0]) for node, earlier in before.items() if node != root]
    return _pruned(nx.minimum_spanning_tree(_part(graph, root, ways + edges), "cost"), root, prizes)


def _pruned(tree: nx.Graph[Any], root: Any, prizes: Mapping[Any, float]) -> nx.Graph[Any]:
    """Return the best part of a tree: each branch stays if it earns more than it costs."""
    edges = list(nx.bfs_edges(tree, root))
    worth = {node: prizes.get(node, 0.0) for node in tree}
    for parent, child in reversed(edges):
        worth[parent] += max(worth[child] - tree.edges[parent, child]["cost"], 0)
    reached = {root: root}
    for parent, child in edges:
        if parent in reached and worth[child] > tree.edges[parent, child]["cost"]:
            reached[child] = parent
    return _part(tree, root, [(parent, child) for child, parent in reached.items() if child != root])


def _part(graph: nx.Graph[Any], root: Any, edges: list[Any]) -> nx.Graph[Any]:
    part: nx.Graph[Any] = nx.empty_graph([root])
    part.add_edges_from((a, b, {"cost": graph.edges[a, b]["cost"]}) for a, b in edges)
    return part
