"""The prize-collecting Steiner tree: the cheapest tree from a root, where reaching a node may earn a prize."""

from __future__ import annotations

import math
import time
from collections.abc import Iterator, Mapping
from typing import Any

import networkx as nx
import numpy as np
import scipy.sparse

from hubframe.solving.program import Floats, Indices

CAPACITY_SCALE = 100_000  # SciPy finds maximum flows only for integer capacities
TIME_LIMIT = 60  # seconds
MIN_INFLOW = 0.01  # a junction with less inflow needs no cut
MIN_VIOLATION = 0.005  # a cut is added only if the solution violates it by more than this


def cheapest_tree(
    graph: nx.Graph[Any], root: Any, prizes: Mapping[Any, float], gap: float
) -> tuple[nx.Graph[Any], float]:
    """Return the tree with the lowest `cost` of edges less prizes, and its gap as a share of the edges' cost.

    The graph is connected, and an infinite prize must be collected. Each biconnected block is solved separately,
    the farthest first. The net value of a block is added to the prize of the node that leads to it.
    """
    nodes_from_root = [root, *(child for _, child in nx.bfs_edges(graph, root))]
    rank = {node: index for index, node in enumerate(nodes_from_root)}
    blocks = [sorted(block, key=rank.__getitem__) for block in nx.biconnected_components(graph)]
    net_value = {node: prizes.get(node, 0.0) for node in graph}
    deadline = time.time() + TIME_LIMIT
    edges: list[Any] = []
    absolute_gap = 0.0
    for entrance, *inner_nodes in sorted(blocks, key=lambda block: -rank[block[0]]):
        block_prizes = {node: net_value[node] for node in inner_nodes}
        block = _block_graph(graph, entrance, inner_nodes)
        if len(inner_nodes) == 1:
            tree = _pruned(block, entrance, block_prizes)
        else:
            tree, block_gap = _solve_block(block, entrance, block_prizes, gap, deadline)
            absolute_gap += block_gap * tree.size("cost")
        net_value[entrance] += sum(block_prizes.get(node, 0.0) for node in tree) - tree.size("cost")
        edges += tree.edges
    best = _pruned(_edge_subgraph(graph, root, edges), root, prizes)
    return best, absolute_gap / (best.size("cost") or 1)


def _block_graph(graph: nx.Graph[Any], entrance: Any, inner_nodes: list[Any]) -> nx.Graph[Any]:
    block: nx.Graph[Any] = nx.empty_graph([entrance, *inner_nodes])
    for node in inner_nodes:
        block.add_edges_from((node, neighbour, edge) for neighbour, edge in graph[node].items() if neighbour in block)
    return block


def _solve_block(
    graph: nx.Graph[Any], root: Any, prizes: Mapping[Any, float], gap: float, deadline: float
) -> tuple[nx.Graph[Any], float]:
    """Return a block's best tree and its gap, by cutting planes: first on the LP relaxation, then on the MILP.

    Each edge has two arcs, one in each direction, and each arc has one variable.
    """
    from scipy.optimize import Bounds, LinearConstraint, milp  # slow to import

    node_numbers = {node: index for index, node in enumerate(graph)}
    edges = list(graph.edges)
    ends = np.array([(node_numbers[start], node_numbers[end]) for start, end in edges])
    tail = ends.T.ravel()
    head = ends[:, ::-1].T.ravel()
    prize = np.array([prizes.get(node, 0.0) for node in graph])
    finite_prize = np.where(np.isinf(prize), 0, prize)
    arc_cost = np.tile([graph.edges[edge]["cost"] for edge in edges], 2) - finite_prize[head]
    constraints = _tree_constraints(tail, head, node_numbers[root], required=np.isinf(prize))
    junctions = [node_numbers[node] for node, degree in graph.degree if degree > 2 and node != root]

    best_tree = graph
    upper_bound = math.inf
    lower_bound = -math.inf
    integer = False
    while True:
        options: Any = {"time_limit": max(deadline - time.time(), 1), "mip_rel_gap": 0}
        integrality = np.full(len(head), int(integer))
        solution = milp(
            arc_cost, constraints=constraints, integrality=integrality, bounds=Bounds(0, 1), options=options
        )
        if solution.status == 0 and solution.fun is not None:
            lower_bound = max(lower_bound, solution.fun)
        arc_use = np.zeros(len(head)) if solution.x is None else solution.x
        edge_use = dict(zip(edges, arc_use.reshape(2, -1).sum(axis=0), strict=True))
        tree = _rounded_tree(graph, root, prizes, edge_use)
        edge_cost = tree.size("cost")
        objective = edge_cost - sum(finite_prize[node_numbers[node]] for node in tree if node != root)
        if objective < upper_bound:
            best_tree = tree
            upper_bound = objective

        achieved_gap = (upper_bound - lower_bound) / max(best_tree.size("cost"), edge_cost, 1e-9)
        if achieved_gap <= gap + 1e-9:
            break
        cuts = list(_violated_cuts(tail, head, arc_use, node_numbers[root], junctions))
        if time.time() > deadline or (integer and not cuts):
            break
        if cuts:
            constraints.append(LinearConstraint(scipy.sparse.vstack(cuts), lb=0))
        else:
            integer = True
    return best_tree, max(achieved_gap, 0.0)


def _tree_constraints(tail: Indices, head: Indices, root: int, required: np.ndarray) -> list[Any]:
    """Return the constraints that at most one arc enters each node, and that both ends of a used edge are reached."""
    from scipy.optimize import LinearConstraint  # slow to import

    arc_count = len(head)
    is_root = np.arange(len(required)) == root
    entering = scipy.sparse.csr_array((np.ones(arc_count), (head, np.arange(arc_count))), (len(required), arc_count))
    identity = scipy.sparse.eye_array(arc_count // 2)
    arcs_of_edge = scipy.sparse.hstack([identity, identity])
    both_directions = scipy.sparse.vstack([arcs_of_edge, arcs_of_edge], format="csr")
    return [
        LinearConstraint(entering, lb=required & ~is_root, ub=~is_root),
        LinearConstraint(both_directions - entering[tail], ub=is_root[tail]),
    ]


def _violated_cuts(
    tail: Indices, head: Indices, arc_use: Floats, root: int, junctions: list[int]
) -> Iterator[scipy.sparse.csr_array]:
    """Yield a row for each cut that carries less from the root than enters a junction behind it."""
    from scipy.sparse.csgraph import breadth_first_order, maximum_flow  # slow to import

    node_count = head.max() + 1
    arcs = tail.astype(np.int32), head.astype(np.int32)
    # The 1 on every arc makes the minimum cut prefer few arcs, which gives a stronger constraint.
    arc_capacity = (1 + CAPACITY_SCALE * arc_use).astype(np.int32)
    capacity = scipy.sparse.csr_array((arc_capacity, arcs), (node_count, node_count))
    inflow = np.bincount(head, arc_use)
    covered: set[int] = set()
    for junction in sorted(junctions, key=lambda node: -inflow[node]):
        if inflow[junction] < MIN_INFLOW or junction in covered:
            continue
        residual = scipy.sparse.csr_array(capacity - maximum_flow(capacity, root, junction).flow)
        residual.eliminate_zeros()
        behind_cut = breadth_first_order(residual.T, junction, return_predecessors=False)
        crosses_cut = np.isin(head, behind_cut) & ~np.isin(tail, behind_cut)
        row = crosses_cut.astype(float) - (head == junction)
        if row @ arc_use < -MIN_VIOLATION:
            covered.update(behind_cut[:3].tolist())  # the nearest nodes would give almost the same cut
            yield scipy.sparse.csr_array([row])


def _rounded_tree(
    graph: nx.Graph[Any], root: Any, prizes: Mapping[Any, float], edge_use: dict[Any, float]
) -> nx.Graph[Any]:
    """Return a tree that prefers the edges which a fractional solution uses, without unprofitable branches."""
    weighted: nx.Graph[Any] = nx.Graph()
    for edge, share in edge_use.items():
        weighted.add_edge(*edge, weight=graph.edges[edge]["cost"] * (1.001 - share))
    spanning_edges = list(nx.minimum_spanning_edges(weighted, data=False))
    first_tree = _pruned(_edge_subgraph(graph, root, spanning_edges), root, prizes)
    return _pruned(nx.minimum_spanning_tree(graph.subgraph(first_tree), "cost"), root, prizes)


def _pruned(tree: nx.Graph[Any], root: Any, prizes: Mapping[Any, float]) -> nx.Graph[Any]:
    """Return the best part of a tree: a branch stays if it earns more than it costs."""
    edges = list(nx.bfs_edges(tree, root))
    net_value = {node: prizes.get(node, 0.0) for node in tree}
    for parent, child in reversed(edges):
        net_value[parent] += max(net_value[child] - tree.edges[parent, child]["cost"], 0)
    reached = {root}
    kept_edges = []
    for parent, child in edges:
        if parent in reached and net_value[child] > tree.edges[parent, child]["cost"]:
            reached.add(child)
            kept_edges.append((parent, child))
    return _edge_subgraph(tree, root, kept_edges)


def _edge_subgraph(graph: nx.Graph[Any], root: Any, edges: list[Any]) -> nx.Graph[Any]:
    """Return the root and these edges, with their cost."""
    subgraph: nx.Graph[Any] = nx.empty_graph([root])
    subgraph.add_edges_from((start, end, {"cost": graph.edges[start, end]["cost"]}) for start, end in edges)
    return subgraph
