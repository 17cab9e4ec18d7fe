"""A heat network to design: its map, its demands, its limits and its prices."""

from __future__ import annotations

import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Annotated, Any, Self

import networkx as nx
import numpy as np
import pandas as pd

from hubframe.core.errors import InfeasibleError, InputError, suggest
from hubframe.core.fields import parameter
from hubframe.core.invest import annuity
from hubframe.core.parameters import Parameters
from hubframe.core.size_limits import size_limits
from hubframe.core.timeline import Timeline
from hubframe.core.validation import number, varying
from hubframe.core.value_ranges import Limits, NonNegative, Positive, Varying, VaryingNonNegative
from hubframe.pipes import routing
from hubframe.pipes.catalogue import STEEL_PIPES, Pipe
from hubframe.pipes.criteria import DesignCriteria
from hubframe.pipes.design import HeatNetworkDesign
from hubframe.pipes.physics import Duty
from hubframe.pipes.sizing import choose_pipes, given_pipe
from hubframe.pipes.temperature import best_temperatures
from hubframe.pipes.tree import Tree, checked_graph
from hubframe.pipes.water import BAR
from hubframe.result.result import Result

Water = Annotated[Varying, Limits(at_least=5, at_most=150, note="degrees C")]
Bar = Annotated[float, Limits(at_least=0, at_most=100, note="bar")]
OwnCost = Mapping[Any, float] | pd.Series | Result | None


class HeatNetwork(Parameters):
    """A tree of supply and return pipes from one plant, in a steady state in each step.

    With flow m, heat capacity c, and each pipe's length L, diameter D and loss U::

        T_out - ground = (T_in - ground) * exp(-U L / (m c))                     each pipe, both ways
        m = demand / (c * (T - return_temperature)) + bypass                     each customer
        T >= min_delivery_temperature,  with a bypass only where it is equal
        friction = f(Re, roughness / D) * L / D * density * velocity^2 / 2
        pump head = min_pressure_difference + the most friction to a customer and back, less buoyancy
        plant's return pressure = min_pressure + the water column up to the highest node
        that + pump head + the water column down to the lowest node <= max_pressure
        pump power = m * head / (density * pump_efficiency)

    Attributes:
        graph: The streets, as from `read_map`. Edges need a `length` (or their ends a `position`), and may have
            a `pipe` and `existing=True`. Nodes may have an `elevation`.
        plant: The node that supplies the heat.
        demand: kW, with time stamps and a column for each building that may be served, named as its node.
        heat_price: Money for each kWh at the plant.
        electricity_price: Money for each kWh that the pumps take.
        return_temperature: To which the customers cool the water.
        min_pressure: Bar above the air's, anywhere.
        min_pressure_difference: Bar between supply and return at each customer.
        catalogue: The pipes to choose from.
        connection_cost: Purchase cost for each customer, such as that of its substation.
        maintenance: The share of the purchase that is paid each year.
    """

    name: str = parameter(kw_only=False)
    graph: nx.Graph = parameter(kw_only=False)
    plant: str | int
    demand: pd.DataFrame
    heat_price: VaryingNonNegative
    electricity_price: VaryingNonNegative
    max_supply_temperature: Water = 90
    min_delivery_temperature: Water = 65
    return_temperature: Water = 45
    ground_temperature: Annotated[Varying, Limits(at_least=-30, at_most=50, note="degrees C")] = 10
    max_velocity: Positive = 2
    min_pressure: Bar = 1.5
    max_pressure: Bar = 10
    min_pressure_difference: Bar = 0.5
    pump_efficiency: Annotated[float, Limits(above=0, at_most=1, note="70 % is 0.7")] = 0.7
    catalogue: Sequence[Pipe] = STEEL_PIPES
    connection_cost: NonNegative = 0
    lifetime: Positive = 40
    interest: Annotated[float, Limits(above=-1, below=1, note="3 % is 0.03")] = 0
    maintenance: Annotated[float, Limits(at_least=0, at_most=1, note="2 % is 0.02")] = 0

    def design(self, *, own_cost: OwnCost = None, gap: float = 0.01) -> HeatNetworkDesign:
        """Return `operate(size_pipes(route(...)))`."""
        return self.operate(self.size_pipes(self.route(own_cost=own_cost, gap=gap)))

    def route(self, *, own_cost: OwnCost = None, gap: float = 0.01) -> nx.Graph[Any]:
        """Return the streets that get a pipe. It serves all its buildings but those in `tree.graph["passed"]`.

        Args:
            own_cost: What each building's own plant would cost a year, or the `Result` of a district with that plant.
                A building in it is connected only where that pays. All others must be.
            gap: The share of the pipes' cost by which the route may miss the cheapest.
        """
        own, duty, criteria = self._prepared()
        graph, gap = checked_graph(self.graph, self.plant), number(gap, Limits(at_least=0, below=1), "route: gap")
        supplied = (
            duty.demand @ (criteria.hours_a_year * criteria.heat_price) + criteria.yearly_share * own.connection_cost
        )
        savings = dict(
            zip(
                self.demand.columns,
                self._own_costs(own_cost, duty.demand @ criteria.hours_a_year) - supplied,
                strict=True,
            )
        )
        tree, customers = routing.route(graph, self.plant, savings, duty, criteria, gap)
        if not tree.edges and own_cost is not None:
            raise InfeasibleError(f"{self}: no building is worth connecting. Their own plant is cheaper.")
        tree.graph["passed"] = [name for name in self.demand.columns if name in tree and name not in customers]
        return tree

    def size_pipes(self, tree: nx.Graph[Any] | None = None) -> nx.Graph[Any]:
        """Return a copy of a tree, by default of `graph`, in which each edge that had none has its best `pipe`.

        The pipes are chosen for a supply at `max_supply_temperature`. Branches without customers are left out.
        """
        _, graph, shape, duty, criteria = self._on(tree)
        for node, pipe in list(enumerate(choose_pipes(shape, duty, criteria)))[1:]:
            graph.edges[shape.nodes[shape.parent[node]], shape.nodes[node]]["pipe"] = pipe
        return graph

    def operate(
        self, tree: nx.Graph[Any] | None = None, *, supply_temperature: Varying | None = None
    ) -> HeatNetworkDesign:
        """Run a tree whose edges have a `pipe`, at the best supply temperature of each step or at a given one."""
        own, graph, shape, duty, criteria = self._on(tree)
        criteria.refuse_heights(shape)
        pipes = [criteria.catalogue[0]]
        for node in range(1, len(shape.nodes)):
            place = f"{self}: {shape.pipe_name(node)}"
            if (pipe := given_pipe(shape.edges[node], criteria.catalogue, place)) is None:
                raise InputError(
                    f"{place} has no type. Give the edge a `pipe`, or pass the tree that size_pipes() returns."
                )
            pipes.append(pipe)
        if supply_temperature is None:
            return HeatNetworkDesign(
                own,
                graph,
                shape,
                pipes,
                duty,
                criteria,
                lambda steps, part: best_temperatures(shape, pipes, part, criteria, steps),
            )
        place = f"{self}: supply_temperature"
        given = np.broadcast_to(varying(supply_temperature, Limits(), place, criteria.timeline), duty.least.shape)
        if (bad := (given <= duty.least) | (given > criteria.hottest)).any():
            raise InputError(
                f"{place} is {given[bad][0]:g} at {criteria.timeline.label(bad.argmax())}. "
                "Give one above min_delivery_temperature, and at most max_supply_temperature."
            )
        return HeatNetworkDesign(own, graph, shape, pipes, duty, criteria, lambda steps, _: given[steps])

    def check(self) -> None:
        order = ("ground_temperature", "return_temperature", "min_delivery_temperature", "max_supply_temperature")
        for lower, higher in itertools.pairwise(order):
            if np.any(getattr(self, lower) >= getattr(self, higher)):
                raise InputError(f"{higher} must be above {lower} in every step. Change one of them.")
        if not len(self.catalogue) or not all(isinstance(each, Pipe) for each in self.catalogue):
            raise InputError("catalogue must be a list of Pipe(...). Give at least one.")
        if self.demand.columns.has_duplicates or self.demand.columns.empty:
            raise InputError("demand needs one column for each building. Add or rename columns.")
        for name in self.demand.columns:
            if name not in self.graph:
                raise InputError(
                    f"demand has the column {name!r}, which is no node of the graph. {suggest(name, self.graph)}"
                )

    def _prepared(self) -> tuple[Self, Duty, DesignCriteria]:
        if not isinstance(self.demand, pd.DataFrame) or not isinstance(self.demand.index, pd.DatetimeIndex):
            raise InputError(f"{self}: demand must be a DataFrame with time stamps, and a column for each building.")
        timeline = Timeline(self.demand.index)
        size_limits.hold("model_size", self.demand.size, f"{self}: demand has {{}} values", "Use longer steps")
        own = self.resolved(timeline, str(self))
        demand = [
            varying(load, Limits(at_least=0), f"{self}: demand[{name!r}]", timeline)
            for name, load in self.demand.items()
        ]

        def steps(*values: Any) -> list[Any]:
            return [np.broadcast_to(each, len(timeline)).astype(float) for each in values]

        duty = Duty(
            np.array(demand), *steps(own.min_delivery_temperature, own.return_temperature, own.ground_temperature)
        )
        hottest, heat_price, electricity_price = steps(
            own.max_supply_temperature, own.heat_price, own.electricity_price
        )
        criteria = DesignCriteria(
            timeline,
            tuple(pipe.resolved(timeline, f"{self}, {pipe}") for pipe in own.catalogue),
            hottest=hottest,
            heat_price=heat_price,
            electricity_price=electricity_price,
            pump_efficiency=own.pump_efficiency,
            max_velocity=own.max_velocity,
            min_pressure=own.min_pressure * BAR,
            max_pressure=own.max_pressure * BAR,
            min_difference=own.min_pressure_difference * BAR,
            yearly_share=annuity(own.interest, own.lifetime) + own.maintenance,
        )
        return own, duty, criteria

    def _on(self, tree: nx.Graph[Any] | None) -> tuple[Self, nx.Graph[Any], Tree, Duty, DesignCriteria]:
        """Return the checked network on a tree, with the duty of that tree's customers alone."""
        own, duty, criteria = self._prepared()
        graph = checked_graph(self.graph if tree is None else tree, self.plant)
        # Only a route may leave buildings out.
        served = self.demand.columns.isin(
            set(graph) - set(graph.graph["passed"]) if "passed" in graph.graph else self.demand.columns
        )
        shape = Tree.of(graph, self.plant, list(self.demand.columns[served]))
        if len(shape.nodes) == 1:
            raise InputError(f"{self}: no pipe leads to a building with a demand. Give demand a column for one.")
        graph.remove_nodes_from(set(graph) - set(shape.nodes))
        return own, graph, shape, replace(duty, demand=duty.demand[served]), criteria

    def _costs_in(self, result: Result, yearly: np.ndarray) -> pd.Series:
        """Return the buildings' yearly costs, once it is sure that they pay for nothing but this heat."""
        data, years = result.dataset, result.dataset.attrs["years"]
        served = (
            pd.Series(data["demand"].values @ data["weight"].values / years)
            .groupby(data["balance_building"].values)
            .sum()
        )
        for name, heat in zip(self.demand.columns, yearly, strict=True):
            if name in served and not math.isclose(served[name], heat, rel_tol=0.02):
                raise InputError(
                    f"{self}: in own_cost, {name!r} has a demand of {served[name]:,.0f} kWh a year, "
                    f"not the {heat:,.0f} that the network would take over. "
                    "Solve its heat alone, or give {building: yearly cost}."
                )
        costs = result.costs.sum(axis=1).groupby(level="building").sum() / years
        return costs[costs.index.isin(self.demand.columns) | ~costs.index.isin(list(self.graph))]

    def _own_costs(self, own_cost: OwnCost, yearly: np.ndarray) -> np.ndarray:
        if isinstance(own_cost, Result):
            own_cost = self._costs_in(own_cost, yearly)
        if own_cost is not None and not isinstance(own_cost, Mapping | pd.Series):
            raise InputError(f"{self}: own_cost is {repr(own_cost)[:60]}. Give {{building: yearly cost}}, or a Result.")
        costs = dict.fromkeys(self.demand.columns, math.inf)
        for name, cost in ({} if own_cost is None else own_cost).items():
            if name not in costs:
                raise InputError(f"{self}: own_cost names {name!r}, which has no demand. {suggest(name, costs)}")
            costs[name] = number(cost, Limits(at_most=math.inf), f"{self}: own_cost[{name!r}]")
        return np.array(list(costs.values()))
