"""Plant that lifts heat: heat pumps and chillers."""

from typing import Any

import numpy as np

from hubframe import carriers
from hubframe.components.converter import Converter, Ratios
from hubframe.core.carrier import Carrier
from hubframe.core.constants import KELVIN
from hubframe.core.errors import InputError
from hubframe.core.fields import derived
from hubframe.core.value_ranges import Efficiency, Positive, VaryingCelsius, VaryingNonNegative, VaryingPositive

DEFAULT_LIFT = 10.0


class _Compressor(Converter):
    electricity: Carrier = carriers.electricity
    cop: VaryingPositive | None = None
    source_temperature: VaryingCelsius | None = None
    sink_temperature: VaryingCelsius | None = None
    carnot_share: Efficiency | None = None
    min_lift: Positive | None = None

    def performance(self, useful_temperature: Any) -> Any:
        """Return the given COP, or the share of Carnot's for heat or cold at `useful_temperature`."""
        source, sink, share = physics = self.source_temperature, self.sink_temperature, self.carnot_share
        if self.cop is not None and all(each is None for each in (*physics, self.min_lift)):
            return self.cop
        if self.cop is not None or source is None or sink is None or share is None:
            raise InputError("give either cop alone, or source_temperature, sink_temperature and carnot_share.")
        return self.carnot(source, useful_temperature)

    def carnot(self, source: Any, useful_temperature: Any) -> Any:
        """Return `carnot_share` of Carnot's COP, from `source` to the sink."""
        lift = np.maximum(self.sink_temperature - np.asarray(source), self.min_lift or DEFAULT_LIFT)
        return self.carnot_share * (useful_temperature + KELVIN) / lift


class HeatPump(_Compressor):
    """An electric heat pump. The size is in kW of heat. Give `cop`, or the two temperatures and `carnot_share`.

    ::

        cop  = carnot_share * (sink_temperature + 273.15) / max(sink_temperature - source_temperature, min_lift)
        heat = cop * electricity,  and it draws (cop - 1) * electricity from `source`

    Attributes:
        source: The carrier that it cools. None is the air or the ground, which cost nothing.
        min_lift: K; by default 10. It keeps the COP finite where the source is as warm as the sink.
    """

    heat: Carrier = carriers.heat
    source: Carrier | None = None
    outputs: Ratios = derived(lambda self: {self.heat: self.performance(self.sink_temperature)})
    inputs: Ratios = derived(
        lambda self: {self.electricity: 1} | ({self.source: self.outputs[self.heat] - 1} if self.source else {})
    )

    @property
    def input_shares(self) -> dict[Carrier, Any]:
        if self.source is None:
            return super().input_shares
        # It draws the heat less the electricity, at any load.
        return super().input_shares | {self.source: -1 / np.maximum(self.inputs[self.source], 1e-9)}


class Chiller(_Compressor):
    """A compression chiller. The size is in kW of cooling. Give `cop`, or the two temperatures and `carnot_share`.

    The source is the chilled water, and the sink is where the heat is rejected::

        cop     = carnot_share * (source_temperature + 273.15) / max(sink_temperature - source_temperature, min_lift)
        cooling = cop * electricity
    """

    cooling: Carrier = carriers.cooling
    inputs: Ratios = derived(lambda self: {self.electricity: 1})
    outputs: Ratios = derived(lambda self: {self.cooling: self.performance(self.source_temperature)})


class HeatRecoveryHeatPump(Chiller):
    """A `Chiller` whose rejected heat is used. The size is in kW of cooling, and `cop` is that of the cooling.

    ::

        heat = cooling + electricity,  also at part load
    """

    heat: Carrier = carriers.heat
    outputs: Ratios = derived(
        lambda self: {self.cooling: (cop := self.performance(self.source_temperature)), self.heat: cop + 1}
    )

    @property
    def input_shares(self) -> dict[Carrier, Any]:
        return super().input_shares | {self.heat: np.divide(1, self.outputs[self.heat])}


class AbsorptionChiller(Converter):
    """A chiller driven by heat. The size is in kW of cooling.

    ::

        cooling = cop * heat,    electricity = auxiliary_power * cooling

    Attributes:
        auxiliary_power: kW for pumps and fans, for each kW of cooling.
    """

    heat: Carrier = carriers.heat
    cooling: Carrier = carriers.cooling
    electricity: Carrier = carriers.electricity
    cop: VaryingPositive
    auxiliary_power: VaryingNonNegative = 0
    inputs: Ratios = derived(lambda self: {self.heat: 1, self.electricity: self.auxiliary_power * self.cop})
    outputs: Ratios = derived(lambda self: {self.cooling: self.cop})

    @property
    def input_shares(self) -> dict[Carrier, Any]:
        return super().input_shares | {self.electricity: 0.0}
