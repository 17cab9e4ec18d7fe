"""Branch and bound without big Ms, for programs that the simplex method solves in milliseconds."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from hubframe.solving.backends.simplex import WHOLE, Simplex
from hubframe.solving.program import Floats, Solution, Status

Node = tuple[Floats, Floats, float]  # the bounds on the choices, and a bound on the cost


def branch_and_bound(
    simplex: Simplex, lower: Floats, upper: Floats, *, cutoff: float = math.inf, max_nodes: int, gap: float = 1e-6
) -> Solution:
    """Return the best design within these bounds on the choices that costs less than `cutoff`.

    The search is depth first. Its bound is true however it ends.
    """
    best = Solution(Status.STOPPED, cost=cutoff)
    nodes: list[Node] = [(lower, upper, -math.inf)]
    unsearched: list[float] = []  # the bounds of nodes that were given up
    for _ in range(max_nodes):
        target = best.cost - gap * abs(best.cost) if math.isfinite(best.cost) else math.inf
        while nodes and nodes[-1][2] >= target:
            unsearched.append(nodes.pop()[2])
        if not nodes:
            break
        lower, upper, bound = nodes.pop()
        simplex.hold(lower, upper)
        relaxed = simplex.solve(target)
        if relaxed.status is Status.INFEASIBLE:
            unsearched.append(target)
        elif relaxed.values is None:
            unsearched.append(bound)
        elif (position := _choice_to_branch_on(simplex, relaxed.values, lower < upper)) is None:
            best = relaxed
        else:
            value = relaxed.values[simplex.choices[position]]
            nodes += _branches(lower, upper, relaxed.cost, position, 0.5 if simplex.switches[position] else value)
    bound = min([best.cost, *unsearched, *(node[2] for node in nodes)])
    if best.values is None:
        return Solution(Status.INFEASIBLE if bound == math.inf else Status.STOPPED, bound=bound)
    return replace(best, bound=bound)


def _choice_to_branch_on(simplex: Simplex, values: Floats, is_open: np.ndarray) -> int | None:
    """Return the dearest option that is used without being paid for, else the most fractional integer."""
    chosen = values[simplex.choices]
    fraction = np.abs(chosen - chosen.round())
    unpaid = is_open & simplex.switches & (simplex.overruled(values) | (fraction > WHOLE))
    if unpaid.any():
        return int(np.where(unpaid, np.abs(simplex.program.cost[simplex.choices]), -1).argmax())
    fractional = is_open & (fraction > WHOLE)
    return int(np.where(fractional, fraction, 0).argmax()) if fractional.any() else None


def _branches(lower: Floats, upper: Floats, bound: float, position: int, value: float) -> list[Node]:
    """Return the two branches, with the one to search first at the end."""
    at_most, at_least = upper.copy(), lower.copy()
    at_most[position] = math.floor(value)
    at_least[position] = math.floor(value) + 1
    down, up = (lower, at_most, bound), (at_least, upper, bound)
    return [up, down] if value % 1 < 0.5 else [down, up]
