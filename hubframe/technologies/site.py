"""Wind, running water and waste heat."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from hubframe import carriers
from hubframe.components.component import Size
from hubframe.components.source import Source
from hubframe.core.carrier import Carrier
from hubframe.core.constants import GRAVITY
from hubframe.core.errors import InputError
from hubframe.core.fields import derived, parameter
from hubframe.core.fleet import Fleet
from hubframe.core.value_ranges import Efficiency, NonNegative, Positive, VaryingNonNegative


def _capacity_factor(turbine: Any) -> Any:
    """Return the available power as a share of the rated power."""
    speeds = sorted(turbine.power_curve)
    powers = np.array([turbine.power_curve[speed] for speed in speeds])
    if len(speeds) < 2 or not powers.any():
        raise InputError("power_curve needs two or more points, as {wind speed: power}, and a power above 0.")
    hub_speed = turbine.wind_speed * (turbine.hub_height / turbine.measurement_height) ** turbine.shear_exponent
    return np.interp(hub_speed, speeds, powers / powers.max(), left=0, right=0)


class WindTurbine(Source):
    """Wind turbines. The size is their rated kW.

    The wind speed rises with the height by the power law::

        speed at the hub = wind_speed * (hub_height / measurement_height)^shear_exponent
        power[t] <= power_curve(speed at the hub) / its highest value * size

    Args:
        wind_speed: The wind speed at `measurement_height`. [m/s]
        power_curve: The power by wind speed in m/s, as a dict. It is linear between the points, and 0 outside
            them. [kW]
        hub_height: The height of the hub above the ground. [m]
        measurement_height: The height at which `wind_speed` was measured. [m]
        shear_exponent: The exponent of the power law. 1/7 is usual for open land. [-]

    References:
        Kaltschmitt, M., Streicher, W. and Wiese, A. (2007). Renewable Energy: Technology, Economics and Environment.
        Springer. doi:10.1007/3-540-70949-5
    """

    carrier: Carrier = parameter(kw_only=False, default=carriers.electricity)
    wind_speed: VaryingNonNegative
    power_curve: Mapping[NonNegative, NonNegative]
    hub_height: Positive
    measurement_height: Positive = 10
    shear_exponent: NonNegative = 1 / 7
    profile: VaryingNonNegative = derived(_capacity_factor)
    solar_heat: bool | None = derived(lambda self: False)


class _Stream(Source):
    """A supply that a larger size cannot increase: flow[t] <= available[t]. The size is that of the plant that uses it.

    Args:
        available: The power that is available, whatever the size. [kW]
    """

    available: VaryingNonNegative
    profile: VaryingNonNegative = derived(lambda self: 1)
    curtail: bool = derived(lambda self: True)
    solar_heat: bool | None = derived(lambda self: False)

    def _highest_flow(self, size: float) -> Any:
        return np.minimum(super()._highest_flow(size), self.available)

    @classmethod
    def formulate(cls, fleet: Fleet) -> None:
        super().formulate(fleet)
        fleet.add_constraint("available", fleet.flow <= fleet.available, parameter="available", unit="kW")


class SmallHydro(_Stream):
    """A run-of-river plant. The size is the turbine's kW.

    ::

        power[t] <= 9.81 * max(0, water_flow - residual_flow) * head * efficiency

    Args:
        water_flow: The flow of the river. [m3/s]
        residual_flow: The flow that must stay in the river. [m3/s]
        head: The height through which the water falls. [m]
        efficiency: The electricity as a share of the water's potential energy. [-]
    """

    carrier: Carrier = parameter(kw_only=False, default=carriers.electricity)
    water_flow: VaryingNonNegative
    residual_flow: VaryingNonNegative = 0
    head: VaryingNonNegative
    efficiency: Efficiency
    available: VaryingNonNegative = derived(
        lambda self: GRAVITY * np.maximum(self.water_flow - self.residual_flow, 0) * self.head * self.efficiency
    )


class WasteHeat(_Stream):
    """Heat from a process, of which up to `available` kW can be used. The size is the heat exchanger's kW."""

    carrier: Carrier = parameter(kw_only=False, default=carriers.heat)
    size: Size = None
