"""A fixed design, run on the full year or on other weather."""

from __future__ import annotations

import warnings
from dataclasses import dataclass
from typing import Any

import pandas as pd

from hubframe.components.source import Source
from hubframe.core.carrier import Carrier
from hubframe.core.errors import HubframeWarning, InfeasibleError, InputError
from hubframe.core.share import Cap, kilograms
from hubframe.district.district import District
from hubframe.district.problem import Problem
from hubframe.district.strategy import SolveRequest, solve_as_given
from hubframe.result.result import Result
from hubframe.solving.program import Solution, Status
from hubframe.studies.copies import buildings_of, copy_district

UNMET_PRICE = 1e4  # as a multiple of the design's mean cost for each kWh of demand


class Unmet(Source):
    """A supply of last resort, whose flow is the demand that is not met."""


@dataclass(frozen=True)
class Replay:
    """How a design performs.

    Attributes:
        cost: The true cost: purchases and operation, with no charge for unmet demand.
        unmet: kW of demand that is not met, by step, for each building and carrier that has any.
        unmet_energy: Its total in kWh.
        within_caps: False if the emission caps had to be lifted and are now exceeded.
        result: The operation. Unmet demand shows in it as components named "unmet ...", at a high price.
    """

    cost: float
    unmet: pd.DataFrame
    unmet_energy: float
    within_caps: bool
    result: Result

    @property
    def emissions(self) -> float:
        """The total kg CO2."""
        return self.result.emissions

    def __str__(self) -> str:
        caps = "" if self.within_caps else ", above the caps"
        return (
            f"Cost {self.cost:,.2f}, {self.emissions:,.0f} kg CO2{caps}, {self.unmet_energy:,.4g} kWh of demand unmet"
        )

    __repr__ = __str__


def replay(district: District, design: Result, **options: Any) -> Replay:
    """Operate a district with the sizes and links of an earlier result.

    If the design cannot do all that is asked, the emission caps are lifted and as much demand as
    possible is met, at least cost. A warning then says so.

    Args:
        district: The district, on any time axis and with any weather.
        design: The result whose sizes and links to use.
        options: Those of `District.solve`.

    Examples:
        A supply that was sized for 10 kW, with a demand of 8 kW:

        >>> heat = hf.carriers.heat
        >>> house = hf.Building("house", demand={heat: 10})
        >>> house = house.add(hf.Import("supply", heat, price=0.1, size=hf.Invest(100, 20)))
        >>> district = hf.District(pd.date_range("2025", periods=365, freq="D")).add(house)
        >>> design = district.solve()
        >>> house.demand = {heat: 8}
        >>> hf.replay(district, design)
        Cost 7,058.00, 0 kg CO2, 0 kWh of demand unmet
    """
    district = copy_district(district)
    if not isinstance(design, Result):
        raise InputError(f"replay: design is {repr(design)[:60]}. Give a Result.")
    try:
        problem = Problem(lambda: district.graph, _solve_without_diagnosis)
        result = problem.fix(design).solve(**options)
        return Replay(result.cost, _unmet_demand(result, []), 0.0, True, result)
    except InfeasibleError:
        pass  # the fallback runs outside this block, so that the first model can be freed
    outcome = _replay_with_unmet_demand(district, design, options)
    warnings.warn(f"The design cannot do all that is asked. {outcome}.", HubframeWarning, stacklevel=2)
    return outcome


def _solve_without_diagnosis(request: SolveRequest) -> Solution:
    """A `SolveStrategy` that spends no time on why a model is infeasible."""
    solution = solve_as_given(request)
    if solution.status is Status.INFEASIBLE:
        raise InfeasibleError
    return solution


def _replay_with_unmet_demand(district: District, design: Result, options: dict[str, Any]) -> Replay:
    """Replay without caps, and with a supply of last resort for each demand. It changes `district`."""
    caps = _lift_caps(district, options.get("max_emissions"))
    places = _add_last_resorts(district, _price_of_unmet_demand(design))
    # The least emissions would come from meeting no demand at all, so the objective is the cost.
    options = options | {"max_emissions": None, "objective": "cost"}
    result = district.build().fix(design).solve(**options)
    unmet = _unmet_demand(result, places)
    unmet_energy = float(result.dataset["weight"].values @ unmet.sum(axis=1).to_numpy(dtype=float))
    emissions: dict[Any, float] = {None: result.emissions, **result.emissions_by_building.to_dict()}
    within_caps = all(emissions[name] <= cap + 1e-6 * abs(cap) for name, cap in caps.items())
    cost = result.costs.drop([(building, f"unmet {carrier}") for building, carrier in places]).sum().sum()
    return Replay(float(cost), unmet, unmet_energy, within_caps, result)


def _lift_caps(district: District, district_cap: Cap) -> dict[str | None, float]:
    """Remove the buildings' emission caps. Return each in kg, with the district's under the key None."""
    stated: dict[str | None, Cap] = {None: district_cap}
    for building in buildings_of(district):
        stated[building.name] = building.max_emissions
        building.max_emissions = None
    return {name: kilograms(cap, district.timeline.hours, name) for name, cap in stated.items() if cap is not None}


def _price_of_unmet_demand(design: Result) -> float:
    demand = float((design.dataset["demand"] * design.dataset["weight"]).sum())
    gross_cost = float(design.costs.abs().sum().sum())
    return UNMET_PRICE * (gross_cost / demand) if demand and gross_cost else 1.0


def _add_last_resorts(district: District, price: float) -> list[tuple[str, str]]:
    """Add an `Unmet` for each demand, and return the (building, carrier) of each."""
    places = []
    for building in buildings_of(district):
        limits: dict[Carrier, dict[str, Any]] = {
            carrier: {"profile": demand, "size": 1} for carrier, demand in (building.demand or {}).items()
        }
        # What rooms or an envelope will draw is not known beforehand, so nothing limits their last resort.
        for component in building.components:
            if component.role == "demand":
                taken, _ = component.resolved(district.timeline, str(component)).ports()
                limits |= {carrier: {"profile": 1, "size": None} for carrier in taken}
        for carrier, limit in limits.items():
            building.add(Unmet(f"unmet {carrier}", carrier, running_cost=price, solar_heat=False, **limit))
            places.append((building.name, carrier.name))
    return places


def _unmet_demand(result: Result, places: list[tuple[str, str]]) -> pd.DataFrame:
    flows = {(building, carrier): result.flow(building, f"unmet {carrier}", carrier) for building, carrier in places}
    shortages = {place: flow.to_numpy() for place, flow in flows.items() if flow.any()}
    table = pd.DataFrame(dict(enumerate(shortages.values())), result.dataset.indexes["time"])
    return table.set_axis(pd.MultiIndex.from_tuples(list(shortages), names=["building", "carrier"]), axis=1)
