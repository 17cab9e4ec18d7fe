"""Stores of energy."""

from typing import Annotated, Any, ClassVar

import numpy as np
import xarray as xr

from hubframe.components.component import Component, Outcome, Size
from hubframe.core.carrier import Carrier
from hubframe.core.errors import InputError
from hubframe.core.fields import parameter
from hubframe.core.fleet import Fleet
from hubframe.core.invest import Invest
from hubframe.core.steps import NEEDS_ORDER, Cyclic
from hubframe.core.value_ranges import Efficiency, Limits, Loss, VaryingNonNegative, VaryingShare

FREE_CONTENT = (
    "its size is chosen and it starts with free content that it need not put back, so the solver "
    "may buy size just to get that energy. Make it cyclic, or fix its size."
)


class Storage(Component):
    """A store. Its size is in kWh.

    Variables: `charge` and `discharge` (kW, on the building's side) and `level` (kWh at the end
    of the step; over `sequence` where typical periods are linked). With step length dt::

        level[t] = level[t-1] * (1 - loss)^dt
                   + dt * (charge * charge_efficiency - discharge / discharge_efficiency - static_loss * size)
        min_level * size <= level[t] <= max_level * size
        charge <= max_charge_rate * size,  discharge <= max_discharge_rate * size

    Attributes:
        output: The carrier it discharges into, if not the one it is charged with.
        loss: The share of the level that is lost each hour.
        static_loss: The share of the size that is lost each hour, however full it is.
        max_charge: kW. None is unlimited.
        max_discharge: kW. None is unlimited.
        max_charge_rate: The C-rate: kW for each kWh of size.
        max_discharge_rate: The same, for discharging.
        min_level: The share of the size that stays in it.
        max_level: The share of the size that it can hold.
        running_cost: Money for each kWh that it gives.
        cyclic: True ends the span at the level it started with; "period" does so for each typical
            period; False leaves the end free.
        initial: The level before the first step, as a share of the size. If it is not given, a
            cyclic store starts where the solver likes, and any other starts empty.
        exclusive: Forbids charging and discharging in the same step, at one binary for each step.
    """

    carrier: Carrier = parameter(kw_only=False)
    size: Size
    output: Carrier | None = None
    charge_efficiency: Efficiency = 1
    discharge_efficiency: Efficiency = 1
    loss: Loss = 0
    static_loss: Loss = 0
    max_charge: VaryingNonNegative | None = None
    max_discharge: VaryingNonNegative | None = None
    max_charge_rate: VaryingNonNegative | None = None
    max_discharge_rate: VaryingNonNegative | None = None
    min_level: VaryingShare = 0
    max_level: VaryingShare = 1
    running_cost: VaryingNonNegative = 0
    cyclic: Cyclic = True
    initial: Annotated[float, Limits(at_least=0, at_most=1, note="half full is 0.5")] | None = None
    exclusive: bool = False

    unit: ClassVar[str] = "kWh"
    role: ClassVar[str] = "storage"
    # Where both losses are one cooling curve, the static one also slows down within a long step.
    static_loss_compounds: ClassVar[bool] = False

    def ports(self) -> tuple[list[Carrier], list[Carrier]]:
        taken, given = super().ports()
        if self.output in (None, self.carrier):
            return taken, given
        return [each for each in taken if each != self.output], [each for each in given if each != self.carrier]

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
            raise InputError("rolling needs its level at the start. Give initial, or design=.")
        filled = outcome.size and self.size is not None and min(outcome.variable("level")[-1] / outcome.size, 1)
        return {"cyclic": False, "initial": float(filled)}

    @classmethod
    def formulate(cls, fleet: Fleet) -> None:
        super().formulate(fleet)
        charge = fleet.add_variable("charge", upper=fleet.max_charge.fillna(np.inf))
        discharge = fleet.add_variable("discharge", upper=fleet.max_discharge.fillna(np.inf))
        output = fleet.gather(lambda store: store.output or store.carrier)
        fleet.add_flow(fleet.carrier, charge, -1)
        fleet.add_flow(output, discharge)

        linked = _links_periods(fleet)
        level = fleet.add_variable("level", over=["sequence" if linked else "time"])
        room = fleet.max_level if (fleet.max_level < 1).any() else 1.0
        fleet.add_limit("capacity", level, fleet.in_order(room) if linked else room)
        for cyclic, group in fleet.grouped("cyclic"):
            _carry_level(group, cyclic, linked)
        if held := fleet.subset(fleet.gather(lambda store: bool(np.any(store.min_level)))):
            reserve = held.in_order(held.min_level) if linked else held.min_level
            held.add_constraint("min_level", held.total((held.level, 1), (held.size, -reserve)) >= 0)
        for name in ("charge", "discharge"):
            if rated := fleet.having(f"max_{name}_rate"):
                rated.add_limit(f"{name}_rate", getattr(rated, name), getattr(rated, f"max_{name}_rate"))
        if worn := fleet.subset(fleet.gather(lambda store: bool(np.any(store.running_cost)))):
            worn.add_cost("running", worn.discharge, worn.running_cost)

        # A store between two carriers passes energy through, so both flows at once make sense.
        if plain := fleet.subset((output == fleet.carrier) | fleet.exclusive):
            complaint = "charges and discharges at once, to waste energy. Add an outlet, or set exclusive=True."
            plain.add_opposites(plain.charge, plain.discharge, complaint)
        if exclusive := fleet.subset(fleet.exclusive):
            charging = exclusive.add_variable("charging", kind="binary")
            exclusive.add_constraint("only_charge", exclusive.discharge <= 0, only_if=charging)
            exclusive.add_constraint("only_discharge", exclusive.charge <= 0, unless=charging)


def _links_periods(fleet: Fleet) -> bool:
    """Return whether levels run over the real order of typical periods."""
    timeline = fleet.timeline
    spanning = fleet.gather(lambda store: store.cyclic != "period")
    open_ended = fleet.gather(lambda store: store.cyclic is False)
    if timeline.sequence is None:
        fleet.refuse(spanning & (timeline.period_count > 1), NEEDS_ORDER)
    steps = len(timeline) if timeline.sequence is None else len(timeline.sequence)
    fleet.refuse(
        open_ended & ~np.isclose(float(timeline.repeats.sum()), steps),
        "cyclic=False needs the order of all the periods that the weights count. Give Timeline.periods "
        "that order, or make the store cyclic.",
    )
    return timeline.typical and timeline.sequence is not None and bool(spanning.any())


def _carry_level(fleet: Fleet, cyclic: Cyclic, linked: bool) -> None:
    level, hours = fleet.level, fleet.timeline.duration
    gains = [(fleet.charge, hours * fleet.charge_efficiency), (fleet.discharge, -hours / fleet.discharge_efficiency)]
    if fleet.static_loss.any():
        span = hours
        if fleet.static_loss_compounds.all():
            span = (1 - (1 - fleet.loss) ** hours) / fleet.loss.where(fleet.loss > 0, 1)
        gains.append((fleet.size, -span * fleet.static_loss))
    if cyclic:
        earlier = fleet.previous(level, cyclic=cyclic)
    else:
        earlier = fleet.previous(level, before=fleet.size * fleet.initial.fillna(0))
        fleet.warn(fleet.gather(_buys_content), FREE_CONTENT)
    suffix = {True: "", False: "_open", "period": "_by_period"}[cyclic]
    kept = (1 - fleet.loss) ** hours
    steps = _by_period(fleet, earlier, kept, gains, suffix) if linked else [(earlier, kept), *gains]
    change = fleet.total((level, -1), *steps)
    fleet.add_constraint(f"level{suffix}", change == 0)

    if cyclic and (pinned := fleet.having("initial")):
        index = level.indexes["sequence" if linked else "time"]
        run = fleet.timeline.period_length if cyclic == "period" else len(index)
        last = xr.DataArray(np.arange(len(index)) % run == run - 1, coords=[index])
        pinned.add_constraint(f"initial{suffix}", pinned.level - pinned.size * pinned.initial == 0, where=last)


def _by_period(fleet: Fleet, earlier: Any, kept: xr.DataArray, gains: list[Any], suffix: str) -> list[Any]:
    """Return the level as what is left of its period's opening level, plus what the period has added.

    That is the same equation as step by step, but the steps are summed once for each typical
    period instead of once for each real one, which solves several times faster.
    """
    added = fleet.add_variable(f"added_in_period{suffix}", lower=-np.inf)
    so_far = fleet.total((added, -1), (fleet.previous(added, before=0), kept), *gains)
    fleet.add_constraint(f"added_in_period{suffix}", so_far == 0)
    length, index = fleet.timeline.period_length, earlier.indexes["sequence"]
    kept = kept.transpose(..., "time")
    left = kept.copy(data=kept.values.reshape(-1, length).cumprod(axis=1).reshape(kept.shape))
    opening = earlier.isel(sequence=np.arange(len(index)) // length * length).assign_coords(sequence=index)
    return [(opening, fleet.in_order(left)), (fleet.in_order(added), 1)]


def _buys_content(store: Storage) -> bool:
    size = store.size
    return bool(store.initial) and isinstance(size, Invest) and (size.min < size.max or not size.required)
