"""The check that every answer must pass, made on the program as it was before any change."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from hubframe.solving.program import Floats, Program, absolute_sums

TOLERANCE = 1e-6
SPARE = 0.25  # the row unit for checks on the way, which leaves room for the final one


@dataclass(frozen=True)
class Violation:
    """A row or a column that misses its limits by `amount`."""

    is_row: bool
    index: int
    amount: float


def find_violation(program: Program, values: Floats, row_units: Floats | float) -> Violation | None:
    """Return the worst breach of a bound, an integer or a row, or None.

    A row may miss by a millionth of the size of its terms plus a millionth of its unit. Bounds
    and integers must hold exactly.
    """
    missed = np.maximum(program.lower - values, values - program.upper)
    missed = np.where(program.integer, np.maximum(missed, np.abs(values - values.round())), missed)
    missed = np.where(np.isfinite(values), missed, np.inf)
    if (missed > 0).any():
        return Violation(False, int(missed.argmax()), float(missed.max()))
    missed, relative = row_misses(program, values, row_units)
    if (relative > 1).any():
        return Violation(True, int(relative.argmax()), float(missed[relative.argmax()]))
    return None


def row_misses(program: Program, values: Floats, row_units: Floats | float) -> tuple[Floats, Floats]:
    """Return by how much each row is missed, and that as a share of what it may miss."""
    activity = program.matrix @ values
    missed = np.maximum(program.row_lower - activity, activity - program.row_upper)
    missed[program.implied | ((program.switch >= 0) & (values[program.switch] != program.switch_state))] = 0
    return missed, missed / (TOLERANCE * (absolute_sums(program.matrix, np.abs(values)) + row_units))


def proved_bound(program: Program, values: Floats, duals: Floats) -> float:
    """Return the lower bound that any duals prove for a program without switches, with its integers relaxed.

    Duals are exact only to rounding, so a column without a bound may have a reduced cost that is a
    trace on the wrong side. It is charged as if the column could move ten times its value, plus one.
    """
    duals = np.where(np.isfinite(np.where(duals > 0, program.row_lower, program.row_upper)), duals, 0.0)
    reduced = program.cost - duals @ program.matrix
    ends = np.where(reduced > 0, program.lower, program.upper)
    open_ended = np.isinf(ends)
    if (np.abs(reduced[open_ended]) > 1e-7 * (1 + np.abs(program.cost[open_ended]))).any():
        return -np.inf
    ends = np.where(open_ended, values - np.sign(reduced) * (10 * np.abs(values) + 1), ends)
    limits = np.where(duals > 0, program.row_lower, np.where(duals < 0, program.row_upper, 0.0))
    return float(program.offset + duals @ limits + reduced @ ends)
