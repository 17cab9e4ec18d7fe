"""Heat pumps and chillers."""

from typing import Any

import numpy as np

from hubframe import carriers
from hubframe.components.converter import Converter, Ratios
from hubframe.core.carrier import Carrier
from hubframe.core.constants import KELVIN
from hubframe.core.errors import InputError
from hubframe.core.fields import derived
from hubframe.core.value_ranges import Efficiency, Positive, VaryingCelsius, VaryingNonNegative, VaryingPositive

DEFAULT_MIN_LIFT = 10.0  # K


class _Compressor(Converter):
    """A compression cycle whose COP is given, or is a share of the Carnot COP.

    Args:
        electricity: The carrier that drives it.
        cop: The coefficient of performance (COP): the useful output for each kWh of electricity. [-]
        source_temperature: The temperature at which it takes in heat. [degC]
        sink_temperature: The temperature at which it gives out heat. [degC]
        carnot_share: Its COP as a share of the Carnot COP, also called the quality grade. [-]
        min_lift: The smallest temperature lift that the COP is calculated for. It keeps the COP finite where the
            source is as warm as the sink. None means 10. [K]
    """

    electricity: Carrier = carriers.electricity
    cop: VaryingPositive | None = None
    source_temperature: VaryingCelsius | None = None
    sink_temperature: VaryingCelsius | None = None
    carnot_share: Efficiency | None = None
    min_lift: Positive | None = None

    def performance(self, useful_temperature: Any) -> Any:
        """Return the given COP, or else `carnot_share` of the Carnot COP.

        Args:
            useful_temperature: The sink's temperature for heating, and the source's for cooling. [degC]
        """
        carnot_fields = (self.source_temperature, self.sink_temperature, self.carnot_share)
        if self.cop is not None and all(value is None for value in (*carnot_fields, self.min_lift)):
            return self.cop
        if self.cop is not None or any(value is None for value in carnot_fields):
            raise InputError("give either cop alone, or source_temperature, sink_temperature and carnot_share.")
        return self.carnot(self.source_temperature, useful_temperature)

    def carnot(self, source: Any, useful_temperature: Any) -> Any:
        """Return `carnot_share` of the Carnot COP between `source` and `sink_temperature`.

        Args:
            source: The temperature of the source. [degC]
            useful_temperature: The sink's temperature for heating, and the source's for cooling. [degC]
        """
        lift = np.maximum(self.sink_temperature - np.asarray(source), self.min_lift or DEFAULT_MIN_LIFT)
        return self.carnot_share * (useful_temperature + KELVIN) / lift


class HeatPump(_Compressor):
    """An electric heat pump. The size is in kW of heat. Give `cop`, or the two temperatures and `carnot_share`.

    ::

        cop  = carnot_share * (sink_temperature + 273.15) / max(sink_temperature - source_temperature, min_lift)
        heat = cop * electricity,  and it draws (cop - 1) * electricity from `source`

    Args:
        heat: The carrier that it produces.
        source: The carrier that it takes heat from. None is the air or the ground, which cost nothing.

    References:
        oemof developer group. Compression heat pumps and chillers. Documentation of oemof.thermal.

    Examples:
        From 0 to 35 degC, half the Carnot COP is 0.5 * 308.15 / 35 = 4.4. So 22 kW of heat take 5 kW of electricity.

        >>> house = hf.Building("house", demand={hf.carriers.heat: 22}).add(
        ...     hf.Grid("grid", price=0.25, emissions=0.1),
        ...     hf.HeatPump("heat pump", source_temperature=0, sink_temperature=35, carnot_share=0.5),
        ... )
        >>> result = hf.District(pd.date_range("2025-01-01", periods=24, freq="h")).add(house).solve()
        >>> print(round(result.flow("house", "grid", hf.carriers.electricity).mean(), 1))
        5.0
    """

    heat: Carrier = carriers.heat
    source: Carrier | None = None
    outputs: Ratios = derived(lambda self: {self.heat: self.performance(self.sink_temperature)})
    inputs: Ratios = derived(lambda self: self._input_ratios())

    def _input_ratios(self) -> Ratios:
        if not self.source:
            return {self.electricity: 1}
        cop: Any = self.outputs[self.heat]
        return {self.electricity: 1, self.source: cop - 1}

    @property
    def input_shares(self) -> dict[Carrier, Any]:
        if self.source is None:
            return super().input_shares
        # At any load, it draws the heat minus the electricity from the source.
        return super().input_shares | {self.source: -1 / np.maximum(self.inputs[self.source], 1e-9)}


class Chiller(_Compressor):
    """A compression chiller. The size is in kW of cooling. Give `cop`, or the two temperatures and `carnot_share`.

    The source is the chilled water, and the sink is where the heat is rejected::

        cop     = carnot_share * (source_temperature + 273.15) / max(sink_temperature - source_temperature, min_lift)
        cooling = cop * electricity

    Args:
        cooling: The carrier that it produces.
        source_temperature: The temperature of the chilled water. [degC]
        sink_temperature: The temperature at which it rejects heat. [degC]

    References:
        oemof developer group. Compression heat pumps and chillers. Documentation of oemof.thermal.
    """

    cooling: Carrier = carriers.cooling
    inputs: Ratios = derived(lambda self: {self.electricity: 1})
    outputs: Ratios = derived(lambda self: {self.cooling: self.performance(self.source_temperature)})


class HeatRecoveryHeatPump(Chiller):
    """A `Chiller` whose rejected heat is used. The size is in kW of cooling, and `cop` is that of the cooling.

    ::

        heat = cooling + electricity,  also at part load

    Args:
        heat: The carrier of the recovered heat.
    """

    heat: Carrier = carriers.heat
    outputs: Ratios = derived(lambda self: self._output_ratios())

    def _output_ratios(self) -> Ratios:
        cop = self.performance(self.source_temperature)
        return {self.cooling: cop, self.heat: cop + 1}

    @property
    def input_shares(self) -> dict[Carrier, Any]:
        return super().input_shares | {self.heat: np.divide(1, self.outputs[self.heat])}


class AbsorptionChiller(Converter):
    """A chiller driven by heat. The size is in kW of cooling.

    ::

        cooling = cop * heat,    electricity = auxiliary_power * cooling

    Args:
        heat: The carrier that drives it.
        cooling: The carrier that it produces.
        electricity: The carrier of its pumps and fans.
        cop: The thermal coefficient of performance: the cooling for each kWh of heat. [-]
        auxiliary_power: The electricity of its pumps and fans, for each kW of cooling. [kW/kW]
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
