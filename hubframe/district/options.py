"""The options of a solve."""

from __future__ import annotations

import inspect
import math
import time
from collections.abc import Callable, Iterable, Mapping
from typing import Annotated, Any

from hubframe.core.errors import InputError, KeywordError, suggest
from hubframe.core.parameters import Parameters
from hubframe.core.share import Cap
from hubframe.core.timeline import Timeline
from hubframe.core.value_ranges import Limits
from hubframe.model.to_program import Objective
from hubframe.solving.backends.cluster import check_client
from hubframe.solving.backends.cores import core_count
from hubframe.solving.backends.highs import Highs
from hubframe.solving.backends.linopy_backend import LinopyBackend
from hubframe.solving.program import StopCriteria
from hubframe.solving.progress import SolveProgress
from hubframe.solving.router import Router

DEFAULT_GAP = 1e-3


class SolveOptions(Parameters):
    """The keywords of `District.solve` and `Problem.solve`."""

    gap: Annotated[float, Limits(at_least=0, below=1, note="1 % is 0.01")] = DEFAULT_GAP
    time_limit: Annotated[float, Limits(above=0, at_most=math.inf, note="seconds")] | None = None
    max_emissions: Cap = None
    objective: Objective = "cost"
    solver: str = "auto"
    solver_options: Mapping[str, object] | None = None
    cores: Annotated[int, Limits(at_least=1)] | None = None
    progress: bool | None = None
    prove: bool = True

    def __str__(self) -> str:
        return "solve"

    def router(self, client: Any = None, *, in_study: bool = False) -> Router:
        """Return what runs the solvers, or raise `InputError` if the solver or one of its options is unknown.

        Args:
            client: A Dask client or a scheduler's address, whose workers take the place of the local cores.
            in_study: Whether this is one solve of many.
        """
        name = self.solver.lower()
        options = dict(self.solver_options or {})
        solver = Highs(options) if name in ("auto", "highs") else LinopyBackend(name, options)
        # Options for HiGHS would be ignored on a route that does without it.
        fast = name == "auto" and not options
        if not self.prove and not isinstance(solver, Highs):
            raise InputError(f"prove=False cannot tell when {name} stops improving. Give time_limit or a wider gap.")
        if client is not None:
            check_client(client, self.cores)
            if not isinstance(solver, Highs):
                raise InputError(f"client has no effect on {name}, which gets the whole model here. Drop one of them.")
        progress = SolveProgress(self.progress, in_study=in_study)
        return Router(solver, fast=fast, cores=self.cores or core_count(), progress=progress, client=client)

    def stop_criteria(self) -> StopCriteria:
        """Return the gap and the deadline, counted from now."""
        return StopCriteria(self.gap, time.time() + (self.time_limit or math.inf), prove=self.prove)

    def checked(self, timeline: Timeline) -> SolveOptions:
        checked = self.resolved(timeline, "solve")
        checked.solver_options = self.solver_options  # a solver may insist on whole numbers
        return checked


def refuse_unknown(study: Callable[..., Any], options: Iterable[str], *also: str) -> None:
    """Refuse `options` that are neither the study's own, nor those of `solve`, nor among `also`."""
    parameters = inspect.signature(study).parameters.values()
    named = [parameter.name for parameter in parameters if parameter.kind != parameter.VAR_KEYWORD]
    known = [*named, *also, *SolveOptions.fields, "client"]
    if unknown := [name for name in options if name not in known]:
        raise KeywordError(f"{study.__name__} has no parameter {unknown[0]!r}. {suggest(unknown[0], known)}")
