"""Benders cuts on the sizes, for programs that have few of them.

The master problem chooses what to build and how large. With the sizes fixed, each row of one flow and one size
is only a bound, so the simplex method solves the year's operation (the subproblem) quickly from the last basis.
Its duals give a cut: a plane below the cost of operation, as a function of the sizes.
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
import scipy.sparse

from hubframe.solving.backends.simplex import Simplex
from hubframe.solving.methods.benders_subproblem import Cut, Subproblem
from hubframe.solving.methods.branching import branch_and_bound
from hubframe.solving.methods.structure import design_choices, layout_of, limiting_rows, size_columns
from hubframe.solving.program import Callback, Flags, Floats, Program, Solution, Status, StopCriteria, absolute_sums
from hubframe.solving.scaling import largest_quantity
from hubframe.solving.slacks import with_columns

MAX_SIZES = 40  # continuous columns without a step, such as sizes and monthly peaks
MAX_CHOICES = 12
MAX_NODES = 2000
# Until there is a bound, the trial sizes are limited to a multiple of the usual ones.
SIZE_FACTOR_GROWTH = 2
MAX_SIZE_FACTOR = 1e4
UNBOUNDED_GAIN = 3  # a gain of this many times all costs and revenues suggests that there is no optimum
UNDAMPED_PERIOD = 3  # one trial in this many takes the master's proposal unchanged


def has_few_sizes(program: Program) -> bool:
    return len(design_choices(program)) <= MAX_CHOICES and len(size_columns(program)) <= MAX_SIZES


def cut_on_sizes(
    program: Program,
    start: Floats,
    max_cuts: int,
    iterations_per_step: float,
    criteria: StopCriteria,
    callback: Callback,
) -> Solution:
    """Return a valid bound, and the best design that was tried. Only the columns without a step get values.

    The status is STOPPED if the method does not suit the program.

    Args:
        program: It has no integer in any step.
        start: Values near the optimum, to try first.
        max_cuts: The maximum number of cuts.
        iterations_per_step: The limit on simplex iterations for each time step. A seasonal store needs too many.
        criteria: The gap and the deadline.
        callback: Receives each better bound.
    """
    layout = layout_of(program)
    design_columns = np.flatnonzero(layout.step < 0)
    subproblem = Subproblem(program, criteria)
    master = _Master(program, start[design_columns], criteria)
    tried = _TriedDesigns(program.integer[design_columns])
    trial = start[design_columns].clip(program.lower[design_columns], program.upper[design_columns])
    bound = -math.inf
    status = Status.SOLVED
    for cut_number in range(max_cuts):
        cut = subproblem.cut(trial)
        if cut is None:
            status = Status.STOPPED
            break
        master.add_cut(trial, cut)
        cost = cut.operating_cost + program.cost[design_columns] @ trial + program.offset
        if cut_number == 0:
            unbounded_cost = _unbounded_cost(program, start, cost)
            # Where all sizes are too large, more size gains little. A cut there keeps the master bounded.
            trial = master.oversized(trial)
            continue
        if cut_number > 1:  # the first two trials need not satisfy the master's rows
            tried.add(trial, cost, cut.uses_slack)
        proposal, master_bound = master.solve()
        if master_bound > bound:
            bound = master_bound
            callback(Solution(Status.STOPPED, bound=bound))
        if bound == -math.inf and cost < unbounded_cost < 0:
            return Solution(Status.UNBOUNDED)
        if proposal is None or subproblem.iterations > iterations_per_step * len(layout.start_hours):
            status = Status.STOPPED
            break
        if criteria.met(tried.best.cost, bound):
            if not tried.best_uses_slack or not subproblem.raise_penalty():
                break
            tried.clear()  # their costs are those of the old penalty
        is_undamped = (cut_number + 1) % UNDAMPED_PERIOD == 0
        trial = proposal if is_undamped else tried.damped(proposal)
    if tried.best.values is None:
        return Solution(status, bound=bound)
    values = np.zeros(len(program.cost))
    values[design_columns] = tried.best.values
    return Solution(status, values, cost=tried.best.cost, bound=bound)


def _unbounded_cost(program: Program, start: Floats, start_cost: float) -> float:
    """Return the cost below which the program is taken to be unbounded."""
    return -UNBOUNDED_GAIN * (np.abs(program.cost) @ np.abs(start) + abs(program.offset) + abs(start_cost))


class _TriedDesigns:
    """The best design so far: of all, and for each combination of choices."""

    def __init__(self, is_integer: Flags) -> None:
        self._is_integer = is_integer
        self.clear()

    def clear(self) -> None:
        self.best = Solution(Status.STOPPED)
        self.best_uses_slack = False
        self._best_by_choices: dict[bytes, Solution] = {}

    def add(self, design: Floats, cost: float, uses_slack: bool) -> None:
        solution = Solution(Status.STOPPED, design, cost=cost)
        if cost < self._best_with_choices_of(design).cost:
            self._best_by_choices[self._key(design)] = solution
        if cost < self.best.cost:
            self.best = solution
            self.best_uses_slack = uses_slack

    def damped(self, proposal: Floats) -> Floats:
        """Move a proposal halfway to the best design with its choices, as the master jumps between extremes."""
        known = self._best_with_choices_of(proposal).values
        return proposal if known is None else (proposal + known) / 2

    def _best_with_choices_of(self, design: Floats) -> Solution:
        return self._best_by_choices.get(self._key(design), Solution(Status.STOPPED))

    def _key(self, design: Floats) -> bytes:
        return (design[self._is_integer].round() + 0.0).tobytes()  # adding 0 turns -0 into 0


class _Master:
    """The master problem: the rows among design columns, and a column for the operating cost, above all cuts."""

    def __init__(self, program: Program, start: Floats, criteria: StopCriteria) -> None:
        has_step = layout_of(program).step >= 0
        rows = np.flatnonzero(limiting_rows(program) & (absolute_sums(program.matrix, has_step) == 0))
        design = replace(program.part(rows, np.flatnonzero(~has_step)), offset=program.offset)
        no_entries = scipy.sparse.csr_array((len(rows), 1))
        self._program = with_columns(design, no_entries, cost=np.ones(1), upper=np.full(1, np.inf))
        self._program.lower[-1] = -np.inf
        self._integer = design.integer
        self._criteria = criteria
        self._usual_size = np.maximum(np.abs(start), max(largest_quantity(program), 1))
        self._size_factor = 1.0

    def oversized(self, design: Floats) -> Floats:
        """Return sizes well above those of `design`, also for what it does not build."""
        sizes = 2 * design + np.median(np.append(design[~self._integer & (design > 1)], 1))
        return np.where(self._integer, design, sizes).clip(self._program.lower[:-1], self._program.upper[:-1])

    def add_cut(self, design: Floats, cut: Cut) -> None:
        row = np.append(cut.slopes, -1.0)
        self._program = self._program.with_row(row, float(cut.slopes @ design) - cut.operating_cost)

    def solve(self) -> tuple[Floats | None, float]:
        """Return the next design to try, and a bound."""
        program = self._program
        unlimited = self._solved(program)
        if unlimited.bound > -math.inf:
            proposal = None if unlimited.values is None else unlimited.values[:-1]
            return proposal, unlimited.bound
        # With the cuts so far, the master is unbounded in some size. A trial with large sizes gives the missing cut.
        self._size_factor = min(SIZE_FACTOR_GROWTH * self._size_factor, MAX_SIZE_FACTOR)
        limit = np.append(self._size_factor * self._usual_size, np.inf)
        lower = np.maximum(program.lower, -limit)
        upper = np.minimum(program.upper, np.maximum(limit, program.lower))
        values = self._solved(replace(program, lower=lower, upper=upper)).values
        proposal = None if values is None else values[:-1]
        return proposal, -math.inf

    def _solved(self, program: Program) -> Solution:
        simplex = Simplex(program, self._criteria)
        return branch_and_bound(simplex, *simplex.choice_bounds(), max_nodes=MAX_NODES)
