"""The solvers that are programs of their own: CBC and GLPK. They state their bounds only in their logs."""

from __future__ import annotations

import math
import re
import shutil
import signal
import subprocess
import sys
import time
from contextlib import suppress
from decimal import Decimal

import numpy as np

from hubframe.solving.backends.other_solvers.job import POLL_SECONDS, Answer, Ending, Job, StatusError
from hubframe.solving.backends.other_solvers.mps import write_mps

STOP_SECONDS = 1.0  # how long a solver may take to write its design after Ctrl-C
NUMBER = r"(-?\d+(?:\.\d*)?(?:e[-+]?\d+)?)"


def run_cbc(job: Job) -> Answer:
    status_file = job.folder / "status.txt"
    values_file = job.folder / "values.bin"  # the text file has only 8 digits
    options = _arguments(job, "-")
    command = ["cbc", "-import", write_mps(job.form, job.folder), "-timeMode", "elapsed", *options, "-solve"]
    log = _run([*command, "-solution", str(status_file), "-saveSolution", str(values_file)], job)
    if refusal := re.search(r"^(No match for|Short match for|Multiple matches for).*", log, re.MULTILINE):
        raise StatusError(refusal[0])
    if not values_file.exists():
        return _without_answer(job, log)
    with status_file.open() as file:
        status = file.readline()
    if status.startswith(("Infeasible", "Integer infeasible")):
        # CBC also says this if its time runs out in preprocessing.
        return Answer(Ending.INFEASIBLE if time.time() < job.deadline and not job.cancelled() else Ending.LIMIT)
    if status.startswith("Unbounded"):
        return Answer(Ending.MAYBE_UNBOUNDED)
    if not status.startswith(("Optimal", "Stopped")):
        raise StatusError(f"it ended with the status {status.strip()!r}")
    ending = Ending.OPTIMAL if status.startswith("Optimal") else Ending.LIMIT
    # After two integers come the cost, the rows' values and duals, and the columns' values and reduced costs.
    numbers = np.fromfile(values_file, offset=8)
    row_count = len(job.form.rows)
    _, _, duals, values, _ = np.split(numbers, np.cumsum([1, row_count, row_count, len(job.form.cost)]))
    if not job.form.has_integers:
        return Answer(ending, values, duals) if ending is Ending.OPTIMAL else Answer(ending)
    bound = cbc_bound(log, float(job.form.cost @ values))
    return Answer(ending, None if "no integer solution" in status else values, bound=bound)


def cbc_bound(log: str, cost: float) -> float:
    """Return the lower bound that CBC's log proves, given the cost of its design."""
    if bounds := re.findall(rf"Partial search - best objective \S+ \(best possible {NUMBER}\)", log):
        return float(bounds[-1]) - 5e-8 * abs(float(bounds[-1]))  # it is rounded to 8 digits
    if gaps := re.findall(rf"Exiting as integer gap of {NUMBER}", log):
        return cost - float(gaps[-1])
    if bounds := re.findall(rf"Lower bound: +{NUMBER}", log):
        return _before_rounding(bounds[-1])
    return cost if "Result - Optimal solution found\n" in log else -math.inf


def run_glpk(job: Job) -> Answer:
    values_file = job.folder / "values.txt"  # the report of --output has only 6 digits
    options = _arguments(job, "--")
    log = _run(["glpsol", "--freemps", write_mps(job.form, job.folder), *options, "--write", str(values_file)], job)
    if job.cancelled() or not values_file.exists():
        return _without_answer(job, log)
    lines = [line.split() for line in values_file.read_text().splitlines()]
    # "s mip rows columns status cost", or "s bas rows columns primal_status dual_status cost", or "s ipt ..." as "mip"
    _, kind, _, _, *statuses, cost = next(line for line in lines if line[0] == "s")
    is_optimal = statuses in (["o"], ["f", "f"])
    if is_optimal or "MIP GAP TOLERANCE REACHED" in log:
        ending = Ending.OPTIMAL
    elif "LIMIT EXCEEDED" in log:
        ending = Ending.LIMIT
    elif re.search("HAS NO (PRIMAL |INTEGER )?FEASIBLE SOLUTION", log):
        return Answer(Ending.INFEASIBLE)
    elif re.search("HAS (NO DUAL FEASIBLE|UNBOUNDED)", log):
        return Answer(Ending.MAYBE_UNBOUNDED)
    else:
        return _without_answer(job, log)
    values = None
    if statuses[0] in ("o", "f"):
        position = -1 if kind == "mip" else -2  # the others end with the reduced cost
        values = np.array([float(line[position]) for line in lines if line[0] == "j"])
    if kind == "mip":
        return Answer(ending, values, bound=float(cost) if is_optimal else glpk_bound(log))
    return Answer(ending, values, np.array([float(line[-1]) for line in lines if line[0] == "i"]))


def glpk_bound(log: str) -> float:
    """Return the last lower bound in GLPK's log."""
    bounds = re.findall(rf"^\+ *\d+: .* >= +{NUMBER}", log, re.MULTILINE)
    return _before_rounding(bounds[-1]) if bounds else -math.inf


def _before_rounding(printed: str) -> float:
    """Return the lowest number that would be printed like this."""
    number = Decimal(printed)
    last_digit = 10.0 ** int(number.as_tuple().exponent)
    return float(number) - last_digit / 2


def _arguments(job: Job, prefix: str) -> list[str]:
    """Return the options for the command line. One with the value "" is a switch."""
    return [word for name, value in job.options.items() for word in (prefix + name, str(value)) if word]


def _without_answer(job: Job, log: str) -> Answer:
    if job.cancelled():
        return Answer(Ending.INTERRUPTED)
    last_lines = " ".join(log.strip().splitlines()[-3:])
    raise StatusError(f"it gave no answer, and its log ends with {last_lines!r}")


def _run(command: list[str], job: Job) -> str:
    """Run a solver until it ends or the job is cancelled, and return its log."""
    log_file = job.folder / "log.txt"
    with (
        log_file.open("w") as log,
        subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=log, stderr=log) as process,
    ):
        try:
            while process.returncode is None and not job.cancelled():
                with suppress(subprocess.TimeoutExpired):
                    process.wait(POLL_SECONDS)
            if process.returncode is None and sys.platform != "win32":
                process.send_signal(signal.SIGINT)  # CBC then writes its best design
                with suppress(subprocess.TimeoutExpired):
                    process.wait(STOP_SECONDS)
        finally:
            process.kill()
    if job.log_file:
        shutil.copyfile(log_file, job.log_file)
    return log_file.read_text(errors="replace")
