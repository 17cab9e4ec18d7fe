"""The floor area that each design of each archetype gets, and the heat store that they form together."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import pandas as pd
import xarray as xr

from hubframe import carriers
from hubframe.components.storage import Storage
from hubframe.core.carrier import Carrier
from hubframe.core.errors import InputError
from hubframe.core.timeline import Timeline
from hubframe.core.validation import number
from hubframe.stock.area_program import SHARE, AreaProgram
from hubframe.stock.inputs import LEVELS

MIN_AREA_SHARE = 1e-9  # a design with a smaller share of the floor area counts as unused


@dataclass(frozen=True)
class StockMix:
    """A future building stock, as `Stock.mix` returns it.

    Attributes:
        areas: The floor area of each design that is used, with its type, period, station and caps. [m2]
        capacity: The heat that the stock can store, in each step of the year. [kWh]
        cost: The total yearly cost. [money/year]
        heating: The yearly space heating. [kWh/year]
        power: The heat output of each technology. [kW]
        loss: The share of the stored heat that is lost each hour. It is the mean over the buildings, weighted by
            their capacity. [1/h]
    """

    areas: pd.DataFrame
    capacity: pd.Series
    cost: float
    heating: float
    power: pd.Series
    loss: float

    def store(self, name: str, carrier: Carrier = carriers.heat, **parameters: Any) -> Storage:
        """Return the capacity as a store for a district on the same time axis.

        Args:
            name: The name of the store.
            carrier: The carrier that it stores.
            **parameters: Further arguments of `Storage`. They may replace `size`, `max_level` and `loss`.
        """
        size = float(self.capacity.max())
        defaults: dict[str, Any] = {"size": size, "max_level": self.capacity / (size or 1), "loss": self.loss}
        return Storage(name, carrier, **(defaults | parameters))

    def __str__(self) -> str:
        lines = {
            "Floor area": f"{self.areas['area'].sum():,.0f} m2, in {len(self.areas):,} designs",
            "Storage capacity": f"{self.capacity.mean():,.0f} kWh in the mean, at most {self.capacity.max():,.0f}",
            "Space heating": f"{self.heating:,.0f} kWh a year",
            "Heat output": ", ".join(f"{name} {kilowatts:,.0f} kW" for name, kilowatts in self.power.items()),
            "Cost": f"{self.cost:,.0f} a year",
        }
        return "\n".join(f"{name:<18}{text}" for name, text in lines.items())

    __repr__ = __str__


@dataclass(frozen=True)
class Stock:
    """The designs of all archetypes, as `building_stock` returns them.

    Attributes:
        areas: Today's floor area of each archetype. [m2]
        solutions: A dataset over `case` (the archetype) and `solution` (the pair of caps). For each m2 of floor it
            has the yearly `cost`, `heating` and `thermostat_heating`, the `investment`, the `power` by technology
            and the `capacity` by day. It also has each solution's `status` and `message`.
        timeline: The archetypes' year.
    """

    areas: pd.Series
    solutions: xr.Dataset
    timeline: Timeline

    def mix(
        self,
        *,
        objective: Literal["capacity", "cost"] = "capacity",
        growth: float | Mapping[Any, float] = 1.0,
        max_power_shares: Mapping[str, float] | None = None,
        max_heating_share: float | None = None,
        district_heating_share: float = 0.0,
    ) -> StockMix:
        """Return the floor area S of each design that gives the highest mean capacity, or the lowest cost. ::

            capacity[day] = (1 - district_heating_share) * sum(capacity per m2[day] * S)
            sum(power of a technology * S) <= its share * sum(all power * S)
            sum of S for a type and a station = growth * today's
            sum of S for a case <= today's, except in the two newest periods;  >= today's in the newest
            sum(heating * S) <= max_heating_share * sum(thermostat_heating * today's area)

        Args:
            objective: "capacity" maximises the mean storage capacity, and "cost" minimises the yearly cost.
            growth: The future floor area divided by today's, for all types or as a dict by type. [-]
            max_power_shares: The highest share of the total heat output that a technology may have, by its name. [-]
            max_heating_share: The highest space heating, as a share of today's with a thermostat. [-]
            district_heating_share: The share of the stock that has district heating, and so adds no capacity. [-]
        """
        if objective not in ("capacity", "cost"):
            raise InputError(f"mix: objective is {objective!r}. Give 'capacity' or 'cost'.")
        individual_share = 1 - number(district_heating_share, SHARE, "mix: district_heating_share")
        program = AreaProgram(self.areas, self.solutions, growth)
        if max_power_shares is not None:
            program.limit_power_shares(max_power_shares)
        if max_heating_share is not None:
            program.limit_heating(max_heating_share)
        designs = program.designs
        mean_capacity = designs["capacity"].mean("day").values
        area = program.minimise(-mean_capacity if objective == "capacity" else designs["cost"].values)

        table = designs[["cost"]].assign(area=("design", area)).to_dataframe()
        used = area > MIN_AREA_SHARE * program.total_area
        columns = [*LEVELS, "max_investment_per_m2", "max_generation_multiple", "area"]
        daily_capacity = individual_share * designs["capacity"].transpose("day", "design").values @ area
        mean_cooling_rate = (designs["cooling_rate"].values * mean_capacity) @ area / (mean_capacity @ area or 1)
        return StockMix(
            areas=table.loc[used, columns].reset_index(drop=True),
            capacity=pd.Series(daily_capacity[self.timeline.blocks(24).values], self.timeline.index, name="capacity"),
            cost=float(designs["cost"].values @ area),
            heating=float(designs["heating"].values @ area),
            power=pd.Series(program.power.values @ area, program.power["technology"].values, name="power"),
            loss=float(-np.expm1(-mean_cooling_rate)),
        )

    def __repr__(self) -> str:
        solved = self.solutions["status"].values == "solved"
        return f"<Stock of {len(self.areas):,} archetypes; {solved.sum():,} of {solved.size:,} designs meet their caps>"
