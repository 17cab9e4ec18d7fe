"""A field of boreholes, with the temperature of its fluid."""

from __future__ import annotations

import math
from functools import partial
from typing import Annotated, Any, ClassVar

import numpy as np
import pandas as pd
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
from hubframe.ground import memory, response
from hubframe.ground.search import LIMITS, Ground, Search, revised

MAX_BOREHOLES = 2000


class BoreholeField(Component):
    """Vertical boreholes on a grid. The size is their number, and its flow is the heat that they extract.

    Whatever gives heat to its carrier, such as collectors or a chiller, regenerates the ground. With the
    g-function as g(t) = sum of a[j] * (1 - exp(-t / tau[j])), each j has one state, in kW::

        memory[j, t] = r * memory[j, t-1] + (1 - r) * flow[t],    r = exp(-dt / tau[j])
        size * (ground_temperature - T_fluid) = sum(a * memory) / (2 pi conductivity depth) + flow * resistance / depth
        T_inlet, T_outlet = T_fluid -/+ flow / (2 * size * mass_flow * fluid_heat_capacity)
        min_inlet_temperature <= T_inlet <= max_inlet_temperature            in the last year, and the first two

    The span's loads repeat n times in `years`, so the last span starts with (1 - R^(n-1)) / (1 - R^n) of the
    memory that it ends with, where R = exp(-span / tau). The g-function is that of an assumed number of boreholes,
    with a first-order term for others; `solve` revises it until it fits the size that is chosen. States slower than
    300 h follow each day's mean flow, those past 3,000 h each week's, and their sum is straight within the day.

    Attributes:
        depth: m of each borehole.
        spacing: m between neighbours.
        rows: Of the grid. By default it is nearly square.
        radius: m.
        buried: m from the surface to their tops.
        conductivity: Of the ground, in W/(m K).
        ground_heat_capacity: MJ/(m3 K).
        ground_temperature: Undisturbed, as the mean over the depth.
        resistance: m K/W between the fluid and the wall.
        mass_flow: kg/s through each borehole.
        fluid_heat_capacity: kJ/(kg K).
        years: The design life. With None the span is run once, from undisturbed ground.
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
    _learnt: Search | None = None  # what the rounds have found out about the size

    @property
    def step(self) -> float | None:
        return super().step or (1.0 if isinstance(self.size, Invest) else None)

    @property
    def largest(self) -> float:
        return min(super().largest, MAX_BOREHOLES)

    @property
    def _search(self) -> Search:
        if isinstance(self.size, Invest):
            return self._learnt or Search(max(round(self.size.smallest), 1))
        return Search(max(round(self.largest), 1), early=self._learnt.early if self._learnt else frozenset())

    @property
    def _repeated(self) -> bool:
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
        whole, least = (self.step, self.size.smallest) if isinstance(self.size, Invest) else (self.size, self.size)
        if (whole or 0) % 1 or (least or 0) > MAX_BOREHOLES:
            raise InputError(f"its size counts boreholes. Give a whole number, of at most {MAX_BOREHOLES:,}.")
        if self.spacing <= 2 * self.radius:
            raise InputError("its boreholes overlap. Give a spacing above twice the radius.")
        if not self.min_inlet_temperature < self.ground_temperature < self.max_inlet_temperature:
            raise InputError("ground_temperature must lie between the two limits of the inlet. Change one of them.")

    def _modes(self, timeline: Timeline, count: int) -> memory.Modes:
        """Return the exponentials of `count` boreholes on this axis."""
        span, shortest = timeline.hours, float(timeline.duration.min())
        repeats = 1.0 if self.years is None else max(self.years / timeline.years, 1)
        limits = shortest, max(repeats * span, 24 * shortest)
        hours, fitted = response.time_constants(*limits), response.weights(self._geometry, count, *limits)
        before = np.c_[[0, min(1, repeats - 1), repeats - 1]]
        carried = np.expm1(-before * span / hours) / np.expm1(-repeats * span / hours)
        return memory.Modes(hours, 1000 * fitted / (2 * math.pi * self.conductivity * self.depth), carried)

    def _wall_cooling(self, timeline: Timeline, flow: Any, count: int) -> np.ndarray:
        """Return size * (ground_temperature - T_wall) of `count` boreholes, by span and step."""
        modes = self._modes(timeline, count)
        kept = np.exp(-timeline.duration.values[:, None] / modes.hours)
        states = (1 - kept) * np.reshape(flow, (-1, 1))
        for step in range(1, len(states)):
            states[step] += kept[step] * states[step - 1]
        left = kept.cumprod(axis=0)
        at_end = states[-1] / (1 - modes.carried[-1] * left[-1])
        return (states + left * (modes.carried * at_end)[:, None]) @ modes.gains

    def _ground(self, timeline: Timeline) -> Ground:
        rooms = self.ground_temperature - np.array([self.min_inlet_temperature, self.max_inlet_temperature])
        direct = 1000 * self.resistance / self.depth + self._half_spread
        return Ground(partial(self._wall_cooling, timeline), direct, rooms, int(self.largest))

    def revise(self, outcome: Outcome) -> dict[str, Any]:
        before = self._search
        after = revised(before, self._ground(outcome.timeline), outcome.size, outcome.variable("flow"))
        if after is before and round(outcome.size) == MAX_BOREHOLES < super().largest:
            raise InputError(
                f"the solver wants more than {MAX_BOREHOLES:,} boreholes. Give it that max, or add a field."
            )
        return {} if after is before else {"_learnt": after}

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
        fleet.refuse(
            xr.DataArray(timeline.typical), "the ground remembers the real order of the steps. Use resampled instead."
        )
        if not math.isclose(timeline.years, round(timeline.years), rel_tol=0.01):
            message = f"these {timeline.hours:g} h are repeated for its whole life. Give whole years, or years=None."
            fleet.warn(fleet.years.notnull(), message)
        flow = fleet.add_variable("flow", lower=-np.inf)
        fleet.add_flow(fleet.carrier, flow)
        if capped := fleet.subset(fleet.gather(lambda field: field._search.capped)):
            capped.add_constraint("within_search", capped.size <= capped.gather(lambda field: field._search.count))
        fluids = [_hold_limits(group, repeated) for repeated, group in fleet.grouped("_repeated")]
        for name, sign in (("fluid", 0), ("inlet", 1), ("outlet", -1)):

            def temperature(value: Any, sign: int = sign) -> xr.DataArray:
                fluid = fleet.select(xr.concat([value(each) for each in fluids], "component"))
                below = fluid + sign * fleet.gather(lambda field: field._half_spread) * value(flow)
                return fleet.ground_temperature - below / value(fleet.size).where(lambda size: size > 1e-6, np.inf)

            fleet.add_report(f"{name}_temperature", temperature, unit="C")


def _hold_limits(fleet: Fleet, repeated: bool) -> Any:
    """Add the limits on the inlet, and return size * (ground_temperature - T_fluid) in the last span."""
    slope = fleet.stacked(
        lambda field: field._ground(fleet.timeline).growth(field._search, len(fleet.timeline)), memory.SPANS, "time"
    )
    watched = fleet.stacked(
        lambda field: [
            [span == "last" or (limit, span) in field._search.early for span in memory.SPANS] for limit in LIMITS
        ],
        pd.Index(LIMITS, name="limit"),
        memory.SPANS,
    )
    spans = memory.SPANS[watched.any(["component", "limit"]).values]
    slope, watched = slope.sel(span=spans), watched.sel(span=spans) > 0
    # The first-order term lapses with a field that is not built.
    offset = -slope * fleet.gather(lambda field: field._search.count)
    at_count = (fleet.built, offset * fleet.optional), (offset, ~fleet.optional)
    through = fleet.flow, 1000 * fleet.resistance / fleet.depth
    fluid = fleet.total(
        *memory.wall_cooling(fleet, repeated, spans),
        through,
        (fleet.size, slope),
        *at_count,
    )
    for limit, sign in zip(LIMITS, (1, -1), strict=True):
        name = f"{limit}_inlet_temperature"
        room = fleet.ground_temperature - getattr(fleet, name)
        excess = fleet.total(
            (fluid, sign),
            (fleet.flow, sign * fleet.gather(lambda field: field._half_spread)),
            (fleet.size, -sign * room),
        )
        fleet.add_constraint(
            name if repeated else f"{name}_once", excess <= 0, where=watched.sel(limit=limit, drop=True)
        )
    last = fluid.sel(span=["last"]).sum("span")
    outlet = fleet.total(
        (fleet.ground_temperature, 1),
        (last, -1 / fleet.gather(lambda field: field._search.count)),
        (fleet.flow, fleet.gather(lambda field: field._half_spread) / fleet.gather(lambda field: field._search.count)),
    )
    fleet.add_report("outlet_at_expected_size", outlet, unit="C")
    return last
