"""The limits and prices of a heat network, and how its states are judged by them."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from hubframe.core.constants import GRAVITY
from hubframe.core.errors import InfeasibleError, join_with_commas
from hubframe.core.timeline import Timeline
from hubframe.pipes import water
from hubframe.pipes.catalogue import Pipe
from hubframe.pipes.physics import Duty, State
from hubframe.pipes.tree import Tree
from hubframe.pipes.water import BAR
from hubframe.solving.program import Floats

COLD = 1000.0  # kg/m3 of a network at rest


@dataclass(frozen=True)
class DesignCriteria:
    """A `HeatNetwork`'s checked figures. Pressures are in Pa, and arrays run over the steps."""

    timeline: Timeline
    catalogue: tuple[Pipe, ...]
    hottest: Floats
    heat_price: Floats
    electricity_price: Floats
    pump_efficiency: float
    max_velocity: float
    min_pressure: float
    max_pressure: float
    min_difference: float
    yearly_share: float  # of a purchase: annuity and maintenance

    @property
    def hours_a_year(self) -> Floats:
        """The hours of a year that each step stands for."""
        return self.timeline.weight.values / self.timeline.years

    def held_pressure(self, tree: Tree) -> float:
        """Return the plant's return pressure: the least that keeps the highest point at `min_pressure`."""
        return self.min_pressure + COLD * GRAVITY * tree.span[1]

    def most_head(self, tree: Tree) -> float:
        """Return the pump head at which the lowest point would reach `max_pressure` if its branch stood still."""
        return self.max_pressure - self.held_pressure(tree) + COLD * GRAVITY * tree.span[0]

    def head(self, tree: Tree, state: State) -> Floats:
        """Return the pump head that leaves each customer `min_difference`."""
        lost = state.supply_drop[tree.customers] + state.return_rise[tree.customers]
        return (lost.max(axis=0) + self.min_difference).clip(min=0)

    def pump_power(self, flow: Any, head: Any, temperature: Any) -> Any:
        """Return kW."""
        return flow * head / (1000 * water.density(temperature) * self.pump_efficiency)

    def strain(self, tree: Tree, state: State) -> Floats:
        """Return, for each step, the highest share of a limit that is used."""
        return np.maximum(state.velocity.max(axis=0) / self.max_velocity, self.head(tree, state) / self.most_head(tree))

    def refuse_heights(self, tree: Tree) -> None:
        if self.most_head(tree) <= self.min_difference:
            high, low = (tree.extreme(sign)[1] for sign in (1, -1))
            needed = self.max_pressure - self.most_head(tree) + self.min_difference
            raise InfeasibleError(
                f"No pipes can keep {high} at min_pressure and {low}, {np.ptp(tree.span):.3g} m lower, within "
                f"max_pressure: that takes {needed / BAR:.3g} bar before any friction. Raise max_pressure."
            )

    def complaint(self, tree: Tree, duty: Duty, state: State, first: int, lead: str) -> InfeasibleError:
        """Name the limit and the customer that are worst off in a batch that begins at the step `first`."""
        step, head = int(self.strain(tree, state).argmax()), self.head(tree, state)
        if head[step] / self.most_head(tree) > state.velocity[:, step].max() / self.max_velocity:
            worst = np.argmax((state.supply_drop + state.return_rise)[tree.customers, step], keepdims=True)
            text = (
                f"{tree.nodes[tree.customers[worst[0]]]!r} needs a pump head of {head[step] / BAR:.3g} bar, and "
                f"max_pressure leaves {self.most_head(tree) / BAR:.3g} bar"
            )
            limit = "max_pressure"
        else:
            node, limit = int(state.velocity[:, step].argmax()), "max_velocity"
            worst = tree.beyond(node)
            worst = worst[np.argsort(-duty.demand[worst, step], kind="stable")]
            served = join_with_commas((repr(tree.nodes[each]) for each in tree.customers[worst]), 3)
            speed = state.velocity[node, step]
            text = f"{tree.pipe_name(node)}, which serves {served}, runs at {speed:.3g} m/s, above max_velocity"
        if (bypass := state.bypass[worst, step]).any():
            cold = tree.nodes[tree.customers[worst[bypass.argmax()]]]
            text += f". {bypass.sum():.3g} kg/s only flow to keep {cold!r} at min_delivery_temperature"
        return InfeasibleError(
            f"{lead}: at {self.timeline.label(first + step)} and a supply of {state.supply[0, step]:.3g} C, {text}. "
            f"Allow larger pipes, or raise {limit} or the supply temperature."
        )
