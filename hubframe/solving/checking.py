"""The check that every answer must pass, made on the program as it was before any change."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from hubframe.solving.program import Floats, Program

TOLERANCE = 1e-6


@dataclass(frozen=True)
class Violation:
    """A row or a column that misses its limits by `amount`."""

    is_row: bool
    index: int
    amount: float


def find_violation(program: Program, values: Floats, row_units: Floats) -> Violation | None:
    """Return the worst breach of a bound, an integer or a row, or None.

    A row may miss by a millionth of the size of its terms plus a millionth of its unit. Bounds
    and integers must hold exactly.
    """
    missed = np.maximum(program.lower - values, values - program.upper)
    missed = np.where(program.integer, np.maximum(missed, np.abs(values - values.round())), missed)
    missed = np.where(np.isfinite(values), missed, np.inf)
    if (missed > 0).any():
        return Violation(False, int(missed.argmax()), float(missed.max()))
    activity = program.matrix @ values
    missed = np.maximum(program.row_lower - activity, activity - program.row_upper)
    missed[program.implied | ((program.switch >= 0) & (values[program.switch] != program.switch_state))] = 0
    relative = missed / (TOLERANCE * (abs(program.matrix) @ np.abs(values) + row_units))
    if (relative > 1).any():
        return Violation(True, int(relative.argmax()), float(missed[relative.argmax()]))
    return None
