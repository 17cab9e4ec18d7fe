"""A district as a model that can be extended and solved."""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from dataclasses import replace
from time import perf_counter
from typing import Any, Self

import linopy
import numpy as np

from hubframe.components.storage import FREE_CONTENT
from hubframe.core.errors import HubframeWarning, InputError, SolveError
from hubframe.core.invest import Invest
from hubframe.core.share import Cap, kilograms
from hubframe.core.terms import label_count
from hubframe.district.collect import collect, with_highest_uses
from hubframe.district.explain import explain_infeasible, explain_unbounded
from hubframe.district.formulation import Formulation, formulate
from hubframe.district.graph import Graph
from hubframe.district.naming import name_column, name_row
from hubframe.district.options import DEFAULT_GAP, Objective, SolveOptions
from hubframe.district.review import review
from hubframe.result.result import Result
from hubframe.solving.cleaning import shrunk
from hubframe.solving.driver import CheckError, solve_program
from hubframe.solving.program import Floats, Goal, Program, Solution, Status
from hubframe.solving.reading import read_model, write_solution
from hubframe.solving.router import Router
from hubframe.solving.switches import NoBoundError


class Problem:
    """A district's model. `District.build` makes it; later edits to the district do not reach it."""

    def __init__(self, graph: Graph) -> None:
        started = perf_counter()
        self._formulation = formulate(graph)
        self._build_seconds = perf_counter() - started

    @property
    def model(self) -> linopy.Model:
        """The linopy model. Add your own variables, constraints and cost terms, then call `solve`.

        Variables are named "Class.variable", and their `component` labels "building/component".
        """
        return self._formulation.ledger.model

    def fix(self, design: Result) -> Self:
        """Hold each size and link that the solver would choose at its value in `design`, and return the problem."""
        formulation, chosen = self._formulation, design.dataset[["size", "built"]].to_dataframe()
        held: dict[int, float] = {}
        for member in formulation.ledger.members:
            component = member.component
            if not isinstance(component.size, Invest) or component.unlimited:
                continue
            if member.label not in chosen.index:
                raise InputError(f"{member.place} is not in the design. Give it a size, or solve the design with it.")
            size, built = chosen.loc[member.label].to_numpy(dtype=float)
            least = component.size.smallest if built or component.size.required else 0
            if not least * (1 - 1e-9) <= size <= component.size.largest * (1 + 1e-9):
                raise InputError(
                    f"{member.place}: the design's size of {size:g} is outside its min and max. Widen them."
                )
            held[formulation.sizes[member.number]] = size
            if component.optional:
                held[formulation.built[member.number]] = float(built)
        for _, variable in self.model.variables.items():
            if variable.dims == ("component",) and held.keys() & set(variable.labels.values):
                values = variable.labels.copy(data=[held.get(label, np.nan) for label in variable.labels.values])
                variable.update(lower=values.fillna(variable.lower), upper=values.fillna(variable.upper))
        formulation.ledger.warnings[:] = [
            each for each in formulation.ledger.warnings if not each.endswith(FREE_CONTENT)
        ]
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
            cores=cores,
            progress=progress,
            **unknown,
        )
        options = options.checked(self._formulation.ledger.timeline)
        with options.router() as router:
            router.expect(label_count(self.model))
            result, solution = self._solve(options, router)
        write_solution(self.model, solution)
        return announced(result)

    def _solve(self, options: SolveOptions, router: Router) -> tuple[Result, Solution]:
        formulation, goal, started = self._formulation, options.goal(), perf_counter()
        program = self._program(options)
        read = perf_counter()
        solution = router.supervise(lambda: self._answer(program, options, router, goal))
        solved = perf_counter()
        assert solution.values is not None
        values = shrunk(program, solution.values, formulation.sizes)
        solution = replace(solution, values=with_highest_uses(formulation, values))
        cap = options.max_emissions
        capped = (
            []
            if cap is None
            else [("", "", "max_emissions", f"{kilograms(cap, formulation.ledger.timeline.hours):.10g}")]
        )
        dataset = collect(replace(formulation, inputs=[*capped, *formulation.inputs]), program, solution)
        messages = review(formulation, solution, dataset, options.gap)
        seconds = [self._build_seconds, read - started, solved - read, perf_counter() - solved]
        dataset = dataset.assign(seconds=("stage", seconds)).assign_coords(stage=["build", "read", "solve", "collect"])
        return Result(
            dataset.assign_attrs(objective=options.objective, route=solution.route, warnings=messages)
        ), solution

    def _program(self, options: SolveOptions) -> Program:
        ledger, flows, emissions = self._formulation.ledger, self._formulation.flows, self._formulation.emissions
        program = read_model(self.model, ledger.implied)
        for pair in ledger.oppositions:
            first, second = pair.first.labels, pair.second.labels.broadcast_like(pair.first.labels)
            program.opposite[first.values], program.opposite[second.values] = second.values, first.values
        if "balance" in self.model.constraints:
            program.priced[slice(*self.model.constraints["balance"].range)] = True
        outlets = [port for each in ledger.members if each.component.role == "export" for port in each.ports.values()]
        program.outlet[flows.column[np.isin(flows.row // ledger.steps, outlets)]] = True
        by_column = emissions.by_column(len(program.cost))
        _refuse_hollow_variables(self._formulation, program, by_column)
        if options.objective == "emissions":
            program = replace(program, priority=by_column)
        if options.max_emissions is not None:
            cap = kilograms(options.max_emissions, ledger.timeline.hours)
            program = program.with_row(by_column, cap - float(np.sum(emissions.constant)))
        return program

    def _answer(self, program: Program, options: SolveOptions, router: Router, goal: Goal) -> Solution:
        """Return a solution with values, or raise the reason why there is none."""
        try:
            solution = self._attempt(program, router, goal)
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
        router.stage = "no answer, looking for the cause"
        if solution.status is Status.INFEASIBLE:
            raise explain_infeasible(self._formulation, program, options.max_emissions is not None, router, goal)
        if solution.status is Status.UNBOUNDED:
            raise explain_unbounded(self._formulation, program, router, goal)
        if solution.values is None:
            raise SolveError(
                "The solver reached its limit before it found any feasible design. "
                "Raise time_limit, or use longer or fewer steps."
            )
        return solution

    def _attempt(self, program: Program, router: Router, goal: Goal) -> Solution:
        """Solve the program. Studies replace this."""
        return solve_program(program, router, goal)


def announced(result: Result) -> Result:
    """Give the result's warnings to whoever called `solve`, and return it."""
    for message in result.warnings:
        warnings.warn(message, HubframeWarning, stacklevel=3)
    return result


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
