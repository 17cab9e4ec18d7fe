"""A linear program, solved in the current process."""

from __future__ import annotations

import contextlib

from hubframe.core.errors import SolveError
from hubframe.solving.backends.highs import Highs
from hubframe.solving.backends.interior_point import estimate_interior, solve_interior
from hubframe.solving.program import Callback, Program, Solution, Status, StopCriteria

INTERIOR_SIZE = 3000  # rows plus columns, from which PIQP is faster than HiGHS
FALLBACK_SIZE = 15_000  # up to here, HiGHS quickly finds why PIQP has failed


def solve_linear(program: Program, criteria: StopCriteria, callback: Callback | None = None) -> Solution:
    """Solve a program without choices or indicator constraints. A failure counts as stopped, and proves nothing."""
    solution = solve_interior(program, quick=True) if sum(program.matrix.shape) >= INTERIOR_SIZE else None
    return solution or _by_highs(program, criteria) or solve_interior(program) or Solution(Status.STOPPED)


def estimate_linear(program: Program, criteria: StopCriteria, callback: Callback | None = None) -> Solution:
    """Solve a small model, whose answer need not be exact."""
    solution = estimate_interior(program) if sum(program.matrix.shape) >= INTERIOR_SIZE else None
    return solution or _by_highs(program, criteria) or Solution(Status.STOPPED)


def _by_highs(program: Program, criteria: StopCriteria) -> Solution | None:
    if sum(program.matrix.shape) <= FALLBACK_SIZE:
        with contextlib.suppress(SolveError):
            return Highs()(program, criteria)
    return None
