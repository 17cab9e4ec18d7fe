"""A heat network with its pipes and its operation."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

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
from hubframe.pipes.catalogue import Pipe
from hubframe.pipes.criteria import DesignCriteria
from hubframe.pipes.physics import Duty, steady_state
from hubframe.pipes.pipework import Pipework, Plan
from hubframe.pipes.tree import Tree
from hubframe.pipes.water import BAR
from hubframe.solving.program import Floats

if TYPE_CHECKING:
    from hubframe.pipes.heat_network import HeatNetwork


class HeatNetworkDesign:
    """What `HeatNetwork.design` and `HeatNetwork.operate` return. Money and energy are for a year.

    Attributes:
        graph: The tree, with each edge's `pipe`.
        operation: For each step: `supply_temperature` and `return_temperature` at the plant; `mass_flow` and
            its `bypass` (kg/s); `demand`, `heat_loss`, `plant_load` and `pump_power` (kW); and `pump_head` (bar).
        pipes: For each pipe, away from the plant: its type, `diameter` and `length` (m), whether it is
            `existing`, its `investment`, `heat_loss` (kWh), `peak_flow` (kg/s) and `peak_velocity` (m/s).
        customers: For each: its `demand` (kWh), `lowest_temperature`, and `lowest_pressure`,
            `highest_pressure` and `lowest_pressure_difference` (bar).
        unconnected: The buildings with a demand that the network does not serve.
    """

    def __init__(
        self,
        network: HeatNetwork,
        graph: nx.Graph[Any],
        tree: Tree,
        pipes: Sequence[Pipe],
        duty: Duty,
        criteria: DesignCriteria,
        supply: Callable[[slice, Duty], Floats],
    ) -> None:
        self._network, self._tree, self._pipes, self._duty, self._criteria = network, tree, pipes, duty, criteria
        self.graph, hours, at = graph, criteria.hours_a_year, tree.customers
        rows, peaks, lows, lost = [], [], [], np.zeros(len(pipes))
        for steps, own in duty.batches():
            state = steady_state(tree, pipes, own, supply(steps, own))
            if criteria.strain(tree, state).max() > 1 + 1e-5:
                raise criteria.complaint(tree, own, state, steps.start, "The pipes cannot do this")
            head, loss, demand = criteria.head(tree, state), state.loss.sum(axis=0), own.demand.sum(axis=0)
            columns = {
                "supply_temperature": state.supply[0],
                "return_temperature": state.back[0],
                "mass_flow": state.flow[0],
                "bypass": state.bypass.sum(axis=0),
                "demand": demand,
                "heat_loss": loss,
                "plant_load": demand + loss,
                "pump_power": criteria.pump_power(state.flow[0], head, state.back[0]),
                "pump_head": head / BAR,
            }
            rows.append(pd.DataFrame(columns, criteria.timeline.index[steps]))
            out, back = (
                (criteria.held_pressure(tree) + each) / BAR
                for each in (head - state.supply_drop[at], state.return_rise[at])
            )
            peaks.append([state.flow.max(axis=1), state.velocity.max(axis=1)])
            lows.append([each.min(axis=1) for each in (state.supply[at], back, -out, out - back)])
            lost += state.loss @ hours[steps]
        self.operation = pd.concat(rows).set_axis(criteria.timeline.index)
        existing, peak, low = (
            np.array([bool(edge.get("existing")) for edge in tree.edges]),
            np.max(peaks, axis=0),
            np.min(lows, axis=0),
        )
        table = {
            "from": [tree.nodes[each] for each in tree.parent],
            "to": tree.nodes,
            "pipe": [pipe.name for pipe in pipes],
            "diameter": [pipe.diameter for pipe in pipes],
            "length": tree.length,
            "existing": existing,
            "investment": ~existing * tree.length * [pipe.cost_per_m for pipe in pipes],
            "heat_loss": lost,
            "peak_flow": peak[0],
            "peak_velocity": peak[1],
        }
        self.pipes = pd.DataFrame(table).iloc[1:].set_index(["from", "to"])
        names = pd.Index([tree.nodes[each] for each in at], name="building")
        figures = {
            "lowest_temperature": low[0],
            "lowest_pressure": low[1],
            "highest_pressure": -low[2],
            "lowest_pressure_difference": low[3],
        }
        self.customers = pd.DataFrame({"demand": duty.demand @ hours, **figures}, names)
        self.unconnected = [name for name in network.demand.columns if name not in names]

    @property
    def length(self) -> float:
        """Metres of route."""
        return float(self.pipes["length"].sum())

    @property
    def investment(self) -> float:
        """The purchase cost of the new pipes and the connections."""
        return float(self.pipes["investment"].sum() + self._network.connection_cost * len(self.customers))

    @property
    def linear_heat_density(self) -> float:
        """The kWh that are delivered in a year, for each metre of route."""
        return float(self.customers["demand"].drop(self._network.plant, errors="ignore").sum() / self.length)

    @property
    def loss_share(self) -> float:
        """The share of the plant's heat that the pipes lose."""
        return float(self.pipes["heat_loss"].sum() / (self.operation["plant_load"] @ self._criteria.hours_a_year))

    @property
    def costs(self) -> pd.Series:
        """The yearly costs of distribution. The heat that is delivered is not among them."""
        criteria, steps = self._criteria, self.operation
        costs = {
            "pipes": criteria.yearly_share * self.investment,
            "heat loss": criteria.hours_a_year @ (criteria.heat_price * steps["heat_loss"]),
            "pumping": criteria.hours_a_year @ (criteria.electricity_price * steps["pump_power"]),
        }
        return pd.Series(costs, name="cost")

    def nodes_at(self, step: Any) -> pd.DataFrame:
        """Return each node's temperatures, pressures (bar) and inflow (kg/s) in the step with this label."""
        tree, criteria = self._tree, self._criteria
        if step not in self.operation.index or not isinstance(at := self.operation.index.get_loc(step), int):
            raise InputError(f"nodes_at: {step!r} is no single step. Give a label of design.operation.index.")
        steps = slice(at, at + 1)
        state = steady_state(
            tree, self._pipes, self._duty.during(steps), self.operation["supply_temperature"].to_numpy()[steps]
        )
        columns = {
            "supply_temperature": state.supply,
            "return_temperature": state.back,
            "supply_pressure": (criteria.held_pressure(tree) + criteria.head(tree, state) - state.supply_drop) / BAR,
            "return_pressure": (criteria.held_pressure(tree) + state.return_rise) / BAR,
            "mass_flow": state.flow,
        }
        return pd.DataFrame({name: values[:, 0] for name, values in columns.items()}, tree.nodes)

    def building(
        self, *components: Component, heat: Carrier = carriers.heat, electricity: Carrier = carriers.electricity
    ) -> Building:
        """Return the plant as a building with the customers' demand, and the pipes' cost, loss and pumps."""
        network, length = self._network, self.length
        paths = [
            [(*point, diameter) for point in path] + [(np.nan,) * 3]
            for path, diameter in zip(self._paths(), self.pipes["diameter"], strict=True)
        ]
        pipework = Pipework(
            network.name,
            size=Invest(
                self.investment / length,
                network.lifetime,
                min=length,
                max=length,
                maintenance=network.maintenance,
                required=True,
            ),
            heat=heat,
            electricity=electricity,
            heat_loss=self.operation["heat_loss"],
            pump_power=self.operation["pump_power"],
            linear_heat_density=self.linear_heat_density,
            loss_share=self.loss_share,
            plan=Plan(np.concatenate(paths)),
        )
        position = self.graph.nodes[network.plant].get("position")
        return Building(str(network.plant), position=position, demand={heat: self.operation["demand"]}).add(
            pipework, *components
        )

    def district(self, *components: Component, **options: Carrier) -> District:
        """Return a district of `building(*components)` alone, on the network's time axis and at its interest."""
        return District(self._criteria.timeline, interest=self._network.interest).add(
            self.building(*components, **options)
        )

    def to_geojson(self, path: FilePath) -> None:
        """Write the pipes as lines, and the plant and the buildings as points, each with its figures."""
        if "crs" not in self.graph.graph:
            raise InputError("to_geojson: the graph has no CRS. Set graph.graph['crs'] to that of its positions.")
        features: list[Any] = list(zip(self._paths(), self.pipes.reset_index().to_dict("records"), strict=True))
        points: dict[Any, Any] = {name: {"role": "unconnected"} for name in self.unconnected}
        points |= {name: {"role": "customer", **row} for name, row in self.customers.iterrows()}
        points[self._network.plant] = points.get(self._network.plant, {}) | {"role": "plant"}
        positions = nx.get_node_attributes(self._network.graph, "position") | nx.get_node_attributes(
            self.graph, "position"
        )
        if missing := [name for name in (*self.graph, *points) if name not in positions]:
            raise InputError(f"to_geojson: the node {missing[0]!r} has no position. Give it one.")
        features += [(positions[name], {"name": name, **own}) for name, own in points.items()]
        write_geojson(features, self.graph.graph["crs"], path)

    def _paths(self) -> list[Any]:
        position = nx.get_node_attributes(self.graph, "position")
        return [
            self.graph.edges[ends].get("path") or [position.get(end, (np.nan, np.nan)) for end in ends]
            for ends in self.pipes.index
        ]

    def __str__(self) -> str:
        steps, by_type = self.operation, self.pipes.groupby(["diameter", "pipe"])["length"].sum()
        laid = (f"{name} {length:,.0f} m" for (_, name), length in zip(by_type.index, by_type, strict=True))
        lost, pumped = (steps[name] @ self._criteria.hours_a_year for name in ("heat_loss", "pump_power"))
        lines = {
            "Customers": f"{len(self.customers):,} of {len(self.customers) + len(self.unconnected):,}",
            "Route": f"{self.length:,.0f} m",
            "Pipes": ", ".join(laid),
            "Investment": f"{self.investment:,.0f}",
            "Linear heat density": f"{self.linear_heat_density:,.0f} kWh/m a year",
            "Heat loss": f"{lost:,.0f} kWh a year, {100 * self.loss_share:.1f} % of the plant's heat",
            "Pumping": f"{pumped:,.0f} kWh a year, at up to {steps['pump_head'].max():.1f} bar",
            "Supply temperature": "{:.1f} to {:.1f} C".format(*steps["supply_temperature"].agg(["min", "max"])),
            "Yearly costs": ", ".join(f"{name} {cost:,.0f}" for name, cost in self.costs.items()),
        }
        return "\n".join(f"{name:<21}{text}" for name, text in lines.items())

    __repr__ = __str__
