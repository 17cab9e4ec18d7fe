"""The pipes to choose from."""

from __future__ import annotations

import math
from typing import Annotated

from hubframe.core.fields import parameter
from hubframe.core.parameters import Parameters
from hubframe.core.value_ranges import Limits, NonNegative, Positive

FOAM, SOIL, DEPTH = 0.027, 1.5, 1.0  # W/(m K), W/(m K) and m to the pipe's axis


class Pipe(Parameters):
    """One type of pipe. A route has two of them, for supply and return.

    Attributes:
        diameter: The inner one, in m.
        loss_w_per_m_k: W that each metre of one pipe loses for each K above the ground.
        cost_per_m: Purchase cost of each metre of route: both pipes and the trench.
        roughness: Of the wall, in m.
    """

    name: str = parameter(kw_only=False)
    diameter: Annotated[float, Limits(above=0, at_most=2, note="50 mm is 0.05")]
    loss_w_per_m_k: Positive
    cost_per_m: NonNegative
    roughness: Annotated[float, Limits(at_least=0, at_most=0.005, note="0.1 mm is 0.0001")] = 1e-4


def _steel(nominal: int, outer: float, wall: float, casing: float) -> Pipe:
    """Return a buried steel pipe in foam. Sizes are in mm, and the price is an assumption."""
    resistance = math.log(casing / outer) / FOAM + math.log(4000 * DEPTH / casing) / SOIL
    diameter, loss = round(outer - 2 * wall, 1) / 1000, round(2 * math.pi / resistance, 3)
    return Pipe(f"DN{nominal}", diameter=diameter, loss_w_per_m_k=loss, cost_per_m=300 + 4 * nominal)


STEEL_PIPES = (
    _steel(20, 26.9, 2.6, 110),
    _steel(25, 33.7, 2.6, 110),
    _steel(32, 42.4, 2.6, 125),
    _steel(40, 48.3, 2.6, 125),
    _steel(50, 60.3, 2.9, 140),
    _steel(65, 76.1, 2.9, 160),
    _steel(80, 88.9, 3.2, 180),
    _steel(100, 114.3, 3.6, 225),
    _steel(125, 139.7, 3.6, 250),
    _steel(150, 168.3, 4.0, 280),
    _steel(200, 219.1, 4.5, 355),
    _steel(250, 273.0, 5.0, 450),
    _steel(300, 323.9, 5.6, 500),
    _steel(400, 406.4, 6.3, 630),
    _steel(500, 508.0, 6.3, 800),
    _steel(600, 610.0, 7.1, 900),
)
