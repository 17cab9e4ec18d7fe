"""Any other solver that linopy knows, as a backend. `other_solvers/` runs it."""

from __future__ import annotations

import math
import re
import tempfile
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

import linopy
import numpy as np

from hubframe.core.errors import InputError, SolveError, suggest
from hubframe.core.linopy_adapter import solver_names
from hubframe.solving.backends.other_solvers.executables import run_cbc, run_glpk
from hubframe.solving.backends.other_solvers.job import Answer, Ending, Job, LicenceError, StandardForm
from hubframe.solving.backends.other_solvers.libraries import (
    run_cplex,
    run_gurobi,
    run_scip,
    run_xpress,
    scip_option_names,
)
from hubframe.solving.backends.other_solvers.through_linopy import run_through_linopy
from hubframe.solving.program import Callback, Floats, Program, Solution, Status, StopCriteria

RUNNERS: dict[str, Callable[[Job], Answer]] = {
    "cbc": run_cbc,
    "cplex": run_cplex,
    "glpk": run_glpk,
    "gurobi": run_gurobi,
    "scip": run_scip,
    "xpress": run_xpress,
}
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
# With these, a solver skips designs that are only a little better, and its bound leaves them out.
PRUNING_OPTIONS = {
    "cbc": r"inc(r(e(m(e(nt?)?)?)?)?)?",  # CBC accepts abbreviations
    "cplex": r"mip\.tolerances\.(rel)?objdifference",
    "xpress": r"mip(add|rel)cutoff",
}
SOLVER_INFINITY = 1e20  # solvers write "no bound" as this, or more
LICENCE_WORDS = re.compile(r"licen[cs]|community edition|promotional version|too many rows and columns", re.IGNORECASE)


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
            names = [*scip_option_names(), "log_fn"]
            unknown = [name for name in self.options if name not in names]
            if unknown:
                raise InputError(f"solver_options: SCIP has no option {unknown[0]!r}. {suggest(unknown[0], names)}")

    def __call__(
        self,
        program: Program,
        criteria: StopCriteria,
        start: Floats | None = None,
        callback: Callback | None = None,
        cancelled: Callable[[], bool] = lambda: False,
    ) -> Solution:
        form = StandardForm.of(program)
        if (form.lower > form.upper)[form.integer].any():  # no whole number lies between the bounds
            return Solution(Status.INFEASIBLE)
        answer = self._run(form, criteria, cancelled)
        if answer.ending is Ending.INFEASIBLE:
            return Solution(Status.INFEASIBLE)
        if answer.ending is Ending.MAYBE_UNBOUNDED:
            if not program.cost.any():
                return Solution(Status.INFEASIBLE)
            feasibility = self(replace(program, cost=np.zeros_like(program.cost)), criteria, cancelled=cancelled)
            return Solution(Status.UNBOUNDED if feasibility.values is not None else feasibility.status)
        solution = self._solution(program, form, answer, criteria)
        took_ctrl_c = answer.ending is Ending.INTERRUPTED and not cancelled()
        if callback and (took_ctrl_c or cancelled()):
            callback(solution)  # the only way for the design to reach the user
        if took_ctrl_c:
            raise KeyboardInterrupt
        return solution

    def _run(self, form: StandardForm, criteria: StopCriteria, cancelled: Callable[[], bool]) -> Answer:
        options = {**self.options, **self._stop_options(form, criteria)}
        log_file = options.pop("log_fn", None)
        if self.name in RUNNERS:
            options.pop("io_api", None)  # linopy's choice of a file format, which does not change the answer
        run = RUNNERS.get(self.name, partial(run_through_linopy, self.name))
        with tempfile.TemporaryDirectory(prefix="hubframe-") as folder:
            job = Job(form, options, criteria.deadline, Path(folder), cancelled, str(log_file) if log_file else None)
            try:
                return run(job)
            except MemoryError:
                raise
            except Exception as error:  # each solver has its own classes, and SCIP raises Exception itself
                raise self._explained(error, form) from error

    def _stop_options(self, form: StandardForm, criteria: StopCriteria) -> dict[str, float]:
        """Return the gap and the time limit, under the solver's names."""
        has_deadline = math.isfinite(criteria.deadline)
        if self.name not in OPTION_NAMES:
            if has_deadline or form.has_integers:
                raise InputError(
                    f"solver: hubframe cannot pass a gap or a time limit to {self.name}. Use it for models without "
                    f"integers and without time_limit, or use one of: highs, {', '.join(OPTION_NAMES)}."
                )
            return {}
        gap_option, time_option = OPTION_NAMES[self.name]
        options = {gap_option: criteria.gap}
        if has_deadline:
            options[time_option] = math.ceil(criteria.seconds_left) or 1
        return options

    def _explained(self, error: Exception, form: StandardForm) -> SolveError:
        words = " ".join(str(error).split()).rstrip(".") or repr(error)
        if isinstance(error, LicenceError) or LICENCE_WORDS.search(words):
            return SolveError(
                f"solver: the licence of {self.name} does not allow this solve, which has {len(form.cost):,} "
                f"variables and {len(form.rows):,} constraints. Use solver='auto', which needs no licence, or get a "
                f"licence that covers it. {self.name} says: {words}."
            )
        # The values may be the keys of a licence.
        advice = f"Check solver_options ({', '.join(self.options)}), or try" if self.options else "Try"
        return SolveError(f"{self.name} failed: {words}. {advice} solver='highs'.")

    def _solution(self, program: Program, form: StandardForm, answer: Answer, criteria: StopCriteria) -> Solution:
        bound = answer.bound if form.has_integers and self._is_proved(answer.bound) else -math.inf
        if answer.values is None:
            return Solution(Status.STOPPED, bound=bound)
        values = answer.values[:-1]  # without the offset's column
        cost = program.cost_of(values)
        is_optimal = answer.ending is Ending.OPTIMAL
        if is_optimal and not form.has_integers:
            return Solution(Status.SOLVED, values, _checked_duals(program, form, answer.duals, cost), cost, cost)
        status = Status.SOLVED if is_optimal or criteria.met(cost, bound) else Status.STOPPED
        return Solution(status, values, None, cost, min(bound, cost))

    def _is_proved(self, bound: float) -> bool:
        pattern = PRUNING_OPTIONS.get(self.name)
        skips_designs = pattern and any(re.fullmatch(pattern, name.lower()) for name in self.options)
        return abs(bound) < SOLVER_INFINITY and not skips_designs


def _checked_duals(program: Program, form: StandardForm, form_duals: Floats | None, cost: float) -> Floats | None:
    """Return the duals of the program's rows, if the solver gives any and they prove the answer optimal."""
    if not len(form.rows):
        return np.zeros(len(program.row_lower))
    if form_duals is None or len(form_duals) != len(form.rows):
        return None
    duals = np.zeros(len(program.row_lower))
    np.add.at(duals, form.rows, form_duals)
    reduced_costs = program.cost - program.matrix.T @ duals
    has_reduced_cost = np.abs(reduced_costs) > 1e-5 * (1 + np.abs(program.cost))
    active_bounds = np.where(reduced_costs > 0, program.lower, program.upper)
    dual_cost = program.offset + float(form_duals @ form.limits)
    dual_cost += float(reduced_costs[has_reduced_cost] @ active_bounds[has_reduced_cost])
    return duals if math.isclose(dual_cost, cost, rel_tol=1e-4, abs_tol=1e-4) else None
