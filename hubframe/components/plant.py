"""Plant with one main flow, and the limits on how it runs."""

from __future__ import annotations

import math
from typing import Annotated, Any, ClassVar

import numpy as np

from hubframe.components.component import Component
from hubframe.components.unit_commitment import add_unit_commitment
from hubframe.core.errors import InputError
from hubframe.core.fleet import Fleet
from hubframe.core.invest import Invest, check_step
from hubframe.core.resampling import Resampling
from hubframe.core.value_ranges import Limits, NonNegative, Positive, Varying, VaryingNonNegative, VaryingShare

# On longer steps, a plant may run for only a part of a step.
WHILE_RUNNING = Resampling(during="_units_running")
BY_OUTPUT = Resampling(weighted_by="_output_share")


class Plant(Component):
    """The base of `Import`, `Source` and `Converter`. All its limits combine, with each other and with sizing.

    Its variable is `flow` (kW). Plant with unit commitment also has `on` (the number of units that run),
    `online` (their size) and, where needed, `start` and `stop`. Otherwise online = size. With step length dt::

        min_load * online <= flow[t] <= availability * online
        online = unit_size * on <= size                 (one unit: online = size if on, else 0)
        on[t] - on[t-1] = start[t] - stop[t]
        starts of the last min_up_time hours <= on[t]
        stops of the last min_down_time hours <= units - on[t]
        -ramp_down * dt * online[t-1] <= above[t] - above[t-1] <= ramp_up * dt * online[t]
        cost = sum(weight * (running_cost * flow + cost_per_hour * on)) + sum(repeats * start_cost * start)

    `above` is flow - min_load * online, so a unit that starts may jump to its minimum load.

    Args:
        availability: The share of its size that it can use. [-]
        min_load: The share of a unit's size below which it cannot run. [-]
        unit_size: If given, it consists of identical units of this size, which start and stop one by one. [size unit]
        units_on: A fixed schedule of how many units run. They share the load equally. [-]
        running_cost: The variable OPEX of its flow. [money/kWh]
        cost_per_hour: The cost of each unit that is on. [money/h]
        start_cost: The cost of each start of a unit. [money]
        min_up_time: How long a unit stays on once started, unless the span or period ends first. [h]
        min_down_time: How long a unit stays off once stopped. [h]
        ramp_up: The share of the size by which the flow can rise in an hour. [1/h]
        ramp_down: The share of the size by which the flow can fall in an hour. [1/h]
        initial_load: The flow before the span, and before each typical period, as a share of the
            size. Above 0, all units were on. [-]
        initial_hours: How long it has been on, or off, by then. [h]

    Attributes:
        uses_on: Whether a class' own equations need `on` and `online`. Every member then has them.
        uses_start: The same for `start` and `stop`, together with `on` and `online`.
    """

    availability: VaryingShare = 1
    min_load: VaryingShare = 0
    unit_size: Positive | None = None
    units_on: Annotated[VaryingNonNegative, Resampling("highest")] | None = None
    running_cost: Annotated[Varying, BY_OUTPUT] = 0
    cost_per_hour: Annotated[VaryingNonNegative, WHILE_RUNNING] = 0
    start_cost: VaryingNonNegative = 0
    min_up_time: NonNegative = 0
    min_down_time: NonNegative = 0
    ramp_up: VaryingNonNegative | None = None
    ramp_down: VaryingNonNegative | None = None
    initial_load: Annotated[float, Limits(at_least=0, at_most=1, note="half load is 0.5")] = 0
    initial_hours: Annotated[float, Limits(at_least=0, at_most=math.inf)] = math.inf

    uses_on: ClassVar[bool] = False
    uses_start: ClassVar[bool] = False
    _variables_on_request: ClassVar[dict[str, str]] = {
        "on": "uses_on",
        "online": "uses_on",
        "start": "uses_start",
        "stop": "uses_start",
    }

    @property
    def usable(self) -> Annotated[Any, WHILE_RUNNING]:
        """The kW that each unit of size can give, in each step. Subclasses extend this."""
        return self.availability

    @property
    def lowest_load(self) -> Annotated[Any, WHILE_RUNNING]:
        """The share of a unit's size below which it cannot run."""
        return self.min_load

    @property
    def _units_running(self) -> Any:
        """The units of its schedule, or else whether it can run."""
        return np.greater(self.usable, 0) if self.units_on is None else self.units_on

    @property
    def _output_share(self) -> Any:
        """A series in proportion to the most that it can give."""
        return self.usable * self._units_running

    # These two are properties so that a resampled plant is judged by its full series.
    @property
    def _lowest_load_varies(self) -> bool:
        return bool(np.ptp(self.lowest_load))

    @property
    def _is_partly_available(self) -> bool:
        return bool(np.any(np.mod(self.availability, 1)))

    def _highest_flow(self, size: float) -> Any:
        """Return the most kW that it can give in each step at this size, which may be infinite."""
        online = size if self.units_on is None else np.multiply(self.units_on, self.unit_size or size)
        return np.where(np.greater(self.usable, 0), online, 0) * self.usable

    @property
    def switched_by(self) -> list[str]:
        """The parameters and class settings that make it matter whether a unit is on."""
        names = ["min_load", "cost_per_hour", "start_cost", "min_up_time", "min_down_time", "uses_on", "uses_start"]
        reasons = [name for name in names if np.any(getattr(self, name))]
        if self.units_on is not None:
            reasons.append("units_on")
        return reasons

    @property
    def idles_for_free(self) -> bool:
        """Whether a unit can stay on with no flow and at no cost. A subclass with its own minimum overrides this."""
        return not (np.any(self.lowest_load) or np.any(self.cost_per_hour) or self.units_on is not None)

    @property
    def optional(self) -> bool:
        # A unit that is not built cannot have been running, so the equations must know whether it is built.
        must_stay_on = bool(self.initial_load and self.min_up_time) and self.unit_size is None
        return super().optional or (must_stay_on and isinstance(self.size, Invest) and not self.size.required)

    @property
    def step(self) -> float | None:
        return super().step or (self.unit_size if isinstance(self.size, Invest) else None)

    def check(self) -> None:
        super().check()
        ramps = [name for name in ("ramp_up", "ramp_down") if getattr(self, name) is not None]
        minimum_times = [name for name in ("min_up_time", "min_down_time") if getattr(self, name)]
        self._check_size_is_given(ramps)
        if ramps and self._lowest_load_varies:
            raise InputError(
                f"{ramps[0]} needs a min_load that does not vary, as a start may jump to it. Give one number."
            )
        if minimum_times and self.idles_for_free:
            raise InputError(
                f"{minimum_times[0]} does nothing while it can stay on at no load and no cost. Give min_load too."
            )
        if self.initial_hours < math.inf and not minimum_times:
            raise InputError("initial_hours matters only to min_up_time and min_down_time. Give one, or drop it.")
        if self.initial_load:
            self._check_initial_load(
                has_effect=bool(ramps or minimum_times or np.any(self.start_cost) or self.uses_start)
            )
        if self.unit_size is not None:
            self._check_unit_size(self.unit_size)
        if self.units_on is not None:
            self._check_schedule(self.units_on)

    def _check_size_is_given(self, ramps: list[str]) -> None:
        if self.unit_size is None:
            needing_size = self.switched_by
        else:  # an unlimited number of units will do, except where the idle ones are counted
            needing_size = [name for name in ("min_down_time", "uses_start") if getattr(self, name)]
        for name in ramps + needing_size:
            self.need_size(f"{name} needs one")
        if self._is_partly_available:
            self.need_size("availability is a share of the size")

    def _check_initial_load(self, *, has_effect: bool) -> None:
        if not has_effect:
            raise InputError("initial_load matters only to ramps, starts and minimum times. Give one, or drop it.")
        if self.initial_load < np.min(self.lowest_load):
            raise InputError(f"initial_load ({self.initial_load:g}) is below its minimum load. Raise it, or give 0.")
        self.need_size("initial_load is a share of the size")

    def _check_unit_size(self, unit_size: float) -> None:
        size = self.size
        if size is None and not self.switched_by:
            raise InputError("unit_size does nothing while the size is unlimited and no unit is switched. Drop it.")
        name = "step" if isinstance(size, Invest) else "size"
        amount = size.step if isinstance(size, Invest) else size
        if amount and not math.isclose(amount / unit_size, round(amount / unit_size)):
            raise InputError(
                f"{name} ({amount:g}) is no whole number of units of {unit_size:g}. Change one of the two."
            )
        if isinstance(size, Invest):
            check_step(size, self.step)

    def _check_schedule(self, units_on: Any) -> None:
        if self.unit_size is None and isinstance(self.size, Invest) and not self.size.required:
            raise InputError("units_on runs a unit that may not be built. Give its Invest required=True, or unit_size.")
        max_units = 1 if self.unit_size is None else self.largest / self.unit_size
        if np.any(np.mod(units_on, 1)) or np.max(units_on) > max_units * (1 + 1e-9):
            limit = f" of at most {max_units:g}" if math.isfinite(max_units) else ""
            raise InputError(f"units_on must be whole numbers{limit}. Correct it, or the size and unit_size.")

    @classmethod
    def formulate(cls, fleet: Fleet) -> None:
        super().formulate(fleet)
        flow = fleet.add_variable("flow")
        usable = fleet.gather(lambda plant: plant.usable, varies=True)
        if cls.role == "source":  # no size gives sunshine at night
            fleet.add_limit("capacity", flow, usable, definition=True)
        else:
            fleet.add_limit("capacity", flow, usable, parameter="size", unit="kW")
        if priced := fleet.subset(fleet.gather(lambda plant: bool(np.any(plant.running_cost)))):
            priced.add_cost("running", priced.flow, priced.running_cost)
        is_switched = fleet.gather(lambda plant: bool(plant.switched_by))
        if switched := fleet.subset(is_switched):
            add_unit_commitment(switched)
            _add_ramp_limits(switched, switched=True)
        if continuous := fleet.subset(~is_switched):
            _add_ramp_limits(continuous, switched=False)


def _add_ramp_limits(fleet: Fleet, *, switched: bool) -> None:
    for name, sign in (("ramp_up", 1), ("ramp_down", -1)):
        if limited := fleet.having(name):
            _add_ramp_limit(limited, name, sign, switched)


def _add_ramp_limit(fleet: Fleet, name: str, sign: int, switched: bool) -> None:
    """Limit the rise (`sign` 1) or the fall (-1) of the load above the minimum load."""
    load = fleet.flow
    initial_share = fleet.initial_load
    capacity = fleet.size
    if switched:
        lowest_load = fleet.gather(lambda plant: plant.lowest_load, varies=True)
        load = fleet.total((fleet.flow, 1), (fleet.online, -lowest_load))
        initial_share = (initial_share - lowest_load).clip(min=0)
        capacity = fleet.online
        if sign < 0:  # the units that ramp down are those that were on
            initially_online = fleet.total((fleet.size, 1.0 * (fleet.initial_load > 0)))
            capacity = fleet.previous(fleet.online, before=initially_online)
    load_before = fleet.previous(load, before=fleet.total((fleet.size, initial_share)))
    allowed_share = getattr(fleet, name) * fleet.timeline.duration
    excess = fleet.total((load, sign), (load_before, -sign), (capacity, -allowed_share))
    fleet.add_constraint(f"{name}_switched" if switched else name, excess <= 0, parameter=name, unit="kW")
