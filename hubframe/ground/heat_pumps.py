"""Heat pumps whose performance follows the temperature of a borehole field."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, ClassVar, NamedTuple

import numpy as np

from hubframe import carriers
from hubframe.components.component import Component, Outcome, Size
from hubframe.core.carrier import Carrier
from hubframe.core.errors import InputError
from hubframe.core.fields import derived
from hubframe.core.fleet import Fleet
from hubframe.core.value_ranges import Celsius, Positive, VaryingCelsius, VaryingPositive
from hubframe.ground.curve import REFERENCE_TEMPERATURE, HeatPumpCurve
from hubframe.technologies.heat_pumps import HeatPump

TOTAL_TOLERANCE = 0.005  # the share by which the model's electricity may differ from that at the field's temperatures
DAILY_TOLERANCE = 0.02  # the same, for the sum of the days' absolute errors
PROFILE_UPDATES_BEFORE_SHIFT = 5  # they fit each day better than a shift of all days, and are usually enough
MAX_SHIFT = 3.0  # K over which the electricity is assumed to be linear in the temperature
INITIAL_SOURCE_TEMPERATURE = 5.0  # C


class GroundSourceHeatPump(HeatPump):
    """A modulating heat pump on a `BoreholeField` of its building, with no binaries. The size is in kW of heat.

    Its COP is that of a `HeatPump`, or that of its `data_sheet` at the rated flows. Its source temperature is the
    field's outlet in the last year, as a daily mean weighted by the heat. `solve` revises `source_temperature` until
    the total electricity is within 0.5 % of that at the outlet's temperature in each step.

    Args:
        field: The name of the `BoreholeField`.
        source: The carrier of the field.
        source_temperature: The first guess of the field's outlet temperature. [degC]
        sink_temperature: The temperature at which it delivers heat. With a `data_sheet`, it is the temperature at
            the condenser's inlet. [degC]
        data_sheet: A `HeatPumpCurve`, to use instead of `carnot_share`.
    """

    field: str
    source: Carrier | None = carriers.ground_heat
    source_temperature: VaryingCelsius | None = INITIAL_SOURCE_TEMPERATURE
    sink_temperature: VaryingCelsius | None
    data_sheet: HeatPumpCurve | None = None
    cop: VaryingPositive | None = derived(lambda self: None)

    reads_neighbours: ClassVar[bool] = True
    _profile_updates: int = 0  # how often `revise` has replaced the daily temperatures

    def cop_at(self, source: Any) -> Any:
        """Return the COP at a temperature of the source.

        Args:
            source: The temperature of the source, as a number or an array. [degC]
        """
        if self.sink_temperature is None or (self.data_sheet is None) == (self.carnot_share is None):
            raise InputError("give sink_temperature, and either carnot_share or data_sheet.")
        if self.data_sheet is None:
            return self.carnot(source, self.sink_temperature)
        heat, power = self.data_sheet.at(source, self.sink_temperature)
        if np.any(power <= 0) or np.any(heat < power):
            raise InputError(
                "data_sheet gives a COP below 1 or no power at these temperatures. Fit points that cover them."
            )
        return heat / power

    def performance(self, useful_temperature: Any) -> Any:
        """Return the COP at `source_temperature`.

        Args:
            useful_temperature: Not used, because it is always `sink_temperature`. [degC]
        """
        if self.source is None or self.source_temperature is None:
            raise InputError("it needs a source and a source_temperature to start from. Leave both at their defaults.")
        return self.cop_at(self.source_temperature)

    def revise(self, outcome: Outcome) -> dict[str, Any]:
        outlet = outcome.variable("outlet_temperature", of=self.field)
        heat = outcome.flow(self.heat) * outcome.timeline.weight.values
        day = outcome.timeline.day.values
        assumed = np.asarray(self.source_temperature)
        true_electricity = heat / self.cop_at(outlet)

        def daily_errors(source_temperature: np.ndarray) -> np.ndarray:
            """Return each day's error in electricity, as a share of the total."""
            difference = heat / self.cop_at(source_temperature) - true_electricity
            return np.bincount(day, difference) / (true_electricity.sum() or 1)

        errors = daily_errors(assumed)
        if abs(errors.sum()) <= TOTAL_TOLERANCE and np.abs(errors).sum() <= DAILY_TOLERANCE:
            return {}
        # With a large store, each new profile moves the operation to the days that look warmest. A shift does not.
        if self._profile_updates >= PROFILE_UPDATES_BEFORE_SHIFT:
            error_per_kelvin = daily_errors(assumed - 1).sum() - errors.sum()
            shift = errors.sum() / error_per_kelvin if error_per_kelvin else np.inf
            if abs(shift) <= MAX_SHIFT and np.abs(daily_errors(assumed + shift)).sum() <= DAILY_TOLERANCE:
                return {"source_temperature": assumed + shift}
        # An hourly profile would move the operation to the hours in which it was off, and would not converge.
        weight = heat + 1e-6 * heat.max()
        profile = (np.bincount(day, weight * outlet) / np.bincount(day, weight))[day]
        if assumed.ndim:
            # Smaller updates later on keep the operation from jumping between days.
            share = 0.7 if self._profile_updates < PROFILE_UPDATES_BEFORE_SHIFT else 0.3
            profile = share * profile + (1 - share) * assumed  # damping
        return {"source_temperature": profile, "_profile_updates": self._profile_updates + 1}

    @classmethod
    def formulate(cls, fleet: Fleet) -> None:
        super().formulate(fleet)
        # This only checks that the field exists and fits.
        fleet.neighbour("field", "outlet_temperature", carrier="source", linear=False)


class _Line(NamedTuple):
    """A linear function of the source temperature in C."""

    intercept: Any
    slope: Any

    def at(self, temperature: float) -> Any:
        return self.intercept + self.slope * temperature


class OnOffHeatPump(Component):
    """A heat pump on a `BoreholeField` that runs at full output or is off. It has a binary in each step.

    With the two linear functions of its `HeatPumpCurve`::

        heat  = on * size * heat_curve(T_outlet, sink_temperature, source_flow, sink_flow)
        power = on * size * power_curve(the same),    drawn from the field = heat - power
        sink_flow = heat / size                                  (the load's water warms by a fixed spread)
        min_source_temperature <= T_outlet <= max_source_temperature         while it is on

    Args:
        size: The rated heat output that `data_sheet` refers to. It must be a number. [kW]
        field: The name of a `BoreholeField` of a fixed size in its building.
        data_sheet: Its `HeatPumpCurve`.
        sink_temperature: The temperature of the water that enters the condenser. [degC]
        source_flow: The mass flow through the evaporator, as a share of the rated one. [-]
        min_source_temperature: The lowest outlet temperature of the field at which it can run. [degC]
        max_source_temperature: The highest outlet temperature of the field at which it can run. [degC]
        heat: The carrier that it produces.
        electricity: The carrier that drives it.
        source: The carrier of the field.

    References:
        Tang, C. C. (2005). Modeling packaged heat pumps in a quasi-steady state energy simulation program.
        Master's thesis, Oklahoma State University.

        Miglani, S., Orehounig, K. and Carmeliet, J. Optimization of solar and ground source based district heating
        system using bottom-up technology modelling. Slides, ETH Zurich and Empa.
    """

    size: Size
    field: str
    data_sheet: HeatPumpCurve
    sink_temperature: VaryingCelsius
    source_flow: Positive = 1
    min_source_temperature: Celsius = -5
    max_source_temperature: Celsius = 25
    heat: Carrier = carriers.heat
    electricity: Carrier = carriers.electricity
    source: Carrier = carriers.ground_heat

    role: ClassVar[str] = "converter"
    reads_neighbours: ClassVar[bool] = True

    def ports(self) -> tuple[list[Carrier], list[Carrier]]:
        return [self.electricity, self.source], [self.heat]

    def _sink_flow_line(self) -> _Line:
        """Return the sink flow, which equals heat / size. This solves the heat curve, which has it on both sides."""
        _, source_coefficient, _, _, sink_flow_coefficient = self.data_sheet.heat
        heat, _ = self.data_sheet.at(0.0, self.sink_temperature, source_flow=self.source_flow, sink_flow=0.0)
        slope = source_coefficient / REFERENCE_TEMPERATURE
        return _Line(heat / (1 - sink_flow_coefficient), slope / (1 - sink_flow_coefficient))

    def _heat_line(self) -> _Line:
        """Return the kW of heat while it is on."""
        sink_flow = self._sink_flow_line()
        return _Line(self.largest * sink_flow.intercept, self.largest * sink_flow.slope)

    def _power_line(self) -> _Line:
        """Return the kW of electricity while it is on."""
        _, source_coefficient, _, _, sink_flow_coefficient = self.data_sheet.power
        _, power = self.data_sheet.at(0.0, self.sink_temperature, source_flow=self.source_flow, sink_flow=0.0)
        sink_flow = self._sink_flow_line()
        intercept = power + sink_flow_coefficient * sink_flow.intercept
        slope = source_coefficient / REFERENCE_TEMPERATURE + sink_flow_coefficient * sink_flow.slope
        return _Line(self.largest * intercept, self.largest * slope)

    def check(self) -> None:
        super().check()
        if not isinstance(self.size, float):
            raise InputError(
                "its output is its size times a variable. Give size a number, or use GroundSourceHeatPump."
            )
        if self.min_source_temperature >= self.max_source_temperature or self.data_sheet.heat[4] >= 1:
            raise InputError(
                "its range of source temperatures is empty, or data_sheet.heat[4] is 1 or more. Correct that."
            )
        for temperature in (self.min_source_temperature, self.max_source_temperature):
            heat = self._heat_line().at(temperature)
            power = self._power_line().at(temperature)
            if np.any(power < 0) or np.any(heat < power):
                raise InputError(
                    f"data_sheet gives a COP below 1 or no power at a source of {temperature:g} C. Narrow the range."
                )

    def revise(self, outcome: Outcome) -> dict[str, Any]:
        model_outlet = outcome.variable("outlet_at_expected_size", of=self.field)
        true_outlet = outcome.variable("outlet_temperature", of=self.field)
        if outcome.variable("on").any() and not np.allclose(model_outlet, true_outlet, atol=1e-3):
            raise InputError(f"it needs a field of a fixed size. Give {self.field!r} a number of boreholes.")
        return {}

    @classmethod
    def formulate(cls, fleet: Fleet) -> None:
        super().formulate(fleet)
        on = fleet.add_variable("on", kind="binary")
        source_while_on = _add_source_while_on(fleet, on)
        heat = _gather_line(fleet, lambda pump: pump._heat_line())
        power = _gather_line(fleet, lambda pump: pump._power_line())
        fleet.add_flow(fleet.heat, fleet.total((on, heat.intercept), (source_while_on, heat.slope)))
        fleet.add_flow(fleet.electricity, fleet.total((on, -power.intercept), (source_while_on, -power.slope)))
        source_balance = fleet.total(
            (on, power.intercept - heat.intercept), (source_while_on, power.slope - heat.slope)
        )
        fleet.add_flow(fleet.source, source_balance)


def _add_source_while_on(fleet: Fleet, on: Any) -> Any:
    """Add and return the product of `on` and the source temperature, with the limits on that temperature."""
    source = fleet.add_variable("source_temperature", lower=-100, upper=200, definition=True)
    outlet = fleet.neighbour("field", "outlet_at_expected_size", carrier="source")
    fleet.add_constraint("source_temperature", fleet.total((source, 1), (outlet, -1)) == 0, definition=True)
    product = fleet.add_variable(
        "source_while_on",
        lower=fleet.min_source_temperature.clip(max=0),
        upper=fleet.max_source_temperature.clip(min=0),
        definition=True,
    )
    for side, sign in (("min", -1), ("max", 1)):
        parameter = f"{side}_source_temperature"
        violation = fleet.total((product, sign), (on, -sign * getattr(fleet, parameter)))
        fleet.add_constraint(parameter, violation <= 0, parameter=parameter, unit="K")
        difference = fleet.total((product, sign), (source, -sign))
        fleet.add_constraint(f"follows_{side}", difference <= 0, only_if=on, definition=True)
    return product


def _gather_line(fleet: Fleet, line_of: Callable[[Any], _Line]) -> _Line:
    """Return the members' lines as arrays by member and step."""
    step_count = len(fleet.timeline)
    return _Line(
        intercept=fleet.stacked(lambda pump: np.broadcast_to(line_of(pump).intercept, step_count), "time"),
        slope=fleet.stacked(lambda pump: np.broadcast_to(line_of(pump).slope, step_count), "time"),
    )
