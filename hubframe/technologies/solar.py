"""Solar collectors and photovoltaics."""

from typing import Annotated, Any, ClassVar

import numpy as np

from hubframe import carriers
from hubframe.components.source import Source
from hubframe.core.carrier import Carrier
from hubframe.core.errors import InputError
from hubframe.core.fields import derived, parameter
from hubframe.core.value_ranges import Celsius, Efficiency, Limits, NonNegative, VaryingCelsius, VaryingNonNegative

# The standard test conditions (STC) of a module, and those of its nominal operating cell temperature (NOCT).
STC_IRRADIANCE = 1000  # W/m2
STC_CELL_TEMPERATURE = 25  # C
NOCT_IRRADIANCE = 800  # W/m2
NOCT_AMBIENT_TEMPERATURE = 20  # C


def _collector_output(collector: Any) -> Any:
    """Return the kW of heat from each m2."""
    has_losses = bool(collector.linear_loss or collector.quadratic_loss)
    temperatures = (collector.fluid_temperature, collector.ambient_temperature)
    if any((temperature is not None) != has_losses for temperature in temperatures):
        raise InputError(
            "give linear_loss or quadratic_loss, fluid_temperature and ambient_temperature together, or none of them."
        )
    absorbed = collector.efficiency * collector.irradiance
    if not has_losses:
        return absorbed / 1000
    difference = collector.fluid_temperature - collector.ambient_temperature
    linear_loss = collector.linear_loss * difference
    quadratic_loss = collector.quadratic_loss * difference * np.abs(difference)
    return np.maximum(absorbed - linear_loss - quadratic_loss, 0) / 1000


class SolarThermal(Source):
    """Solar collectors. The size is their area in m2; `Invest(step=2)` buys whole 2 m2 units.

    They follow the collector efficiency curve. With dT = fluid_temperature - ambient_temperature::

        heat[t] <= max(0, efficiency * irradiance - linear_loss * dT - quadratic_loss * dT^2) / 1000 * size

    Args:
        irradiance: The irradiance on the plane of the collectors. [W/m2]
        efficiency: The optical efficiency or, without loss coefficients, the overall efficiency. [-]
        linear_loss: The heat loss coefficient a1 of the data sheet. [W/(m2 K)]
        quadratic_loss: The heat loss coefficient a2 of the data sheet. [W/(m2 K2)]
        fluid_temperature: The mean of the inlet and outlet temperatures. The loss coefficients need it. [degC]
        ambient_temperature: The outdoor temperature. The loss coefficients need it. [degC]
        roof_per_size: The roof area for each m2 of collector. It is 0 if they stand on the ground. [m2/m2]

    References:
        ISO 9806:2017. Solar energy - Solar thermal collectors - Test methods.

        Duffie, J. A. and Beckman, W. A. (2013). Solar Engineering of Thermal Processes, 4th edition. Wiley.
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
    profile: VaryingNonNegative = derived(_collector_output)

    unit: ClassVar[str] = "m2"


def _panel_output(panels: Any) -> Any:
    """Return the kW of electricity from each kW of size."""
    warming = (panels.noct - NOCT_AMBIENT_TEMPERATURE) / NOCT_IRRADIANCE * panels.irradiance
    cell_temperature = panels.ambient_temperature + warming
    temperature_factor = np.maximum(1 + panels.temperature_coefficient * (cell_temperature - STC_CELL_TEMPERATURE), 0)
    return panels.irradiance / STC_IRRADIANCE * temperature_factor * panels.system_efficiency


class Photovoltaics(Source):
    """Solar panels. The size is in kW at standard test conditions (1000 W/m2, 25 C).

    The cell temperature follows the NOCT model of Ross, and the power follows the DC model of PVWatts::

        cell temperature = ambient_temperature + (noct - 20) / 800 * irradiance
        power[t] <= irradiance / 1000 * (1 + temperature_coefficient * (cell - 25)) * system_efficiency * size

    Args:
        irradiance: The irradiance on the plane of the panels. [W/m2]
        ambient_temperature: The outdoor temperature. [degC]
        module_efficiency: It sets only the roof area: 0.2 takes 5 m2 for each kW. [-]
        temperature_coefficient: The relative change of power with the cell temperature, such as -0.004. [1/K]
        noct: The nominal operating cell temperature (NOCT). [degC]
        system_efficiency: The share of the power that is left after the inverter, wiring and soiling. [-]
        on_roof: Whether they take roof area.

    References:
        Ross, R. G. Jr. (1981). Design techniques for flat-plate photovoltaic arrays. 15th IEEE Photovoltaic
        Specialists Conference, Orlando.

        Dobos, A. P. (2014). PVWatts Version 5 Manual. Technical report NREL/TP-6A20-62641. doi:10.2172/1158421
    """

    carrier: Carrier = parameter(kw_only=False, default=carriers.electricity)
    irradiance: VaryingNonNegative
    ambient_temperature: VaryingCelsius
    module_efficiency: Annotated[float, Limits(above=0, at_most=1, note="20 % is 0.2")]
    temperature_coefficient: Annotated[float, Limits(at_least=-0.02, at_most=0, note="-0.4 %/K is -0.004")]
    noct: Celsius = 45
    system_efficiency: Efficiency = 1
    on_roof: bool = True
    profile: VaryingNonNegative = derived(_panel_output)
    roof_per_size: NonNegative = derived(lambda self: 1 / self.module_efficiency if self.on_roof else 0.0)
    solar_heat: bool | None = derived(lambda self: False)
