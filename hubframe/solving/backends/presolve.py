"""A presolve on whole arrays at once, for the interior-point route.

Columns that are forced to a bound must be removed, as they leave no interior. PIQP is also much faster
with fewer equations. HiGHS' presolve finds little more on these models, and takes several times as long.
Each reduction returns the smaller program and the function that maps its values and duals back.
It does not look for infeasibility: the solution is checked on the original program.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import scipy.sparse

from hubframe.solving.program import Floats, Program

Restore = Callable[[Floats, Floats], tuple[Floats, Floats]]

MAX_ROUNDS = 5
SMALLEST_PIVOT = 0.1  # as a share of the largest entry of its row
STALLED_SIZE_SHARE = 0.9  # a round that leaves more of the rows and columns is the last
TOLERANCE = 1e-11


def presolve(program: Program) -> tuple[Program, Restore]:
    """Shrink a linear program without indicator constraints."""
    restore_steps: list[Restore] = []
    for reduction in (_bounds_from_rows, _without_forced, _as_net_flows):
        program, restore = reduction(program)
        restore_steps.append(restore)
    for _ in range(MAX_ROUNDS):
        previous_size = sum(program.matrix.shape)
        for reduction in (_bounds_from_rows, _without_forced, _substituted, _bounds_from_rows, _without_forced):
            program, restore = reduction(program)
            restore_steps.append(restore)
        if sum(program.matrix.shape) > STALLED_SIZE_SHARE * previous_size:
            break

    def restore_all(values: Floats, duals: Floats) -> tuple[Floats, Floats]:
        for step in reversed(restore_steps):
            values, duals = step(values, duals)
        return values, duals

    return program, restore_all


def _bounds_from_rows(program: Program) -> tuple[Program, Restore]:
    """Turn each row with one entry into bounds on its column."""
    matrix = program.matrix
    rows = np.flatnonzero(np.diff(matrix.indptr) == 1)
    columns = matrix.indices[matrix.indptr[rows]]
    entries = matrix.data[matrix.indptr[rows]]
    implied_lower, implied_upper = np.sort(
        [program.row_lower[rows] / entries, program.row_upper[rows] / entries], axis=0
    )
    lower = program.lower.copy()
    upper = program.upper.copy()
    np.maximum.at(lower, columns, implied_lower)
    np.minimum.at(upper, columns, implied_upper)

    def restore(values: Floats, duals: Floats) -> tuple[Floats, Floats]:
        # The row that gave the binding bound takes over the column's reduced cost.
        reduced_costs = (program.cost - duals @ matrix)[columns]
        from_below = (reduced_costs > 0) & (implied_lower == lower[columns]) & (implied_lower > program.lower[columns])
        from_above = (reduced_costs < 0) & (implied_upper == upper[columns]) & (implied_upper < program.upper[columns])
        binding = np.flatnonzero(from_below | from_above)
        binding = binding[np.unique(columns[binding], return_index=True)[1]]
        duals[rows[binding]] = reduced_costs[binding] / entries[binding]
        return values, duals

    return replace(program.without_rows(rows), lower=lower, upper=upper), restore


def _without_forced(program: Program) -> tuple[Program, Restore]:
    """Drop fixed columns, rows that always hold, and rows that force all their columns to a bound."""
    matrix = program.matrix
    count = len(program.row_lower)
    row = np.repeat(np.arange(count), np.diff(matrix.indptr))
    column = matrix.indices
    is_positive = matrix.data > 0
    at_min_activity = np.where(is_positive, program.lower[column], program.upper[column])
    at_max_activity = np.where(is_positive, program.upper[column], program.lower[column])
    min_activity = np.bincount(row, matrix.data * at_min_activity, count)
    max_activity = np.bincount(row, matrix.data * at_max_activity, count)
    with np.errstate(invalid="ignore"):
        forces_min = np.abs(min_activity - program.row_upper) <= TOLERANCE
        forces_max = np.abs(max_activity - program.row_lower) <= TOLERANCE
    values = program.lower.copy()
    fixed = program.upper - program.lower <= TOLERANCE
    forced_to_min = forces_min[row] & ~fixed[column]
    forced_to_max = forces_max[row] & ~fixed[column]
    for entries, bound in ((forced_to_min, at_min_activity), (forced_to_max, at_max_activity)):
        values[column[entries]] = bound[entries]
        fixed[column[entries]] = True
    values[~fixed] = 0
    is_redundant = (min_activity >= program.row_lower - TOLERANCE) & (max_activity <= program.row_upper + TOLERANCE)
    kept = ~(is_redundant | forces_min | forces_max)
    # A column in no row would drift far away if it costs nothing.
    is_unused = ~fixed & (program.cost == 0) & (np.bincount(column, kept[row], len(fixed)) == 0)
    values[is_unused] = np.clip(0, program.lower[is_unused], program.upper[is_unused])
    rows = np.flatnonzero(kept)
    columns = np.flatnonzero(~(fixed | is_unused))
    shift = matrix @ values
    shifted = replace(program, row_lower=program.row_lower - shift, row_upper=program.row_upper - shift)

    def restore(reduced_values: Floats, reduced_duals: Floats) -> tuple[Floats, Floats]:
        values[columns] = reduced_values
        duals = np.zeros(count)
        duals[rows] = reduced_duals
        # A forcing row gets the dual nearest to 0 at which all its columns are optimal at their bounds.
        break_even_duals = (program.cost - duals @ matrix)[column] / matrix.data
        np.minimum.at(duals, row[forced_to_min], break_even_duals[forced_to_min])
        np.maximum.at(duals, row[forced_to_max], break_even_duals[forced_to_max])
        return values, duals

    return replace(shifted.part(rows, columns), offset=program.cost_of(values)), restore


def _as_net_flows(program: Program) -> tuple[Program, Restore]:
    """Merge two columns that cancel each other exactly, such as a lossless store's charge and discharge.

    Both could grow without limit at no cost, and an interior point loses its accuracy by following them.
    """
    first = np.flatnonzero(program.opposite > np.arange(len(program.cost)))
    second = program.opposite[first]
    differences = abs(program.matrix[:, first] + program.matrix[:, second]).sum(axis=0)
    cancels = (differences == 0) & (program.cost[first] + program.cost[second] == 0)
    cancels &= np.isfinite(program.lower[first] + program.lower[second])
    first = first[cancels]
    second = second[cancels]
    lower = program.lower.copy()
    upper = program.upper.copy()
    lower[first] -= program.upper[second]
    upper[first] -= program.lower[second]
    lower[second] = upper[second] = 0

    def restore(values: Floats, duals: Floats) -> tuple[Floats, Floats]:
        net = values[first]
        values[first] = np.maximum(program.lower[first], net + program.lower[second])
        values[second] = values[first] - net
        return values, duals

    return replace(program, lower=lower, upper=upper), restore


def _substituted(program: Program) -> tuple[Program, Restore]:
    """Solve equations for one column each, where that adds no entries. Each then states that column's bounds."""
    matrix = program.matrix
    rows, pivots, entries = _pivots(program)
    limit = program.row_upper[rows]
    count = len(program.row_upper)
    # pivot columns = start - slope @ all other columns
    start = limit / entries
    slope = scipy.sparse.diags_array(1 / entries) @ matrix[rows]
    is_other_row = np.ones(count)
    is_other_row[rows] = 0
    pivot_entries = scipy.sparse.diags_array(is_other_row) @ matrix[:, pivots]
    row_lower = program.row_lower - pivot_entries @ start
    row_upper = program.row_upper - pivot_entries @ start
    row_lower[rows], row_upper[rows] = np.sort(
        [limit - entries * program.lower[pivots], limit - entries * program.upper[pivots]], axis=0
    )
    kept = np.delete(np.arange(len(program.cost)), pivots)
    changed = scipy.sparse.csr_array(matrix - pivot_entries @ slope)
    changed.data[np.abs(changed.data) < 1e-14] = 0  # terms that cancel leave rounding errors
    changed.eliminate_zeros()
    substituted = replace(
        program,
        matrix=changed,
        row_lower=row_lower,
        row_upper=row_upper,
        cost=program.cost - program.cost[pivots] @ slope,
    )

    def restore(reduced_values: Floats, duals: Floats) -> tuple[Floats, Floats]:
        values = np.zeros(len(program.cost))
        values[kept] = reduced_values
        values[pivots] = start - slope @ values
        duals[rows] += (program.cost[pivots] - duals @ pivot_entries) / entries
        return values, duals

    offset = program.offset + float(program.cost[pivots] @ start)
    return replace(substituted.part(np.arange(count), kept), offset=offset), restore


def _pivots(program: Program) -> tuple[np.ndarray, np.ndarray, Floats]:
    """Choose equations and a column in each, so that no chosen column occurs in another chosen equation."""
    matrix = program.matrix
    row_lengths = np.diff(matrix.indptr)
    column_lengths = np.bincount(matrix.indices, minlength=len(program.cost))
    row = np.repeat(np.arange(len(row_lengths)), row_lengths)
    magnitude = np.abs(matrix.data)
    largest = np.zeros(len(row_lengths))
    np.maximum.at(largest, row, magnitude)
    row_length = row_lengths[row].astype(np.int64)
    column_length = column_lengths[matrix.indices]
    fill_in = (row_length - 1) * (column_length - 1) - column_length
    in_equation = (program.row_lower == program.row_upper)[row]
    eligible = np.flatnonzero(in_equation & (fill_in <= 0) & (magnitude >= SMALLEST_PIVOT * largest[row]))
    eligible = eligible[np.lexsort((column_length[eligible], row[eligible]))]
    chosen = eligible[np.unique(row[eligible], return_index=True)[1]]
    # Of two pivots that conflict, the one with the better rank stays. Random ranks thin out long chains evenly.
    rank = np.random.default_rng(0).permutation(len(chosen))
    first, second = matrix[row[chosen]][:, matrix.indices[chosen]].nonzero()
    chosen = np.delete(chosen, np.where(rank[first] > rank[second], first, second)[first != second])
    return row[chosen], matrix.indices[chosen], matrix.data[chosen]
