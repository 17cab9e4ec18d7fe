"""The temperatures of the fluid in a fleet of `BoreholeField`s: their limits and their reports.

"Fluid cooling" is size * (ground_temperature - T_fluid), in K x boreholes. Unlike T_fluid, it is linear.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from hubframe.core.fleet import Fleet
from hubframe.ground.memory import SPANS, Modes, add_wall_cooling
from hubframe.ground.search import LIMITS, NEGLIGIBLE_SIZE, SizeSearch


def add_fluid_temperatures(fleet: Fleet) -> None:
    """Add the limits on the inlet temperature, and report the temperatures of the last span."""
    cooling_by_group = []
    for repeated, group in fleet.grouped("_repeated"):
        enforced = _enforced_limits(group)
        fluid_cooling = _add_fluid_cooling(group, repeated, enforced.indexes["span"])
        _add_inlet_limits(group, repeated, fluid_cooling, enforced)
        last_cooling = fluid_cooling.sel(span=["last"]).sum("span")
        _report_linear_outlet(group, last_cooling)
        cooling_by_group.append(last_cooling)
    for name, side in (("fluid", 0), ("inlet", 1), ("outlet", -1)):
        fleet.add_report(f"{name}_temperature", partial(_temperature, fleet, cooling_by_group, side), unit="C")


def _enforced_limits(fleet: Fleet) -> xr.DataArray:
    """Return whether each member has constraints, by limit and span. Spans without any are left out."""

    def by_limit_and_span(search: SizeSearch) -> list[list[bool]]:
        rows = []
        for limit in LIMITS:
            rows.append([search.enforces(limit, span) for span in SPANS])
        return rows

    enforced = fleet.stacked(lambda field: by_limit_and_span(field._search), pd.Index(LIMITS, name="limit"), SPANS)
    spans = SPANS[enforced.any(["component", "limit"]).values]
    return enforced.sel(span=spans) > 0


def _add_fluid_cooling(fleet: Fleet, repeated: bool, spans: pd.Index) -> Any:
    """Add the ground's states, and return the fluid cooling by span and step."""
    timeline = fleet.timeline

    def assumed_modes(field: Any) -> Modes:
        return field._modes(timeline, field._search.count)

    def cooling_slope(field: Any) -> np.ndarray:
        return field._physics(timeline).cooling_slope(field._search, len(timeline))

    modes = Modes(
        time_constant=fleet.stacked(lambda field: assumed_modes(field).time_constant, "mode"),
        gain=fleet.stacked(lambda field: assumed_modes(field).gain, "mode"),
        start_share=fleet.stacked(lambda field: assumed_modes(field).start_share, SPANS, "mode").sel(span=spans),
    )
    # Other sizes get the linear term slope * (size - assumed count). It is 0 for a field that is not built.
    slope = fleet.stacked(cooling_slope, SPANS, "time").sel(span=spans)
    offset = -slope * fleet.gather(lambda field: field._search.count)
    return fleet.total(
        *add_wall_cooling(fleet, modes, repeated),
        (fleet.flow, 1000 * fleet.resistance / fleet.depth),
        (fleet.size, slope),
        (fleet.built, offset * fleet.optional),
        (offset, ~fleet.optional),
    )


def _add_inlet_limits(fleet: Fleet, repeated: bool, fluid_cooling: Any, enforced: xr.DataArray) -> None:
    half_spread = fleet.gather(lambda field: field._half_spread)
    for limit, sign in zip(LIMITS, (1, -1), strict=True):
        parameter = f"{limit}_inlet_temperature"
        margin = fleet.ground_temperature - getattr(fleet, parameter)
        violation = fleet.total((fluid_cooling, sign), (fleet.flow, sign * half_spread), (fleet.size, -sign * margin))
        fleet.add_constraint(
            parameter if repeated else f"{parameter}_once",
            violation <= 0,
            where=enforced.sel(limit=limit, drop=True),
            parameter=parameter,
            unit="K x boreholes",
        )


def _report_linear_outlet(fleet: Fleet, fluid_cooling: Any) -> None:
    """Report the outlet temperature at the assumed size. It is linear, so other components can use it."""
    count = fleet.gather(lambda field: field._search.count)
    half_spread = fleet.gather(lambda field: field._half_spread)
    outlet = fleet.total((fleet.ground_temperature, 1), (fluid_cooling, -1 / count), (fleet.flow, half_spread / count))
    fleet.add_report("outlet_at_expected_size", outlet, unit="C")


def _temperature(fleet: Fleet, cooling_by_group: list[Any], side: int, value: Callable[[Any], Any]) -> xr.DataArray:
    """Return the solved temperature of the mean fluid (`side` 0), the inlet (1) or the outlet (-1)."""
    fluid_cooling = fleet.select(xr.concat([value(cooling) for cooling in cooling_by_group], "component"))
    half_spread = fleet.gather(lambda field: field._half_spread)
    cooling = fluid_cooling + side * half_spread * value(fleet.flow)
    size = value(fleet.size)
    return fleet.ground_temperature - cooling / size.where(size > NEGLIGIBLE_SIZE, np.inf)
