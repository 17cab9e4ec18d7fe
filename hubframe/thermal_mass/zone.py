"""A building's heating demand from its heat loss and its thermal mass."""

from __future__ import annotations

from typing import Annotated, Any, ClassVar, Literal

import numpy as np
import pandas as pd
import xarray as xr

from hubframe import carriers
from hubframe.components.component import Component, Outcome, Size
from hubframe.core.carrier import Carrier
from hubframe.core.errors import InputError
from hubframe.core.fields import derived
from hubframe.core.fleet import Fleet
from hubframe.core.timeline import Timeline
from hubframe.core.value_ranges import Celsius, Limits, Positive, VaryingCelsius, VaryingNonNegative, VaryingShare


class ThermalMass(Component):
    """The rooms of a building, at one temperature. It draws the heat, and any cooling, that keep them comfortable.

    Variables: `heating`, `cooled` and `vented` (kW), and `temperature` at the end of each step. With the
    conductance G = heat_transfer * area, and a = exp(-dt * heat_transfer / heat_capacity)::

        T[t] = a * T[t-1] + (1 - a) * (ambient_temperature + (heating - cooled + gains - vented) / G)
        min_temperature <= T[t] <= max_temperature,    vented <= venting * gains

    The result also has `thermostat_heating`, and `storage_capacity`: for each day, the largest difference in kWh
    that builds up from its start between `heating` and `thermostat_heating`. Extra heat that is vented or cooled
    away on the same day does not count.

    Attributes:
        area: m2 of floor.
        heat_transfer: kW/K for each m2 of floor.
        heat_capacity: kWh/K for each m2 of floor.
        gains: kW from people, appliances and the sun.
        venting: The share of the gains that blinds and windows can keep out, for free.
        thermostat: The reference heats to this, and vents and cools only at `max_temperature`.
        control: With "thermostat" it draws just what the reference does.
        cooling: The carrier that it may be cooled with.
        max_heating: kW that the radiators can give. None is unlimited.
        initial_temperature: Before the span, and before each typical period. By default each ends as it began.
    """

    area: Positive
    heat_transfer: Annotated[float, Limits(above=0, at_most=0.05, note="1 W/(K m2) is 0.001")]
    heat_capacity: Annotated[float, Limits(above=0, at_most=2, note="100 Wh/(K m2) is 0.1")]
    ambient_temperature: VaryingCelsius
    gains: VaryingNonNegative = 0
    venting: VaryingShare = 0
    min_temperature: VaryingCelsius = 20
    max_temperature: VaryingCelsius = 26
    thermostat: VaryingCelsius = 20
    control: Literal["optimal", "thermostat"] = "optimal"
    heat: Carrier = carriers.heat
    cooling: Carrier | None = None
    max_heating: VaryingNonNegative | None = None
    initial_temperature: Celsius | None = None
    size: Size = derived(lambda self: self.area)

    unit: ClassVar[str] = "m2"
    role: ClassVar[str] = "demand"

    def ports(self) -> tuple[list[Carrier], list[Carrier]]:
        return super().ports()[0], []

    @property
    def conductance(self) -> float:
        """kW/K."""
        return self.heat_transfer * self.area

    def check(self) -> None:
        super().check()
        if np.any(np.maximum(self.min_temperature, self.thermostat) > self.max_temperature):
            raise InputError("max_temperature is below min_temperature or the thermostat. Raise it.")
        if self.cooling == self.heat:
            raise InputError("it has one carrier for both heat and cooling. Give each its own.")

    def thermostat_demand(self, time: pd.Index | Timeline) -> pd.Series:
        """Return the kW of heat that the thermostat draws, for use as a plain demand."""
        timeline = time if isinstance(time, Timeline) else Timeline(time)  # type: ignore[arg-type]
        return pd.Series(self.resolved(timeline, str(self))._reference(timeline)[0], timeline.index, name="heating")

    def _reference(self, timeline: Timeline) -> np.ndarray:
        """Return the thermostat's heating, cooling and venting in kW, and its temperature, from the checked copy."""
        kept = np.exp(-timeline.duration.values * self.heat_transfer / self.heat_capacity)
        most = np.inf if self.max_heating is None else self.max_heating
        free = self.ambient_temperature + np.divide(self.gains, self.conductance)
        given = (kept, free, self.thermostat, self.max_temperature, np.multiply(self.venting, self.gains), most)
        steps = np.column_stack(np.broadcast_arrays(*given)).reshape(timeline.period_count, -1, len(given))
        return np.concatenate([self._period(rows.tolist()) for rows in steps]).T

    def _period(self, rows: list[list[float]]) -> list[tuple[float, ...]]:
        def run(temperature: float) -> tuple[float, list[tuple[float, ...]]]:
            powers: list[tuple[float, ...]] = []
            for kept, free, wanted, highest, ventable, most in rows:
                temperature, per_kelvin = kept * temperature + (1 - kept) * free, self.conductance / (1 - kept)
                heating = min(max(wanted - temperature, 0) * per_kelvin, most)
                surplus = max(temperature - highest, 0) * per_kelvin
                vented = min(surplus, ventable)
                cooled = 0.0 if self.cooling is None else surplus - vented
                temperature += (heating - vented - cooled) / per_kelvin
                powers.append((heating, cooled, vented, temperature))
            return temperature, powers

        if self.initial_temperature is not None:
            return run(self.initial_temperature)[1]
        end, _ = run(rows[-1][2])
        again, powers = run(end)
        if abs(again - end) < 1e-9:  # once the thermostat has acted, the start is forgotten
            return powers
        from scipy.optimize import brentq  # slow to import

        return run(brentq(lambda start: run(start)[0] - start, -273, 1e6, xtol=1e-10))[1]

    def expected_demand(self, timeline: Timeline) -> dict[Carrier, Any]:
        return {
            each: power
            for each, power in zip((self.heat, self.cooling), self._reference(timeline), strict=False)
            if each
        }

    def unwrapped(self, outcome: Outcome | None) -> dict[str, Any]:
        if self.initial_temperature is not None:
            return {}
        if outcome is None:
            raise InputError("rolling needs its temperature at the start. Give initial_temperature, or design=.")
        return {"initial_temperature": outcome.variable("temperature")[-1]}

    @classmethod
    def formulate(cls, fleet: Fleet) -> None:
        super().formulate(fleet)
        timeline, fixed = fleet.timeline, fleet.gather(lambda rooms: rooms.control == "thermostat")
        names = ("heating", "cooled", "vented")
        reference = fleet.stacked(
            lambda rooms: rooms._reference(timeline), pd.Index([*names, "temperature"], name="power"), "time"
        )
        cools = fleet.gather(lambda rooms: rooms.cooling is not None)
        limits = (fleet.max_heating.fillna(np.inf), xr.where(cools, np.inf, 0.0), fleet.venting * fleet.gains)
        for name, limit in zip(names, limits, strict=True):
            own = reference.sel(power=name, drop=True)
            fleet.add_variable(name, lower=own * fixed, upper=xr.where(fixed, own, limit))
        fleet.add_flow(fleet.heat, fleet.heating, -1)
        if cooled := fleet.subset(cools):
            cooled.add_flow(cooled.cooling, cooled.cooled, -1)
            cooled.add_opposites(
                cooled.heating, cooled.cooled, "is heated and cooled at once. Add an outlet such as an Export."
            )

        temperature = fleet.add_variable("temperature", lower=-273)
        fleet.add_constraint(
            "min_temperature", fleet.total((temperature, -1), (fleet.min_temperature, 1)) <= 0, where=~fixed
        )
        fleet.add_constraint(
            "max_temperature", fleet.total((temperature, 1), (fleet.max_temperature, -1)) <= 0, where=~fixed
        )
        for closed, group in fleet.grouped("_closes"):
            _follow_physics(group, closed)
        reached = reference.sel(power="temperature", drop=True)
        astray = (reached < fleet.min_temperature - 0.01) | (reached > fleet.max_temperature + 0.01)
        fleet.warn(astray & fixed, "its thermostat leaves the comfort bounds. Check max_heating, venting and cooling.")
        thermostat = reference.sel(power="heating", drop=True)
        fleet.add_report("thermostat_heating", thermostat, unit="kW")
        fleet.add_report("ambient_temperature", fleet.ambient_temperature, unit="C")
        removed = fleet.total(
            (fleet.cooled, 1), (fleet.vented, 1), (reference.sel(power=["cooled", "vented"]).sum("power"), -1)
        )
        fleet.add_report(
            "storage_capacity",
            lambda value: _daily_capacity(value(fleet.heating) - thermostat, value(removed), timeline),
            unit="kWh",
        )

    @property
    def _closes(self) -> bool:
        """Whether it ends as it began."""
        return self.initial_temperature is None


def _follow_physics(fleet: Fleet, closed: bool) -> None:
    """Add the equation of the temperature, in kW so that its terms are of the size of the flows."""
    kept = np.exp(-fleet.timeline.duration * fleet.heat_transfer / fleet.heat_capacity)
    per_kelvin, start = (
        fleet.conductance / (1 - kept),
        {"cyclic": "period"} if closed else {"before": fleet.initial_temperature},
    )
    stored = (fleet.temperature, -per_kelvin), (fleet.previous(fleet.temperature, **start), kept * per_kelvin)
    powers = (
        (fleet.heating, 1),
        (fleet.cooled, -1),
        (fleet.vented, -1),
        (fleet.gains, 1),
        (fleet.ambient_temperature, fleet.conductance),
    )
    fleet.add_constraint("temperature" if closed else "temperature_from_start", fleet.total(*stored, *powers) == 0)


def _daily_capacity(added: xr.DataArray, removed: xr.DataArray, timeline: Timeline) -> xr.DataArray:
    """Return each day's capacity, from the kW of heat that are added and removed beyond the thermostat's."""
    layout, day = added.transpose("time", ...), timeline.day.values
    extra, lost = (
        pd.DataFrame((each * timeline.duration).transpose(*layout.dims).values.reshape(len(day), -1))
        for each in (added, removed)
    )
    surplus = extra.clip(lower=0)
    wasted = (lost.groupby(day).transform("sum") / surplus.groupby(day).transform("sum")).fillna(0).clip(0, 1)
    built_up = (extra - wasted * surplus).groupby(day).cumsum().abs()
    capacity = built_up.groupby(day).transform("max").to_numpy().reshape(layout.shape)
    return layout.copy(data=capacity).transpose(..., "time")
