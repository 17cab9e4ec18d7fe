"""Linear expressions as flat sparse arrays.

linopy pads every row of an expression to the longest. Balances and accounts gather very unequal
numbers of terms, so they are summed in this form and handed to linopy once.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import linopy
import numpy as np
import pandas as pd
import scipy.sparse
import xarray as xr
from numpy.typing import NDArray

from hubframe.core.equation_checks import AS_FIELD, PRODUCT, refuse_product
from hubframe.core.errors import InputError
from hubframe.core.linopy_adapter import (
    TERM_DIM,
    add_sparse_constraint,
    expression_from_matrix,
    label_count,
    padded_expression,
)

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
    def of(cls, quantity: Quantity, grid: xr.DataArray, times: xr.DataArray | float = 1.0) -> Terms:
        """Flatten `quantity * times` to one row for each cell of `grid`, in the grid's order."""
        column, coefficient, constant = _padded(quantity, times, grid)
        is_term = (column >= 0) & (coefficient != 0)
        row = np.flatnonzero(is_term) // max(column.shape[-1], 1)
        return cls(row, column[is_term].astype(np.intp), coefficient[is_term], np.ravel(constant).astype(float))

    @classmethod
    def total(cls, contributions: Sequence[tuple[Terms, NDArray[np.intp]]], count: int) -> Terms:
        """Add up contributions into `count` rows. Each comes with its rows' targets; -1 drops a row."""
        rows = [np.empty(0, np.intp)]
        columns = [np.empty(0, np.intp)]
        coefficients = [np.empty(0)]
        constant = np.zeros(count)
        for terms, targets in contributions:
            row = targets[terms.row]
            is_kept = row >= 0
            rows.append(row[is_kept])
            columns.append(terms.column[is_kept])
            coefficients.append(terms.coefficient[is_kept])
            has_constant = (targets >= 0) & (terms.constant != 0)
            np.add.at(constant, targets[has_constant], terms.constant[has_constant])
        return cls(np.concatenate(rows), np.concatenate(columns), np.concatenate(coefficients), constant)

    def scaled(self, factor: NDArray[np.float64]) -> Terms:
        """Multiply each row by its own factor."""
        return Terms(self.row, self.column, self.coefficient * factor[self.row], self.constant * factor)

    def without_empty_rows(self, zero: int) -> Terms:
        """Give each row without a term the column `zero`. linopy would drop it, even if it says 0 = 5."""
        count = len(self.constant)
        matrix = scipy.sparse.csr_array((self.coefficient, (self.row, self.column)), shape=(count, zero + 1))
        empty_rows = np.flatnonzero(abs(matrix).sum(axis=1) == 0)
        if not len(empty_rows):
            return self
        filler = Terms(empty_rows, np.full(len(empty_rows), zero), np.ones(len(empty_rows)), np.zeros(count))
        rows = np.arange(count)
        return Terms.total([(self, rows), (filler, rows)], count)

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
        return expression_from_matrix(model, self._matrix(model), self.constant, coords)

    def constrain(
        self, model: linopy.Model, name: str, sign: str, limit: NDArray[np.float64], coords: Sequence[pd.Index]
    ) -> None:
        """Add `rows <sign> limit` to the model without padding, labelled by `coords`."""
        add_sparse_constraint(model, name, self._matrix(model), self.constant, sign, limit, coords)

    def _matrix(self, model: linopy.Model) -> scipy.sparse.csr_array:
        shape = (len(self.constant), label_count(model))
        matrix = scipy.sparse.csr_array((self.coefficient, (self.row, self.column)), shape=shape)
        matrix.eliminate_zeros()
        return matrix


def weighted_sum(
    model: linopy.Model, pairs: Sequence[tuple[Quantity, xr.DataArray | float]]
) -> linopy.LinearExpression:
    """Return the sum of each quantity times its factor."""
    arrays: list[xr.DataArray | float] = []
    for quantity, factor in pairs:
        arrays += [grid_of(quantity), factor]
    grid = joint_grid(*arrays)
    products = [_padded(quantity, factor, grid) for quantity, factor in pairs]
    labels, coefficients, constants = zip(*products, strict=True)
    constant = np.asarray(sum(constants), dtype=float)
    return padded_expression(
        model, np.concatenate(labels, axis=-1), np.concatenate(coefficients, axis=-1), grid, constant
    )


def _padded(quantity: Quantity, times: xr.DataArray | float, grid: xr.DataArray) -> tuple[NDArray[Any], ...]:
    """Return the labels, coefficients and constants of `quantity * times` in the shape of `grid`."""
    if isinstance(times, linopy.Variable | linopy.LinearExpression):
        raise InputError(f"A term {PRODUCT}")
    factor = broadcast_values(times, grid)
    if isinstance(quantity, linopy.Variable):
        labels = broadcast_values(quantity.labels, grid)[..., None]
        coefficients = factor[..., None].astype(float, copy=False)
        constants = np.zeros(grid.shape)
    elif isinstance(quantity, linopy.LinearExpression):
        labels = broadcast_values(quantity.vars, grid, TERM_DIM)
        coefficients = broadcast_values(quantity.coeffs, grid, TERM_DIM) * factor[..., None]
        constants = broadcast_values(quantity.const, grid) * factor
    else:
        labels = np.empty((*grid.shape, 0), np.int32)
        coefficients = np.empty((*grid.shape, 0))
        constants = broadcast_values(quantity, grid) * factor
    return labels, coefficients, constants


def broadcast_values(array: xr.DataArray | float, grid: xr.DataArray, *extra: str) -> NDArray[Any]:
    """Return the array's values in the shape of `grid`, followed by its `extra` dimensions."""
    if isinstance(array, pd.Series):
        raise InputError(f"A factor in formulate is a pandas Series, whose labels would be ignored. {AS_FIELD}")
    if not isinstance(array, xr.DataArray):
        return np.broadcast_to(array, grid.shape)
    for name, index in array.xindexes.items():
        if name in array.dims and name in grid.xindexes and not index.equals(grid.xindexes[name]):
            raise InputError(f"Two quantities have different labels along {name!r}. Take both from the same fleet.")
    sizes: dict[Any, int] = dict(grid.sizes) | {name: array.sizes[name] for name in extra}
    return array.variable.set_dims(sizes).values


def joint_grid(*arrays: xr.DataArray | float) -> xr.DataArray:
    """Return an empty array over all dimensions of `arrays`. It is much quicker than `xarray.broadcast`."""
    labelled = [array for array in arrays if isinstance(array, xr.DataArray)]
    sizes = {name: size for array in labelled for name, size in array.sizes.items()}
    owners = {name: array for array in reversed(labelled) for name in array.dims if name in array.xindexes}
    coords = xr.Coordinates(
        {name: owners[name].coords.variables[name] for name in sizes if name in owners},
        indexes={name: owners[name].xindexes[name] for name in sizes if name in owners},
    )
    return xr.DataArray(np.broadcast_to(False, tuple(sizes.values())), coords, tuple(sizes))


def grid_of(quantity: Quantity) -> xr.DataArray:
    """Return an array with the dimensions and labels of `quantity`."""
    refuse_product(quantity, "An expression")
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
    return padded_expression(model, labels, coefficients, xr.DataArray(0.0))
