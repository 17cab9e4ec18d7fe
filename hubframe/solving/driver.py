"""From a program to a checked answer."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from hubframe.core.errors import HubframeError, SolveError
from hubframe.solving.checking import Violation, find_violation
from hubframe.solving.cleaning import without_dust, without_overlap
from hubframe.solving.parts import find_parts
from hubframe.solving.prices import raised_prices
from hubframe.solving.program import Backend, Floats, Goal, Program, Solution, Status
from hubframe.solving.router import Router
from hubframe.solving.scaling import Scale, quantity_unit
from hubframe.solving.scheduling import solve_side_by_side
from hubframe.solving.switches import GRACE_SECONDS, NoBoundError, solve_exactly, with_integers_fixed


class CheckError(HubframeError):
    """The solver's answer breaks the program."""

    def __init__(self, violation: Violation) -> None:
        super().__init__(violation)
        self.violation = violation


def solve_program(program: Program, router: Router, goal: Goal) -> Solution:
    """Solve a program. Any values that come back have been checked against it."""
    if (program.lower > program.upper).any():
        return Solution(Status.INFEASIBLE)
    settled = program.settled()
    is_open = settled.lower < settled.upper
    values = np.where(is_open, 0.0, settled.lower)
    shift = settled.matrix @ values
    settled = replace(settled, row_lower=settled.row_lower - shift, row_upper=settled.row_upper - shift)
    live = (abs(settled.matrix) @ is_open > 0) | (settled.switch >= 0)
    units = np.full(len(live), quantity_unit(program))
    missed = np.maximum(settled.row_lower, -settled.row_upper) > 1e-9 * (np.minimum(units, 1) + np.abs(shift))
    if (missed & ~live & ~settled.implied).any():
        return Solution(Status.INFEASIBLE)

    rows = np.flatnonzero(live & (np.isfinite(settled.row_lower) | np.isfinite(settled.row_upper)))
    columns = np.flatnonzero(is_open)
    core, offset = settled.part(rows, columns), program.cost_of(values)
    del settled
    places = find_parts(core) if router.fast and len(columns) else [(np.arange(len(rows)), np.arange(len(columns)))]
    duals: Floats | None = np.where(live, 0.0, np.nan)  # a row that nothing can change has no price

    def solve_place(number: int, own_goal: Goal) -> Solution:
        own_rows, own_columns = places[number]
        part = core.part(own_rows, own_columns) if len(places) > 1 else replace(core, offset=offset)
        units[rows[own_rows]] = quantity_unit(part)
        try:
            return solve_part(part, router, own_goal)
        except NoBoundError as error:
            raise NoBoundError(int(columns[own_columns[error.column]])) from None

    sizes = [len(own_columns) for _, own_columns in places]
    whole, solutions = solve_side_by_side(solve_place, sizes, offset if len(places) > 1 else 0.0, router, goal)
    if not math.isfinite(whole.cost):
        return whole
    for (own_rows, own_columns), solution in zip(places, solutions, strict=True):
        values[columns[own_columns]] = solution.values
        if duals is None or solution.duals is None:
            duals = None
        else:
            duals[rows[own_rows]] = solution.duals
    if violation := find_violation(program, values, units):
        raise CheckError(violation)
    return replace(whole, values=values, duals=duals)


def solve_part(program: Program, backend: Backend, goal: Goal) -> Solution:
    """Solve a program that has no fixed columns, in units that suit the solver."""
    if not len(program.cost):
        return Solution(Status.SOLVED, np.empty(0), np.zeros(len(program.row_lower)), program.offset, program.offset)
    scale = Scale.of(program)
    scaled = scale.apply(program)
    lexicographic = scaled.priority is not None and scaled.priority.any()
    solution = _in_two_stages(scaled, backend, goal) if lexicographic else _in_one_stage(scaled, backend, goal)
    if solution.values is None:
        return solution
    values = without_dust(scaled, solution.values)
    cost = scaled.cost_of(values)
    bound = cost if Goal(0).met(solution.cost, solution.bound) else min(solution.bound, cost)
    return scale.undo(replace(solution, values=values, cost=cost, bound=bound))


def _in_one_stage(program: Program, backend: Backend, goal: Goal) -> Solution:
    solution = without_overlap(program, solve_exactly(program, backend, goal), backend, goal)
    if solution.values is None or solution.duals is None or not goal.prices:
        return replace(solution, duals=None)
    return replace(solution, duals=raised_prices(program, solution.values, solution.duals, backend, goal))


def _in_two_stages(program: Program, backend: Backend, goal: Goal) -> Solution:
    """Minimise the priority, and then the cost among the answers that are as good in that."""
    assert program.priority is not None
    ranking = replace(program, cost=program.priority, offset=0.0)
    first = solve_exactly(ranking, backend, goal)
    if first.values is None:
        return first
    held = program.with_row(program.priority, first.cost + 1e-9 * abs(first.cost))
    second = _in_one_stage(held, backend, goal)
    if second.status is Status.INFEASIBLE:
        raise SolveError("The solver lost the least emissions it had found. Use max_emissions just above them.")
    if second.status is Status.STOPPED and second.values is None:
        second = Solution(Status.STOPPED, first.values, cost=program.cost_of(first.values))
    duals = None
    if second.values is not None and second.duals is not None:
        # One more unit of demand also moves the least priority, and with it the row that holds it.
        moved = _in_one_stage(with_integers_fixed(ranking, second.values), backend, goal.with_grace(GRACE_SECONDS))
        if moved.duals is not None:
            duals = second.duals[:-1] + np.nan_to_num(second.duals[-1]) * moved.duals
    return replace(second, duals=duals, priority_gap=0.0 if Goal(0).met(first.cost, first.bound) else first.gap)
