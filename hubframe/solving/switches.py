"""Exact answers for programs with integers and switched rows.

Solvers accept 0.000001 as a whole 0, so a large M lets flow leak through a switch that is off.
Every answer is therefore rounded, fixed and solved again without any M, and a switch that leaked
is branched on.
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
import scipy.sparse

from hubframe.core.errors import HubframeError, SolveError
from hubframe.solving.bounds import big_ms, excess
from hubframe.solving.program import Backend, Floats, Goal, Program, Solution, Status
from hubframe.solving.scaling import largest_quantity

# As multiples of the largest quantity in the data:
TRIAL_MS = (1e2, 1e4, 1e6)  # to find some design, whose cost then bounds all sizes
USABLE_M = 1e6
MOST_WASTE = 1e2
MOST_BRANCHES = 200
GRACE_SECONDS = 3.0


class NoBoundError(HubframeError):
    """Nothing bounds what the binary in `column` switches."""

    def __init__(self, column: int) -> None:
        super().__init__(column)
        self.column = column


def solve_exactly(program: Program, backend: Backend, goal: Goal) -> Solution:
    """Solve a program whose answer must have whole integers, true switches and duals."""
    switched = np.flatnonzero(program.switch >= 0)
    if not len(switched):
        return _branch(program, np.empty(0), backend, goal)
    scale = largest_quantity(program)
    ms = big_ms(program, MOST_WASTE * scale)
    design = None
    if ms.max() > TRIAL_MS[0] * scale:
        for factor in TRIAL_MS:
            trial = _branch(program, np.minimum(ms, factor * scale), backend, replace(goal, gap=max(goal.gap, 0.1)))
            if trial.status is not Status.INFEASIBLE or ms.max() <= factor * scale:
                break
        if trial.status in (Status.STOPPED, Status.UNBOUNDED):
            return replace(trial, bound=-math.inf)
        if trial.values is not None:
            design = trial
            ms = np.minimum(ms, _ms_below_cost(program, trial.cost, scale, backend, goal))
            ms = np.maximum(ms, excess(program, switched, trial.values, trial.values))
    return _branch(program, np.where(ms > USABLE_M * scale, np.inf, ms), backend, goal, design)


def _ms_below_cost(program: Program, cost: float, scale: float, backend: Backend, goal: Goal) -> Floats:
    """Return big Ms that hold for every design that costs no more than `cost`."""
    cheaper = program.with_row(program.cost, cost - program.offset + 1e-6 * abs(cost))
    ms = big_ms(cheaper, MOST_WASTE * scale)
    # Where revenue can pay for size, only a linear program finds how large a size can get.
    switched = np.flatnonzero(program.switch >= 0)
    block = program.matrix[switched[ms > USABLE_M * scale]].tocoo()
    loose = np.unique(block.col[(block.data > 0) & (program.lower[block.col] >= 0)])
    if len(loose):
        push = np.zeros_like(program.cost)
        push[loose] = -1
        relaxed = cheaper.without_rows(switched)
        farthest = backend(replace(relaxed, cost=push, offset=0.0, integer=np.zeros_like(program.integer)), goal)
        if farthest.status is Status.SOLVED:
            upper = program.upper.copy()
            upper[loose] = np.minimum(upper[loose], -1.001 * farthest.bound)
            ms = big_ms(replace(cheaper, upper=upper), MOST_WASTE * scale)
    return ms


def _branch(program: Program, ms: Floats, backend: Backend, goal: Goal, best: Solution | None = None) -> Solution:
    """Search with these Ms. A row whose M is infinite holds only once its switch has been branched on."""
    big_m = np.zeros(len(program.switch))
    big_m[program.switch >= 0] = ms
    best = best or Solution(Status.STOPPED)
    nodes, bounds, branches = [(program, -math.inf)], [], 0
    while nodes:
        node, bound = nodes.pop()
        if goal.met(best.cost, bound) or (branches and not goal.seconds_left):
            bounds.append(bound)
            continue
        found = backend(_with_big_ms(node, big_m), goal, best.values)
        if found.values is not None and not np.isfinite(found.values).all():
            raise SolveError("The solver's answer failed the check: it holds NaN. Try another solver.")
        bound = max(bound, found.bound)
        unbounded_switches = node.switch[(node.switch >= 0) & np.isinf(big_m)]
        if found.status is Status.INFEASIBLE:
            continue
        if found.status is Status.UNBOUNDED:
            if not len(unbounded_switches):
                return found
            column = int(unbounded_switches[0])
        elif found.values is None:
            bounds.append(bound)
            continue
        else:
            exact = _made_exact(node, found, backend, goal)
            if exact.status is Status.UNBOUNDED:
                return exact
            if exact.cost < best.cost:
                best = replace(exact, route=found.route)
            column = _leak(node, found.values)
            if column < 0 or goal.met(best.cost, bound) or found.status is Status.STOPPED:
                bounds.append(bound)
                continue
        if (branches := branches + 1) > MOST_BRANCHES:
            if best.values is None or len(unbounded_switches):
                raise NoBoundError(column)
            bounds.append(bound)
            continue
        nodes += [(node.fixing(np.array([column]), state), bound) for state in (0.0, 1.0)]
    if best.values is None:
        return Solution(Status.STOPPED if bounds else Status.INFEASIBLE)
    bound = min([best.cost, *bounds])
    return replace(best, status=Status.SOLVED if goal.met(best.cost, bound) else Status.STOPPED, bound=bound)


def _with_big_ms(program: Program, big_m: Floats) -> Program:
    """Write each switched row as `row <= limit + M * (binary is not in its state)`."""
    program = program.without_rows(program.implied | ((program.switch >= 0) & np.isinf(big_m)))
    rows = np.flatnonzero(program.switch >= 0)
    if not len(rows):
        return program
    on, m = program.switch_state[rows], big_m[rows]
    terms = scipy.sparse.csr_array((np.where(on, m, -m), (rows, program.switch[rows])), shape=program.matrix.shape)
    row_upper = program.row_upper.copy()
    row_upper[rows] += np.where(on, m, 0)
    return replace(program, matrix=program.matrix + terms, row_upper=row_upper, switch=np.full(len(row_upper), -1))


def with_integers_fixed(program: Program, values: Floats) -> Program:
    """Return the linear program that is left once the integers are those of `values`."""
    return program.fixing(program.integer, values[program.integer].round()).without_rows(program.implied)


def _made_exact(program: Program, found: Solution, backend: Backend, goal: Goal) -> Solution:
    assert found.values is not None
    if not program.has_choices or (found.duals is not None and (program.switch < 0).all()):
        return found
    exact = backend(with_integers_fixed(program, found.values), goal.with_grace(GRACE_SECONDS))
    if exact.status is Status.STOPPED and _leak(program, found.values) < 0:
        return replace(found, duals=None)
    return exact


def _leak(program: Program, values: Floats) -> int:
    """Return the binary whose row is broken the most once it is rounded, or -1."""
    rows = np.flatnonzero(program.switch >= 0)
    rows = rows[values[program.switch[rows]].round() == program.switch_state[rows]]
    broken = excess(program, rows, values, values)
    return int(program.switch[rows[broken.argmax()]]) if (broken > 1e-7).any() else -1
