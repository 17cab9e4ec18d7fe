"""A program cut down to a window of its steps, given the values of the steps before it."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import scipy.sparse

from hubframe.solving.program import Flags, Floats, Indices, Program


@dataclass(frozen=True)
class Window:
    """The steps of one plan: it begins at `start`, is kept up to `kept_end`, and looks ahead up to `end`."""

    start: int
    kept_end: int
    end: int


class Steps:
    """The steps that the columns and the rows of a program belong to, or -1.

    Attributes:
        of_column: Each column's step.
        of_row: The step of each row whose constraint runs over time. A cap or a daily quota has none.
        first_read: The earliest step among each row's columns.
        last_read: The latest.
    """

    def __init__(self, program: Program, of_column: Indices, of_row: Indices) -> None:
        self._program = program
        self.of_column = of_column
        self.of_row = of_row
        entries = program.matrix.tocoo()
        has_step = of_column[entries.col] >= 0
        rows = entries.row[has_step]
        steps = of_column[entries.col[has_step]]
        self.last_read = np.full(len(of_row), -1)
        np.maximum.at(self.last_read, rows, steps)
        self.first_read = self.last_read.copy()
        np.minimum.at(self.first_read, rows, steps)

    @cached_property
    def _by_column(self) -> scipy.sparse.csc_array:
        return self._program.matrix.tocsc()

    def open_columns(self, window: Window) -> Indices:
        """Return the columns that a window decides: those of its steps, and those without a step that are not fixed."""
        is_timeless = (self.of_column < 0) & (self._program.lower < self._program.upper)
        return np.flatnonzero(is_timeless | (self.of_column >= window.start) & (self.of_column < window.end))

    def rows_of(self, columns: Indices) -> Indices:
        """Return the rows that read these columns, or have one of them as their indicator."""
        indicator_rows = np.flatnonzero(np.isin(self._program.indicator, columns))
        return np.union1d(self._by_column[:, columns].indices, indicator_rows)


@dataclass(frozen=True)
class Plan:
    """What a controller knows in one window.

    Attributes:
        context: The window's rows, with all the columns that they read, also those of the past and the future.
        rows: The numbers of those rows in the whole program.
        columns: The same for the columns.
        step: The step of each column of `context`.
        is_open: Whether the window decides a column.
        known: The value of each column that is fixed or lies in the past, and else NaN.
    """

    context: Program
    rows: Indices
    columns: Indices
    step: Indices
    is_open: Flags
    known: Floats

    @classmethod
    def of(cls, actual: Program, forecast: Program | None, steps: Steps, window: Window, values: Floats) -> Plan:
        """Return the plan with the real data up to the end of the kept steps, and the forecast after it."""
        open_columns = steps.open_columns(window)
        rows = steps.rows_of(open_columns)
        columns = open_columns
        for program in filter(None, (actual, forecast)):
            indicators = program.indicator[rows]
            columns = np.union1d(columns, np.append(program.matrix[rows].indices, indicators[indicators >= 0]))
        context = actual.part(rows, columns)
        step = steps.of_column[columns]
        if forecast is not None:
            row_step = np.where(steps.of_row[rows] >= 0, steps.of_row[rows], steps.first_read[rows])
            is_later_row = row_step >= window.kept_end
            is_later_column = step >= window.kept_end
            context = _spliced(
                context, forecast.part(rows, columns), is_later_row, steps.of_row[rows] < 0, is_later_column
            )
        is_past = (step >= 0) & (step < window.start)
        known = np.where(context.lower == context.upper, context.lower, np.nan)
        known[is_past] = values[columns[is_past]]
        return cls(context, rows, columns, step, np.isin(columns, open_columns), known)

    def program(self) -> Program:
        """Return the program on the open columns.

        Later columns may take whatever value suits each row best. So a yearly cap still counts the
        past, and an equation with the future is dropped.
        """
        context = self.context
        entries = context.matrix.tocoo()
        is_outside = ~self.is_open[entries.col]
        coefficients = entries.data[is_outside]
        columns = entries.col[is_outside]
        is_known = ~np.isnan(self.known[columns])
        lower = np.where(is_known, self.known[columns], context.lower[columns])
        upper = np.where(is_known, self.known[columns], context.upper[columns])
        terms = np.sort(coefficients * np.array([lower, upper]), axis=0)
        lowest, highest = (np.bincount(entries.row[is_outside], side, len(self.rows)) for side in terms)
        part = context.part(np.arange(len(self.rows)), np.flatnonzero(self.is_open))
        with np.errstate(invalid="ignore"):
            row_lower = np.nan_to_num(part.row_lower - highest, nan=-np.inf, neginf=-np.inf)
            row_upper = np.nan_to_num(part.row_upper - lowest, nan=np.inf, posinf=np.inf)
        has_indicator_outside = (context.indicator >= 0) & (part.indicator < 0)
        return replace(part, row_lower=row_lower, row_upper=row_upper, layout=None).without_rows(has_indicator_outside)


def _spliced(
    actual: Program, forecast: Program, is_later_row: Flags, is_sum_row: Flags, is_later_column: Flags
) -> Program:
    """Return `actual` with the later rows and columns as they are in `forecast`.

    A row that sums over many steps, such as a cap, takes each coefficient from the side of its own column.
    """

    def entries_of(program: Program, *, later: bool) -> scipy.sparse.csr_array:
        entries = program.matrix.tocoo()
        is_later = is_later_row[entries.row] | is_sum_row[entries.row] & is_later_column[entries.col]
        chosen = is_later == later
        return scipy.sparse.csr_array((entries.data[chosen], (entries.row[chosen], entries.col[chosen])), entries.shape)

    return replace(
        actual,
        matrix=entries_of(actual, later=False) + entries_of(forecast, later=True),
        row_lower=np.where(is_later_row, forecast.row_lower, actual.row_lower),
        row_upper=np.where(is_later_row, forecast.row_upper, actual.row_upper),
        indicator=np.where(is_later_row, forecast.indicator, actual.indicator),
        cost=np.where(is_later_column, forecast.cost, actual.cost),
        lower=np.where(is_later_column, forecast.lower, actual.lower),
        upper=np.where(is_later_column, forecast.upper, actual.upper),
    )
