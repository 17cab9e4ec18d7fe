"""A presolve on whole arrays at once, for the interior-point route.

PIQP needs columns that are forced to a bound taken out, as they leave no interior, and gains much
from fewer equations. HiGHS' presolve finds little more on these models, and takes several times as long.
Each reduction returns the smaller program and the function that maps its values and duals back.
Infeasibility is not looked for: the answer is checked on the original program.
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
TIGHT = 1e-11


def presolve(program: Program) -> tuple[Program, Restore]:
    """Shrink a linear program without switches."""
    steps: list[Restore] = []
    for reduction in (_bounds_from_rows, _without_forced, _as_net_flows):
        program, restore = reduction(program)
        steps.append(restore)
    for _ in range(MAX_ROUNDS):
        before = sum(program.matrix.shape)
        for reduction in (_bounds_from_rows, _without_forced, _substituted, _bounds_from_rows, _without_forced):
            program, restore = reduction(program)
            steps.append(restore)
        if sum(program.matrix.shape) > 0.9 * before:
            break

    def restore_all(values: Floats, duals: Floats) -> tuple[Floats, Floats]:
        for step in reversed(steps):
            values, duals = step(values, duals)
        return values, duals

    return program, restore_all


def _bounds_from_rows(program: Program) -> tuple[Program, Restore]:
    """Turn each row with one entry into bounds on its column."""
    matrix = program.matrix
    rows = np.flatnonzero(np.diff(matrix.indptr) == 1)
    columns, entries = matrix.indices[matrix.indptr[rows]], matrix.data[matrix.indptr[rows]]
    floors, caps = np.sort([program.row_lower[rows] / entries, program.row_upper[rows] / entries], axis=0)
    lower, upper = program.lower.copy(), program.upper.copy()
    np.maximum.at(lower, columns, floors)
    np.minimum.at(upper, columns, caps)

    def restore(values: Floats, duals: Floats) -> tuple[Floats, Floats]:
        # The row that gave the binding bound takes over the column's reduced cost.
        reduced = (program.cost - duals @ matrix)[columns]
        from_below = (reduced > 0) & (floors == lower[columns]) & (floors > program.lower[columns])
        from_above = (reduced < 0) & (caps == upper[columns]) & (caps < program.upper[columns])
        binding = np.flatnonzero(from_below | from_above)
        binding = binding[np.unique(columns[binding], return_index=True)[1]]
        duals[rows[binding]] = reduced[binding] / entries[binding]
        return values, duals

    return replace(program.without_rows(rows), lower=lower, upper=upper), restore


def _without_forced(program: Program) -> tuple[Program, Restore]:
    """Drop fixed columns, rows that always hold, and rows that force all their columns to a bound."""
    matrix, count = program.matrix, len(program.row_lower)
    row, column, rising = np.repeat(np.arange(count), np.diff(matrix.indptr)), matrix.indices, matrix.data > 0
    ends = (
        np.where(rising, program.lower[column], program.upper[column]),
        np.where(rising, program.upper[column], program.lower[column]),
    )
    least, most = (np.bincount(row, matrix.data * end, count) for end in ends)
    with np.errstate(invalid="ignore"):
        pressed = np.abs(least - program.row_upper) <= TIGHT, np.abs(most - program.row_lower) <= TIGHT
    values, fixed = program.lower.copy(), program.upper - program.lower <= TIGHT
    forcing = [side[row] & ~fixed[column] for side in pressed]
    for entries, end in zip(forcing, ends, strict=True):
        values[column[entries]], fixed[column[entries]] = end[entries], True
    values[~fixed] = 0
    slack = (least >= program.row_lower - TIGHT) & (most <= program.row_upper + TIGHT)
    kept = ~(slack | pressed[0] | pressed[1])
    # A column in no row would drift far away if it costs nothing.
    idle = ~fixed & (program.cost == 0) & (np.bincount(column, kept[row], len(fixed)) == 0)
    values[idle] = np.clip(0, program.lower[idle], program.upper[idle])
    rows, columns = np.flatnonzero(kept), np.flatnonzero(~(fixed | idle))
    shift = matrix @ values
    shifted = replace(program, row_lower=program.row_lower - shift, row_upper=program.row_upper - shift)

    def restore(own_values: Floats, own_duals: Floats) -> tuple[Floats, Floats]:
        values[columns], duals = own_values, np.zeros(count)
        duals[rows] = own_duals
        # A forcing row gets the least price that makes all its columns content at their bounds.
        wanted = (program.cost - duals @ matrix)[column] / matrix.data
        np.minimum.at(duals, row[forcing[0]], wanted[forcing[0]])
        np.maximum.at(duals, row[forcing[1]], wanted[forcing[1]])
        return values, duals

    return replace(shifted.part(rows, columns), offset=program.cost_of(values)), restore


def _as_net_flows(program: Program) -> tuple[Program, Restore]:
    """Make one column of two that undo each other exactly, such as a lossless store's charge and discharge.

    Both could grow without end at no cost, and an interior point loses its accuracy by following them.
    """
    first = np.flatnonzero(program.opposite > np.arange(len(program.cost)))
    second = program.opposite[first]
    differences = abs(program.matrix[:, first] + program.matrix[:, second]).sum(axis=0)
    undo = (differences == 0) & (program.cost[first] + program.cost[second] == 0)
    undo &= np.isfinite(program.lower[first] + program.lower[second])
    first, second = first[undo], second[undo]
    lower, upper = program.lower.copy(), program.upper.copy()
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
    limit, count = program.row_upper[rows], len(program.row_upper)
    # pivot columns = start - slope @ all other columns
    start, slope = limit / entries, scipy.sparse.diags_array(1 / entries) @ matrix[rows]
    others = np.ones(count)
    others[rows] = 0
    reach = scipy.sparse.diags_array(others) @ matrix[:, pivots]
    row_lower, row_upper = program.row_lower - reach @ start, program.row_upper - reach @ start
    row_lower[rows], row_upper[rows] = np.sort(
        [limit - entries * program.lower[pivots], limit - entries * program.upper[pivots]], axis=0
    )
    kept = np.delete(np.arange(len(program.cost)), pivots)
    changed = scipy.sparse.csr_array(matrix - reach @ slope)
    changed.data[np.abs(changed.data) < 1e-14] = 0  # what cancels does so only to rounding
    changed.eliminate_zeros()
    whole = replace(
        program,
        matrix=changed,
        row_lower=row_lower,
        row_upper=row_upper,
        cost=program.cost - program.cost[pivots] @ slope,
    )

    def restore(own_values: Floats, duals: Floats) -> tuple[Floats, Floats]:
        values = np.zeros(len(program.cost))
        values[kept] = own_values
        values[pivots] = start - slope @ values
        duals[rows] += (program.cost[pivots] - duals @ reach) / entries
        return values, duals

    return replace(
        whole.part(np.arange(count), kept), offset=program.offset + float(program.cost[pivots] @ start)
    ), restore


def _pivots(program: Program) -> tuple[np.ndarray, np.ndarray, Floats]:
    """Choose equations and a column in each, so that no chosen column occurs in another chosen equation."""
    matrix = program.matrix
    lengths, heights = np.diff(matrix.indptr), np.bincount(matrix.indices, minlength=len(program.cost))
    row, size = np.repeat(np.arange(len(lengths)), lengths), np.abs(matrix.data)
    largest = np.zeros(len(lengths))
    np.maximum.at(largest, row, size)
    length, height = lengths[row].astype(np.int64), heights[matrix.indices]
    fill = (length - 1) * (height - 1) - height
    equation = (program.row_lower == program.row_upper)[row]
    fit = np.flatnonzero(equation & (fill <= 0) & (size >= SMALLEST_PIVOT * largest[row]))
    fit = fit[np.lexsort((height[fit], row[fit]))]
    chosen = fit[np.unique(row[fit], return_index=True)[1]]
    # Of two choices that clash, the one with the better rank stays. Random ranks thin out long chains evenly.
    rank = np.random.default_rng(0).permutation(len(chosen))
    first, second = matrix[row[chosen]][:, matrix.indices[chosen]].nonzero()
    chosen = np.delete(chosen, np.where(rank[first] > rank[second], first, second)[first != second])
    return row[chosen], matrix.indices[chosen], matrix.data[chosen]
