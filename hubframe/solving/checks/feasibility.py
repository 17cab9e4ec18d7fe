"""The check that every answer must pass, made on the program as it was before any change."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from hubframe.solving.program import Floats, Program, absolute_sums

TOLERANCE = 1e-6
# Row units for intermediate checks. They are below 1, so that a solution that passes also passes the final check.
STRICT_ROW_UNIT = 0.25  # for the solution of one LP
DESIGN_ROW_UNIT = 3 * STRICT_ROW_UNIT  # for a finished design


@dataclass(frozen=True)
class Violation:
    """A row or a column that violates its limits by `amount`."""

    is_row: bool
    index: int
    amount: float


def find_violation(program: Program, values: Floats, row_units: Floats | float) -> Violation | None:
    """Return the worst violation of a bound, an integer or a row, or None.

    A row may be violated by a millionth of the size of its terms plus a millionth of its unit. Bounds
    and integers must hold exactly.
    """
    violations = np.maximum(program.lower - values, values - program.upper)
    violations = np.where(program.integer, np.maximum(violations, np.abs(values - values.round())), violations)
    violations = np.where(np.isfinite(values), violations, np.inf)
    if (violations > 0).any():
        return Violation(False, int(violations.argmax()), float(violations.max()))
    violations, relative = row_violations(program, values, row_units)
    if (relative > 1).any():
        return Violation(True, int(relative.argmax()), float(violations[relative.argmax()]))
    return None


def row_violations(program: Program, values: Floats, row_units: Floats | float) -> tuple[Floats, Floats]:
    """Return each row's violation: as an amount, and as a share of its tolerance."""
    activity = program.matrix @ values
    violations = np.maximum(program.row_lower - activity, activity - program.row_upper)
    violations[program.implied] = 0
    violations[(program.indicator >= 0) & (values[program.indicator] != program.indicator_value)] = (
        0  # inactive indicators
    )
    return violations, violations / (TOLERANCE * (absolute_sums(program.matrix, np.abs(values)) + row_units))
