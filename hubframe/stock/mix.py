"""The floor area that each design of each archetype gets, and the store that they make together."""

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
from hubframe.core.errors import InfeasibleError, InputError, SolveError, join_with_commas, suggest
from hubframe.core.timeline import Timeline
from hubframe.core.validation import number
from hubframe.core.value_ranges import Limits

LEVELS = ["type", "period", "station"]
SHARE = Limits(at_least=0, at_most=1, note="20 % is 0.2")


@dataclass(frozen=True)
class StockMix:
    """A future stock.

    Attributes:
        areas: The m2 of each design that is used, with its type, period, station and caps.
        capacity: kWh that the stock can store, in each step of the year.
        cost: A year.
        heating: kWh of space heating a year.
        power: The kW of heat of each technology.
        loss: The share of the stored heat that is lost each hour: the buildings' own, weighted by capacity.
    """

    areas: pd.DataFrame
    capacity: pd.Series
    cost: float
    heating: float
    power: pd.Series
    loss: float

    def store(self, name: str, carrier: Carrier = carriers.heat, **parameters: Any) -> Storage:
        """Return the capacity as a store for a district on the same time axis. `parameters` go to `Storage`."""
        size = float(self.capacity.max())
        own: dict[str, Any] = {"size": size, "max_level": self.capacity / (size or 1), "loss": self.loss}
        return Storage(name, carrier, **(own | parameters))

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
    """What `building_stock` returns.

    Attributes:
        areas: Today's m2.
        solutions: Over `case` and `solution`, for each m2: `cost`, `heating` and `thermostat_heating` a year,
            `investment`, `power` by technology and `capacity` by day; and the `status` and `message`.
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
        """Return the areas S with the greatest mean capacity, or the least cost. ::

            capacity[day] = (1 - district_heating_share) * sum(capacity per m2[day] * S)
            sum(power of a technology * S) <= its share * sum(all power * S)
            sum of S for a type and a station = growth * today's
            sum of S for a case <= today's, but for the two newest periods;  >= today's for the newest
            sum(heating * S) <= max_heating_share * sum(thermostat_heating * today's area)

        Args:
            growth: The factor on the area, for all types or by type.
            max_power_shares: By the technologies' names.
        """
        from scipy.optimize import linprog  # slow to import

        if objective not in ("capacity", "cost"):
            raise InputError(f"mix: objective is {objective!r}. Give 'capacity' or 'cost'.")
        kept = 1 - number(district_heating_share, SHARE, "mix: district_heating_share")
        case, solution = np.nonzero(self.solutions["status"].values == "solved")
        if lost := [str(each) for at, (each, area) in enumerate(self.areas.items()) if area and at not in case]:
            raise InfeasibleError(
                f"No design of {join_with_commas(lost)} meets any pair of caps. "
                "Add a looser one, or see solutions.message."
            )
        designs = self.solutions.isel(
            case=xr.DataArray(case, dims="design"), solution=xr.DataArray(solution, dims="design")
        )
        whole, power = self.areas.sum() or 1, designs["power"].transpose("technology", "design")
        same, grown, bounded, bounds = self._area_rows(case, growth)
        limits: dict[str, tuple[np.ndarray, float]] = {}
        if not isinstance(max_power_shares, Mapping | pd.Series | None):
            raise InputError(f"mix: max_power_shares is {max_power_shares!r}. Give a dict of shares by technology.")
        for name, share in ({} if max_power_shares is None else dict(max_power_shares)).items():
            if name not in (known := list(power["technology"].values)):
                raise InputError(f"mix: no archetype has the technology {name!r}. {suggest(name, known)}")
            row = power.sel(technology=name) - number(share, SHARE, f"mix: max_power_shares[{name!r}]") * power.sum(
                "technology"
            )
            limits[f"max_power_shares[{name!r}]"] = row.values, 0.0
        today = float(self.solutions["thermostat_heating"].max("solution").fillna(0).values @ self.areas.to_numpy())
        if max_heating_share is not None:
            most = number(max_heating_share, Limits(at_least=0), "mix: max_heating_share") * today
            limits["max_heating_share"] = designs["heating"].values, most

        def solve(aim: np.ndarray, names: list[str]) -> Any:
            rows, sides = (
                [*bounded, *(limits[name][0] for name in names)],
                [*bounds, *(limits[name][1] for name in names)],
            )
            return linprog(aim, rows, np.divide(sides, whole), same, grown / whole)

        mean = designs["capacity"].mean("day").values
        found = solve(-mean if objective == "capacity" else designs["cost"].values, list(limits))
        if found.status == 2:
            shares = [name for name in limits if name != "max_heating_share"]
            if (least := solve(designs["heating"].values, shares)).status == 0:
                raise InfeasibleError(
                    "mix: max_heating_share is out of reach: "
                    f"the least possible is {least.fun * whole / today:.4g}. Raise it."
                )
            if solve(mean, []).status == 0:
                raise InfeasibleError(
                    f"mix: no choice of designs meets {join_with_commas(shares)}. "
                    "Raise a share, or add other caps to the study."
                )
            raise InfeasibleError(
                "mix: the newest period may not lose area, and only the two newest may gain. Change growth."
            )
        if found.status:
            raise SolveError(f"mix: the solver gave no answer: {found.message}")
        area = found.x * whole
        table = designs[["cost"]].assign(area=("design", area)).to_dataframe()
        daily = kept * designs["capacity"].transpose("day", "design").values @ area
        return StockMix(
            areas=table.loc[
                area > 1e-9 * whole, [*LEVELS, "max_investment_per_m2", "max_generation_multiple", "area"]
            ].reset_index(drop=True),
            capacity=pd.Series(daily[self.timeline.blocks(24).values], self.timeline.index, name="capacity"),
            cost=float(designs["cost"].values @ area),
            heating=float(designs["heating"].values @ area),
            power=pd.Series(power.values @ area, power["technology"].values, name="power"),
            loss=float(-np.expm1(-(designs["cooling_rate"].values * mean) @ area / (mean @ area or 1))),
        )

    def _area_rows(
        self, case: np.ndarray, growth: float | Mapping[Any, float]
    ) -> tuple[Any, np.ndarray, list[Any], list[float]]:
        """Return the equations of growth and their sides, and the limits on each case and theirs."""
        kinds, periods, stations = (self.areas.index.get_level_values(name) for name in LEVELS)
        factors = dict(growth) if isinstance(growth, Mapping | pd.Series) else dict.fromkeys(kinds, growth)
        if set(factors) != set(kinds):
            raise InputError(
                f"mix: growth needs a factor for each of {join_with_commas(map(repr, kinds.unique()), 20)}, "
                "and no others."
            )
        group, groups = pd.MultiIndex.from_arrays([kinds, stations]).factorize()
        scale = [number(factors[kind], Limits(at_least=0), f"mix: growth of {kind!r}") for kind, _ in groups]
        newest = periods.unique().sort_values()[-2:]
        rows, sides = [], []
        for at, (period, area) in enumerate(zip(periods, self.areas, strict=True)):
            if sign := int(period not in newest) - int(period == newest[-1]):
                rows.append(sign * (case == at))
                sides.append(sign * area)
        return (
            1.0 * (group[case] == np.arange(len(groups))[:, None]),
            np.bincount(group, self.areas) * scale,
            rows,
            sides,
        )

    def __repr__(self) -> str:
        solved = self.solutions["status"].values == "solved"
        return f"<Stock of {len(self.areas):,} archetypes; {solved.sum():,} of {solved.size:,} designs meet their caps>"
