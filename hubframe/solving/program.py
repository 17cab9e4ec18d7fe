"""A mixed-integer linear program as plain arrays, and what solving one returns."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from enum import Enum
from typing import Protocol, TypeAlias

import numpy as np
import scipy.sparse
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Flags: TypeAlias = NDArray[np.bool_]
Indices: TypeAlias = NDArray[np.intp]
Numbers: TypeAlias = NDArray[np.int32]  # half the memory of `Indices`

BLOCK_ROWS = 500_000  # work on every entry of a matrix goes block by block, to save memory
PRECISION = 1e-6  # smaller gaps are within the solvers' tolerances
COST_TOLERANCE = 1e-9  # absolute, for costs near 0
GRACE_SECONDS = 3.0  # allowed past the time limit, to finish a solution that is already found


@dataclass(frozen=True)
class Layout:
    """Where each column of a program lies in time and in the district.

    Attributes:
        step: For each column, the position of its step, or -1 if it has none, as a size does.
        series: For each column, a number that it shares with the same variable in the other steps.
        site: For each column, the number of its building, or -1. A link belongs to the building that it leads to.
        link: For each column, the number of its link, or -1.
        link_ends: For each link, its two buildings.
        start_hours: For each step, the hours from the start of the axis. Typical periods follow each other.
        day: For each step, the number of its day. None on typical periods.
    """

    step: Numbers
    series: Numbers
    site: Numbers
    link: Numbers
    link_ends: Indices
    start_hours: Floats
    day: Indices | None

    def of(self, columns: Indices | Numbers) -> Layout:
        """Return the layout of these columns."""
        return replace(
            self, step=self.step[columns], series=self.series[columns], site=self.site[columns], link=self.link[columns]
        )


@dataclass(frozen=True)
class Program:
    """Minimise `cost @ x + offset` with `row_lower <= matrix @ x <= row_upper` and `lower <= x <= upper`.

    Attributes:
        indicator: For each row, the binary column that turns it on, or -1 if it always holds. A row with
            such a binary is an indicator constraint, and has only an upper limit.
        indicator_value: The value of that binary at which the row holds.
        implied: Rows that every reasonable solution satisfies anyway. They only serve to find big Ms.
        priced: Rows whose duals users read as the price of one more unit.
        opposite: For each column, the one that should be 0 while it is positive, or -1.
        outlet: Columns that should be 0 unless they earn or save money.
        priority: Costs to minimise before `cost`, if any.
        layout: The place of each column, if it is known. The search for a design needs it.
    """

    matrix: scipy.sparse.csr_array
    row_lower: Floats
    row_upper: Floats
    indicator: Numbers
    indicator_value: Flags
    implied: Flags
    priced: Flags
    cost: Floats
    lower: Floats
    upper: Floats
    integer: Flags
    opposite: Numbers
    outlet: Flags
    offset: float = 0.0
    priority: Floats | None = None
    layout: Layout | None = None

    @property
    def has_choices(self) -> bool:
        """Whether any integer is still open."""
        return bool((self.integer & (self.lower < self.upper)).any())

    def cost_of(self, values: Floats) -> float:
        return float(self.cost @ values + self.offset)

    def part(self, rows: Indices | Numbers, columns: Indices | Numbers) -> Program:
        """Return the program on these rows and columns, without the offset."""
        position = np.full(len(self.cost) + 1, -1, dtype=np.int32)  # the extra entry keeps -1 as -1
        position[columns] = np.arange(len(columns))
        return Program(
            self.matrix[rows][:, columns],
            self.row_lower[rows],
            self.row_upper[rows],
            position[self.indicator[rows]],
            self.indicator_value[rows],
            self.implied[rows],
            self.priced[rows],
            self.cost[columns],
            self.lower[columns],
            self.upper[columns],
            self.integer[columns],
            position[self.opposite[columns]],
            self.outlet[columns],
            priority=None if self.priority is None else self.priority[columns],
            layout=None if self.layout is None else self.layout.of(columns),
        )

    def with_row(self, coefficients: Floats, upper: float) -> Program:
        """Return the program with the last row `coefficients @ x <= upper`."""
        return self.with_rows(scipy.sparse.csr_array(coefficients[None, :]), np.array([upper]))

    def with_rows(self, rows: scipy.sparse.csr_array, upper: Floats) -> Program:
        """Return the program with the last rows `rows @ x <= upper`."""
        all_false = np.zeros(len(upper), dtype=bool)
        return replace(
            self,
            matrix=scipy.sparse.vstack([self.matrix, rows], format="csr"),
            row_lower=np.append(self.row_lower, np.full(len(upper), -np.inf)),
            row_upper=np.append(self.row_upper, upper),
            indicator=np.append(self.indicator, np.full(len(upper), -1, dtype=np.int32)),
            indicator_value=np.append(self.indicator_value, all_false),
            implied=np.append(self.implied, all_false),
            priced=np.append(self.priced, all_false),
        )

    def without_rows(self, rows: Indices | Flags) -> Program:
        """Return the program with the limits of these rows removed. The rows keep their positions."""
        row_lower = self.row_lower.copy()
        row_upper = self.row_upper.copy()
        indicator = self.indicator.copy()
        row_lower[rows] = -np.inf
        row_upper[rows] = np.inf
        indicator[rows] = -1
        return replace(self, row_lower=row_lower, row_upper=row_upper, indicator=indicator)

    def fixing(self, columns: Indices | Numbers | Flags, values: Floats | float) -> Program:
        """Return the program with these columns fixed at `values`, and their indicator constraints resolved."""
        lower = self.lower.copy()
        upper = self.upper.copy()
        lower[columns] = upper[columns] = values
        return replace(self, lower=lower, upper=upper).with_indicators_resolved()

    def with_indicators_resolved(self) -> Program:
        """Resolve each indicator constraint whose binary is fixed: it becomes an ordinary row, or loses its limit."""
        rows = np.flatnonzero(self.indicator >= 0)
        rows = rows[self.lower[self.indicator[rows]] == self.upper[self.indicator[rows]]]
        if not len(rows):
            return self
        program = self.without_rows(rows[self.lower[self.indicator[rows]] != self.indicator_value[rows]])
        program.indicator[rows] = -1
        return program


def row_blocks(matrix: scipy.sparse.csr_array) -> Iterator[tuple[slice, scipy.sparse.csr_array]]:
    """Yield ranges of rows, each with its piece of the matrix."""
    count = matrix.shape[0]
    for start in range(0, count, BLOCK_ROWS):
        rows = slice(start, min(start + BLOCK_ROWS, count))
        yield rows, matrix if count <= BLOCK_ROWS else matrix[rows]


def absolute_sums(matrix: scipy.sparse.csr_array, weights: Floats | Flags) -> Floats:
    """Return `abs(matrix) @ weights`."""
    sums = np.zeros(matrix.shape[0])
    for rows, block in row_blocks(matrix):
        sums[rows] = abs(block) @ weights
    return sums


class Status(Enum):
    SOLVED = "solved"  # within the gap that was asked for
    STOPPED = "stopped"  # out of time, with or without values
    INFEASIBLE = "infeasible"
    UNBOUNDED = "unbounded"


@dataclass(frozen=True)
class Solution:
    """How a solve ended. `bound` is a proved lower limit on the cost."""

    status: Status
    values: Floats | None = None
    duals: Floats | None = None  # the cost of raising each row's limits, with the integers fixed
    cost: float = math.inf
    bound: float = -math.inf
    priority_gap: float = 0.0
    route: str = ""  # how it was found, in words
    vertex: bool = True  # if not, the values lie between several optimal vertices

    @property
    def gap(self) -> float:
        """The proved distance from the optimum, as a share of the cost."""
        distance = self.cost - self.bound
        if distance <= 0:
            cost_gap = 0.0
        elif self.cost:
            cost_gap = distance / abs(self.cost)
        else:
            cost_gap = math.inf
        return max(self.priority_gap, cost_gap)


Callback: TypeAlias = Callable[[Solution], None]  # receives each better design and bound during a solve


@dataclass(frozen=True)
class StopCriteria:
    """When a solve may stop."""

    gap: float
    deadline: float = math.inf  # on the clock `time.time`, which all processes share
    vertex: bool = False  # whether the solution must be a vertex, as the simplex method gives
    prices: bool = True  # whether the duals will be read
    prove: bool = True  # if not, it may also stop once the design no longer improves
    known_bound: float = -math.inf  # proved already, by another method
    presolve: bool = True  # whether HiGHS may use its presolve

    @property
    def seconds_left(self) -> float:
        return max(self.deadline - time.time(), 0.0)

    def met(self, cost: float, bound: float) -> bool:
        return math.isfinite(cost) and cost - bound <= max(self.gap, PRECISION) * abs(cost) + COST_TOLERANCE

    def with_time_share(self, share: float) -> StopCriteria:
        """Return the criteria with this share of the time that is left."""
        return replace(self, deadline=time.time() + share * self.seconds_left)

    def with_grace(self, seconds: float) -> StopCriteria:
        """Return the criteria with at least `seconds` left, to finish a solution that is already found."""
        return replace(self, deadline=max(self.deadline, time.time() + seconds))


class Backend(Protocol):
    """A solver for programs without indicator constraints, implied rows or a priority."""

    def __call__(
        self, program: Program, criteria: StopCriteria, start: Floats | None = None, callback: Callback | None = None
    ) -> Solution: ...


class Solver(Protocol):
    """A backend that stops early once `cancelled` returns True."""

    def __call__(
        self,
        program: Program,
        criteria: StopCriteria,
        start: Floats | None,
        callback: Callback | None,
        cancelled: Callable[[], bool],
    ) -> Solution: ...
