"""Exact solutions for programs with integers and indicator constraints, by the big-M method.

This module chooses the Ms. `leak_branching` solves with them.
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from hubframe.solving.methods.big_m import big_ms, max_excess
from hubframe.solving.methods.leak_branching import designs_only, solve_with_big_ms
from hubframe.solving.methods.relaxations import without_choices
from hubframe.solving.program import Backend, Callback, Floats, Program, Solution, Status, StopCriteria
from hubframe.solving.scaling import largest_quantity

# As multiples of the largest quantity in the data:
TRIAL_MS = (1e2, 1e4, 1e6)  # to find some design, whose cost then bounds all sizes
MAX_USABLE_M = 1e6
MAX_WASTE = 1e2

FIRST_DESIGN_GAP = 0.1
SIZE_SAFETY_FACTOR = 1.001


def solve_exactly(
    program: Program,
    backend: Backend,
    criteria: StopCriteria,
    design: Solution | None = None,
    callback: Callback | None = None,
) -> Solution:
    """Return a solution with duals, whose integers and indicator constraints hold exactly.

    `design` is a feasible solution to start from. `callback` receives valid bounds, and designs that it must check.
    """
    indicator_rows = np.flatnonzero(program.indicator >= 0)
    if not len(indicator_rows):
        return solve_with_big_ms(program, np.empty(0), backend, criteria, design, callback)
    scale = largest_quantity(program)
    ms = big_ms(program, MAX_WASTE * scale, criteria.deadline)
    if ms.max() > TRIAL_MS[0] * scale:
        if design is None:
            # The trial Ms prove nothing, and the time may run out before better ones do.
            if math.isfinite(criteria.deadline) or not criteria.prove:
                relaxed = backend(without_choices(program), criteria.with_time_share(0.5))
                criteria = replace(criteria, known_bound=max(criteria.known_bound, relaxed.bound))
            trial = _first_design(program, ms, scale, backend, criteria, callback)
            cannot_continue = trial.values is None or not criteria.seconds_left
            if trial.status in (Status.STOPPED, Status.UNBOUNDED) and cannot_continue:
                return replace(trial, bound=criteria.known_bound)
            design = None if trial.values is None else trial
        if design is not None and design.values is not None:
            ms = np.minimum(ms, _ms_below_cost(program, design.cost, scale, backend, criteria))
            ms = np.maximum(ms, max_excess(program, indicator_rows, design.values, design.values))
    return solve_with_big_ms(
        program, np.where(ms > MAX_USABLE_M * scale, np.inf, ms), backend, criteria, design, callback
    )


def _first_design(
    program: Program, ms: Floats, scale: float, backend: Backend, criteria: StopCriteria, callback: Callback | None
) -> Solution:
    """Look for any design, with larger and larger Ms. They may cut off the optimum, so its bound means nothing."""
    rough_criteria = replace(criteria, gap=max(criteria.gap, FIRST_DESIGN_GAP))
    for factor in TRIAL_MS:
        trial = solve_with_big_ms(
            program, np.minimum(ms, factor * scale), backend, rough_criteria, None, designs_only(callback)
        )
        if trial.status is not Status.INFEASIBLE or ms.max() <= factor * scale:
            break
    return trial


def _ms_below_cost(program: Program, cost: float, scale: float, backend: Backend, criteria: StopCriteria) -> Floats:
    """Return big Ms that hold for every design that costs no more than `cost`."""
    cheaper = program.with_row(program.cost, cost - program.offset + 1e-6 * abs(cost))
    ms = big_ms(cheaper, MAX_WASTE * scale, criteria.deadline)
    # Where revenue can pay for size, only a linear program finds how large a size can get.
    indicator_rows = np.flatnonzero(program.indicator >= 0)
    block = program.matrix[indicator_rows[ms > MAX_USABLE_M * scale]].tocoo()
    unbounded_sizes = np.unique(block.col[(block.data > 0) & (program.lower[block.col] >= 0)])
    if len(unbounded_sizes):
        size_reward = np.zeros_like(program.cost)
        size_reward[unbounded_sizes] = -1
        relaxed = cheaper.without_rows(indicator_rows)
        largest_sizes = backend(
            replace(relaxed, cost=size_reward, offset=0.0, integer=np.zeros_like(program.integer)), criteria
        )
        if largest_sizes.status is Status.SOLVED:
            upper = program.upper.copy()
            upper[unbounded_sizes] = np.minimum(upper[unbounded_sizes], -SIZE_SAFETY_FACTOR * largest_sizes.bound)
            ms = big_ms(replace(cheaper, upper=upper), MAX_WASTE * scale, criteria.deadline)
    return ms
