"""A program that stays loaded in HiGHS, so that each small change is solved from the last basis."""

from __future__ import annotations

import math

import highspy
import numpy as np

from hubframe.solving.backends.highs import FAILURES, load
from hubframe.solving.methods.big_m import max_excess
from hubframe.solving.methods.relaxations import without_choices
from hubframe.solving.program import Flags, Floats, Indices, Program, Solution, Status, StopCriteria

ModelStatus = highspy.HighsModelStatus

FEASIBILITY_TOLERANCE = 1e-6  # for integers and indicator constraints
DEVEX = 1  # steepest edge would compute its weights again after each change
OUTCOMES = {
    ModelStatus.kInfeasible: Status.INFEASIBLE,
    ModelStatus.kObjectiveBound: Status.INFEASIBLE,
    ModelStatus.kUnbounded: Status.UNBOUNDED,
    ModelStatus.kUnboundedOrInfeasible: Status.UNBOUNDED,
}


class Simplex:
    """The linear relaxation of a program, for given bounds on its integers.

    An indicator constraint applies only while its binary is fixed at the active value. So no big M is needed.

    Attributes:
        choices: The integer columns that are open in the program.
        iterations: The simplex iterations so far, as a measure of work that does not depend on the machine.
        solves: The number of solves so far.
    """

    def __init__(self, program: Program, criteria: StopCriteria) -> None:
        self.program = program.with_indicators_resolved()
        self.choices = np.flatnonzero(program.integer & (program.lower < program.upper))
        self.iterations = self.solves = 0
        self.criteria = criteria
        self._indicator_rows = np.flatnonzero(self.program.indicator >= 0)
        self._choice_of_row = np.searchsorted(self.choices, self.program.indicator[self._indicator_rows])
        self._solver = load(without_choices(self.program))
        self._solver.setOptionValue("simplex_dual_edge_weight_strategy", DEVEX)

    @property
    def is_indicator(self) -> Flags:
        """Which of the choices are the binary of an indicator constraint."""
        return np.isin(np.arange(len(self.choices)), self._choice_of_row)

    def choice_bounds(self) -> tuple[Floats, Floats]:
        """Return the program's own bounds on the choices."""
        return self.program.lower[self.choices], self.program.upper[self.choices]

    def set_bounds(self, columns: Indices, lower: Floats, upper: Floats) -> None:
        self._solver.changeColsBounds(len(columns), columns.astype(np.int32), lower, upper)

    def set_row_limits(self, rows: Indices, lower: Floats, upper: Floats) -> None:
        self._solver.changeRowsBounds(len(rows), rows.astype(np.int32), lower, upper)  # type: ignore[attr-defined]

    def set_cost(self, cost: Floats) -> None:
        self._solver.changeColsCost(len(cost), np.arange(len(cost), dtype=np.int32), cost)

    def bound_choices(self, lower: Floats, upper: Floats) -> None:
        """Bound the choices, and apply the indicator constraints that these bounds activate."""
        self.set_bounds(self.choices, lower, upper)
        state = self.program.indicator_value[self._indicator_rows]
        is_active = (lower[self._choice_of_row] == state) & (upper[self._choice_of_row] == state)
        limits = np.where(is_active, self.program.row_upper[self._indicator_rows], np.inf)
        self.set_row_limits(self._indicator_rows, np.full(len(limits), -np.inf), limits)

    def solve(self, cutoff: float = math.inf) -> Solution:
        """Solve. An optimum above `cutoff` counts as infeasible, and a numerical failure as stopped."""
        solver = self._solver
        solver.setOptionValue("objective_bound", cutoff)
        for _ in range(2):  # the second attempt starts without a basis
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
        if status != ModelStatus.kOptimal:
            return Solution(OUTCOMES.get(status, Status.STOPPED))
        cost = solver.getInfo().objective_function_value
        if cost > cutoff:
            return Solution(Status.INFEASIBLE)
        highs_solution = solver.getSolution()
        return Solution(
            Status.SOLVED, np.array(highs_solution.col_value), np.array(highs_solution.row_dual), cost, cost
        )

    def violated_choices(self, values: Floats) -> Flags:
        """Return the choices whose indicator constraints `values` violate, once the choices are rounded."""
        rounded = values[self.choices].round()
        is_active = rounded[self._choice_of_row] == self.program.indicator_value[self._indicator_rows]
        violated = is_active & (max_excess(self.program, self._indicator_rows, values, values) > FEASIBILITY_TOLERANCE)
        return np.isin(np.arange(len(self.choices)), self._choice_of_row[violated])
