"""One point of a study: a solve with its own objective, cut down to a few figures."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from hubframe.core.errors import InfeasibleError, UnboundedError
from hubframe.district.district import District
from hubframe.district.optimisation import Optimisation
from hubframe.district.options import SolveOptions
from hubframe.district.strategy import SolveRequest, solve_as_given
from hubframe.model.formulation import Formulation
from hubframe.result.result import Result
from hubframe.solving.program import Program, Solution, Status
from hubframe.studies.cache import cache_file, load_solution, save_solution

Measures = Mapping[str, Callable[[Result], float | xr.DataArray]]

STATUS_OF_ERROR: dict[type[Exception], str] = {InfeasibleError: "infeasible", UnboundedError: "unbounded"}


@dataclass(frozen=True)
class WeightedSum:
    """Minimise cost + carbon_weight * emissions. The weight is not part of the reported cost."""

    carbon_weight: float

    def applied_to(self, program: Program, formulation: Formulation) -> Program:
        emissions = formulation.emissions.by_column(len(program.cost))
        return replace(program, cost=program.cost + self.carbon_weight * emissions)


@dataclass(frozen=True)
class CostThenEmissions:
    """Minimise the cost, and then the emissions among the designs with that cost."""

    def applied_to(self, program: Program, formulation: Formulation) -> Program:
        return replace(program, priority=program.cost, cost=formulation.emissions.by_column(len(program.cost)))


@dataclass(frozen=True)
class ExtremeSize:
    """Minimise (`sign` 1) or maximise (-1) one component's size, at a cost of at most `max_cost`."""

    label: str
    sign: float
    max_cost: float

    def applied_to(self, program: Program, formulation: Formulation) -> Program:
        labels = [member.label for member in formulation.builder.members]
        is_size = np.arange(len(program.cost)) == formulation.sizes[labels.index(self.label)]
        return replace(program.with_row(program.cost, self.max_cost), cost=self.sign * is_size)


PointObjective = WeightedSum | CostThenEmissions | ExtremeSize


@dataclass(frozen=True)
class Point:
    """What a study keeps of one solve. The status is "solved", "infeasible", "unbounded" or "failed"."""

    status: str
    message: str = ""
    figures: dict[str, float] = field(default_factory=dict)
    sizes: dict[str, float] = field(default_factory=dict)
    emissions_by_building: dict[str, float] = field(default_factory=dict)
    units: dict[str, str] = field(default_factory=dict)  # of the sizes
    arrays: dict[str, xr.DataArray] = field(default_factory=dict)  # measures with dimensions of their own

    @classmethod
    def of(cls, result: Result, measures: Measures) -> Point:
        figures = {"cost": result.cost, "emissions": result.emissions, "gap": result.gap}
        arrays = {}
        notes = result.warnings
        for name, measure in measures.items():
            try:
                value = measure(result)
                if isinstance(value, xr.DataArray) and value.ndim:
                    arrays[name] = value
                else:
                    figures[name] = float(value)
            except Exception as error:
                notes.append(f"The measure {name!r} failed: {type(error).__name__}: {error}")
        sizes = {str(label): float(size) for label, size in result.dataset["size"].to_series().items()}
        units = dict(zip(sizes, result.dataset["unit"].values, strict=True))
        by_building = {str(name): float(kg) for name, kg in result.emissions_by_building.items()}
        return cls("solved", "\n".join(notes), figures, sizes, by_building, units, arrays)


@dataclass(frozen=True)
class Task:
    """One point to solve, here or on a cluster.

    Attributes:
        make: Returns its district, given `arguments`. The points of a study share it.
        options: The keywords of `solve`.
        folder: Where solutions are saved, if anywhere.
        objective: What it minimises, if not what `solve` would.
    """

    make: Callable[..., District]
    options: Mapping[str, Any]
    measures: Measures
    folder: str | None
    objective: PointObjective | None = None
    arguments: tuple[Any, ...] = ()

    def __call__(self, cores: int) -> Point:
        try:
            result = self._result(cores)
        except Exception as error:  # one point's failure must not lose the others
            return Point(STATUS_OF_ERROR.get(type(error), "failed"), f"{type(error).__name__}: {error}")
        return Point.of(result, self.measures)

    def _result(self, cores: int) -> Result:
        district = self.make(*self.arguments)
        optimisation = Optimisation(
            lambda: district.graph,
            self._solve_for_objective,
            shrinks_free_sizes=not isinstance(self.objective, ExtremeSize),
        )
        options = SolveOptions(cores=cores, **self.options).checked(optimisation.formulation.builder.timeline)
        with options.router(in_study=True) as router:
            return optimisation.solve(options, router)

    def _solve_for_objective(self, request: SolveRequest) -> Solution:
        """The `SolveStrategy` of a point."""
        if self.objective is None:
            return self._load_or_solve(request)
        program = self.objective.applied_to(request.program, request.formulation)
        # The duals would be prices for this objective, and not for the cost.
        without_prices = replace(request.criteria, prices=False)
        solution = self._load_or_solve(replace(request, program=program, criteria=without_prices))
        if solution.status is Status.UNBOUNDED:
            raise UnboundedError("What this point minimises can fall without end.")
        return replace(solution, duals=None)

    def _load_or_solve(self, request: SolveRequest) -> Solution:
        if self.folder is None:
            return solve_as_given(request)
        criteria = request.criteria
        path = cache_file(Path(self.folder), request.program, criteria, self.options)
        if saved := load_solution(path, request.program):
            return saved
        solution = solve_as_given(request)
        had_enough_time = criteria.seconds_left and not request.router.reached_time_limit
        search_is_complete = not criteria.prove and had_enough_time and solution.values is not None
        if solution.status is Status.SOLVED or search_is_complete:
            save_solution(path, solution)
        return solution
