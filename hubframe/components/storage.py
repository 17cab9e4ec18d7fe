"""Stores of energy."""

from collections.abc import Callable
from typing import Annotated, Any, ClassVar

import numpy as np
import xarray as xr

from hubframe.components.component import Component, Outcome, Size
from hubframe.core.carrier import Carrier
from hubframe.core.errors import InputError
from hubframe.core.fields import parameter
from hubframe.core.fleet import Fleet
from hubframe.core.invest import Invest
from hubframe.core.resampling import LongSteps, Resampling, is_resampled
from hubframe.core.time_steps import NEEDS_ORDER, Cyclic, take
from hubframe.core.value_ranges import Efficiency, Limits, Loss, VaryingNonNegative, VaryingShare

NAME_SUFFIXES = {True: "", False: "_open", "period": "_by_period"}  # of the constraints, by `cyclic`
FREE_CONTENT = (
    "its size is chosen and it starts with free content that it need not put back, so the solver "
    "may buy size just to get that energy. Make it cyclic, or fix its size."
)


class Storage(Component):
    """An energy store. Its size is in kWh.

    Its variables are `charge` and `discharge` (kW, on the building's side) and `level` (kWh at the end
    of the step; over `sequence` where typical periods are linked). With step length dt::

        level[t] = level[t-1] * (1 - loss)^dt
                   + dt * (charge * charge_efficiency - discharge / discharge_efficiency - static_loss * size)
        min_level * size <= level[t] <= max_level * size
        charge <= max_charge_rate * size,  discharge <= max_discharge_rate * size

    Args:
        carrier: What it is charged with.
        output: The carrier it discharges into, if not the one it is charged with.
        charge_efficiency: The share of the charge that reaches the store. [-]
        discharge_efficiency: The share of what leaves the store that reaches the building. [-]
        loss: The self-discharge: the share of the level that is lost each hour. [1/h]
        static_loss: The share of the size that is lost each hour, however full it is. [1/h]
        max_charge: The highest charging power. None is unlimited. [kW]
        max_discharge: The highest discharging power. None is unlimited. [kW]
        max_charge_rate: The C-rate for charging. None is unlimited. [kW/kWh]
        max_discharge_rate: The C-rate for discharging. None is unlimited. [kW/kWh]
        min_level: The lowest state of charge, as a share of the size. [-]
        max_level: The highest state of charge, as a share of the size. [-]
        running_cost: The variable OPEX of what it discharges. [money/kWh]
        cyclic: True ends the span at the level it started with; "period" does so for each typical
            period; False leaves the end free.
        initial: The level before the first step, as a share of the size. If it is not given, a
            cyclic store starts at any level, and any other starts empty. [-]
        exclusive: Whether charging and discharging in the same step is forbidden. That takes a binary in each step.

    Examples:
        The tank moves 10 kWh from the expensive hour to the cheap one:

        >>> heat = hf.carriers.heat
        >>> house = hf.Building("house", demand={heat: 10})
        >>> house = house.add(hf.Import("supply", heat, price=[0.1, 0.3]), hf.Storage("tank", heat, size=10))
        >>> result = hf.District(pd.date_range("2025", periods=2, freq="h")).add(house).solve()
        >>> result.level("house", "tank").tolist(), round(result.cost, 2)
        ([10.0, 0.0], 2.0)
    """

    carrier: Carrier = parameter(kw_only=False)
    size: Size
    output: Carrier | None = None
    charge_efficiency: Efficiency = 1
    discharge_efficiency: Annotated[Efficiency, Resampling("harmonic")] = 1
    loss: Annotated[Loss, Resampling("compound")] = 0
    static_loss: Loss = 0
    max_charge: VaryingNonNegative | None = None
    max_discharge: VaryingNonNegative | None = None
    max_charge_rate: VaryingNonNegative | None = None
    max_discharge_rate: VaryingNonNegative | None = None
    min_level: Annotated[VaryingShare, Resampling("highest")] = 0
    max_level: Annotated[VaryingShare, Resampling("lowest")] = 1
    running_cost: VaryingNonNegative = 0
    cyclic: Cyclic = True
    initial: Annotated[float, Limits(at_least=0, at_most=1, note="half full is 0.5")] | None = None
    exclusive: bool = False

    unit: ClassVar[str] = "kWh"
    role: ClassVar[str] = "storage"
    # Where both losses are one cooling curve, the static one also slows down within a long step.
    static_loss_compounds: ClassVar[bool] = False
    _initial_level: float = 0.0  # kWh, for a store of unlimited size that a rolling horizon starts

    def ports(self) -> tuple[list[Carrier], list[Carrier]]:
        taken, given = super().ports()
        if self.output in (None, self.carrier):
            return taken, given
        return [carrier for carrier in taken if carrier != self.output], [
            carrier for carrier in given if carrier != self.carrier
        ]

    def check(self) -> None:
        super().check()
        if np.any(self.static_loss):
            self.need_size("its static loss grows with its size")
        if self.max_charge_rate is not None or self.max_discharge_rate is not None:
            self.need_size("a C-rate refers to the size")
        if np.any(self.min_level):
            self.need_size("min_level is a share of the size")
        if np.any(np.mod(self.max_level, 1)):
            self.need_size("max_level is a share of the size")
        if np.any(np.greater(self.min_level, self.max_level)):
            raise InputError("min_level is above max_level. Change one of the two.")
        if self.cyclic and self.initial is not None and self.initial < np.ravel(self.min_level)[-1]:
            raise InputError("a cyclic store ends at initial, which is below min_level. Raise initial.")
        if self.initial:
            self.need_size("initial is a share of the size")

    def unwrapped(self, outcome: Outcome | None) -> dict[str, Any]:
        if not self.cyclic or self.initial is not None:
            return {"cyclic": False}
        if outcome is None:
            raise InputError("rolling needs its level at the start. Give initial, or a design= that has this store.")
        final_level = float(outcome.variable("level")[-1])
        if self.size is None:
            return {"cyclic": False, "_initial_level": final_level}
        size = outcome.size if isinstance(self.size, Invest) else self.size
        return {"cyclic": False, "initial": min(final_level / size, 1.0) if size else 0.0}

    def _start_level(self) -> float:
        return self._initial_level

    @classmethod
    def formulate(cls, fleet: Fleet) -> None:
        super().formulate(fleet)
        for name in ("charge", "discharge"):
            max_power = getattr(fleet, f"max_{name}").fillna(np.inf)
            fleet.add_variable(name, upper=max_power, upper_parameter=f"max_{name}", unit="kW")
        output = fleet.gather(lambda store: store.output or store.carrier)
        fleet.add_flow(fleet.carrier, fleet.charge, -1)
        fleet.add_flow(output, fleet.discharge)
        _add_level(fleet)
        if is_resampled(fleet.timeline):
            fleet.add_report("level_expanded", lambda value: _level_within_steps(fleet, value), unit="kWh")
        for name in ("charge", "discharge"):
            rate = f"max_{name}_rate"
            if rated := fleet.having(rate):
                rated.add_limit(f"{name}_rate", getattr(rated, name), getattr(rated, rate), parameter=rate, unit="kW")
        if priced := fleet.subset(fleet.gather(lambda store: bool(np.any(store.running_cost)))):
            priced.add_cost("running", priced.discharge, priced.running_cost)

        # A store between two carriers passes energy through, so both flows at once make sense.
        if one_way := fleet.subset((output == fleet.carrier) | fleet.exclusive):
            warning = "charges and discharges at once, to waste energy. Add an outlet, or set exclusive=True."
            one_way.add_opposites(one_way.charge, one_way.discharge, warning)
        if exclusive := fleet.subset(fleet.exclusive):
            charging = exclusive.add_variable("charging", kind="binary")
            exclusive.add_constraint(
                "only_charge", exclusive.discharge <= 0, only_if=charging, parameter="exclusive=True", unit="kW"
            )
            exclusive.add_constraint(
                "only_discharge", exclusive.charge <= 0, unless=charging, parameter="exclusive=True", unit="kW"
            )


def _add_level(fleet: Fleet) -> None:
    linked = _links_periods(fleet)
    level = fleet.add_variable("level", over=["sequence" if linked else "time"])
    max_level = fleet.max_level if (fleet.max_level < 1).any() else 1.0
    fleet.add_limit("capacity", level, fleet.in_order(max_level) if linked else max_level, parameter="size", unit="kWh")
    for cyclic, group in fleet.grouped("cyclic"):
        _add_energy_balance(group, cyclic, linked)
        if cyclic and (with_initial := group.having("initial")):
            _add_final_level(with_initial, cyclic, linked)
    if with_reserve := fleet.subset(fleet.gather(lambda store: bool(np.any(store.min_level)))):
        min_level = fleet.in_order(with_reserve.min_level) if linked else with_reserve.min_level
        above_reserve = with_reserve.total((with_reserve.level, 1), (with_reserve.size, -min_level))
        with_reserve.add_constraint("min_level", above_reserve >= 0, parameter="min_level", unit="kWh")


def _links_periods(fleet: Fleet) -> bool:
    """Return whether levels run over the real order of typical periods."""
    timeline = fleet.timeline
    spans_periods = fleet.gather(lambda store: store.cyclic != "period")
    is_open_ended = fleet.gather(lambda store: store.cyclic is False)
    if timeline.sequence is None:
        fleet.refuse(spans_periods & (timeline.period_count > 1), NEEDS_ORDER)
    steps = len(timeline) if timeline.sequence is None else len(timeline.sequence)
    fleet.refuse(
        is_open_ended & ~np.isclose(float(timeline.repeats.sum()), steps),
        "cyclic=False needs the order of all the periods that the weights count. Give Timeline.periods "
        "that order, or make the store cyclic.",
    )
    return timeline.typical and timeline.sequence is not None and bool(spans_periods.any())


def _add_energy_balance(fleet: Fleet, cyclic: Cyclic, linked: bool) -> None:
    hours = fleet.timeline.duration
    retained = (1 - fleet.loss) ** hours
    gains = [(fleet.charge, hours * fleet.charge_efficiency), (fleet.discharge, -hours / fleet.discharge_efficiency)]
    if fleet.static_loss.any():
        loss_hours = hours
        if fleet.static_loss_compounds.all():
            loss_hours = (1 - retained) / fleet.loss.where(fleet.loss > 0, 1)
        gains.append((fleet.size, -loss_hours * fleet.static_loss))
    if cyclic:
        level_before = fleet.previous(fleet.level, cyclic=cyclic)
    else:
        initial_level = fleet.total(
            (fleet.size, fleet.initial.fillna(0)), (fleet.gather(lambda store: store._start_level()), 1)
        )
        level_before = fleet.previous(fleet.level, before=initial_level)
        fleet.warn(fleet.gather(_gets_free_content), FREE_CONTENT)
    suffix = NAME_SUFFIXES[cyclic]
    if linked:
        new_level = _level_by_period(fleet, level_before, retained, gains, suffix)
    else:
        new_level = [(level_before, retained), *gains]
    fleet.add_constraint(f"level{suffix}", fleet.total((fleet.level, -1), *new_level) == 0, definition=True)


def _add_final_level(fleet: Fleet, cyclic: Cyclic, linked: bool) -> None:
    """Make a cyclic store end, and so also start, at its initial level."""
    index = fleet.level.indexes["sequence" if linked else "time"]
    cycle_length = fleet.timeline.period_length if cyclic == "period" else len(index)
    is_last = xr.DataArray(np.arange(len(index)) % cycle_length == cycle_length - 1, coords=[index])
    fleet.add_constraint(
        f"initial{NAME_SUFFIXES[cyclic]}",
        fleet.level - fleet.size * fleet.initial == 0,
        where=is_last,
        parameter="the return to its initial level",
        unit="kWh",
    )


def _level_by_period(
    fleet: Fleet, level_before: Any, retained: xr.DataArray, gains: list[Any], suffix: str
) -> list[Any]:
    """Return the terms of the level: what is left of its period's opening level, and what the period has added.

    That is the same equation as step by step, but the steps are summed once for each typical
    period instead of once for each real one, which solves several times faster.
    """
    name = f"added_in_period{suffix}"
    added = fleet.add_variable(name, lower=-np.inf)
    added_before = fleet.previous(added, before=0)
    fleet.add_constraint(name, fleet.total((added, -1), (added_before, retained), *gains) == 0, definition=True)

    period_length = fleet.timeline.period_length
    retained = retained.transpose(..., "time")
    since_opening = retained.values.reshape(-1, period_length).cumprod(axis=1)
    retained_since_opening = retained.copy(data=since_opening.reshape(retained.shape))
    index = level_before.indexes["sequence"]
    first_steps = np.arange(len(index)) // period_length * period_length
    opening_level = take(level_before, "sequence", first_steps, index)
    return [(opening_level, fleet.in_order(retained_since_opening)), (fleet.in_order(added), 1)]


def _level_within_steps(fleet: Fleet, value: Callable[[Any], xr.DataArray]) -> xr.DataArray:
    """Return the level at the end of each step of the full axis: the energy balance, for a part of a long step."""
    steps = LongSteps(fleet.timeline)

    def table(array: xr.DataArray) -> np.ndarray:
        return array.transpose("component", ...).values.reshape(len(fleet), -1)

    closing = table(value(fleet.level))
    size = table(value(fleet.size))
    given_start = size * table(fleet.initial.fillna(0)) + table(fleet.gather(lambda store: store._start_level()))
    start = np.where(table(fleet.gather(lambda store: bool(store.cyclic))), closing[:, -1:], given_start)
    opening = np.hstack([start, closing[:, :-1]])[:, steps.step]
    loss = table(fleet.loss)[:, steps.step]
    static_loss = size * table(fleet.static_loss)[:, steps.step]
    compounds = table(fleet.static_loss_compounds) & (loss > 0)

    def idle_level(hours: np.ndarray) -> np.ndarray:
        retained = (1 - loss) ** hours
        loss_hours = np.where(compounds, (1 - retained) / np.where(compounds, loss, 1), hours)
        return opening * retained - static_loss * loss_hours

    step_hours = fleet.timeline.duration.values[steps.step]
    hours_into_step = steps.hours.cumsum() - fleet.timeline.elapsed.values[steps.step]
    added = closing[:, steps.step] - idle_level(step_hours)
    level = idle_level(hours_into_step) + added * hours_into_step / step_hours
    return xr.DataArray(level.clip(min=0), [fleet.level.indexes["component"], steps.calendar.index.rename("sequence")])


def _gets_free_content(store: Storage) -> bool:
    size = store.size
    return bool(store.initial) and isinstance(size, Invest) and (size.min < size.max or not size.required)
