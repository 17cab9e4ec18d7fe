"""The solvers that are Python packages: SCIP, Gurobi, CPLEX and Xpress. Each releases its licence after a run."""

from __future__ import annotations

import ctypes
import math
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from functools import reduce
from importlib import import_module
from types import ModuleType
from typing import Any

import numpy as np

from hubframe.solving.backends.other_solvers.job import POLL_SECONDS, Answer, Ending, Job, LicenceError, StatusError
from hubframe.solving.backends.other_solvers.mps import write_mps
from hubframe.solving.backends.other_solvers.through_linopy import run_through_linopy

SCIP_ENDINGS = {
    "optimal": Ending.OPTIMAL,
    "gaplimit": Ending.OPTIMAL,
    "infeasible": Ending.INFEASIBLE,
    "unbounded": Ending.MAYBE_UNBOUNDED,
    "inforunbd": Ending.MAYBE_UNBOUNDED,
    "userinterrupt": Ending.INTERRUPTED,
}
GUROBI_ENDINGS = {
    "OPTIMAL": Ending.OPTIMAL,
    "INFEASIBLE": Ending.INFEASIBLE,
    "UNBOUNDED": Ending.MAYBE_UNBOUNDED,
    "INF_OR_UNBD": Ending.MAYBE_UNBOUNDED,
    "INTERRUPTED": Ending.INTERRUPTED,
    "SUBOPTIMAL": Ending.LIMIT,
}
GUROBI_LICENCE_ERRORS = (10009, 10010)  # no licence, and a model that is too large for it
CPLEX_ENDINGS = {
    "optimal": Ending.OPTIMAL,
    "MIP_optimal": Ending.OPTIMAL,
    "optimal_tolerance": Ending.OPTIMAL,
    # Optimal for CPLEX's scaled model. Every answer is checked later.
    "optimal_infeasible": Ending.OPTIMAL,
    "MIP_optimal_infeasible": Ending.OPTIMAL,
    "infeasible": Ending.INFEASIBLE,
    "MIP_infeasible": Ending.INFEASIBLE,
    "unbounded": Ending.MAYBE_UNBOUNDED,
    "MIP_unbounded": Ending.MAYBE_UNBOUNDED,
    "infeasible_or_unbounded": Ending.MAYBE_UNBOUNDED,
    "MIP_infeasible_or_unbounded": Ending.MAYBE_UNBOUNDED,
    "abort_user": Ending.INTERRUPTED,
    "MIP_abort_feasible": Ending.INTERRUPTED,
    "MIP_abort_infeasible": Ending.INTERRUPTED,
    "fail_feasible": Ending.LIMIT,
    "fail_feasible_no_tree": Ending.LIMIT,
}
XPRESS_ENDINGS = {
    "OPTIMAL": Ending.OPTIMAL,
    "FEASIBLE": Ending.LIMIT,
    "INFEASIBLE": Ending.INFEASIBLE,
    "UNBOUNDED": Ending.MAYBE_UNBOUNDED,
}


def scip_option_names() -> list[str]:
    return list(import_module("pyscipopt").Model().getParams())


def run_scip(job: Job) -> Answer:
    model = import_module("pyscipopt").Model()
    # Otherwise SCIP takes Ctrl-C for itself, and the program goes on.
    model.setParams({"display/verblevel": 4 if job.log_file else 0, "misc/catchctrlc": False, **job.options})
    if not job.form.has_integers:
        # SCIP's duals are valid only on a problem that it has not transformed.
        model.setParams({"presolving/maxrounds": 0, "propagating/maxroundsroot": 0, "propagating/maxrounds": 0})
    if job.log_file:
        model.hideOutput()
        model.setLogfile(job.log_file)
    model.readProblem(write_mps(job.form, job.folder))
    with _interrupting(job, model.interruptSolve):
        model.optimizeNogil()
    model.setLogfile(None)  # closes it
    status = model.getStatus()
    ending = _ending(status, SCIP_ENDINGS, is_limit=status.endswith("limit"))
    values = duals = None
    if model.getNSols():
        best = model.getBestSol()
        by_name = {variable.name: best[variable] for variable in model.getVars()}  # SCIP sorts them by type
        values = np.array([by_name[f"x{column}"] for column in range(len(job.form.cost))])
    if ending is Ending.OPTIMAL and not job.form.has_integers:
        duals = np.array([model.getDualSolVal(row) for row in model.getConss(False)])
    return Answer(ending, values, duals, model.getDualbound())


def run_gurobi(job: Job) -> Answer:
    gurobipy = import_module("gurobipy")
    try:
        return _run_gurobi(gurobipy, job)
    except gurobipy.GurobiError as error:
        if error.errno in GUROBI_LICENCE_ERRORS:  # the message may be empty
            raise LicenceError(error.message or f"error {error.errno}") from error
        raise


def _run_gurobi(gurobipy: ModuleType, job: Job) -> Answer:
    options: dict[str, Any] = {"LogToConsole": 0, "LogFile": job.log_file} if job.log_file else {"OutputFlag": 0}
    options.update(job.options)
    environment: Any = options.pop("env", {})  # as in linopy: the licence's parameters, or the user's own environment
    with ExitStack() as stack:
        if isinstance(environment, Mapping):
            parameters = {**options, **environment}
            environment = stack.enter_context(gurobipy.Env(empty=True))
            for name, value in parameters.items():
                environment.setParam(name, value)
            environment.start()
            options = {}
        model = stack.enter_context(gurobipy.read(write_mps(job.form, job.folder), env=environment))
        for name, value in options.items():
            model.setParam(name, value)
        with _interrupting(job, model.terminate):
            model.optimize()
        codes = gurobipy.GRB.Status
        status = next(name for name in dir(codes) if name.isupper() and getattr(codes, name) == model.Status)
        ending = _ending(status, GUROBI_ENDINGS, is_limit=status.endswith("_LIMIT"))
        has_design = model.SolCount and (job.form.has_integers or ending is Ending.OPTIMAL)
        values = np.array(model.getAttr("X")) if has_design else None
        if job.form.has_integers:
            return Answer(ending, values, bound=getattr(model, "ObjBound", -math.inf))
        duals = None
        with suppress(gurobipy.GurobiError):
            duals = np.array(model.getAttr("Pi"))
        return Answer(ending, values, duals)


def run_cplex(job: Job) -> Answer:
    # CPLEX reads this when it is imported. Otherwise it takes Ctrl-C for itself, and other threads go on.
    os.environ.setdefault("CPLEX_PY_DISABLE_SIGHANDLER", "yes")
    cplex = import_module("cplex")
    with ExitStack() as stack:
        log = stack.enter_context(open(job.log_file, "w")) if job.log_file else None
        aborter = stack.enter_context(cplex.Aborter())
        model = stack.enter_context(cplex.Cplex())
        if log or not any(name.endswith("display") for name in job.options):
            model.set_results_stream(log)
            model.set_log_stream(log)
            model.set_warning_stream(log)
            model.set_error_stream(log)
        for name, value in job.options.items():
            reduce(getattr, name.split("."), model.parameters).set(value)
        model.read(write_mps(job.form, job.folder))
        model.use_aborter(aborter)
        with _interrupting(job, aborter.abort):
            model.solve()
        solution = model.solution
        status = solution.status[solution.get_status()]
        # In "MIP_time_limit_infeasible" and the like, "infeasible" only means that no design was found.
        ending = _ending(status, CPLEX_ENDINGS, is_limit="limit" in status or "abort" in status)
        has_design = ending is Ending.OPTIMAL or solution.is_primal_feasible()
        values = np.array(solution.get_values()) if has_design else None
        duals = None
        bound = -math.inf
        with suppress(cplex.exceptions.CplexSolverError):  # it has none
            if job.form.has_integers:
                bound = solution.MIP.get_best_objective()
            else:
                duals = np.array(solution.get_dual_values())
        return Answer(ending, values, duals, bound)


def run_xpress(job: Job) -> Answer:
    xpress = import_module("xpress")
    if not hasattr(xpress.problem, "readProb"):  # before 9.8, its methods had other names
        return run_through_linopy("xpress", job)
    options = {name.lower(): value for name, value in job.options.items()}
    log_level = options.pop("outputlog", 0)
    with xpress.init(), xpress.problem() as problem:
        problem.setOutputEnabled(bool(log_level))
        # By default Xpress skips designs that are less than 0.01 % better, and its bound leaves them out.
        problem.setControl({"miprelcutoff": 0, **options, "outputlog": log_level or 1})
        # While Xpress solves, Ctrl-C would kill the process. Its first message is the first chance to undo that.
        problem.addMessageCallback(_ctrl_c_restorer())
        if job.log_file:
            problem.setLogFile(job.log_file)
        problem.readProb(write_mps(job.form, job.folder))
        with _interrupting(job, lambda: problem.interrupt(xpress.StopType.USER)):
            problem.optimize()
        attributes = problem.attributes
        stop = xpress.StopType(attributes.stopstatus).name
        if stop == "LICENSELOST":
            raise LicenceError("the licence was lost")
        if stop.endswith("ERROR") and attributes.solstatus != xpress.SolStatus.FEASIBLE:
            raise StatusError(f"it ended with the status {stop!r}")
        status = xpress.SolStatus(attributes.solstatus).name
        ending = _ending(status, XPRESS_ENDINGS, is_limit=attributes.solvestatus == xpress.SolveStatus.STOPPED)
        if stop == "CTRLC":
            ending = Ending.INTERRUPTED
        values = np.array(problem.getSolution()) if status in ("OPTIMAL", "FEASIBLE") else None
        if job.form.has_integers:
            return Answer(ending, values, bound=attributes.bestbound)
        has_duals = ending is Ending.OPTIMAL and len(job.form.rows)
        return Answer(ending, values, np.array(problem.getDuals()) if has_duals else None)


def _ctrl_c_restorer() -> Callable[..., None]:
    """Return a function that installs the present handler again. Unlike `signal.signal`, it works in any thread."""
    if sys.platform == "win32":
        return lambda *_: None
    sigaction = ctypes.CDLL(None).sigaction
    action = (ctypes.c_size_t * 64)()  # room for C's struct sigaction, which starts with the handler
    sigaction(signal.SIGINT, None, action)
    if action[0] == signal.SIG_DFL:  # another run has just removed it, and will put it back
        return lambda *_: None

    def restore(*_: object) -> None:
        sigaction(signal.SIGINT, action, None)

    return restore


def _ending(status: str, endings: Mapping[str, Ending], *, is_limit: bool) -> Ending:
    if status in endings:
        return endings[status]
    if is_limit:
        return Ending.LIMIT
    raise StatusError(f"it ended with the status {status!r}")


@contextmanager
def _interrupting(job: Job, interrupt: Callable[[], object]) -> Iterator[None]:
    """Call `interrupt` from another thread, once the job is cancelled."""
    finished = threading.Event()

    def watch() -> None:
        # A solver forgets or refuses an interrupt while it starts, so this repeats it.
        while not finished.wait(POLL_SECONDS):
            if job.cancelled():
                with suppress(Exception):
                    interrupt()

    watcher = threading.Thread(target=watch, daemon=True)
    watcher.start()
    try:
        yield
    finally:
        finished.set()
        watcher.join()  # before the solver's memory is freed
