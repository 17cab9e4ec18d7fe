"""Plant that turns fuel or electricity into heat."""

from typing import Annotated

from hubframe import carriers
from hubframe.components.converter import Converter, Ratios
from hubframe.core.carrier import Carrier
from hubframe.core.fields import derived
from hubframe.core.value_ranges import Efficiency, Limits, Varying

# A condensing boiler passes 1 on the lower heating value.
MAX_FUEL_EFFICIENCY = 1.2


class Boiler(Converter):
    """A boiler for any fuel. The size is in kW of heat.

    ::

        heat[t] = efficiency * fuel[t]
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
    """A `Boiler` that burns gas."""

    fuel: Carrier = carriers.gas


class OilBoiler(Boiler):
    """A `Boiler` that burns oil."""

    fuel: Carrier = carriers.oil


class BiomassBoiler(Boiler):
    """A `Boiler` that burns biomass."""

    fuel: Carrier = carriers.biomass


class ElectricHeater(Converter):
    """A resistance heater or electric boiler. The size is in kW of heat.

    ::

        heat[t] = efficiency * electricity[t]
    """

    electricity: Carrier = carriers.electricity
    heat: Carrier = carriers.heat
    efficiency: Efficiency = 1
    inputs: Ratios = derived(lambda self: {self.electricity: 1})
    outputs: Ratios = derived(lambda self: {self.heat: self.efficiency})

    def check(self) -> None:
        super().check()
        self.refuse_efficiency_above(self.efficiency, 1)
