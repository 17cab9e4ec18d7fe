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
from hubframe.core.resampling import Resampling
from hubframe.core.timeline import Timeline
from hubframe.core.value_ranges import Celsius, Limits, Positive, VaryingCelsius, VaryingNonNegative, VaryingShare
from hubframe.thermal_mass.thermostat import OUTPUTS, Conditions, Thermostat

COMFORT_TOLERANCE = 0.01  # K


class ThermalMass(Component):
    """The rooms of a building, as a one-node RC model. It draws the heat and cooling that keep them comfortable.

    Variables: `heating`, `cooled` and `vented` (kW), and `temperature` at the end of each step. With the
    conductance G = heat_transfer * area, and a = exp(-dt * heat_transfer / heat_capacity)::

        T[t] = a * T[t-1] + (1 - a) * (ambient_temperature + (heating - cooled + gains - vented) / G)
        min_temperature <= T[t] <= max_temperature,    vented <= venting * gains

    The solver chooses the temperature, as an ideal model predictive control would. The reference is a thermostat,
    whose heating the result has as `thermostat_heating`. The result also has `storage_capacity`: for each day, the
    largest cumulative difference in kWh between `heating` and `thermostat_heating` since the start of that day.
    Extra heat that is vented or cooled away on the same day does not count.

    Args:
        area: The floor area. [m2]
        heat_transfer: The heat loss coefficient for each m2 of floor. [kW/(m2 K)]
        heat_capacity: The heat capacity for each m2 of floor. [kWh/(m2 K)]
        ambient_temperature: The outdoor temperature. [degC]
        gains: The heat from people, appliances and the sun. [kW]
        venting: The share of the gains that blinds and open windows can remove, at no cost. [-]
        min_temperature: The lowest comfortable room temperature. [degC]
        max_temperature: The highest comfortable room temperature. [degC]
        thermostat: The set point to which the reference heats. It vents and cools only at `max_temperature`. [degC]
        control: With "optimal" the solver chooses the heating. With "thermostat" it is that of the reference.
        heat: The carrier that heats it.
        cooling: The carrier that cools it. With None it cannot be cooled.
        max_heating: The highest output of the radiators. None is unlimited. [kW]
        initial_temperature: The room temperature before the first step, and before each typical period. With None,
            each ends at the temperature at which it began. [degC]

    References:
        Stadler et al. (2018). Contribution of model predictive control in the integration of renewable energy
        sources within the built environment. Frontiers in Energy Research 6. doi:10.3389/fenrg.2018.00022

        Bacher, P. and Madsen, H. (2011). Identifying suitable models for the heat dynamics of buildings. Energy and
        Buildings 43(7), 1511-1522.

    Examples:
        A house that loses 0.1 kW/K needs 2 kW to stay 20 K above the outdoor temperature. Gains supply 0.5 kW of that.

        >>> rooms = hf.ThermalMass(
        ...     "rooms", area=100, heat_transfer=0.001, heat_capacity=0.1, ambient_temperature=0, gains=0.5
        ... )
        >>> demand = rooms.thermostat_demand(pd.date_range("2025-01-01", periods=24, freq="h"))
        >>> print(round(demand.mean(), 2))
        1.5
    """

    area: Positive
    heat_transfer: Annotated[float, Limits(above=0, at_most=0.05, note="1 W/(K m2) is 0.001")]
    heat_capacity: Annotated[float, Limits(above=0, at_most=2, note="100 Wh/(K m2) is 0.1")]
    ambient_temperature: VaryingCelsius
    gains: VaryingNonNegative = 0
    venting: Annotated[VaryingShare, Resampling(weighted_by="gains")] = 0
    min_temperature: Annotated[VaryingCelsius, Resampling("highest")] = 20
    max_temperature: Annotated[VaryingCelsius, Resampling("lowest")] = 26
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
        inputs, _ = super().ports()
        return inputs, []

    @property
    def conductance(self) -> float:
        """The heat loss coefficient of the whole building. [kW/K]"""
        return self.heat_transfer * self.area

    @property
    def _cyclic(self) -> bool:
        """Whether it ends at the temperature at which it began."""
        return self.initial_temperature is None

    @property
    def _mean_min_temperature(self) -> Any:
        """The limit for a thermostat. On longer steps it is a mean, as the set point is."""
        return self.min_temperature

    def check(self) -> None:
        super().check()
        if np.any(np.maximum(self.min_temperature, self.thermostat) > self.max_temperature):
            raise InputError("max_temperature is below min_temperature or the thermostat. Raise it.")
        if self.cooling == self.heat:
            raise InputError("it has one carrier for both heat and cooling. Give two different carriers.")

    def thermostat_demand(self, time: pd.Index | Timeline) -> pd.Series:
        """Return the kW of heat that the thermostat draws, for use as a plain demand.

        Args:
            time: The time stamps, or a `Timeline`.
        """
        timeline = time if isinstance(time, Timeline) else Timeline(time)  # type: ignore[arg-type]
        heating, *_ = self.resolved(timeline, str(self))._simulate_thermostat(timeline)
        return pd.Series(heating, timeline.index, name="heating")

    def _simulate_thermostat(self, timeline: Timeline) -> np.ndarray:
        """Return the thermostat's `OUTPUTS` by output and step. Call it on the resolved copy."""
        conditions = Conditions(
            decay=np.exp(-timeline.duration.values * self.heat_transfer / self.heat_capacity),
            free_running_temperature=self.ambient_temperature + np.divide(self.gains, self.conductance),
            set_point=self.thermostat,
            max_temperature=self.max_temperature,
            max_venting=np.multiply(self.venting, self.gains),
            max_heating=np.inf if self.max_heating is None else self.max_heating,
        )
        thermostat = Thermostat(
            self.conductance, can_cool=self.cooling is not None, initial_temperature=self.initial_temperature
        )
        return thermostat.simulate(conditions, timeline.period_count)

    def expected_demand(self, timeline: Timeline) -> dict[Carrier, Any]:
        heating, cooled, *_ = self._simulate_thermostat(timeline)
        if self.cooling is None:
            return {self.heat: heating}
        return {self.heat: heating, self.cooling: cooled}

    def unwrapped(self, outcome: Outcome | None) -> dict[str, Any]:
        if self.initial_temperature is not None:
            return {}
        if outcome is None:
            raise InputError("rolling needs its temperature at the start. Give initial_temperature, or design=.")
        return {"initial_temperature": outcome.variable("temperature")[-1]}

    @classmethod
    def formulate(cls, fleet: Fleet) -> None:
        super().formulate(fleet)
        follows_thermostat = fleet.gather(lambda zone: zone.control == "thermostat")
        outputs = pd.Index(OUTPUTS, name="output")
        simulated = fleet.stacked(lambda zone: zone._simulate_thermostat(fleet.timeline), outputs, "time")
        reference = {name: simulated.sel(output=name, drop=True) for name in OUTPUTS}
        _add_heat_flows(fleet, reference, follows_thermostat)
        _add_temperature(fleet, reference, follows_thermostat)
        for cyclic, group in fleet.grouped("_cyclic"):
            _add_heat_balance(group, cyclic)
        _add_reports(fleet, reference)


def _add_heat_flows(fleet: Fleet, reference: dict[str, xr.DataArray], follows_thermostat: xr.DataArray) -> None:
    """Add `heating`, `cooled` and `vented`. For members that follow the thermostat, they are fixed at the reference."""

    def add_variable(name: str, limit: xr.DataArray, parameter: str | None = None) -> None:
        lower = xr.where(follows_thermostat, reference[name], 0.0)
        upper = xr.where(follows_thermostat, reference[name], limit)
        fleet.add_variable(name, lower=lower, upper=upper, upper_parameter=parameter, unit="kW", definition=True)

    can_cool = fleet.gather(lambda zone: zone.cooling is not None)
    add_variable("heating", fleet.max_heating.fillna(np.inf), parameter="max_heating")
    add_variable("cooled", xr.where(can_cool, np.inf, 0.0))
    add_variable("vented", fleet.venting * fleet.gains)
    fleet.add_flow(fleet.heat, fleet.heating, -1)
    if with_cooling := fleet.subset(can_cool):
        with_cooling.add_flow(with_cooling.cooling, with_cooling.cooled, -1)
        message = "is heated and cooled at once. Add an outlet such as an Export."
        with_cooling.add_opposites(with_cooling.heating, with_cooling.cooled, message)


def _add_temperature(fleet: Fleet, reference: dict[str, xr.DataArray], follows_thermostat: xr.DataArray) -> None:
    """Add the temperature and its comfort bounds. A thermostat that leaves them gives only a warning."""
    temperature = fleet.add_variable("temperature", lower=-273, definition=True)
    for parameter, sign in (("min_temperature", -1), ("max_temperature", 1)):
        violation = fleet.total((temperature, sign), (getattr(fleet, parameter), -sign))
        fleet.add_constraint(parameter, violation <= 0, where=~follows_thermostat, parameter=parameter, unit="K")
    min_temperature = fleet.gather(lambda zone: zone._mean_min_temperature, varies=True)
    too_cold = reference["temperature"] < min_temperature - COMFORT_TOLERANCE
    too_warm = reference["temperature"] > fleet.max_temperature + COMFORT_TOLERANCE
    message = "its thermostat leaves the comfort bounds. Check max_heating, venting and cooling."
    fleet.warn((too_cold | too_warm) & follows_thermostat, message)


def _add_heat_balance(fleet: Fleet, cyclic: bool) -> None:
    """Add the equation of the temperature. It is in kW, so that its terms are of the same size as the flows."""
    decay = np.exp(-fleet.timeline.duration * fleet.heat_transfer / fleet.heat_capacity)
    power_per_kelvin = fleet.conductance / (1 - decay)
    if cyclic:
        previous_temperature = fleet.previous(fleet.temperature, cyclic="period")
    else:
        previous_temperature = fleet.previous(fleet.temperature, before=fleet.initial_temperature)
    balance = fleet.total(
        (fleet.temperature, -power_per_kelvin),
        (previous_temperature, decay * power_per_kelvin),
        (fleet.heating, 1),
        (fleet.cooled, -1),
        (fleet.vented, -1),
        (fleet.gains, 1),
        (fleet.ambient_temperature, fleet.conductance),
    )
    fleet.add_constraint("temperature" if cyclic else "temperature_from_start", balance == 0, definition=True)


def _add_reports(fleet: Fleet, reference: dict[str, xr.DataArray]) -> None:
    timeline = fleet.timeline
    fleet.add_report("thermostat_heating", reference["heating"], unit="kW")
    fleet.add_report("ambient_temperature", fleet.ambient_temperature, unit="C")
    extra_removal = fleet.total((fleet.cooled, 1), (fleet.vented, 1), (reference["cooled"] + reference["vented"], -1))
    fleet.add_report(
        "storage_capacity",
        lambda value: _daily_capacity(value(fleet.heating) - reference["heating"], value(extra_removal), timeline),
        unit="kWh",
    )


def _daily_capacity(extra_heating: xr.DataArray, extra_removal: xr.DataArray, timeline: Timeline) -> xr.DataArray:
    """Return each day's capacity, from the kW of heat that are added and removed beyond the thermostat's."""
    template = extra_heating.transpose("time", ...)
    day = timeline.day.values

    def energy_table(power: xr.DataArray) -> pd.DataFrame:
        energy = (power * timeline.duration).transpose(*template.dims)
        return pd.DataFrame(energy.values.reshape(len(day), -1))

    added = energy_table(extra_heating)
    surplus = added.clip(lower=0)
    daily_surplus = surplus.groupby(day).transform("sum")
    daily_removal = energy_table(extra_removal).groupby(day).transform("sum")
    wasted_share = (daily_removal / daily_surplus).fillna(0).clip(0, 1)
    stored = (added - wasted_share * surplus).groupby(day).cumsum().abs()
    capacity = stored.groupby(day).transform("max").to_numpy().reshape(template.shape)
    return template.copy(data=capacity).transpose(..., "time")
