"""The options of a solve."""

from __future__ import annotations

import math
import time
from collections.abc import Mapping
from typing import Annotated, Any, Literal

from hubframe.core.parameters import Parameters
from hubframe.core.share import Cap
from hubframe.core.values import Limits
from hubframe.solving.foreign import Foreign
from hubframe.solving.highs import Highs
from hubframe.solving.program import Backend, Goal

Objective = Literal["cost", "emissions"]


class SolveOptions(Parameters):
    """The keywords of `District.solve` and `Problem.solve`."""

    gap: Annotated[float, Limits(at_least=0, below=1, note="1 % is 0.01")]
    time_limit: Annotated[float, Limits(above=0, at_most=math.inf, note="seconds")] | None
    max_emissions: Cap
    objective: Objective
    solver: str
    solver_options: Mapping[str, object] | None

    def __str__(self) -> str:
        return "solve"

    def backend(self) -> Backend:
        """Return the solver, or raise `InputError` if it or one of its options is unknown."""
        name, options = self.solver.lower(), dict(self.solver_options or {})
        return Highs(options) if name in ("auto", "highs") else Foreign(name, options)

    def goal(self) -> Goal:
        """Return the gap and the deadline, counted from now."""
        return Goal(self.gap, time.time() + (self.time_limit or math.inf))

    def checked(self, timeline: Any) -> SolveOptions:
        checked = self.resolved(timeline, "solve")
        checked.solver_options = self.solver_options  # a solver may insist on whole numbers
        checked.backend()
        return checked
