"""The subproblem of Benders decomposition: the operation for given sizes, and the cut that its duals give."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import scipy.sparse

from hubframe.solving.backends.simplex import Simplex
from hubframe.solving.methods.structure import layout_of, limiting_rows
from hubframe.solving.program import Flags, Floats, Program, StopCriteria
from hubframe.solving.slacks import Slack, with_slacks

# The first penalty on a violated row is the larger of these two:
PENALTY_OVER_MAX_COST = 0.5  # times the highest cost of any continuous column, usually a size
PENALTY_OVER_FLOW_COST = 3  # times the highest cost of a flow
PENALTY_GROWTH = 10
MAX_PENALTY_RAISES = 3
SLACK_TOLERANCE = 1e-7


class Cut(NamedTuple):
    """The operating cost of a design, its slope in each design column, and whether a row is violated."""

    operating_cost: float
    slopes: Floats
    uses_slack: bool


class Subproblem:
    """The operation for given sizes. It may violate a row at a penalty, so it is always feasible."""

    def __init__(self, program: Program, criteria: StopCriteria) -> None:
        has_step = layout_of(program).step >= 0
        flows = np.flatnonzero(has_step)
        design = np.flatnonzero(~has_step)
        flow_matrix = program.matrix[:, flows]
        size_matrix = program.matrix[:, design]
        flow_counts = np.diff(flow_matrix.indptr)
        # Indicator constraints are left out. That is a relaxation, so the cuts stay valid.
        is_included = limiting_rows(program) & (flow_counts > 0) & (program.indicator < 0)
        is_capacity = is_included & _capacity_rows(program, flow_matrix, size_matrix)
        capacities = np.flatnonzero(is_capacity)
        rows = np.flatnonzero(is_included & ~is_capacity)

        entries = flow_matrix[capacities]
        self._limited_flows = entries.indices
        self._limit = program.row_upper[capacities] / entries.data
        self._limit_by_size = scipy.sparse.diags_array(-1 / entries.data) @ size_matrix[capacities]
        self._row_by_size = size_matrix[rows]
        self._sized_rows = np.flatnonzero(np.diff(self._row_by_size.indptr))

        part = program.part(rows, flows)
        # A low penalty gives flat cuts. It is raised for as long as the best design prefers to pay it.
        penalty = max(
            PENALTY_OVER_MAX_COST * np.abs(program.cost[~program.integer]).max(initial=1),
            PENALTY_OVER_FLOW_COST * np.abs(part.cost).max(initial=0),
        )
        self._raises = 0
        self._program = _with_penalised_slacks(part, np.diff(self._row_by_size.indptr) > 0, penalty)
        self._flow_count = len(flows)
        self._simplex = Simplex(self._program, criteria)

    @property
    def iterations(self) -> int:
        return self._simplex.iterations

    def raise_penalty(self) -> bool:
        """Raise the penalty, and return whether to continue with it. Earlier cuts stay valid."""
        self._raises += 1
        self._program.cost[self._flow_count :] *= PENALTY_GROWTH
        self._simplex.set_cost(self._program.cost)
        return self._raises <= MAX_PENALTY_RAISES

    def cut(self, design: Floats) -> Cut | None:
        """Return the cut at this design, or None if the simplex method fails."""
        program = self._program
        sized_rows = self._sized_rows
        limits = self._limit + self._limit_by_size @ design
        upper = program.upper.copy()
        np.minimum.at(upper, self._limited_flows, limits)
        self._simplex.set_bounds(np.arange(len(upper)), program.lower, np.maximum(upper, program.lower))
        size_activity = (self._row_by_size @ design)[sized_rows]
        self._simplex.set_row_limits(
            sized_rows, program.row_lower[sized_rows] - size_activity, program.row_upper[sized_rows] - size_activity
        )
        solution = self._simplex.solve()
        if solution.values is None or solution.duals is None:
            return None
        # A flow's reduced cost belongs to one of the rows that give its bound.
        binding = np.flatnonzero(limits == upper[self._limited_flows])
        binding = binding[np.unique(self._limited_flows[binding], return_index=True)[1]]
        capacity_duals = np.zeros(len(limits))
        binding_flows = self._limited_flows[binding]
        capacity_duals[binding] = (program.cost - solution.duals @ program.matrix)[binding_flows].clip(max=0)
        slopes = capacity_duals @ self._limit_by_size - solution.duals @ self._row_by_size
        uses_slack = bool((solution.values[self._flow_count :] > SLACK_TOLERANCE).any())
        return Cut(solution.cost, slopes, uses_slack)


def _with_penalised_slacks(operation: Program, has_size: Flags, penalty: float) -> Program:
    """Add a slack to each row that holds a size, or that is violated when all flows are at their minimum."""
    idle_flows = np.where(np.isfinite(operation.lower), operation.lower, np.minimum(operation.upper, 0))
    idle_activity = operation.matrix @ idle_flows
    may_be_short = (idle_activity < operation.row_lower) | (has_size & np.isfinite(operation.row_lower))
    may_exceed = (idle_activity > operation.row_upper) | (has_size & np.isfinite(operation.row_upper))
    # A slack is limited to the row's demand. Otherwise it could be sold.
    max_shortage = np.where(has_size, np.inf, operation.row_lower - idle_activity)[may_be_short]
    max_surplus = np.where(has_size, np.inf, idle_activity - operation.row_upper)[may_exceed]
    slacks = [
        Slack(np.flatnonzero(may_be_short), 1, penalty, max_shortage),
        Slack(np.flatnonzero(may_exceed), -1, penalty, max_surplus),
    ]
    return with_slacks(operation, slacks, keep_cost=True)


def _capacity_rows(program: Program, flow_matrix: scipy.sparse.csr_array, size_matrix: scipy.sparse.csr_array) -> Flags:
    """Return the rows that bound one flow from above, and at no size push it below its lower bound."""
    has_step = layout_of(program).step >= 0
    bounds_one_flow = (np.diff(flow_matrix.indptr) == 1) & (flow_matrix.sum(axis=1) > 0) & np.isinf(program.row_lower)
    worst_sizes = np.where(
        size_matrix.data > 0,
        program.upper[~has_step][size_matrix.indices],
        program.lower[~has_step][size_matrix.indices],
    )
    row = np.repeat(np.arange(size_matrix.shape[0]), np.diff(size_matrix.indptr))
    max_size_activity = np.bincount(row, size_matrix.data * worst_sizes, size_matrix.shape[0])
    with np.errstate(invalid="ignore"):
        min_flow_activity = flow_matrix @ program.lower[has_step]
        always_has_room = np.isfinite(min_flow_activity) & (min_flow_activity + max_size_activity <= program.row_upper)
    return bounds_one_flow & always_has_room
