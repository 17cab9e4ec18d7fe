"""Unit commitment: units that start and stop. `Plant` states the equations."""

from __future__ import annotations

from typing import Any

import numpy as np
import xarray as xr

from hubframe.core.fleet import Fleet
from hubframe.core.invest import Invest

NEVER_RESTARTS = (
    "it can stay on with no flow and at no cost, so it never has to start again, and a start_cost or a limit on starts "
    "has almost no effect. Give it a min_load or a cost_per_hour."
)


def unit_size(plant: Any) -> float | None:
    """Return the size of one unit, or None if it is one unit whose size the solver chooses."""
    if plant.unit_size:
        return plant.unit_size
    return None if isinstance(plant.size, Invest) else plant.size


def add_unit_commitment(fleet: Fleet) -> None:
    """Add `on` and `online`, and all limits and costs that follow from them."""
    max_units = fleet.gather(lambda plant: 1.0 if plant.unit_size is None else plant.largest / plant.unit_size)
    schedule = fleet.units_on
    on = fleet.add_variable("on", lower=schedule.fillna(0), upper=schedule.fillna(max_units), kind="integer")
    online = fleet.add_variable("online")
    fleet.add_limit("units_in_place", online, definition=True)

    usable = fleet.gather(lambda plant: plant.usable, varies=True)
    lowest_load = fleet.gather(lambda plant: plant.lowest_load, varies=True)
    above_max_load = fleet.total((fleet.flow, 1), (online, -usable))
    above_min_load = fleet.total((fleet.flow, 1), (online, -lowest_load))
    fleet.add_constraint("max_load", above_max_load <= 0, definition=True)
    fleet.add_constraint("min_load", above_min_load >= 0, parameter="min_load", unit="kW")
    _tie_online_to_on(fleet)

    if fleet.cost_per_hour.any():
        fleet.add_cost("running", on, fleet.cost_per_hour)
    if optional := fleet.subset((fleet.uses_on != 0) & fleet.optional & fleet.unit_size.isnull()):
        unbuilt_on = optional.total((optional.on, 1), (optional.built, -1))
        optional.add_constraint("on_only_if_built", unbuilt_on <= 0, definition=True)
    has_minimum_time = (fleet.min_up_time > 0) | (fleet.min_down_time > 0)
    counts_starts = (fleet.uses_start != 0) | (fleet.start_cost > 0) | has_minimum_time
    if starting := fleet.subset(counts_starts):
        _add_starts(starting)
        _add_minimum_times(starting)


def _tie_online_to_on(fleet: Fleet) -> None:
    size_of_unit = fleet.gather(unit_size)
    if known_size := fleet.subset(size_of_unit.notnull()):
        difference = known_size.total((known_size.online, 1), (known_size.on, -known_size.select(size_of_unit)))
        known_size.add_constraint("units_on", difference == 0, definition=True)
    # With a size to choose, online = size * on would be a product. Indicator constraints say the same.
    if free_size := fleet.subset(size_of_unit.isnull()):
        running = free_size.add_variable("running", kind="binary")
        offline = free_size.total((free_size.size, 1), (free_size.online, -1))
        free_size.add_constraint("running", free_size.total((running, 1), (free_size.on, -1)) == 0, definition=True)
        free_size.add_constraint("off", free_size.online <= 0, unless=running, definition=True)
        free_size.add_constraint("all_on", offline <= 0, only_if=running, definition=True)


def _add_starts(fleet: Fleet) -> None:
    start = fleet.add_variable("start")
    stop = fleet.add_variable("stop")
    on_before = fleet.previous(fleet.on, before=_units_in_place(fleet, fleet.initial_load > 0))
    fleet.add_constraint(
        "starts", fleet.total((fleet.on, 1), (on_before, -1), (start, -1), (stop, 1)) == 0, definition=True
    )
    uses_start = fleet.uses_start != 0
    is_counted = uses_start | (fleet.start_cost > 0).any("time")
    fleet.warn(is_counted & fleet.gather(lambda plant: plant.idles_for_free), NEVER_RESTARTS)
    if fleet.start_cost.any():
        fleet.add_cost("starts", start, fleet.start_cost, per="step")
    # Without a cost on starts, nothing else keeps a unit from starting and stopping within one step.
    if exact := fleet.subset(uses_start):
        units = _units_in_place(exact, exact.select(uses_start))
        exact.add_constraint("on_after_start", exact.total((exact.start, 1), (exact.on, -1)) <= 0, definition=True)
        exact.add_constraint(
            "off_after_stop", exact.total((exact.stop, 1), (exact.on, 1), (units, -1)) <= 0, definition=True
        )


def _add_minimum_times(fleet: Fleet) -> None:
    elapsed = fleet.timeline.elapsed + 1e-9
    if up := fleet.subset(fleet.min_up_time > 0):
        still_due = (up.initial_load > 0) & (up.initial_hours + elapsed < up.min_up_time)
        started_before_span = _units_in_place(up, still_due)
        started = up.window(up.start, up.min_up_time)
        missing = up.total((started, 1), (started_before_span, 1), (up.on, -1))
        up.add_constraint("min_up_time", missing <= 0, parameter="min_up_time")
    if down := fleet.subset(fleet.min_down_time > 0):
        has_rested = (down.initial_load > 0) | (down.initial_hours + elapsed >= down.min_down_time)
        available = _units_in_place(down, has_rested)
        stopped = down.window(down.stop, down.min_down_time)
        excess = down.total((stopped, 1), (down.on, 1), (available, -1))
        down.add_constraint("min_down_time", excess <= 0, parameter="min_down_time")


def _units_in_place(fleet: Fleet, where: xr.DataArray) -> Any:
    """Return the number of installed units where `where` holds, and else 0."""
    units_per_size = (1 / fleet.unit_size).fillna(0)
    is_single_unit = 1.0 * np.isnan(fleet.unit_size) * where
    return fleet.total(
        (fleet.size, units_per_size * where),
        (fleet.built, is_single_unit * fleet.optional),
        (is_single_unit * ~fleet.optional, 1),
    )
