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

    Variables: `forward` (kW sent from a) and `backward` (kW sent from b; two-way links only). ::

        flow into b = efficiency * forward - backward - kept_by_b
        flow into a = efficiency * backward - forward - kept_by_a
        forward + backward <= size
        kept_by_a + kept_by_b = standing_loss * built             (kept_by_b = 0 if one-way)

    Attributes:
        standing_loss: kW that the link loses whether or not it carries anything.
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
        sent = fleet.total((forward, 1), (backward, 1))
        fleet.add_limit("capacity", sent)
        if warm := fleet.subset(fleet.standing_loss > 0):
            by_a = warm.add_variable("kept_by_a")
            by_b = warm.add_variable("kept_by_b", upper=xr.where(warm.two_way, np.inf, 0.0))
            warm.add_constraint("standing_loss", by_a + by_b - warm.built * warm.standing_loss == 0)
            warm.add_flow(warm.carrier, by_a, -1, at=warm.a)
            warm.add_flow(warm.carrier, by_b, -1, at=warm.b)
        for carrier, links in fleet.grouped("carrier"):
            if links.optional.any():
                _bound_by_turnover(links, carrier)
        for flow, start, end in ((forward, fleet.a, fleet.b), (backward, fleet.b, fleet.a)):
            fleet.add_flow(fleet.carrier, flow, -1, at=start)
            fleet.add_flow(fleet.carrier, flow, fleet.efficiency, at=end)
        if both := fleet.subset(fleet.two_way):
            complaint = "carries energy both ways at once, to waste it. Add an outlet, or set two_way=False."
            both.add_opposites(both.forward, both.backward, complaint)


def _bound_by_turnover(fleet: Fleet, carrier: Carrier) -> None:
    """Give optional links a big M even in a mesh, where no single balance bounds their flow.

    Unless energy runs in circles, no link carries more than all components feed in, nor more than
    they draw plus what is lost on the way.
    """
    if (turnover := fleet.turnover(carrier)) is None:
        return
    fed, drawn = turnover
    most = fleet.add_variable(f"most_{carrier}", shared=True)
    fleet.add_constraint(f"within_{carrier}", fleet.forward + fleet.backward - most <= 0, implied=True)
    fleet.add_constraint(f"fed_{carrier}", most - fed <= 0, implied=True)
    delivered = fleet.efficiency.prod("component")
    fleet.add_constraint(f"drawn_{carrier}", most * delivered - drawn <= 0, implied=True)
