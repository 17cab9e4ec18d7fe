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
QUIET = {"gurobi": {"OutputFlag": 0}, "scip": {"display/verblevel": 0}}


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
        for name, own in zip(OPTION_NAMES.get(self.name, ()), ("gap", "time_limit"), strict=False):
            if name.lower() in map(str.lower, self.options):
                raise InputError(f"solver_options: {name!r} is set for you. Use solve({own}=...).")
        if self.name == "scip" and self.options:
            names = scip_option_names()
            if unknown := [name for name in self.options if name not in names]:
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
        values[order] = np.concatenate([each.solution.values for _, each in model.variables.items()])[:-1]
        values = np.where(np.isnan(values), np.clip(0, program.lower, program.upper), values)  # in no row
        activity = program.matrix @ values
        if condition != "optimal" and not np.allclose(
            activity, activity.clip(program.row_lower, program.row_upper), 1e-5, 1e-5
        ):
            return Solution(Status.STOPPED)
        cost = program.cost_of(values)
        if condition == "optimal" and not program.has_choices:
            return Solution(Status.SOLVED, values, self._duals(model, program), cost, cost)
        bound = self._bound(model, cost - criteria.gap * abs(cost) if condition == "optimal" else -math.inf)
        solved = condition == "optimal" or criteria.met(cost, bound)
        return Solution(Status.SOLVED if solved else Status.STOPPED, values, None, cost, bound)

    def _run(self, model: linopy.Model, program: Program, criteria: StopCriteria) -> str:
        options = {**QUIET.get(self.name, {}), **self.options}
        if self.name in OPTION_NAMES:
            gap, seconds = OPTION_NAMES[self.name]
            options[gap] = criteria.gap
            if math.isfinite(criteria.deadline):
                options[seconds] = math.ceil(criteria.seconds_left) or 1
        elif math.isfinite(criteria.deadline) or program.has_choices:
            raise InputError(
                f"solver: hubframe cannot tell {self.name} a gap or a time limit. Use it for models without "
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
        """Return the solver's lower bound or, where linopy passes none on, what its status claims."""
        bound = reported_bound(model, self.name)
        return claimed if bound is None else bound

    def _duals(self, model: linopy.Model, program: Program) -> Floats | None:
        """Return the duals, if the solver gives any and they prove the answer optimal."""
        duals, dual_cost = np.zeros(len(program.row_lower)), program.offset
        try:
            for _, constraint in model.constraints.items():
                found = np.nan_to_num(constraint.dual.values)
                duals[constraint.indexes["row"]] += found
                dual_cost += float(found @ constraint.rhs.values)
        except (AttributeError, ValueError):
            return None
        reduced = program.cost - program.matrix.T @ duals
        pressed = np.abs(reduced) > 1e-5 * (1 + np.abs(program.cost))
        dual_cost += float(reduced[pressed] @ np.where(reduced > 0, program.lower, program.upper)[pressed])
        return duals if math.isclose(dual_cost, model.objective.value or 0, rel_tol=1e-4, abs_tol=1e-4) else None


def _as_model(program: Program) -> tuple[linopy.Model, np.ndarray]:
    """Return a flat linopy model, and the program's column for each of its labels but the last."""
    model, whole = linopy.Model(), program.integer & (program.lower < program.upper)
    order = np.argsort(whole, kind="stable")
    for name, chosen in (("continuous", ~whole), ("integer", whole)):
        if chosen.any():
            coords = [pd.RangeIndex(chosen.sum(), name=f"{name}_column")]
            model.add_variables(program.lower[chosen], program.upper[chosen], coords, name, integer=name == "integer")
    # The gap is relative to the whole cost, and linopy's objective takes no constant.
    model.add_variables(1, 1, [pd.RangeIndex(1, name="one")], "offset")
    matrix, equal = program.matrix[:, order], program.row_lower == program.row_upper
    sides = (("=", program.row_upper, equal), ("<=", program.row_upper, ~equal), (">=", program.row_lower, ~equal))
    for number, (sign, limit, chosen) in enumerate(sides):
        if len(rows := np.flatnonzero(chosen & np.isfinite(limit))):
            block = matrix[rows].tocoo()
            terms = Terms(block.row.astype(np.intp), block.col.astype(np.intp), block.data, np.zeros(len(rows)))
            terms.constrain(model, f"rows_{number}", sign, limit[rows], [pd.Index(rows, name="row")])
    cost = np.append(program.cost[order], program.offset)
    model.add_objective(linear_sum(model, np.arange(len(cost)), cost))
    return model, order
