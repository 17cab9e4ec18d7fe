"""Unit commitment on a long axis: integer on/off decisions by a rolling horizon, from the relaxation's solution."""

from __future__ import annotations

import time
from dataclasses import replace

import numpy as np

from hubframe.solving.checks.feasibility import STRICT_ROW_UNIT, find_violation
from hubframe.solving.methods.on_off_windows import NoScheduleError, Span, solve_window, violation_penalty
from hubframe.solving.methods.structure import cap_rows, layout_of, limiting_rows, row_extremes
from hubframe.solving.parts import merged_labels
from hubframe.solving.program import Callback, Flags, Floats, Indices, Program, StopCriteria, absolute_sums
from hubframe.solving.router import Router

KEPT_STEPS = 48
LOOK_AHEAD_STEPS = 24
WINDOW_COLUMNS = 1500  # windows are shortened to hold no more than this
MIN_WINDOW_SHARE = 0.25  # the shortest window, as a share of the usual length
STRETCH_STEPS = 600  # stretches are independent, and so run side by side
SEAM_STEPS = 18  # on each side of where two stretches meet
WINDOW_GAP = 5e-3
LATE_WINDOW_GAP = 0.5  # for a window that is behind its time plan
TIME_SHARE = 0.5  # of a time limit, for all stretches
MARGIN = 0.05  # as a share of the dual. It keeps a seasonal store near the relaxation's level
STRICT_CAP_DIVISOR = 10  # deviating from a strict cap is this many times cheaper than violating a row
ROUND_DOWN_TOLERANCE = 1e-6


def schedule(
    program: Program, values: Floats, duals: Floats, router: Router, criteria: StopCriteria, *, strict_caps: bool
) -> Floats:
    """Return values with integer on/off decisions, for the sizes in `values`.

    `values` and `duals` solve the program without on/off. If `strict_caps`, each window keeps to its share of
    a yearly cap or quota, instead of paying its price.
    The continuous values that are returned need not be feasible: solve once more with the integers fixed.
    """
    rounded = np.where(program.integer, np.floor(values + ROUND_DOWN_TOLERANCE), values)
    is_feasible = not find_violation(program, rounded, STRICT_ROW_UNIT)
    if is_feasible and StopCriteria(0).met(program.cost_of(rounded), program.cost_of(values)):
        return rounded
    criteria = StopCriteria(WINDOW_GAP, criteria.deadline, prices=False)
    affected, span = _on_off_span(program, values, duals, strict_caps)
    # A part may hold only some of the steps, such as one month's, so they are numbered again from 0.
    original_steps, step = np.unique(span.step, return_inverse=True)
    layout = replace(layout_of(span.program), step=step.astype(np.int32))
    span = replace(span, program=replace(span.program, layout=layout))
    try:
        _solve_stretches_and_seams(span, step, len(original_steps), router, criteria)
    except NoScheduleError as error:
        raise NoScheduleError(int(original_steps[error.step])) from None
    values = values.copy()
    values[affected] = span.values
    return values


def _on_off_span(program: Program, values: Floats, duals: Floats, strict_caps: bool) -> tuple[Flags, Span]:
    """Return the columns that on/off decisions affect, and their span over all steps."""
    has_no_step = layout_of(program).step < 0
    is_cap = cap_rows(program)
    affected = _affected_by_on_off(program.without_rows(is_cap))
    is_size_limit = (
        (absolute_sums(program.matrix, has_no_step) > 0) & np.isinf(program.row_lower) & (program.indicator < 0)
    )
    margins = np.where(is_cap & strict_caps, violation_penalty(program) / STRICT_CAP_DIVISOR, MARGIN * np.abs(duals))
    span = Span(program, values, duals, margins, soft=is_cap, caps=is_cap, relaxable=is_size_limit)
    return affected, span.cut(affected, undecided=np.zeros_like(affected))


def _solve_stretches_and_seams(
    span: Span, step: Indices, step_count: int, router: Router, criteria: StopCriteria
) -> None:
    """Solve independent stretches of the axis, and then the seams between them. This changes `span.values`."""
    kept, look_ahead = _window_lengths(step_count, len(step))
    stretch_count = max(step_count // STRETCH_STEPS, 1)
    edges = np.linspace(0, step_count, stretch_count + 1).astype(int)
    seconds = TIME_SHARE * criteria.seconds_left * min(router.cores / stretch_count, 1)

    def solve_stretch(number: int) -> tuple[Flags, Floats | None]:
        inside = (step >= edges[number]) & (step < edges[number + 1])
        stretch = span.cut(inside, undecided=~inside)
        return inside, router.run(_roll_through, stretch, kept, look_ahead, seconds, criteria=criteria)

    def solve_seam(number: int) -> tuple[Flags, Floats | None]:
        # The last seam joins the end of the axis to its start.
        inside = (step - edges[number + 1] + SEAM_STEPS) % step_count < 2 * SEAM_STEPS
        seam = span.cut(inside, undecided=np.zeros_like(inside))
        return inside, router.run(solve_window, seam, criteria=criteria)

    # Minimum loads fail where demand is low, so the cheapest stretches come first.
    stretch_costs = np.bincount(np.searchsorted(edges, step, side="right") - 1, span.program.cost * span.values)
    order = np.argsort(stretch_costs).tolist()
    for solve in (solve_stretch, solve_seam):
        for inside, values in router.map(solve, order):
            if values is None:
                raise NoScheduleError(int(step[inside].min()))
            span.values[inside] = values


def _window_lengths(step_count: int, column_count: int) -> tuple[int, int]:
    """Return how many steps of a window are kept, and how many more it looks ahead."""
    usual_length = KEPT_STEPS + LOOK_AHEAD_STEPS
    share = np.clip(WINDOW_COLUMNS * step_count / (column_count * usual_length), MIN_WINDOW_SHARE, 1)
    return int(KEPT_STEPS * share), int(LOOK_AHEAD_STEPS * share)


def _affected_by_on_off(program: Program) -> Flags:
    """Return the columns in time that an on/off decision can affect, once the sizes are fixed."""
    has_no_step = layout_of(program).step < 0
    series = layout_of(program).series
    row_series, _ = row_extremes(program.matrix, series, ~has_no_step)
    entries = program.matrix.tocoo()
    counted = limiting_rows(program)[entries.row] & ~has_no_step[entries.col]
    indicator_rows = np.flatnonzero((program.indicator >= 0) & (row_series >= 0))
    first = np.append(row_series[entries.row[counted]], row_series[indicator_rows])
    second = np.append(series[entries.col[counted]], series[program.indicator[indicator_rows]])
    piece = merged_labels(series, first, second)
    return np.isin(piece, piece[program.integer & ~has_no_step]) & ~has_no_step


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
        window_criteria = replace(criteria, gap=LATE_WINDOW_GAP if is_late else WINDOW_GAP)
        window_values = solve_window(span.cut(inside, undecided=step >= start), window_criteria, callback)
        # The look-ahead is dropped, so that later windows measure their deviation from the relaxation.
        is_kept = step[inside] < start + kept
        span.values[np.flatnonzero(inside)[is_kept]] = window_values[is_kept]
    return span.values
