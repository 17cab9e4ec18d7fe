"""A heat network to design: its map, its demands, its limits and its prices."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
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
from hubframe.pipes.design import HeatNetworkDesign, Project
from hubframe.pipes.individual_heating import OwnCost, individual_costs
from hubframe.pipes.physics import Duty
from hubframe.pipes.simulation import Simulation
from hubframe.pipes.sizing import assigned_pipes, choose_pipes
from hubframe.pipes.temperature import checked_temperatures
from hubframe.pipes.tree import Tree, checked_graph
from hubframe.pipes.water import BAR
from hubframe.solving.program import Floats

WaterTemperature = Annotated[Varying, Limits(at_least=5, at_most=150, note="degrees C")]
Pressure = Annotated[float, Limits(at_least=0, at_most=100, note="bar")]


class HeatNetwork(Parameters):
    """A tree of supply and return pipes from one plant, in a steady state in each step.

    With flow m, heat capacity c, and each pipe's length L, diameter D and heat loss coefficient U::

        T_out - ground = (T_in - ground) * exp(-U L / (m c))                     each pipe, both ways
        m = demand / (c * (T - return_temperature)) + bypass                     each customer
        T >= min_delivery_temperature,  with a bypass only where it is equal
        friction = f(Re, roughness / D) * L / D * density * velocity^2 / 2       Darcy-Weisbach
        pump head = min_pressure_difference + the largest friction to a customer and back, less buoyancy
        plant's return pressure = min_pressure + the water column up to the highest node
        that + pump head + the water column down to the lowest node <= max_pressure
        pump power = m * head / (density * pump_efficiency)

    The friction factor f is the larger of Colebrook's and the laminar one. The viscosity follows Vogel's equation.

    Args:
        name: The name of the network.
        graph: The streets, as from `read_map`. An edge needs a `length` in m, or a `position` at both ends. It may
            have a `pipe` and `existing=True`. Nodes may have an `elevation` in m.
        plant: The node that supplies the heat.
        demand: A table with time stamps and a column for each building that may be served, named as its node. [kW]
        heat_price: The price of heat at the plant. [money/kWh]
        electricity_price: The price of the pumps' electricity. [money/kWh]
        max_supply_temperature: The highest temperature at which water may leave the plant. [degC]
        min_delivery_temperature: The lowest temperature at which water may reach a customer. [degC]
        return_temperature: The temperature to which the customers cool the water. [degC]
        ground_temperature: The temperature of the ground around the pipes. [degC]
        max_velocity: The highest velocity in any pipe. [m/s]
        min_pressure: The lowest gauge pressure anywhere in the network. [bar]
        max_pressure: The highest gauge pressure anywhere in the network. [bar]
        min_pressure_difference: The lowest difference between supply and return at each customer. [bar]
        pump_efficiency: The pumps' hydraulic power as a share of their electric power. [-]
        catalogue: The pipes to choose from.
        connection_cost: The purchase cost for each customer, such as that of its substation. [money]
        lifetime: The time over which pipes and connections are paid off. [years]
        interest: The yearly interest rate. [-]
        maintenance: The yearly maintenance cost, as a share of the purchase cost. [-]

    References:
        Miglani, S., Orehounig, K. and Carmeliet, J. Optimization of solar and ground source based district heating
        system using bottom-up technology modelling. Slides, ETH Zurich and Empa.

        Colebrook, C. F. (1939). Turbulent flow in pipes, with particular reference to the transition region between
        the smooth and rough pipe laws. Journal of the Institution of Civil Engineers 11(4), 133-156.

        Vogel, H. (1921). Das Temperaturabhängigkeitsgesetz der Viskosität von Flüssigkeiten. Physikalische
        Zeitschrift 22, 645-646.

    Examples:
        A school that always needs 50 kW gets 438,000 kWh a year through 200 m of route.

        >>> import networkx as nx
        >>> streets = nx.Graph([("plant", "school", {"length": 200})])
        >>> demand = pd.DataFrame({"school": 50.0}, pd.date_range("2025-01-01", periods=24, freq="h"))
        >>> network = hf.HeatNetwork(
        ...     "network", streets, plant="plant", demand=demand, heat_price=0.06, electricity_price=0.2
        ... )
        >>> round(network.design().linear_heat_density)
        2190
    """

    name: str = parameter(kw_only=False)
    graph: nx.Graph = parameter(kw_only=False)
    plant: str | int
    demand: pd.DataFrame
    heat_price: VaryingNonNegative
    electricity_price: VaryingNonNegative
    max_supply_temperature: WaterTemperature = 90
    min_delivery_temperature: WaterTemperature = 65
    return_temperature: WaterTemperature = 45
    ground_temperature: Annotated[Varying, Limits(at_least=-30, at_most=50, note="degrees C")] = 10
    max_velocity: Positive = 2
    min_pressure: Pressure = 1.5
    max_pressure: Pressure = 10
    min_pressure_difference: Pressure = 0.5
    pump_efficiency: Annotated[float, Limits(above=0, at_most=1, note="70 % is 0.7")] = 0.7
    catalogue: Sequence[Pipe] = STEEL_PIPES
    connection_cost: NonNegative = 0
    lifetime: Positive = 40
    interest: Annotated[float, Limits(above=-1, below=1, note="3 % is 0.03")] = 0
    maintenance: Annotated[float, Limits(at_least=0, at_most=1, note="2 % is 0.02")] = 0

    def design(self, *, own_cost: OwnCost = None, gap: float = 0.01) -> HeatNetworkDesign:
        """Choose the route, the pipes and the supply temperatures: `operate(size_pipes(route(...)))`.

        Args:
            own_cost: The cost of each building's own plant, as for `route`. [money/year]
            gap: The share of the pipes' cost by which the route may exceed the cheapest one. [-]
        """
        return self.operate(self.size_pipes(self.route(own_cost=own_cost, gap=gap)))

    def route(self, *, own_cost: OwnCost = None, gap: float = 0.01) -> nx.Graph[Any]:
        """Return the tree of streets that get a pipe. It serves all its buildings except `tree.graph["passed"]`.

        Args:
            own_cost: The cost of each building's own plant, or the `Result` of a district with that plant. A building
                in it is connected only if that is cheaper. All other buildings must be connected. [money/year]
            gap: The share of the pipes' cost by which the route may exceed the cheapest one. [-]
        """
        network, duty, criteria = self._checked_inputs()
        graph = checked_graph(self.graph, self.plant)
        gap = number(gap, Limits(at_least=0, below=1), "route: gap")
        buildings = self.demand.columns
        yearly_demand = dict(zip(buildings, duty.demand @ criteria.hours_per_year, strict=True))
        heat_cost = duty.demand @ (criteria.hours_per_year * criteria.heat_price)
        connected_cost = heat_cost + criteria.fixed_charge_rate * network.connection_cost
        unconnected_cost = individual_costs(own_cost, yearly_demand, self.graph, str(self))
        savings = dict(zip(buildings, unconnected_cost - connected_cost, strict=True))
        tree, customers = routing.route(graph, self.plant, savings, duty, criteria, gap)
        if not tree.edges and own_cost is not None:
            raise InfeasibleError(f"{self}: no building is worth connecting. Their own plant is cheaper.")
        tree.graph["passed"] = [name for name in buildings if name in tree and name not in customers]
        return tree

    def size_pipes(self, tree: nx.Graph[Any] | None = None) -> nx.Graph[Any]:
        """Return a copy of a tree in which each edge without a `pipe` has the best one.

        The pipes are chosen for a supply at `max_supply_temperature`. Branches without customers are left out.

        Args:
            tree: The streets that get a pipe, as from `route`. By default it is `graph`.
        """
        _, duty, criteria = self._checked_inputs()
        graph, layout, duty = self._layout(tree, duty)
        pipes = choose_pipes(layout, duty, criteria)
        for node in range(1, len(pipes)):
            graph.edges[layout.pipe_ends(node)]["pipe"] = pipes[node]
        return graph

    def operate(
        self, tree: nx.Graph[Any] | None = None, *, supply_temperature: Varying | None = None
    ) -> HeatNetworkDesign:
        """Calculate the flows, temperatures and pressures of a tree in every step.

        Args:
            tree: A tree whose edges all have a `pipe`, as from `size_pipes`. By default it is `graph`.
            supply_temperature: The temperature at the plant. By default each step gets the one with the lowest cost
                of heat loss and pumping. [degC]
        """
        network, duty, criteria = self._checked_inputs()
        graph, layout, duty = self._layout(tree, duty)
        criteria.check_static_pressure(layout)
        pipes = assigned_pipes(layout, criteria.catalogue, str(self))
        temperatures = None
        if supply_temperature is not None:
            temperatures = checked_temperatures(supply_temperature, duty, criteria, f"{self}: supply_temperature")
        project = Project(
            name=network.name,
            streets=network.graph,
            plant=network.plant,
            buildings=list(network.demand.columns),
            connection_cost=network.connection_cost,
            lifetime=network.lifetime,
            interest=network.interest,
            maintenance=network.maintenance,
        )
        return HeatNetworkDesign(project, graph, Simulation(layout, pipes, duty, criteria), temperatures)

    def check(self) -> None:
        order = ("ground_temperature", "return_temperature", "min_delivery_temperature", "max_supply_temperature")
        for lower, higher in itertools.pairwise(order):
            if np.any(getattr(self, lower) >= getattr(self, higher)):
                raise InputError(f"{higher} must be above {lower} in every step. Change one of them.")
        if not len(self.catalogue) or not all(isinstance(pipe, Pipe) for pipe in self.catalogue):
            raise InputError("catalogue must be a list of Pipe(...). Give at least one.")
        if self.demand.columns.has_duplicates or self.demand.columns.empty:
            raise InputError("demand needs one column for each building. Add or rename columns.")
        for name in self.demand.columns:
            if name not in self.graph:
                raise InputError(
                    f"demand has the column {name!r}, which is not a node of the graph. {suggest(name, self.graph)}"
                )

    def _checked_inputs(self) -> tuple[Self, Duty, DesignCriteria]:
        """Return a checked copy of the network, and its values as arrays on the demand's time axis."""
        if not isinstance(self.demand, pd.DataFrame) or not isinstance(self.demand.index, pd.DatetimeIndex):
            raise InputError(f"{self}: demand must be a DataFrame with time stamps, and a column for each building.")
        timeline = Timeline(self.demand.index)
        size_limits.check("model_size", self.demand.size, f"{self}: demand has {{}} values", "Use longer steps")
        network = self.resolved(timeline, str(self))
        demand = [
            varying(load, Limits(at_least=0), f"{self}: demand[{name!r}]", timeline)
            for name, load in self.demand.items()
        ]

        def by_step(value: Any) -> Floats:
            return np.broadcast_to(value, len(timeline)).astype(float)

        duty = Duty(
            demand=np.array(demand),
            min_delivery_temperature=by_step(network.min_delivery_temperature),
            return_temperature=by_step(network.return_temperature),
            ground_temperature=by_step(network.ground_temperature),
        )
        criteria = DesignCriteria(
            timeline=timeline,
            catalogue=tuple(pipe.resolved(timeline, f"{self}, {pipe}") for pipe in network.catalogue),
            max_supply_temperature=by_step(network.max_supply_temperature),
            heat_price=by_step(network.heat_price),
            electricity_price=by_step(network.electricity_price),
            pump_efficiency=network.pump_efficiency,
            max_velocity=network.max_velocity,
            min_pressure=network.min_pressure * BAR,
            max_pressure=network.max_pressure * BAR,
            min_pressure_difference=network.min_pressure_difference * BAR,
            fixed_charge_rate=annuity(network.interest, network.lifetime) + network.maintenance,
        )
        return network, duty, criteria

    def _layout(self, tree: nx.Graph[Any] | None, duty: Duty) -> tuple[nx.Graph[Any], Tree, Duty]:
        """Return the part of a tree that leads to customers, as a graph and as arrays, and these customers' duty."""
        graph = checked_graph(self.graph if tree is None else tree, self.plant)
        buildings = self.demand.columns
        served = np.ones(len(buildings), dtype=bool)
        if "passed" in graph.graph:  # only a tree from `route` may leave buildings out
            served = buildings.isin(set(graph) - set(graph.graph["passed"]))
        layout = Tree.from_graph(graph, self.plant, list(buildings[served]))
        if len(layout.nodes) == 1:
            raise InputError(f"{self}: no pipe leads to a building with a demand. Give demand a column for one.")
        graph.remove_nodes_from(set(graph) - set(layout.nodes))
        return graph, layout, replace(duty, demand=duty.demand[served])
