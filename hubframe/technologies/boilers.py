"""Plant that turns fuel or electricity into heat."""

from typing import Annotated

from hubframe import carriers
from hubframe.components.converter import Converter, Ratios
from hubframe.core.carrier import Carrier
from hubframe.core.fields import derived
from hubframe.core.value_ranges import Efficiency, Limits, Varying

# On the lower heating value, the efficiency of a condensing boiler is above 1.
MAX_FUEL_EFFICIENCY = 1.2


class Boiler(Converter):
    """A boiler for any fuel. The size is in kW of heat.

    ::

        heat[t] = efficiency * fuel[t]

    Args:
        fuel: The carrier that it burns.
        heat: The carrier that it produces.
        efficiency: The heat for each kWh of fuel. Use the same heating value as for the fuel's price. [-]
    """

    fuel: Carrier
    heat: Carrier = carriers.heat
    efficiency: Annotated[Varying, Limits(above=0, at_most=MAX_FUEL_EFFICIENCY, note="90 % is 0.9")]
    inputs: Ratios = derived(lambda self: {self.fuel: 1})
    outputs: Ratios = derived(lambda self: {self.heat: self.efficiency})

    def check(self) -> None:
        super().check()
        self.refuse_efficiency_above(self.efficiency, MAX_FUEL_EFFICIENCY)


class GasBoiler(Boiler):
    """A `Boiler` that burns gas. The size is in kW of heat.

    Examples:
        A demand of 9 kW for 24 hours takes 240 kWh of gas, at 0.1 for each kWh.

        >>> house = hf.Building("house", demand={hf.carriers.heat: 9}).add(
        ...     hf.GasSupply("gas", price=0.1, emissions=0.2),
        ...     hf.GasBoiler("boiler", efficiency=0.9, size=15),
        ... )
        >>> result = hf.District(pd.date_range("2025-01-01", periods=24, freq="h")).add(house).solve()
        >>> round(result.cost, 2)
        24.0
    """

    fuel: Carrier = carriers.gas


class OilBoiler(Boiler):
    """A `Boiler` that burns oil. The size is in kW of heat."""

    fuel: Carrier = carriers.oil


class BiomassBoiler(Boiler):
    """A `Boiler` that burns biomass. The size is in kW of heat."""

    fuel: Carrier = carriers.biomass


class ElectricHeater(Converter):
    """A resistance heater or electric boiler. The size is in kW of heat.

    ::

        heat[t] = efficiency * electricity[t]

    Args:
        electricity: The carrier that it consumes.
        heat: The carrier that it produces.
        efficiency: The heat for each kWh of electricity. [-]
    """

    electricity: Carrier = carriers.electricity
    heat: Carrier = carriers.heat
    efficiency: Efficiency = 1
    inputs: Ratios = derived(lambda self: {self.electricity: 1})
    outputs: Ratios = derived(lambda self: {self.heat: self.efficiency})

    def check(self) -> None:
        super().check()
        self.refuse_efficiency_above(self.efficiency, 1)
