"""Plant that converts fuel, electricity or hydrogen, with heat as a by-product."""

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
    """Its total efficiency stays the same at part load: what the main output loses becomes heat.

    Args:
        electricity: The carrier of its electricity.
        heat: The carrier of its heat.
        thermal_efficiency: The usable heat for each kWh of input. [-]
    """

    electricity: Carrier = carriers.electricity
    heat: Carrier = carriers.heat
    thermal_efficiency: VaryingShare = 0

    @property
    def total_efficiency(self) -> Any:
        """The sum of all outputs for each kWh of input. [-]"""
        return sum(np.asarray(ratio) for ratio in self.outputs.values())

    @property
    def input_shares(self) -> dict[Carrier, Any]:
        gives_heat = np.greater(self.thermal_efficiency, 0)
        heat_share = self.total_efficiency / np.where(gives_heat, self.thermal_efficiency, np.inf)
        return super().input_shares | {self.heat: heat_share}

    def check(self) -> None:
        super().check()
        if np.any(self.total_efficiency > MAX_FUEL_EFFICIENCY):
            raise InputError(
                f"its efficiencies add up to {np.max(self.total_efficiency):g}, which makes energy. Lower them."
            )
        # What the main output gains at part load is taken from the heat, which cannot fall below 0.
        gives_heat = np.greater(self.thermal_efficiency, 0)
        max_efficiency = np.where(gives_heat, np.minimum(self.total_efficiency, 1), 1)
        self.refuse_efficiency_above(self.total_efficiency - self.thermal_efficiency, max_efficiency)


class CombinedHeatAndPower(_Cogenerator):
    """A combined heat and power (CHP) engine or turbine. The size is in kW of electricity.

    ::

        electricity = electrical_efficiency * fuel,    heat = thermal_efficiency * fuel

    A `part_load` curve acts on the electricity, and the sum of the two efficiencies stays the same. All the heat
    must be used or stored, unless you add an `Export` for it.

    Args:
        fuel: The carrier that it consumes.
        electrical_efficiency: The electricity for each kWh of fuel. [-]
        thermal_efficiency: The usable heat for each kWh of fuel. [-]
    """

    fuel: Carrier = carriers.gas
    electrical_efficiency: Efficiency
    thermal_efficiency: VaryingShare
    inputs: Ratios = derived(lambda self: {self.fuel: 1})
    outputs: Ratios = derived(
        lambda self: {self.electricity: self.electrical_efficiency, self.heat: self.thermal_efficiency}
    )


class FuelCell(CombinedHeatAndPower):
    """`CombinedHeatAndPower` that runs on hydrogen. By default its heat is not used."""

    fuel: Carrier = carriers.hydrogen
    thermal_efficiency: VaryingShare = 0


class Electrolyser(_Cogenerator):
    """Makes hydrogen from electricity. The size is in kW of electricity, as on data sheets.

    ::

        hydrogen = efficiency * electricity,    heat = thermal_efficiency * electricity

    Args:
        hydrogen: The carrier that it produces.
        efficiency: The hydrogen for each kWh of electricity. [-]
        thermal_efficiency: The usable heat for each kWh of electricity. [-]
    """

    hydrogen: Carrier = carriers.hydrogen
    efficiency: Efficiency
    inputs: Ratios = derived(lambda self: {self.electricity: 1})
    outputs: Ratios = derived(lambda self: {self.hydrogen: self.efficiency, self.heat: self.thermal_efficiency})

    @property
    def rated_carrier(self) -> Carrier:
        return self.rated or self.electricity
