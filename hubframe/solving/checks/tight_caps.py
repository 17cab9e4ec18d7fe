"""A second opinion on HiGHS' optimum where a cap can only just be met.

Such a cap leaves some flows a range of about 1e-8. HiGHS' presolve may then fix them at the top of that range, pay
the fixed costs of their plant, and call the result optimal. No tolerance or presolve rule avoids that, but a solve
without presolve does.
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from hubframe.solving.methods.indicators import solve_exactly
from hubframe.solving.methods.relaxations import with_integers_fixed
from hubframe.solving.program import Backend, Floats, Indices, Program, Solution, Status, StopCriteria, absolute_sums

ROOM = 1e-5  # a cap with less room than this, as a share of its limit, is tight


def with_second_opinion(program: Program, solution: Solution, backend: Backend, criteria: StopCriteria) -> Solution:
    """Return `solution`, or a solve without presolve if a cheaper design disproves its bound."""
    if solution.values is None or solution.status is not Status.SOLVED or not program.has_choices:
        return solution
    caps = _binding_caps(program, solution.values)
    if not len(caps) or _has_room(program, solution.values, caps, backend, criteria):
        return solution
    without_presolve = replace(criteria, presolve=False, vertex=True, known_bound=-math.inf)
    # The fault only adds plant, so it is enough to look among the designs that have no more.
    upper = np.where(program.integer, solution.values.round(), program.upper)
    smaller = replace(program, upper=upper).with_indicators_resolved()
    found = solve_exactly(smaller, backend, replace(without_presolve, prove=False), replace(solution, bound=-math.inf))
    if StopCriteria(0).met(solution.bound, found.cost):
        return solution
    return solve_exactly(program, backend, without_presolve, found)


def _binding_caps(program: Program, values: Floats) -> Indices:
    """Return the limits on a sum that `values` reach. The rows of on/off operation always do, and are left out."""
    is_limit = (program.row_lower < program.row_upper) & (program.indicator < 0) & ~program.implied
    activity = program.matrix @ values
    is_reached = np.zeros(len(activity), dtype=bool)
    for limit in (program.row_lower, program.row_upper):
        is_reached |= (limit != 0) & (abs(activity - limit) < ROOM * np.maximum(abs(activity), 1))
    is_cap = np.diff(program.matrix.indptr) > 1
    if program.layout is not None:
        is_cap &= absolute_sums(program.matrix, program.integer & (program.layout.step >= 0)) == 0
    is_cap[-1:] = True  # a study's limit on the cost includes that of on/off operation
    return np.flatnonzero(is_limit & is_reached & is_cap)


def _has_room(program: Program, values: Floats, caps: Indices, backend: Backend, criteria: StopCriteria) -> bool:
    """Whether the same integers could meet slightly lower caps."""
    fixed = with_integers_fixed(program, values)
    room = np.zeros(len(fixed.row_lower))
    room[caps] = ROOM * np.maximum(abs(program.matrix[caps] @ values), 1)
    tightened = replace(fixed, row_lower=fixed.row_lower + room, row_upper=fixed.row_upper - room)
    return backend(tightened, criteria).status is not Status.INFEASIBLE
