"""Heat pumps whose performance follows the temperature of a borehole field."""

from __future__ import annotations

from typing import Any, ClassVar

import numpy as np

from hubframe import carriers
from hubframe.components.component import Component, Outcome, Size
from hubframe.core.carrier import Carrier
from hubframe.core.errors import InputError
from hubframe.core.fields import derived
from hubframe.core.fleet import Fleet
from hubframe.core.value_ranges import Celsius, Positive, VaryingCelsius, VaryingPositive
from hubframe.ground.curve import REFERENCE, HeatPumpCurve
from hubframe.technologies.heat_pumps import HeatPump

TOLERANCE = 0.005  # the share by which the model's electricity may differ from that at the field's temperatures
DAILY_TOLERANCE = 0.02  # the same, where the days' errors of opposite sign do not cancel
PATTERNS_FIRST = 5  # they fit each day better than a shift of all days, and most searches end with them
MAX_SHIFT = 3.0  # K over which the electricity is taken to be straight in the temperature
FIRST_GUESS = 5.0  # C


class GroundSourceHeatPump(HeatPump):
    """A modulating heat pump on a `BoreholeField` of its building, with no binaries. The size is in kW of heat.

    Its COP is that of a `HeatPump`, or of its `data_sheet` at the rated flows. Its source is the field's outlet in the
    last year, as each day's mean weighted by the heat. `solve` revises `source_temperature` until the span's
    electricity is within 0.5 % of that at the outlet's temperature in each step.

    Attributes:
        field: The name of the field.
        data_sheet: Instead of `carnot_share`. `sink_temperature` is then that of the load's inlet.
        source_temperature: Where the search starts.
    """

    field: str
    source: Carrier | None = carriers.ground_heat
    source_temperature: VaryingCelsius | None = FIRST_GUESS
    sink_temperature: VaryingCelsius | None
    data_sheet: HeatPumpCurve | None = None
    cop: VaryingPositive | None = derived(lambda self: None)

    reads_neighbours: ClassVar[bool] = True
    _patterns: int = 0  # how many times the rounds have replaced each day's temperature

    def cop_at(self, source: Any) -> Any:
        """Return the COP at these temperatures of the source."""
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
        if self.source is None or self.source_temperature is None:
            raise InputError("it needs a source and a source_temperature to start from. Leave both at their defaults.")
        return self.cop_at(self.source_temperature)

    def revise(self, outcome: Outcome) -> dict[str, Any]:
        outlet, timeline = outcome.variable("outlet_temperature", of=self.field), outcome.timeline
        heat, day = outcome.flow(self.heat) * timeline.weight.values, timeline.day.values
        assumed, real = np.asarray(self.source_temperature), heat / self.cop_at(outlet)

        def errors(source: np.ndarray) -> np.ndarray:
            """Return each day's error in electricity, as a share of the span's."""
            return np.bincount(day, heat / self.cop_at(source) - real) / (real.sum() or 1)

        error = errors(assumed)
        if abs(error.sum()) <= TOLERANCE and np.abs(error).sum() <= DAILY_TOLERANCE:
            return {}
        # Beside a large store, each new pattern sends it to the days that then look warmest. A new level does not.
        if self._patterns >= PATTERNS_FIRST and (slope := errors(assumed - 1).sum() - error.sum()):
            shift = error.sum() / slope
            if abs(shift) <= MAX_SHIFT and np.abs(errors(assumed + shift)).sum() <= DAILY_TOLERANCE:
                return {"source_temperature": assumed + shift}
        # Hour by hour, it would flee to the hours in which it stood still, and the search would not settle.
        weight = heat + 1e-6 * heat.max()
        means = (np.bincount(day, weight * outlet) / np.bincount(day, weight))[day]
        pattern = 0.7 * means + 0.3 * assumed if assumed.ndim else means
        return {"source_temperature": pattern, "_patterns": self._patterns + 1}

    @classmethod
    def formulate(cls, fleet: Fleet) -> None:
        super().formulate(fleet)
        fleet.neighbour("field", "outlet_temperature", carrier="source", linear=False)


class OnOffHeatPump(Component):
    """A heat pump on a `BoreholeField` that runs at full output or not at all. It has a binary in each step.

    The size is the fixed kW of heat that `data_sheet` refers to. With that curve's two linear functions::

        heat  = on * size * heat_curve(T_outlet, sink_temperature, source_flow, sink_flow)
        power = on * size * power_curve(the same),    drawn from the field = heat - power
        sink_flow = heat / size                                  (the load's water warms by a fixed spread)
        min_source_temperature <= T_outlet <= max_source_temperature         while it is on

    Attributes:
        field: The name of a field of a fixed size in its building.
        sink_temperature: Of the water that enters the condenser.
        source_flow: As a share of the rated one.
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

    def _lines(self) -> tuple[Any, Any, Any, Any]:
        """Return the kW of heat at a source of 0 C and for each K more, and the same of the power."""
        curve, size = self.data_sheet, self.largest
        heat, power = curve.at(0.0, self.sink_temperature, source_flow=self.source_flow, sink_flow=0.0)
        heat, rise = heat / (1 - curve.heat[4]), curve.heat[1] / REFERENCE / (1 - curve.heat[4])
        more = curve.power[1] / REFERENCE + curve.power[4] * rise
        return size * heat, size * rise, size * (power + curve.power[4] * heat), size * more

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
        heat, rise, power, more = self._lines()
        for source in (self.min_source_temperature, self.max_source_temperature):
            if np.any(power + more * source < 0) or np.any(heat + rise * source < power + more * source):
                raise InputError(
                    f"data_sheet gives a COP below 1 or no power at a source of {source:g} C. Narrow the range."
                )

    def revise(self, outcome: Outcome) -> dict[str, Any]:
        used, real = (
            outcome.variable(name, of=self.field) for name in ("outlet_at_expected_size", "outlet_temperature")
        )
        if outcome.variable("on").any() and not np.allclose(used, real, atol=1e-3):
            raise InputError(f"it needs a field of a fixed size. Give {self.field!r} a number of boreholes.")
        return {}

    @classmethod
    def formulate(cls, fleet: Fleet) -> None:
        super().formulate(fleet)
        on = fleet.add_variable("on", kind="binary")
        outlet = fleet.add_variable("source_temperature", lower=-100, upper=200)
        field = fleet.neighbour("field", "outlet_at_expected_size", carrier="source")
        fleet.add_constraint("source_temperature", fleet.total((outlet, 1), (field, -1)) == 0)
        # It is the source's temperature while the pump is on, and else 0.
        low, high = fleet.min_source_temperature, fleet.max_source_temperature
        seen = fleet.add_variable("source_while_on", lower=low.clip(max=0), upper=high.clip(min=0))
        for name, sign in (("min", -1), ("max", 1)):
            limit = getattr(fleet, f"{name}_source_temperature")
            fleet.add_constraint(f"{name}_source_temperature", fleet.total((seen, sign), (on, -sign * limit)) <= 0)
            fleet.add_constraint(f"follows_{name}", fleet.total((seen, sign), (outlet, -sign)) <= 0, only_if=on)
        lines = fleet.stacked(
            lambda pump: np.broadcast_arrays(*pump._lines(), fleet.timeline.weight)[:4], "line", "time"
        )
        heat, rise, power, more = (lines.sel(line=at, drop=True) for at in range(4))
        fleet.add_flow(fleet.heat, fleet.total((on, heat), (seen, rise)))
        fleet.add_flow(fleet.electricity, fleet.total((on, -power), (seen, -more)))
        fleet.add_flow(fleet.source, fleet.total((on, power - heat), (seen, more - rise)))
