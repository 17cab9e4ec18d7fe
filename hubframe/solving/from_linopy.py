"""From a linopy model to arrays, and from the answer back into the model.

Column i of the program is the variable with linopy's label i, and row i the constraint with
label i. linopy's own matrices drop a row without live terms, which would hide `0 == 5`.
"""

from __future__ import annotations

from collections.abc import Iterable

import linopy
import numpy as np
import scipy.sparse
from linopy import constants

from hubframe.core.errors import InputError
from hubframe.core.terms import Terms, grid_of, label_count
from hubframe.solving.program import Floats, Numbers, Program, Solution, Status


def read_model(model: linopy.Model, implied: Iterable[str] = ()) -> Program:
    """Return the model as a program. `implied` names the constraints that only serve to find big Ms."""
    _refuse_unsupported(model)
    columns = label_count(model)
    lower, upper, integer = np.zeros(columns), np.zeros(columns), np.zeros(columns, dtype=bool)
    for name, variable in model.variables.items():
        span, live = slice(*variable.range), variable.labels.values.ravel() >= 0
        lower[span] = np.where(live, variable.lower.values.ravel(), 0)
        upper[span] = np.where(live, variable.upper.values.ravel(), 0)
        integer[span] = variable.attrs["integer"] or variable.attrs["binary"]
        if np.isnan(lower[span]).any() or np.isnan(upper[span]).any():
            raise InputError(f"The variable {name!r} has a missing (NaN) bound. Give it a number.")
    lower[integer], upper[integer] = np.ceil(lower[integer] - 1e-9), np.floor(upper[integer] + 1e-9)

    rows = _row_count(model)
    row_lower, row_upper = np.full(rows, -np.inf), np.full(rows, np.inf)
    switch = np.full(rows, -1, dtype=np.int32)
    state, is_implied = np.zeros((2, rows), dtype=bool)
    entries: list[tuple[Floats, Numbers, Numbers]] = [(np.empty(0), np.empty(0, np.int32), np.empty(0, np.int32))]
    label_index = model.variables.label_index
    for name, constraint in model.constraints.items():
        span, live = slice(*constraint.range), constraint.labels.values.ravel() >= 0
        sign, limit = constraint.sign.values.ravel(), constraint.rhs.values.ravel()
        row_lower[span] = np.where(live & (sign != constants.LESS_EQUAL), limit, -np.inf)
        row_upper[span] = np.where(live & (sign != constants.GREATER_EQUAL), limit, np.inf)
        block, labels, _, _ = constraint.to_matrix_with_rhs(label_index)
        if not np.isfinite(block.data).all() or np.isnan(limit[live]).any():
            raise InputError(f"The constraint {name!r} holds NaN or infinity. Give it numbers.")
        entry_rows = np.repeat(labels.astype(np.int32), np.diff(block.indptr))
        entries.append((block.data, entry_rows, label_index.vlabels[block.indices].astype(np.int32)))
        if constraint.binary_var is not None:
            switch[span] = constraint.binary_var.values.ravel()
            state[span] = np.ravel(constraint.binary_val)  # type: ignore[arg-type]
    for name in implied:
        if name in model.constraints:
            is_implied[slice(*model.constraints[name].range)] = True
    data, row, column = (np.concatenate(each) for each in zip(*entries, strict=True))
    del entries
    matrix = scipy.sparse.csr_array((data, (row, column)), shape=(rows, columns))
    del data, row, column
    matrix.eliminate_zeros()

    # A switched row keeps only its upper limit. Its lower limit follows as a row of its own.
    if len(mirrored := np.flatnonzero((switch >= 0) & (row_lower > -np.inf))):
        matrix = scipy.sparse.vstack([matrix, -matrix[mirrored]], format="csr")
        row_upper = np.append(row_upper, -row_lower[mirrored])
        switch, state, is_implied = (np.append(each, each[mirrored]) for each in (switch, state, is_implied))
        row_lower = np.where(switch >= 0, -np.inf, np.append(row_lower, row_lower[mirrored]))
        switch[row_upper == np.inf] = -1
    objective = model.objective.expression
    assert isinstance(objective, linopy.LinearExpression)
    cost = Terms.of(objective, grid_of(objective)).by_column(columns)
    if not np.isfinite(cost).all():
        raise InputError("The objective holds NaN or infinity. Give it numbers.")
    opposite, outlet = np.full(columns, -1, dtype=np.int32), np.zeros(columns, dtype=bool)
    priced = np.zeros_like(is_implied)
    return Program(
        matrix, row_lower, row_upper, switch, state, is_implied, priced, cost, lower, upper, integer, opposite, outlet
    )


def _row_count(model: linopy.Model) -> int:
    return max((constraint.range[1] for _, constraint in model.constraints.items()), default=0)


def _refuse_unsupported(model: linopy.Model) -> None:
    advice_by_feature = {
        "a quadratic objective. Replace it by linear pieces": model.is_quadratic,
        "an objective to maximise. Minimise its negative": model.objective.sense != "min",
        "SOS constraints. Call model.reformulate_sos_constraints() first": len(model.variables.sos),
        "semi-continuous variables. Use a binary and an indicator constraint": len(model.variables.semi_continuous),
    }
    for advice, present in advice_by_feature.items():
        if present:
            raise InputError(f"hubframe minimises mixed-integer linear models, and this one has {advice}.")


def write_solution(model: linopy.Model, solution: Solution) -> None:
    """Give the model's variables their `solution` and its constraints their `dual`."""
    assert solution.values is not None
    primal = solution.values.copy()
    dual = np.full(_row_count(model), np.nan)
    # linopy undoes its own scaling of whatever it is handed.
    for _, variable in model.variables.items():
        live = variable.labels.values >= 0
        primal[slice(*variable.range)] *= np.where(live, variable.solver_scaling.values, np.nan).ravel()
    if solution.duals is not None:
        for _, constraint in model.constraints.items():
            span = slice(*constraint.range)
            dual[span] = solution.duals[span] * model.objective.scaling / constraint.scaling.values.ravel()
    status = constants.Status.from_termination_condition(
        "optimal" if solution.status is Status.SOLVED else "time_limit"
    )
    objective = solution.cost * model.objective.scaling
    model.assign_result(constants.Result(status, constants.Solution(primal, dual, objective)))
