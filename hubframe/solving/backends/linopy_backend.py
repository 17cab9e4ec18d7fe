"""Any other solver that linopy knows, as a backend."""

from __future__ import annotations

import logging
import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import linopy
import numpy as np
import pandas as pd

from hubframe.core.errors import InputError, SolveError, suggest
from hubframe.core.linopy_adapter import reported_bound, scip_option_names, solver_names
from hubframe.core.terms import Terms, linear_sum
from hubframe.solving.program import Callback, Floats, Program, Solution, Status, StopCriteria

# Each solver's names for the relative gap and the time limit.
OPTION_NAMES = {
    "cbc": ("ratioGap", "sec"),
    "copt": ("RelGap", "TimeLimit"),
    "cplex": ("mip.tolerances.mipgap", "timelimit"),
    "cuopt": ("mip_relative_gap", "time_limit"),
    "glpk": ("mipgap", "tmlim"),
    "gurobi": ("MIPGap", "TimeLimit"),
    "mosek": ("MSK_DPAR_MIO_TOL_REL_GAP", "MSK_DPAR_OPTIMIZER_MAX_TIME"),
    "scip": ("limits/gap", "limits/time"),
    "xpress": ("miprelstop", "timelimit"),
}
QUIET_OPTIONS = {"gurobi": {"OutputFlag": 0}, "scip": {"display/verblevel": 0}}


@dataclass(frozen=True)
class LinopyBackend:
    """Solves a program with the linopy solver `name`. `options` are that solver's own."""

    name: str
    options: Mapping[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        known = solver_names()
        if self.name not in known:
            raise InputError(f"solver: there is no solver {self.name!r}. {suggest(self.name, ['auto', *known])}")
        if self.name not in linopy.available_solvers:
            installed = ", ".join(linopy.available_solvers)
            raise InputError(f"solver: {self.name} is not installed. Install it, or use one of: {installed}.")
        for name, argument in zip(OPTION_NAMES.get(self.name, ()), ("gap", "time_limit"), strict=False):
            if name.lower() in map(str.lower, self.options):
                raise InputError(f"solver_options: {name!r} is set for you. Use solve({argument}=...).")
        if self.name == "scip" and self.options:
            names = scip_option_names()
            unknown = [name for name in self.options if name not in names]
            if unknown:
                raise InputError(f"solver_options: SCIP has no option {unknown[0]!r}. {suggest(unknown[0], names)}")

    def __call__(
        self, program: Program, criteria: StopCriteria, start: Floats | None = None, callback: Callback | None = None
    ) -> Solution:
        model, order = _as_model(program)
        condition = self._run(model, program, criteria)
        if condition == "infeasible" or (condition == "infeasible_or_unbounded" and not program.cost.any()):
            return Solution(Status.INFEASIBLE)
        if condition in ("unbounded", "infeasible_or_unbounded"):
            feasibility = self(replace(program, cost=np.zeros_like(program.cost)), criteria)
            return Solution(Status.UNBOUNDED if feasibility.values is not None else feasibility.status)
        if model.status != "ok":
            if condition == "time_limit":
                return Solution(Status.STOPPED)
            raise SolveError(f"{self.name} ended with the status {condition!r}. Try solver='highs'.")
        values = np.empty(len(order))
        values[order] = np.concatenate([variable.solution.values for _, variable in model.variables.items()])[:-1]
        values = np.where(np.isnan(values), np.clip(0, program.lower, program.upper), values)  # in no row
        if condition != "optimal" and not _satisfies_rows(program, values):
            return Solution(Status.STOPPED)
        cost = program.cost_of(values)
        if condition == "optimal" and not program.has_choices:
            return Solution(Status.SOLVED, values, self._duals(model, program), cost, cost)
        claimed_bound = cost - criteria.gap * abs(cost) if condition == "optimal" else -math.inf
        bound = self._bound(model, claimed_bound)
        solved = condition == "optimal" or criteria.met(cost, bound)
        return Solution(Status.SOLVED if solved else Status.STOPPED, values, None, cost, bound)

    def _run(self, model: linopy.Model, program: Program, criteria: StopCriteria) -> str:
        options = {**QUIET_OPTIONS.get(self.name, {}), **self.options}
        if self.name in OPTION_NAMES:
            gap_option, time_option = OPTION_NAMES[self.name]
            options[gap_option] = criteria.gap
            if math.isfinite(criteria.deadline):
                options[time_option] = math.ceil(criteria.seconds_left) or 1
        elif math.isfinite(criteria.deadline) or program.has_choices:
            raise InputError(
                f"solver: hubframe cannot pass a gap or a time limit to {self.name}. Use it for models without "
                f"integers and without time_limit, or use one of: highs, {', '.join(OPTION_NAMES)}."
            )
        if self.name == "scip" and not program.has_choices:
            # SCIP's duals are valid only on a problem that it has not transformed.
            options |= {"presolving/maxrounds": 0, "propagating/maxroundsroot": 0, "propagating/maxrounds": 0}
        logger = logging.getLogger("linopy")
        level = logger.level
        logger.setLevel(logging.ERROR)
        try:
            return model.solve(self.name, progress=False, **options)[1]
        except (KeyError, LookupError, ValueError, AttributeError, RuntimeError) as error:
            raise SolveError(f"{self.name} failed: {error!r}. Check solver_options: {dict(self.options)}.") from error
        finally:
            logger.setLevel(level)

    def _bound(self, model: linopy.Model, claimed: float) -> float:
        """Return the solver's lower bound or, if linopy reports none, the bound that its status implies."""
        bound = reported_bound(model, self.name)
        return claimed if bound is None else bound

    def _duals(self, model: linopy.Model, program: Program) -> Floats | None:
        """Return the duals, if the solver gives any and they prove the answer optimal."""
        duals = np.zeros(len(program.row_lower))
        dual_cost = program.offset
        try:
            for _, constraint in model.constraints.items():
                row_duals = np.nan_to_num(constraint.dual.values)
                duals[constraint.indexes["row"]] += row_duals
                dual_cost += float(row_duals @ constraint.rhs.values)
        except (AttributeError, ValueError):
            return None
        reduced_costs = program.cost - program.matrix.T @ duals
        has_reduced_cost = np.abs(reduced_costs) > 1e-5 * (1 + np.abs(program.cost))
        dual_cost += float(
            reduced_costs[has_reduced_cost]
            @ np.where(reduced_costs > 0, program.lower, program.upper)[has_reduced_cost]
        )
        return duals if math.isclose(dual_cost, model.objective.value or 0, rel_tol=1e-4, abs_tol=1e-4) else None


def _satisfies_rows(program: Program, values: Floats) -> bool:
    activity = program.matrix @ values
    return np.allclose(activity, activity.clip(program.row_lower, program.row_upper), rtol=1e-5, atol=1e-5)


def _as_model(program: Program) -> tuple[linopy.Model, np.ndarray]:
    """Return a flat linopy model, and the program's column for each of its labels but the last."""
    model = linopy.Model()
    is_integer = program.integer & (program.lower < program.upper)
    order = np.argsort(is_integer, kind="stable")
    for name, selected in (("continuous", ~is_integer), ("integer", is_integer)):
        if selected.any():
            coords = [pd.RangeIndex(selected.sum(), name=f"{name}_column")]
            model.add_variables(
                program.lower[selected], program.upper[selected], coords, name, integer=name == "integer"
            )
    # The gap is relative to the whole cost, and linopy's objective takes no constant.
    model.add_variables(1, 1, [pd.RangeIndex(1, name="one")], "offset")
    matrix = program.matrix[:, order]
    is_equation = program.row_lower == program.row_upper
    sides = (
        ("=", program.row_upper, is_equation),
        ("<=", program.row_upper, ~is_equation),
        (">=", program.row_lower, ~is_equation),
    )
    for number, (sign, limit, selected) in enumerate(sides):
        rows = np.flatnonzero(selected & np.isfinite(limit))
        if len(rows):
            block = matrix[rows].tocoo()
            terms = Terms(block.row.astype(np.intp), block.col.astype(np.intp), block.data, np.zeros(len(rows)))
            terms.constrain(model, f"rows_{number}", sign, limit[rows], [pd.Index(rows, name="row")])
    cost = np.append(program.cost[order], program.offset)
    model.add_objective(linear_sum(model, np.arange(len(cost)), cost))
    return model, order
