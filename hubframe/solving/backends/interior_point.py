"""Large linear programs by an interior-point method: a presolve, then PIQP.

Nothing that PIQP says is believed. Its point must meet the program's rows, and its duals must
prove a bound; any other outcome is a failure, never a sign of infeasibility.
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
import piqp
import scipy.sparse

from hubframe.solving.backends.presolve import presolve
from hubframe.solving.checks.cleaning import on_bounds, without_idle_loops
from hubframe.solving.checks.feasibility import SPARE, find_violation, proved_bound, row_misses
from hubframe.solving.program import Callback, Floats, Program, Solution, Status, StopCriteria

DUST = 1e-5
ROUGH_ROW_UNIT = 1e3  # an estimate may miss a row by a thousandth
LONG = 500  # entries in a row or column that slow the ordering down


def estimate_interior(program: Program) -> Solution | None:
    """Return a point that nearly meets the rows, and proves nothing. That is enough for a small model."""
    program = replace(program, integer=np.zeros_like(program.integer))
    if (point := _point(program, quick=True)) is None or find_violation(program, point[0], ROUGH_ROW_UNIT):
        return None
    return Solution(Status.SOLVED, *point, program.cost_of(point[0]), vertex=False)


def solve_interior(program: Program, callback: Callback | None = None, *, quick: bool = False) -> Solution | None:
    """Solve the program with its integers relaxed, or return None.

    Args:
        quick: Whether to scale the costs and give up early. That suits daily stores, but not seasonal ones.
    """
    program = replace(program, integer=np.zeros_like(program.integer))
    if (point := _point(program, quick)) is None:
        return None
    values, duals = point
    values = without_idle_loops(program, values)
    for candidate in (_swept(program, on_bounds(program, values, DUST / 100)), _swept(program, values), values):
        cost, bound = program.cost_of(candidate), proved_bound(program, candidate, duals)
        if StopCriteria(0).met(cost, bound) and not find_violation(program, candidate, SPARE):
            return Solution(Status.SOLVED, candidate, duals, cost, min(bound, cost), vertex=False)
    return None


def _point(program: Program, quick: bool) -> tuple[Floats, Floats] | None:
    """Return unchecked values and duals."""
    reduced, restore = presolve(program)
    values, duals = _piqp(reduced, quick) if reduced.matrix.nnz else _by_bounds(reduced)
    if not (np.isfinite(values).all() and np.isfinite(duals).all()):
        return None
    values, duals = restore(values, duals)
    return values.clip(program.lower, program.upper), duals


def _by_bounds(program: Program) -> tuple[Floats, Floats]:
    """Solve a program of which presolve has left no row."""
    wanted = np.select([program.cost > 0, program.cost < 0], [-np.inf, np.inf])
    return wanted.clip(program.lower, program.upper), np.zeros(len(program.row_lower))


def _piqp(program: Program, quick: bool) -> tuple[Floats, Floats]:
    """Return the values and the duals."""
    cost, lower, upper, row_lower, row_upper = (
        program.cost,
        program.lower,
        program.upper,
        program.row_lower,
        program.row_upper,
    )
    equal, padded = row_lower == row_upper, _padded(program.matrix)
    # Stores sum flows over many steps, and PIQP needs their levels near 1 more than it needs the flows there.
    limits = np.abs(np.concatenate([row_lower, row_upper, upper]))
    limits = limits[np.isfinite(limits) & (limits > 0)]
    unit = 32 * np.quantile(limits, 0.9) if len(limits) else 1.0
    solver = piqp.SparseSolver()
    # At their defaults, PIQP gives up on feasible problems.
    solver.settings.eps_dual_inf, solver.settings.eps_primal_inf = 1e-14, 1e-7
    # Large fronts take 200 iterations or more, and the fallback is far slower still.
    solver.settings.max_iter = 150 if quick else 500
    solver.settings.preconditioner_scale_cost = quick
    if quick:  # else a dear size would loosen the tolerance on every dual
        solver.settings.eps_rel = 1e-12
    # What is left of the gap spreads over the columns as dust, so few columns must leave less.
    solver.settings.eps_duality_gap_abs = 1e-12 * len(cost) / unit
    solver.settings.eps_duality_gap_rel = min(1e-9, 2e-14 * len(cost))
    solver.setup(
        scipy.sparse.csc_matrix((len(cost), len(cost))),
        cost,
        scipy.sparse.csc_matrix(padded[equal]),
        row_lower[equal] / unit,
        scipy.sparse.csc_matrix(padded[~equal]),
        row_lower[~equal] / unit,
        row_upper[~equal] / unit,
        lower / unit,
        upper / unit,
    )
    solver.solve()
    result, duals = solver.result, np.empty(len(equal))
    duals[equal], duals[~equal] = -result.y, result.z_l - result.z_u
    return result.x * unit, duals


def _padded(matrix: scipy.sparse.csr_array) -> scipy.sparse.csr_array:
    """Pad long rows and columns, such as sizes and yearly caps, with explicit zeros.

    PIQP's ordering sets a row or column aside only past 10 sqrt(rows + columns) entries. Just
    below that, it takes minutes.
    """
    entries = matrix.tocoo()
    enough = int(10 * math.sqrt(sum(matrix.shape))) + 10
    places = [np.array([entries.row, entries.col])]
    for axis in (0, 1):
        counts = np.bincount(places[0][axis], minlength=matrix.shape[axis])
        for line in np.flatnonzero((counts > max(LONG, enough // 8)) & (counts < enough)):
            own = places[0][1 - axis][places[0][axis] == line]
            others = np.setdiff1d(np.arange(min(enough, matrix.shape[1 - axis])), own)[: enough - len(own)]
            places.append(np.array([np.full(len(others), line), others])[:: 1 - 2 * axis])
    row, column = np.hstack(places)
    data = np.append(entries.data, np.zeros(len(row) - entries.nnz))
    return scipy.sparse.csr_array((data, (row, column)), shape=matrix.shape)


def _swept(program: Program, values: Floats) -> Floats:
    """Move the values that only the barrier keeps off a bound onto it, except where a row cannot bear that."""
    swept = on_bounds(program, values, DUST)
    for _ in range(20):
        if not len(broken := np.flatnonzero(row_misses(program, swept, SPARE)[1] > 1)):
            break
        columns = program.matrix[broken].indices
        swept[columns] = values[columns]
    return swept
