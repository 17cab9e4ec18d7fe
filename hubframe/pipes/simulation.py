"""The simulation of a network with chosen pipes over all steps, and the tables of its results."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from hubframe.pipes.catalogue import Pipe
from hubframe.pipes.criteria import DesignCriteria
from hubframe.pipes.physics import Duty, NetworkState, steady_state
from hubframe.pipes.temperature import best_temperatures
from hubframe.pipes.tree import Tree
from hubframe.pipes.water import BAR
from hubframe.solving.program import Floats

LIMIT_TOLERANCE = 1e-5  # the share by which a limit may be exceeded


class Tables(NamedTuple):
    """The results that `HeatNetworkDesign` describes."""

    operation: pd.DataFrame
    pipes: pd.DataFrame
    customers: pd.DataFrame


@dataclass(frozen=True)
class Simulation:
    """A tree with its pipes, its demands and its limits."""

    tree: Tree
    pipes: Sequence[Pipe]
    duty: Duty
    criteria: DesignCriteria

    def run(self, supply_temperature: Floats | None) -> Tables:
        """Simulate all steps at the given supply temperature or, with None, at the best one."""
        tree = self.tree
        criteria = self.criteria
        operation = []
        pipe_peaks = []
        customer_extremes = []
        heat_loss = np.zeros(len(self.pipes))
        for steps, batch in self.duty.batches():
            if supply_temperature is None:
                supply = best_temperatures(tree, self.pipes, batch, criteria, steps)
            else:
                supply = supply_temperature[steps]
            state = steady_state(tree, self.pipes, batch, supply)
            if criteria.utilisation(tree, state).max() > 1 + LIMIT_TOLERANCE:
                raise criteria.violation_error(tree, batch, state, steps.start, "These pipes cannot meet the limits")
            head = criteria.pump_head(tree, state)
            operation.append(self._operation_table(steps, batch, state, head))
            pipe_peaks.append([state.flow.max(axis=1), state.velocity.max(axis=1)])
            customer_extremes.append(self._customer_extremes(state, head))
            heat_loss += state.heat_loss @ criteria.hours_per_year[steps]
        peak_flow, peak_velocity = np.max(pipe_peaks, axis=0)
        return Tables(
            operation=pd.concat(operation).set_axis(criteria.timeline.index),
            pipes=self._pipe_table(heat_loss, peak_flow, peak_velocity),
            customers=self._customer_table(customer_extremes),
        )

    def node_table(self, step: int, supply_temperature: Floats) -> pd.DataFrame:
        """Return the state of each node in one step. `supply_temperature` covers all steps."""
        steps = slice(step, step + 1)
        state = steady_state(self.tree, self.pipes, self.duty.during(steps), supply_temperature[steps])
        return_pressure = self.criteria.plant_return_pressure(self.tree)
        supply_pressure = return_pressure + self.criteria.pump_head(self.tree, state)
        columns = {
            "supply_temperature": state.supply_temperature,
            "return_temperature": state.return_temperature,
            "supply_pressure": (supply_pressure - state.supply_pressure_drop) / BAR,
            "return_pressure": (return_pressure + state.return_pressure_rise) / BAR,
            "mass_flow": state.flow,
        }
        return pd.DataFrame({name: values[:, 0] for name, values in columns.items()}, self.tree.nodes)

    def _operation_table(self, steps: slice, batch: Duty, state: NetworkState, head: Floats) -> pd.DataFrame:
        demand = batch.demand.sum(axis=0)
        heat_loss = state.heat_loss.sum(axis=0)
        columns = {
            "supply_temperature": state.supply_temperature[0],
            "return_temperature": state.return_temperature[0],
            "mass_flow": state.flow[0],
            "bypass": state.bypass.sum(axis=0),
            "demand": demand,
            "heat_loss": heat_loss,
            "plant_load": demand + heat_loss,
            "pump_power": self.criteria.pump_power(state.flow[0], head, state.return_temperature[0]),
            "pump_head": head / BAR,
        }
        return pd.DataFrame(columns, self.criteria.timeline.index[steps])

    def _customer_extremes(self, state: NetworkState, head: Floats) -> dict[str, Floats]:
        """Return each customer's extreme temperature and pressures in one batch."""
        customers = self.tree.customers
        plant_pressure = self.criteria.plant_return_pressure(self.tree)
        supply_pressure = (plant_pressure + (head - state.supply_pressure_drop[customers])) / BAR
        return_pressure = (plant_pressure + state.return_pressure_rise[customers]) / BAR
        return {
            "lowest_temperature": state.supply_temperature[customers].min(axis=1),
            "lowest_pressure": return_pressure.min(axis=1),
            "highest_pressure": supply_pressure.max(axis=1),
            "lowest_pressure_difference": (supply_pressure - return_pressure).min(axis=1),
        }

    def _customer_table(self, extremes_by_batch: list[dict[str, Floats]]) -> pd.DataFrame:
        columns = {"demand": self.duty.demand @ self.criteria.hours_per_year}
        for name in extremes_by_batch[0]:
            values = np.array([extremes[name] for extremes in extremes_by_batch])
            columns[name] = values.max(axis=0) if name == "highest_pressure" else values.min(axis=0)
        buildings = pd.Index([self.tree.nodes[node] for node in self.tree.customers], name="building")
        return pd.DataFrame(columns, buildings)

    def _pipe_table(self, heat_loss: Floats, peak_flow: Floats, peak_velocity: Floats) -> pd.DataFrame:
        tree = self.tree
        existing = np.array([bool(edge.get("existing")) for edge in tree.edges])
        purchase_cost = tree.length * [pipe.cost_per_m for pipe in self.pipes]
        columns = {
            "from": [tree.nodes[parent] for parent in tree.parent],
            "to": tree.nodes,
            "pipe": [pipe.name for pipe in self.pipes],
            "diameter": [pipe.diameter for pipe in self.pipes],
            "length": tree.length,
            "existing": existing,
            "investment": np.where(existing, 0.0, purchase_cost),
            "heat_loss": heat_loss,
            "peak_flow": peak_flow,
            "peak_velocity": peak_velocity,
        }
        return pd.DataFrame(columns).iloc[1:].set_index(["from", "to"])  # pipe 0 is a dummy
