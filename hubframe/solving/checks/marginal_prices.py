"""Prices of rows in which nothing flows.

Where a demand is 0 and all supplies stand still, every price from minus infinity up to that of
the cheapest supply is a valid dual, and solvers tend to give 0. Users mean the upper end.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from hubframe.solving.methods.indicators import GRACE_SECONDS, with_integers_fixed
from hubframe.solving.program import Backend, Floats, Program, Status, StopCriteria
from hubframe.solving.slacks import Slack, with_slacks

AT_BOUND = 1e-7
NO_SUPPLY = 1e4  # as a multiple of the dearest price in sight


def raised_prices(program: Program, values: Floats, duals: Floats, backend: Backend, criteria: StopCriteria) -> Floats:
    """Return the duals with each idle priced row at the cost of one more unit, or NaN if there is none to be had."""
    fixed = with_integers_fixed(program, values)
    at_lower, at_upper = values - fixed.lower < AT_BOUND, fixed.upper - values < AT_BOUND
    activity, pattern = fixed.matrix @ values, abs(fixed.matrix)
    tight_below, tight_above = activity - fixed.row_lower < AT_BOUND, fixed.row_upper - activity < AT_BOUND
    idle = (pattern @ ~(at_lower | at_upper) == 0) & (tight_below | tight_above)
    if not (idle & program.priced).any():
        return duals
    # Ask the idle rows alone for one more unit. Every other row sells at the price that it has.
    rows, columns = np.flatnonzero(idle), np.flatnonzero(idle @ pattern)
    wanted = program.priced[rows].astype(float)
    step = replace(
        fixed.part(rows, columns),
        cost=(fixed.cost - np.where(idle, 0, duals) @ fixed.matrix)[columns],
        row_lower=np.where(tight_below[rows], wanted, -np.inf),
        row_upper=np.where(tight_above[rows], wanted, np.inf),
        lower=np.where(at_lower[columns], 0.0, -np.inf),
        upper=np.where(at_upper[columns], 0.0, np.inf),
        integer=np.zeros(len(columns), dtype=bool),
    )
    last_resort = NO_SUPPLY * max(np.abs(step.cost).max(initial=0), 1)
    found = backend(
        with_slacks(step, [Slack(np.flatnonzero(wanted), 1, last_resort)], keep_cost=True),
        replace(criteria.with_grace(GRACE_SECONDS), vertex=True),
    )
    prices = found.duals if found.status is Status.SOLVED and found.duals is not None else np.full(len(rows), np.nan)
    duals = duals.copy()
    duals[rows] = np.where(np.abs(prices) < last_resort / 100, prices, np.nan)
    return duals
