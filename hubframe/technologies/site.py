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


def _from_power_curve(turbine: Any) -> Any:
    speeds = sorted(turbine.power_curve)
    powers = np.array([turbine.power_curve[speed] for speed in speeds])
    if len(speeds) < 2 or not powers.any():
        raise InputError("power_curve needs two or more points, as {wind speed: power}, and some power.")
    at_hub = turbine.wind_speed * (turbine.hub_height / turbine.measurement_height) ** turbine.shear_exponent
    return np.interp(at_hub, speeds, powers / powers.max(), left=0, right=0)


class WindTurbine(Source):
    """Wind turbines. The size is their rated kW.

    ::

        speed at the hub = wind_speed * (hub_height / measurement_height)^shear_exponent
        power[t] <= power_curve(speed at the hub) / its highest value * size

    Attributes:
        wind_speed: m/s, at `measurement_height`.
        power_curve: `{m/s: kW}`, straight between the points. Outside them the turbine stands still.
        shear_exponent: 1/7 is usual for open land.
    """

    carrier: Carrier = parameter(kw_only=False, default=carriers.electricity)
    wind_speed: VaryingNonNegative
    power_curve: Mapping[NonNegative, NonNegative]
    hub_height: Positive
    measurement_height: Positive = 10
    shear_exponent: NonNegative = 1 / 7
    profile: VaryingNonNegative = derived(_from_power_curve)
    solar_heat: bool | None = derived(lambda self: False)


class _Stream(Source):
    """A supply that no size can enlarge: flow[t] <= available[t]. The size is that of the plant that taps it."""

    available: VaryingNonNegative
    profile: VaryingNonNegative = derived(lambda self: 1)
    curtail: bool = derived(lambda self: True)
    solar_heat: bool | None = derived(lambda self: False)

    @classmethod
    def formulate(cls, fleet: Fleet) -> None:
        super().formulate(fleet)
        fleet.add_constraint("available", fleet.flow <= fleet.available)


class SmallHydro(_Stream):
    """A run-of-river plant. The size is the turbine's kW.

    ::

        power[t] <= 9.81 * max(0, water_flow - residual_flow) * head * efficiency

    Attributes:
        water_flow: m3/s in the river.
        residual_flow: m3/s that must stay in it.
        head: m of fall.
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
