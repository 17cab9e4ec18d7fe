"""Solves a program with given big Ms, so that its indicator constraints hold exactly.

Solvers accept 0.000001 as the integer 0, so a large M lets flow leak through a binary that is off.
Every solution is therefore rounded, fixed and solved again without any M, and a binary that leaked
is branched on.
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
import scipy.sparse

from hubframe.core.errors import HubframeError, SolveError
from hubframe.solving.checks.feasibility import DESIGN_ROW_UNIT, find_violation
from hubframe.solving.methods.big_m import max_excess
from hubframe.solving.methods.relaxations import with_integers_fixed
from hubframe.solving.program import (
    GRACE_SECONDS,
    Backend,
    Callback,
    Floats,
    Numbers,
    Program,
    Solution,
    Status,
    StopCriteria,
)

LEAK_TOLERANCE = 1e-7
MAX_BRANCHES = 200


class NoBoundError(HubframeError):
    """No big M can be found for an indicator constraint of the binary in `column`."""

    def __init__(self, column: int) -> None:
        super().__init__(column)
        self.column = column


def designs_only(callback: Callback | None) -> Callback | None:
    """Return a callback that passes designs on without their bounds."""
    if callback is None:
        return None
    return lambda update: callback(replace(update, bound=-math.inf))


def solve_with_big_ms(
    program: Program,
    ms: Floats,
    backend: Backend,
    criteria: StopCriteria,
    best: Solution | None,
    callback: Callback | None,
) -> Solution:
    """Search with these Ms. A row whose M is infinite applies only once its binary has been branched on."""
    return _LeakBranching(program, ms, backend, criteria, best).run(callback)


class _LeakBranching:
    """Depth-first branching on the binaries that leak. The backend solves each node as a big-M program."""

    def __init__(
        self, program: Program, ms: Floats, backend: Backend, criteria: StopCriteria, best: Solution | None
    ) -> None:
        self._backend = backend
        self._criteria = criteria
        self._big_m = np.zeros(len(program.indicator))
        self._big_m[program.indicator >= 0] = ms
        self._best = best or Solution(Status.STOPPED)
        self._nodes = [(program, criteria.known_bound)]
        self._closed_bounds: list[float] = []  # of the nodes that are not searched further
        self._branch_count = 0

    def run(self, callback: Callback | None) -> Solution:
        while self._nodes:
            node, bound = self._nodes.pop()
            if self._can_skip(bound):
                self._closed_bounds.append(bound)
                continue
            # Only the root's bounds are valid for the whole program.
            node_callback = designs_only(callback) if self._branch_count else callback
            unbounded = self._visit(node, bound, node_callback)
            if unbounded is not None:
                return unbounded
        return self._outcome()

    def _can_skip(self, bound: float) -> bool:
        if self._criteria.met(self._best.cost, bound):
            return True
        has_started = self._branch_count > 0 or self._best.values is not None
        return has_started and not self._criteria.seconds_left

    def _visit(self, node: Program, bound: float, callback: Callback | None) -> Solution | None:
        """Solve a node, and then close it or branch on it. Return a solution only if the program is unbounded."""
        solution = self._backend(_with_big_ms(node, self._big_m), self._criteria, self._best.values, callback)
        if solution.values is not None and not np.isfinite(solution.values).all():
            raise SolveError("The solver's answer failed the check: it contains NaN. Try another solver.")
        bound = max(bound, solution.bound)
        if solution.status is Status.INFEASIBLE:
            if not self._branch_count and self._best.values is not None:  # the solver is wrong, which proves nothing
                self._closed_bounds.append(bound)
        elif solution.status is Status.UNBOUNDED:
            binaries = self._binaries_without_m(node)
            if not len(binaries):
                return solution
            self._split(node, bound, int(binaries[0]))
        elif solution.values is None:
            self._closed_bounds.append(bound)
        else:
            exact = _made_exact(node, solution, self._backend, self._criteria)
            if exact.status is Status.UNBOUNDED:
                return exact
            if exact.cost < self._best.cost:
                self._best = replace(exact, route=solution.route)
            column = _leaking_binary(node, solution.values)
            if column < 0 or self._criteria.met(self._best.cost, bound) or self._has_stopped(solution):
                self._closed_bounds.append(bound)
            else:
                self._split(node, bound, column)
        return None

    def _has_stopped(self, solution: Solution) -> bool:
        """Whether the solver reached a limit, and there is a design or no time to find one."""
        return solution.status is Status.STOPPED and (self._best.values is not None or not self._criteria.seconds_left)

    def _binaries_without_m(self, node: Program) -> Numbers:
        return node.indicator[(node.indicator >= 0) & np.isinf(self._big_m)]

    def _split(self, node: Program, bound: float, column: int) -> None:
        self._branch_count += 1
        if self._branch_count <= MAX_BRANCHES:
            self._nodes += [(node.fixing(np.array([column]), state), bound) for state in (0.0, 1.0)]
        elif self._best.values is None or len(self._binaries_without_m(node)):
            raise NoBoundError(column)
        else:
            self._closed_bounds.append(bound)

    def _outcome(self) -> Solution:
        if self._best.values is None:
            if not self._closed_bounds:
                return Solution(Status.INFEASIBLE)
            return Solution(Status.STOPPED, bound=min(self._closed_bounds))
        bound = min([self._best.cost, *self._closed_bounds])
        status = Status.SOLVED if self._criteria.met(self._best.cost, bound) else Status.STOPPED
        return replace(self._best, status=status, bound=bound)


def _with_big_ms(program: Program, big_m: Floats) -> Program:
    """Write each indicator constraint as `row <= limit + M * (binary is not in its state)`."""
    program = program.without_rows(program.implied | ((program.indicator >= 0) & np.isinf(big_m)))
    rows = np.flatnonzero(program.indicator >= 0)
    if not len(rows):
        return program
    active_at_one = program.indicator_value[rows]
    row_ms = big_m[rows]
    terms = scipy.sparse.csr_array(
        (np.where(active_at_one, row_ms, -row_ms), (rows, program.indicator[rows])), shape=program.matrix.shape
    )
    row_upper = program.row_upper.copy()
    row_upper[rows] += np.where(active_at_one, row_ms, 0)
    return replace(program, matrix=program.matrix + terms, row_upper=row_upper, indicator=np.full(len(row_upper), -1))


def _made_exact(program: Program, solution: Solution, backend: Backend, criteria: StopCriteria) -> Solution:
    """Solve again with the integers fixed and without big Ms."""
    assert solution.values is not None
    if not program.has_choices or (solution.duals is not None and (program.indicator < 0).all()):
        return solution
    fixed = with_integers_fixed(program, solution.values)
    exact = backend(fixed, criteria.with_grace(GRACE_SECONDS))
    if exact.values is not None or exact.status is Status.UNBOUNDED or _leaking_binary(program, solution.values) >= 0:
        return exact
    # Solvers hold a linear program to a tighter tolerance, which a design with no capacity to spare may miss.
    if exact.status is Status.STOPPED or not find_violation(fixed, solution.values, DESIGN_ROW_UNIT):
        return replace(solution, duals=None)
    return exact


def _leaking_binary(program: Program, values: Floats) -> int:
    """Return the binary whose row is violated most once the binary is rounded, or -1."""
    rows = np.flatnonzero(program.indicator >= 0)
    rows = rows[values[program.indicator[rows]].round() == program.indicator_value[rows]]
    violations = max_excess(program, rows, values, values)
    return int(program.indicator[rows[violations.argmax()]]) if (violations > LEAK_TOLERANCE).any() else -1
