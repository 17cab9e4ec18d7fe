"""Any other solver that linopy knows, such as COPT or MOSEK. It cannot be interrupted."""

from __future__ import annotations

import logging
from contextlib import suppress

import linopy
import numpy as np
import pandas as pd

from hubframe.core.linopy_adapter import close_solver, reported_bound
from hubframe.core.terms import Terms, linear_sum
from hubframe.solving.backends.other_solvers.job import Answer, Ending, Job, StandardForm, StatusError
from hubframe.solving.program import Floats, Indices

TOLERANCE = 1e-5
ENDINGS = {
    "optimal": Ending.OPTIMAL,
    "infeasible": Ending.INFEASIBLE,
    "unbounded": Ending.MAYBE_UNBOUNDED,
    "infeasible_or_unbounded": Ending.MAYBE_UNBOUNDED,
    "time_limit": Ending.LIMIT,
    "iteration_limit": Ending.LIMIT,
    "terminated_by_limit": Ending.LIMIT,
    "user_interrupt": Ending.LIMIT,
    "suboptimal": Ending.LIMIT,
    "imprecise": Ending.LIMIT,
}


def run_through_linopy(name: str, job: Job) -> Answer:
    model, order = _as_model(job.form)
    logger = logging.getLogger("linopy")
    level = logger.level
    logger.setLevel(logging.ERROR)
    try:
        _, condition = model.solve(name, progress=False, log_fn=job.log_file, **job.options)
        bound = reported_bound(model)
    finally:
        logger.setLevel(level)
        close_solver(model)
    # "unknown" with the status "ok" means that linopy could read values all the same.
    if condition not in ENDINGS and model.status != "ok":
        raise StatusError(f"it ended with the status {condition!r}")
    ending = ENDINGS.get(condition, Ending.LIMIT)
    values = _values(model, job.form, order)
    if ending is Ending.OPTIMAL:
        return Answer(ending, values, _duals(model, job.form), bound)
    return Answer(ending, values if values is not None and _is_feasible(job.form, values) else None, bound=bound)


def _values(model: linopy.Model, form: StandardForm, order: Indices) -> Floats | None:
    values = np.full(len(order), np.nan)
    with suppress(AttributeError):  # there is no solution
        values[order] = np.concatenate([variable.solution.values for _, variable in model.variables.items()])
    if np.isnan(values).all():
        return None
    return np.where(np.isnan(values), np.clip(0, form.lower, form.upper), values)  # in no row


def _duals(model: linopy.Model, form: StandardForm) -> Floats | None:
    duals = np.zeros(len(form.rows))
    try:
        for _, constraint in model.constraints.items():
            duals[constraint.indexes["row"]] = np.nan_to_num(constraint.dual.values)
    except (AttributeError, ValueError):
        return None
    return duals


def _is_feasible(form: StandardForm, values: Floats) -> bool:
    """At a limit, a solver may return zeros or the solution of the relaxation."""
    activity = form.matrix @ values
    row_lower = np.where(form.senses == "L", -np.inf, form.limits)
    row_upper = np.where(form.senses == "G", np.inf, form.limits)
    allowed_values = np.where(form.integer, values.round(), values).clip(form.lower, form.upper)
    satisfies_rows = np.allclose(activity, activity.clip(row_lower, row_upper), rtol=TOLERANCE, atol=TOLERANCE)
    return satisfies_rows and np.allclose(values, allowed_values, rtol=0, atol=TOLERANCE)


def _as_model(form: StandardForm) -> tuple[linopy.Model, Indices]:
    """Return a flat linopy model, and the column for each of its labels."""
    model = linopy.Model()
    order = np.argsort(form.integer, kind="stable")
    for name, selected in (("continuous", ~form.integer), ("integer", form.integer)):
        if selected.any():
            coords = [pd.RangeIndex(selected.sum(), name=f"{name}_column")]
            model.add_variables(form.lower[selected], form.upper[selected], coords, name, integer=name == "integer")
    matrix = form.matrix[:, order]
    for sense, sign in (("E", "="), ("L", "<="), ("G", ">=")):
        rows = np.flatnonzero(form.senses == sense)
        if len(rows):
            block = matrix[rows].tocoo()
            terms = Terms(block.row.astype(np.intp), block.col.astype(np.intp), block.data, np.zeros(len(rows)))
            terms.constrain(model, f"rows_{sense}", sign, form.limits[rows], [pd.Index(rows, name="row")])
    model.add_objective(linear_sum(model, np.arange(len(order)), form.cost[order]))
    return model, order
