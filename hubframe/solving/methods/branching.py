"""Branch and bound without big Ms, for programs that the simplex method solves in milliseconds."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from hubframe.solving.backends.simplex import FEASIBILITY_TOLERANCE, Simplex
from hubframe.solving.program import Flags, Floats, Solution, Status


class Node(NamedTuple):
    """Bounds on the choices, and a lower bound on the cost within them."""

    lower: Floats
    upper: Floats
    bound: float


def branch_and_bound(
    simplex: Simplex, lower: Floats, upper: Floats, *, cutoff: float = math.inf, max_nodes: int, gap: float = 1e-6
) -> Solution:
    """Return the best design within these bounds on the choices that costs less than `cutoff`.

    The search is depth first. Its bound is valid even if it stops early.
    """
    best = Solution(Status.STOPPED, cost=cutoff)
    nodes = [Node(lower, upper, -math.inf)]
    closed_bounds: list[float] = []  # the bounds of nodes that were pruned or could not be solved
    for _ in range(max_nodes):
        target = best.cost - gap * abs(best.cost) if math.isfinite(best.cost) else math.inf
        while nodes and nodes[-1].bound >= target:
            closed_bounds.append(nodes.pop().bound)
        if not nodes:
            break
        lower, upper, bound = nodes.pop()
        simplex.bound_choices(lower, upper)
        relaxed = simplex.solve(target)
        if relaxed.status is Status.INFEASIBLE:
            closed_bounds.append(target)
            continue
        if relaxed.values is None:
            closed_bounds.append(bound)
            continue
        position = _choice_to_branch_on(simplex, relaxed.values, lower < upper)
        if position is None:
            best = relaxed
            continue
        value = 0.5 if simplex.is_indicator[position] else relaxed.values[simplex.choices[position]]
        nodes += _branches(lower, upper, relaxed.cost, position, value)
    bound = min([best.cost, *closed_bounds, *(node.bound for node in nodes)])
    if best.values is None:
        return Solution(Status.INFEASIBLE if bound == math.inf else Status.STOPPED, bound=bound)
    return replace(best, bound=bound)


def _choice_to_branch_on(simplex: Simplex, values: Floats, is_open: Flags) -> int | None:
    """Return the most expensive option that is used but not paid for, or else the most fractional integer."""
    choice_values = values[simplex.choices]
    fraction = np.abs(choice_values - choice_values.round())
    unpaid = is_open & simplex.is_indicator & (simplex.violated_choices(values) | (fraction > FEASIBILITY_TOLERANCE))
    if unpaid.any():
        return int(np.where(unpaid, np.abs(simplex.program.cost[simplex.choices]), -1).argmax())
    fractional = is_open & (fraction > FEASIBILITY_TOLERANCE)
    return int(np.where(fractional, fraction, 0).argmax()) if fractional.any() else None


def _branches(lower: Floats, upper: Floats, bound: float, position: int, value: float) -> list[Node]:
    """Return the two branches, with the one to search first at the end."""
    down_upper = upper.copy()
    up_lower = lower.copy()
    down_upper[position] = math.floor(value)
    up_lower[position] = math.floor(value) + 1
    down = Node(lower, down_upper, bound)
    up = Node(up_lower, upper, bound)
    return [up, down] if value % 1 < 0.5 else [down, up]
