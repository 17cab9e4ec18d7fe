"""Operation on a rolling horizon: with limited foresight, window by window."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import scipy.sparse

from hubframe.core.errors import InfeasibleError, InputError
from hubframe.core.invest import Invest
from hubframe.core.linopy_adapter import label_count, label_slice
from hubframe.core.validation import number
from hubframe.core.value_ranges import Limits
from hubframe.diagnosis.infeasible import explain_infeasible
from hubframe.district.assumptions import ComponentOutcome
from hubframe.district.district import District
from hubframe.district.options import refuse_unknown
from hubframe.district.problem import Problem
from hubframe.district.strategy import SolveRequest
from hubframe.model.fixed_design import fix_design
from hubframe.model.formulation import Formulation, formulate
from hubframe.model.to_program import to_program
from hubframe.result.result import Result
from hubframe.solving.checks.feasibility import find_violation
from hubframe.solving.driver import CheckError, solve_program
from hubframe.solving.methods.leak_branching import NoBoundError
from hubframe.solving.methods.rolling_windows import Windows, spliced
from hubframe.solving.program import Indices, Program, Solution, Status
from hubframe.solving.scaling import quantity_unit
from hubframe.studies.copies import buildings_of, checked_district, copy_district

Forecast = District | Callable[[Any], District] | None


def rolling(
    district: District,
    *,
    window_hours: float = 24,
    look_ahead_hours: float = 24,
    design: Result | None = None,
    forecast: Forecast = None,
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
    strategy = _RollingHorizon(
        window_hours=number(window_hours, Limits(above=0), "rolling: window_hours"),
        look_ahead_hours=number(look_ahead_hours, Limits(at_least=0), "rolling: look_ahead_hours"),
        design=design,
        forecast=forecast,
    )
    problem = Problem(lambda: _without_cyclic_states(district, design).graph, strategy)
    if design is not None:
        problem.fix(design)
    return problem.solve(**options)


rolling_horizon = rolling


def _without_cyclic_states(district: District, design: Result | None) -> District:
    """Return a copy in which no state is cyclic: a controller cannot borrow from the end of the year."""
    district = copy_district(district)
    for building in buildings_of(district):
        for component in building.components:
            outcome = None
            if design is not None:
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


@dataclass(frozen=True)
class _Window:
    """A window's program, with its first step and its rows and columns in the whole program."""

    program: Program
    start: int
    rows: Indices
    columns: Indices


@dataclass
class _RollingHorizon:
    """The `SolveStrategy` that solves one window after the other."""

    window_hours: float
    look_ahead_hours: float
    design: Result | None
    forecast: Forecast
    _fixed_forecast: Windows | None = None  # of a forecast that is the same for all windows

    def __call__(self, request: SolveRequest) -> Solution:
        if self.design is None:
            _refuse_design_choices(request.formulation)
        program = request.program
        timeline = request.formulation.builder.timeline
        step = _step_of_columns(request.formulation)
        actual = Windows(program, step)
        elapsed = timeline.elapsed.values + 1e-9
        horizon = np.array([self.window_hours, self.window_hours + self.look_ahead_hours])
        is_timeless = (step < 0) & (program.lower < program.upper)
        values = program.lower.clip(min=0)
        duals = np.full(len(program.row_lower), np.nan)
        start = 0
        while start < len(timeline):
            kept_end, plan_end = np.searchsorted(elapsed, elapsed[start] + horizon - 2e-9)
            request.router.stage = f"rolling, at {timeline.label(start)}"
            columns = np.flatnonzero(is_timeless | _between(step, start, plan_end))
            rows = np.union1d(actual.rows_of(columns), np.flatnonzero(_between(actual.row_step, start, plan_end)))
            plan = actual.cut(rows, columns, values, start)
            if self.forecast is not None and plan_end > kept_end:
                expected = self._forecast_at(request, step, start).cut(rows, columns, values, start)
                later_rows = np.flatnonzero(_between(actual.row_step[rows], kept_end, plan_end))
                plan = spliced(plan, expected, later_rows, np.flatnonzero(step[columns] >= kept_end))
            solution = _solve_window(request, _Window(plan, start, rows, columns))
            if solution.values is None:
                return solution
            values[columns] = solution.values
            is_kept = _between(actual.row_step[rows], start, kept_end)
            duals[rows[is_kept]] = np.nan if solution.duals is None else solution.duals[is_kept]
            start = int(kept_end)
        if violation := find_violation(program, values, quantity_unit(program)):
            raise CheckError(violation)
        return Solution(Status.SOLVED, values, duals, program.cost_of(values), -math.inf, route="rolling windows")

    def _forecast_at(self, request: SolveRequest, step: Indices, start: int) -> Windows:
        if isinstance(self.forecast, District):
            self._fixed_forecast = self._fixed_forecast or self._windows_of(self.forecast, request, step)
            return self._fixed_forecast
        assert self.forecast is not None
        return self._windows_of(self.forecast(request.formulation.builder.timeline.index[start]), request, step)

    def _windows_of(self, forecast: District, request: SolveRequest, step: Indices) -> Windows:
        expected = formulate(_without_cyclic_states(forecast, self.design).graph)
        if self.design is None:
            _refuse_design_choices(expected)
        else:
            fix_design(expected, self.design)
        has_same_axis = forecast.timeline.index.equals(request.formulation.builder.timeline.index)
        if not has_same_axis or _structure(expected) != _structure(request.formulation):
            raise InputError(
                "rolling: the forecast must be the same district on the same axis, with only its series changed."
            )
        return Windows(to_program(expected, request.options.objective, request.options.max_emissions), step)


def _between(steps: Indices, start: int, end: int) -> np.ndarray:
    return (steps >= start) & (steps < end)


def _step_of_columns(formulation: Formulation) -> Indices:
    """Return each column's step, or -1."""
    model = formulation.builder.model
    step = np.full(label_count(model), -1)
    for _, variable in model.variables.items():
        if "time" in variable.dims:
            labels = variable.labels.transpose(..., "time").values
            step[labels] = np.arange(labels.shape[-1])
    return step


def _structure(formulation: Formulation) -> list[tuple[str, slice]]:
    model = formulation.builder.model
    return [(name, label_slice(item)) for name, item in (*model.variables.items(), *model.constraints.items())]


def _solve_window(request: SolveRequest, window: _Window) -> Solution:
    """Solve a window. Errors refer to the rows and columns of the whole program, which have names."""
    try:
        solution = solve_program(window.program, request.router, request.criteria)
    except NoBoundError as error:
        raise NoBoundError(int(window.columns[error.column])) from None
    except CheckError as error:
        violation = error.violation
        numbers = window.rows if violation.is_row else window.columns
        raise CheckError(replace(violation, index=int(numbers[violation.index]))) from None
    if solution.status is Status.INFEASIBLE:
        program = _numbered_as_whole(window, request.program)
        capped = request.options.max_emissions is not None
        reason = explain_infeasible(request.formulation, program, capped, request.router, request.criteria)
        label = request.formulation.builder.timeline.label(window.start)
        raise InfeasibleError(
            f"In the window from {label}, after the earlier windows (more look_ahead_hours may help). {reason}"
        )
    return solution


def _numbered_as_whole(window: _Window, whole: Program) -> Program:
    """Return the window's program with the rows and columns of the whole. All others are empty."""
    part = window.program
    entries = part.matrix.tocoo()
    positions = (window.rows[entries.row], window.columns[entries.col])
    program = replace(
        whole.without_rows(np.arange(len(whole.row_lower))),
        matrix=scipy.sparse.csr_array((entries.data, positions), shape=whole.matrix.shape),
        lower=np.zeros(len(whole.cost)),
        upper=np.zeros(len(whole.cost)),
    )
    program.lower[window.columns] = part.lower
    program.upper[window.columns] = part.upper
    program.row_lower[window.rows] = part.row_lower
    program.row_upper[window.rows] = part.row_upper
    program.indicator[window.rows] = np.where(part.indicator >= 0, window.columns[part.indicator], -1)
    return program
