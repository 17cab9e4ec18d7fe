"""Units that start and stop. `Plant` states the equations."""

from __future__ import annotations

from typing import Any

import numpy as np

from hubframe.core.fleet import Fleet
from hubframe.core.invest import Invest


def unit_size(plant: Any) -> float | None:
    """Return the size of one unit, or None if it is one unit whose size the solver chooses."""
    return plant.unit_size or (None if isinstance(plant.size, Invest) else plant.size)


def commit(fleet: Fleet) -> None:
    """Add `on` and `online`, and all limits and costs that follow from them."""
    most = fleet.gather(lambda plant: 1.0 if plant.unit_size is None else plant.largest / plant.unit_size)
    schedule = fleet.units_on
    on = fleet.add_variable("on", lower=schedule.fillna(0), upper=schedule.fillna(most), kind="integer")
    online = fleet.add_variable("online")
    fleet.add_limit("units_in_place", online)
    usable = fleet.gather(lambda plant: plant.usable, varies=True)
    lowest = fleet.gather(lambda plant: plant.lowest_load, varies=True)
    fleet.add_constraint("max_load", fleet.total((fleet.flow, 1), (online, -usable)) <= 0)
    fleet.add_constraint("min_load", fleet.total((fleet.flow, 1), (online, -lowest)) >= 0)

    unit = fleet.gather(unit_size)
    if counted := fleet.subset(unit.notnull()):
        counted.add_constraint("units_on", counted.total((counted.online, 1), (counted.on, -counted.select(unit))) == 0)
    if free := fleet.subset(unit.isnull()):
        running = free.add_variable("running", kind="binary")
        free.add_constraint("running", free.total((running, 1), (free.on, -1)) == 0)
        free.add_constraint("off", free.online <= 0, unless=running)
        free.add_constraint("all_on", free.total((free.size, 1), (free.online, -1)) <= 0, only_if=running)

    if fleet.cost_per_hour.any():
        fleet.add_cost("running", on, fleet.cost_per_hour)
    if starting := fleet.subset((fleet.start_cost > 0) | (fleet.min_up_time > 0) | (fleet.min_down_time > 0)):
        _count_starts(starting)


def _count_starts(fleet: Fleet) -> None:
    start, stop = fleet.add_variable("start"), fleet.add_variable("stop")
    before = _all_units(fleet, fleet.initial_load > 0)
    earlier = fleet.previous(fleet.on, before=before)
    fleet.add_constraint("starts", fleet.total((fleet.on, 1), (earlier, -1), (start, -1), (stop, 1)) == 0)
    if fleet.start_cost.any():
        fleet.add_cost("starts", start, fleet.start_cost, per="step")
    elapsed = fleet.timeline.elapsed + 1e-9
    if up := fleet.subset(fleet.min_up_time > 0):
        held = _all_units(up, (up.initial_load > 0) & (up.initial_hours + elapsed < up.min_up_time))
        up.add_constraint(
            "min_up_time", up.total((up.window(up.start, up.min_up_time), 1), (held, 1), (up.on, -1)) <= 0
        )
    if down := fleet.subset(fleet.min_down_time > 0):
        ready = _all_units(down, (down.initial_load > 0) | (down.initial_hours + elapsed >= down.min_down_time))
        stopped = down.window(down.stop, down.min_down_time)
        down.add_constraint("min_down_time", down.total((stopped, 1), (down.on, 1), (ready, -1)) <= 0)


def _all_units(fleet: Fleet, where: Any) -> Any:
    """Return the number of units in place where `where` holds, and else 0."""
    per_size = (1 / fleet.unit_size).fillna(0)
    single, optional = 1.0 * np.isnan(fleet.unit_size) * where, fleet.optional
    return fleet.total((fleet.size, per_size * where), (fleet.built, single * optional), (single * ~optional, 1))
