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
from linopy.constants import TERM_DIM
from linopy.constraints import CSRConstraint
from linopy.csr import CSRLinearExpression, Grid
from numpy.typing import NDArray

from hubframe.core.equation_checks import AS_FIELD, PRODUCT, refuse_product
from hubframe.core.errors import InputError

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
        live = (column >= 0) & (coefficient != 0)
        row = np.flatnonzero(live) // max(column.shape[-1], 1)
        return cls(row, column[live].astype(np.intp), coefficient[live], np.ravel(constant).astype(float))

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


def weighted_sum(
    model: linopy.Model, pairs: Sequence[tuple[Quantity, xr.DataArray | float]]
) -> linopy.LinearExpression:
    """Return the sum of each quantity times its factor."""
    grid = joint_grid(*(each for quantity, times in pairs for each in (grid_of(quantity), times)))
    columns, coefficients, constants = zip(*(_padded(quantity, times, grid) for quantity, times in pairs), strict=True)
    dims = (*grid.dims, TERM_DIM)
    arrays = {
        "coeffs": (dims, np.concatenate(coefficients, axis=-1)),
        "vars": (dims, np.concatenate(columns, axis=-1)),
        "const": (grid.dims, np.asarray(sum(constants), dtype=float)),
    }
    return linopy.LinearExpression(xr.Dataset(arrays, grid.coords), model)


def _padded(quantity: Quantity, times: xr.DataArray | float, grid: xr.DataArray) -> tuple[NDArray[Any], ...]:
    """Return the labels, coefficients and constants of `quantity * times` in the shape of `grid`."""
    if isinstance(times, linopy.Variable | linopy.LinearExpression):
        raise InputError(f"A term {PRODUCT}")
    factor = spread(times, grid)
    if isinstance(quantity, linopy.Variable):
        return (
            spread(quantity.labels, grid)[..., None],
            factor[..., None].astype(float, copy=False),
            np.zeros(grid.shape),
        )
    if isinstance(quantity, linopy.LinearExpression):
        coefficients = spread(quantity.coeffs, grid, TERM_DIM) * factor[..., None]
        return spread(quantity.vars, grid, TERM_DIM), coefficients, spread(quantity.const, grid) * factor
    return np.empty((*grid.shape, 0), np.int32), np.empty((*grid.shape, 0)), spread(quantity, grid) * factor


def spread(array: xr.DataArray | float, grid: xr.DataArray, *extra: str) -> NDArray[Any]:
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
    return linopy.LinearExpression(xr.Dataset({"coeffs": (TERM_DIM, coefficients), "vars": (TERM_DIM, labels)}), model)
