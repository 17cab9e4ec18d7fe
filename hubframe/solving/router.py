"""Which solver gets which program, and where it runs."""

from __future__ import annotations

import threading
from collections.abc import Callable
from dataclasses import replace
from typing import Any, TypeVar

from hubframe.core.errors import SolveError
from hubframe.solving.highs import Highs
from hubframe.solving.interior import solve_interior
from hubframe.solving.program import Backend, Floats, Goal, Program, Solution, Status
from hubframe.solving.progress import ProgressLine
from hubframe.solving.rounding import round_and_branch
from hubframe.solving.workers import WorkerLostError, Workers

T = TypeVar("T")

# Rows plus columns. From here on a worker process and the interior-point method repay their set-up.
LARGE = 15_000
# Past one integer in so many columns, they are no longer only design choices.
COLUMNS_PER_INTEGER = 200
OVERRUN_SECONDS = 2.0  # how long HiGHS may take to notice its own time limit


class CancelledError(Exception):
    """The solve was interrupted."""


class Router:
    """The backend of one solve. Use it in a `with` block, which ends its workers.

    Attributes:
        fast: Whether programs are split into parts, and may take the interior-point route.
        stage: What is being done, for the progress line.
    """

    def __init__(self, solver: Backend, *, fast: bool, cores: int, progress: bool | None) -> None:
        self.fast, self.cores = fast, cores
        self.stage = "solving"
        self._solver = solver
        self._workers = Workers(cores)
        self._line = ProgressLine(progress)
        self._cancelled = threading.Event()
        self._gap = ""

    def __enter__(self) -> Router:
        return self

    def __exit__(self, *exception: object) -> None:
        self._cancelled.set()
        self._workers.close()
        self._line.clear()

    def expect(self, columns: int) -> None:
        """Start a worker ahead of time, if a model of about this size will need one."""
        if 2 * columns >= LARGE and isinstance(self._solver, Highs):
            self._workers.warm_up()

    def supervise(self, work: Callable[[], T]) -> T:
        """Do `work` in a thread, while this one shows progress and stays open to Ctrl-C."""
        outcome: dict[str, Any] = {}
        done = threading.Event()

        def attempt() -> None:
            try:
                outcome["result"] = work()
            except BaseException as error:
                outcome["error"] = error
            done.set()

        threading.Thread(target=attempt, daemon=True).start()
        try:
            while not done.wait(0.1):
                self._line.show(self.stage + self._gap)
        except BaseException:
            self.__exit__()
            done.wait(2)
            raise
        self._line.clear()
        if "error" in outcome:
            raise outcome["error"]
        return outcome["result"]

    def __call__(self, program: Program, goal: Goal, start: Floats | None = None) -> Solution:
        solver, large = self._solver, sum(program.matrix.shape) >= LARGE
        self._listen(Solution(Status.STOPPED))
        if not isinstance(solver, Highs):
            return replace(solver(program, goal, start), route=getattr(solver, "name", ""))
        choices = (program.integer & (program.lower < program.upper)).sum()
        if goal.vertex or not (self.fast and large and choices * COLUMNS_PER_INTEGER <= len(program.cost)):
            return replace(self._highs(solver, program, goal, start, large), route="HiGHS")
        found = round_and_branch(program, lambda relaxed: self._relax(relaxed, goal), goal, self._listen)
        if found.status is not Status.STOPPED or not goal.seconds_left:
            return replace(found, route="interior point")
        other = self._highs(solver, program, goal, start if found.values is None else found.values, large)
        if found.values is not None and other.status is not Status.UNBOUNDED:
            best, bound = min(found, other, key=lambda each: each.cost), max(found.bound, other.bound)
            other = replace(best, status=Status.SOLVED if goal.met(best.cost, bound) else Status.STOPPED, bound=bound)
        return replace(other, route="HiGHS as the fallback")

    def _relax(self, program: Program, goal: Goal) -> Solution | None:
        try:
            return self._workers.run(solve_interior, program, kill_at=goal.deadline, listen=self._listen)
        except WorkerLostError:
            self._stop_if_cancelled()
            return None

    def _highs(self, solver: Highs, program: Program, goal: Goal, start: Floats | None, large: bool) -> Solution:
        latest = Solution(Status.STOPPED)

        def listen(news: Solution) -> None:
            nonlocal latest
            latest = news if news.values is not None else replace(latest, bound=news.bound)
            self._listen(latest)

        if large and self._workers.available:
            try:
                kill_at = goal.deadline + OVERRUN_SECONDS
                return self._workers.run(solver, program, goal, start, kill_at=kill_at, listen=listen)
            except WorkerLostError:
                self._stop_if_cancelled()
                if not goal.seconds_left:
                    return latest
                if self._workers.available:
                    raise SolveError(
                        "The solver's process ended without an answer, most likely for lack of memory. "
                        "Use fewer cores, or fewer steps."
                    ) from None
        solution = solver(program, goal, start, listen, self._cancelled.is_set)
        self._stop_if_cancelled()
        return solution

    def _listen(self, news: Solution) -> None:
        self._stop_if_cancelled()
        self._gap = f", gap {news.gap:.2%}" if news.values is not None and news.gap < 10 else ""

    def _stop_if_cancelled(self) -> None:
        if self._cancelled.is_set():
            raise CancelledError
