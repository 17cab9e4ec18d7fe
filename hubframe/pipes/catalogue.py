"""The pipes to choose from."""

from __future__ import annotations

import math
from typing import Annotated

from hubframe.core.fields import parameter
from hubframe.core.parameters import Parameters
from hubframe.core.value_ranges import Limits, NonNegative, Positive

FOAM_CONDUCTIVITY = 0.027  # W/(m K)
SOIL_CONDUCTIVITY = 1.5  # W/(m K)
BURIAL_DEPTH = 1000.0  # mm from the surface to the pipe's axis


class Pipe(Parameters):
    """One type of pipe. A route has two of them, for supply and return.

    Args:
        name: The name of the type, such as "DN50".
        diameter: The inner diameter. [m]
        loss_w_per_m_k: The heat that each metre of one pipe loses for each K above the ground's temperature. [W/(m K)]
        cost_per_m: The purchase cost of each metre of route: both pipes and the trench. [money/m]
        roughness: The roughness of the inner wall. [m]
    """

    name: str = parameter(kw_only=False)
    diameter: Annotated[float, Limits(above=0, at_most=2, note="50 mm is 0.05")]
    loss_w_per_m_k: Positive
    cost_per_m: NonNegative
    roughness: Annotated[float, Limits(at_least=0, at_most=0.005, note="0.1 mm is 0.0001")] = 1e-4


def _steel_pipe(nominal_diameter: int, outer_diameter: float, wall_thickness: float, casing_diameter: float) -> Pipe:
    """Return a buried steel pipe with foam insulation. Sizes are in mm, and the price is an assumption."""
    foam_resistance = math.log(casing_diameter / outer_diameter) / FOAM_CONDUCTIVITY
    soil_resistance = math.log(4 * BURIAL_DEPTH / casing_diameter) / SOIL_CONDUCTIVITY
    return Pipe(
        f"DN{nominal_diameter}",
        diameter=round(outer_diameter - 2 * wall_thickness, 1) / 1000,
        loss_w_per_m_k=round(2 * math.pi / (foam_resistance + soil_resistance), 3),
        cost_per_m=300 + 4 * nominal_diameter,
    )


STEEL_PIPES = (
    _steel_pipe(20, 26.9, 2.6, 110),
    _steel_pipe(25, 33.7, 2.6, 110),
    _steel_pipe(32, 42.4, 2.6, 125),
    _steel_pipe(40, 48.3, 2.6, 125),
    _steel_pipe(50, 60.3, 2.9, 140),
    _steel_pipe(65, 76.1, 2.9, 160),
    _steel_pipe(80, 88.9, 3.2, 180),
    _steel_pipe(100, 114.3, 3.6, 225),
    _steel_pipe(125, 139.7, 3.6, 250),
    _steel_pipe(150, 168.3, 4.0, 280),
    _steel_pipe(200, 219.1, 4.5, 355),
    _steel_pipe(250, 273.0, 5.0, 450),
    _steel_pipe(300, 323.9, 5.6, 500),
    _steel_pipe(400, 406.4, 6.3, 630),
    _steel_pipe(500, 508.0, 6.3, 800),
    _steel_pipe(600, 610.0, 7.1, 900),
)
