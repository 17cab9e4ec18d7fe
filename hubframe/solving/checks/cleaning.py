"""Chooses, among solutions of equal cost, one without rounding errors or needless flows.

Overlap means that two opposite columns, such as a store's charge and discharge, are positive in the same step.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from hubframe.solving.checks.feasibility import DESIGN_ROW_UNIT, find_violation
from hubframe.solving.methods.relaxations import with_integers_fixed
from hubframe.solving.program import (
    COST_TOLERANCE,
    GRACE_SECONDS,
    PRECISION,
    Backend,
    Floats,
    Indices,
    Program,
    Solution,
    Status,
    StopCriteria,
)

SNAP_TOLERANCE = 1e-9  # in the units of a scaled program
ZERO_TOLERANCE = 1e-6  # smaller values count as 0
MIN_PRICE = 1e-7  # smaller duals and reduced costs count as 0
TIE_BREAK_COST = 1e-4  # far below any real price, as interior-point duals define the optimal face only roughly


def snap_to_bounds(program: Program, values: Floats) -> Floats:
    """Round the integers, and remove rounding errors at the bounds and tiny overlaps."""
    values = moved_to_bounds(program, np.where(program.integer, values.round(), values), SNAP_TOLERANCE) + 0.0
    is_tiny_overlap = (
        (program.opposite >= 0) & (values > 0) & (values < ZERO_TOLERANCE) & (values[program.opposite] >= values)
    )
    if not is_tiny_overlap.any():
        return values
    cleaned = np.where(is_tiny_overlap, 0.0, values)
    return values if find_violation(program, cleaned, DESIGN_ROW_UNIT) else cleaned


def moved_to_bounds(program: Program, values: Floats, tolerance: float) -> Floats:
    """Move the values that are within `tolerance` of a bound, or past it, onto it."""
    values = np.where(values < program.lower + tolerance, program.lower, values)
    return np.where(values > program.upper - tolerance, program.upper, values)


def without_overlap(program: Program, solution: Solution, backend: Backend, criteria: StopCriteria) -> Solution:
    """If opposite columns overlap, or an interior point uses a free outlet, find the optimum that does so least."""
    values = solution.values
    paired = program.opposite >= 0
    if values is None or solution.duals is None:
        return solution
    outlet = program.outlet & (program.cost == 0)
    overlap = np.minimum(values[paired], values[program.opposite[paired]])
    uses_free_outlet = not solution.vertex and (values[outlet] > ZERO_TOLERANCE).any()
    if not ((overlap > ZERO_TOLERANCE).any() or uses_free_outlet):
        return solution
    # Bounds and rows that have a price are tight in every optimum. That leaves a small LP: the optimal face.
    face = with_integers_fixed(program, values)
    reduced_costs = face.cost - face.matrix.T @ solution.duals
    duals = solution.duals
    at_lower = (reduced_costs > MIN_PRICE) & (values - face.lower < ZERO_TOLERANCE)
    at_upper = (reduced_costs < -MIN_PRICE) & (face.upper - values < ZERO_TOLERANCE)
    activity = face.matrix @ values
    face = replace(
        face,
        cost=face.cost + TIE_BREAK_COST * (paired | outlet),
        offset=0.0,
        lower=np.where(at_upper, face.upper, face.lower),
        upper=np.where(at_lower, face.lower, face.upper),
        row_lower=np.where(
            (duals < -MIN_PRICE) & (face.row_upper - activity < ZERO_TOLERANCE), face.row_upper, face.row_lower
        ),
        row_upper=np.where(
            (duals > MIN_PRICE) & (activity - face.row_lower < ZERO_TOLERANCE), face.row_lower, face.row_upper
        ),
    )
    cleaned = backend(face, criteria.with_grace(GRACE_SECONDS))
    if cleaned.status is not Status.SOLVED or cleaned.values is None:
        return solution
    cost = program.cost_of(cleaned.values)
    if cost > solution.cost + PRECISION / 2 * abs(solution.cost) + COST_TOLERANCE:
        return solution
    return replace(solution, values=cleaned.values, cost=cost)


def without_idle_loops(program: Program, values: Floats) -> Floats:
    """Remove the overlap of opposite columns that cancel each other exactly, such as a lossless store's."""
    first = np.flatnonzero(program.opposite > np.arange(len(values)))
    if not len(first):
        return values
    second = program.opposite[first]
    rows = np.flatnonzero(~program.implied)
    matrix = program.matrix[rows]
    net = (matrix[:, first] + matrix[:, second]).tocoo()
    # Lowering both cannot violate a row that only limits their sum from above.
    could_violate = (np.abs(net.data) > 1e-12) & ((net.data < 0) | (program.row_lower[rows[net.row]] > -np.inf))
    can_lower = program.cost[first] + program.cost[second] == 0
    can_lower &= np.bincount(net.col[could_violate], minlength=len(first)) == 0
    above_lower = values - program.lower
    overlap = np.where(can_lower, np.minimum(above_lower[first], above_lower[second]), 0).clip(min=0)
    values = values.copy()
    values[first] -= overlap
    values[second] -= overlap
    return values


def shrink_free_sizes(program: Program, values: Floats, columns: Indices) -> Floats:
    """Lower each of `columns` that costs nothing as far as the rows allow, without changing other columns."""
    is_free = (program.cost[columns] == 0) & (values[columns] > program.lower[columns])
    if program.priority is not None:
        is_free &= program.priority[columns] >= 0
    if not is_free.any():
        return values
    fixed = with_integers_fixed(program, values)
    values = values.copy()
    columns = columns[is_free]
    activity = fixed.matrix @ values
    block = fixed.matrix[:, columns].tocsc()
    for position, column in enumerate(columns):
        entries = slice(block.indptr[position], block.indptr[position + 1])
        rows = block.indices[entries]
        coefficients = block.data[entries]
        limits = np.where(coefficients > 0, fixed.row_lower[rows], fixed.row_upper[rows])
        max_decrease = np.min((activity[rows] - limits) / coefficients, initial=values[column] - fixed.lower[column])
        values[column] -= max(max_decrease, 0)
        activity[rows] -= coefficients * max(max_decrease, 0)
    return values
