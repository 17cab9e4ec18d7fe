"""A program that stays loaded in HiGHS, so that each small change is solved from the last basis."""

from __future__ import annotations

import math

import highspy
import numpy as np

from hubframe.solving.backends.highs import FAILURES, load
from hubframe.solving.methods.big_m import excess
from hubframe.solving.methods.indicators import without_choices
from hubframe.solving.program import Flags, Floats, Indices, Program, Solution, Status, StopCriteria

Model = highspy.HighsModelStatus

WHOLE = 1e-6
DEVEX = 1  # steepest edge would work out its weights anew after each change
OUTCOMES = {
    Model.kInfeasible: Status.INFEASIBLE,
    Model.kObjectiveBound: Status.INFEASIBLE,
    Model.kUnbounded: Status.UNBOUNDED,
    Model.kUnboundedOrInfeasible: Status.UNBOUNDED,
}


class Simplex:
    """The linear relaxation of a program, for given bounds on its integers.

    A switched row holds once its binary is fixed in its state, and is lifted otherwise. So no big M is needed.

    Attributes:
        choices: The integer columns that are open in the program.
        iterations: The simplex iterations so far, as a measure of work that does not depend on the machine.
        solves: The same, in solves.
    """

    def __init__(self, program: Program, criteria: StopCriteria) -> None:
        self.program = program.settled()
        self.choices = np.flatnonzero(program.integer & (program.lower < program.upper))
        self.iterations = self.solves = 0
        self.criteria = criteria
        self._switched = np.flatnonzero(self.program.switch >= 0)
        self._switch = np.searchsorted(self.choices, self.program.switch[self._switched])
        self._solver = load(without_choices(self.program))
        self._solver.setOptionValue("simplex_dual_edge_weight_strategy", DEVEX)

    @property
    def switches(self) -> Flags:
        """Which of the choices switch a row."""
        return np.isin(np.arange(len(self.choices)), self._switch)

    def widest(self) -> tuple[Floats, Floats]:
        """Return the program's own bounds on the choices."""
        return self.program.lower[self.choices], self.program.upper[self.choices]

    def set_bounds(self, columns: Indices, lower: Floats, upper: Floats) -> None:
        self._solver.changeColsBounds(len(columns), columns.astype(np.int32), lower, upper)

    def set_row_limits(self, rows: Indices, lower: Floats, upper: Floats) -> None:
        self._solver.changeRowsBounds(len(rows), rows.astype(np.int32), lower, upper)  # type: ignore[attr-defined]

    def set_cost(self, cost: Floats) -> None:
        self._solver.changeColsCost(len(cost), np.arange(len(cost), dtype=np.int32), cost)

    def hold(self, lower: Floats, upper: Floats) -> None:
        """Bound the choices, and turn on the rows that this switches."""
        self.set_bounds(self.choices, lower, upper)
        state = self.program.switch_state[self._switched]
        holds = (lower[self._switch] == state) & (upper[self._switch] == state)
        limits = np.where(holds, self.program.row_upper[self._switched], np.inf)
        self.set_row_limits(self._switched, np.full(len(limits), -np.inf), limits)

    def solve(self, cutoff: float = math.inf) -> Solution:
        """Solve as it stands. An optimum above `cutoff` counts as infeasible, and a breakdown as stopped."""
        solver = self._solver
        solver.setOptionValue("objective_bound", cutoff)
        for _ in range(2):
            if not self.criteria.seconds_left:
                return Solution(Status.STOPPED)
            solver.setOptionValue("time_limit", solver.getRunTime() + self.criteria.seconds_left)
            solver.run()
            self.solves += 1
            self.iterations += max(solver.getInfo().simplex_iteration_count, 0)
            status = solver.getModelStatus()
            if status not in FAILURES:
                break
            solver.clearSolver()
        if status != Model.kOptimal:
            return Solution(OUTCOMES.get(status, Status.STOPPED))
        cost = solver.getInfo().objective_function_value
        if cost > cutoff:
            return Solution(Status.INFEASIBLE)
        answer = solver.getSolution()
        return Solution(Status.SOLVED, np.array(answer.col_value), np.array(answer.row_dual), cost, cost)

    def overruled(self, values: Floats) -> Flags:
        """Return the choices whose rows `values` break, at the rounded value that they give the choice."""
        rounded = values[self.choices].round()
        holds = rounded[self._switch] == self.program.switch_state[self._switched]
        broken = holds & (excess(self.program, self._switched, values, values) > WHOLE)
        return np.isin(np.arange(len(self.choices)), self._switch[broken])
