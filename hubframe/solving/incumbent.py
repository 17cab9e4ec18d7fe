"""The best checked design and the best bound so far, which are kept even if a solve is interrupted."""

from __future__ import annotations

import math
import threading
from dataclasses import replace

import numpy as np

from hubframe.solving.checks.feasibility import DESIGN_ROW_UNIT, find_violation
from hubframe.solving.parts import Parts
from hubframe.solving.program import Callback, Program, Solution, Status, StopCriteria
from hubframe.solving.scaling import quantity_unit


class Incumbent:
    """What is known of one program's optimum.

    Args:
        callback: Receives each improvement.

    Attributes:
        best: The cheapest feasible values, with the highest bound that was proved.
        searched: Whether the search for a design has run, so that only the proof is left.
    """

    def __init__(self, callback: Callback | None = None) -> None:
        self.best = Solution(Status.STOPPED)
        self.searched = False
        self._callback = callback
        self._lock = threading.Lock()

    def offer(self, program: Program, solution: Solution) -> bool:
        """Keep a design if it is feasible and cheaper, and return whether it was. Its bound is ignored."""
        if solution.values is None or not np.isfinite(solution.values).all():
            return False
        values = np.where(program.integer, solution.values.round(), solution.values).clip(program.lower, program.upper)
        cost = program.cost_of(values)
        # Of two solutions with the same cost, prefer the one with prices.
        adds_prices = (
            solution.duals is not None and self.best.duals is None and StopCriteria(0).met(cost, self.best.cost)
        )
        if not (cost < self.best.cost or adds_prices):
            return False
        if find_violation(program, values, DESIGN_ROW_UNIT):
            return False
        with self._lock:
            if cost < self.best.cost or adds_prices:
                self._set_best(replace(solution, values=values, cost=cost, bound=self.best.bound))
        return True

    def raise_bound(self, bound: float) -> None:
        with self._lock:
            if self.best.bound < bound < math.inf:
                self._set_best(replace(self.best, bound=bound))

    def listener(self, program: Program) -> Callback:
        """Return the function that takes designs and valid bounds from a solver."""

        def listen(update: Solution) -> None:
            self.offer(program, replace(update, route=update.route or "HiGHS"))
            self.raise_bound(update.bound)

        return listen

    def meets(self, criteria: StopCriteria) -> bool:
        return criteria.met(self.best.cost, self.best.bound)

    def outcome(self, criteria: StopCriteria) -> Solution:
        status = Status.SOLVED if self.meets(criteria) else Status.STOPPED
        return replace(self.best, status=status, bound=min(self.best.bound, self.best.cost))

    def _set_best(self, best: Solution) -> None:
        self.best = best
        if self._callback:
            self._callback(best)


class BestSoFar:
    """The best design of a whole program, put together from those of its parts.

    Attributes:
        by_part: What each part has reached, in the program's own units.
    """

    def __init__(self, program: Program, parts: Parts, criteria: StopCriteria) -> None:
        self.program = program
        self.criteria = criteria
        self.by_part = [Solution(Status.STOPPED)] * len(parts)
        self._parts = parts

    def figures(self) -> Solution:
        """Return the cost and the bound. The cost is infinite until every part has a design."""
        offset = self._parts.offset if len(self.by_part) > 1 else 0.0  # a single part includes it
        cost = offset + math.fsum(part.cost for part in self.by_part)
        bound = offset + math.fsum(min(part.bound, part.cost) for part in self.by_part)
        priority_gap = max(part.priority_gap for part in self.by_part)
        return Solution(Status.STOPPED, cost=cost, bound=bound, priority_gap=priority_gap)

    def solution(self) -> Solution | None:
        """Return the design, if there is one that is feasible for the whole program."""
        figures = self.figures()
        by_part = [part.values for part in self.by_part if part.values is not None]
        if len(by_part) < len(self.by_part):
            return None
        values = self._parts.values(by_part)
        if find_violation(self.program, values, quantity_unit(self.program)):
            return None
        return replace(figures, values=values, cost=self.program.cost_of(values), route="interrupted")
