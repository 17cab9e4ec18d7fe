"""The limits and prices of a heat network, and the checks of its states against them."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from hubframe.core.constants import GRAVITY
from hubframe.core.errors import InfeasibleError, join_with_commas
from hubframe.core.timeline import Timeline
from hubframe.pipes import water
from hubframe.pipes.catalogue import Pipe
from hubframe.pipes.physics import Duty, NetworkState
from hubframe.pipes.tree import Tree
from hubframe.pipes.water import BAR
from hubframe.solving.program import Floats

COLD_WATER_DENSITY = 1000.0  # kg/m3, in a network at rest


@dataclass(frozen=True)
class DesignCriteria:
    """A `HeatNetwork`'s checked limits and prices. Pressures are in Pa, and arrays run over the steps."""

    timeline: Timeline
    catalogue: tuple[Pipe, ...]
    max_supply_temperature: Floats
    heat_price: Floats
    electricity_price: Floats
    pump_efficiency: float
    max_velocity: float
    min_pressure: float
    max_pressure: float
    min_pressure_difference: float
    fixed_charge_rate: float  # the share of a purchase that is paid each year: annuity and maintenance

    @property
    def hours_per_year(self) -> Floats:
        """The hours of a year that each step stands for."""
        return self.timeline.weight.values / self.timeline.years

    def plant_return_pressure(self, tree: Tree) -> float:
        """Return the lowest pressure at the plant that keeps the highest point at `min_pressure`."""
        return self.min_pressure + COLD_WATER_DENSITY * GRAVITY * tree.highest_point.height

    def max_pump_head(self, tree: Tree) -> float:
        """Return the pump head at which the lowest point would reach `max_pressure` if its branch had no flow."""
        water_column = COLD_WATER_DENSITY * GRAVITY * tree.lowest_point.height
        return self.max_pressure - self.plant_return_pressure(tree) + water_column

    def pump_head(self, tree: Tree, state: NetworkState) -> Floats:
        """Return the pump head that gives each customer at least `min_pressure_difference`."""
        pressure_loss = state.supply_pressure_drop[tree.customers] + state.return_pressure_rise[tree.customers]
        return (pressure_loss.max(axis=0) + self.min_pressure_difference).clip(min=0)

    def pump_power(self, flow: Any, head: Any, temperature: Any) -> Any:
        """Return the pump's electric power in kW."""
        return flow * head / (1000 * water.density(temperature) * self.pump_efficiency)

    def utilisation(self, tree: Tree, state: NetworkState) -> Floats:
        """Return, for each step, the larger of velocity and pump head as a share of its limit."""
        velocity_share = state.velocity.max(axis=0) / self.max_velocity
        head_share = self.pump_head(tree, state) / self.max_pump_head(tree)
        return np.maximum(velocity_share, head_share)

    def check_static_pressure(self, tree: Tree) -> None:
        """Refuse a tree whose differences in height alone break the pressure limits."""
        if self.max_pump_head(tree) > self.min_pressure_difference:
            return
        highest = tree.highest_point
        lowest = tree.lowest_point
        required = self.max_pressure - self.max_pump_head(tree) + self.min_pressure_difference
        raise InfeasibleError(
            f"No pipes can keep {highest.name} at min_pressure and {lowest.name}, "
            f"{highest.height - lowest.height:.3g} m lower, within max_pressure. "
            f"That needs {required / BAR:.3g} bar even without friction. Raise max_pressure."
        )

    def violation_error(
        self, tree: Tree, duty: Duty, state: NetworkState, first_step: int, introduction: str
    ) -> InfeasibleError:
        """Return an error that names the worst violation of a limit in a batch that begins at `first_step`."""
        step = int(self.utilisation(tree, state).argmax())
        head = self.pump_head(tree, state)[step]
        velocity = state.velocity[:, step]
        if head / self.max_pump_head(tree) > velocity.max() / self.max_velocity:
            limit = "max_pressure"
            pressure_loss = state.supply_pressure_drop[:, step] + state.return_pressure_rise[:, step]
            customers = np.argmax(pressure_loss[tree.customers], keepdims=True)
            text = (
                f"{tree.customer_name(customers[0])!r} needs a pump head of {head / BAR:.3g} bar, and "
                f"max_pressure leaves {self.max_pump_head(tree) / BAR:.3g} bar"
            )
        else:
            limit = "max_velocity"
            node = int(velocity.argmax())
            customers = tree.customers_downstream(node)
            customers = customers[np.argsort(-duty.demand[customers, step], kind="stable")]
            names = join_with_commas((repr(tree.customer_name(customer)) for customer in customers), 3)
            text = f"{tree.pipe_name(node)}, which serves {names}, runs at {velocity[node]:.3g} m/s, above max_velocity"
        bypass = state.bypass[customers, step]
        if bypass.any():
            name = tree.customer_name(customers[bypass.argmax()])
            text += f". A bypass of {bypass.sum():.3g} kg/s is needed to keep {name!r} at min_delivery_temperature"
        return InfeasibleError(
            f"{introduction}: at {self.timeline.label(first_step + step)} and a supply of "
            f"{state.supply_temperature[0, step]:.3g} C, {text}. "
            f"Allow larger pipes, or raise {limit} or the supply temperature."
        )
