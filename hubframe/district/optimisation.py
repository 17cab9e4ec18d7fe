"""The steps from a district's graph to its result: formulate, read, solve, diagnose and collect."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from time import perf_counter

from hubframe.core.errors import InfeasibleError, InputError, SolveError, SolveInterrupted
from hubframe.core.invest import Invest
from hubframe.core.share import kilograms
from hubframe.diagnosis.infeasible import explain_infeasible
from hubframe.diagnosis.long_steps import long_step_warnings
from hubframe.diagnosis.naming import place_of_column, place_of_row
from hubframe.diagnosis.result_warnings import gap_warnings, model_warnings
from hubframe.diagnosis.unbounded import explain_unbounded
from hubframe.district.assumptions import components_with_assumptions, with_revised_assumptions, with_soft_limits
from hubframe.district.iteration import MAX_ITERATIONS, iterate_assumptions
from hubframe.district.options import SolveOptions
from hubframe.district.strategy import SolveRequest, SolveStrategy, solve_as_given
from hubframe.model.fixed_design import fix_design
from hubframe.model.formulation import formulate
from hubframe.model.graph import Graph
from hubframe.model.to_dataset import to_dataset, with_highest_uses, with_whole_numbers
from hubframe.model.to_program import to_program, with_fractional_units
from hubframe.result.result import Result
from hubframe.solving.checks.cleaning import shrink_free_sizes
from hubframe.solving.driver import CheckError, solve_program
from hubframe.solving.methods.leak_branching import NoBoundError
from hubframe.solving.program import Solution, Status, StopCriteria
from hubframe.solving.router import Router

STAGES = ["build", "read", "solve", "collect"]
NEAREST_GAP = 0.05  # for the answer with soft limits, which only serves to revise assumptions
INTERRUPTED = "The solve was interrupted. This design is feasible, but a better one may exist."
UNCHECKED = "What its components assume was not checked against this answer, so their figures may be wrong."


class Optimisation:
    """A district's model, and the way to its result. `District.solve`, `Problem` and all studies use it.

    Args:
        make_graph: Returns the district's graph. Its time counts as building.
        strategy: How each program is solved.
        on_revision: Gets each result after which components have revised their assumptions.
        shrinks_free_sizes: Whether a size that costs nothing is lowered to what the operation needs.

    Attributes:
        graph: The graph, with the latest assumptions.
        formulation: The model written from it.
        may_rebuild: False once a user may have added to the model, as writing it again would lose that.
        solution: The values behind the latest result.
    """

    def __init__(
        self,
        make_graph: Callable[[], Graph],
        strategy: SolveStrategy = solve_as_given,
        *,
        on_revision: Callable[[Result], None] = lambda result: None,
        shrinks_free_sizes: bool = True,
    ) -> None:
        self._shrinks_free_sizes = shrinks_free_sizes
        self._strategy = strategy
        self.on_revision = on_revision
        self._fixed_design: Result | None = None
        self._build_seconds = 0.0
        self.may_rebuild = True
        self.solution: Solution | None = None
        self.build(make_graph)

    def build(self, make_graph: Callable[[], Graph]) -> None:
        """Write the model, in the place of any earlier one."""
        started = perf_counter()
        self.graph = make_graph()
        self.formulation = formulate(self.graph)
        if self._fixed_design is not None:
            fix_design(self.formulation, self._fixed_design)
        self._build_seconds += perf_counter() - started

    def fix(self, design: Result) -> None:
        """Fix the sizes and links at those of `design`, also in models that are written later."""
        fix_design(self.formulation, design)
        self._fixed_design = design

    @property
    def has_assumptions(self) -> bool:
        return bool(components_with_assumptions(self.graph))

    def solve(self, options: SolveOptions, router: Router) -> Result:
        """Return the result. Its warnings are in it, and have not been emitted."""
        criteria = options.stop_criteria()
        if self.has_assumptions:
            return self._solve_iteratively(options, router, criteria)
        return self.solve_once(options, router, criteria)

    def solve_once(
        self,
        options: SolveOptions,
        router: Router,
        criteria: StopCriteria,
        *,
        rough: bool = False,
        explain: bool = True,
    ) -> Result:
        """Solve the model as it stands.

        A `rough` answer may have fractions of units. Without `explain`, an `InfeasibleError` gives no reason.
        """
        started = perf_counter()
        program = to_program(self.formulation, options.objective, options.max_emissions)
        if rough:
            program = with_fractional_units(self.formulation, program)
        request = SolveRequest(self.formulation, program, options, router, criteria)
        read = perf_counter()
        try:
            solution = router.supervise(lambda: _solve_or_explain(self._strategy, request, explain))
        except KeyboardInterrupt:
            is_this_program = router.best is not None and router.best.program is program
            best = router.best.solution() if router.best and is_this_program and not rough else None
            if best is None:
                raise
            notes = [INTERRUPTED, UNCHECKED] if self.has_assumptions else [INTERRUPTED]
            raise SolveInterrupted(self._result(request, best, notes, started, read)) from None
        notes = gap_warnings(solution, criteria, reached_time_limit=router.reached_time_limit)
        return self._result(request, solution, notes, started, read)

    def _result(
        self, request: SolveRequest, solution: Solution, notes: list[str], started: float, read: float
    ) -> Result:
        """Return the solution in the user's terms. `started` and `read` are the times before and after reading."""
        solved = perf_counter()
        formulation = request.formulation
        options = request.options
        assert solution.values is not None
        values = solution.values
        if self._shrinks_free_sizes:
            values = shrink_free_sizes(request.program, values, formulation.sizes)
        values = with_whole_numbers(formulation, with_highest_uses(formulation, values))
        self.solution = replace(solution, values=values)
        if options.max_emissions is not None:
            cap = kilograms(options.max_emissions, formulation.builder.timeline.hours)
            formulation = replace(formulation, inputs=[("", "", "max_emissions", f"{cap:.10g}"), *formulation.inputs])
        dataset = to_dataset(formulation, request.program, self.solution)
        warnings = [*model_warnings(formulation.builder, values, dataset["flow"].values), *notes]
        warnings += long_step_warnings(formulation, dataset)
        seconds = [self._build_seconds, read - started, solved - read, perf_counter() - solved]
        dataset = dataset.assign(seconds=("stage", seconds)).assign_coords(stage=STAGES)
        return Result(dataset.assign_attrs(objective=options.objective, route=solution.route, warnings=warnings))

    def _solve_iteratively(self, options: SolveOptions, router: Router, criteria: StopCriteria) -> Result:
        """Solve again and again, for as long as a component finds that the answer contradicts its assumption."""
        started = perf_counter()
        built_before = self._build_seconds
        components = [member.component for member in self.formulation.builder.members]
        has_whole_units = any(isinstance(component.size, Invest) and component.step for component in components)
        result, unconverged, iterations = iterate_assumptions(
            _IteratedModel(self, options, router),
            criteria,
            rough=has_whole_units,
            max_iterations=MAX_ITERATIONS if self.may_rebuild else 1,
        )
        if not self.may_rebuild:
            advice = "Solve district.build(start_from=result) in the same way."
        elif criteria.seconds_left:
            advice = "Give it a fixed size, or sweep over some."
        else:
            advice = "Allow more time."
        notes = [
            f"{place}: what it assumed does not fit the answer, so its figures are off. {advice}"
            for place in unconverged
        ]
        _, reading, _, collecting = result.seconds
        solving = perf_counter() - started - (self._build_seconds - built_before) - reading - collecting
        dataset = result.dataset.assign(seconds=("stage", [self._build_seconds, reading, solving, collecting]))
        route = f"{result.method}; {iterations} rounds of assumptions"
        return Result(dataset.assign_attrs(route=route, rounds=iterations, warnings=[*result.warnings, *notes]))


def _solve_or_explain(strategy: SolveStrategy, request: SolveRequest, explain: bool) -> Solution:
    """Return a solution with values, or raise the reason why there is none."""
    formulation = request.formulation
    try:
        solution = strategy(request)
    except NoBoundError as error:
        raise InputError(
            f"{place_of_column(formulation, error.column)} switches something on and off whose "
            "size neither the demand nor the cost limits. Give its Invest a max, or give it a size."
        ) from None
    except CheckError as error:
        violation = error.violation
        locate = place_of_row if violation.is_row else place_of_column
        raise SolveError(
            f"The solver's answer failed the check: {locate(formulation, violation.index)} is off by "
            f"{violation.amount:.3g}. Look for parameters that are many orders of magnitude apart, "
            "or try another solver."
        ) from None
    if explain and solution.values is None:
        request.router.stage = "no answer, looking for the cause"
        request.router.shows_cost = False
    if solution.status is Status.INFEASIBLE:
        if not explain:
            raise InfeasibleError
        capped = request.options.max_emissions is not None
        raise explain_infeasible(formulation, request.program, capped, request.router, request.criteria)
    if solution.status is Status.UNBOUNDED:
        raise explain_unbounded(formulation, request.program, request.router, request.criteria)
    if solution.values is None:
        raise SolveError(
            "The solver reached its limit before it found any feasible design. "
            "Raise time_limit, or use longer or fewer steps."
        )
    return solution


@dataclass
class _IteratedModel:
    """An optimisation as `iterate_assumptions` sees it."""

    optimisation: Optimisation
    options: SolveOptions
    router: Router

    def solve(self, criteria: StopCriteria, *, rough: bool, explain: bool) -> Result:
        return self.optimisation.solve_once(self.options, self.router, criteria, rough=rough, explain=explain)

    def nearest(self, criteria: StopCriteria) -> Result | None:
        formulation = self.optimisation.formulation
        program = to_program(formulation, self.options.objective, self.options.max_emissions)
        soft = with_soft_limits(formulation, program, capped=self.options.max_emissions is not None)
        solution = self.router.supervise(lambda: solve_program(soft, self.router, replace(criteria, gap=NEAREST_GAP)))
        if solution.values is None:
            return None
        without_slacks = Solution(Status.STOPPED, solution.values[: len(program.cost)])
        return Result(to_dataset(formulation, program, without_slacks))

    def unconverged(self, result: Result | None) -> list[str]:
        self._result = result
        self._revised_graph, places = with_revised_assumptions(self.optimisation.graph, result)
        return places

    def rebuild(self) -> None:
        assert self._result is not None
        self.optimisation.on_revision(self._result)
        self.optimisation.build(lambda: self._revised_graph)
