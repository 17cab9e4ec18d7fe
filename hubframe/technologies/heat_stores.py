"""Stores with physics of their own."""

from typing import Annotated, Any

import numpy as np

from hubframe import carriers
from hubframe.components.storage import Storage
from hubframe.core.carrier import Carrier
from hubframe.core.errors import InputError
from hubframe.core.fleet import Fleet
from hubframe.core.parameters import derived, parameter
from hubframe.core.values import Limits, Loss, Varying

WATER_KWH_PER_M3_K = 1000 * 4.186 / 3600

Celsius = Annotated[float, Limits(above=-273.15)]


def _static_loss(tank: Any) -> Any:
    if tank.max_temperature <= tank.min_temperature:
        raise InputError(
            f"max_temperature ({tank.max_temperature:g}) is not above min_temperature ({tank.min_temperature:g}). "
            "Give the temperatures of the full and the empty tank."
        )
    if np.any(tank.ambient_temperature >= tank.max_temperature):
        raise InputError("ambient_temperature reaches max_temperature. Give both in degrees C.")
    return tank.loss * (tank.min_temperature - tank.ambient_temperature) / (tank.max_temperature - tank.min_temperature)


class HotWaterTank(Storage):
    """A mixed tank of water, empty at `min_temperature` and full at `max_temperature`. The size is in kWh.

    Each hour it loses the share `loss` of its heat above the surroundings. That splits into a
    term for the usable heat and one for the heat that even an empty tank holds::

        loss per hour = loss * level + static_loss * size
        static_loss   = loss * (min_temperature - ambient_temperature) / (max_temperature - min_temperature)
        volume in m3  = size / (1.163 kWh/(m3 K) * (max_temperature - min_temperature))

    The result reports `volume`. Surroundings that are warmer than the empty tank give it heat.
    """

    carrier: Carrier = parameter(kw_only=False, default=carriers.heat)
    loss: Loss
    min_temperature: Celsius
    max_temperature: Celsius
    ambient_temperature: Annotated[Varying, Limits(above=-273.15)]
    static_loss: Annotated[Varying, Limits(above=-1, below=1)] = derived(_static_loss)

    @property
    def kwh_per_m3(self) -> float:
        """The size of one m3 of this tank."""
        return WATER_KWH_PER_M3_K * (self.max_temperature - self.min_temperature)

    @classmethod
    def formulate(cls, fleet: Fleet) -> None:
        super().formulate(fleet)
        fleet.add_report("volume", fleet.size / fleet.kwh_per_m3, unit="m3")
