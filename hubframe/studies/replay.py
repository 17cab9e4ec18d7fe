"""A fixed design, run on the full year or on other weather."""

from __future__ import annotations

import warnings
from dataclasses import dataclass
from typing import Any

import pandas as pd

from hubframe.components.building import Building
from hubframe.components.source import Source
from hubframe.core.errors import HubframeWarning, InfeasibleError, InputError
from hubframe.core.share import kilograms
from hubframe.district.district import District
from hubframe.district.problem import Problem
from hubframe.result.result import Result
from hubframe.solving.program import Program, Solution, Status, StopCriteria
from hubframe.solving.router import Router
from hubframe.studies.copies import copied

UNMET_PRICE = 1e4  # as a multiple of the design's mean cost for each kWh of demand


class Unmet(Source):
    """Demand that goes without."""


class _Unexplained(Problem):
    """A problem that spends no time on why it is infeasible."""

    def _attempt(self, program: Program, router: Router, criteria: StopCriteria) -> Solution:
        if (solution := super()._attempt(program, router, criteria)).status is Status.INFEASIBLE:
            raise InfeasibleError
        return solution


@dataclass(frozen=True)
class Replay:
    """How a design fares.

    Attributes:
        cost: The true cost: purchases and operation, with no charge for unmet demand.
        unmet: kW of demand that goes without, by step, for each building and carrier that has any.
        unmet_energy: The same in kWh, in all.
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
        return self.result.emissions

    def __str__(self) -> str:
        caps = "" if self.within_caps else ", above the caps"
        return (
            f"Cost {self.cost:,.2f}, {self.emissions:,.0f} kg CO2{caps}, {self.unmet_energy:,.4g} kWh of demand unmet"
        )

    __repr__ = __str__


def replay(district: District, design: Result, **options: Any) -> Replay:
    """Run `district` with the sizes and links of `design`. `options` go to `solve`.

    If the design cannot do all that is asked, the emission caps are lifted and as much demand as
    possible is met, at least cost. A warning then says so.
    """
    own = copied(district)
    if not isinstance(design, Result):
        raise InputError(f"replay: design is {repr(design)[:60]}. Give a Result.")
    try:
        result = _Unexplained(lambda: own.graph).fix(design).solve(**options)
        return Replay(result.cost, _unmet(result, []), 0.0, True, result)
    except InfeasibleError:
        pass
    demanded = float((design.dataset["demand"] * design.dataset["weight"]).sum())
    price = UNMET_PRICE * (float(design.costs.abs().sum().sum()) / demanded if demanded else 0.0) or 1.0
    stated = {None: options.pop("max_emissions", None)} | {
        each.name: getattr(each, "max_emissions", None) for each in own.items
    }
    caps = {name: kilograms(cap, own.timeline.hours, name) for name, cap in stated.items() if cap is not None}
    options["objective"] = "cost"  # the least emissions would come from meeting no demand at all
    places = []
    for building in (item for item in own.items if isinstance(item, Building)):
        building.max_emissions = None
        # What rooms or an envelope will draw is not known beforehand, so nothing limits its stand-in.
        drawn = [each.resolved(own.timeline, str(each)) for each in building.components if each.role == "demand"]
        open_ended = {carrier: None for each in drawn for carrier in each.ports()[0]}
        for carrier, demand in ({**(building.demand or {}), **open_ended}).items():
            limit: dict[str, Any] = {"profile": 1, "size": None} if demand is None else {"profile": demand, "size": 1}
            building.add(Unmet(f"unmet {carrier}", carrier, running_cost=price, solar_heat=False, **limit))
            places.append((building.name, carrier.name))
    result = own.build().fix(design).solve(**options)
    unmet = _unmet(result, places)
    energy = float(result.dataset["weight"].values @ unmet.sum(axis=1).to_numpy(dtype=float))
    emitted: dict[Any, float] = {None: result.emissions, **result.emissions_by_building.to_dict()}
    within = all(emitted[name] <= cap + 1e-6 * abs(cap) for name, cap in caps.items())
    cost = result.costs.drop([(building, f"unmet {carrier}") for building, carrier in places]).sum().sum()
    outcome = Replay(float(cost), unmet, energy, within, result)
    warnings.warn(f"The design cannot do all that is asked. {outcome}.", HubframeWarning, stacklevel=2)
    return outcome


def _unmet(result: Result, places: list[tuple[str, str]]) -> pd.DataFrame:
    flows = {place: result.flow(place[0], f"unmet {place[1]}", place[1]) for place in places}
    short = {place: flow for place, flow in flows.items() if flow.any()}
    columns = pd.MultiIndex.from_tuples(list(short), names=["building", "carrier"])
    return pd.DataFrame(
        {n: flow.to_numpy() for n, flow in enumerate(short.values())}, result.dataset.indexes["time"]
    ).set_axis(columns, axis=1)
