"""A linear program, solved within the process that has it."""

from __future__ import annotations

import contextlib

from hubframe.core.errors import SolveError
from hubframe.solving.highs import Highs
from hubframe.solving.interior import estimate_interior, solve_interior
from hubframe.solving.program import Goal, Program, Solution, Status, Tell

INTERIOR_SIZE = 3000  # rows plus columns, from which PIQP is the quicker
FALLBACK_SIZE = 15_000  # up to here, HiGHS soon tells why PIQP has failed


def solve_linear(program: Program, goal: Goal, tell: Tell | None = None) -> Solution:
    """Solve a program without choices or switches. A failure counts as stopped, and proves nothing."""
    solution = solve_interior(program, quick=True) if sum(program.matrix.shape) >= INTERIOR_SIZE else None
    return solution or _by_highs(program, goal) or solve_interior(program) or Solution(Status.STOPPED)


def estimate_linear(program: Program, goal: Goal, tell: Tell | None = None) -> Solution:
    """Solve a small model, whose answer need not be exact."""
    solution = estimate_interior(program) if sum(program.matrix.shape) >= INTERIOR_SIZE else None
    return solution or _by_highs(program, goal) or Solution(Status.STOPPED)


def _by_highs(program: Program, goal: Goal) -> Solution | None:
    if sum(program.matrix.shape) <= FALLBACK_SIZE:
        with contextlib.suppress(SolveError):
            return Highs()(program, goal)
    return None
