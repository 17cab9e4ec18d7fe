"""A district as a model that users can extend and solve."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Mapping
from typing import Any, Self

import linopy

from hubframe.core.errors import HubframeWarning
from hubframe.core.linopy_adapter import assign_solution, label_count
from hubframe.core.share import Cap
from hubframe.district.optimisation import Optimisation
from hubframe.district.options import DEFAULT_GAP, SolveOptions
from hubframe.district.strategy import SolveStrategy, solve_as_given
from hubframe.model.graph import Graph
from hubframe.model.to_program import Objective
from hubframe.result.result import Result
from hubframe.solving.program import Status


class Problem:
    """A district's model. `District.build` makes it, and later changes to the district do not affect it.

    Args:
        graph: A `District.graph`, or a function that returns one.
        strategy: How the model is solved. Studies use it; it is not a stable part of the API.

    Examples:
        At most 100 kWh may be bought at the low price, and the other 140 kWh at the high one:

        >>> heat = hf.carriers.heat
        >>> house = hf.Building("house", demand={heat: 10})
        >>> house = house.add(hf.Import("cheap", heat, price=1), hf.Import("expensive", heat, price=5))
        >>> problem = hf.District(pd.date_range("2025", periods=24, freq="h")).add(house).build()
        >>> cheap = problem.model["Import.flow"].sel(component="house/cheap")
        >>> quota = problem.model.add_constraints(cheap.sum() <= 100, name="quota")
        >>> round(problem.solve().cost)
        800
    """

    def __init__(self, graph: Graph | Callable[[], Graph], strategy: SolveStrategy = solve_as_given) -> None:
        self._optimisation = Optimisation(graph if callable(graph) else lambda: graph, strategy)

    @property
    def model(self) -> linopy.Model:
        """The linopy model. Add your own variables, constraints and cost terms, then call `solve`.

        Variables are named "Class.variable", and their `component` labels "building/component".
        """
        self._optimisation.may_rebuild = False
        return self._optimisation.formulation.builder.model

    def fix(self, design: Result) -> Self:
        """Fix each size and link that the solver would choose at its value in `design`, and return the problem."""
        self._optimisation.fix(design)
        return self

    def solve(
        self,
        *,
        gap: float = DEFAULT_GAP,
        time_limit: float | None = None,
        max_emissions: Cap = None,
        objective: Objective = "cost",
        solver: str = "auto",
        solver_options: Mapping[str, Any] | None = None,
        cores: int | None = None,
        progress: bool | None = None,
        prove: bool = True,
        client: Any = None,
        **unknown: Any,
    ) -> Result:
        """Solve the model as it stands. The keywords are those of `District.solve`."""
        optimisation = self._optimisation
        options = SolveOptions(
            gap=gap,
            time_limit=time_limit,
            max_emissions=max_emissions,
            objective=objective,
            solver=solver,
            solver_options=solver_options,
            cores=cores,
            progress=progress,
            prove=prove,
            **unknown,
        ).checked(optimisation.formulation.builder.timeline)
        with options.router(client) as router:
            router.expect(label_count(optimisation.formulation.builder.model))
            result = optimisation.solve(options, router)
        # After several iterations, the last model may not be the one that the result belongs to.
        if not (optimisation.may_rebuild and optimisation.has_assumptions):
            self._assign_solution()
        return emit_warnings(result)

    def _assign_solution(self) -> None:
        solution = self._optimisation.solution
        assert solution is not None
        assert solution.values is not None
        model = self._optimisation.formulation.builder.model
        assign_solution(model, solution.values, solution.duals, solution.cost, optimal=solution.status is Status.SOLVED)


def emit_warnings(result: Result) -> Result:
    """Give the result's warnings to whoever called `solve`, and return it."""
    for message in result.warnings:
        warnings.warn(message, HubframeWarning, stacklevel=3)
    return result
