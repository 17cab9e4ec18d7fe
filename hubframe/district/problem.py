"""A district as a model that can be extended and solved."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from time import perf_counter
from typing import Any, Self

import linopy

from hubframe.core.errors import HubframeWarning, InfeasibleError, InputError, SolveError, SolveInterrupted
from hubframe.core.invest import Invest
from hubframe.core.share import Cap, kilograms
from hubframe.core.terms import label_count
from hubframe.diagnosis.infeasible import explain_infeasible
from hubframe.diagnosis.naming import name_column, name_row
from hubframe.diagnosis.result_warnings import review, shortfall
from hubframe.diagnosis.unbounded import explain_unbounded
from hubframe.district.assumptions import assumes, loosened, revised
from hubframe.district.iteration import MAX_ROUNDS, iterate_assumptions
from hubframe.district.options import DEFAULT_GAP, Objective, SolveOptions
from hubframe.model.fixed_design import hold
from hubframe.model.formulation import formulate
from hubframe.model.graph import Graph
from hubframe.model.to_dataset import collect, with_highest_uses
from hubframe.model.to_program import in_fractions, program_of
from hubframe.result.result import Result
from hubframe.solving.checks.cleaning import shrink_free_sizes
from hubframe.solving.driver import CheckError, solve_program
from hubframe.solving.from_linopy import write_solution
from hubframe.solving.methods.indicators import NoBoundError
from hubframe.solving.program import Program, Solution, Status, StopCriteria
from hubframe.solving.router import Router

INTERRUPTED = "The solve was interrupted. This design is feasible, but a better one may exist."
UNSETTLED = "What its components assume had not been checked against this answer, so their figures may be off."


class Problem:
    """A district's model. `District.build` makes it; later edits to the district do not reach it."""

    def __init__(self, graph: Graph | Callable[[], Graph]) -> None:
        self._build_seconds, self._shown = 0.0, False
        self._held: Result | None = None
        self._formulate(graph if callable(graph) else lambda: graph)  # a function's time counts as building

    def _formulate(self, make_graph: Callable[[], Graph]) -> None:
        started = perf_counter()
        self._graph = make_graph()
        self._formulation = formulate(self._graph)
        if self._held is not None:
            hold(self._formulation, self._held)
        self._build_seconds += perf_counter() - started

    @property
    def model(self) -> linopy.Model:
        """The linopy model. Add your own variables, constraints and cost terms, then call `solve`.

        Variables are named "Class.variable", and their `component` labels "building/component".
        """
        self._shown = True
        return self._formulation.builder.model

    def fix(self, design: Result) -> Self:
        """Hold each size and link that the solver would choose at its value in `design`, and return the problem."""
        hold(self._formulation, design)
        self._held = design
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
        )
        options = options.checked(self._formulation.builder.timeline)
        with options.router(client) as router:
            router.expect(label_count(self._formulation.builder.model))
            result = self._solve(options, router)
        if self._shown or not assumes(self._graph):  # else the last model may not be the one that was answered
            write_solution(self._formulation.builder.model, self._solution)
        return emit_warnings(result)

    def _solve(self, options: SolveOptions, router: Router) -> Result:
        """Solve, and do so again for as long as a component finds an assumption of its own proved wrong."""
        criteria, started, built = options.criteria(), perf_counter(), self._build_seconds
        if not assumes(self._graph):
            return self._solve_once(options, router, criteria)
        components = (each.component for each in self._formulation.builder.members)
        in_units = any(isinstance(each.size, Invest) and each.step for each in components)
        # Writing the model again would lose what a user has added to it.
        most = 1 if self._shown else MAX_ROUNDS
        result, places, rounds = iterate_assumptions(
            _Revisable(self, options, router), criteria, rough=in_units, most=most
        )
        advice = "Give it a fixed size, or sweep over some." if criteria.seconds_left else "Allow more time."
        advice = "Solve district.build(start_from=result) likewise." if self._shown else advice
        unsettled = [
            f"{place}: what it assumed does not fit the answer, so its figures are off. {advice}" for place in places
        ]
        _, read, _, collected = result.seconds
        solved = perf_counter() - started - (self._build_seconds - built) - read - collected
        dataset = result.dataset.assign(seconds=("stage", [self._build_seconds, read, solved, collected]))
        route = f"{result.method}; {rounds} rounds of assumptions"
        return Result(dataset.assign_attrs(route=route, rounds=rounds, warnings=[*result.warnings, *unsettled]))

    def _solve_once(
        self,
        options: SolveOptions,
        router: Router,
        criteria: StopCriteria,
        *,
        rough: bool = False,
        explain: bool = True,
    ) -> Result:
        formulation, started = self._formulation, perf_counter()
        program = in_fractions(formulation, self._program(options)) if rough else self._program(options)
        read = perf_counter()
        try:
            solution = router.supervise(lambda: self._answer(program, options, router, criteria, explain))
        except KeyboardInterrupt:
            best = router.best.solution() if router.best and router.best.program is program and not rough else None
            if best is None:
                raise
            notes = [INTERRUPTED, *([UNSETTLED] if assumes(self._graph) else [])]
            raise SolveInterrupted(self._result(program, best, options, notes, started, read)) from None
        return self._result(
            program, solution, options, shortfall(solution, criteria, hurried=router.was_hurried), started, read
        )

    def _result(
        self, program: Program, solution: Solution, options: SolveOptions, notes: list[str], started: float, read: float
    ) -> Result:
        """Return the solution in the user's terms. `started` and `read` are the times before and after reading."""
        formulation, solved = self._formulation, perf_counter()
        assert solution.values is not None
        values = shrink_free_sizes(program, solution.values, formulation.sizes)
        self._solution = solution = replace(solution, values=with_highest_uses(formulation, values))
        if options.max_emissions is not None:
            cap = kilograms(options.max_emissions, formulation.builder.timeline.hours)
            formulation = replace(formulation, inputs=[("", "", "max_emissions", f"{cap:.10g}"), *formulation.inputs])
        dataset = collect(formulation, program, solution)
        messages = [*review(formulation, solution, dataset), *notes]
        seconds = [self._build_seconds, read - started, solved - read, perf_counter() - solved]
        dataset = dataset.assign(seconds=("stage", seconds)).assign_coords(stage=["build", "read", "solve", "collect"])
        return Result(dataset.assign_attrs(objective=options.objective, route=solution.route, warnings=messages))

    def _program(self, options: SolveOptions) -> Program:
        return program_of(self._formulation, options)

    def _answer(
        self, program: Program, options: SolveOptions, router: Router, criteria: StopCriteria, explain: bool
    ) -> Solution:
        """Return a solution with values, or raise the reason why there is none."""
        try:
            solution = self._attempt(program, router, criteria)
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
            raise explain_infeasible(self._formulation, program, options.max_emissions is not None, router, criteria)
        if solution.status is Status.UNBOUNDED:
            raise explain_unbounded(self._formulation, program, router, criteria)
        if solution.values is None:
            raise SolveError(
                "The solver reached its limit before it found any feasible design. "
                "Raise time_limit, or use longer or fewer steps."
            )
        return solution

    def _attempt(self, program: Program, router: Router, criteria: StopCriteria) -> Solution:
        """Solve the program. Studies replace this."""
        return solve_program(program, router, criteria)


@dataclass
class _Revisable:
    """A problem as `rounds.iterate_assumptions` sees it."""

    problem: Problem
    options: SolveOptions
    router: Router

    def solve(self, criteria: StopCriteria, *, rough: bool, explain: bool) -> Result:
        return self.problem._solve_once(self.options, self.router, criteria, rough=rough, explain=explain)

    def nearest(self, criteria: StopCriteria) -> Result | None:
        formulation, program = self.problem._formulation, self.problem._program(self.options)
        loose = loosened(formulation, program, self.options.max_emissions is not None)
        values = self.router.supervise(lambda: solve_program(loose, self.router, replace(criteria, gap=0.05))).values
        if values is None:
            return None
        return Result(collect(formulation, program, Solution(Status.STOPPED, values[: len(program.cost)])))

    def unconverged(self, result: Result | None) -> list[str]:
        self._revised, places = revised(self.problem._graph, result)
        return places

    def rebuild(self) -> None:
        self.problem._formulate(lambda: self._revised)


def emit_warnings(result: Result) -> Result:
    """Give the result's warnings to whoever called `solve`, and return it."""
    for message in result.warnings:
        warnings.warn(message, HubframeWarning, stacklevel=3)
    return result
