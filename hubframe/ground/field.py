"""A field of boreholes, with the temperature of its fluid."""

from __future__ import annotations

import math
from functools import partial
from typing import Annotated, Any, ClassVar

import numpy as np
import xarray as xr

from hubframe import carriers
from hubframe.components.component import Component, Outcome, Size
from hubframe.core.carrier import Carrier
from hubframe.core.errors import InputError
from hubframe.core.fields import parameter
from hubframe.core.fleet import Fleet
from hubframe.core.invest import Invest
from hubframe.core.timeline import Timeline
from hubframe.core.value_ranges import Celsius, Limits, NonNegative, Positive
from hubframe.ground import response
from hubframe.ground.fluid import add_fluid_temperatures
from hubframe.ground.memory import Modes, simulate_wall_cooling
from hubframe.ground.search import FieldPhysics, SizeSearch, revised_search

MAX_BOREHOLES = 2000


class BoreholeField(Component):
    """Vertical boreholes on a grid. The size is their number, and its flow is the heat that they extract.

    Anything that gives heat to its carrier, such as collectors or a chiller, regenerates the ground. The g-function
    from pygfunction is fitted as g(t) = sum of a[j] * (1 - exp(-t / tau[j])). Each j has one state, in kW::

        memory[j, t] = r * memory[j, t-1] + (1 - r) * flow[t],    r = exp(-dt / tau[j])
        size * (ground_temperature - T_fluid) = sum(a * memory) / (2 pi conductivity depth) + flow * resistance / depth
        T_inlet, T_outlet = T_fluid -/+ flow / (2 * size * mass_flow * fluid_heat_capacity)
        min_inlet_temperature <= T_inlet <= max_inlet_temperature            in the last year, and the first two

    The loads of the modelled span repeat n times in `years`. So the last span starts with (1 - R^(n-1)) / (1 - R^n) of
    the memory that it ends with, where R = exp(-span / tau). The g-function is that of an assumed number of boreholes,
    with a linear correction for other numbers. `solve` revises the assumption until it agrees with the chosen size.
    States with tau above 300 h follow the daily mean flow, and those above 3,000 h follow the weekly mean flow.
    Their sum is interpolated linearly within each day.

    Args:
        carrier: The carrier of the extracted heat.
        size: The number of boreholes, or an `Invest` to let the solver choose it. At most 2,000. [boreholes]
        depth: The length of each borehole. [m]
        conductivity: The thermal conductivity of the ground. [W/(m K)]
        ground_temperature: The temperature of the undisturbed ground, as the mean over the depth. [degC]
        ground_heat_capacity: The volumetric heat capacity of the ground. [MJ/(m3 K)]
        spacing: The distance between neighbouring boreholes. [m]
        rows: The number of rows of the grid. With None the grid is nearly square. [-]
        radius: The radius of each borehole. [m]
        buried: The distance from the surface to the top of the boreholes. [m]
        resistance: The borehole thermal resistance, between the fluid and the wall. [m K/W]
        mass_flow: The flow of fluid through each borehole. [kg/s]
        fluid_heat_capacity: The specific heat capacity of the fluid. [kJ/(kg K)]
        min_inlet_temperature: The lowest temperature at which the fluid may enter the boreholes. [degC]
        max_inlet_temperature: The highest temperature at which the fluid may enter the boreholes. [degC]
        years: The design life. With None the span is run once, from undisturbed ground. [years]

    References:
        Eskilson, P. (1987). Thermal analysis of heat extraction boreholes. PhD thesis, University of Lund.

        Cimmino, M. and Bernier, M. (2014). A semi-analytical method to generate g-functions for geothermal bore
        fields. International Journal of Heat and Mass Transfer 70, 641-650.

        Prieto, C. and Cimmino, M. (2021). Thermal interactions in large irregular fields of geothermal boreholes: the
        method of equivalent borehole. Journal of Building Performance Simulation 14(4), 446-460.
    """

    carrier: Carrier = parameter(kw_only=False, default=carriers.ground_heat)
    size: Size
    depth: Annotated[float, Limits(at_least=5, at_most=2000, note="metres")]
    conductivity: Annotated[float, Limits(at_least=0.1, at_most=10, note="W/(m K)")]
    ground_temperature: Celsius
    ground_heat_capacity: Annotated[float, Limits(above=0, at_most=10, note="MJ/(m3 K)")] = 2.2
    spacing: Positive = 6
    rows: Annotated[int, Limits(at_least=1)] | None = None
    radius: Annotated[float, Limits(above=0, at_most=1, note="75 mm is 0.075")] = 0.075
    buried: NonNegative = 2
    resistance: Positive = 0.1
    mass_flow: Positive = 0.4
    fluid_heat_capacity: Annotated[float, Limits(above=0, at_most=10, note="kJ/(kg K)")] = 3.8
    min_inlet_temperature: Celsius = -5
    max_inlet_temperature: Celsius = 35
    years: Annotated[float, Limits(at_least=1, at_most=200)] | None = 50

    unit: ClassVar[str] = "boreholes"
    _revised_search: SizeSearch | None = None  # `revise` sets it for the next iteration

    @property
    def step(self) -> float | None:
        return super().step or (1.0 if isinstance(self.size, Invest) else None)

    @property
    def largest(self) -> float:
        return min(super().largest, MAX_BOREHOLES)

    @property
    def _search(self) -> SizeSearch:
        """What the equations assume about the size."""
        revised = self._revised_search
        if isinstance(self.size, Invest):
            return revised or SizeSearch(max(round(self.size.smallest), 1))
        early_limits = revised.early_limits if revised else frozenset()
        return SizeSearch(max(round(self.largest), 1), early_limits=early_limits)

    @property
    def _repeated(self) -> bool:
        """Whether the span repeats over a design life."""
        return self.years is not None

    @property
    def _geometry(self) -> response.Geometry:
        diffusivity = self.conductivity / (1e6 * self.ground_heat_capacity)
        return response.Geometry(self.depth, self.spacing, self.radius, self.buried, diffusivity, self.rows)

    @property
    def _half_spread(self) -> float:
        """K between the mean fluid and the inlet, for each kW of one borehole."""
        return 1 / (2 * self.mass_flow * self.fluid_heat_capacity)

    def check(self) -> None:
        super().check()
        self.need_size("its temperature depends on the number of boreholes")
        smallest = self.size.smallest if isinstance(self.size, Invest) else self.size
        increment = self.step if isinstance(self.size, Invest) else self.size
        if (increment or 0) % 1 or (smallest or 0) > MAX_BOREHOLES:
            raise InputError(f"its size counts boreholes. Give a whole number, of at most {MAX_BOREHOLES:,}.")
        if self.spacing <= 2 * self.radius:
            raise InputError("its boreholes overlap. Give a spacing above twice the radius.")
        if not self.min_inlet_temperature < self.ground_temperature < self.max_inlet_temperature:
            raise InputError("ground_temperature must lie between the two limits of the inlet. Change one of them.")

    def _modes(self, timeline: Timeline, count: int) -> Modes:
        """Return the exponentials of `count` boreholes on this time axis."""
        span = timeline.hours
        repeats = 1.0 if self.years is None else max(self.years / timeline.years, 1)
        min_hours = float(timeline.duration.min())
        max_hours = max(repeats * span, 24 * min_hours)
        time_constant = response.time_constants(min_hours, max_hours)
        amplitude = response.amplitudes(self._geometry, count, min_hours, max_hours)
        spans_before = np.array([0, min(1, repeats - 1), repeats - 1])[:, None]  # the first, second and last span
        return Modes(
            time_constant=time_constant,
            gain=1000 * amplitude / (2 * math.pi * self.conductivity * self.depth),
            start_share=np.expm1(-spans_before * span / time_constant) / np.expm1(-repeats * span / time_constant),
        )

    def _wall_cooling(self, timeline: Timeline, flow: Any, count: int) -> np.ndarray:
        """Return size * (ground_temperature - T_wall) of `count` boreholes, by span and step."""
        return simulate_wall_cooling(self._modes(timeline, count), timeline.duration.values, flow)

    def _physics(self, timeline: Timeline) -> FieldPhysics:
        return FieldPhysics(
            cooling=partial(self._wall_cooling, timeline),
            inlet_resistance=1000 * self.resistance / self.depth + self._half_spread,
            margins=self.ground_temperature - np.array([self.min_inlet_temperature, self.max_inlet_temperature]),
            max_count=int(self.largest),
        )

    def revise(self, outcome: Outcome) -> dict[str, Any]:
        search = self._search
        revised = revised_search(search, self._physics(outcome.timeline), outcome.size, outcome.variable("flow"))
        if revised is not search:
            return {"_revised_search": revised}
        if round(outcome.size) == MAX_BOREHOLES < super().largest:
            raise InputError(
                f"the best size is above {MAX_BOREHOLES:,} boreholes. Give its Invest that max, or add a field."
            )
        return {}

    def unwrapped(self, outcome: Outcome | None) -> dict[str, Any]:
        if self.years is not None:
            raise InputError(
                "rolling cannot look ahead to the last year. Give years=None, to start from undisturbed ground."
            )
        return {}

    @classmethod
    def formulate(cls, fleet: Fleet) -> None:
        super().formulate(fleet)
        timeline = fleet.timeline
        message = "the ground's temperature depends on the real order of the steps. Use resampled instead."
        fleet.refuse(xr.DataArray(timeline.typical), message)
        if not math.isclose(timeline.years, round(timeline.years), rel_tol=0.01):
            message = f"these {timeline.hours:g} h are repeated for its whole life. Give whole years, or years=None."
            fleet.warn(fleet.years.notnull(), message)
        flow = fleet.add_variable("flow", lower=-np.inf)
        fleet.add_flow(fleet.carrier, flow)
        if capped := fleet.subset(fleet.gather(lambda field: field._search.capped)):
            assumed_count = capped.gather(lambda field: field._search.count)
            capped.add_constraint("within_search", capped.size <= assumed_count, definition=True)
        add_fluid_temperatures(fleet)
