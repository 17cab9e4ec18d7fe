"""The extension point for studies: how a district's program is solved.

A strategy gets a `SolveRequest` and returns a `Solution` for the program in it. It may change the objective
(fronts), use a saved answer (sweeps), or solve the program in pieces (a rolling horizon). `Optimisation` does the
rest: it builds the model, shows progress, iterates assumptions, explains failures and makes the result.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Protocol

from hubframe.district.options import SolveOptions
from hubframe.model.formulation import Formulation
from hubframe.solving.driver import solve_program
from hubframe.solving.program import Program, Solution, StopCriteria
from hubframe.solving.router import Router


@dataclass(frozen=True)
class SolveRequest:
    """One program to solve.

    Attributes:
        formulation: The model that it was read from. It says which component each row and column belongs to.
        program: The model as arrays.
        options: The keywords of `solve`.
        router: Runs the solvers.
        criteria: The gap and the deadline.
    """

    formulation: Formulation
    program: Program
    options: SolveOptions
    router: Router
    criteria: StopCriteria


class SolveStrategy(Protocol):
    """A way to solve a program. Values that it returns must have been checked, as `solve_program` does."""

    def __call__(self, request: SolveRequest, /) -> Solution: ...


def solve_as_given(request: SolveRequest) -> Solution:
    """The strategy of `District.solve`."""
    return solve_program(request.program, request.router, request.criteria)
