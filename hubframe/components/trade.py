"""Energy that is bought, sold or dumped."""

from typing import Annotated, ClassVar

import pandas as pd
import xarray as xr

from hubframe.components.component import Component
from hubframe.components.plant import BY_OUTPUT, Plant
from hubframe.core.carrier import Carrier
from hubframe.core.fields import parameter
from hubframe.core.fleet import Fleet
from hubframe.core.resampling import Resampling
from hubframe.core.time_steps import take
from hubframe.core.value_ranges import Varying, VaryingNonNegative


class Import(Plant):
    """Bought energy.

    `Plant` has the limits on its `flow`. With a peak price it has a `peak_charge` for each monthly bill. ::

        peak_charge[m] >= peak_price[t] * flow[t]                 for each step t of month m
        cost      = sum(weight[t] * price[t] * flow[t]) + sum(covered[m] * peak_charge[m])
        emissions = sum(weight[t] * emissions[t] * flow[t])

    Args:
        carrier: What is bought.
        price: The energy price. [money/kWh]
        emissions: The emission factor. [kg CO2/kWh]
        peak_price: The demand charge, on the highest draw of each calendar month. [money/kW per month]
    """

    carrier: Carrier = parameter(kw_only=False)
    price: Annotated[Varying, BY_OUTPUT] = 0
    emissions: Annotated[Varying, BY_OUTPUT] = 0
    peak_price: Annotated[VaryingNonNegative, Resampling("highest")] = 0

    role: ClassVar[str] = "import"

    def ports(self) -> tuple[list[Carrier], list[Carrier]]:
        taken, given = super().ports()
        return [carrier for carrier in taken if carrier != self.carrier], given

    @classmethod
    def formulate(cls, fleet: Fleet) -> None:
        super().formulate(fleet)
        flow = fleet.flow
        fleet.add_flow(fleet.carrier, flow)
        fleet.add_cost("energy", flow, fleet.price)
        if fleet.emissions.any():
            fleet.add_emissions(flow, fleet.emissions)
        if billed := fleet.subset(fleet.peak_price > 0):
            _add_peak_charges(billed)


def _add_peak_charges(fleet: Fleet) -> None:
    bills = fleet.timeline.bills
    if bills is None:
        fleet.refuse(fleet.peak_price > 0, "peak_price needs monthly bills. Give Timeline.periods its months.")
        return
    months = xr.DataArray(bills.months, coords=[pd.RangeIndex(len(bills.months), name="bill")])
    charge = fleet.add_variable("peak_charge", over=[months.indexes["bill"]])
    billed_steps = pd.RangeIndex(len(bills.step), name="billed_step")
    owed = take(fleet.flow * fleet.peak_price, "time", bills.step, billed_steps)
    paid = take(charge, "bill", bills.bill, billed_steps)
    fleet.add_constraint("peak", owed - paid <= 0, definition=True)
    fleet.add_cost("peak", charge, months, per="span")


class Export(Component):
    """Sold or dumped energy.

    Its variable is `flow` (kW). ::

        0 <= flow[t] <= size
        cost = -sum(weight[t] * price[t] * flow[t])
        sum of a building's own_only exports[t] <= what its sources and converters give[t]

    Args:
        carrier: What is sold or dumped.
        price: The feed-in tariff. A negative price is a fee for dumping. [money/kWh]
        own_only: Whether it takes only what its building makes in the same step. That leaves out what is
            bought, and what comes from a link, from a store, or from a converter that this carrier can feed.
    """

    carrier: Carrier = parameter(kw_only=False)
    price: Varying = 0
    own_only: bool = False

    role: ClassVar[str] = "export"

    def ports(self) -> tuple[list[Carrier], list[Carrier]]:
        taken, given = super().ports()
        return taken, [carrier for carrier in given if carrier != self.carrier]

    @classmethod
    def formulate(cls, fleet: Fleet) -> None:
        super().formulate(fleet)
        flow = fleet.add_variable("flow")
        fleet.add_limit("capacity", flow, parameter="size", unit="kW")
        fleet.add_flow(fleet.carrier, flow, -1)
        fleet.add_cost("sales", flow, -fleet.price)
