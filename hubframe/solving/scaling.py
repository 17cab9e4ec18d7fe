"""Units in which solvers' absolute tolerances mean the same for a district in W as for one in GW."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
import scipy.sparse

from hubframe.solving.program import Floats, Program, Solution, absolute_sums

WELL_SCALED_RANGE = 1e3  # quantities from 1 up to this are left as they are
MAX_UNIT_OVER_SMALLEST_COST = 1e3
MAX_SCALED_COST = 1e6


@dataclass(frozen=True)
class Scale:
    """What 1 stands for in each column, each row and the cost of a scaled program."""

    columns: Floats | float
    rows: Floats | float
    money: float

    @classmethod
    def of(cls, program: Program) -> Scale:
        unit = quantity_unit(program)
        if unit == 1:
            return cls(1.0, 1.0, cost_unit(program.cost))
        columns = np.where(program.integer, 1.0, unit)
        rows = np.where(absolute_sums(program.matrix, ~program.integer) > 0, unit, 1.0)
        return cls(columns, rows, cost_unit(program.cost * columns))

    @property
    def keeps_units(self) -> bool:
        """Whether only the cost is scaled, which avoids copies of large arrays."""
        return isinstance(self.columns, float)

    def apply(self, program: Program) -> Program:
        priority = None if program.priority is None else program.priority * self.columns
        program = replace(
            program,
            cost=program.cost * self.columns / self.money,
            offset=program.offset / self.money,
            priority=None if priority is None else priority / cost_unit(priority),
        )
        if isinstance(self.columns, float):
            return program
        matrix = program.matrix
        data = matrix.data * self.columns[matrix.indices] / np.repeat(self.rows, np.diff(matrix.indptr))
        return replace(
            program,
            matrix=scipy.sparse.csr_array((data, matrix.indices, matrix.indptr), shape=matrix.shape),
            row_lower=program.row_lower / self.rows,
            row_upper=program.row_upper / self.rows,
            lower=program.lower / self.columns,
            upper=program.upper / self.columns,
        )

    def undo(self, solution: Solution) -> Solution:
        return replace(
            solution,
            values=solution.values if solution.values is None or self.keeps_units else solution.values * self.columns,
            duals=None if solution.duals is None else solution.duals * self.money / self.rows,
            cost=solution.cost * self.money,
            bound=solution.bound * self.money,
        )


def quantity_unit(program: Program) -> float:
    """Return the power of two that brings most of the program's quantities between 1 and 1000."""
    small, large = np.quantile(_quantities(program), [0.1, 0.9], method="nearest")
    if large < 1:
        return _power_of_two(large)
    # Shrinking stops where the small quantities would come close to the solver's tolerance.
    return _power_of_two(max(min(large / WELL_SCALED_RANGE, small * WELL_SCALED_RANGE), 1))


def largest_quantity(program: Program) -> float:
    return float(_quantities(program).max())


def cost_unit(coefficients: Floats) -> float:
    """Return the unit for these costs. A huge penalty must not push real prices below the solver's tolerance."""
    magnitudes = np.abs(coefficients[coefficients != 0])
    if not len(magnitudes):
        return 1.0
    low_cost = np.quantile(magnitudes, 0.1, method="lower")
    max_unit = max(magnitudes.min() * MAX_UNIT_OVER_SMALLEST_COST, magnitudes.max() / MAX_SCALED_COST)
    return _power_of_two(min(low_cost, max_unit))


def _quantities(program: Program) -> Floats:
    """Return the absolute values of the demands or, where there are none, of all limits."""

    def magnitudes(limits: Floats) -> Floats:
        return np.abs(limits[np.isfinite(limits) & (np.abs(limits) > 1e-12)])

    demands = magnitudes(program.row_upper[program.row_lower == program.row_upper])
    if len(demands):
        return demands
    limits = magnitudes(np.concatenate([program.row_lower, program.row_upper, program.upper[~program.integer]]))
    return limits if len(limits) else np.ones(1)


def _power_of_two(value: float) -> float:
    return float(2.0 ** np.round(np.log2(value)))  # scaling by these loses no digits
