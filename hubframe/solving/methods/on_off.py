"""Whole on/off decisions for a long axis, made window by window from the relaxation's answer."""

from __future__ import annotations

import contextlib
import time
from dataclasses import dataclass, replace

import numpy as np
import scipy.sparse
from scipy.sparse.csgraph import connected_components

from hubframe.core.errors import HubframeError
from hubframe.solving.backends.highs import Highs
from hubframe.solving.checks.feasibility import SPARE, find_violation
from hubframe.solving.methods.indicators import solve_exactly
from hubframe.solving.methods.structure import layout_of, live_rows, long_rows, row_extremes
from hubframe.solving.program import Callback, Flags, Floats, Indices, Program, StopCriteria, absolute_sums
from hubframe.solving.router import Router
from hubframe.solving.slacks import Slack, with_slacks

KEPT_STEPS = 48
LOOK_AHEAD_STEPS = 24
WINDOW_COLUMNS = 1500  # windows are shortened to hold no more than this
MOST_SHORTENING = 0.25
STRETCH_STEPS = 600  # stretches are independent, and so run side by side
SEAM_STEPS = 18  # on each side of where two stretches meet
WINDOW_GAP = 5e-3
HURRIED_GAP = 0.5
TIME_SHARE = 0.5  # of a time limit, for all stretches
MARGIN = 0.05  # as a share of the dual. It keeps a seasonal store near the relaxation's level
CAP_LEEWAY = 0.05
PENALTY = 1e3  # of missing a row, as a multiple of the dearest running cost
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
    """Some steps of a program, with all else held.

    Attributes:
        values: The relaxation's, where no window has decided yet.
        duals: The relaxation's.
        margins: For each row, what it costs on top of its dual to stray from `values`.
        soft: Rows that read an undecided step outside the span, or the whole axis. Their activity may
            differ from that of `values`, at a price. That values what is left in a store.
        caps: The soft rows that sum over the axis. Straying far from a window's share of them costs extra.
        yielding: Rows that may be missed if there is no other way, as the sizes are chosen again afterwards.
    """

    program: Program
    values: Floats
    duals: Floats
    margins: Floats
    soft: Flags
    caps: Flags
    yielding: Flags

    @property
    def step(self) -> Indices:
        return layout_of(self.program).step.astype(np.intp)

    def cut(self, inside: Flags, undecided: Flags) -> Span:
        """Return the span of the columns `inside`."""
        program = self.program
        switch_inside = np.append(inside, False)[program.switch]
        switch_holds = (program.switch < 0) | (self.values[program.switch] == program.switch_state)
        touched = absolute_sums(program.matrix, inside) > 0
        rows = np.flatnonzero(live_rows(program) & (switch_inside | touched & switch_holds))
        block = program.matrix[rows]
        held = block @ np.where(inside, 0, self.values)
        part = program.part(rows, np.flatnonzero(inside))
        part = replace(part, row_lower=part.row_lower - held, row_upper=part.row_upper - held)
        soft = self.soft[rows] | (abs(block) @ (undecided & ~inside) > 0)
        # What a decided step needs of a store can still be changed, but not what it needs of a unit.
        at_border = (abs(block) @ ~inside > 0) & (abs(block) @ program.integer == 0) & (part.switch < 0)
        yielding = self.yielding[rows] | at_border & (part.row_lower == part.row_upper)
        return Span(part, self.values[inside], self.duals[rows], self.margins[rows], soft, self.caps[rows], yielding)


class NoScheduleError(Exception):
    """No whole operation was found around `step`, with these sizes."""

    def __init__(self, step: int) -> None:
        super().__init__(step)
        self.step = step


def schedule(
    program: Program, values: Floats, duals: Floats, router: Router, criteria: StopCriteria, *, firm: bool
) -> Floats:
    """Return values whose integers are whole, for the sizes in `values`.

    The other values need not be feasible: solve once more with the integers held.

    Args:
        values: The answer of the program without on/off, with its `duals`.
        firm: Whether each window keeps to its share of a yearly cap or quota, instead of paying its price.
    """
    rounded = np.where(program.integer, np.floor(values + 1e-6), values)
    if not find_violation(program, rounded, SPARE) and StopCriteria(0).met(
        program.cost_of(rounded), program.cost_of(values)
    ):
        return rounded
    criteria = StopCriteria(WINDOW_GAP, criteria.deadline, prices=False)
    timeless = layout_of(program).step < 0
    is_long = long_rows(program)
    decided = _bound_to_on_off(program.without_rows(is_long))
    can_grow = (absolute_sums(program.matrix, timeless) > 0) & np.isinf(program.row_lower) & (program.switch < 0)
    margins = np.where(is_long & firm, _penalty(program) / 10, MARGIN * np.abs(duals))
    whole = Span(program, values, duals, margins, is_long, is_long, can_grow).cut(
        decided, undecided=np.zeros_like(decided)
    )
    # A part may hold only some of the steps, such as one month's.
    real_steps, step = np.unique(whole.step, return_inverse=True)
    layout = replace(layout_of(whole.program), step=step.astype(np.int32))
    whole = replace(whole, program=replace(whole.program, layout=layout))
    steps = len(real_steps)

    usual = KEPT_STEPS + LOOK_AHEAD_STEPS
    shortening = np.clip(WINDOW_COLUMNS * steps / (len(step) * usual), MOST_SHORTENING, 1)
    kept, look_ahead = int(KEPT_STEPS * shortening), int(LOOK_AHEAD_STEPS * shortening)
    stretches = max(steps // STRETCH_STEPS, 1)
    edges = np.linspace(0, steps, stretches + 1).astype(int)

    seconds = TIME_SHARE * criteria.seconds_left * min(router.cores / stretches, 1)

    def run_stretch(number: int) -> tuple[Flags, Floats | None]:
        inside = (step >= edges[number]) & (step < edges[number + 1])
        span = whole.cut(inside, undecided=~inside)
        return inside, router.run(_roll_through, span, kept, look_ahead, seconds, criteria=criteria)

    def run_seam(number: int) -> tuple[Flags, Floats | None]:
        # The last seam joins the end of the axis to its start.
        inside = (step - edges[number + 1] + SEAM_STEPS) % steps < 2 * SEAM_STEPS
        return inside, router.run(_solve_window, whole.cut(inside, undecided=np.zeros_like(inside)), criteria=criteria)

    # Minimum loads fail where little is needed, so those stretches come first.
    order = np.argsort(np.bincount(np.searchsorted(edges, step, side="right") - 1, whole.program.cost * whole.values))
    try:
        for run in (run_stretch, run_seam):
            for inside, found in router.map(run, order.tolist()):
                if found is None:
                    raise NoScheduleError(int(step[inside].min()))
                whole.values[inside] = found
    except NoScheduleError as error:
        raise NoScheduleError(int(real_steps[error.step])) from None
    values = values.copy()
    values[decided] = whole.values
    return values


def _bound_to_on_off(program: Program) -> Flags:
    """Return the columns in time that an on/off decision can affect, once the sizes are held."""
    timeless = layout_of(program).step < 0
    series = layout_of(program).series
    lowest, _ = row_extremes(program.matrix, series, ~timeless)
    entries = program.matrix.tocoo()
    counted = live_rows(program)[entries.row] & ~timeless[entries.col]
    switched = np.flatnonzero((program.switch >= 0) & (lowest >= 0))
    first = np.append(lowest[entries.row[counted]], lowest[switched])
    second = np.append(series[entries.col[counted]], series[program.switch[switched]])
    count = series.max() + 1
    pairs = scipy.sparse.csr_array((np.ones(len(first), dtype=bool), (first, second)), shape=(count, count))
    piece = connected_components(pairs, directed=False)[1][series]
    return np.isin(piece, piece[program.integer & ~timeless]) & ~timeless


def _roll_through(
    span: Span, kept: int, look_ahead: int, seconds: float, criteria: StopCriteria, callback: Callback
) -> Floats:
    """Solve one window after the other. Each starts from what the last one kept.

    Where that would take longer than `seconds`, a window takes the first operation that is found.
    """
    started = time.time()
    step = span.step
    span = replace(span, values=span.values.copy())
    for start in range(step.min(), step.max() + 1, kept):
        inside = (step >= start) & (step < start + kept + look_ahead)
        is_late = time.time() - started >= seconds * (start - step.min() + 1) / (np.ptp(step) + 1)
        window_criteria = replace(criteria, gap=HURRIED_GAP if is_late else WINDOW_GAP)
        found = _solve_window(span.cut(inside, undecided=step >= start), window_criteria, callback)
        # The look-ahead is dropped, so that later windows stray from the relaxation and not from it.
        is_kept = step[inside] < start + kept
        span.values[np.flatnonzero(inside)[is_kept]] = found[is_kept]
    return span.values


def _solve_window(span: Span, criteria: StopCriteria, callback: Callback) -> Floats:
    program = span.program.without_rows(span.soft & (span.program.switch >= 0))
    soft = np.flatnonzero(span.soft & (span.program.switch < 0))
    caps = np.flatnonzero(span.caps)
    # At its price, a cap leaves a window indifferent. Without a limit, all would stray to the same side.
    leeway = np.where(span.caps, CAP_LEEWAY * absolute_sums(program.matrix, np.abs(span.values)), np.inf)
    far_margins = np.maximum(span.margins, np.abs(span.duals))
    straying = [
        *(Slack(soft, sign, (sign * span.duals + span.margins)[soft], leeway[soft]) for sign in (1, -1)),
        *(Slack(caps, sign, (sign * span.duals + far_margins)[caps]) for sign in (1, -1)),
    ]
    yielding = np.flatnonzero(span.yielding & ~span.soft)
    last_resort = [Slack(yielding, sign, _penalty(program)) for sign in (1, -1)]
    for slacks in (straying, straying + last_resort):
        with contextlib.suppress(HubframeError):
            found = solve_exactly(with_slacks(program, slacks, keep_cost=True), WINDOW_SOLVER, criteria)
            if found.values is not None:
                values = found.values[: len(program.cost)]
                return np.where(program.integer, values.round(), values)
    raise NoScheduleError(int(np.median(span.step)))


def _penalty(program: Program) -> float:
    running = (layout_of(program).step >= 0) & ~program.integer
    return PENALTY * float(np.abs(program.cost[running]).max(initial=1.0))
