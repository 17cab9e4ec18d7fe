"""Stores of heat and cold."""

from typing import Annotated, Any, ClassVar

import numpy as np

from hubframe import carriers
from hubframe.components.storage import Storage
from hubframe.core.carrier import Carrier
from hubframe.core.errors import InputError
from hubframe.core.fields import derived, parameter
from hubframe.core.fleet import Fleet
from hubframe.core.value_ranges import Celsius, Limits, Loss, Positive, Varying, VaryingCelsius

WATER_KWH_PER_M3_K = 1000 * 4.186 / 3600  # from 1000 kg/m3 and 4.186 kJ/(kg K)
ICE_KWH_PER_M3 = 917 * 334 / 3600  # from 917 kg/m3 and a latent heat of 334 kJ/kg
MJ_PER_KWH = 3.6


def _static_loss(tank: Any) -> Any:
    """Return the hourly loss of the empty tank, as a share of its size."""
    if tank.max_temperature <= tank.min_temperature:
        raise InputError(
            f"max_temperature ({tank.max_temperature:g}) is not above min_temperature ({tank.min_temperature:g}). "
            "Give the temperatures of the full and the empty tank."
        )
    if np.any(tank.ambient_temperature >= tank.max_temperature):
        raise InputError("ambient_temperature is not below max_temperature. Give both in degrees C.")
    usable_range = tank.max_temperature - tank.min_temperature
    return tank.loss * (tank.min_temperature - tank.ambient_temperature) / usable_range


class _Vessel(Storage):
    """A store whose result reports its `volume`."""

    @property
    def kwh_per_m3(self) -> float:
        """The energy that one m3 of this store holds. [kWh/m3]"""
        raise NotImplementedError

    @classmethod
    def formulate(cls, fleet: Fleet) -> None:
        super().formulate(fleet)
        fleet.add_report("volume", fleet.total((fleet.size, 1 / fleet.kwh_per_m3)), unit="m3")


class HotWaterTank(_Vessel):
    """A mixed tank of water, empty at `min_temperature` and full at `max_temperature`. The size is in kWh.

    Each hour it loses the share `loss` of its heat above the surroundings. That splits into a
    term for the usable heat and one for the heat that even an empty tank holds::

        loss per hour = loss * level + static_loss * size
        static_loss   = loss * (min_temperature - ambient_temperature) / (max_temperature - min_temperature)
        volume in m3  = size / (1.163 kWh/(m3 K) * (max_temperature - min_temperature))

    Both terms compound, so an idle tank cools at the same rate with any step length.
    Surroundings that are warmer than the empty tank give it heat. The result reports `volume`.

    Args:
        loss: The share of its heat above the surroundings that it loses each hour. [1/h]
        min_temperature: The temperature of the empty store. [degC]
        max_temperature: The temperature of the full store. [degC]
        ambient_temperature: The temperature around the tank. [degC]

    References:
        Steen, D., Stadler, M., Cardoso, G., Groissböck, M., DeForest, N. and Marnay, C. (2015). Modeling of thermal
        storage systems in MILP distributed energy resource models. Applied Energy, 782-792.

        Omu, A., Hsieh, S., Orehounig, K. and Carmeliet, J. Energy hub modeling for the design of solar thermal energy
        systems with short-term and long-term storage. Equation 10.
    """

    carrier: Carrier = parameter(kw_only=False, default=carriers.heat)
    loss: Loss
    min_temperature: Celsius
    max_temperature: Celsius
    ambient_temperature: VaryingCelsius
    static_loss: Annotated[Varying, Limits(above=-1, below=1)] = derived(_static_loss)

    static_loss_compounds: ClassVar[bool] = True

    @property
    def kwh_per_m3(self) -> float:
        return WATER_KWH_PER_M3_K * (self.max_temperature - self.min_temperature)


class BoreholeStore(HotWaterTank):
    """A volume of ground at one uniform temperature. It loses heat as a `HotWaterTank` does. The size is in kWh.

    The boreholes limit how fast it can be charged and discharged::

        volume in m3 = size / (ground_heat_capacity / 3.6 * (max_temperature - min_temperature))
        charge + discharge <= power_per_m3 * volume

    Args:
        ambient_temperature: The temperature of the undisturbed ground. [degC]
        ground_heat_capacity: The volumetric heat capacity of the ground. [MJ/(m3 K)]
        power_per_m3: The heat that the boreholes in each m3 of ground can exchange. [kW/m3]
    """

    ground_heat_capacity: Annotated[float, Limits(above=0, at_most=10, note="MJ/(m3 K)")]
    power_per_m3: Positive

    @property
    def kwh_per_m3(self) -> float:
        return self.ground_heat_capacity / MJ_PER_KWH * (self.max_temperature - self.min_temperature)

    def check(self) -> None:
        super().check()
        self.need_size("its power grows with its volume")

    @classmethod
    def formulate(cls, fleet: Fleet) -> None:
        super().formulate(fleet)
        exchanged = fleet.total((fleet.charge, 1), (fleet.discharge, 1))
        power_per_kwh = fleet.power_per_m3 / fleet.kwh_per_m3
        fleet.add_limit("borehole_power", exchanged, power_per_kwh, parameter="power_per_m3", unit="kW")


class IceStore(_Vessel):
    """A store of cold, as the latent heat of ice. The size is in kWh.

    ::

        volume in m3 = size / (85.1 kWh/m3 * ice_share)

    Making ice needs colder brine than cooling does. To charge it from a chiller of its own, give that
    chiller's carrier as `carrier`, and the cooling as `output`.

    Args:
        ice_share: The share of its volume that is ice when it is full. [-]
    """

    carrier: Carrier = parameter(kw_only=False, default=carriers.cooling)
    loss: Loss
    ice_share: Annotated[float, Limits(above=0, at_most=1, note="60 % is 0.6")]

    @property
    def kwh_per_m3(self) -> float:
        return ICE_KWH_PER_M3 * self.ice_share


class SorptionStore(_Vessel):
    """A thermochemical store. It loses energy when it charges and discharges, but has no standing loss.

    The size is in kWh, and the result reports `volume`.

    Args:
        energy_density: The energy that each m3 holds. [kWh/m3]
    """

    carrier: Carrier = parameter(kw_only=False, default=carriers.heat)
    energy_density: Positive
    loss: Loss = derived(lambda self: 0)
    static_loss: Loss = derived(lambda self: 0)

    @property
    def kwh_per_m3(self) -> float:
        return self.energy_density
