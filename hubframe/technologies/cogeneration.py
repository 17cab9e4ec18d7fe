"""Plant that turns one high-grade carrier into another, with heat on the side."""

from typing import Any

import numpy as np

from hubframe import carriers
from hubframe.components.converter import Converter, Ratios
from hubframe.core.carrier import Carrier
from hubframe.core.errors import InputError
from hubframe.core.fields import derived
from hubframe.core.value_ranges import Efficiency, VaryingShare
from hubframe.technologies.boilers import MAX_FUEL_EFFICIENCY


class _Cogenerator(Converter):
    """At part load its total efficiency holds: what the main output loses goes to the heat."""

    electricity: Carrier = carriers.electricity
    heat: Carrier = carriers.heat
    thermal_efficiency: VaryingShare = 0

    @property
    def total_efficiency(self) -> Any:
        return sum(np.asarray(ratio) for ratio in self.outputs.values())

    @property
    def input_shares(self) -> dict[Carrier, Any]:
        thermal = np.where(np.greater(self.thermal_efficiency, 0), self.thermal_efficiency, np.inf)
        return super().input_shares | {self.heat: self.total_efficiency / thermal}

    def check(self) -> None:
        super().check()
        if np.any(self.total_efficiency > MAX_FUEL_EFFICIENCY):
            raise InputError(
                f"its efficiencies add up to {np.max(self.total_efficiency):g}, which makes energy. Lower them."
            )
        # What the main output gains at part load comes out of the heat, which cannot fall below 0.
        most = np.where(np.greater(self.thermal_efficiency, 0), np.minimum(self.total_efficiency, 1), 1)
        self.refuse_efficiency_above(self.total_efficiency - self.thermal_efficiency, most)


class CombinedHeatAndPower(_Cogenerator):
    """An engine or turbine whose heat is used. The size is in kW of electricity.

    ::

        electricity = electrical_efficiency * fuel,    heat = thermal_efficiency * fuel

    A `part_load` curve acts on the electricity; the sum of the two efficiencies holds. All the heat
    must be used or stored, unless you add an `Export` for it.
    """

    fuel: Carrier = carriers.gas
    electrical_efficiency: Efficiency
    thermal_efficiency: VaryingShare
    inputs: Ratios = derived(lambda self: {self.fuel: 1})
    outputs: Ratios = derived(
        lambda self: {self.electricity: self.electrical_efficiency, self.heat: self.thermal_efficiency}
    )


class FuelCell(CombinedHeatAndPower):
    """`CombinedHeatAndPower` on hydrogen. By default its heat is not used."""

    fuel: Carrier = carriers.hydrogen
    thermal_efficiency: VaryingShare = 0


class Electrolyser(_Cogenerator):
    """Makes hydrogen. The size is in kW of electricity, as on data sheets.

    ::

        hydrogen = efficiency * electricity,    heat = thermal_efficiency * electricity
    """

    hydrogen: Carrier = carriers.hydrogen
    efficiency: Efficiency
    inputs: Ratios = derived(lambda self: {self.electricity: 1})
    outputs: Ratios = derived(lambda self: {self.hydrogen: self.efficiency, self.heat: self.thermal_efficiency})

    @property
    def rated_carrier(self) -> Carrier:
        return self.rated or self.electricity
