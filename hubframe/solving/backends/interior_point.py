"""Large linear programs by an interior-point method: a presolve, then PIQP.

PIQP's status is not trusted. Its point must satisfy the program's rows, and its duals must prove
a bound. Any other outcome counts as a failure of the method, and never as infeasibility.
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
import piqp
import scipy.sparse

from hubframe.solving.backends.presolve import presolve
from hubframe.solving.checks.cleaning import moved_to_bounds, without_idle_loops
from hubframe.solving.checks.dual_bound import proved_bound
from hubframe.solving.checks.feasibility import STRICT_ROW_UNIT, find_violation, row_violations
from hubframe.solving.program import Callback, Floats, Program, Solution, Status, StopCriteria

BARRIER_DISTANCE = 1e-5  # the barrier keeps values up to this far from their bounds
MAX_SNAP_PASSES = 20
ROUGH_ROW_UNIT = 1e3  # an estimate may violate a row by a thousandth
MANY_ENTRIES = 500  # entries in a row or column that slow the ordering down
# Stores sum flows over many steps. For PIQP, levels near 1 matter more than flows near 1.
LEVEL_OVER_FLOW = 32


def estimate_interior(program: Program) -> Solution | None:
    """Return a point that nearly satisfies the rows, and proves nothing. That is enough for a small model."""
    program = replace(program, integer=np.zeros_like(program.integer))
    point = _unchecked_point(program, quick=True)
    if point is None:
        return None
    values, duals = point
    if find_violation(program, values, ROUGH_ROW_UNIT):
        return None
    return Solution(Status.SOLVED, values, duals, program.cost_of(values), vertex=False)


def solve_interior(program: Program, callback: Callback | None = None, *, quick: bool = False) -> Solution | None:
    """Solve the program with its integers relaxed, or return None.

    Args:
        quick: Whether to scale the costs and give up early. That suits daily stores, but not seasonal ones.
    """
    program = replace(program, integer=np.zeros_like(program.integer))
    point = _unchecked_point(program, quick)
    if point is None:
        return None
    values, duals = point
    values = without_idle_loops(program, values)
    # The cleanest candidate comes first.
    for candidate in (
        _snapped(program, moved_to_bounds(program, values, BARRIER_DISTANCE / 100)),
        _snapped(program, values),
        values,
    ):
        cost = program.cost_of(candidate)
        bound = proved_bound(program, candidate, duals)
        if StopCriteria(0).met(cost, bound) and not find_violation(program, candidate, STRICT_ROW_UNIT):
            return Solution(Status.SOLVED, candidate, duals, cost, min(bound, cost), vertex=False)
    return None


def _unchecked_point(program: Program, quick: bool) -> tuple[Floats, Floats] | None:
    """Return unchecked values and duals."""
    reduced, restore = presolve(program)
    values, duals = _piqp(reduced, quick) if reduced.matrix.nnz else _solve_without_rows(reduced)
    if not (np.isfinite(values).all() and np.isfinite(duals).all()):
        return None
    values, duals = restore(values, duals)
    return values.clip(program.lower, program.upper), duals


def _solve_without_rows(program: Program) -> tuple[Floats, Floats]:
    """Solve a program of which presolve has left no row."""
    cheapest_values = np.select([program.cost > 0, program.cost < 0], [-np.inf, np.inf])
    return cheapest_values.clip(program.lower, program.upper), np.zeros(len(program.row_lower))


def _piqp(program: Program, quick: bool) -> tuple[Floats, Floats]:
    """Return the values and the duals."""
    column_count = len(program.cost)
    is_equation = program.row_lower == program.row_upper
    padded = _padded(program.matrix)
    unit = _value_unit(program)
    solver = _new_solver(column_count, unit, quick)
    solver.setup(
        scipy.sparse.csc_matrix((column_count, column_count)),
        program.cost,
        scipy.sparse.csc_matrix(padded[is_equation]),
        program.row_lower[is_equation] / unit,
        scipy.sparse.csc_matrix(padded[~is_equation]),
        program.row_lower[~is_equation] / unit,
        program.row_upper[~is_equation] / unit,
        program.lower / unit,
        program.upper / unit,
    )
    solver.solve()
    result = solver.result
    duals = np.empty(len(is_equation))
    duals[is_equation] = -result.y
    duals[~is_equation] = result.z_l - result.z_u
    return result.x * unit, duals


def _value_unit(program: Program) -> float:
    """Return the unit in which PIQP gets the values."""
    limits = np.abs(np.concatenate([program.row_lower, program.row_upper, program.upper]))
    limits = limits[np.isfinite(limits) & (limits > 0)]
    return LEVEL_OVER_FLOW * np.quantile(limits, 0.9) if len(limits) else 1.0


def _new_solver(column_count: int, unit: float, quick: bool) -> piqp.SparseSolver:
    solver = piqp.SparseSolver()
    # With the defaults of these two, PIQP reports feasible problems as infeasible.
    solver.settings.eps_dual_inf = 1e-14
    solver.settings.eps_primal_inf = 1e-7
    # Large Pareto fronts take 200 iterations or more, and the fallback is much slower than that.
    solver.settings.max_iter = 150 if quick else 500
    solver.settings.preconditioner_scale_cost = quick
    if quick:  # otherwise an expensive size would loosen the tolerance on every dual
        solver.settings.eps_rel = 1e-12
    # The remaining gap spreads over the columns as small errors, so fewer columns need a smaller gap.
    solver.settings.eps_duality_gap_abs = 1e-12 * column_count / unit
    solver.settings.eps_duality_gap_rel = min(1e-9, 2e-14 * column_count)
    return solver


def _padded(matrix: scipy.sparse.csr_array) -> scipy.sparse.csr_array:
    """Pad long rows and columns, such as sizes and yearly caps, with explicit zeros.

    PIQP's ordering sets a row or column aside as dense only above 10 sqrt(rows + columns) entries.
    Just below that, the ordering takes minutes.
    """
    entries = matrix.tocoo()
    dense_count = int(10 * math.sqrt(sum(matrix.shape))) + 10
    coordinates = [np.array([entries.row, entries.col])]
    for axis in (0, 1):
        counts = np.bincount(coordinates[0][axis], minlength=matrix.shape[axis])
        for line in np.flatnonzero((counts > max(MANY_ENTRIES, dense_count // 8)) & (counts < dense_count)):
            occupied = coordinates[0][1 - axis][coordinates[0][axis] == line]
            unoccupied = np.setdiff1d(np.arange(min(dense_count, matrix.shape[1 - axis])), occupied)[
                : dense_count - len(occupied)
            ]
            padding = np.array([np.full(len(unoccupied), line), unoccupied])
            coordinates.append(padding if axis == 0 else padding[::-1])
    row, column = np.hstack(coordinates)
    data = np.append(entries.data, np.zeros(len(row) - entries.nnz))
    return scipy.sparse.csr_array((data, (row, column)), shape=matrix.shape)


def _snapped(program: Program, values: Floats) -> Floats:
    """Move values that are very near a bound onto it, except where that violates a row."""
    snapped = moved_to_bounds(program, values, BARRIER_DISTANCE)
    for _ in range(MAX_SNAP_PASSES):
        violated_rows = np.flatnonzero(row_violations(program, snapped, STRICT_ROW_UNIT)[1] > 1)
        if not len(violated_rows):
            break
        columns = program.matrix[violated_rows].indices
        snapped[columns] = values[columns]
    return snapped
