"""Operation on a rolling horizon: with limited foresight, window by window."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from hubframe.core.errors import InputError
from hubframe.core.invest import Invest
from hubframe.core.timeline import Timeline
from hubframe.core.validation import number
from hubframe.core.value_ranges import Limits, Varying
from hubframe.diagnosis.result_warnings import gap_warnings
from hubframe.district.assumptions import ComponentOutcome, with_revised_assumptions
from hubframe.district.district import District
from hubframe.district.optimisation import Optimisation
from hubframe.district.options import SolveOptions, refuse_unknown
from hubframe.district.problem import emit_warnings
from hubframe.district.strategy import SolveRequest
from hubframe.model.fixed_design import fix_design
from hubframe.model.formulation import Formulation, formulate
from hubframe.model.labels import MismatchError, in_order_of, steps_of_columns, steps_of_rows
from hubframe.model.to_program import to_program
from hubframe.result.lookup import Named
from hubframe.result.result import Result
from hubframe.solving.checks.feasibility import find_violation
from hubframe.solving.driver import CheckError
from hubframe.solving.methods.rolling_windows import Plan, Steps, Window
from hubframe.solving.program import Floats, Program, Solution, Status
from hubframe.solving.scaling import quantity_unit
from hubframe.studies.copies import buildings_of, checked_district, copy_district
from hubframe.studies.rolling_plans import solve_plan
from hubframe.studies.rolling_targets import Place, Targets, cap_shares, design_levels

Forecast = District | Callable[[Any], District] | None

SAME_DISTRICT = "rolling: the forecast must be the same district on the same axis, with only its series changed."


def rolling(
    district: District,
    *,
    window_hours: float = 24,
    look_ahead_hours: float = 24,
    design: Result | None = None,
    forecast: Forecast = None,
    follow_levels: bool | Sequence[tuple[Named, Named]] = False,
    spread_caps: bool | Varying = False,
    **options: Any,
) -> Result:
    """Operate a district on a rolling horizon, as model predictive control does. `rolling_horizon` is the same.

    Each solve plans `window_hours + look_ahead_hours` and keeps the first `window_hours`. All that
    has been kept is fixed, so levels, on/off states, the month's peak and a subclass' own states carry over.

    Args:
        district: A district on a `DatetimeIndex`, with the series that really occur.
        window_hours: The part of each plan that is kept. [h]
        look_ahead_hours: How far each plan looks past its window. [h]
        design: The result whose sizes to use. It is needed if any size is an `Invest`.
        forecast: The same district with the series that the controller expects for its look-ahead,
            or a function that returns one for the stamp at which a window starts.
        follow_levels: The stores, as (building, store), that are to be at least as full as in the design at the
            end of each look-ahead. True means all. Without it, a seasonal store is not filled for the winter.
        spread_caps: True lets emission caps, and other limits on a sum over most of the span, be used only in
            proportion to the demand so far. A series gives another pace. Without it, the first windows may use
            a cap up. [any unit]
        options: Those of `District.solve`. The gap holds for each window; the result's is unknown.

    Examples:
        The tank is filled in the cheap hour only if the controller sees the expensive one coming:

        >>> heat = hf.carriers.heat
        >>> house = hf.Building("house", demand={heat: 10})
        >>> house = house.add(hf.Import("supply", heat, price=[1, 3]), hf.Storage("tank", heat, size=10, initial=0))
        >>> district = hf.District(pd.date_range("2025", periods=2, freq="h")).add(house)
        >>> round(hf.rolling(district, window_hours=1, look_ahead_hours=0).cost)
        40
        >>> round(hf.rolling(district, window_hours=1, look_ahead_hours=1).cost)
        20
    """
    refuse_unknown(rolling, options)
    if checked_district(district).timeline.typical:
        raise InputError("rolling needs a district on a DatetimeIndex. Pass the full one, with design=.")
    if options.get("objective", "cost") != "cost":
        raise InputError("rolling minimises cost. Give the district a carbon_price instead of objective=.")
    if not (forecast is None or isinstance(forecast, District) or callable(forecast)):
        raise InputError(f"rolling: forecast is a {type(forecast).__name__}. Give a District, or a function for one.")
    design = _in_real_order(design)
    strategy = _RollingHorizon(
        window_hours=number(window_hours, Limits(above=0), "rolling: window_hours"),
        look_ahead_hours=number(look_ahead_hours, Limits(at_least=0), "rolling: look_ahead_hours"),
        design=design,
        forecast=forecast,
        levels=design_levels(district, design, follow_levels),
        cap_shares=cap_shares(district, spread_caps),
    )
    client = options.pop("client", None)
    solve_options = SolveOptions(**options).checked(district.timeline)
    optimisation = Optimisation(
        lambda: _without_cyclic_states(district, design).graph, strategy, on_revision=strategy.revisions.append
    )
    if design is not None:
        optimisation.fix(design)
    with solve_options.router(client) as router:
        result = optimisation.solve(solve_options, router)
    return emit_warnings(Result(result.dataset.assign_attrs(warnings=[*result.warnings, *strategy.warnings])))


rolling_horizon = rolling


def _in_real_order(design: object) -> Result | None:
    """Return the design with typical periods expanded, so that its last step is the last of the year."""
    if design is None:
        return None
    if not isinstance(design, Result):
        raise InputError(f"rolling: design is a {type(design).__name__}. Give a Result.")
    data = design.dataset
    has_typical_periods = data.attrs["period_length"] < data.sizes["time"] or (data["weight"] != data["duration"]).any()
    return design.expanded() if has_typical_periods and "sequence_step" in data else design


def _without_cyclic_states(district: District, design: Result | None) -> District:
    """Return a copy in which no state is cyclic: a controller cannot borrow from the end of the year."""
    district = copy_district(district)
    for building in buildings_of(district):
        for component in building.components:
            outcome = None
            if design is not None and (building.name, component.name) in design.sizes.index:
                outcome = ComponentOutcome(design, building.name, component.name, district.timeline)
            try:
                changes = component.unwrapped(outcome)
            except InputError as error:
                raise InputError(f"{building}, {component}: {error}") from None
            for name, value in changes.items():
                setattr(component, name, value)
    return district


def _refuse_design_choices(formulation: Formulation) -> None:
    for output in formulation.builder.outputs:
        variable: Any = output.quantity
        if output.design and (variable.lower < variable.upper).any():
            raise InputError(f"rolling cannot decide {output.fleet}.{output.name}. Pass design=.")
    for member in formulation.builder.members:
        size = member.component.size
        if not isinstance(size, Invest) or member.component.unlimited:
            continue
        if size.smallest < size.largest or not size.required:
            raise InputError(f"{member.place}: rolling cannot choose its size. Give it one, or pass design=.")


@dataclass
class _RollingHorizon:
    """The `SolveStrategy` that solves one window after the other.

    Attributes:
        revisions: The results after which components have revised their assumptions. The forecast follows them.
        warnings: Those of the latest run.
    """

    window_hours: float
    look_ahead_hours: float
    design: Result | None
    forecast: Forecast
    levels: dict[Place, Floats]
    cap_shares: Floats | None
    revisions: list[Result] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def __call__(self, request: SolveRequest) -> Solution:
        formulation = request.formulation
        timeline = formulation.builder.timeline
        if self.design is None:
            _refuse_design_choices(formulation)
        program = request.program.with_indicators_resolved()
        steps = Steps(program, steps_of_columns(formulation), steps_of_rows(formulation, program))
        targets = Targets(request, steps, self.levels, self.cap_shares)
        forecast_at = self._forecasts(request)
        values = program.lower.clip(min=0)
        duals = np.full(len(program.row_lower), np.nan)
        unfinished = []
        windows = list(self._windows(timeline))
        for window in windows:
            label = timeline.label(window.start)
            request.router.stage = f"rolling, at {label}"
            forecast = forecast_at(window) if window.end > window.kept_end else None
            plan = Plan.of(program, forecast, steps, window, values)
            solution = solve_plan(request, plan, targets.of(plan, window), label)
            if solution.values is None:
                return solution
            values[plan.columns[plan.is_open]] = solution.values
            last_read = steps.last_read[plan.rows]
            is_kept = (last_read >= window.start) & (last_read < window.kept_end)
            duals[plan.rows[is_kept]] = np.nan if solution.duals is None else solution.duals[is_kept]
            notes = gap_warnings(solution, request.criteria, reached_time_limit=request.router.reached_time_limit)
            unfinished += [f"In the one from {label}: {note}" for note in notes]
        self.warnings = []
        if unfinished:
            self.warnings = [f"{len(unfinished):,} of {len(windows):,} windows stopped early. {unfinished[0]}"]
        if violation := find_violation(program, values, quantity_unit(program)):
            raise CheckError(violation)
        return Solution(Status.SOLVED, values, duals, program.cost_of(values), -math.inf, route="rolling windows")

    def _windows(self, timeline: Timeline) -> Iterator[Window]:
        elapsed = timeline.elapsed.values
        horizon = np.array([self.window_hours, self.window_hours + self.look_ahead_hours])
        start = 0
        while start < len(timeline):
            kept_end, end = np.searchsorted(elapsed, elapsed[start] + horizon - 1e-9).clip(min=start + 1).tolist()
            yield Window(start, kept_end, end)
            start = kept_end

    def _forecasts(self, request: SolveRequest) -> Callable[[Window], Program | None]:
        """Return the function that gives each window its forecast."""
        forecast = self.forecast
        if forecast is None:
            return lambda window: None
        if isinstance(forecast, District):
            program = self._forecast_program(forecast, request)
            return lambda window: program
        stamps = request.formulation.builder.timeline.index
        return lambda window: self._forecast_program(forecast(stamps[window.start]), request)

    def _forecast_program(self, forecast: object, request: SolveRequest) -> Program:
        """Return the forecast's program, with the rows and columns of the real one."""
        if not isinstance(forecast, District):
            raise InputError(f"rolling: forecast returned a {type(forecast).__name__}. Let it return a District.")
        if not forecast.timeline.index.equals(request.formulation.builder.timeline.index):
            raise InputError(f"{SAME_DISTRICT} Its time axis differs.")
        graph = _without_cyclic_states(forecast, self.design).graph
        for result in self.revisions:
            graph, _ = with_revised_assumptions(graph, result)
        formulation = formulate(graph)
        if self.design is None:
            _refuse_design_choices(formulation)
        else:
            fix_design(formulation, self.design)
        program = to_program(formulation, request.options.objective, request.options.max_emissions)
        try:
            return in_order_of(request.formulation, formulation, program).with_indicators_resolved()
        except MismatchError as error:
            raise InputError(f"{SAME_DISTRICT} The two differ in {error}.") from None
