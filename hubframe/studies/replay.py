"""A fixed design, run on the full year or on other weather."""

from __future__ import annotations

import warnings
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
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

NOTICEABLE = 1e-7  # unmet demand, as a share of the largest demand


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
        result: The operation. Unmet demand shows in it as components named "unmet ...", at no cost.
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
        totals = f"{self.cost:,.2f}, {self.emissions:,.0f} kg CO2"
        if not self.within_caps:
            totals += ", above the caps"
        if self.unmet_energy:
            return f"{self.unmet_energy:,.4g} kWh of demand unmet. Cost {totals}"
        return f"Cost {totals}, 0 kWh of demand unmet"

    __repr__ = __str__


def replay(district: District, design: Result, **options: Any) -> Replay:
    """Operate a district with the sizes and links of an earlier result.

    If the design cannot do all that is asked, the emission caps are lifted. The least unmet demand then
    comes first, and the least cost second. A warning then says so.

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
    warnings.warn(outcome.result.warnings[0], HubframeWarning, stacklevel=2)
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
    places = _add_last_resorts(district)
    # The least emissions would come from meeting no demand at all, so the objective is the cost.
    options = options | {"max_emissions": None, "objective": "cost"}
    result = Problem(lambda: district.graph, _solve_for_least_unmet).fix(design).solve(**options)
    unmet = _unmet_demand(result, places)
    unmet_energy = float(result.dataset["weight"].values @ unmet.sum(axis=1).to_numpy(dtype=float))
    emissions: dict[Any, float] = {None: result.emissions, **result.emissions_by_building.to_dict()}
    within_caps = all(emissions[name] <= cap + 1e-6 * abs(cap) for name, cap in caps.items())
    outcome = Replay(result.cost, unmet, unmet_energy, within_caps, result)
    notes = [f"The design cannot do all that is asked. {outcome}.", *result.warnings]
    return replace(outcome, result=Result(result.dataset.assign_attrs(warnings=notes)))


def _lift_caps(district: District, district_cap: Cap) -> dict[str | None, float]:
    """Remove the buildings' emission caps. Return each in kg, with the district's under the key None."""
    stated: dict[str | None, Cap] = {None: district_cap}
    for building in buildings_of(district):
        stated[building.name] = building.max_emissions
        building.max_emissions = None
    return {name: kilograms(cap, district.timeline.hours, name) for name, cap in stated.items() if cap is not None}


def _solve_for_least_unmet(request: SolveRequest) -> Solution:
    """A `SolveStrategy` that minimises the unmet energy first. A price on it would hide the cost within the gap."""
    builder = request.formulation.builder
    unmet_energy = np.zeros(len(request.program.cost))
    fleets = {builder.fleet_of[member.number] for member in builder.members if isinstance(member.component, Unmet)}
    for fleet in fleets:
        flows = builder.model.variables[f"{fleet}.flow"].labels.transpose(..., "time")
        unmet_energy[flows.values] = builder.timeline.weight.values
    return solve_as_given(replace(request, program=replace(request.program, priority=unmet_energy)))


def _add_last_resorts(district: District) -> list[tuple[str, str]]:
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
            building.add(Unmet(f"unmet {carrier}", carrier, solar_heat=False, **limit))
            places.append((building.name, carrier.name))
    return places


def _unmet_demand(result: Result, places: list[tuple[str, str]]) -> pd.DataFrame:
    flows = {(building, carrier): result.flow(building, f"unmet {carrier}", carrier) for building, carrier in places}
    tolerance = NOTICEABLE * float(result.dataset["demand"].max())
    shortages = {
        place: flow.where(flow > tolerance, 0).to_numpy() for place, flow in flows.items() if flow.max() > tolerance
    }
    table = pd.DataFrame(dict(enumerate(shortages.values())), result.dataset.indexes["time"])
    return table.set_axis(pd.MultiIndex.from_tuples(list(shortages), names=["building", "carrier"]), axis=1)
