"""A choice among a building's envelopes."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from hubframe import carriers
from hubframe.components.component import Component, Size
from hubframe.core.carrier import Carrier
from hubframe.core.errors import InputError
from hubframe.core.fields import derived, parameter
from hubframe.core.fleet import Fleet
from hubframe.core.invest import annuity
from hubframe.core.parameters import Parameters
from hubframe.core.timeline import Timeline
from hubframe.core.value_ranges import NonNegative, Positive, VaryingNonNegative


class Envelope(Parameters):
    """One state of a building's shell.

    Attributes:
        demand: The kW that the building then needs.
        cost: The whole purchase cost of getting there.
        lifetime: Years over which that is paid off. Needed once there is a cost or an emission.
        embodied_emissions: kg CO2 in all, spread evenly over the lifetime.
    """

    demand: VaryingNonNegative = parameter(kw_only=False)
    cost: NonNegative = 0
    lifetime: Positive | None = None
    embodied_emissions: NonNegative = 0

    def check(self) -> None:
        if self.lifetime is None and (self.cost or self.embodied_emissions):
            raise InputError("it has a cost or emissions but no lifetime. Give lifetime, in years.")


class Retrofit(Component):
    """A demand that depends on which of several envelopes is built. Leave that demand out of the building's own.

    Variable: `chosen`, a binary for each option. ::

        sum(chosen) = 1,    flow[t] = -sum(chosen * demand[t])
        yearly cost = sum(chosen * cost * annuity),    yearly emissions = sum(chosen * embodied_emissions / lifetime)

    Attributes:
        options: The envelopes by name. Doing nothing is an option only if it is among them.
    """

    carrier: Carrier = parameter(kw_only=False, default=carriers.heat)
    options: Mapping[str, Envelope]
    size: Size = derived(lambda self: 1)

    unit: ClassVar[str] = ""
    role: ClassVar[str] = "demand"

    def ports(self) -> tuple[list[Carrier], list[Carrier]]:
        return [self.carrier], []

    def check(self) -> None:
        super().check()
        if not self.options:
            raise InputError("options is empty. Give it at least one Envelope.")

    def expected_demand(self, timeline: Timeline) -> dict[Carrier, Any]:
        return {
            self.carrier: np.max(
                [np.broadcast_to(each.demand, len(timeline)) for each in self.options.values()], axis=0
            )
        }

    @classmethod
    def formulate(cls, fleet: Fleet) -> None:
        super().formulate(fleet)

        def by_option(read: Any, *, varies: bool = False) -> Any:
            gathered = fleet.gather(lambda own: {name: read(each) for name, each in own.options.items()}, varies=varies)
            return gathered.rename(key="option")

        offered = by_option(lambda _: 1.0)
        options = pd.Index(offered.indexes["option"])
        chosen = fleet.add_variable("chosen", upper=offered, over=[options], kind="binary", design=True)
        fleet.add_constraint("one_envelope", chosen.sum("option") == 1)
        fleet.add_flow(
            fleet.carrier, fleet.total((chosen, by_option(lambda each: each.demand, varies=True))).sum("option"), -1
        )
        fleet.add_investment(chosen, by_option(lambda each: each.cost))
        fleet.add_cost(
            "investment",
            chosen,
            by_option(lambda each: each.cost * annuity(fleet.interest, each.lifetime or 1)),
            per="year",
        )
        fleet.add_emissions(chosen, by_option(lambda each: each.embodied_emissions / (each.lifetime or 1)), per="year")
