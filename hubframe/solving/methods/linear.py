"""A linear program, solved within the process that has it."""

from __future__ import annotations

import contextlib

from hubframe.core.errors import SolveError
from hubframe.solving.highs import Highs
from hubframe.solving.interior import solve_interior
from hubframe.solving.program import Goal, Program, Solution, Status, Tell

INTERIOR_SIZE = 3000  # rows plus columns, from which PIQP is the quicker
FALLBACK_SIZE = 15_000  # up to here, HiGHS soon tells why PIQP has failed


def solve_linear(program: Program, goal: Goal, tell: Tell | None = None, *, persistent: bool = True) -> Solution:
    """Solve a program without choices or switches. A failure counts as stopped, and proves nothing.

    Args:
        persistent: Whether to try PIQP a second time. That is wasted on a program that is infeasible.
    """
    size = sum(program.matrix.shape)
    solution = solve_interior(program, quick=True) if size >= INTERIOR_SIZE else None
    if solution is None and size <= FALLBACK_SIZE:
        with contextlib.suppress(SolveError):
            solution = Highs()(program, goal)
    if solution is None and persistent:
        solution = solve_interior(program)
    return solution or Solution(Status.STOPPED)
