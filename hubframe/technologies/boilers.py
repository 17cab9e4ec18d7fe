"""Plant that turns fuel or electricity into heat."""

from hubframe import carriers
from hubframe.components.converter import Converter, Ratios
from hubframe.core.carrier import Carrier
from hubframe.core.parameters import derived
from hubframe.core.values import Efficiency


class ElectricHeater(Converter):
    """A resistance heater. The size is in kW of heat.

    ::

        heat[t] = efficiency * electricity[t]
    """

    electricity: Carrier = carriers.electricity
    heat: Carrier = carriers.heat
    efficiency: Efficiency = 1
    inputs: Ratios = derived(lambda self: {self.electricity: 1})
    outputs: Ratios = derived(lambda self: {self.heat: self.efficiency})
