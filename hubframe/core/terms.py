"""Linear expressions as flat sparse arrays.

linopy pads every row of an expression to the longest. Balances and accounts gather very unequal
numbers of terms, so they are summed in this form and handed to linopy once.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeAlias

import linopy
import numpy as np
import pandas as pd
import scipy.sparse
import xarray as xr
from linopy.constants import TERM_DIM
from linopy.constraints import CSRConstraint
from linopy.csr import CSRLinearExpression, Grid
from numpy.typing import NDArray

Linear: TypeAlias = linopy.Variable | linopy.LinearExpression
Quantity: TypeAlias = Linear | xr.DataArray | float


@dataclass(frozen=True)
class Terms:
    """Rows of `constant[row] + sum of coefficient * x[column]`; a column is a linopy label."""

    row: NDArray[np.intp]
    column: NDArray[np.intp]
    coefficient: NDArray[np.float64]
    constant: NDArray[np.float64]

    @classmethod
    def of(cls, quantity: Quantity, grid: xr.DataArray) -> Terms:
        """Flatten `quantity` to one row for each cell of `grid`, in the grid's order."""

        def spread(array: xr.DataArray, *extra: str) -> NDArray[np.float64]:
            xr.align(array, grid, join="exact", copy=False)
            sizes: dict[object, int] = {
                **dict(grid.sizes.items()),
                **{name: array.sizes.get(name, 1) for name in extra},
            }
            return array.variable.set_dims(sizes).values

        if isinstance(quantity, linopy.Variable):
            columns, coefficients, constant = quantity.labels, xr.DataArray(1.0), xr.DataArray(0.0)
        elif isinstance(quantity, linopy.LinearExpression):
            columns, coefficients, constant = quantity.vars, quantity.coeffs, quantity.const
        else:
            columns, coefficients, constant = xr.DataArray(-1), xr.DataArray(0.0), xr.DataArray(quantity)
        column, coefficient = spread(columns, TERM_DIM), spread(coefficients, TERM_DIM)
        live = (column >= 0) & (coefficient != 0)
        row = np.flatnonzero(live) // max(column.shape[-1], 1)
        return cls(row, column[live].astype(np.intp), coefficient[live], spread(constant).astype(float).ravel())

    @classmethod
    def total(cls, parts: Sequence[tuple[Terms, NDArray[np.intp]]], count: int) -> Terms:
        """Add up parts into `count` rows. Each part comes with its rows' targets; -1 drops a row."""
        rows, columns, coefficients = [np.empty(0, np.intp)], [np.empty(0, np.intp)], [np.empty(0)]
        constant = np.zeros(count)
        for terms, target in parts:
            row = target[terms.row]
            kept = row >= 0
            rows.append(row[kept])
            columns.append(terms.column[kept])
            coefficients.append(terms.coefficient[kept])
            used = (target >= 0) & (terms.constant != 0)
            np.add.at(constant, target[used], terms.constant[used])
        return cls(np.concatenate(rows), np.concatenate(columns), np.concatenate(coefficients), constant)

    def scaled(self, factor: NDArray[np.float64]) -> Terms:
        """Multiply each row by its own factor."""
        return Terms(self.row, self.column, self.coefficient * factor[self.row], self.constant * factor)

    def without_empty_rows(self, zero: int) -> Terms:
        """Give each row without a live term the column `zero`. linopy would drop it, even if it says 0 = 5."""
        sums = scipy.sparse.csr_array((self.coefficient, (self.row, self.column)), shape=(len(self.constant), zero + 1))
        empty = np.flatnonzero(abs(sums).sum(axis=1) == 0)
        filler = Terms(empty, np.full(len(empty), zero), np.ones(len(empty)), np.zeros(len(self.constant)))
        every = np.arange(len(self.constant))
        return Terms.total([(self, every), (filler, every)], len(every)) if len(empty) else self

    def positive_part(self) -> Terms:
        return Terms(self.row, self.column, self.coefficient.clip(min=0), self.constant.clip(min=0))

    def undefined_rows(self) -> NDArray[np.intp]:
        """Return the rows that hold NaN or infinity."""
        in_terms = self.row[~np.isfinite(self.coefficient)]
        return np.union1d(in_terms, np.flatnonzero(~np.isfinite(self.constant)))

    def evaluate(self, values: NDArray[np.float64]) -> NDArray[np.float64]:
        products = self.coefficient * values[self.column]
        return self.constant + np.bincount(self.row, products, minlength=len(self.constant))

    def by_column(self, count: int) -> NDArray[np.float64]:
        """Return the coefficients of the sum of all rows."""
        return np.bincount(self.column, self.coefficient, minlength=count).astype(float)

    def expression(self, model: linopy.Model, coords: Sequence[pd.Index]) -> linopy.LinearExpression:
        """Return the rows as an ordinary, padded expression, labelled by `coords`."""
        return self._sparse(model, coords).to_dense()

    def constrain(
        self, model: linopy.Model, name: str, sign: str, limit: NDArray[np.float64], coords: Sequence[pd.Index]
    ) -> None:
        """Add `rows <sign> limit` to the model without padding, labelled by `coords`."""
        rows = self._sparse(model, coords)
        constraint = CSRConstraint.from_csr(rows, sign, rows.grid.dataarray(limit.ravel()))
        model.add_constraints(constraint, name=name, freeze=True)

    def _sparse(self, model: linopy.Model, coords: Sequence[pd.Index]) -> CSRLinearExpression:
        shape = (len(self.constant), label_count(model))
        matrix = scipy.sparse.csr_array((self.coefficient, (self.row, self.column)), shape=shape)
        matrix.eliminate_zeros()
        return CSRLinearExpression(matrix, self.constant, Grid.from_coords(coords), model)


def label_count(model: linopy.Model) -> int:
    """Return one more than the highest variable label."""
    return max((variable.range[1] for _, variable in model.variables.items()), default=0)


def grid_of(quantity: Quantity) -> xr.DataArray:
    """Return an array with the dimensions and labels of `quantity`."""
    if isinstance(quantity, linopy.Variable):
        return quantity.labels
    if isinstance(quantity, linopy.LinearExpression):
        return quantity.const
    return xr.DataArray(quantity)


def evaluated(quantity: Quantity, values: NDArray[np.float64]) -> xr.DataArray:
    """Return the value of `quantity`, given the value of each variable label."""
    grid = grid_of(quantity)
    return xr.DataArray(Terms.of(quantity, grid).evaluate(values).reshape(grid.shape), grid.coords, grid.dims)


def linear_sum(
    model: linopy.Model, labels: NDArray[np.intp], coefficients: NDArray[np.float64]
) -> linopy.LinearExpression:
    """Return the sum of `coefficients` times the variables with these labels."""
    return linopy.LinearExpression(xr.Dataset({"coeffs": (TERM_DIM, coefficients), "vars": (TERM_DIM, labels)}), model)
