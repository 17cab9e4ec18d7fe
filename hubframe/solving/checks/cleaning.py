"""Of equally cheap answers, the one that reads well."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from hubframe.solving.checks.feasibility import SPARE, find_violation
from hubframe.solving.methods.indicators import GRACE_SECONDS, with_integers_fixed
from hubframe.solving.program import PRECISION, Backend, Floats, Indices, Program, Solution, Status, StopCriteria

DUST = 1e-9  # in the units of a scaled program
OVERLAP = 1e-6
TIE_BREAK = 1e-4  # small beside any price, as duals from an interior point pin the optima down only roughly


def snap_to_bounds(program: Program, values: Floats) -> Floats:
    """Round the integers, and remove rounding errors at the bounds and traces of overlap."""
    values = on_bounds(program, np.where(program.integer, values.round(), values), DUST) + 0.0
    trace = (program.opposite >= 0) & (values > 0) & (values < OVERLAP) & (values[program.opposite] >= values)
    if trace.any() and not find_violation(program, swept := np.where(trace, 0.0, values), 3 * SPARE):
        return swept
    return values


def on_bounds(program: Program, values: Floats, reach: float) -> Floats:
    """Move the values that are within `reach` of a bound, or past it, onto it."""
    values = np.where(values < program.lower + reach, program.lower, values)
    return np.where(values > program.upper - reach, program.upper, values)


def without_overlap(program: Program, solution: Solution, backend: Backend, criteria: StopCriteria) -> Solution:
    """If opposite columns overlap, or an interior point uses a free outlet, find the optimum that does so least."""
    values, paired = solution.values, program.opposite >= 0
    if values is None or solution.duals is None:
        return solution
    outlet = program.outlet & (program.cost == 0)
    overlap = np.minimum(values[paired], values[program.opposite[paired]])
    if not (overlap > OVERLAP).any() and (solution.vertex or not (values[outlet] > OVERLAP).any()):
        return solution
    # All optima keep the bounds and rows tight that have a price, which leaves little to solve.
    face = with_integers_fixed(program, values)
    reduced, duals = face.cost - face.matrix.T @ solution.duals, solution.duals
    at_lower = (reduced > 1e-7) & (values - face.lower < OVERLAP)
    at_upper = (reduced < -1e-7) & (face.upper - values < OVERLAP)
    activity = face.matrix @ values
    face = replace(
        face,
        cost=face.cost + TIE_BREAK * (paired | outlet),
        offset=0.0,
        lower=np.where(at_upper, face.upper, face.lower),
        upper=np.where(at_lower, face.lower, face.upper),
        row_lower=np.where((duals < -1e-7) & (face.row_upper - activity < OVERLAP), face.row_upper, face.row_lower),
        row_upper=np.where((duals > 1e-7) & (activity - face.row_lower < OVERLAP), face.row_lower, face.row_upper),
    )
    clean = backend(face, criteria.with_grace(GRACE_SECONDS))
    if clean.status is not Status.SOLVED or clean.values is None:
        return solution
    cost = program.cost_of(clean.values)
    if cost > solution.cost + PRECISION / 2 * abs(solution.cost) + 1e-9:
        return solution
    return replace(solution, values=clean.values, cost=cost)


def without_idle_loops(program: Program, values: Floats) -> Floats:
    """Take the overlap out of opposite columns that undo each other exactly, such as a lossless store's."""
    first = np.flatnonzero(program.opposite > np.arange(len(values)))
    if not len(first):
        return values
    second, rows = program.opposite[first], np.flatnonzero(~program.implied)
    matrix = program.matrix[rows]
    net = (matrix[:, first] + matrix[:, second]).tocoo()
    # Less of both is harmless in a row that only caps their sum.
    harmful = (np.abs(net.data) > 1e-12) & ((net.data < 0) | (program.row_lower[rows[net.row]] > -np.inf))
    free = (program.cost[first] + program.cost[second] == 0) & (
        np.bincount(net.col[harmful], minlength=len(first)) == 0
    )
    spare = values - program.lower
    overlap = np.where(free, np.minimum(spare[first], spare[second]), 0).clip(min=0)
    values = values.copy()
    values[first] -= overlap
    values[second] -= overlap
    return values


def shrink_free_sizes(program: Program, values: Floats, columns: Indices) -> Floats:
    """Lower each of `columns` that costs nothing as far as the rows allow, with all else as it is."""
    free = (program.cost[columns] == 0) & (values[columns] > program.lower[columns])
    if program.priority is not None:
        free &= program.priority[columns] >= 0
    if not free.any():
        return values
    fixed, values, columns = with_integers_fixed(program, values), values.copy(), columns[free]
    activity, block = fixed.matrix @ values, fixed.matrix[:, columns].tocsc()
    for position, column in enumerate(columns):
        entries = slice(block.indptr[position], block.indptr[position + 1])
        rows, coefficients = block.indices[entries], block.data[entries]
        limits = np.where(coefficients > 0, fixed.row_lower[rows], fixed.row_upper[rows])
        room = np.min((activity[rows] - limits) / coefficients, initial=values[column] - fixed.lower[column])
        values[column] -= max(room, 0)
        activity[rows] -= coefficients * max(room, 0)
    return values
