"""Rolling horizon: a program reduced to a window of its steps, given the values of the steps before it."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import scipy.sparse

from hubframe.solving.program import Floats, Indices, Program


class Windows:
    """The windows of one program. `step` gives each column's step, or -1 if it belongs to none."""

    def __init__(self, program: Program, step: Indices) -> None:
        self.program = program.with_indicators_resolved()
        self.step = step
        self._by_column = program.matrix.tocsc()
        entries = program.matrix.tocoo()
        self.row_step = np.full(len(program.row_lower), -1)  # the latest step that a row reads
        np.maximum.at(self.row_step, entries.row, step[entries.col])

    def rows_of(self, columns: Indices) -> Indices:
        indicator_rows = np.flatnonzero(np.isin(self.program.indicator, columns))
        return np.union1d(self._by_column[:, columns].indices, indicator_rows)

    def cut(self, rows: Indices, columns: Indices, values: Floats, start: int) -> Program:
        """Return these rows on these columns.

        Other columns before `start` keep their `values`. Later ones may take whatever value suits
        each row best. So a yearly cap still counts the past, and an equation with the future no longer applies.
        """
        program = self.program
        block = self.program.matrix[rows].tocoo()
        step = self.step[block.col]
        fixed = program.lower[block.col] == program.upper[block.col]
        inside = np.isin(block.col, columns)
        is_known = ~inside & (((step >= 0) & (step < start)) | fixed)
        term_range = np.sort(block.data * np.array([program.lower[block.col], program.upper[block.col]]), axis=0)
        known_terms = block.data * np.where(fixed, program.lower[block.col], values[block.col])

        def outside_activity(future_terms: Floats) -> np.ndarray:
            terms = np.where(is_known, known_terms, future_terms)
            return np.bincount(block.row, np.where(inside, 0, terms), len(rows))

        min_outside = outside_activity(term_range[0])
        max_outside = outside_activity(term_range[1])
        part = program.part(rows, columns)
        loses_binary = (program.indicator[rows] >= 0) & (part.indicator < 0)  # its binary lies outside the window
        with np.errstate(invalid="ignore"):
            row_lower = np.nan_to_num(part.row_lower - max_outside, nan=-np.inf, neginf=-np.inf)
            row_upper = np.nan_to_num(part.row_upper - min_outside, nan=np.inf, posinf=np.inf)
        return replace(part, row_lower=row_lower, row_upper=row_upper, layout=None).without_rows(loses_binary)


def spliced(actual: Program, forecast: Program, later_rows: Indices, later_columns: Indices) -> Program:
    """Return `actual` with the given rows and columns as they are in `forecast`."""
    is_later_row = np.zeros(len(actual.row_lower), dtype=bool)
    is_later_column = np.zeros(len(actual.cost), dtype=bool)
    is_later_row[later_rows] = True
    is_later_column[later_columns] = True
    actual_rows = scipy.sparse.diags_array((~is_later_row).astype(float))
    forecast_rows = scipy.sparse.diags_array(is_later_row.astype(float))
    matrix = scipy.sparse.csr_array(actual_rows @ actual.matrix + forecast_rows @ forecast.matrix)
    matrix.eliminate_zeros()
    return replace(
        actual,
        matrix=matrix,
        row_lower=np.where(is_later_row, forecast.row_lower, actual.row_lower),
        row_upper=np.where(is_later_row, forecast.row_upper, actual.row_upper),
        indicator=np.where(is_later_row, forecast.indicator, actual.indicator),
        cost=np.where(is_later_column, forecast.cost, actual.cost),
        lower=np.where(is_later_column, forecast.lower, actual.lower),
        upper=np.where(is_later_column, forecast.upper, actual.upper),
    )
