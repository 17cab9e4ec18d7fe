"""HiGHS as a backend."""

from __future__ import annotations

import math
import os
import threading
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar

import highspy
import numpy as np

from hubframe.core.errors import InputError, SolveError, suggest
from hubframe.solving.program import Callback, Floats, Program, Solution, Status, StopCriteria

ModelStatus = highspy.HighsModelStatus
RESERVED_OPTIONS = {"mip_rel_gap": "gap", "mip_abs_gap": "gap", "time_limit": "time_limit"}
FAILURES = (
    ModelStatus.kNotset,
    ModelStatus.kPresolveError,
    ModelStatus.kSolveError,
    ModelStatus.kPostsolveError,
    ModelStatus.kUnknown,
)
LIMITS_REACHED = (
    ModelStatus.kTimeLimit,
    ModelStatus.kIterationLimit,
    ModelStatus.kSolutionLimit,
    ModelStatus.kInterrupt,
)
# With `prove=False`, HiGHS is stopped once it has found no better design for this long,
# and also for as long as it took to find the last one.
STALL_SECONDS = 10.0
BOUND_REPORT_SECONDS = 1
# Presolve and the dual simplex may run a decaying state backwards in time, where rounding errors grow without limit.
RETRIES: Sequence[Mapping[str, Any]] = (
    {"presolve": "off", "solver": "ipm"},
    {"presolve": "off", "simplex_strategy": 4},  # the primal simplex
)
RETRIES_WITH_CHOICES: Sequence[Mapping[str, Any]] = ({"presolve": "off"},)


class LogRelay:
    """In a worker process, `send` takes HiGHS' log to the parent."""

    send: ClassVar[Callable[[str], None] | None] = None


class _Scheduler(threading.local):
    """HiGHS has a pool of threads for each thread that calls it. The first run sets its size."""

    threads = 0  # HiGHS' default


_scheduler = _Scheduler()


def threads_for(cores: int) -> int:
    """Return HiGHS' option `threads` for so many cores. Its default, 0, is half of the machine's cores."""
    default = ((os.cpu_count() or 1) + 1) // 2
    return cores if cores < default else 0


def use_threads(threads: int) -> None:
    """Set the number of threads for each HiGHS that this thread runs from now on."""
    if threads == _scheduler.threads:
        return
    highspy.Highs.resetGlobalScheduler(True)
    solver = new_solver()
    solver.setOptionValue("threads", threads)
    solver.run()
    _scheduler.threads = threads


@dataclass(frozen=True)
class Highs:
    """Solves a program with HiGHS. `options` are HiGHS' own."""

    options: Mapping[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        solver = new_solver()
        for name, value in self.options.items():
            if name in RESERVED_OPTIONS:
                raise InputError(f"solver_options: {name!r} is set for you. Use solve({RESERVED_OPTIONS[name]}=...).")
            if solver.getOptionType(name)[0] != highspy.HighsStatus.kOk:
                known = [option for option in dir(highspy.HighsOptions) if not option.startswith("_")]
                raise InputError(f"solver_options: HiGHS has no option {name!r}. {suggest(name, known)}")
            if solver.setOptionValue(name, value) != highspy.HighsStatus.kOk:
                raise InputError(f"solver_options: HiGHS refuses {name}={value!r}. See its manual for the values.")

    def __call__(
        self,
        program: Program,
        criteria: StopCriteria,
        start: Floats | None = None,
        callback: Callback | None = None,
        cancelled: Callable[[], bool] | None = None,
    ) -> Solution:
        """Solve. `callback` receives each better design and bound, and HiGHS stops once `cancelled()`."""
        if "threads" in self.options:  # HiGHS refuses to run if its pool has another size
            use_threads(int(self.options["threads"]))
        retries = RETRIES_WITH_CHOICES if program.has_choices else RETRIES
        for retry_options in ({}, *retries):
            solver = load(program)
            limits = {"mip_rel_gap": criteria.gap, "mip_abs_gap": 1e-9, "time_limit": criteria.seconds_left}
            if not criteria.presolve:
                solver.setOptionValue("presolve", "off")
            for name, value in {**limits, **retry_options, **self.options}.items():
                solver.setOptionValue(name, value)
            _relay_log(solver)
            if start is not None and program.has_choices:
                solver.setSolution(len(start), np.arange(len(start), dtype=np.int32), start)
            _run(solver, program, criteria, callback, cancelled)
            status = solver.getModelStatus()
            if status not in FAILURES:
                break
        if status == ModelStatus.kInfeasible:
            return Solution(Status.INFEASIBLE)
        if status in (ModelStatus.kUnbounded, ModelStatus.kUnboundedOrInfeasible):
            if not program.cost.any():
                return Solution(Status.INFEASIBLE)
            feasibility = self(replace(program, cost=np.zeros_like(program.cost)), criteria, cancelled=cancelled)
            return Solution(Status.UNBOUNDED if feasibility.values is not None else feasibility.status)
        return _read_solution(solver, program)


def _relay_log(solver: highspy.Highs) -> None:
    send = LogRelay.send
    if send and all(solver.getOptionValue(name)[1] for name in ("output_flag", "log_to_console")):
        solver.cbLogging.subscribe(lambda event: send(event.message))


def _read_solution(solver: highspy.Highs, program: Program) -> Solution:
    """Return the solution of a run that has proved neither infeasibility nor unboundedness."""
    status = solver.getModelStatus()
    info = solver.getInfo()
    if status == ModelStatus.kInterrupt and not program.has_choices:
        return Solution(Status.STOPPED)
    if status != ModelStatus.kOptimal and status not in LIMITS_REACHED:
        raise SolveError(
            f"HiGHS ended with the status '{solver.modelStatusToString(status)}'. "
            "Look for parameters that are many orders of magnitude apart."
        )
    solved = status == ModelStatus.kOptimal
    bound = info.mip_dual_bound if program.has_choices else -math.inf
    # At its time limit, HiGHS returns zeros if it has found nothing.
    if not solved and info.primal_solution_status != highspy.SolutionStatus.kSolutionStatusFeasible:
        return Solution(Status.STOPPED, bound=bound)
    highs_solution = solver.getSolution()
    values = np.array(highs_solution.col_value)
    cost = program.cost_of(values)
    if solved and not program.has_choices:
        return Solution(Status.SOLVED, values, np.array(highs_solution.row_dual), cost, cost)
    return Solution(Status.SOLVED if solved else Status.STOPPED, values, None, cost, bound)


def new_solver() -> highspy.Highs:
    solver = highspy.Highs()
    solver.setOptionValue("output_flag", False)
    return solver


def load(program: Program) -> highspy.Highs:
    """Return a silent HiGHS that holds the program. Fixed integers count as continuous."""
    solver = new_solver()
    matrix = program.matrix
    status = solver.passModel(
        len(program.cost),
        len(program.row_lower),
        matrix.nnz,
        int(highspy.MatrixFormat.kRowwise),
        int(highspy.ObjSense.kMinimize),
        program.offset,
        program.cost,
        program.lower,
        program.upper,
        program.row_lower,
        program.row_upper,
        matrix.indptr.astype(np.int32),
        matrix.indices.astype(np.int32),
        matrix.data,
        (program.integer & (program.lower < program.upper)).astype(np.int32),
    )
    if status == highspy.HighsStatus.kError:
        raise SolveError("HiGHS refused the model. Look for parameters that are many orders of magnitude apart.")
    return solver


def _run(
    solver: highspy.Highs,
    program: Program,
    criteria: StopCriteria,
    callback: Callback | None,
    cancelled: Callable[[], bool] | None,
) -> None:
    """Run HiGHS with callbacks that report its progress and can interrupt it."""
    started = reported_at = time.time()
    best_cost = math.inf
    stall_deadline = math.inf

    def on_design(event: Any) -> None:
        nonlocal best_cost, stall_deadline
        values = np.array(event.data_out.mip_solution)
        cost = program.cost_of(values)
        if not criteria.prove and not criteria.met(best_cost, cost):
            stall_deadline = time.time() + max(STALL_SECONDS, time.time() - started)
        best_cost = cost
        if callback and not (cancelled and cancelled()):
            callback(Solution(Status.STOPPED, values, None, cost, event.data_out.mip_dual_bound))

    def on_interrupt_check(event: Any) -> None:
        nonlocal reported_at
        is_cancelled = cancelled and cancelled()
        if is_cancelled or time.time() > stall_deadline or criteria.met(best_cost, criteria.known_bound):
            event.interrupt()
        elif callback and program.has_choices and time.time() > reported_at + BOUND_REPORT_SECONDS:
            reported_at = time.time()
            callback(Solution(Status.STOPPED, bound=event.data_out.mip_dual_bound))

    solver.cbMipImprovingSolution.subscribe(on_design)
    solver.cbMipInterrupt.subscribe(on_interrupt_check)
    if cancelled and not program.has_choices:
        solver.cbSimplexInterrupt.subscribe(on_interrupt_check)
        solver.cbIpmInterrupt.subscribe(on_interrupt_check)
    solver.run()
