"""A few integers in a large linear program: rounding, then limited branching against a true lower bound."""

from __future__ import annotations

import heapq
import itertools
import math
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np

from hubframe.solving.checks.feasibility import SPARE, find_violation
from hubframe.solving.program import Floats, Program, Solution, Status, StopCriteria
from hubframe.solving.slacks import Slack, with_slacks

Relax = Callable[[Program], Solution | None]
Limit = tuple[int, float, float]  # (column, sign, value) stands for sign * x[column] <= sign * value

MAX_SOLVES = 60
MAX_RAISES = 2  # of the penalty, where a branch would rather pay it
WHOLE = 1e-7
CLOSE = 0.3
CLEAR_MISS = 1e-3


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
    search = _Search(program, relax, root)
    with ThreadPoolExecutor(2) as pool:
        while not criteria.met(search.best.cost, search.bound) and search.nodes:
            if not criteria.seconds_left or search.solves >= MAX_SOLVES:
                break
            callback(replace(search.best, bound=search.bound))
            search.step(criteria, pool)
    met = criteria.met(search.best.cost, search.bound)
    return replace(search.best, status=Status.SOLVED if met else Status.STOPPED, bound=search.bound)


def _proved_infeasible(program: Program, relax: Relax) -> bool:
    """Minimise how far the rows are missed. That always has an answer, and a bound above 0 is a proof."""
    sides = ((program.row_lower, 1), (program.row_upper, -1))
    least = relax(with_slacks(program, [Slack(np.flatnonzero(np.isfinite(limits)), sign) for limits, sign in sides]))
    return least is not None and least.bound > CLEAR_MISS


class _Search:
    """Best-first branch and bound."""

    def __init__(self, program: Program, relax: Relax, root: Solution) -> None:
        self.program, self.relax = program, relax
        self.columns = np.flatnonzero(program.integer & (program.lower < program.upper))
        self.penalty = abs(root.cost - program.offset) + np.abs(program.cost[self.columns]).max() + 1
        self.best = Solution(Status.STOPPED)
        self.nodes: list[tuple[float, int, tuple[Limit, ...], Floats]] = []
        self.dead_ends: list[float] = []  # the bounds of nodes that are not searched further
        self.tried: set[bytes] = set()
        self.solves, self.raises = 1, 0
        self.order = itertools.count()
        self._take((), root, -math.inf)

    @property
    def bound(self) -> float:
        return min([self.best.cost, *self.dead_ends, *(node[0] for node in self.nodes[:1])])

    def step(self, criteria: StopCriteria, pool: ThreadPoolExecutor) -> None:
        """Round the most promising node or, if that does not close the gap, branch on it."""
        bound, _, limits, values = self.nodes[0]
        own = values[self.columns]
        distance = np.abs(own - own.round())
        # With one fraction left, the two branches are the two roundings.
        if (distance > WHOLE).sum() != 1 and (self.best.values is None or len(limits) % 3 == 0):
            for rounded in (np.ceil(own - WHOLE), own.round()):
                if not criteria.met(self.best.cost, self.bound):
                    self._try(rounded + 0.0)
            if criteria.met(self.best.cost, self.bound):
                return
        heapq.heappop(self.nodes)
        column = int(self.columns[distance.argmax()])
        branches = [
            (*limits, (column, 1.0, math.floor(values[column]))),
            (*limits, (column, -1.0, math.ceil(values[column]))),
        ]
        if any(sign * (values[at] - value) > WHOLE for at, sign, value in limits) and self.raises < MAX_RAISES:
            self.penalty, self.raises, self.solves = 30 * self.penalty, self.raises + 1, self.solves + 1
            self._take(limits, self._solve_softly(limits), bound)
            return
        if distance.max() <= WHOLE or any(branch[-1] in limits for branch in branches):
            self._try(own.round() + 0.0)
            self.dead_ends.append(bound)
            return
        # Cost rises away from the parent, so a lone integer's branch is best at its limit. Fixing it there
        # is quicker than a penalty, and close by it is likely to be feasible and to close the gap.
        if len(self.columns) == 1 and distance.max() < CLOSE and (near := self._try(own.round() + 0.0)):
            self.dead_ends.append(near.bound)
            del branches[int(own.round()[0] > own[0])]
            if criteria.met(self.best.cost, bound):
                self.dead_ends.append(bound)
                return
        self.solves += len(branches)
        for branch, found in zip(branches, pool.map(self._solve_softly, branches), strict=True):
            self._take(branch, found, bound)

    def _solve_softly(self, limits: tuple[Limit, ...]) -> Solution | None:
        """Solve with the limits as dear penalties. That is always feasible, and still gives a true bound."""
        program = self.program
        for column, sign, value in limits:
            program = program.with_row(sign * (np.arange(len(program.cost)) == column), sign * value)
        rows = np.arange(len(self.program.row_lower), len(program.row_lower))
        return self.relax(with_slacks(program, [Slack(rows, -1, self.penalty)], keep_cost=True))

    def _take(self, limits: tuple[Limit, ...], found: Solution | None, bound: float) -> None:
        if found is None or found.values is None or found.duals is None:
            self.dead_ends.append(bound)
            return
        program, bound = self.program, max(bound, found.bound)
        values = found.values[: len(program.cost)]
        rounded = np.where(program.integer, values.round(), values)
        if np.abs(rounded - values).max() <= WHOLE and not find_violation(program, rounded, SPARE):
            self._offer(
                replace(
                    found, values=rounded, duals=found.duals[: len(program.row_lower)], cost=program.cost_of(rounded)
                )
            )
            self.dead_ends.append(bound)
        else:
            heapq.heappush(self.nodes, (bound, next(self.order), limits, values))

    def _try(self, whole: Floats) -> Solution | None:
        """Solve with the integers fixed at `whole`, unless that has been tried."""
        if whole.tobytes() in self.tried:
            return None
        self.tried.add(whole.tobytes())
        self.solves += 1
        within = whole.clip(self.program.lower[self.columns], self.program.upper[self.columns])
        self._offer(found := self.relax(self.program.fixing(self.columns, within)))
        return found

    def _offer(self, found: Solution | None) -> None:
        if found is not None and found.cost < self.best.cost:
            self.best = found
