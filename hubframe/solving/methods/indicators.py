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
from hubframe.solving.methods.big_m import big_ms, excess
from hubframe.solving.program import Backend, Callback, Floats, Program, Solution, Status, StopCriteria
from hubframe.solving.scaling import largest_quantity

# As multiples of the largest quantity in the data:
TRIAL_MS = (1e2, 1e4, 1e6)  # to find some design, whose cost then bounds all sizes
USABLE_M = 1e6
MAX_WASTE = 1e2
MAX_BRANCHES = 200
GRACE_SECONDS = 3.0


class NoBoundError(HubframeError):
    """Nothing bounds what the binary in `column` switches."""

    def __init__(self, column: int) -> None:
        super().__init__(column)
        self.column = column


def solve_exactly(
    program: Program,
    backend: Backend,
    criteria: StopCriteria,
    design: Solution | None = None,
    callback: Callback | None = None,
) -> Solution:
    """Solve a program whose answer must have whole integers, true switches and duals.

    Args:
        design: A feasible answer to start from.
        tell: Hears of designs, which it must check, and of true bounds.
    """
    switched = np.flatnonzero(program.switch >= 0)
    if not len(switched):
        return _branch(program, np.empty(0), backend, criteria, design, callback)
    scale = largest_quantity(program)
    ms = big_ms(program, MAX_WASTE * scale, criteria.deadline)
    if ms.max() > TRIAL_MS[0] * scale:
        if design is None:
            # The trial Ms prove nothing, and the time may run out before better ones do.
            if math.isfinite(criteria.deadline) or not criteria.prove:
                relaxed = backend(without_choices(program), criteria.with_time_share(0.5))
                criteria = replace(criteria, known_bound=max(criteria.known_bound, relaxed.bound))
            trial = _first_design(program, ms, scale, backend, criteria, callback)
            if trial.status in (Status.STOPPED, Status.UNBOUNDED) and (
                trial.values is None or not criteria.seconds_left
            ):
                return replace(trial, bound=criteria.known_bound)
            design = None if trial.values is None else trial
        if design is not None and design.values is not None:
            ms = np.minimum(ms, _ms_below_cost(program, design.cost, scale, backend, criteria))
            ms = np.maximum(ms, excess(program, switched, design.values, design.values))
    return _branch(program, np.where(ms > USABLE_M * scale, np.inf, ms), backend, criteria, design, callback)


def without_choices(program: Program) -> Program:
    """Return the linear relaxation that needs no big M: every option is open and no fixed cost is due."""
    lifted = program.without_rows((program.switch >= 0) | program.implied)
    return replace(lifted, integer=np.zeros_like(program.integer))


def _first_design(
    program: Program, ms: Floats, scale: float, backend: Backend, criteria: StopCriteria, callback: Callback | None
) -> Solution:
    """Look for any design, with ever larger Ms. They may cut off the optimum, so its bound means nothing."""
    rough = replace(criteria, gap=max(criteria.gap, 0.1))
    for factor in TRIAL_MS:
        trial = _branch(program, np.minimum(ms, factor * scale), backend, rough, None, _designs_only(callback))
        if trial.status is not Status.INFEASIBLE or ms.max() <= factor * scale:
            break
    return trial


def _designs_only(callback: Callback | None) -> Callback | None:
    return None if callback is None else lambda news: callback(replace(news, bound=-math.inf))


def _ms_below_cost(program: Program, cost: float, scale: float, backend: Backend, criteria: StopCriteria) -> Floats:
    """Return big Ms that hold for every design that costs no more than `cost`."""
    cheaper = program.with_row(program.cost, cost - program.offset + 1e-6 * abs(cost))
    ms = big_ms(cheaper, MAX_WASTE * scale, criteria.deadline)
    # Where revenue can pay for size, only a linear program finds how large a size can get.
    switched = np.flatnonzero(program.switch >= 0)
    block = program.matrix[switched[ms > USABLE_M * scale]].tocoo()
    loose = np.unique(block.col[(block.data > 0) & (program.lower[block.col] >= 0)])
    if len(loose):
        push = np.zeros_like(program.cost)
        push[loose] = -1
        relaxed = cheaper.without_rows(switched)
        farthest = backend(replace(relaxed, cost=push, offset=0.0, integer=np.zeros_like(program.integer)), criteria)
        if farthest.status is Status.SOLVED:
            upper = program.upper.copy()
            upper[loose] = np.minimum(upper[loose], -1.001 * farthest.bound)
            ms = big_ms(replace(cheaper, upper=upper), MAX_WASTE * scale, criteria.deadline)
    return ms


def _branch(
    program: Program,
    ms: Floats,
    backend: Backend,
    criteria: StopCriteria,
    best: Solution | None,
    callback: Callback | None,
) -> Solution:
    """Search with these Ms. A row whose M is infinite holds only once its switch has been branched on."""
    big_m = np.zeros(len(program.switch))
    big_m[program.switch >= 0] = ms
    best = best or Solution(Status.STOPPED)
    nodes, bounds, branches = [(program, criteria.known_bound)], [], 0
    while nodes:
        node, bound = nodes.pop()
        if criteria.met(best.cost, bound) or ((branches or best.values is not None) and not criteria.seconds_left):
            bounds.append(bound)
            continue
        # Only the root's bounds hold for the whole program.
        found = backend(
            _with_big_ms(node, big_m), criteria, best.values, _designs_only(callback) if branches else callback
        )
        if found.values is not None and not np.isfinite(found.values).all():
            raise SolveError("The solver's answer failed the check: it holds NaN. Try another solver.")
        bound = max(bound, found.bound)
        unbounded_switches = node.switch[(node.switch >= 0) & np.isinf(big_m)]
        if found.status is Status.INFEASIBLE:
            if not branches and best.values is not None:  # the solver is wrong, which proves nothing
                bounds.append(bound)
            continue
        if found.status is Status.UNBOUNDED:
            if not len(unbounded_switches):
                return found
            column = int(unbounded_switches[0])
        elif found.values is None:
            bounds.append(bound)
            continue
        else:
            exact = _made_exact(node, found, backend, criteria)
            if exact.status is Status.UNBOUNDED:
                return exact
            if exact.cost < best.cost:
                best = replace(exact, route=found.route)
            column = _leak(node, found.values)
            stopped = found.status is Status.STOPPED and (best.values is not None or not criteria.seconds_left)
            if column < 0 or criteria.met(best.cost, bound) or stopped:
                bounds.append(bound)
                continue
        if (branches := branches + 1) > MAX_BRANCHES:
            if best.values is None or len(unbounded_switches):
                raise NoBoundError(column)
            bounds.append(bound)
            continue
        nodes += [(node.fixing(np.array([column]), state), bound) for state in (0.0, 1.0)]
    if best.values is None:
        return Solution(Status.STOPPED, bound=min(bounds)) if bounds else Solution(Status.INFEASIBLE)
    bound = min([best.cost, *bounds])
    return replace(best, status=Status.SOLVED if criteria.met(best.cost, bound) else Status.STOPPED, bound=bound)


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


def _made_exact(program: Program, found: Solution, backend: Backend, criteria: StopCriteria) -> Solution:
    assert found.values is not None
    if not program.has_choices or (found.duals is not None and (program.switch < 0).all()):
        return found
    exact = backend(with_integers_fixed(program, found.values), criteria.with_grace(GRACE_SECONDS))
    if exact.status is Status.STOPPED and _leak(program, found.values) < 0:
        return replace(found, duals=None)
    return exact


def _leak(program: Program, values: Floats) -> int:
    """Return the binary whose row is broken the most once it is rounded, or -1."""
    rows = np.flatnonzero(program.switch >= 0)
    rows = rows[values[program.switch[rows]].round() == program.switch_state[rows]]
    broken = excess(program, rows, values, values)
    return int(program.switch[rows[broken.argmax()]]) if (broken > 1e-7).any() else -1
