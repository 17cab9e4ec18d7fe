"""A heat network with its pipes and its operation."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import networkx as nx
import numpy as np
import pandas as pd

from hubframe import carriers
from hubframe.components.building import Building
from hubframe.components.component import Component
from hubframe.core.carrier import Carrier
from hubframe.core.errors import InputError
from hubframe.core.invest import Invest
from hubframe.district.district import District
from hubframe.io.files import FilePath
from hubframe.io.maps import write_geojson
from hubframe.pipes.pipework import Pipework, Plan
from hubframe.pipes.simulation import Simulation
from hubframe.solving.program import Floats


@dataclass(frozen=True)
class Project:
    """The map and the financial terms of a `HeatNetwork`, as far as its design needs them."""

    name: str
    streets: nx.Graph[Any]
    plant: str | int
    buildings: list[Any]  # all that have a demand, connected or not
    connection_cost: float
    lifetime: float
    interest: float
    maintenance: float


class HeatNetworkDesign:
    """What `HeatNetwork.design` and `HeatNetwork.operate` return. Costs and energies are for one year.

    Attributes:
        graph: The tree, with each edge's `pipe`.
        operation: A row for each step: `supply_temperature` and `return_temperature` at the plant [degC];
            `mass_flow` and its `bypass` [kg/s]; `demand`, `heat_loss`, `plant_load` and `pump_power` [kW];
            and `pump_head` [bar].
        pipes: A row for each pipe, directed away from the plant: its type, `diameter` and `length` [m], whether it is
            `existing`, its `investment` [money], `heat_loss` [kWh], `peak_flow` [kg/s] and `peak_velocity` [m/s].
        customers: A row for each customer: its `demand` [kWh], `lowest_temperature` [degC], and `lowest_pressure`,
            `highest_pressure` and `lowest_pressure_difference` [bar].
        unconnected: The buildings with a demand that the network does not serve.
    """

    def __init__(
        self, project: Project, graph: nx.Graph[Any], simulation: Simulation, supply_temperature: Floats | None
    ) -> None:
        self._project = project
        self._simulation = simulation
        self._criteria = simulation.criteria
        tables = simulation.run(supply_temperature)
        self.graph = graph
        self.operation = tables.operation
        self.pipes = tables.pipes
        self.customers = tables.customers
        self.unconnected = [name for name in project.buildings if name not in self.customers.index]

    @property
    def length(self) -> float:
        """The length of the route. [m]"""
        return float(self.pipes["length"].sum())

    @property
    def investment(self) -> float:
        """The purchase cost (CAPEX) of the new pipes and the connections. [money]"""
        return float(self.pipes["investment"].sum() + self._project.connection_cost * len(self.customers))

    @property
    def linear_heat_density(self) -> float:
        """The heat that is delivered in a year, for each metre of route. [kWh/m]"""
        delivered = self.customers["demand"].drop(self._project.plant, errors="ignore").sum()
        return float(delivered / self.length)

    @property
    def loss_share(self) -> float:
        """The share of the plant's heat that the pipes lose. [-]"""
        return float(self.pipes["heat_loss"].sum() / self._yearly_energy("plant_load"))

    @property
    def costs(self) -> pd.Series:
        """The yearly costs of pipes, heat loss and pumping. The delivered heat is not included. [money/year]"""
        criteria = self._criteria
        costs = {
            "pipes": criteria.fixed_charge_rate * self.investment,
            "heat loss": criteria.hours_per_year @ (criteria.heat_price * self.operation["heat_loss"]),
            "pumping": criteria.hours_per_year @ (criteria.electricity_price * self.operation["pump_power"]),
        }
        return pd.Series(costs, name="cost")

    def nodes_at(self, step: Any) -> pd.DataFrame:
        """Return each node's temperatures [degC], pressures [bar] and inflow [kg/s] in one step.

        Args:
            step: A label of `operation.index`, such as a time stamp.
        """
        index = self.operation.index
        position = index.get_loc(step) if step in index else None
        if not isinstance(position, int):
            raise InputError(f"nodes_at: {step!r} is not a single step. Give a label of design.operation.index.")
        return self._simulation.node_table(position, self.operation["supply_temperature"].to_numpy())

    def building(
        self, *components: Component, heat: Carrier = carriers.heat, electricity: Carrier = carriers.electricity
    ) -> Building:
        """Return the plant as a building with the customers' demand, and the pipes' cost, heat loss and pumps.

        Args:
            *components: The technologies that supply the network.
            heat: The carrier of the demand and the heat loss.
            electricity: The carrier that drives the pumps.
        """
        project = self._project
        length = self.length
        pipework = Pipework(
            project.name,
            size=Invest(
                self.investment / length,
                project.lifetime,
                min=length,
                max=length,
                maintenance=project.maintenance,
                required=True,
            ),
            heat=heat,
            electricity=electricity,
            heat_loss=self.operation["heat_loss"],
            pump_power=self.operation["pump_power"],
            linear_heat_density=self.linear_heat_density,
            loss_share=self.loss_share,
            plan=self._plan(),
        )
        position = self.graph.nodes[project.plant].get("position")
        building = Building(str(project.plant), position=position, demand={heat: self.operation["demand"]})
        return building.add(pipework, *components)

    def district(self, *components: Component, **options: Carrier) -> District:
        """Return a district with only `building(*components)`, on the network's time axis and at its interest rate.

        Args:
            *components: The technologies that supply the network.
            **options: The carriers `heat` and `electricity`, as for `building`.
        """
        district = District(self._criteria.timeline, interest=self._project.interest)
        return district.add(self.building(*components, **options))

    def to_geojson(self, path: FilePath) -> None:
        """Write the pipes as lines, and the plant and the buildings as points, each with its results.

        Args:
            path: The GeoJSON file to write.
        """
        if "crs" not in self.graph.graph:
            raise InputError("to_geojson: the graph has no CRS. Set graph.graph['crs'] to the CRS of its positions.")
        plant = self._project.plant
        points: dict[Any, Any] = {name: {"role": "unconnected"} for name in self.unconnected}
        points |= {name: {"role": "customer", **row} for name, row in self.customers.iterrows()}
        points[plant] = points.get(plant, {}) | {"role": "plant"}
        positions = nx.get_node_attributes(self._project.streets, "position")
        positions |= nx.get_node_attributes(self.graph, "position")
        if missing := [name for name in (*self.graph, *points) if name not in positions]:
            raise InputError(f"to_geojson: the node {missing[0]!r} has no position. Give it one.")
        features: list[Any] = list(zip(self._paths(), self.pipes.reset_index().to_dict("records"), strict=True))
        features += [(positions[name], {"name": name, **properties}) for name, properties in points.items()]
        write_geojson(features, self.graph.graph["crs"], path)

    def _paths(self) -> list[Any]:
        """Return the points of each pipe: its `path`, or else the positions of its ends."""
        positions = nx.get_node_attributes(self.graph, "position")
        paths = []
        for ends in self.pipes.index:
            straight_line = [positions.get(end, (np.nan, np.nan)) for end in ends]
            paths.append(self.graph.edges[ends].get("path") or straight_line)
        return paths

    def _plan(self) -> Plan:
        vertices = []
        for path, diameter in zip(self._paths(), self.pipes["diameter"], strict=True):
            vertices += [(*point, diameter) for point in path]
            vertices.append((np.nan, np.nan, np.nan))
        return Plan(np.array(vertices))

    def _yearly_energy(self, column: str) -> float:
        """Return the kWh a year of a column of `operation`."""
        return float(self.operation[column] @ self._criteria.hours_per_year)

    def __str__(self) -> str:
        length_by_type = self.pipes.groupby(["diameter", "pipe"])["length"].sum().droplevel("diameter")
        heat_loss = self._yearly_energy("heat_loss")
        pumping = self._yearly_energy("pump_power")
        supply_temperature = self.operation["supply_temperature"]
        lines = {
            "Customers": f"{len(self.customers):,} of {len(self.customers) + len(self.unconnected):,}",
            "Route": f"{self.length:,.0f} m",
            "Pipes": ", ".join(f"{name} {length:,.0f} m" for name, length in length_by_type.items()),
            "Investment": f"{self.investment:,.0f}",
            "Linear heat density": f"{self.linear_heat_density:,.0f} kWh/m a year",
            "Heat loss": f"{heat_loss:,.0f} kWh a year, {100 * self.loss_share:.1f} % of the plant's heat",
            "Pumping": f"{pumping:,.0f} kWh a year, at up to {self.operation['pump_head'].max():.1f} bar",
            "Supply temperature": f"{supply_temperature.min():.1f} to {supply_temperature.max():.1f} C",
            "Yearly costs": ", ".join(f"{name} {cost:,.0f}" for name, cost in self.costs.items()),
        }
        return "\n".join(f"{name:<21}{text}" for name, text in lines.items())

    __repr__ = __str__
