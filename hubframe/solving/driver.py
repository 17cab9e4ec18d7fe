"""From a program to a checked answer."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from hubframe.core.errors import HubframeError, SolveError
from hubframe.solving.checking import Violation, find_violation
from hubframe.solving.cleaning import without_dust, without_overlap
from hubframe.solving.program import Backend, Goal, Program, Solution, Status
from hubframe.solving.scaling import Scale, quantity_unit
from hubframe.solving.switches import NoBoundError, solve_exactly


class CheckError(HubframeError):
    """The solver's answer breaks the program."""

    def __init__(self, violation: Violation) -> None:
        super().__init__(violation)
        self.violation = violation


def solve_program(program: Program, backend: Backend, goal: Goal) -> Solution:
    """Solve a program. Any values that come back have been checked against it."""
    if (program.lower > program.upper).any():
        return Solution(Status.INFEASIBLE)
    settled = program.settled()
    is_open = settled.lower < settled.upper
    values = np.where(is_open, 0.0, settled.lower)
    shift = settled.matrix @ values
    settled = replace(settled, row_lower=settled.row_lower - shift, row_upper=settled.row_upper - shift)
    live = (abs(settled.matrix) @ is_open > 0) | (settled.switch >= 0)
    dead_miss = np.maximum(settled.row_lower, -settled.row_upper)[~live & ~settled.implied]
    if (dead_miss > 1e-9 * (quantity_unit(program) + np.abs(shift[~live & ~settled.implied]))).any():
        return Solution(Status.INFEASIBLE)

    rows = np.flatnonzero(live & (np.isfinite(settled.row_lower) | np.isfinite(settled.row_upper)))
    columns = np.flatnonzero(is_open)
    part = replace(settled.part(rows, columns), offset=program.cost_of(values))
    try:
        solution = solve_part(part, backend, goal)
    except NoBoundError as error:
        raise NoBoundError(int(columns[error.column])) from None
    if solution.values is None:
        return solution
    values[columns] = solution.values
    duals = None
    if solution.duals is not None:
        duals = np.where(live, 0.0, np.nan)  # a row that nothing can change has no price
        duals[rows] = solution.duals
    if violation := find_violation(program, values, np.full(len(live), quantity_unit(part))):
        raise CheckError(violation)
    return replace(solution, values=values, duals=duals)


def solve_part(program: Program, backend: Backend, goal: Goal) -> Solution:
    """Solve a program that has no fixed columns, in units that suit the solver."""
    if not len(program.cost):
        return Solution(Status.SOLVED, np.empty(0), np.zeros(len(program.row_lower)), program.offset, program.offset)
    scale = Scale.of(program)
    scaled = scale.apply(program)
    first = None
    if scaled.priority is not None and scaled.priority.any():
        first = solve_exactly(replace(scaled, cost=scaled.priority, offset=0.0), backend, goal)
        if first.values is None:
            return first
        scaled = scaled.with_row(scaled.priority, first.cost + 1e-9 * abs(first.cost))
    solution = solve_exactly(scaled, backend, goal)
    if first is not None and first.values is not None:
        if solution.status is Status.INFEASIBLE:
            raise SolveError("The solver lost the least emissions it had found. Use max_emissions just above them.")
        if solution.status is Status.STOPPED and solution.values is None:
            solution = Solution(Status.STOPPED, first.values, cost=scaled.cost_of(first.values))
        solution = replace(solution, priority_gap=first.gap)
    solution = without_overlap(scaled, solution, backend, goal)
    if solution.values is None:
        return solution
    values = without_dust(scaled, solution.values)
    cost = scaled.cost_of(values)
    bound = cost if Goal(0).met(solution.cost, solution.bound) else min(solution.bound, cost)
    duals = None if solution.duals is None else solution.duals[: len(program.row_lower)]
    return scale.undo(replace(solution, values=values, duals=duals, cost=cost, bound=bound))
