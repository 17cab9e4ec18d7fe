"""A district as a model that can be extended and solved."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Mapping
from dataclasses import replace
from time import perf_counter
from typing import Any, Self

import linopy
import numpy as np

from hubframe.components.storage import FREE_CONTENT
from hubframe.core.errors import HubframeWarning, InfeasibleError, InputError, SolveError
from hubframe.core.invest import Invest
from hubframe.core.ledger import Record
from hubframe.core.share import Cap, kilograms
from hubframe.core.terms import label_count
from hubframe.district.collect import collect, with_highest_uses
from hubframe.district.explain import explain_infeasible, explain_unbounded
from hubframe.district.formulation import Formulation, formulate
from hubframe.district.graph import Graph
from hubframe.district.naming import name_column, name_row
from hubframe.district.options import DEFAULT_GAP, Objective, SolveOptions
from hubframe.district.review import review
from hubframe.district.revising import assumes, loosened, revised
from hubframe.result.result import Result
from hubframe.solving.cleaning import shrunk
from hubframe.solving.driver import CheckError, solve_program
from hubframe.solving.program import Floats, Goal, Program, Solution, Status
from hubframe.solving.reading import read_model, write_solution
from hubframe.solving.router import Router
from hubframe.solving.switches import NoBoundError

MOST_ROUNDS = 12


class Problem:
    """A district's model. `District.build` makes it; later edits to the district do not reach it."""

    def __init__(self, graph: Graph | Callable[[], Graph]) -> None:
        self._build_seconds, self._shown, self._rough = 0.0, False, False
        self._held: Result | None = None
        self._formulate(graph)

    def _formulate(self, graph: Graph | Callable[[], Graph]) -> None:
        started = perf_counter()
        self._graph = graph() if callable(graph) else graph
        self._formulation = formulate(self._graph)
        self._build_seconds += perf_counter() - started

    @property
    def model(self) -> linopy.Model:
        """The linopy model. Add your own variables, constraints and cost terms, then call `solve`.

        Variables are named "Class.variable", and their `component` labels "building/component".
        """
        self._shown = True
        return self._formulation.ledger.model

    def fix(self, design: Result) -> Self:
        """Hold each size and link that the solver would choose at its value in `design`, and return the problem."""
        formulation, chosen = self._formulation, design.dataset[["size", "built"]].to_dataframe()
        held: dict[int, float] = {}
        self._held = design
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
        for _, variable in self._formulation.ledger.model.variables.items():
            if variable.dims == ("component",) and held.keys() & set(variable.labels.values):
                values = variable.labels.copy(data=[held.get(label, np.nan) for label in variable.labels.values])
                variable.update(lower=values.fillna(variable.lower), upper=values.fillna(variable.upper))
        for record in formulation.ledger.records:
            if record.design:
                _hold(record, design)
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
            router.expect(label_count(self._formulation.ledger.model))
            result, solution = self._solve(options, router)
        write_solution(self._formulation.ledger.model, solution)
        return announced(result)

    def _solve(self, options: SolveOptions, router: Router) -> tuple[Result, Solution]:
        """Solve, and do so again for as long as a component finds an assumption of its own proved wrong."""
        goal, started = options.goal(), perf_counter()
        if not assumes(self._graph):
            return self._solve_once(options, router, goal)
        latest, first_build = None, self._build_seconds
        self._rough = any(
            isinstance(each.component.size, Invest) and each.component.step for each in self._formulation.ledger.members
        )
        for rounds in range(1, MOST_ROUNDS + 1):
            final = self._shown or rounds == MOST_ROUNDS
            # Whole units take several solves each time, so the first rounds do without them.
            self._rough &= not final and rounds < MOST_ROUNDS / 2 and goal.seconds_left > 2 * (perf_counter() - started)
            try:
                result, solution = self._solve_once(options, router, goal, explain=final)
                graph, places = revised(self._graph, result)
                if self._rough and not (places and goal.seconds_left):
                    self._rough = False
                    goal = goal.with_grace(5)
                    continue
                latest = latest if self._rough else (result, solution, places)
            except InfeasibleError:
                if final:
                    raise
                # A wrong assumption may be all that is in the way.
                graph, places = revised(self._graph, self._nearest(options, router, goal))
                if not places or not goal.seconds_left:
                    self._rough = False
                    return self._solve_once(options, router, goal.with_grace(5))
            except SolveError:
                if goal.seconds_left or latest is None:
                    raise
            if not places or final or not goal.seconds_left:
                break
            self._formulate(graph)
            if self._held is not None:
                self.fix(self._held)
        assert latest is not None
        result, solution, places = latest
        mend = (
            "Solve district.build(start_from=result) in the same way."
            if self._shown
            else "Allow more time, or fix a size."
        )
        unsettled = [
            f"{place}: what it assumed does not fit the answer, so its figures are off. {mend}" for place in places
        ]
        _, read, _, collected = result.seconds
        solved = perf_counter() - started - (self._build_seconds - first_build) - read - collected
        dataset = result.dataset.assign(seconds=("stage", [self._build_seconds, read, solved, collected]))
        route = f"{result.route}; {rounds} rounds of assumptions"
        return Result(dataset.assign_attrs(route=route, warnings=[*result.warnings, *unsettled])), solution

    def _nearest(self, options: SolveOptions, router: Router, goal: Goal) -> Result | None:
        """Return the answer in which limits and caps give way at a high price, if there is one."""
        formulation, program = self._formulation, self._program(options)
        loose = loosened(formulation, program, options.max_emissions is not None)
        values = router.supervise(lambda: solve_program(loose, router, replace(goal, gap=0.05))).values
        if values is None:
            return None
        return Result(collect(formulation, program, Solution(Status.STOPPED, values[: len(program.cost)])))

    def _solve_once(
        self, options: SolveOptions, router: Router, goal: Goal, *, explain: bool = True
    ) -> tuple[Result, Solution]:
        formulation, started = self._formulation, perf_counter()
        program = self._program(options)
        read = perf_counter()
        solution = router.supervise(lambda: self._answer(program, options, router, goal, explain))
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
        program = read_model(self._formulation.ledger.model, ledger.implied)
        for pair in ledger.oppositions:
            first, second = pair.first.labels, pair.second.labels.broadcast_like(pair.first.labels)
            program.opposite[first.values], program.opposite[second.values] = second.values, first.values
        if "balance" in self._formulation.ledger.model.constraints:
            program.priced[slice(*self._formulation.ledger.model.constraints["balance"].range)] = True
        outlets = [port for each in ledger.members if each.component.role == "export" for port in each.ports.values()]
        program.outlet[flows.column[np.isin(flows.row // ledger.steps, outlets)]] = True
        for name, variable in ledger.model.variables.items() if self._rough else ():
            program.integer[slice(*variable.range)] &= not name.endswith(".units")
        by_column = emissions.by_column(len(program.cost))
        _refuse_hollow_variables(self._formulation, program, by_column)
        if options.objective == "emissions":
            program = replace(program, priority=by_column)
        if options.max_emissions is not None:
            cap = kilograms(options.max_emissions, ledger.timeline.hours)
            program = program.with_row(by_column, cap - float(np.sum(emissions.constant)))
        return program

    def _answer(self, program: Program, options: SolveOptions, router: Router, goal: Goal, explain: bool) -> Solution:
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
            if not explain:
                raise InfeasibleError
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


def _hold(record: Record, design: Result) -> None:
    """Fix a variable of the design at its value there."""
    key, variable = f"{record.fleet}.{record.name}", record.quantity
    assert isinstance(variable, linopy.Variable)
    if (
        key not in design.dataset
        or not variable.indexes["component"].isin(design.dataset[f"{key}.component"].values).all()
    ):
        raise InputError(f"The design has no {key} for each such component. Solve the design with them.")
    found = design.dataset[key].rename({name: str(name).removeprefix(f"{key}.") for name in design.dataset[key].dims})
    values = found.reindex_like(variable.labels, fill_value=0).transpose(*variable.dims)
    variable.update(lower=values, upper=values)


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
