"""Plant with one main flow, and the limits on how it runs."""

from __future__ import annotations

import math
from typing import Annotated, Any

import numpy as np

from hubframe.components.component import Component
from hubframe.components.unit_commitment import commit
from hubframe.core.errors import InputError
from hubframe.core.fleet import Fleet
from hubframe.core.invest import Invest, check_step
from hubframe.core.value_ranges import Limits, NonNegative, Positive, Varying, VaryingNonNegative, VaryingShare


class Plant(Component):
    """The base of `Import`, `Source` and `Converter`. All its limits combine, with each other and with sizing.

    Variable: `flow` (kW). Plant that is switched also has `on` (the units that run), `online`
    (their kW of size) and, where needed, `start` and `stop`. Otherwise online = size. With step length dt::

        min_load * online <= flow[t] <= availability * online
        online = unit_size * on <= size                 (one unit: online = size if on, else 0)
        on[t] - on[t-1] = start[t] - stop[t]
        starts of the last min_up_time hours <= on[t]
        stops of the last min_down_time hours <= units - on[t]
        -ramp_down * dt * online[t-1] <= above[t] - above[t-1] <= ramp_up * dt * online[t]
        cost = sum(weight * (running_cost * flow + cost_per_hour * on)) + sum(repeats * start_cost * start)

    `above` is flow - min_load * online, so a unit that starts may jump to its minimum load.

    Attributes:
        availability: The share of its size that it can use.
        min_load: The share of a unit's size below which it cannot run.
        unit_size: If given, it is made of identical units of this size, which start and stop one by one.
        units_on: A schedule: how many units run. They share the load equally.
        running_cost: Money for each kWh of its flow.
        cost_per_hour: Money for each hour that a unit is on.
        start_cost: Money for each start of a unit.
        min_up_time: Hours that a unit stays on once started, unless the span or period ends first.
        min_down_time: Hours that a unit stays off once stopped.
        ramp_up: The share of the size by which the flow can rise in an hour.
        ramp_down: The same, for a fall.
        initial_load: The flow before the span, and before each typical period, as a share of the
            size. Above 0, all units were on.
        initial_hours: How long it has been on, or off, by then.
    """

    availability: VaryingShare = 1
    min_load: VaryingShare = 0
    unit_size: Positive | None = None
    units_on: VaryingNonNegative | None = None
    running_cost: Varying = 0
    cost_per_hour: VaryingNonNegative = 0
    start_cost: VaryingNonNegative = 0
    min_up_time: NonNegative = 0
    min_down_time: NonNegative = 0
    ramp_up: VaryingNonNegative | None = None
    ramp_down: VaryingNonNegative | None = None
    initial_load: Annotated[float, Limits(at_least=0, at_most=1, note="half load is 0.5")] = 0
    initial_hours: Annotated[float, Limits(at_least=0, at_most=math.inf)] = math.inf

    @property
    def usable(self) -> Any:
        """The kW that each unit of size can give, in each step. Subclasses extend this."""
        return self.availability

    @property
    def lowest_load(self) -> Any:
        """The share of a unit's size below which it cannot run."""
        return self.min_load

    @property
    def switched_by(self) -> list[str]:
        """The parameters that make it matter whether a unit is on."""
        names = ("min_load", "cost_per_hour", "start_cost", "min_up_time", "min_down_time")
        return [name for name in names if np.any(getattr(self, name))] + ["units_on"] * (self.units_on is not None)

    @property
    def idles_for_free(self) -> bool:
        """Whether a unit can stay on with no flow and at no cost."""
        return not (np.any(self.lowest_load) or np.any(self.cost_per_hour) or self.units_on is not None)

    @property
    def optional(self) -> bool:
        # A unit that is not built cannot have been running.
        ran = bool(self.initial_load and self.min_up_time) and self.unit_size is None
        return super().optional or (ran and isinstance(self.size, Invest) and not self.size.required)

    @property
    def step(self) -> float | None:
        return super().step or (self.unit_size if isinstance(self.size, Invest) else None)

    def check(self) -> None:
        super().check()
        switched_by, ramps = (
            self.switched_by,
            [name for name in ("ramp_up", "ramp_down") if getattr(self, name) is not None],
        )
        timed = [name for name in ("min_up_time", "min_down_time") if name in switched_by]
        for name in ramps + (switched_by if self.unit_size is None else timed[-1:] if self.min_down_time else []):
            self.need_size(f"{name} needs one")
        if np.any(np.mod(self.availability, 1)):
            self.need_size("availability is a share of the size")
        if ramps and np.ptp(self.lowest_load):
            raise InputError(
                f"{ramps[0]} needs a min_load that does not vary, as a start may jump to it. Give one number."
            )
        if timed and self.idles_for_free:
            raise InputError(f"{timed[0]} does nothing while it can stay on at no load and no cost. Give min_load too.")
        if self.initial_hours < math.inf and not timed:
            raise InputError("initial_hours matters only to min_up_time and min_down_time. Give one, or drop it.")
        if self.initial_load:
            if not (ramps or timed or "start_cost" in switched_by):
                raise InputError("initial_load matters only to ramps, starts and minimum times. Give one, or drop it.")
            if self.initial_load < np.min(self.lowest_load):
                raise InputError(
                    f"initial_load ({self.initial_load:g}) is below its minimum load. Raise it, or give 0."
                )
            self.need_size("initial_load is a share of the size")
        self._check_units()

    def _check_units(self) -> None:
        size, unit = self.size, self.unit_size
        if unit is not None:
            if size is None and not self.switched_by:
                raise InputError("unit_size does nothing while the size is unlimited and no unit is switched. Drop it.")
            name, whole = ("step", size.step) if isinstance(size, Invest) else ("size", size)
            if whole and not math.isclose(whole / unit, round(whole / unit)):
                raise InputError(f"{name} ({whole:g}) is no whole number of units of {unit:g}. Change one of the two.")
            if isinstance(size, Invest):
                check_step(size, self.step)
        if self.units_on is not None:
            if unit is None and isinstance(size, Invest) and not size.required:
                raise InputError(
                    "units_on runs a unit that may not be built. Give its Invest required=True, or unit_size."
                )
            most = 1 if unit is None else self.largest / unit
            if np.any(np.mod(self.units_on, 1)) or np.max(self.units_on) > most * (1 + 1e-9):
                limit = f" of at most {most:g}" if math.isfinite(most) else ""
                raise InputError(f"units_on must be whole numbers{limit}. Correct it, or the size and unit_size.")

    @classmethod
    def formulate(cls, fleet: Fleet) -> None:
        super().formulate(fleet)
        flow = fleet.add_variable("flow")
        fleet.add_limit("capacity", flow, fleet.gather(lambda plant: plant.usable, varies=True))
        if priced := fleet.subset(fleet.gather(lambda plant: bool(np.any(plant.running_cost)))):
            priced.add_cost("running", priced.flow, priced.running_cost)
        is_switched = fleet.gather(lambda plant: bool(plant.switched_by))
        if switched := fleet.subset(is_switched):
            commit(switched)
            _limit_ramps(switched, switched=True)
        if steady := fleet.subset(~is_switched):
            _limit_ramps(steady, switched=False)


def _limit_ramps(fleet: Fleet, *, switched: bool) -> None:
    for name, sign in (("ramp_up", 1), ("ramp_down", -1)):
        if not (own := fleet.having(name)):
            continue
        above, online, share_before = own.flow, own.size, own.initial_load
        if switched:
            lowest = own.gather(lambda plant: plant.lowest_load, varies=True)
            above = own.total((own.flow, 1), (own.online, -lowest))
            share_before = (share_before - lowest).clip(min=0)
            online = (
                own.online
                if sign > 0
                else own.previous(own.online, before=own.total((own.size, 1.0 * (own.initial_load > 0))))
            )
        earlier = own.previous(above, before=own.total((own.size, share_before)))
        reach = getattr(own, name) * own.timeline.duration
        own.add_constraint(
            name + "_switched" * switched, own.total((above, sign), (earlier, -sign), (online, -reach)) <= 0
        )
