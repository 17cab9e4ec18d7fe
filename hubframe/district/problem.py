"""A district as a model that can be extended and solved."""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import linopy
import numpy as np

from hubframe.core.errors import HubframeWarning, InputError, SolveError
from hubframe.core.share import Cap, kilograms
from hubframe.district.collect import collect
from hubframe.district.explain import explain_infeasible, explain_unbounded
from hubframe.district.formulation import formulate
from hubframe.district.graph import Graph
from hubframe.district.naming import name_column, name_row
from hubframe.district.options import Objective, SolveOptions
from hubframe.district.review import review
from hubframe.result.result import Result
from hubframe.solving.cleaning import shrunk
from hubframe.solving.driver import CheckError, solve_program
from hubframe.solving.program import Program, Solution, Status
from hubframe.solving.reading import read_model, write_solution
from hubframe.solving.switches import NoBoundError


class Problem:
    """A district's model. `District.build` makes it; later edits to the district do not reach it."""

    def __init__(self, graph: Graph) -> None:
        self._formulation = formulate(graph)

    @property
    def model(self) -> linopy.Model:
        """The linopy model. Add your own variables, constraints and cost terms, then call `solve`.

        Variables are named "Class.variable", and their `component` labels "building/component".
        """
        return self._formulation.ledger.model

    def solve(
        self,
        *,
        gap: float = 1e-3,
        time_limit: float | None = None,
        max_emissions: Cap = None,
        objective: Objective = "cost",
        solver: str = "auto",
        solver_options: Mapping[str, Any] | None = None,
        **unknown: Any,
    ) -> Result:
        """Solve the model as it stands. The keywords are those of `District.solve`."""
        options = SolveOptions(
            gap=gap,
            time_limit=time_limit,
            max_emissions=max_emissions,
            objective=objective,
            solver=solver,
            solver_options=solver_options,
            **unknown,
        )
        return self._solve(options.checked(self._formulation.ledger.timeline))

    def _solve(self, options: SolveOptions) -> Result:
        formulation, goal, backend = self._formulation, options.goal(), options.backend()
        program = self._program(options)
        solution = self._attempt(program, options)
        if solution.status is Status.INFEASIBLE:
            raise explain_infeasible(formulation, program, options.max_emissions is not None, backend, goal)
        if solution.status is Status.UNBOUNDED:
            raise explain_unbounded(formulation, program, backend, goal)
        if solution.values is None:
            raise SolveError(
                "The solver reached its limit before it found any feasible design. "
                "Raise time_limit, or use longer or fewer steps."
            )
        solution = replace(solution, values=shrunk(program, solution.values, formulation.sizes))
        write_solution(self.model, solution)
        dataset = collect(formulation, program, solution)
        messages = review(formulation, solution, dataset, options.gap)
        for message in messages:
            warnings.warn(message, HubframeWarning, stacklevel=3)
        return Result(dataset.assign_attrs(objective=options.objective, warnings=messages))

    def _program(self, options: SolveOptions) -> Program:
        ledger, emissions = self._formulation.ledger, self._formulation.emissions
        program = read_model(self.model, ledger.implied)
        for pair in ledger.oppositions:
            first, second = pair.first.labels, pair.second.labels.broadcast_like(pair.first.labels)
            program.opposite[first.values], program.opposite[second.values] = second.values, first.values
        by_column = emissions.by_column(len(program.cost))
        if options.objective == "emissions":
            program = replace(program, priority=by_column)
        if options.max_emissions is not None:
            cap = kilograms(options.max_emissions, ledger.timeline.hours)
            program = program.with_row(by_column, cap - float(np.sum(emissions.constant)))
        return program

    def _attempt(self, program: Program, options: SolveOptions) -> Solution:
        try:
            return solve_program(program, options.backend(), options.goal())
        except NoBoundError as error:
            raise InputError(
                f"{name_column(self._formulation, error.column)} switches something on and off whose "
                "size neither the demand nor the cost limits. Give its Invest a max, or give it a size."
            ) from None
        except CheckError as error:
            broken = error.violation
            name = (name_row if broken.is_row else name_column)(self._formulation, broken.index)
            raise SolveError(
                f"The solver's answer failed the check: {name} is off by {broken.amount:.3g}. Look for "
                "parameters that are many orders of magnitude apart, or try another solver."
            ) from None
