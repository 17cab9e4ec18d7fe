"""From a linopy model to a program of plain arrays.

Column i of the program is the variable with linopy's label i, and row i the constraint with
label i. linopy's own matrices drop a row without terms, which would hide `0 == 5`.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace

import linopy
import numpy as np
import scipy.sparse

from hubframe.core import linopy_adapter
from hubframe.core.errors import InputError
from hubframe.core.linopy_adapter import label_count, label_slice, row_count
from hubframe.core.terms import Terms, grid_of
from hubframe.solving.program import Flags, Floats, Program


def read_model(model: linopy.Model, implied: Iterable[str] = ()) -> Program:
    """Return the model as a program. `implied` names the constraints that only serve to find big Ms."""
    _refuse_unsupported(model)
    lower, upper, integer = _read_variables(model)
    rows = row_count(model)
    columns = label_count(model)
    program = Program(
        matrix=_read_matrix(model),
        row_lower=np.full(rows, -np.inf),
        row_upper=np.full(rows, np.inf),
        indicator=np.full(rows, -1, dtype=np.int32),
        indicator_value=np.zeros(rows, dtype=bool),
        implied=np.zeros(rows, dtype=bool),
        priced=np.zeros(rows, dtype=bool),
        cost=_read_objective(model),
        lower=lower,
        upper=upper,
        integer=integer,
        opposite=np.full(columns, -1, dtype=np.int32),
        outlet=np.zeros(columns, dtype=bool),
    )
    implied_names = set(implied)
    for name, constraint in model.constraints.items():
        span = label_slice(constraint)
        program.row_lower[span], program.row_upper[span] = linopy_adapter.row_limits(constraint)
        if np.isnan(program.row_lower[span]).any() or np.isnan(program.row_upper[span]).any():
            raise _undefined_constraint(name)
        if indicator := linopy_adapter.indicator_of(constraint):
            program.indicator[span], program.indicator_value[span] = indicator
        program.implied[span] = name in implied_names
    return _with_one_sided_indicators(program)


def _read_variables(model: linopy.Model) -> tuple[Floats, Floats, Flags]:
    """Return each column's lower bound, its upper bound and whether it is an integer. A masked one is fixed at 0."""
    lower = np.zeros(label_count(model))
    upper = np.zeros_like(lower)
    integer = np.zeros(len(lower), dtype=bool)
    for name, variable in model.variables.items():
        span = label_slice(variable)
        is_active = variable.labels.values.ravel() >= 0
        lower[span] = np.where(is_active, variable.lower.values.ravel(), 0)
        upper[span] = np.where(is_active, variable.upper.values.ravel(), 0)
        integer[span] = linopy_adapter.is_integer(variable)
        if np.isnan(lower[span]).any() or np.isnan(upper[span]).any():
            raise InputError(f"The variable {name!r} has a missing (NaN) bound. Give it a number.")
    lower[integer] = np.ceil(lower[integer] - 1e-9)
    upper[integer] = np.floor(upper[integer] + 1e-9)
    return lower, upper, integer


def _read_matrix(model: linopy.Model) -> scipy.sparse.csr_array:
    entries = [(np.empty(0), np.empty(0, np.int32), np.empty(0, np.int32))]
    for name, constraint in model.constraints.items():
        entries.append(linopy_adapter.matrix_entries(model, constraint))
        if not np.isfinite(entries[-1][0]).all():
            raise _undefined_constraint(name)
    coefficients, rows, columns = (np.concatenate(arrays) for arrays in zip(*entries, strict=True))
    del entries  # they are large
    matrix = scipy.sparse.csr_array((coefficients, (rows, columns)), shape=(row_count(model), label_count(model)))
    matrix.eliminate_zeros()
    return matrix


def _undefined_constraint(name: str) -> InputError:
    return InputError(f"The constraint {name!r} holds NaN or infinity. Give it numbers.")


def _read_objective(model: linopy.Model) -> Floats:
    objective = model.objective.expression
    assert isinstance(objective, linopy.LinearExpression)
    cost = Terms.of(objective, grid_of(objective)).by_column(label_count(model))
    if not np.isfinite(cost).all():
        raise InputError("The objective holds NaN or infinity. Give it numbers.")
    return cost


def _with_one_sided_indicators(program: Program) -> Program:
    """Leave each indicator row only its upper limit. Its lower limit follows as a negated row of its own."""
    rows = np.flatnonzero((program.indicator >= 0) & (program.row_lower > -np.inf))
    if not len(rows):
        return program
    count = len(program.row_lower)
    extended = program.with_rows(-program.matrix[rows], -program.row_lower[rows])
    extended.row_lower[rows] = -np.inf
    extended.indicator[count:] = program.indicator[rows]
    extended.indicator_value[count:] = program.indicator_value[rows]
    extended.implied[count:] = program.implied[rows]
    return replace(extended, indicator=np.where(extended.row_upper == np.inf, -1, extended.indicator))


def _refuse_unsupported(model: linopy.Model) -> None:
    is_present = {
        "a quadratic objective. Replace it by linear pieces": model.is_quadratic,
        "an objective to maximise. Minimise its negative": model.objective.sense != "min",
        "SOS constraints. Call model.reformulate_sos_constraints() first": len(model.variables.sos),
        "semi-continuous variables. Use a binary and an indicator constraint": len(model.variables.semi_continuous),
    }
    for feature, present in is_present.items():
        if present:
            raise InputError(f"hubframe minimises mixed-integer linear models, and this one has {feature}.")
