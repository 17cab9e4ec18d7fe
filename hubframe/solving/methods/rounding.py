"""A few integers in a large linear program: rounding, then limited branching against a valid lower bound."""

from __future__ import annotations

import heapq
import itertools
import math
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np

from hubframe.solving.checks.feasibility import STRICT_ROW_UNIT, find_violation
from hubframe.solving.program import Floats, Program, Solution, Status, StopCriteria
from hubframe.solving.slacks import Slack, with_slacks

Relax = Callable[[Program], Solution | None]
Limit = tuple[int, float, float]  # (column, sign, value) stands for sign * x[column] <= sign * value

MAX_SOLVES = 60
MAX_PENALTY_RAISES = 2  # of the penalty, where a branch prefers to pay it
PENALTY_GROWTH = 30
ROUNDING_PERIOD = 3  # once there is a design, only the nodes at one depth in this many are rounded
INTEGRALITY_TOLERANCE = 1e-7
NEAR_INTEGER = 0.3  # a value within this distance of an integer
MIN_PROVED_VIOLATION = 1e-3  # a proved total violation above this shows infeasibility


def round_and_branch(
    program: Program, relax: Relax, criteria: StopCriteria, callback: Callable[[Solution], None]
) -> Solution:
    """Return the best design found, with the status STOPPED if that does not close the gap.

    `relax` solves a program without its integers, or returns None, which proves nothing.
    """
    root = relax(program)
    if root is None:
        return Solution(Status.INFEASIBLE if _proved_infeasible(program, relax) else Status.STOPPED)
    if not program.has_choices:
        return root
    search = _BranchAndBound(program, relax, root)
    with ThreadPoolExecutor(2) as pool:
        while not criteria.met(search.best.cost, search.bound) and search.nodes:
            if not criteria.seconds_left or search.solves >= MAX_SOLVES:
                break
            callback(replace(search.best, bound=search.bound))
            search.step(criteria, pool)
    met = criteria.met(search.best.cost, search.bound)
    return replace(search.best, status=Status.SOLVED if met else Status.STOPPED, bound=search.bound)


def _proved_infeasible(program: Program, relax: Relax) -> bool:
    """Minimise the violation of the rows. That is always feasible, and a bound above 0 is a proof."""
    sides = ((program.row_lower, 1), (program.row_upper, -1))
    min_violation = relax(
        with_slacks(program, [Slack(np.flatnonzero(np.isfinite(limits)), sign) for limits, sign in sides])
    )
    return min_violation is not None and min_violation.bound > MIN_PROVED_VIOLATION


class _BranchAndBound:
    """Best-first branch and bound."""

    def __init__(self, program: Program, relax: Relax, root: Solution) -> None:
        self.program = program
        self.relax = relax
        self.columns = np.flatnonzero(program.integer & (program.lower < program.upper))
        self.penalty = abs(root.cost - program.offset) + np.abs(program.cost[self.columns]).max() + 1
        self.best = Solution(Status.STOPPED)
        self.nodes: list[tuple[float, int, tuple[Limit, ...], Floats]] = []
        self.closed_bounds: list[float] = []  # the bounds of nodes that are not searched further
        self.tried: set[bytes] = set()
        self.solves = 1
        self.penalty_raises = 0
        self.order = itertools.count()
        self._add_node((), root, -math.inf)

    @property
    def bound(self) -> float:
        return min([self.best.cost, *self.closed_bounds, *(node[0] for node in self.nodes[:1])])

    def step(self, criteria: StopCriteria, pool: ThreadPoolExecutor) -> None:
        """Round the most promising node or, if that does not close the gap, branch on it."""
        _, _, limits, values = self.nodes[0]
        integer_values = values[self.columns]
        distance = np.abs(integer_values - integer_values.round())
        fraction_count = (distance > INTEGRALITY_TOLERANCE).sum()
        is_due = self.best.values is None or len(limits) % ROUNDING_PERIOD == 0
        # With one fraction left, the two branches are the two roundings.
        if is_due and fraction_count != 1:
            for rounded in (np.ceil(integer_values - INTEGRALITY_TOLERANCE), integer_values.round()):
                if not criteria.met(self.best.cost, self.bound):
                    self._try_integers(rounded + 0.0)
            if criteria.met(self.best.cost, self.bound):
                return
        self._branch(criteria, pool)

    def _branch(self, criteria: StopCriteria, pool: ThreadPoolExecutor) -> None:
        """Branch on the most fractional integer of the most promising node."""
        bound, _, limits, values = heapq.heappop(self.nodes)
        integer_values = values[self.columns]
        distance = np.abs(integer_values - integer_values.round())
        column = int(self.columns[distance.argmax()])
        branches = [
            (*limits, (column, 1.0, math.floor(values[column]))),
            (*limits, (column, -1.0, math.ceil(values[column]))),
        ]
        pays_penalty = any(sign * (values[limited] - value) > INTEGRALITY_TOLERANCE for limited, sign, value in limits)
        if pays_penalty and self.penalty_raises < MAX_PENALTY_RAISES:
            self.penalty *= PENALTY_GROWTH
            self.penalty_raises += 1
            self.solves += 1
            self._add_node(limits, self._solve_with_penalties(limits), bound)
            return
        if distance.max() <= INTEGRALITY_TOLERANCE or any(branch[-1] in limits for branch in branches):
            self._try_integers(integer_values.round() + 0.0)
            self.closed_bounds.append(bound)
            return
        # Cost rises away from the parent, so a single integer's branch is best at its limit. Fixing it there
        # is quicker than a penalty, and near the parent it is probably feasible and closes the gap.
        is_nearly_integer = len(self.columns) == 1 and distance.max() < NEAR_INTEGER
        nearest = self._try_integers(integer_values.round() + 0.0) if is_nearly_integer else None
        if nearest is not None:
            self.closed_bounds.append(nearest.bound)
            del branches[int(integer_values.round()[0] > integer_values[0])]
            if criteria.met(self.best.cost, bound):
                self.closed_bounds.append(bound)
                return
        self.solves += len(branches)
        for branch, solution in zip(branches, pool.map(self._solve_with_penalties, branches), strict=True):
            self._add_node(branch, solution, bound)

    def _solve_with_penalties(self, limits: tuple[Limit, ...]) -> Solution | None:
        """Solve with the limits as high penalties. That is always feasible, and still gives a valid bound."""
        program = self.program
        for column, sign, value in limits:
            program = program.with_row(sign * (np.arange(len(program.cost)) == column), sign * value)
        rows = np.arange(len(self.program.row_lower), len(program.row_lower))
        return self.relax(with_slacks(program, [Slack(rows, -1, self.penalty)], keep_cost=True))

    def _add_node(self, limits: tuple[Limit, ...], solution: Solution | None, bound: float) -> None:
        """Close a solved node if it failed or is integer. Otherwise queue it."""
        if solution is None or solution.values is None or solution.duals is None:
            self.closed_bounds.append(bound)
            return
        program = self.program
        bound = max(bound, solution.bound)
        values = solution.values[: len(program.cost)]
        rounded = np.where(program.integer, values.round(), values)
        is_integer = np.abs(rounded - values).max() <= INTEGRALITY_TOLERANCE
        if is_integer and not find_violation(program, rounded, STRICT_ROW_UNIT):
            duals = solution.duals[: len(program.row_lower)]
            self._offer(replace(solution, values=rounded, duals=duals, cost=program.cost_of(rounded)))
            self.closed_bounds.append(bound)
        else:
            heapq.heappush(self.nodes, (bound, next(self.order), limits, values))

    def _try_integers(self, integers: Floats) -> Solution | None:
        """Solve with the integers fixed at these values, unless that has been tried."""
        if integers.tobytes() in self.tried:
            return None
        self.tried.add(integers.tobytes())
        self.solves += 1
        within_bounds = integers.clip(self.program.lower[self.columns], self.program.upper[self.columns])
        solution = self.relax(self.program.fixing(self.columns, within_bounds))
        self._offer(solution)
        return solution

    def _offer(self, solution: Solution | None) -> None:
        if solution is not None and solution.cost < self.best.cost:
            self.best = solution
