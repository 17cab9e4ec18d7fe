"""A choice among a building's envelopes."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any, ClassVar

import numpy as np
import pandas as pd
import xarray as xr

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
    """One possible state of a building's envelope, as an option of a `Retrofit`.

    Args:
        demand: The building's demand with this envelope. [kW]
        cost: The whole purchase cost (CAPEX) of reaching this state. [money]
        lifetime: The time over which the cost is paid off. It is needed if there is a cost or an emission. [years]
        embodied_emissions: The total embodied emissions. They are spread evenly over the lifetime. [kg CO2]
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

    Args:
        carrier: The carrier of the demand.
        options: The envelopes by name. To allow doing nothing, include the present envelope.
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
        demands = [np.broadcast_to(envelope.demand, len(timeline)) for envelope in self.options.values()]
        return {self.carrier: np.max(demands, axis=0)}

    @classmethod
    def formulate(cls, fleet: Fleet) -> None:
        super().formulate(fleet)
        offered = _by_option(fleet, lambda envelope: 1.0)  # 0 for an option that only other members have
        options = pd.Index(offered.indexes["option"])
        chosen = fleet.add_variable(
            "chosen", upper=offered, over=[options], kind="binary", design=True, definition=True
        )
        fleet.add_constraint("one_envelope", chosen.sum("option") == 1, definition=True)

        demand = _by_option(fleet, lambda envelope: envelope.demand, varies=True)
        fleet.add_flow(fleet.carrier, fleet.total((chosen, demand)).sum("option"), -1)
        fleet.add_investment(chosen, _by_option(fleet, lambda envelope: envelope.cost))
        yearly_cost = _by_option(
            fleet, lambda envelope: envelope.cost * annuity(fleet.interest, envelope.lifetime or 1)
        )
        fleet.add_cost("investment", chosen, yearly_cost, per="year")
        yearly_emissions = _by_option(fleet, lambda envelope: envelope.embodied_emissions / (envelope.lifetime or 1))
        fleet.add_emissions(chosen, yearly_emissions, per="year")


def _by_option(fleet: Fleet, value_of: Callable[[Envelope], Any], *, varies: bool = False) -> xr.DataArray:
    """Return a value of each envelope, by member and option."""

    def values(retrofit: Any) -> dict[str, Any]:
        return {name: value_of(envelope) for name, envelope in retrofit.options.items()}

    return fleet.gather(values, varies=varies).rename(key="option")
