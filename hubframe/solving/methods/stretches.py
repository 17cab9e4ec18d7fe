"""A linear program that is too large to solve at once: sizes from a small model, and operation in stretches.

Each stretch starts and ends with the small model's store levels, so all are independent. A stretch may
enlarge any size that it finds too small. The solution is feasible, but it is not optimal and proves no bound.
"""

from __future__ import annotations

import numpy as np

from hubframe.solving.backends.linear import estimate_linear, solve_linear
from hubframe.solving.checks.feasibility import STRICT_ROW_UNIT, find_violation
from hubframe.solving.methods.small_model import SEASONS, SmallModel
from hubframe.solving.methods.structure import cap_rows, layout_of, limiting_rows, row_extremes, with_priced_caps
from hubframe.solving.program import Floats, Indices, Numbers, Program, Solution, Status, StopCriteria
from hubframe.solving.router import Router

STRETCH_COLUMNS = 60_000
MIN_STEPS = 168
FINENESS = 3
MAX_ROUNDS = 3
TIGHTENING_FACTOR = 1.2  # a cap is tightened by this multiple of its violation


def solve_in_stretches(program: Program, router: Router, criteria: StopCriteria) -> Solution | None:
    """Return a checked solution, or None if this method finds none."""
    caps = np.flatnonzero(cap_rows(program))
    small = SmallModel.of(program, fineness=FINENESS, seasons=SEASONS)
    for _ in range(MAX_ROUNDS):
        plan = router.run(estimate_linear, small.program, criteria=criteria)
        if plan is None or plan.values is None or plan.duals is None:
            return None
        # A stretch pays the price of a cap, as the weather decides its fair share of it.
        prices = small.full_duals(plan.duals)[caps]
        priced = with_priced_caps(program, caps, prices)
        operation = _operate(priced, small.full_values(plan.values), router, criteria)
        if operation is None:
            return None
        values, duals = operation
        duals[caps] = prices
        if not find_violation(program, values, STRICT_ROW_UNIT):
            return Solution(Status.SOLVED, values, duals, program.cost_of(values), vertex=False)
        activity = program.matrix[caps] @ values
        violations = activity - activity.clip(program.row_lower[caps], program.row_upper[caps])
        if not violations.any():
            return None
        for limits in (small.program.row_lower, small.program.row_upper):
            limits[small.row_of[caps]] -= TIGHTENING_FACTOR * violations
    return None


def _operate(program: Program, plan: Floats, router: Router, criteria: StopCriteria) -> tuple[Floats, Floats] | None:
    """Return the values and the duals of all stretches, with each size at the largest value of any stretch."""
    step = layout_of(program).step
    steps = int(step.max()) + 1
    count = max(min(len(step) // STRETCH_COLUMNS, steps // MIN_STEPS), 1)
    stretch = np.where(step >= 0, step * count // steps, -1).astype(np.int32)
    row_stretch, boundary_columns = _assign_rows(program, stretch)
    plan = plan.clip(program.lower, program.upper)
    sizes = np.flatnonzero(step < 0)
    fixed = program.fixing(boundary_columns, plan[boundary_columns])
    fixed.lower[sizes] = plan[sizes]
    values = plan.copy()
    duals = np.zeros(len(row_stretch))

    def solve_stretch(number: int) -> Floats | None:
        rows = np.flatnonzero(limiting_rows(fixed) & np.isin(row_stretch, (number, -1)))
        columns = np.union1d(np.flatnonzero(np.isin(stretch, (number, -1))), boundary_columns)
        solution = router.run(solve_linear, fixed.part(rows, columns), criteria=criteria)
        if solution is None or solution.values is None or solution.duals is None:
            return None
        in_stretch = stretch[columns] == number
        values[columns[in_stretch]] = solution.values[in_stretch]
        duals[rows] = solution.duals
        return solution.values[stretch[columns] < 0]

    for _ in range(2):
        sizes_by_stretch = router.map(solve_stretch, range(count))
        if any(stretch_sizes is None for stretch_sizes in sizes_by_stretch):
            return None
        values[sizes] = np.max(np.array(sizes_by_stretch), axis=0)
        if not find_violation(program, values, STRICT_ROW_UNIT):
            break
        # A larger size can also lose more, or have to give more, so all stretches must run with the same.
        fixed = fixed.fixing(sizes, values[sizes])
    return values, duals


def _assign_rows(program: Program, stretch: Numbers) -> tuple[Numbers, Indices]:
    """Return the stretch that holds most of each row, and the columns that a row of another stretch reads."""
    first, last = row_extremes(program.matrix, stretch, stretch >= 0)
    crossing = np.flatnonzero((first != last) & limiting_rows(program))
    entries = program.matrix[crossing].tocoo()
    entry_stretch = stretch[entries.col]
    in_first = np.bincount(entries.row, entry_stretch == first[crossing][entries.row], len(crossing))
    in_last = np.bincount(entries.row, entry_stretch == last[crossing][entries.row], len(crossing))
    last[crossing] = np.where(in_first > in_last, first[crossing], last[crossing])
    in_other_stretch = (entry_stretch >= 0) & (entry_stretch != last[crossing][entries.row])
    return last, np.unique(entries.col[in_other_stretch]).astype(np.intp)
