"""Energy that is bought, sold or dumped."""

from typing import ClassVar

import pandas as pd
import xarray as xr

from hubframe.components.component import Component
from hubframe.components.plant import Plant
from hubframe.core.carrier import Carrier
from hubframe.core.fields import parameter
from hubframe.core.fleet import Fleet
from hubframe.core.value_ranges import Varying, VaryingNonNegative


class Import(Plant):
    """Bought energy.

    `Plant` has the limits on its `flow`. With a peak price it has a `peak_charge` for each monthly bill. ::

        peak_charge[m] >= peak_price[t] * flow[t]                 for each step t of month m
        cost      = sum(weight[t] * price[t] * flow[t]) + sum(covered[m] * peak_charge[m])
        emissions = sum(weight[t] * emissions[t] * flow[t])

    Attributes:
        price: Money for each kWh.
        emissions: kg CO2 for each kWh.
        peak_price: Money for each kW of a calendar month's highest draw.
    """

    carrier: Carrier = parameter(kw_only=False)
    price: Varying = 0
    emissions: Varying = 0
    peak_price: VaryingNonNegative = 0

    role: ClassVar[str] = "import"

    def ports(self) -> tuple[list[Carrier], list[Carrier]]:
        taken, given = super().ports()
        return [each for each in taken if each != self.carrier], given

    @classmethod
    def formulate(cls, fleet: Fleet) -> None:
        super().formulate(fleet)
        flow = fleet.flow
        fleet.add_flow(fleet.carrier, flow)
        fleet.add_cost("energy", flow, fleet.price)
        if fleet.emissions.any():
            fleet.add_emissions(flow, fleet.emissions)
        if billed := fleet.subset(fleet.peak_price > 0):
            _charge_peaks(billed)


def _charge_peaks(fleet: Fleet) -> None:
    bills = fleet.timeline.bills
    if bills is None:
        fleet.refuse(fleet.peak_price > 0, "peak_price needs monthly bills. Give Timeline.periods its months.")
        return
    months = xr.DataArray(bills.months, coords=[pd.RangeIndex(len(bills.months), name="bill")])
    charge = fleet.add_variable("peak_charge", over=[months.indexes["bill"]])
    entries = pd.RangeIndex(len(bills.step), name="billed_step")
    owed = (fleet.flow * fleet.peak_price).isel(time=bills.step).rename(time=entries.name)
    paid = charge.isel(bill=bills.bill).rename(bill=entries.name)
    labels = {"billed_step": entries}
    fleet.add_constraint("peak", owed.assign_coords(labels) - paid.assign_coords(labels) <= 0)
    fleet.add_cost("peak", charge, months, per="span")


class Export(Component):
    """Sold or dumped energy.

    Variable: `flow` (kW). ::

        0 <= flow[t] <= size
        cost = -sum(weight[t] * price[t] * flow[t])
        sum of a building's own_only exports[t] <= what its sources and converters give[t]

    Attributes:
        price: Money earned for each kWh. A negative price is a fee for dumping.
        own_only: It takes only what its building makes in the same step: nothing that is bought,
            comes through a link, comes out of a store, or comes from a converter that this carrier can feed.
    """

    carrier: Carrier = parameter(kw_only=False)
    price: Varying = 0
    own_only: bool = False

    role: ClassVar[str] = "export"

    def ports(self) -> tuple[list[Carrier], list[Carrier]]:
        taken, given = super().ports()
        return taken, [each for each in given if each != self.carrier]

    @classmethod
    def formulate(cls, fleet: Fleet) -> None:
        super().formulate(fleet)
        flow = fleet.add_variable("flow")
        fleet.add_limit("capacity", flow)
        fleet.add_flow(fleet.carrier, flow, -1)
        fleet.add_cost("sales", flow, -fleet.price)
