"""Sizes and operation for given choices. What is not built is removed, and the rest splits into parts."""

from __future__ import annotations

import hashlib
import math
from collections.abc import Callable, Iterable
from dataclasses import replace

import numpy as np

from hubframe.solving.parts import BATCH_COLUMNS, Parts
from hubframe.solving.program import Floats, Program, Solution, Status, row_blocks

Solve = Callable[[Program], Solution]
Map = Callable[[Callable[[int], Solution], Iterable[int]], Iterable[Solution]]

BATCHES = 200  # tiny parts are solved in about this many batches
FORCING_PASSES = 3  # from "not built" to the size, to what is online, and to the flow


class Sizing:
    """Solves programs without indicator constraints part by part, and never the same part twice.

    Args:
        solve: Solves one part.
        map_parts: Calls a function for several parts, as `map` does.
    """

    def __init__(self, solve: Solve, map_parts: Map = map) -> None:
        self._solve = solve
        self._map_parts = map_parts
        self._cache: dict[bytes, Solution] = {}

    def __call__(self, program: Program) -> Solution:
        parts = parts_of_built(program)
        if parts is None:
            return Solution(Status.INFEASIBLE)
        solutions = list(self._map_parts(lambda number: self._solved(parts.part(number)), range(len(parts))))
        for status in (Status.INFEASIBLE, Status.UNBOUNDED):
            if any(solution.status is status for solution in solutions):
                return Solution(status)
        bound = parts.offset + math.fsum(solution.bound for solution in solutions)
        values_by_part = [solution.values for solution in solutions if solution.values is not None]
        if len(values_by_part) < len(parts):
            return Solution(Status.STOPPED, bound=bound)
        values = parts.values(values_by_part)
        duals_by_part = [solution.duals for solution in solutions if solution.duals is not None]
        duals = parts.duals(duals_by_part, 0.0) if len(duals_by_part) == len(parts) else None
        vertex = all(solution.vertex for solution in solutions)
        return Solution(Status.SOLVED, values, duals, program.cost_of(values), bound, vertex=vertex)

    def _solved(self, part: Program) -> Solution:
        if not part.matrix.nnz and not part.cost.any():
            values = np.clip(0.0, part.lower, part.upper)
            return Solution(Status.SOLVED, values, np.zeros(len(part.row_lower)), 0.0, 0.0)
        digest = hashlib.blake2b()
        matrix = part.matrix
        limits = (part.row_lower, part.row_upper, part.lower, part.upper)
        for array in (matrix.data, matrix.indices, matrix.indptr, part.cost, part.integer, *limits):
            digest.update(np.ascontiguousarray(array).data)
        key = digest.digest()
        if key not in self._cache:
            self._cache[key] = self._solve(part)
        return self._cache[key]


def parts_of_built(program: Program) -> Parts | None:
    """Return the parts that are left of a program whose choices are fixed, or None if it is clearly infeasible."""
    return Parts.of(_without_unbuilt(program), batch_columns=max(len(program.cost) // BATCHES, BATCH_COLUMNS))


def _without_unbuilt(program: Program) -> Program:
    """Fix each column that an inequality forces to its lower bound, such as a flow under a size of 0."""
    upper = program.upper.copy()
    is_upper_limit = (
        np.isfinite(program.row_upper) & np.isinf(program.row_lower) & (program.indicator < 0) & ~program.implied
    )
    for _ in range(FORCING_PASSES):
        open_before = np.count_nonzero(program.lower < upper)
        for rows, block in row_blocks(program.matrix):
            block = block[is_upper_limit[rows]]
            at_min_activity: Floats = np.where(block.data > 0, program.lower[block.indices], upper[block.indices])
            row = np.repeat(np.arange(block.shape[0]), np.diff(block.indptr))
            is_forcing = (
                np.bincount(row, block.data * at_min_activity, block.shape[0])
                >= program.row_upper[rows][is_upper_limit[rows]]
            )
            forced = block.indices[is_forcing[row] & (block.data > 0)]
            upper[forced] = program.lower[forced]
        if np.count_nonzero(program.lower < upper) == open_before:
            break
    return replace(program, upper=upper)
