"""Stores of electricity and hydrogen."""

from typing import Annotated

import numpy as np

from hubframe import carriers
from hubframe.components.storage import Storage
from hubframe.core.carrier import Carrier
from hubframe.core.fields import derived, parameter
from hubframe.core.fleet import Fleet
from hubframe.core.value_ranges import Efficiency, Limits, Positive, VaryingNonNegative, VaryingShare

HYDROGEN_KWH_PER_KG = 33.33  # lower heating value


class Battery(Storage):
    """A battery. The size is its nominal kWh.

    Args:
        round_trip_efficiency: The share of the charged energy that can be discharged. Charging and discharging each
            have its square root. [-]
        c_rate: The highest power in either direction, for each kWh of size. [kW/kWh]
        depth_of_discharge: The share of the size that may be used. [-]
    """

    carrier: Carrier = parameter(kw_only=False, default=carriers.electricity)
    round_trip_efficiency: Efficiency
    c_rate: Positive
    depth_of_discharge: Annotated[float, Limits(above=0, at_most=1, note="90 % is 0.9")] = 1
    charge_efficiency: Efficiency = derived(lambda self: np.sqrt(self.round_trip_efficiency))
    discharge_efficiency: Efficiency = derived(lambda self: np.sqrt(self.round_trip_efficiency))
    max_charge_rate: VaryingNonNegative | None = derived(lambda self: self.c_rate)
    max_discharge_rate: VaryingNonNegative | None = derived(lambda self: self.c_rate)
    min_level: VaryingShare = derived(lambda self: 1 - self.depth_of_discharge)


class HydrogenTank(Storage):
    """A pressure tank. The size is in kWh on the lower heating value, and the result reports its `mass`.

    ::

        electricity[t] = compression * charge[t],    mass in kg = size / 33.33

    Args:
        electricity: The carrier that drives the compressor.
        compression: The electricity for each kWh of hydrogen that is put in. [kWh/kWh]
    """

    carrier: Carrier = parameter(kw_only=False, default=carriers.hydrogen)
    electricity: Carrier = carriers.electricity
    compression: VaryingNonNegative

    def ports(self) -> tuple[list[Carrier], list[Carrier]]:
        inputs, outputs = super().ports()
        return inputs, [carrier for carrier in outputs if carrier != self.electricity]

    @classmethod
    def formulate(cls, fleet: Fleet) -> None:
        super().formulate(fleet)
        fleet.add_flow(fleet.electricity, fleet.charge, -fleet.compression)
        fleet.add_report("mass", fleet.size / HYDROGEN_KWH_PER_KG, unit="kg")
