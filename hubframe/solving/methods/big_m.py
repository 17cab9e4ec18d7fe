"""Big Ms that follow from the data, by propagating bounds through the rows."""

from __future__ import annotations

import math
import time
from dataclasses import replace

import numpy as np
import scipy.sparse

from hubframe.solving.program import Flags, Floats, Indices, Program

MAX_TERM = 1e13  # beside a larger term, the other terms of its row would be lost in rounding errors
MAX_PASSES = 200
MAX_IDLE_PASSES = 6  # a bound may pass through this many rows before it reaches an indicator constraint
PROGRESS_FACTOR = 0.99  # a pass makes progress if it lowers an M to less than this share


class _Rows:
    """A program's rows, all written as `coefficients @ x <= limit`, entry by entry."""

    def __init__(self, program: Program) -> None:
        with_upper = np.flatnonzero(program.row_upper < np.inf)
        with_lower = np.flatnonzero(program.row_lower > -np.inf)
        matrix = scipy.sparse.vstack([program.matrix[with_upper], -program.matrix[with_lower]], format="csr")
        matrix.sort_indices()
        self.limit = np.concatenate([program.row_upper[with_upper], -program.row_lower[with_lower]])
        self.row = np.repeat(np.arange(len(self.limit)), np.diff(matrix.indptr))
        self.column = matrix.indices.astype(np.intp)
        self.coefficient = matrix.data
        self.is_positive = self.coefficient > 0
        self.always_applies = (program.indicator[np.concatenate([with_upper, with_lower])] < 0)[self.row]
        # The entry of the opposite column in the same row, which is 0 while this one is positive.
        keys = self.row * len(program.cost) + self.column
        opposite_keys = keys - self.column + program.opposite[self.column]
        positions = np.searchsorted(keys, opposite_keys).clip(max=len(keys) - 1)
        self.paired = np.flatnonzero(
            (program.opposite[self.column] >= 0) & (keys[positions] == opposite_keys) & self.is_positive
        )
        self.partner = positions[self.paired]

    def residual(self, if_positive: Floats, if_negative: Floats, *, exclusive: bool = False) -> Floats:
        """For each entry, the row's limit minus all other terms at the given bounds; NaN where unbounded."""
        terms = self.coefficient * np.where(self.is_positive, if_positive[self.column], if_negative[self.column])
        is_unbounded = ~(np.abs(terms) < MAX_TERM)
        terms[is_unbounded] = 0
        other_terms = self._sum_of_others(terms)
        unbounded_others = self._sum_of_others(is_unbounded.astype(float))
        if exclusive:
            other_terms[self.paired] -= terms[self.partner]
            unbounded_others[self.paired] -= is_unbounded[self.partner]
        return np.where(unbounded_others > 0, np.nan, self.limit[self.row] - other_terms)

    def _sum_of_others(self, terms: Floats) -> Floats:
        return np.bincount(self.row, terms, len(self.limit))[self.row] - terms


def big_ms(program: Program, max_waste: float, deadline: float = math.inf) -> Floats:
    """Return an M for each indicator constraint. At least one optimum exceeds no limit by more than its M.

    Opposite flows that may overlap, such as a store's, can waste any amount and so leave all that
    feeds them unbounded. There an M allows for every useful flow, and for waste up to `max_waste`.
    """
    exclusive = np.where(_exclusive_columns(program), program.opposite, -1)
    without_waste = _propagated_ms(replace(program, opposite=exclusive), deadline)
    if without_waste.max() <= max_waste or (exclusive == program.opposite).all():
        return without_waste
    return np.minimum(without_waste, np.maximum(_propagated_ms(program, deadline), max_waste))


def _exclusive_columns(program: Program) -> Flags:
    """Return the columns that one binary switches off, while its other state switches off their opposite."""
    matrix = program.matrix
    rows = np.flatnonzero((program.indicator >= 0) & (np.diff(matrix.indptr) == 1) & (program.row_upper == 0))
    rows = rows[matrix.data[matrix.indptr[rows]] > 0]
    # The code of a binary and its state. The two states of one binary differ in the last bit.
    off_code = np.full(len(program.cost) + 1, -1)
    off_code[matrix.indices[matrix.indptr[rows]]] = 2 * program.indicator[rows] + program.indicator_value[rows]
    return (off_code[:-1] >= 0) & (off_code[:-1] ^ 1 == off_code[program.opposite])


def _propagated_ms(program: Program, deadline: float) -> Floats:
    """Return the big Ms that hold if no opposite columns overlap.

    Two rules alternate. No column can exceed what its rows allow (bound tightening). And a column that
    does not earn money need not be larger than its rows can ever require.
    """
    rows = _Rows(program)
    indicator_rows = np.flatnonzero(program.indicator >= 0)
    lower = program.lower.copy()
    upper = program.upper.copy()
    previous_ms = max_excess(program, indicator_rows, lower, upper)
    idle_passes = 0
    for _ in range(MAX_PASSES):
        unbounded_count = np.isinf(upper).sum()
        implied_bound = rows.residual(lower, upper, exclusive=True) / rows.coefficient
        implied_bound[rows.paired] = np.maximum(implied_bound[rows.paired], 0)
        margin = 1e-9 * np.abs(implied_bound)  # rounding must never cut off a feasible point
        gives_upper = rows.always_applies & rows.is_positive
        gives_lower = rows.always_applies & ~rows.is_positive
        np.fmin.at(upper, rows.column[gives_upper], (implied_bound + margin)[gives_upper])
        np.fmax.at(lower, rows.column[gives_lower], (implied_bound - margin)[gives_lower])
        upper = np.maximum(upper, program.lower)
        lower = np.minimum(lower, upper)
        upper = _useful_upper_bounds(rows, lower, upper, program.cost >= 0, program.integer)

        ms = max_excess(program, indicator_rows, lower, upper)
        bounds_are_spreading = np.isinf(ms).any() and np.isinf(upper).sum() < unbounded_count
        has_progressed = bounds_are_spreading or (ms < PROGRESS_FACTOR * previous_ms).any()
        idle_passes = 0 if has_progressed else idle_passes + 1
        previous_ms = ms
        if idle_passes >= MAX_IDLE_PASSES or time.time() > deadline:  # the Ms of any pass are valid
            break
    return ms


def _useful_upper_bounds(rows: _Rows, lower: Floats, upper: Floats, earns_nothing: Flags, integer: Flags) -> Floats:
    """Lower the upper bound of each column that earns nothing to the largest value that any row can require."""
    required = np.nan_to_num(rows.residual(upper, lower) / rows.coefficient, nan=np.inf, posinf=np.inf)
    needed = np.where(np.isfinite(lower), lower, np.inf)
    np.maximum.at(needed, rows.column[~rows.is_positive], required[~rows.is_positive])
    # Binaries also act through their indicator constraints, which the rows do not show.
    needed[integer] = np.maximum(np.ceil(needed[integer]), 1)
    return np.where(earns_nothing, np.minimum(upper, needed), upper)


def max_excess(program: Program, rows: Indices, lower: Floats, upper: Floats) -> Floats:
    """Return how far each of `rows` can exceed its upper limit within these bounds."""
    block = program.matrix[rows].tocoo()
    terms = block.data * np.where(block.data > 0, upper[block.col], lower[block.col])
    return np.maximum(np.bincount(block.row, terms, len(rows)) - program.row_upper[rows], 0)
