"""The entry point: splits a program into parts, solves them and checks the solution."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from hubframe.core.errors import HubframeError, SolveError
from hubframe.solving.checks.cleaning import snap_to_bounds, without_overlap
from hubframe.solving.checks.feasibility import Violation, find_violation
from hubframe.solving.checks.marginal_prices import raised_prices
from hubframe.solving.checks.tight_caps import with_second_opinion
from hubframe.solving.incumbent import BestSoFar, Incumbent
from hubframe.solving.methods.leak_branching import NoBoundError
from hubframe.solving.methods.relaxations import with_integers_fixed
from hubframe.solving.methods.sizing import parts_of_built
from hubframe.solving.methods.strategy import needs_search, solve_by_best_method
from hubframe.solving.parts import Parts
from hubframe.solving.program import GRACE_SECONDS, Callback, Program, Solution, Status, StopCriteria
from hubframe.solving.router import Router
from hubframe.solving.scaling import Scale, quantity_unit
from hubframe.solving.scheduling import solve_side_by_side

PRIORITY_TOLERANCE = 1e-9  # the share by which the second stage may exceed the minimum of the priority


class CheckError(HubframeError):
    """The solver's solution violates a constraint of the program."""

    def __init__(self, violation: Violation) -> None:
        super().__init__(violation)
        self.violation = violation


def solve_program(program: Program, router: Router, criteria: StopCriteria) -> Solution:
    """Solve a program. Any values that come back have been checked against it."""
    parts = Parts.of(program, split=router.fast)
    if parts is None:
        return Solution(Status.INFEASIBLE)
    router.best = best = BestSoFar(program, parts, criteria)
    row_units = np.full(len(parts.changeable_rows), quantity_unit(program), dtype=np.float32)  # powers of two
    incumbents: dict[int, Incumbent] = {}

    def solve_numbered_part(number: int, part_criteria: StopCriteria) -> Solution:
        rows, columns = parts.places[number]
        part = parts.part(number)
        if len(parts) == 1:
            part = replace(part, offset=parts.offset)
        row_units[rows] = quantity_unit(part)
        scale = Scale.of(part)
        part = scale.apply(part)

        def callback(update: Solution) -> None:
            best.by_part[number] = scale.undo(replace(update, duals=None))

        # Every part gets a design before any part's gap is proved.
        search_only = len(parts) > 1 and number not in incumbents and needs_search(part, router)
        incumbent = incumbents.setdefault(number, Incumbent(callback))
        try:
            solution = _solve_part(part, router, part_criteria, incumbent, callback, search_only)
        except NoBoundError as error:
            raise NoBoundError(int(columns[error.column])) from None
        if solution.values is not None:
            callback(solution)
        return scale.undo(solution)

    sizes = [len(columns) for _, columns in parts.places]
    offset = parts.offset if len(parts) > 1 else 0.0  # a single part includes it
    total, solutions = solve_side_by_side(solve_numbered_part, sizes, offset, router, criteria)
    if not math.isfinite(total.cost):
        return total
    values = parts.values([solution.values for solution in solutions if solution.values is not None])
    if violation := find_violation(program, values, row_units.astype(float)):
        raise CheckError(violation)
    duals = [solution.duals for solution in solutions if solution.duals is not None]
    if len(duals) < len(parts):
        return replace(total, values=values, duals=None)
    # A row that nothing can change has no price.
    return replace(total, values=values, duals=parts.duals(duals, np.nan))


def _solve_part(
    program: Program,
    router: Router,
    criteria: StopCriteria,
    incumbent: Incumbent,
    callback: Callback,
    search_only: bool,
) -> Solution:
    """Solve one scaled part. It has no fixed columns, unless it is the only part and huge (see `Parts.of`)."""
    if not len(program.cost):
        return Solution(Status.SOLVED, np.empty(0), np.zeros(len(program.row_lower)), program.offset, program.offset)
    if program.priority is not None and program.priority.any():
        solution = _solve_two_stages(program, router, criteria, callback)
    else:
        if search_only:
            criteria = replace(criteria, prove=False)
        solution = _solve_one_stage(program, router, criteria, incumbent)
    if solution.values is None:
        return solution
    values = snap_to_bounds(program, solution.values)
    cost = program.cost_of(values)
    bound = cost if StopCriteria(0).met(solution.cost, solution.bound) else min(solution.bound, cost)
    return replace(solution, values=values, cost=cost, bound=bound)


def _solve_one_stage(program: Program, router: Router, criteria: StopCriteria, incumbent: Incumbent) -> Solution:
    solution = solve_by_best_method(program, router, criteria, incumbent)
    if solution.route.startswith("HiGHS"):
        solution = with_second_opinion(program, solution, router, criteria)
    if solution.values is None or solution.duals is None:
        return solution
    if not incumbent.searched:
        return _cleaned(program, solution, router, criteria)
    # After a search, most options are not built, and the rest splits into independent parts.
    values = solution.values
    duals = solution.duals
    parts = parts_of_built(with_integers_fixed(program, values))
    if parts is None:
        return replace(solution, duals=None)

    def cleaned_part(number: int) -> Solution:
        rows, columns = parts.places[number]
        part = parts.part(number)
        part_solution = replace(solution, values=values[columns], duals=duals[rows], cost=part.cost_of(values[columns]))
        return _cleaned(part, part_solution, router, criteria)

    cleaned = router.map(cleaned_part, range(len(parts)))
    values = parts.values([part.values for part in cleaned if part.values is not None])
    prices = (
        parts.duals([part.duals for part in cleaned if part.duals is not None], np.nan) if criteria.prices else None
    )
    return replace(solution, values=values, duals=prices, cost=program.cost_of(values))


def _cleaned(program: Program, solution: Solution, router: Router, criteria: StopCriteria) -> Solution:
    """Remove simultaneous opposite flows from a solution with duals, and correct the prices of idle rows."""
    solution = without_overlap(program, solution, router, criteria)
    if solution.values is None or solution.duals is None or not criteria.prices:
        return replace(solution, duals=None)
    return replace(solution, duals=raised_prices(program, solution.values, solution.duals, router, criteria))


def _solve_two_stages(program: Program, router: Router, criteria: StopCriteria, callback: Callback) -> Solution:
    """Minimise the priority, and then the cost among the solutions with that minimum (lexicographic order)."""
    assert program.priority is not None
    priority_program = replace(program, cost=program.priority, offset=0.0)

    def report_cost(update: Solution) -> None:
        if update.values is not None:
            callback(Solution(Status.STOPPED, update.values, cost=program.cost_of(update.values)))

    first_stage = solve_by_best_method(priority_program, router, criteria, Incumbent(report_cost))
    if first_stage.values is None:
        return replace(first_stage, bound=-math.inf)
    priority_gap = 0.0 if StopCriteria(0).met(first_stage.cost, first_stage.bound) else first_stage.gap
    cost_program = program.with_row(program.priority, first_stage.cost + PRIORITY_TOLERANCE * abs(first_stage.cost))
    incumbent = Incumbent(lambda update: callback(replace(update, priority_gap=priority_gap)))
    incumbent.offer(cost_program, replace(first_stage, duals=None))
    second_stage = _solve_one_stage(cost_program, router, criteria, incumbent)
    if second_stage.status is Status.INFEASIBLE:
        raise SolveError(
            "The solver could not reach the lowest emissions again when it minimised the cost. "
            "Set max_emissions slightly above the lowest emissions."
        )
    if second_stage.status is Status.STOPPED and second_stage.values is None:
        second_stage = Solution(
            Status.STOPPED, first_stage.values, cost=program.cost_of(first_stage.values), bound=second_stage.bound
        )
    duals = None
    if second_stage.values is not None and second_stage.duals is not None:
        # One more unit of demand also changes the minimum of the priority, and so the limit of the last row.
        fixed = with_integers_fixed(priority_program, second_stage.values)
        priority_solution = _solve_one_stage(fixed, router, criteria.with_grace(GRACE_SECONDS), Incumbent())
        if priority_solution.duals is not None:
            duals = second_stage.duals[:-1] + np.nan_to_num(second_stage.duals[-1]) * priority_solution.duals
    return replace(second_stage, duals=duals, priority_gap=priority_gap)
