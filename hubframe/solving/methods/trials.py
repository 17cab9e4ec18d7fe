"""Trials of designs on the full axis. Each feasible one is offered to the incumbent."""

from __future__ import annotations

import math
from dataclasses import replace

from hubframe.solving.backends.linear import solve_linear
from hubframe.solving.incumbent import Incumbent
from hubframe.solving.methods.on_off import schedule
from hubframe.solving.methods.on_off_windows import NoScheduleError
from hubframe.solving.methods.relaxations import with_integers_fixed
from hubframe.solving.methods.sizing import Sizing, parts_of_built
from hubframe.solving.methods.stretches import solve_in_stretches
from hubframe.solving.methods.structure import design_choices
from hubframe.solving.program import Program, Solution, Status, StopCriteria
from hubframe.solving.router import Router, is_large

ROUTE = "search"
# The maximum number of columns in one linear program, as PIQP takes minutes and gigabytes for more:
MAX_COLUMNS = 800_000
MAX_FINAL_COLUMNS = 1_200_000  # for the last trial
# Work is counted in the columns that were solved, so that the outcome does not depend on the machine.
MAX_WORK = 800_000  # beyond one pass over the program
EASY_COLUMNS = 100_000  # in a larger part, each column takes longer
WORK_EXPONENT = 0.6  # of that increase
SCHEDULE_WORK = 3  # for each column, as windows are slower


class Trials:
    """Solves a program with some of its choices fixed, and keeps count of the work.

    Attributes:
        size: Solves a program that has no choice left.
    """

    def __init__(self, program: Program, router: Router, criteria: StopCriteria, incumbent: Incumbent) -> None:
        self._program = program
        self._router = router
        self._criteria = criteria
        self._incumbent = incumbent
        self.size = Sizing(self._solve_linear, router.map)
        self._work = 0.0

    @property
    def work_limit_reached(self) -> bool:
        """Whether enough has been tried, given that there is a design."""
        return self._work >= MAX_WORK + len(self._program.cost)

    def size_finally(self, program: Program) -> Solution:
        """Solve as `size` does, but take longer for the true optimum where that would operate in stretches."""
        return Sizing(lambda part: self._solve_linear(part, MAX_FINAL_COLUMNS), self._router.map)(program)

    def prepare(self, programs: list[Program]) -> None:
        """Solve programs side by side, so that `size` has their solutions ready. That takes no longer than one."""
        work = self._work
        self._router.map(self.size, programs)
        self._work = work + (self._work - work) / len(programs)

    def offer(self, solution: Solution) -> bool:
        """Offer a design, and return whether it is the best so far."""
        duals = solution.duals if math.isfinite(solution.bound) else None  # otherwise they are not valid prices
        return self._incumbent.offer(self._program, replace(solution, duals=duals, route=ROUTE))

    def operate(self, sized: Solution, *, strict_caps: bool) -> Program | None:
        """Decide on and off in windows. Then solve the full axis with those fixed, which also corrects the sizes.

        Args:
            sized: A design without on/off. It has a bound only if its sizes were free.
            strict_caps: Whether each window keeps to its share of a cap.

        Returns:
            None if that gave a design, or else the program that proved infeasible.

        Raises:
            NoScheduleError: A window has no integer schedule.
        """
        assert sized.values is not None
        assert sized.duals is not None
        program = self._program
        choices = design_choices(self._program)
        parts = parts_of_built(program.fixing(choices, sized.values[choices].round()))
        if parts is None:
            raise NoScheduleError(0)
        values = sized.values.copy()
        duals = sized.duals

        def schedule_part(number: int) -> None:
            rows, columns = parts.places[number]
            part = parts.part(number)
            values[columns] = schedule(
                part, values[columns], duals[rows], self._router, self._criteria, strict_caps=strict_caps
            )
            self._work += SCHEDULE_WORK * len(columns)

        on_off_parts = [number for number, (_, columns) in enumerate(parts.places) if program.integer[columns].any()]
        self._router.map(schedule_part, on_off_parts)
        # The windows' own values may be optimal already, and the time may run out.
        costs_no_more = StopCriteria(0).met(program.cost_of(values), sized.bound)
        is_best = self.offer(replace(sized, values=values, duals=duals if costs_no_more else None))
        if is_best and costs_no_more:
            return None
        fixed = with_integers_fixed(program, values)
        final = self.size(fixed)
        self.offer(final)
        return fixed if final.values is None else None

    def _solve_linear(self, program: Program, max_columns: int | None = None) -> Solution:
        columns = len(program.cost)
        self._work += columns * (min(columns, MAX_COLUMNS) / EASY_COLUMNS) ** WORK_EXPONENT
        if not is_large(program):
            return solve_linear(program, self._criteria)
        if columns > (max_columns or MAX_COLUMNS):
            solution = solve_in_stretches(program, self._router, self._criteria)
            if solution is not None:
                return solution
        return self._router.run(solve_linear, program, criteria=self._criteria) or Solution(Status.STOPPED)
