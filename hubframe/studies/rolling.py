"""Operation with limited foresight, window by window."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from hubframe.components.building import Building
from hubframe.core.errors import InfeasibleError, InputError
from hubframe.core.invest import Invest
from hubframe.core.terms import label_count
from hubframe.core.validation import number
from hubframe.core.value_ranges import Limits
from hubframe.diagnosis.infeasible import explain_infeasible
from hubframe.district.assumptions import Solved
from hubframe.district.district import District
from hubframe.district.options import SolveOptions, refuse_unknown
from hubframe.district.problem import Problem
from hubframe.result.result import Result
from hubframe.solving.checks.feasibility import find_violation
from hubframe.solving.driver import CheckError, solve_program
from hubframe.solving.methods.indicators import NoBoundError
from hubframe.solving.methods.rolling_windows import Windows, spliced
from hubframe.solving.program import Floats, Indices, Program, Solution, Status, StopCriteria
from hubframe.solving.router import Router
from hubframe.solving.scaling import quantity_unit
from hubframe.studies.copies import checked_district, copied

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
    """Run the district as a predictive controller would, and return what really happens.

    Each solve plans `window_hours + look_ahead_hours` and keeps the first `window_hours`. All that
    has been kept is fixed, so levels, on/off states, the month's peak and a subclass' own states carry over.

    Args:
        design: The result whose sizes to use. It is needed if any size is an `Invest`.
        forecast: The same district with the series that the controller expects for its look-ahead,
            or a function that returns one for the stamp at which a window starts.
        options: They go to `solve`. The gap holds for each window; the result's is unknown.
    """
    refuse_unknown(rolling, options)
    if checked_district(district).timeline.typical:
        raise InputError("rolling needs a district on a DatetimeIndex. Pass the full one, with design=.")
    if options.get("objective", "cost") != "cost":
        raise InputError("rolling minimises cost. Give the district a carbon_price instead of objective=.")
    problem = _Rolling(lambda: _opened(district, design).graph)
    problem.plan(
        design,
        number(window_hours, Limits(above=0), "rolling: window_hours"),
        number(look_ahead_hours, Limits(at_least=0), "rolling: look_ahead_hours"),
        forecast,
    )
    return problem.solve(**options)


def _opened(district: District, design: Result | None) -> District:
    """Return a copy whose states do not wrap around: a controller cannot borrow from the end of the year."""
    own = copied(district)
    for building in (item for item in own.items if isinstance(item, Building)):
        for component in building.components:
            outcome = None if design is None else Solved(design, building.name, component.name, own.timeline)
            try:
                changes = component.unwrapped(outcome)
            except InputError as error:
                raise InputError(f"{building}, {component}: {error}") from None
            for name, value in changes.items():
                setattr(component, name, value)
    return own


class _Rolling(Problem):
    def plan(self, design: Result | None, window: float, look_ahead: float, forecast: Forecast) -> None:
        self._design, self._hours, self._forecast = design, (window, window + look_ahead), forecast
        self._expected: tuple[District, Windows] | None = None
        if design is not None:
            self.fix(design)
            return
        for record in self._formulation.builder.records:
            if record.design and (record.quantity.lower < record.quantity.upper).any():  # type: ignore[union-attr]
                raise InputError(f"rolling cannot decide {record.fleet}.{record.name}. Pass design=.")
        for member in self._formulation.builder.members:
            size = member.component.size
            if (
                isinstance(size, Invest)
                and not member.component.unlimited
                and (size.smallest < size.largest or not size.required)
            ):
                raise InputError(f"{member.place}: rolling cannot choose its size. Give it one, or pass design=.")

    def _program(self, options: SolveOptions) -> Program:
        self._options = options
        return super()._program(options)

    def _attempt(self, program: Program, router: Router, criteria: StopCriteria) -> Solution:
        timeline, step = self._formulation.builder.timeline, self._steps()
        actual, elapsed = Windows(program, step), timeline.elapsed.values + 1e-9
        values, duals = program.lower.clip(min=0), np.full(len(program.row_lower), np.nan)
        timeless, start = (step < 0) & (program.lower < program.upper), 0
        while start < len(timeline):
            kept, end = np.searchsorted(elapsed, elapsed[start] + np.array(self._hours) - 2e-9)
            router.stage = f"rolling, at {timeline.label(start)}"
            columns = np.flatnonzero(timeless | (step >= start) & (step < end))
            rows = np.union1d(
                actual.rows_of(columns), np.flatnonzero((actual.row_step >= start) & (actual.row_step < end))
            )
            part = actual.cut(rows, columns, values, start)
            if self._forecast is not None and end > kept:
                expected = self._expect(step, timeline.index[start]).cut(rows, columns, values, start)
                later = (actual.row_step[rows] >= kept) & (actual.row_step[rows] < end)
                part = spliced(part, expected, np.flatnonzero(later), np.flatnonzero(step[columns] >= kept))
            found = self._solve_window(part, program, rows, columns, router, criteria, start)
            if found.values is None:
                return found
            values[columns], own = found.values, (actual.row_step[rows] >= start) & (actual.row_step[rows] < kept)
            duals[rows[own]] = np.nan if found.duals is None else found.duals[own]
            start = int(kept)
        if violation := find_violation(program, values, quantity_unit(program)):
            raise CheckError(violation)
        return Solution(Status.SOLVED, values, duals, program.cost_of(values), -math.inf, route="rolling windows")

    def _solve_window(
        self,
        part: Program,
        whole: Program,
        rows: Indices,
        columns: Indices,
        router: Router,
        criteria: StopCriteria,
        start: int,
    ) -> Solution:
        try:
            found = solve_program(part, router, criteria)
        except NoBoundError as error:
            raise NoBoundError(int(columns[error.column])) from None
        except CheckError as error:
            broken = error.violation
            raise CheckError(replace(broken, index=int((rows if broken.is_row else columns)[broken.index]))) from None
        if found.status is Status.INFEASIBLE:
            window, capped = _in_place(part, whole, rows, columns), self._options.max_emissions is not None
            reason = explain_infeasible(self._formulation, window, capped, router, criteria)
            label = self._formulation.builder.timeline.label(start)
            raise InfeasibleError(
                f"In the window from {label}, after what went before (more look_ahead_hours may help). {reason}"
            )
        return found

    def _steps(self) -> Indices:
        """Return each column's step, or -1."""
        step = np.full(label_count(self._formulation.builder.model), -1)
        for _, variable in self._formulation.builder.model.variables.items():
            if "time" in variable.dims:
                labels = variable.labels.transpose(..., "time").values
                step[labels] = np.arange(labels.shape[-1])
        return step

    def _expect(self, step: Indices, stamp: Any) -> Windows:
        assert self._forecast is not None
        district = self._forecast if isinstance(self._forecast, District) else self._forecast(stamp)
        if self._expected is None or self._expected[0] is not district or not isinstance(self._forecast, District):
            problem = _Rolling(lambda: _opened(district, self._design).graph)
            problem.plan(self._design, 1, 1, None)
            own, other = _layout(self._formulation.builder.model), _layout(problem._formulation.builder.model)
            if own != other or not district.timeline.index.equals(self._formulation.builder.timeline.index):
                raise InputError(
                    "rolling: the forecast must be the same district on the same axis, with only its series changed."
                )
            self._expected = district, Windows(problem._program(self._options), step)
        return self._expected[1]


def _layout(model: Any) -> list[tuple[str, tuple[int, int]]]:
    return [(name, each.range) for name, each in (*model.variables.items(), *model.constraints.items())]


def _in_place(part: Program, whole: Program, rows: Indices, columns: Indices) -> Program:
    """Return a window with the whole program's numbering, in which its rows have names."""
    entries = part.matrix.tocoo()
    matrix = type(whole.matrix)((entries.data, (rows[entries.row], columns[entries.col])), shape=whole.matrix.shape)
    lifted = replace(whole.without_rows(np.arange(len(whole.switch))), matrix=matrix)
    lower: Floats = np.zeros(len(whole.cost))
    upper: Floats = np.zeros(len(whole.cost))
    lower[columns], upper[columns] = part.lower, part.upper
    lifted.row_lower[rows], lifted.row_upper[rows] = part.row_lower, part.row_upper
    lifted.switch[rows] = np.where(part.switch >= 0, columns[part.switch], -1)
    return replace(lifted, lower=lower, upper=upper)
