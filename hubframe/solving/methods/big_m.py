"""Big Ms that follow from the data, by propagating bounds through the rows."""

from __future__ import annotations

import math
import time
from dataclasses import replace

import numpy as np
import scipy.sparse

from hubframe.solving.program import Flags, Floats, Indices, Program

HUGE = 1e13  # a bound past this would drown the other terms of its row in rounding
MAX_PASSES = 200
IDLE_PASSES = 6  # a bound may need this many rows to reach a switched one


class _Rows:
    """A program's rows, all written as `coefficients @ x <= limit`, entry by entry."""

    def __init__(self, program: Program) -> None:
        above, below = np.flatnonzero(program.row_upper < np.inf), np.flatnonzero(program.row_lower > -np.inf)
        matrix = scipy.sparse.vstack([program.matrix[above], -program.matrix[below]], format="csr")
        matrix.sort_indices()
        self.limit = np.concatenate([program.row_upper[above], -program.row_lower[below]])
        self.row = np.repeat(np.arange(len(self.limit)), np.diff(matrix.indptr))
        self.column, self.coefficient = matrix.indices.astype(np.intp), matrix.data
        self.rising = self.coefficient > 0
        self.firm = (program.switch[np.concatenate([above, below])] < 0)[self.row]
        # The entry of the opposite column in the same row, which is 0 while this one is positive.
        keys = self.row * len(program.cost) + self.column
        wanted = keys - self.column + program.opposite[self.column]
        found = np.searchsorted(keys, wanted).clip(max=len(keys) - 1)
        self.paired = np.flatnonzero((program.opposite[self.column] >= 0) & (keys[found] == wanted) & self.rising)
        self.partner = found[self.paired]

    def room(self, if_rising: Floats, if_falling: Floats, *, exclusive: bool = False) -> Floats:
        """For each entry, the row's limit less all other terms at the given ends; NaN where unbounded."""
        terms = self.coefficient * np.where(self.rising, if_rising[self.column], if_falling[self.column])
        endless = ~(np.abs(terms) < HUGE)
        terms[endless] = 0
        others, endless_others = self._others(terms), self._others(endless.astype(float))
        if exclusive:
            others[self.paired] -= terms[self.partner]
            endless_others[self.paired] -= endless[self.partner]
        return np.where(endless_others > 0, np.nan, self.limit[self.row] - others)

    def _others(self, terms: Floats) -> Floats:
        return np.bincount(self.row, terms, len(self.limit))[self.row] - terms


def big_ms(program: Program, most_waste: float, deadline: float = math.inf) -> Floats:
    """Return, for each switched row, how far at least one optimum exceeds its limit at most.

    Opposite flows that may overlap, such as a store's, can waste any amount and so leave all that
    feeds them unbounded. There an M allows for every useful flow, and for waste up to `most_waste`.
    """
    exclusive = np.where(_exclusive(program), program.opposite, -1)
    strict = _propagated(replace(program, opposite=exclusive), deadline)
    if strict.max() <= most_waste or (exclusive == program.opposite).all():
        return strict
    return np.minimum(strict, np.maximum(_propagated(program, deadline), most_waste))


def _exclusive(program: Program) -> Flags:
    """Return the columns that one binary switches off, while its other state switches off their opposite."""
    matrix = program.matrix
    rows = np.flatnonzero((program.switch >= 0) & (np.diff(matrix.indptr) == 1) & (program.row_upper == 0))
    rows = rows[matrix.data[matrix.indptr[rows]] > 0]
    off_at = np.full(len(program.cost) + 1, -1)
    off_at[matrix.indices[matrix.indptr[rows]]] = 2 * program.switch[rows] + program.switch_state[rows]
    return (off_at[:-1] >= 0) & (off_at[:-1] ^ 1 == off_at[program.opposite])


def _propagated(program: Program, deadline: float) -> Floats:
    """Return the big Ms that hold if no opposite columns overlap.

    Two arguments alternate. No column can pass what its rows leave room for. And a column that
    does not earn money need not be larger than its rows can ever ask of it.
    """
    rows, switched = _Rows(program), np.flatnonzero(program.switch >= 0)
    lower, upper = program.lower.copy(), program.upper.copy()
    best, idle = excess(program, switched, lower, upper), 0
    for _ in range(MAX_PASSES):
        open_before = np.isinf(upper).sum()
        reach = rows.room(lower, upper, exclusive=True) / rows.coefficient
        reach[rows.paired] = np.maximum(reach[rows.paired], 0)
        slack = 1e-9 * np.abs(reach)  # rounding must never cut off a feasible point
        caps, floors = rows.firm & rows.rising, rows.firm & ~rows.rising
        np.fmin.at(upper, rows.column[caps], (reach + slack)[caps])
        np.fmax.at(lower, rows.column[floors], (reach - slack)[floors])
        upper = np.maximum(upper, program.lower)
        lower = np.minimum(lower, upper)
        upper = _needed(rows, lower, upper, program.cost >= 0, program.integer)

        found = excess(program, switched, lower, upper)
        spreading = np.isinf(found).any() and np.isinf(upper).sum() < open_before
        idle = 0 if spreading or (found < 0.99 * best).any() else idle + 1
        best = found
        if idle >= IDLE_PASSES or time.time() > deadline:  # the Ms of any pass are true
            break
    return best


def _needed(rows: _Rows, lower: Floats, upper: Floats, costly: Flags, integer: Flags) -> Floats:
    """Lower the upper bound of each costly column to the most that any row can ask of it."""
    asked = np.nan_to_num(rows.room(upper, lower) / rows.coefficient, nan=np.inf, posinf=np.inf)
    needed = np.where(np.isfinite(lower), lower, np.inf)
    np.maximum.at(needed, rows.column[~rows.rising], asked[~rows.rising])
    # Binaries also act through their switches, which the rows do not show.
    needed[integer] = np.maximum(np.ceil(needed[integer]), 1)
    return np.where(costly, np.minimum(upper, needed), upper)


def excess(program: Program, rows: Indices, lower: Floats, upper: Floats) -> Floats:
    """Return how far each of `rows` can pass its upper limit within these bounds."""
    block = program.matrix[rows].tocoo()
    terms = block.data * np.where(block.data > 0, upper[block.col], lower[block.col])
    return np.maximum(np.bincount(block.row, terms, len(rows)) - program.row_upper[rows], 0)
