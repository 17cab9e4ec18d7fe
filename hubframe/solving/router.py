"""Which solver gets which program, and where it runs."""

from __future__ import annotations

import threading
import time
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from typing import Any, TypeVar

from hubframe.core.errors import SolveError
from hubframe.solving.backends.cluster import Cluster
from hubframe.solving.backends.highs import Highs, threads_for, use_threads
from hubframe.solving.backends.interior_point import solve_interior
from hubframe.solving.backends.workers import WorkerLostError, Workers
from hubframe.solving.incumbent import BestSoFar
from hubframe.solving.memory import release_free_memory
from hubframe.solving.methods.rounding import round_and_branch
from hubframe.solving.parts import HUGE_COLUMNS
from hubframe.solving.program import Callback, Floats, Program, Solution, Solver, Status, StopCriteria
from hubframe.solving.progress import SolveProgress

T = TypeVar("T")
Item = TypeVar("Item")

# Rows plus columns. From here on a worker process and the interior-point method are worth their start-up time.
LARGE = 15_000
# With more than one integer in this many columns, the integers are not only design choices.
COLUMNS_PER_INTEGER = 200
RELEASE_SECONDS = 1.0  # between two releases of free memory, for a huge program
REFRESH_SECONDS = 0.1  # between two updates of the progress line
CANCEL_SECONDS = 2  # how long to wait for the work to end after Ctrl-C
OVERRUN_SECONDS = 2.0  # how long HiGHS may take to notice its own time limit


class CancelledError(Exception):
    """The solve was interrupted."""


class Router:
    """The backend of one solve. Use it in a `with` block, which ends its workers.

    Attributes:
        fast: Whether programs are split into parts, and may take other routes than the solver's.
        cores: How many pieces can be solved at a time.
        stage: What is being done, for the progress line.
        searches: The parts that are being searched for a design.
        reached_time_limit: Whether any piece has reached its share of the time limit.
        best: The best design of the program that is being solved.
        shows_cost: Whether the progress line shows the best cost and gap. A diagnosis has other objectives than cost.
    """

    def __init__(self, solver: Solver, *, fast: bool, cores: int, progress: SolveProgress, client: Any = None) -> None:
        self._workers = Workers(cores) if client is None else Cluster(client)
        self.fast = fast
        self.cores = self._workers.count
        self.stage = "solving"
        self.reached_time_limit = False
        self.searches: set[object] = set()
        self.best: BestSoFar | None = None
        self.shows_cost = True
        self._solver = solver
        self._highs_threads = threads_for(cores)
        self._progress = progress
        self._cancelled = threading.Event()
        self._released_at = 0.0

    def __enter__(self) -> Router:
        return self

    def __exit__(self, *exception: object) -> None:
        self._cancelled.set()
        self._workers.close()
        self._progress.clear()

    def expect(self, columns: int) -> None:
        """Start a worker ahead of time, if a model of about this size will need one."""
        if 2 * columns >= LARGE and isinstance(self._solver, Highs):
            self._workers.warm_up()

    def limit_threads(self) -> None:
        """Keep each HiGHS that the calling thread runs within the cores of this solve."""
        use_threads(self._highs_threads)

    def supervise(self, work: Callable[[], T]) -> T:
        """Do `work` in a thread, while this one shows progress and responds to Ctrl-C."""
        outcome: dict[str, Any] = {}
        done = threading.Event()

        def attempt() -> None:
            try:
                self.limit_threads()
                outcome["result"] = work()
            except BaseException as error:
                outcome["error"] = error
            done.set()

        threading.Thread(target=attempt, daemon=True).start()
        try:
            while not done.wait(REFRESH_SECONDS):
                self._show_progress()
                self._release_memory_if_due()
        except BaseException:
            self.__exit__()
            done.wait(CANCEL_SECONDS)
            raise
        self._progress.clear()
        if "error" in outcome:
            raise outcome["error"]
        return outcome["result"]

    def _release_memory_if_due(self) -> None:
        is_huge = self.best is not None and len(self.best.program.cost) > HUGE_COLUMNS
        if is_huge and time.time() > self._released_at + RELEASE_SECONDS:
            release_free_memory()
            self._released_at = time.time()

    def _show_progress(self) -> None:
        best = self.best.figures() if self.best and self.shows_cost else Solution(Status.STOPPED)
        proving = bool(self.best and self.best.criteria.prove and not self.searches and isinstance(self._solver, Highs))
        self._progress.show("searching" if self.searches else self.stage, best, proving=proving)

    def __call__(
        self, program: Program, criteria: StopCriteria, start: Floats | None = None, callback: Callback | None = None
    ) -> Solution:
        self._stop_if_cancelled()
        solver = self._solver
        callback = callback or _ignore
        if not isinstance(solver, Highs):
            solution = solver(program, criteria, start, callback, self._cancelled.is_set)
            self._stop_if_cancelled()
            return replace(solution, route=getattr(solver, "name", ""))
        if criteria.vertex or not (self.fast and _suits_interior_point(program)):
            return replace(self._highs(solver, program, criteria, start, callback), route="HiGHS")
        interior = round_and_branch(program, lambda relaxed: self.relax(relaxed, criteria), criteria, callback)
        is_good_enough = interior.values is not None and not criteria.prove
        if interior.status is not Status.STOPPED or not criteria.seconds_left or is_good_enough:
            return replace(interior, route="interior point")
        if interior.values is not None:
            start = interior.values
        fallback = self._highs(solver, program, criteria, start, callback)
        return replace(_combined(interior, fallback, criteria), route="HiGHS as the fallback")

    def relax(self, program: Program, criteria: StopCriteria) -> Solution | None:
        """Solve with the integers relaxed, by the interior-point method alone. None means that it failed."""
        try:
            return self._workers.run(solve_interior, program, kill_at=criteria.deadline, listen=_ignore)
        except WorkerLostError:
            self._stop_if_cancelled()
        if self._workers.available or not criteria.seconds_left:
            return None
        return solve_interior(program)  # no worker can start

    def run(
        self,
        function: Callable[..., T],
        *arguments: Any,
        criteria: StopCriteria,
        listen: Callable[[Any], None] | None = None,
    ) -> T | None:
        """Return `function(*arguments, criteria, callback)` from a worker, or None if the time runs out first."""
        self._stop_if_cancelled()
        try:
            if self._workers.available:
                kill_at = criteria.deadline + OVERRUN_SECONDS
                return self._workers.run(function, *arguments, criteria, kill_at=kill_at, listen=listen or _ignore)
        except WorkerLostError as error:
            if self._timed_out(criteria, error):
                return None
        finally:
            self.reached_time_limit |= not criteria.seconds_left
        self.limit_threads()
        return function(*arguments, criteria, listen or _ignore)

    def map(self, function: Callable[[Item], T], items: Iterable[Item]) -> list[T]:
        """Call `function` for each item, in enough threads to keep all workers busy."""
        pool = ThreadPoolExecutor(self.cores, initializer=self.limit_threads)
        try:
            return list(pool.map(function, items))
        finally:
            pool.shutdown(wait=False, cancel_futures=True)

    def _highs(
        self, solver: Highs, program: Program, criteria: StopCriteria, start: Floats | None, callback: Callback
    ) -> Solution:
        latest = Solution(Status.STOPPED)

        def listen(update: Solution) -> None:
            nonlocal latest
            self._stop_if_cancelled()
            with_design = latest if update.values is None else update
            latest = replace(with_design, bound=max(update.bound, latest.bound))
            callback(update)

        if is_large(program) and self._workers.available:
            try:
                kill_at = criteria.deadline + OVERRUN_SECONDS
                return self._workers.run(solver, program, criteria, start, kill_at=kill_at, listen=listen)
            except WorkerLostError as error:
                if self._timed_out(criteria, error):
                    return latest
        self.limit_threads()
        solution = solver(program, criteria, start, listen, self._cancelled.is_set)
        self._stop_if_cancelled()
        return solution

    def _timed_out(self, criteria: StopCriteria, error: WorkerLostError) -> bool:
        """Return True if a worker was lost to the time limit, and False if none can start. Otherwise raise."""
        self._stop_if_cancelled()
        if criteria.seconds_left and self._workers.available:
            raise SolveError(f"The solver's process ended without an answer. {error}") from None
        return not criteria.seconds_left

    def _stop_if_cancelled(self) -> None:
        if self._cancelled.is_set():
            raise CancelledError


def is_large(program: Program) -> bool:
    return sum(program.matrix.shape) >= LARGE


def _suits_interior_point(program: Program) -> bool:
    """Whether the program is large, and has so few integers that rounding can work."""
    choice_count = (program.integer & (program.lower < program.upper)).sum()
    return is_large(program) and bool(choice_count * COLUMNS_PER_INTEGER <= len(program.cost))


def _combined(interior: Solution, fallback: Solution, criteria: StopCriteria) -> Solution:
    """Return the better design and the better bound of the two, unless HiGHS' status decides alone."""
    keeps_interior = interior.values is not None and fallback.status is not Status.UNBOUNDED
    if fallback.status is not Status.STOPPED and not keeps_interior:
        return fallback
    best = min(interior, fallback, key=lambda solution: solution.cost)
    bound = max(interior.bound, fallback.bound)
    status = Status.SOLVED if criteria.met(best.cost, bound) else Status.STOPPED
    return replace(best, status=status, bound=bound)


def _ignore(update: object) -> None:
    """A callback that does nothing."""
