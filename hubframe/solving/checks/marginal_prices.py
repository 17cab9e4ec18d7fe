"""Prices of rows in which nothing flows.

Where a demand is 0 and all supplies are 0, every price from minus infinity up to that of
the cheapest supply is a valid dual, and solvers tend to give 0. Users expect the upper end.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from hubframe.solving.methods.relaxations import with_integers_fixed
from hubframe.solving.program import GRACE_SECONDS, Backend, Floats, Program, Status, StopCriteria
from hubframe.solving.slacks import Slack, with_slacks

BOUND_TOLERANCE = 1e-7
SHORTAGE_PRICE_FACTOR = 1e4  # the price of unmet demand, as a multiple of the highest cost


def raised_prices(program: Program, values: Floats, duals: Floats, backend: Backend, criteria: StopCriteria) -> Floats:
    """Return the duals with each idle priced row at the cost of one more unit, or NaN if no unit is available."""
    fixed = with_integers_fixed(program, values)
    at_lower = values - fixed.lower < BOUND_TOLERANCE
    at_upper = fixed.upper - values < BOUND_TOLERANCE
    activity = fixed.matrix @ values
    pattern = abs(fixed.matrix)
    tight_below = activity - fixed.row_lower < BOUND_TOLERANCE
    tight_above = fixed.row_upper - activity < BOUND_TOLERANCE
    idle = (pattern @ ~(at_lower | at_upper) == 0) & (tight_below | tight_above)
    if not (idle & program.priced).any():
        return duals
    # Ask the idle rows alone for one more unit. Every other row sells at the price that it has.
    rows = np.flatnonzero(idle)
    columns = np.flatnonzero(idle @ pattern)
    extra_demand = program.priced[rows].astype(float)
    marginal_program = replace(
        fixed.part(rows, columns),
        cost=(fixed.cost - np.where(idle, 0, duals) @ fixed.matrix)[columns],
        row_lower=np.where(tight_below[rows], extra_demand, -np.inf),
        row_upper=np.where(tight_above[rows], extra_demand, np.inf),
        lower=np.where(at_lower[columns], 0.0, -np.inf),
        upper=np.where(at_upper[columns], 0.0, np.inf),
        integer=np.zeros(len(columns), dtype=bool),
    )
    shortage_price = SHORTAGE_PRICE_FACTOR * max(np.abs(marginal_program.cost).max(initial=0), 1)
    solution = backend(
        with_slacks(marginal_program, [Slack(np.flatnonzero(extra_demand), 1, shortage_price)], keep_cost=True),
        replace(criteria.with_grace(GRACE_SECONDS), vertex=True),
    )
    if solution.status is Status.SOLVED and solution.duals is not None:
        prices = solution.duals
    else:
        prices = np.full(len(rows), np.nan)
    duals = duals.copy()
    # A price anywhere near that of unmet demand means that there is no supply.
    duals[rows] = np.where(np.abs(prices) < shortage_price / 100, prices, np.nan)
    return duals
