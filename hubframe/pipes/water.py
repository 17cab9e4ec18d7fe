"""Liquid water from 5 to 150 C, and its friction in a pipe."""

from __future__ import annotations

from typing import Any

import numpy as np

HEAT_CAPACITY = 4.19  # kJ/(kg K)
BAR = 1e5


def density(temperature: Any) -> Any:
    """Return kg/m3, within 0.2 %."""
    return 1002.4 - temperature * (0.155 + 0.00282 * temperature)


def viscosity(temperature: Any) -> Any:
    """Return Pa s, by Vogel's equation."""
    return 2.414e-5 * np.exp(570.58 / (temperature + 133.15))


def velocity(flow: Any, diameter: Any, temperature: Any) -> Any:
    """Return m/s, for kg/s and m."""
    return flow / (density(temperature) * (np.pi / 4 * diameter**2))


def friction(flow: Any, diameter: Any, roughness: Any, temperature: Any) -> Any:
    """Return Pa/m by Darcy and Weisbach, with the larger of Colebrook's factor and the laminar one.

    `fluids` solves Colebrook's equation for one number at a time, which is too slow for a year.
    """
    reynolds = np.maximum(flow * (4 / np.pi / diameter) / viscosity(temperature), 1e-9)
    wall, smooth = roughness / (3.7 * diameter), 2.51 / np.maximum(reynolds, 1000)
    inverse_root = 6.5
    for _ in range(3):
        inverse_root = -2 / np.log(10) * np.log(wall + smooth * inverse_root)
    factor = np.maximum(1 / inverse_root**2, 64 / reynolds)
    return factor * flow**2 * (8 / np.pi**2 / diameter**5) / density(temperature)
