"""Solar collectors."""

from typing import ClassVar

from hubframe import carriers
from hubframe.components.source import Source
from hubframe.core.carrier import Carrier
from hubframe.core.parameters import derived, parameter
from hubframe.core.values import Efficiency, NonNegative, VaryingNonNegative


class SolarThermal(Source):
    """Solar collectors. The size is their area in m2; `Invest(step=2)` buys whole 2 m2 units.

    ::

        heat[t] <= efficiency * irradiance[t] / 1000 * size

    Attributes:
        irradiance: W/m2 on the plane of the collectors.
        efficiency: The share of that which becomes useful heat.
        roof_per_size: m2 of roof for each m2 of collector; 0 if they stand on the ground.
    """

    carrier: Carrier = parameter(kw_only=False, default=carriers.heat)
    irradiance: VaryingNonNegative
    efficiency: Efficiency
    roof_per_size: NonNegative = 1
    solar_heat: bool | None = True
    profile: VaryingNonNegative = derived(lambda self: self.efficiency * self.irradiance / 1000)

    unit: ClassVar[str] = "m2"
