"""From a program to a checked answer."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from hubframe.core.errors import HubframeError, SolveError
from hubframe.solving.checks.cleaning import snap_to_bounds, without_overlap
from hubframe.solving.checks.feasibility import Violation, find_violation
from hubframe.solving.checks.marginal_prices import raised_prices
from hubframe.solving.incumbent import BestSoFar, Incumbent
from hubframe.solving.methods.indicators import GRACE_SECONDS, NoBoundError, with_integers_fixed
from hubframe.solving.methods.sizing import parts_of_built
from hubframe.solving.methods.strategy import needs_search, solve_by_best_method
from hubframe.solving.parts import Parts
from hubframe.solving.program import Callback, Program, Solution, Status, StopCriteria
from hubframe.solving.router import Router
from hubframe.solving.scaling import Scale, quantity_unit
from hubframe.solving.scheduling import solve_side_by_side


class CheckError(HubframeError):
    """The solver's answer breaks the program."""

    def __init__(self, violation: Violation) -> None:
        super().__init__(violation)
        self.violation = violation


def solve_program(program: Program, router: Router, criteria: StopCriteria) -> Solution:
    """Solve a program. Any values that come back have been checked against it."""
    parts = Parts.of(program, split=router.fast)
    if parts is None:
        return Solution(Status.INFEASIBLE)
    router.best = best = BestSoFar(program, parts, criteria)
    units = np.full(len(parts.live), quantity_unit(program), dtype=np.float32)  # powers of two
    incumbents: dict[int, Incumbent] = {}

    def solve_place(number: int, part_criteria: StopCriteria) -> Solution:
        rows, columns = parts.places[number]
        part = parts.part(number) if len(parts) > 1 else replace(parts.part(number), offset=parts.offset)
        units[rows] = quantity_unit(part)
        scale = Scale.of(part)
        part = scale.apply(part)

        def callback(news: Solution) -> None:
            best.by_part[number] = scale.undo(replace(news, duals=None))

        # Every part gets a design before any is proved.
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
    whole, solutions = solve_side_by_side(solve_place, sizes, parts.offset if len(parts) > 1 else 0.0, router, criteria)
    if not math.isfinite(whole.cost):
        return whole
    values = parts.values([solution.values for solution in solutions if solution.values is not None])
    if violation := find_violation(program, values, units.astype(float)):
        raise CheckError(violation)
    duals = [solution.duals for solution in solutions if solution.duals is not None]
    # A row that nothing can change has no price.
    return replace(whole, values=values, duals=parts.duals(duals, np.nan) if len(duals) == len(parts) else None)


def _solve_part(
    program: Program,
    router: Router,
    criteria: StopCriteria,
    incumbent: Incumbent,
    callback: Callback,
    search_only: bool,
) -> Solution:
    """Solve a scaled program that has no fixed columns."""
    if not len(program.cost):
        return Solution(Status.SOLVED, np.empty(0), np.zeros(len(program.row_lower)), program.offset, program.offset)
    if program.priority is not None and program.priority.any():
        solution = _in_two_stages(program, router, criteria, callback)
    else:
        solution = _in_one_stage(
            program, router, replace(criteria, prove=False) if search_only else criteria, incumbent
        )
    if solution.values is None:
        return solution
    values = snap_to_bounds(program, solution.values)
    cost = program.cost_of(values)
    bound = cost if StopCriteria(0).met(solution.cost, solution.bound) else min(solution.bound, cost)
    return replace(solution, values=values, cost=cost, bound=bound)


def _in_one_stage(program: Program, router: Router, criteria: StopCriteria, incumbent: Incumbent) -> Solution:
    solution = solve_by_best_method(program, router, criteria, incumbent)
    if solution.values is None or solution.duals is None:
        return solution
    if not incumbent.searched:
        return _tidied(program, solution, router, criteria)
    # Most of such a program is not built, and the rest falls into parts.
    values, duals = solution.values, solution.duals
    parts = parts_of_built(with_integers_fixed(program, values))
    if parts is None:
        return replace(solution, duals=None)

    def tidied_part(number: int) -> Solution:
        rows, columns = parts.places[number]
        part = parts.part(number)
        answer = replace(solution, values=values[columns], duals=duals[rows], cost=part.cost_of(values[columns]))
        return _tidied(part, answer, router, criteria)

    tidied = router.map(tidied_part, range(len(parts)))
    values = parts.values([part.values for part in tidied if part.values is not None])
    prices = parts.duals([part.duals for part in tidied if part.duals is not None], np.nan) if criteria.prices else None
    return replace(solution, values=values, duals=prices, cost=program.cost_of(values))


def _tidied(program: Program, solution: Solution, router: Router, criteria: StopCriteria) -> Solution:
    """Take the overlap out of an answer that has duals, and give idle rows their true prices."""
    solution = without_overlap(program, solution, router, criteria)
    if solution.values is None or solution.duals is None or not criteria.prices:
        return replace(solution, duals=None)
    return replace(solution, duals=raised_prices(program, solution.values, solution.duals, router, criteria))


def _in_two_stages(program: Program, router: Router, criteria: StopCriteria, callback: Callback) -> Solution:
    """Minimise the priority, and then the cost among the answers that are as good in that."""
    assert program.priority is not None
    ranking = replace(program, cost=program.priority, offset=0.0)

    def tell_cost(ranked: Solution) -> None:
        if ranked.values is not None:
            callback(Solution(Status.STOPPED, ranked.values, cost=program.cost_of(ranked.values)))

    first = solve_by_best_method(ranking, router, criteria, Incumbent(tell_cost))
    if first.values is None:
        return replace(first, bound=-math.inf)
    priority_gap = 0.0 if StopCriteria(0).met(first.cost, first.bound) else first.gap
    held = program.with_row(program.priority, first.cost + 1e-9 * abs(first.cost))
    incumbent = Incumbent(lambda news: callback(replace(news, priority_gap=priority_gap)))
    incumbent.offer(held, replace(first, duals=None))
    second = _in_one_stage(held, router, criteria, incumbent)
    if second.status is Status.INFEASIBLE:
        raise SolveError("The solver lost the least emissions it had found. Use max_emissions just above them.")
    if second.status is Status.STOPPED and second.values is None:
        second = Solution(Status.STOPPED, first.values, cost=program.cost_of(first.values), bound=second.bound)
    duals = None
    if second.values is not None and second.duals is not None:
        # One more unit of demand also moves the least priority, and with it the row that holds it.
        fixed = with_integers_fixed(ranking, second.values)
        moved = _in_one_stage(fixed, router, criteria.with_grace(GRACE_SECONDS), Incumbent())
        if moved.duals is not None:
            duals = second.duals[:-1] + np.nan_to_num(second.duals[-1]) * moved.duals
    return replace(second, duals=duals, priority_gap=priority_gap)
