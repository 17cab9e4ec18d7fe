"""Solving one window of a rolling horizon, and explaining why it has no answer."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import scipy.sparse

from hubframe.core.errors import InfeasibleError
from hubframe.diagnosis.infeasible import emission_cap_rows, explain_infeasible
from hubframe.district.strategy import SolveRequest
from hubframe.solving.driver import CheckError, solve_program
from hubframe.solving.methods.leak_branching import NoBoundError
from hubframe.solving.methods.rolling_windows import Plan
from hubframe.solving.program import Program, Solution, Status
from hubframe.solving.slacks import Slack, with_slacks
from hubframe.studies.rolling_targets import Target


def solve_plan(request: SolveRequest, plan: Plan, targets: list[Target], label: str) -> Solution:
    """Return values for the plan's open columns, and duals for its rows. `label` names its first step."""
    program = plan.program()
    try:
        solution = _solve_with_targets(request, program, targets)
    except NoBoundError as error:
        raise NoBoundError(int(plan.columns[plan.is_open][error.column])) from None
    except CheckError as error:
        # The rows and columns of the whole program have names, and those of a target have none.
        violation = error.violation
        numbers = plan.rows if violation.is_row else plan.columns[plan.is_open]
        index = numbers[violation.index] if violation.index < len(numbers) else -1
        raise CheckError(replace(violation, index=int(index))) from None
    if solution.status is Status.INFEASIBLE:
        capped = request.options.max_emissions is not None
        whole = _numbered_as_whole(request, plan, program)
        reason = explain_infeasible(request.formulation, whole, capped, request.router, request.criteria)
        advice = "more look_ahead_hours, follow_levels or spread_caps may help"
        raise InfeasibleError(f"In the window from {label}, after the earlier windows ({advice}). {reason}")
    values = None if solution.values is None else solution.values[: len(program.cost)]
    duals = None if solution.duals is None else solution.duals[: len(program.row_lower)]
    return replace(solution, values=values, duals=duals)


def _solve_with_targets(request: SolveRequest, program: Program, targets: list[Target]) -> Solution:
    """Meet the targets or, if that is not possible, come as close to them as possible. The cost comes second."""
    if not targets:
        return solve_program(program, request.router, request.criteria)
    rows = scipy.sparse.csr_array(np.array([target.coefficients for target in targets]))
    strict = program.with_rows(rows, np.array([target.limit for target in targets]))
    solution = solve_program(strict, request.router, request.criteria)
    if solution.status is not Status.INFEASIBLE:
        return solution
    target_rows = len(program.row_lower) + np.arange(len(targets))
    soft = with_slacks(strict, [Slack(target_rows, -1, 0.0)], keep_cost=True)
    priority = np.append(np.zeros(len(program.cost)), [target.importance for target in targets])
    return solve_program(replace(soft, priority=priority, priced=strict.priced), request.router, request.criteria)


def _numbered_as_whole(request: SolveRequest, plan: Plan, part: Program) -> Program:
    """Return the window's program with the rows and columns of the whole. All others are empty."""
    whole = request.program
    columns = plan.columns[plan.is_open]
    entries = part.matrix.tocoo()
    positions = (plan.rows[entries.row], columns[entries.col])
    program = replace(
        whole.without_rows(np.arange(len(whole.row_lower))),
        matrix=scipy.sparse.csr_array((entries.data, positions), shape=whole.matrix.shape),
        lower=np.zeros(len(whole.cost)),
        upper=np.zeros(len(whole.cost)),
    )
    program.lower[columns] = part.lower
    program.upper[columns] = part.upper
    program.row_lower[plan.rows] = part.row_lower
    program.row_upper[plan.rows] = part.row_upper
    program.indicator[plan.rows] = np.where(part.indicator >= 0, columns[part.indicator], -1)
    return _with_whole_caps(request, program)


def _with_whole_caps(request: SolveRequest, program: Program) -> Program:
    """Give each cap its own value again, with what is used outside the window as a constant term."""
    whole = request.program
    caps = emission_cap_rows(request.formulation, whole, request.options.max_emissions is not None)
    caps = caps[np.isfinite(program.row_upper[caps])]
    one = int(request.formulation.builder.model.variables["one"].labels)
    used = whole.row_upper[caps] - program.row_upper[caps]
    constants = scipy.sparse.csr_array((used, (caps, np.full(len(caps), one))), shape=whole.matrix.shape)
    program.row_upper[caps] = whole.row_upper[caps]
    program.lower[one] = program.upper[one] = 1
    return replace(program, matrix=program.matrix + constants)
