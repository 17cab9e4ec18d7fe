"""A program cut down to a window of its steps, given the values of the steps before it."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import scipy.sparse

from hubframe.solving.program import Floats, Indices, Program


class Windows:
    """The windows of one program. `step` gives each column's step, or -1 if it belongs to none."""

    def __init__(self, program: Program, step: Indices) -> None:
        self.program, self.step = program.settled(), step
        self._by_column = program.matrix.tocsc()
        entries = program.matrix.tocoo()
        self.row_step = np.full(len(program.row_lower), -1)  # the latest step that a row reads
        np.maximum.at(self.row_step, entries.row, step[entries.col])

    def rows_of(self, columns: Indices) -> Indices:
        switched = np.flatnonzero(np.isin(self.program.switch, columns))
        return np.union1d(self._by_column[:, columns].indices, switched)

    def cut(self, rows: Indices, columns: Indices, values: Floats, start: int) -> Program:
        """Return these rows on these columns.

        Other columns before `start` keep their `values`. Later ones may be whatever suits
        each row best, so a yearly cap still counts the past, and an equation with the future lapses.
        """
        program, block = self.program, self.program.matrix[rows].tocoo()
        step, fixed = self.step[block.col], program.lower[block.col] == program.upper[block.col]
        inside = np.isin(block.col, columns)
        past = ~inside & ((step >= 0) & (step < start) | fixed)
        ends = np.sort(block.data * np.array([program.lower[block.col], program.upper[block.col]]), axis=0)
        known = block.data * np.where(fixed, program.lower[block.col], values[block.col])
        least, most = (
            np.bincount(block.row, np.where(inside, 0, np.where(past, known, end)), len(rows)) for end in ends
        )
        part = program.part(rows, columns)
        lapsed = (program.switch[rows] >= 0) & (part.switch < 0)  # its binary lies outside the window
        with np.errstate(invalid="ignore"):
            row_lower = np.nan_to_num(part.row_lower - most, nan=-np.inf, neginf=-np.inf)
            row_upper = np.nan_to_num(part.row_upper - least, nan=np.inf, posinf=np.inf)
        return replace(part, row_lower=row_lower, row_upper=row_upper, layout=None).without_rows(lapsed)


def spliced(actual: Program, forecast: Program, later_rows: Indices, later_columns: Indices) -> Program:
    """Return `actual` with the given rows and columns as they are in `forecast`."""
    rows, columns = np.zeros(len(actual.row_lower), dtype=bool), np.zeros(len(actual.cost), dtype=bool)
    rows[later_rows], columns[later_columns] = True, True
    kept, taken = (scipy.sparse.diags_array(flags.astype(float)) for flags in (~rows, rows))
    matrix = scipy.sparse.csr_array(kept @ actual.matrix + taken @ forecast.matrix)
    matrix.eliminate_zeros()
    changes = {
        name: np.where(flags, getattr(forecast, name), getattr(actual, name))
        for flags, names in ((rows, ("row_lower", "row_upper", "switch")), (columns, ("cost", "lower", "upper")))
        for name in names
    }
    return replace(actual, matrix=matrix, **changes)
