"""Every use of linopy's internals, so that a new version of linopy needs changes in this module alone.

The rest of hubframe uses linopy's documented modelling calls. It also relies on two facts, which this
module wraps: each variable and each constraint has one unbroken range of labels, and labels count from 0.
"""

from __future__ import annotations

import contextlib
import re
import threading
from collections.abc import Callable, Iterator, Sequence
from typing import Any, Literal, NoReturn

import linopy
import numpy as np
import pandas as pd
import scipy.sparse
import xarray as xr
from linopy import constants
from linopy.constraints import CSRConstraint
from linopy.csr import CSRLinearExpression, Grid
from numpy.typing import NDArray

TERM_DIM = constants.TERM_DIM  # the dimension along which an expression lists its terms

Floats = NDArray[np.float64]
Operation = Literal["product", "division", "mean", "extreme", "strict comparison"]

_OPTIONS_LOCK = threading.RLock()  # linopy's options are global
_LINEAR = "'(Variable|LinearExpression)'"
# These errors have neither a class nor an attribute that tells them apart. If a text changes, the error
# is still raised, but in linopy's or Python's own words.
_ERROR_TEXTS: dict[Operation, str] = {
    "product": r"uadratic",
    "division": rf"for /: '\w+' and {_LINEAR}",
    "extreme": rf"abs\(\): {_LINEAR}",
    "strict comparison": r"Inequalities only ever defined for",
}
_MISSING_METHODS: dict[str | None, Operation] = {"mean": "mean", "max": "extreme", "min": "extreme"}


def label_slice(item: Any) -> slice:
    """Return the labels of a variable or a constraint, masked ones included."""
    return slice(*item.range)


def label_array(item: Any) -> NDArray[np.intp]:
    """Return the same labels as an array."""
    return np.arange(*item.range)


def label_count(model: linopy.Model) -> int:
    """Return one more than the highest variable label."""
    return max((variable.range[1] for _, variable in model.variables.items()), default=0)


def row_count(model: linopy.Model) -> int:
    """Return one more than the highest constraint label."""
    return max((constraint.range[1] for _, constraint in model.constraints.items()), default=0)


def padded_expression(
    model: linopy.Model, labels: NDArray[Any], coefficients: Floats, grid: xr.DataArray, constant: Floats | None = None
) -> linopy.LinearExpression:
    """Return an expression over `grid`. The last axis of `labels` and `coefficients` runs over its terms."""
    dims = (*grid.dims, TERM_DIM)
    arrays: dict[str, Any] = {"coeffs": (dims, coefficients), "vars": (dims, labels)}
    if constant is not None:
        arrays["const"] = (grid.dims, constant)
    return linopy.LinearExpression(xr.Dataset(arrays, grid.coords), model)


def expression_from_matrix(
    model: linopy.Model, matrix: scipy.sparse.csr_array, constant: Floats, coords: Sequence[pd.Index]
) -> linopy.LinearExpression:
    """Return `matrix @ x + constant` as an ordinary expression, labelled by `coords`."""
    return CSRLinearExpression(matrix, constant, Grid.from_coords(coords), model).to_dense()


def add_sparse_constraint(
    model: linopy.Model,
    name: str,
    matrix: scipy.sparse.csr_array,
    constant: Floats,
    sign: str,
    limit: Floats,
    coords: Sequence[pd.Index],
) -> None:
    """Add `matrix @ x + constant <sign> limit` without padding each row to the longest."""
    rows = CSRLinearExpression(matrix, constant, Grid.from_coords(coords), model)
    constraint = CSRConstraint.from_csr(rows, sign, rows.grid.dataarray(limit.ravel()))
    model.add_constraints(constraint, name=name, freeze=True)


def has_product(quantity: object) -> bool:
    """Return whether an expression or a constraint multiplies two variables."""
    if isinstance(quantity, linopy.Constraint):
        return constants.FACTOR_DIM in quantity.data.dims
    return isinstance(quantity, linopy.QuadraticExpression)


def is_integer(variable: linopy.Variable) -> bool:
    return bool(variable.attrs["integer"] or variable.attrs["binary"])


def row_limits(constraint: Any) -> tuple[Floats, Floats]:
    """Return the lower and the upper limit of each row. A masked row has none."""
    is_active = constraint.labels.values.ravel() >= 0
    sign = constraint.sign.values.ravel()
    limit = constraint.rhs.values.ravel()
    lower = np.where(is_active & (sign != constants.LESS_EQUAL), limit, -np.inf)
    upper = np.where(is_active & (sign != constants.GREATER_EQUAL), limit, np.inf)
    return lower, upper


def matrix_entries(model: linopy.Model, constraint: Any) -> tuple[Floats, NDArray[np.int32], NDArray[np.int32]]:
    """Return a constraint's coefficients, each with the label of its row and of its variable."""
    label_index = model.variables.label_index
    block, row_labels, _, _ = constraint.to_matrix_with_rhs(label_index)
    rows = np.repeat(row_labels.astype(np.int32), np.diff(block.indptr))
    columns = label_index.vlabels[block.indices].astype(np.int32)
    return block.data, rows, columns


def indicator_of(constraint: Any) -> tuple[NDArray[Any], NDArray[Any]] | None:
    """Return the binary of each row of an indicator constraint, and the value at which the row holds."""
    if constraint.binary_var is None:
        return None
    return constraint.binary_var.values.ravel(), np.ravel(constraint.binary_val)


def assign_solution(model: linopy.Model, values: Floats, duals: Floats | None, cost: float, *, optimal: bool) -> None:
    """Give the model's variables their `solution` and its constraints their `dual`."""
    # linopy undoes its own scaling of whatever it is given.
    scaled_values = values.copy()
    for _, variable in model.variables.items():
        scaling = np.where(variable.labels.values >= 0, variable.solver_scaling.values, np.nan)
        scaled_values[label_slice(variable)] *= scaling.ravel()
    scaled_duals = np.full(row_count(model), np.nan)
    if duals is not None:
        for _, constraint in model.constraints.items():
            rows = label_slice(constraint)
            scaled_duals[rows] = duals[rows] * model.objective.scaling / constraint.scaling.values.ravel()
    status = constants.Status.from_termination_condition("optimal" if optimal else "time_limit")
    solution = constants.Solution(scaled_values, scaled_duals, cost * model.objective.scaling)
    model.assign_result(constants.Result(status, solution))


def solver_names() -> list[str]:
    """Return the solvers that linopy knows, installed or not."""
    return [solver.value for solver in linopy.solvers.SolverName]


def reported_bound(model: linopy.Model) -> float:
    """Return the lower bound of the last solve, or minus infinity if linopy passes none on."""
    report = model.solver.report if model.solver else None
    return -np.inf if report is None or report.dual_bound is None else float(report.dual_bound)


def close_solver(model: linopy.Model) -> None:
    """Release the licence of the last solve. linopy keeps it, even after the model is deleted."""
    if model.solver is not None:
        model.solver.close()


def nonlinear_operation(error: Exception) -> Operation | None:
    """Return the operation on a variable that caused this error, if it is one that linopy lacks."""
    if isinstance(error, AttributeError) and isinstance(error.obj, linopy.Variable | linopy.LinearExpression):
        return _MISSING_METHODS.get(error.name)
    return next((operation for operation, text in _ERROR_TEXTS.items() if re.search(text, str(error))), None)


@contextlib.contextmanager
def strict_semantics() -> Iterator[None]:
    """Make NaN and mismatched labels raise, instead of counting as 0. One thread is inside at a time."""
    with _OPTIONS_LOCK, linopy.options as options:
        options.set_value(semantics="v1")
        yield


@contextlib.contextmanager
def refusing_truth_tests(model: linopy.Model, refuse: Callable[[], NoReturn]) -> Iterator[None]:
    """Call `refuse` when a constraint of `model` or of this thread is used as true or false. Others are not affected.

    Python reads `a <= x <= b` as `a <= x and x <= b`. A linopy constraint is always true, so the first half
    would be dropped without an error. `Constraint.__bool__` is the only place where that can be seen:
    subclasses of the variables would miss it after `linopy.merge`, which returns a plain expression.
    """
    constraint_class: Any = linopy.Constraint
    thread = threading.current_thread()

    def truth_of(constraint: linopy.Constraint) -> bool:
        if constraint.model is model or threading.current_thread() is thread:  # a deep copy has a model of its own
            refuse()
        return True if previous is None else bool(previous(constraint))

    with _OPTIONS_LOCK:
        previous = vars(constraint_class).get("__bool__")
        constraint_class.__bool__ = truth_of
        try:
            yield
        finally:
            if previous is None:
                del constraint_class.__bool__
            else:
                constraint_class.__bool__ = previous
