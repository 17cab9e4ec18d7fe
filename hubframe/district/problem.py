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
from hubframe.district.collect import collect, with_highest_uses
from hubframe.district.explain import explain_infeasible, explain_unbounded
from hubframe.district.formulation import Formulation, formulate
from hubframe.district.graph import Graph
from hubframe.district.naming import name_column, name_row
from hubframe.district.options import Objective, SolveOptions
from hubframe.district.review import review
from hubframe.result.result import Result
from hubframe.solving.cleaning import shrunk
from hubframe.solving.driver import CheckError, solve_program
from hubframe.solving.program import Floats, Program, Solution, Status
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
        values = shrunk(program, solution.values, formulation.sizes)
        solution = replace(solution, values=with_highest_uses(formulation, values))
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
        if "balance" in self.model.constraints:
            program.priced[slice(*self.model.constraints["balance"].range)] = True
        by_column = emissions.by_column(len(program.cost))
        _refuse_hollow_variables(self._formulation, program, by_column)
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


def _refuse_hollow_variables(formulation: Formulation, program: Program, emissions: Floats) -> None:
    """Refuse equations on a `size` or a `built` that is not tied to what the component does."""
    used = (program.cost != 0) | (emissions != 0)
    used[program.matrix.indices] = True
    for member in formulation.ledger.members:
        component = member.component
        if component.unlimited and used[formulation.sizes[member.number]]:
            raise InputError(
                f"{member.place}: size is None (unlimited), but an equation or a cost uses it. "
                "Give size a number or an Invest."
            )
        if component.built_by_size and used[formulation.built[member.number]]:
            raise InputError(
                f"{member.place}: an equation or a cost uses `built`, which is only decided where it has a price. "
                "Set uses_built = True in its class, or give its Invest a fixed_cost or required=True."
            )
