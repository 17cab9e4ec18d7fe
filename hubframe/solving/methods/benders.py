"""Benders cuts on the sizes, for programs that have few of them.

The master problem chooses what to build and how large. With the sizes given, each row of one flow and
one size is a mere bound, so the simplex method finds the year's operation quickly from the last one.
Its duals give a cut: a plane below the cost of operation, as a function of the sizes.
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
import scipy.sparse

from hubframe.solving.backends.simplex import Simplex
from hubframe.solving.methods.branching import branch_and_bound
from hubframe.solving.methods.structure import design_choices, layout_of, live_rows, size_columns
from hubframe.solving.program import Callback, Floats, Program, Solution, Status, StopCriteria, absolute_sums
from hubframe.solving.scaling import largest_quantity
from hubframe.solving.slacks import Slack, widened, with_slacks

MAX_SIZES = 40  # continuous columns without a step, such as sizes and monthly peaks
MAX_CHOICES = 12
MAX_NODES = 2000
GROWTH, MAX_REACH = 2, 1e4  # of the trial sizes, as multiples of the usual ones, until there is a bound
RUNAWAY = 3  # a gain of so many times all costs and revenues suggests that there is no optimum
FIRST_PENALTY = 0.5  # as a share of the dearest size
MAX_RAISES = 3
SHORTFALL = 1e-7


def has_few_sizes(program: Program) -> bool:
    return len(design_choices(program)) <= MAX_CHOICES and len(size_columns(program)) <= MAX_SIZES


def cut_on_sizes(
    program: Program, start: Floats, max_cuts: int, effort: float, criteria: StopCriteria, callback: Callback
) -> Solution:
    """Return a true bound, and the best design that was met. Only the columns without a step get values.

    The status is STOPPED if the method does not suit the program.

    Args:
        program: It has no integer in any step.
        start: Values near the optimum, to try first.
        effort: The most simplex iterations for each step of the axis. A seasonal store needs too many.
        tell: Hears of each better bound.
    """
    layout = layout_of(program)
    design = np.flatnonzero(layout.step < 0)
    operation = _Operation(program, criteria)
    master = _Master(program, start[design], criteria)
    trial = start[design].clip(program.lower[design], program.upper[design])
    best = Solution(Status.STOPPED)
    best_falls_short = False
    best_by_choices: dict[bytes, tuple[float, Floats]] = {}
    bound, status = -math.inf, Status.SOLVED
    is_design = False  # the start need not meet the master's rows
    for count in range(max_cuts):
        if (cut := operation.cut(trial)) is None:
            status = Status.STOPPED
            break
        running_cost, slopes, falls_short = cut
        master.add_cut(trial, running_cost, slopes)
        cost = running_cost + program.cost[design] @ trial + program.offset
        if is_design:
            if cost < best_by_choices.get(master.choices_of(trial), (math.inf,))[0]:
                best_by_choices[master.choices_of(trial)] = cost, trial
            if cost < best.cost:
                best = Solution(Status.STOPPED, trial, cost=cost)
                best_falls_short = falls_short
        if count == 0:
            runaway_cost = -RUNAWAY * (np.abs(program.cost) @ np.abs(start) + abs(program.offset) + abs(cost))
            # Where all is too large, more size gains little. That cut keeps the master from growing without end.
            trial = master.generous(trial)
            continue
        proposal, master_bound = master.solve()
        if master_bound > bound:
            bound = master_bound
            callback(Solution(Status.STOPPED, bound=bound))
        if bound == -math.inf and cost < runaway_cost < 0:
            return Solution(Status.UNBOUNDED)
        if proposal is None or operation.iterations > effort * len(layout.start_hours):
            status = Status.STOPPED
            break
        if criteria.met(best.cost, bound):
            if not best_falls_short or not operation.raise_penalty():
                break
            best, best_by_choices = Solution(Status.STOPPED), {}
        # The master swings from one extreme to the other, so most trials stay nearer to a known design.
        known = best_by_choices.get(master.choices_of(proposal))
        trial = proposal if known is None or count % 3 == 2 else (proposal + known[1]) / 2
        is_design = True
    if best.values is None:
        return Solution(status, bound=bound)
    values = np.zeros(len(program.cost))
    values[design] = best.values
    return Solution(status, values, cost=best.cost, bound=bound)


class _Master:
    """The design's own rows, and one more column for the cost of operation, which lies above all cuts."""

    def __init__(self, program: Program, start: Floats, criteria: StopCriteria) -> None:
        timed = layout_of(program).step >= 0
        rows = np.flatnonzero(live_rows(program) & (absolute_sums(program.matrix, timed) == 0))
        design = replace(program.part(rows, np.flatnonzero(~timed)), offset=program.offset)
        no_entries = scipy.sparse.csr_array((len(rows), 1))
        self._program = widened(design, no_entries, cost=np.ones(1), upper=np.full(1, np.inf))
        self._program.lower[-1] = -np.inf
        self._integer = design.integer
        self._criteria = criteria
        self._usual_size = np.maximum(np.abs(start), max(largest_quantity(program), 1))
        self._reach = 1.0

    def choices_of(self, design: Floats) -> bytes:
        return (design[self._integer].round() + 0.0).tobytes()

    def generous(self, design: Floats) -> Floats:
        """Return sizes well above those of `design`, also for what it does not build."""
        sizes = 2 * design + np.median(np.append(design[~self._integer & (design > 1)], 1))
        return np.where(self._integer, design, sizes).clip(self._program.lower[:-1], self._program.upper[:-1])

    def add_cut(self, design: Floats, running_cost: float, slopes: Floats) -> None:
        row = np.append(slopes, -1.0)
        self._program = self._program.with_row(row, float(slopes @ design) - running_cost)

    def solve(self) -> tuple[Floats | None, float]:
        """Return the next design to try, and a bound."""
        program = self._program
        free = self._solved(program)
        if free.bound > -math.inf:
            return None if free.values is None else free.values[:-1], free.bound
        # The cuts so far promise a gain from some size, however large. A trial far out puts that right.
        self._reach = min(GROWTH * self._reach, MAX_REACH)
        limit = np.append(self._reach * self._usual_size, np.inf)
        lower, upper = np.maximum(program.lower, -limit), np.minimum(program.upper, np.maximum(limit, program.lower))
        values = self._solved(replace(program, lower=lower, upper=upper)).values
        return None if values is None else values[:-1], -math.inf

    def _solved(self, program: Program) -> Solution:
        simplex = Simplex(program, self._criteria)
        return branch_and_bound(simplex, *simplex.widest(), max_nodes=MAX_NODES)


class _Operation:
    """The operation for given sizes. It may miss a row at a penalty, so it always has an answer."""

    def __init__(self, program: Program, criteria: StopCriteria) -> None:
        timed = layout_of(program).step >= 0
        flows, design = np.flatnonzero(timed), np.flatnonzero(~timed)
        by_flow, by_size = program.matrix[:, flows], program.matrix[:, design]
        flow_counts = np.diff(by_flow.indptr)
        # Leaving out a row that a design choice switches keeps the cuts true.
        counted = live_rows(program) & (flow_counts > 0) & (program.switch < 0)
        is_capacity = counted & _capacity_rows(program, by_flow, by_size)
        capacities, rows = np.flatnonzero(is_capacity), np.flatnonzero(counted & ~is_capacity)

        entries = by_flow[capacities]
        self._limited = entries.indices
        self._limit = program.row_upper[capacities] / entries.data
        self._limit_by_size = scipy.sparse.diags_array(-1 / entries.data) @ by_size[capacities]
        self._row_by_size = by_size[rows]
        self._sized_rows = np.flatnonzero(np.diff(self._row_by_size.indptr))

        part = program.part(rows, flows)
        at_rest = part.matrix @ np.where(np.isfinite(part.lower), part.lower, np.minimum(part.upper, 0))
        sized = np.diff(self._row_by_size.indptr) > 0
        short = (at_rest < part.row_lower) | sized & np.isfinite(part.row_lower)
        surplus = (at_rest > part.row_upper) | sized & np.isfinite(part.row_upper)
        # A low penalty gives gentle cuts. It is raised for as long as the best design would rather pay it.
        penalty = max(
            FIRST_PENALTY * np.abs(program.cost[~program.integer]).max(initial=1), 3 * np.abs(part.cost).max(initial=0)
        )
        self._raises = 0
        # No more may be missed than is asked for, or the slack could be sold.
        slacks = [
            Slack(np.flatnonzero(flags), sign, penalty, np.where(sized, np.inf, missing)[flags])
            for flags, sign, missing in ((short, 1, part.row_lower - at_rest), (surplus, -1, at_rest - part.row_upper))
        ]
        self._program = with_slacks(part, slacks, keep_cost=True)
        self._flows = len(flows)
        self._simplex = Simplex(self._program, criteria)

    @property
    def iterations(self) -> int:
        return self._simplex.iterations

    def raise_penalty(self) -> bool:
        """Make missing a row dearer, unless that has been done often. Earlier cuts stay true."""
        self._raises += 1
        self._program.cost[self._flows :] *= 10
        self._simplex.set_cost(self._program.cost)
        return self._raises <= MAX_RAISES

    def cut(self, design: Floats) -> tuple[float, Floats, bool] | None:
        """Return the cost of operation, its slope in each design column, and whether a row is missed."""
        program, sized = self._program, self._sized_rows
        limits = self._limit + self._limit_by_size @ design
        upper = program.upper.copy()
        np.minimum.at(upper, self._limited, limits)
        self._simplex.set_bounds(np.arange(len(upper)), program.lower, np.maximum(upper, program.lower))
        taken = (self._row_by_size @ design)[sized]
        self._simplex.set_row_limits(sized, program.row_lower[sized] - taken, program.row_upper[sized] - taken)
        found = self._simplex.solve()
        if found.values is None or found.duals is None:
            return None
        # A flow's reduced cost belongs to one of the rows that give its bound.
        binding = np.flatnonzero(limits == upper[self._limited])
        binding = binding[np.unique(self._limited[binding], return_index=True)[1]]
        rents = np.zeros(len(limits))
        rents[binding] = (program.cost - found.duals @ program.matrix)[self._limited[binding]].clip(max=0)
        slopes = rents @ self._limit_by_size - found.duals @ self._row_by_size
        return found.cost, slopes, bool((found.values[self._flows :] > SHORTFALL).any())


def _capacity_rows(program: Program, by_flow: scipy.sparse.csr_array, by_size: scipy.sparse.csr_array) -> np.ndarray:
    """Return the rows that bound one flow from above, and at no size push it below its lower bound."""
    timed = layout_of(program).step >= 0
    single = (np.diff(by_flow.indptr) == 1) & (by_flow.sum(axis=1) > 0) & np.isinf(program.row_lower)
    ends = np.where(by_size.data > 0, program.upper[~timed][by_size.indices], program.lower[~timed][by_size.indices])
    row = np.repeat(np.arange(by_size.shape[0]), np.diff(by_size.indptr))
    most_by_size = np.bincount(row, by_size.data * ends, by_size.shape[0])
    with np.errstate(invalid="ignore"):
        least_flow = by_flow @ program.lower[timed]
        return single & np.isfinite(least_flow) & (least_flow + most_by_size <= program.row_upper)
