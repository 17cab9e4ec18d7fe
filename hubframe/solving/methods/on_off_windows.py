"""One window of the unit commitment: a few steps with integer on/off decisions, and prices for the rest."""

from __future__ import annotations

import contextlib
from dataclasses import dataclass, replace

import numpy as np

from hubframe.core.errors import HubframeError
from hubframe.solving.backends.highs import Highs
from hubframe.solving.methods.indicators import solve_exactly
from hubframe.solving.methods.structure import layout_of, limiting_rows
from hubframe.solving.program import Callback, Flags, Floats, Indices, Program, StopCriteria, absolute_sums
from hubframe.solving.slacks import Slack, with_slacks

CAP_TOLERANCE = 0.05  # the deviation from a window's share of a cap that costs nothing extra
PENALTY_FACTOR = 1e3  # on violating a row, as a multiple of the highest operating cost
# Windows are easy. HiGHS' restarts and sub-searches take most of the time, and find little more.
WINDOW_SOLVER = Highs(
    {
        "mip_max_nodes": 200,
        "mip_allow_restart": False,
        "mip_detect_symmetry": False,
        "mip_heuristic_run_rins": False,
        "mip_heuristic_run_feasibility_jump": False,
        "mip_heuristic_run_root_reduced_cost": False,
        "mip_pscost_minreliable": 0,
    }
)


@dataclass(frozen=True)
class Span:
    """Some steps of a program, with all other columns fixed.

    Attributes:
        values: Those of the relaxation, where no window has decided yet.
        duals: Those of the relaxation.
        margins: For each row, what it costs on top of its dual to deviate from `values`.
        soft: Rows that read an undecided step outside the span, or the whole axis. Their activity may
            differ from that of `values`, at a price. That gives a value to what is left in a store.
        caps: The soft rows that sum over the axis. A large deviation from a window's share of them costs extra.
        relaxable: Rows that may be violated as a last resort, as the sizes are chosen again afterwards.
    """

    program: Program
    values: Floats
    duals: Floats
    margins: Floats
    soft: Flags
    caps: Flags
    relaxable: Flags

    @property
    def step(self) -> Indices:
        return layout_of(self.program).step.astype(np.intp)

    def cut(self, inside: Flags, undecided: Flags) -> Span:
        """Return the span of the columns `inside`."""
        program = self.program
        binary_inside = np.append(inside, False)[program.indicator]
        applies = (program.indicator < 0) | (self.values[program.indicator] == program.indicator_value)
        touched = absolute_sums(program.matrix, inside) > 0
        rows = np.flatnonzero(limiting_rows(program) & (binary_inside | (touched & applies)))
        block = program.matrix[rows]
        fixed_activity = block @ np.where(inside, 0, self.values)
        part = program.part(rows, np.flatnonzero(inside))
        part = replace(part, row_lower=part.row_lower - fixed_activity, row_upper=part.row_upper - fixed_activity)
        soft = self.soft[rows] | (abs(block) @ (undecided & ~inside) > 0)
        # What a decided step needs of a store can still be changed, but not what it needs of a unit.
        at_border = (abs(block) @ ~inside > 0) & (abs(block) @ program.integer == 0) & (part.indicator < 0)
        relaxable = self.relaxable[rows] | (at_border & (part.row_lower == part.row_upper))
        return Span(part, self.values[inside], self.duals[rows], self.margins[rows], soft, self.caps[rows], relaxable)


class NoScheduleError(Exception):
    """No integer schedule was found around `step`, with these sizes."""

    def __init__(self, step: int) -> None:
        super().__init__(step)
        self.step = step


def solve_window(span: Span, criteria: StopCriteria, callback: Callback) -> Floats:
    """Return integer values for a span. Its relaxable rows are violated only if it is infeasible otherwise."""
    program = span.program.without_rows(span.soft & (span.program.indicator >= 0))
    soft = np.flatnonzero(span.soft & (span.program.indicator < 0))
    caps = np.flatnonzero(span.caps)
    # At its price, a cap leaves a window indifferent. Without a limit, all windows would deviate to the same side.
    max_deviation = np.where(span.caps, CAP_TOLERANCE * absolute_sums(program.matrix, np.abs(span.values)), np.inf)
    far_margins = np.maximum(span.margins, np.abs(span.duals))
    deviations = [Slack(soft, sign, (sign * span.duals + span.margins)[soft], max_deviation[soft]) for sign in (1, -1)]
    deviations += [Slack(caps, sign, (sign * span.duals + far_margins)[caps]) for sign in (1, -1)]
    relaxable = np.flatnonzero(span.relaxable & ~span.soft)
    last_resort = [Slack(relaxable, sign, violation_penalty(program)) for sign in (1, -1)]
    for slacks in (deviations, deviations + last_resort):
        with contextlib.suppress(HubframeError):
            solution = solve_exactly(with_slacks(program, slacks, keep_cost=True), WINDOW_SOLVER, criteria)
            if solution.values is not None:
                values = solution.values[: len(program.cost)]
                return np.where(program.integer, values.round(), values)
    raise NoScheduleError(int(np.median(span.step)))


def violation_penalty(program: Program) -> float:
    is_operation = (layout_of(program).step >= 0) & ~program.integer
    return PENALTY_FACTOR * float(np.abs(program.cost[is_operation]).max(initial=1.0))
