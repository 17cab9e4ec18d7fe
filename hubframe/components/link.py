"""The equations of a network's links."""

from __future__ import annotations

from typing import ClassVar

import numpy as np
import xarray as xr

from hubframe.components.component import Component
from hubframe.core.carrier import Carrier
from hubframe.core.fleet import Fleet
from hubframe.core.invest import Invest
from hubframe.core.value_ranges import Efficiency, NonNegative, VaryingNonNegative


class Link(Component):
    """One connection of a network, as the model sees it. `Network.connect` makes these.

    Its variables, all in kW, are `size`, `forward` (sent from a), `backward` (sent from b; 0 on a one-way
    link), and `kept_by_a` and `kept_by_b` (what each end gives to cover the standing loss). It also has `built`. ::

        flow into b = efficiency * forward - backward - kept_by_b
        flow into a = efficiency * backward - forward - kept_by_a
        forward + backward <= size
        kept_by_a + kept_by_b = standing_loss * built             (kept_by_b = 0 if one-way)

    Args:
        standing_loss: What the link loses whether or not it carries anything. [kW]
        chosen: Whether the solver decides if it is built.
    """

    carrier: Carrier
    a: str
    b: str
    length: NonNegative | None
    two_way: bool
    chosen: bool
    existing: bool
    efficiency: Efficiency
    standing_loss: VaryingNonNegative

    role: ClassVar[str] = "link"

    @property
    def optional(self) -> bool:
        size = self.size
        return self.chosen and isinstance(size, Invest) and bool(super().optional or np.any(self.standing_loss))

    @property
    def unlimited(self) -> bool:
        size = self.size
        return not self.optional and isinstance(size, Invest) and size.cost == 0 and size.max == np.inf

    @classmethod
    def formulate(cls, fleet: Fleet) -> None:
        super().formulate(fleet)
        forward = fleet.add_variable("forward")
        backward = fleet.add_variable("backward", upper=xr.where(fleet.two_way, np.inf, 0.0))
        fleet.add_limit("capacity", fleet.total((forward, 1), (backward, 1)), parameter="size", unit="kW")
        if with_standing_loss := fleet.subset(fleet.standing_loss > 0):
            _add_standing_loss(with_standing_loss)
        for carrier, links in fleet.grouped("carrier"):
            if links.optional.any():
                _add_bounds_for_big_m(links, carrier)
        for flow, start, end in ((forward, fleet.a, fleet.b), (backward, fleet.b, fleet.a)):
            fleet.add_flow(fleet.carrier, flow, -1, at=start)
            fleet.add_flow(fleet.carrier, flow, fleet.efficiency, at=end)
        if two_way := fleet.subset(fleet.two_way):
            warning = "carries energy both ways at once, to waste it. Add an outlet, or set two_way=False."
            two_way.add_opposites(two_way.forward, two_way.backward, warning)


def _add_standing_loss(fleet: Fleet) -> None:
    from_a = fleet.add_variable("kept_by_a")
    from_b = fleet.add_variable("kept_by_b", upper=xr.where(fleet.two_way, np.inf, 0.0))
    fleet.add_constraint("standing_loss", from_a + from_b - fleet.built * fleet.standing_loss == 0, definition=True)
    fleet.add_flow(fleet.carrier, from_a, -1, at=fleet.a)
    fleet.add_flow(fleet.carrier, from_b, -1, at=fleet.b)


def _add_bounds_for_big_m(fleet: Fleet, carrier: Carrier) -> None:
    """Give optional links a big M even in a mesh, where no single balance bounds their flow.

    Unless energy runs in circles, no link carries more than all components feed in, nor more than
    they draw plus what is lost on the way.
    """
    turnover = fleet.turnover(carrier)
    if turnover is None:
        return
    fed, drawn = turnover
    max_flow = fleet.add_variable(f"most_{carrier}", shared=True)
    lowest_efficiency = fleet.efficiency.prod("component")
    fleet.add_constraint(f"within_{carrier}", fleet.forward + fleet.backward - max_flow <= 0, implied=True)
    fleet.add_constraint(f"fed_{carrier}", max_flow - fed <= 0, implied=True)
    fleet.add_constraint(f"drawn_{carrier}", max_flow * lowest_efficiency - drawn <= 0, implied=True)
