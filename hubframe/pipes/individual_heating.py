"""The yearly cost of each building's own heating plant, with which the network competes."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import networkx as nx
import numpy as np
import pandas as pd

from hubframe.core.errors import InputError, suggest
from hubframe.core.validation import number
from hubframe.core.value_ranges import Limits
from hubframe.result.result import Result
from hubframe.solving.program import Floats

OwnCost = Mapping[Any, float] | pd.Series | Result | None
DEMAND_TOLERANCE = 0.02  # the share by which a result's demand may differ from the network's


def individual_costs(own_cost: OwnCost, yearly_demand: Mapping[Any, float], graph: nx.Graph[Any], place: str) -> Floats:
    """Return the cost for each building in `yearly_demand`. It is infinite for those that must be connected."""
    if own_cost is None:
        own_cost = {}
    if isinstance(own_cost, Result):
        _check_same_demand(own_cost, yearly_demand, place)
        own_cost = _costs_in_result(own_cost, list(yearly_demand), graph)
    if not isinstance(own_cost, Mapping | pd.Series):
        raise InputError(f"{place}: own_cost is {repr(own_cost)[:60]}. Give {{building: yearly cost}}, or a Result.")
    costs = dict.fromkeys(yearly_demand, math.inf)
    for name, cost in own_cost.items():
        if name not in costs:
            raise InputError(f"{place}: own_cost names {name!r}, which has no demand. {suggest(name, costs)}")
        costs[name] = number(cost, Limits(at_most=math.inf), f"{place}: own_cost[{name!r}]")
    return np.array(list(costs.values()))


def _check_same_demand(result: Result, yearly_demand: Mapping[Any, float], place: str) -> None:
    """Refuse a result whose buildings pay for anything other than the heat that the network would supply."""
    data = result.dataset
    demand_by_balance = pd.Series(data["demand"].values @ data["weight"].values / data.attrs["years"])
    result_demand = demand_by_balance.groupby(data["balance_building"].values).sum()
    for name, demand in yearly_demand.items():
        if name in result_demand and not math.isclose(result_demand[name], demand, rel_tol=DEMAND_TOLERANCE):
            raise InputError(
                f"{place}: in own_cost, {name!r} has a demand of {result_demand[name]:,.0f} kWh a year, "
                f"but the network would supply {demand:,.0f} kWh. "
                "Solve its heat alone, or give {building: yearly cost}."
            )


def _costs_in_result(result: Result, buildings: list[Any], graph: nx.Graph[Any]) -> pd.Series:
    """Return the buildings' yearly costs. Names that are not in the graph stay, so that they are reported."""
    costs = result.costs.sum(axis=1).groupby(level="building").sum() / result.dataset.attrs["years"]
    return costs[costs.index.isin(buildings) | ~costs.index.isin(list(graph))]
