"""Properties of liquid water from 5 to 150 C, and its friction in a pipe."""

from __future__ import annotations

from typing import Any

import numpy as np

HEAT_CAPACITY = 4.19  # kJ/(kg K)
BAR = 1e5  # Pa
COLEBROOK_ITERATIONS = 3


def density(temperature: Any) -> Any:
    """Return the density in kg/m3, within 0.2 %."""
    return 1002.4 - temperature * (0.155 + 0.00282 * temperature)


def viscosity(temperature: Any) -> Any:
    """Return the dynamic viscosity in Pa s, by Vogel's equation."""
    return 2.414e-5 * np.exp(570.58 / (temperature + 133.15))


def velocity(flow: Any, diameter: Any, temperature: Any) -> Any:
    """Return the velocity in m/s, for a flow in kg/s and a diameter in m."""
    return flow / (density(temperature) * (np.pi / 4 * diameter**2))


def friction(flow: Any, diameter: Any, roughness: Any, temperature: Any) -> Any:
    """Return the pressure loss in Pa/m by Darcy-Weisbach, with the larger of the Colebrook and the laminar factor.

    `fluids` solves Colebrook's equation for one number at a time, which is too slow for a year.
    """
    reynolds = np.maximum(flow * (4 / np.pi / diameter) / viscosity(temperature), 1e-9)
    roughness_term = roughness / (3.7 * diameter)
    reynolds_term = 2.51 / np.maximum(reynolds, 1000)
    inverse_root = 6.5  # a first guess of 1 / sqrt(friction factor)
    for _ in range(COLEBROOK_ITERATIONS):
        inverse_root = -2 / np.log(10) * np.log(roughness_term + reynolds_term * inverse_root)
    friction_factor = np.maximum(1 / inverse_root**2, 64 / reynolds)
    return friction_factor * flow**2 * (8 / np.pi**2 / diameter**5) / density(temperature)
