"""The cheapest tree from a root, where reaching a node may earn a prize."""

from __future__ import annotations

import math
import time
from collections.abc import Iterator, Mapping
from typing import Any

import networkx as nx
import numpy as np
import scipy.sparse

from hubframe.solving.program import Floats, Indices

SCALE = 100_000  # SciPy finds maximum flows in whole numbers
LONGEST = 60  # seconds of search


def cheapest_tree(
    graph: nx.Graph[Any], root: Any, prizes: Mapping[Any, float], gap: float
) -> tuple[nx.Graph[Any], float]:
    """Return the tree with the least `cost` of edges less prizes, and how far that may be from the least.

    The graph is connected, and an infinite prize must be collected. The distance is a share of the edges' cost.
    Each mesh is solved on its own, the farthest first, with all that lies behind a node as that node's prize.
    """
    order = {node: at for at, node in enumerate([root, *(child for _, child in nx.bfs_edges(graph, root))])}
    blocks = [sorted(block, key=order.__getitem__) for block in nx.biconnected_components(graph)]
    worth, deadline = {node: prizes.get(node, 0.0) for node in graph}, time.time() + LONGEST
    edges: list[Any] = []
    doubt = 0.0
    for gate, *rest in sorted(blocks, key=lambda block: -order[block[0]]):
        own, mesh = {node: worth[node] for node in rest}, nx.empty_graph([gate, *rest])
        mesh.add_edges_from((a, b, graph.edges[a, b]) for a in rest for b in graph[a] if b in mesh)
        tree, distance = (
            (_pruned(mesh, gate, own), 0.0) if len(rest) == 1 else _within_mesh(mesh, gate, own, gap, deadline)
        )
        worth[gate] += sum(own.get(node, 0.0) for node in tree) - tree.size("cost")
        edges += tree.edges
        doubt += distance * tree.size("cost")
    best = _pruned(_part(graph, root, edges), root, prizes)
    return best, doubt / (best.size("cost") or 1)


def _within_mesh(
    graph: nx.Graph[Any], root: Any, prizes: Mapping[Any, float], gap: float, deadline: float
) -> tuple[nx.Graph[Any], float]:
    """Give each node at most one edge in, as a relaxed program and then a whole one. Cuts forbid each ring it finds."""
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
    best, least, bound, whole = graph, math.inf, -math.inf, False
    forks = [nodes[node] for node, degree in graph.degree if degree > 2 and node != root]
    while True:
        options: Any = {"time_limit": max(deadline - time.time(), 1), "mip_rel_gap": 0}
        answer = milp(
            cost, constraints=rows, integrality=np.full(count, int(whole)), bounds=Bounds(0, 1), options=options
        )
        used = np.zeros(count) if answer.x is None else answer.x
        bound = max(bound, answer.fun) if answer.status == 0 and answer.fun is not None else bound
        tree = _repaired(graph, root, prizes, dict(zip(edges, used.reshape(2, -1).sum(axis=0), strict=True)))
        laid = tree.size("cost")
        if (value := laid - sum(finite[nodes[node]] for node in tree if node != root)) < least:
            best, least = tree, value
        distance = (least - bound) / max(best.size("cost"), laid, 1e-9)
        cuts = [] if distance <= gap + 1e-9 else list(_thin_cuts(tail, head, used, nodes[root], forks))
        if distance <= gap + 1e-9 or time.time() > deadline or (whole and not cuts):
            return best, max(distance, 0.0)
        if cuts:
            rows.append(LinearConstraint(scipy.sparse.vstack(cuts), lb=0))
        whole = whole or not cuts


def _thin_cuts(
    tail: Indices, head: Indices, used: Floats, root: int, forks: list[int]
) -> Iterator[scipy.sparse.csr_array]:
    """Yield a row for each cut that lets less through from the root than enters a fork behind it."""
    from scipy.sparse.csgraph import breadth_first_order, maximum_flow  # slow to import

    count, covered = head.max() + 1, set()
    ends = tail.astype(np.int32), head.astype(np.int32)
    # A trickle on every arc makes the cuts with few arcs the thinnest, and those are the stronger.
    capacity = scipy.sparse.csr_array(((1 + SCALE * used).astype(np.int32), ends), (count, count))
    entering = np.bincount(head, used)
    for fork in sorted(forks, key=lambda fork: -entering[fork]):
        if entering[fork] < 0.01 or fork in covered:
            continue
        left = scipy.sparse.csr_array(capacity - maximum_flow(capacity, root, fork).flow)
        left.eliminate_zeros()
        behind = breadth_first_order(left.T, fork, return_predecessors=False)
        row = 1.0 * (np.isin(head, behind) & ~np.isin(tail, behind)) - (head == fork)
        if row @ used < -0.005:
            covered.update(behind[:3].tolist())
            yield scipy.sparse.csr_array([row])


def _repaired(graph: nx.Graph[Any], root: Any, prizes: Mapping[Any, float], used: dict[Any, float]) -> nx.Graph[Any]:
    """Return a tree that follows the edges as far as they are used, less what does not pay."""
    guide: nx.Graph[Any] = nx.Graph()
    guide.add_weighted_edges_from((*edge, graph.edges[edge]["cost"] * (1.001 - share)) for edge, share in used.items())
    first = _pruned(_part(graph, root, list(nx.minimum_spanning_edges(guide, data=False))), root, prizes)
    return _pruned(nx.minimum_spanning_tree(graph.subgraph(first), "cost"), root, prizes)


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
