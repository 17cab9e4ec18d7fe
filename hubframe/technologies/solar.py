"""Solar collectors and photovoltaics."""

from typing import Annotated, Any, ClassVar

import numpy as np

from hubframe import carriers
from hubframe.components.source import Source
from hubframe.core.carrier import Carrier
from hubframe.core.errors import InputError
from hubframe.core.fields import derived, parameter
from hubframe.core.value_ranges import Celsius, Efficiency, Limits, NonNegative, VaryingCelsius, VaryingNonNegative


def _collected(collector: Any) -> Any:
    gain, temperatures = (
        collector.efficiency * collector.irradiance,
        (collector.fluid_temperature, collector.ambient_temperature),
    )
    needed = bool(collector.linear_loss or collector.quadratic_loss)
    if any((each is not None) != needed for each in temperatures):
        raise InputError(
            "give linear_loss or quadratic_loss, fluid_temperature and ambient_temperature together, or none of them."
        )
    if not needed:
        return gain / 1000
    excess = temperatures[0] - temperatures[1]
    return (
        np.maximum(gain - collector.linear_loss * excess - collector.quadratic_loss * excess * np.abs(excess), 0) / 1000
    )


class SolarThermal(Source):
    """Solar collectors. The size is their area in m2; `Invest(step=2)` buys whole 2 m2 units.

    With dT = fluid_temperature - ambient_temperature::

        heat[t] <= max(0, efficiency * irradiance - linear_loss * dT - quadratic_loss * dT^2) / 1000 * size

    Attributes:
        irradiance: W/m2 on the plane of the collectors.
        efficiency: The optical efficiency or, without loss terms, the overall one.
        linear_loss: The data sheet's a1, in W/(m2 K).
        quadratic_loss: Its a2, in W/(m2 K2).
        fluid_temperature: The mean of inlet and outlet.
        roof_per_size: m2 of roof for each m2 of collector; 0 if they stand on the ground.
    """

    carrier: Carrier = parameter(kw_only=False, default=carriers.heat)
    irradiance: VaryingNonNegative
    efficiency: Efficiency
    linear_loss: NonNegative = 0
    quadratic_loss: NonNegative = 0
    fluid_temperature: VaryingCelsius | None = None
    ambient_temperature: VaryingCelsius | None = None
    roof_per_size: NonNegative = 1
    solar_heat: bool | None = True
    profile: VaryingNonNegative = derived(_collected)

    unit: ClassVar[str] = "m2"


def _generated(panels: Any) -> Any:
    cell = panels.ambient_temperature + (panels.noct - 20) / 800 * panels.irradiance
    heat_factor = np.maximum(1 + panels.temperature_coefficient * (cell - 25), 0)
    return panels.irradiance / 1000 * heat_factor * panels.system_efficiency


class Photovoltaics(Source):
    """Solar panels. The size is in kW at standard test conditions (1000 W/m2, 25 C).

    ::

        cell temperature = ambient_temperature + (noct - 20) / 800 * irradiance
        power[t] <= irradiance / 1000 * (1 + temperature_coefficient * (cell - 25)) * system_efficiency * size

    Attributes:
        irradiance: W/m2 on the plane of the panels.
        module_efficiency: It sets the roof area: 0.2 takes 5 m2 for each kW.
        temperature_coefficient: The change of power for each K, such as -0.004.
        noct: The nominal operating cell temperature.
        system_efficiency: What is left after the inverter, wiring and soiling.
        on_roof: If false, they take no roof area.
    """

    carrier: Carrier = parameter(kw_only=False, default=carriers.electricity)
    irradiance: VaryingNonNegative
    ambient_temperature: VaryingCelsius
    module_efficiency: Annotated[float, Limits(above=0, at_most=1, note="20 % is 0.2")]
    temperature_coefficient: Annotated[float, Limits(at_least=-0.02, at_most=0, note="-0.4 %/K is -0.004")]
    noct: Celsius = 45
    system_efficiency: Efficiency = 1
    on_roof: bool = True
    profile: VaryingNonNegative = derived(_generated)
    roof_per_size: NonNegative = derived(lambda self: self.on_roof / self.module_efficiency)
    solar_heat: bool | None = derived(lambda self: False)
