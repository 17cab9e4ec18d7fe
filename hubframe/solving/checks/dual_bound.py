"""The lower bound on the cost that follows from duals, by weak duality."""

from __future__ import annotations

import numpy as np

from hubframe.solving.program import Floats, Program

DUAL_TOLERANCE = 1e-7
ASSUMED_RANGE = 10  # of a column without a bound, as a multiple of its value


def proved_bound(program: Program, values: Floats, duals: Floats) -> float:
    """Return the lower bound that any duals prove for the LP relaxation of a program without indicator constraints.

    Duals have rounding errors, so a column without a bound may have a tiny reduced cost of the wrong sign.
    The bound is then lowered as if the column could move by `ASSUMED_RANGE` times its value, plus one.
    """
    duals = np.where(np.isfinite(np.where(duals > 0, program.row_lower, program.row_upper)), duals, 0.0)
    reduced_costs = program.cost - duals @ program.matrix
    cheapest_values = np.where(reduced_costs > 0, program.lower, program.upper)
    is_unbounded = np.isinf(cheapest_values)
    if (np.abs(reduced_costs[is_unbounded]) > DUAL_TOLERANCE * (1 + np.abs(program.cost[is_unbounded]))).any():
        return -np.inf
    cheapest_values = np.where(
        is_unbounded, values - np.sign(reduced_costs) * (ASSUMED_RANGE * np.abs(values) + 1), cheapest_values
    )
    limits = np.where(duals > 0, program.row_lower, np.where(duals < 0, program.row_upper, 0.0))
    return float(program.offset + duals @ limits + reduced_costs @ cheapest_values)
