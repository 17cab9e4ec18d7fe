"""The steady flows, temperatures and pressures of a tree. `HeatNetwork` states the equations.

Arrays run over (node or customer, step). An "excess" is a temperature above that of the ground.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields

import numpy as np

from hubframe.core.constants import GRAVITY
from hubframe.core.errors import SolveError
from hubframe.pipes import water
from hubframe.pipes.catalogue import Pipe
from hubframe.pipes.tree import Tree
from hubframe.pipes.water import HEAT_CAPACITY
from hubframe.solving.program import Floats, Indices

BYPASS_GAIN = 1e7  # kg/s for each unit by which the log excess is below 0: high enough to be exact
NEWTON_TOLERANCE = 3e-3  # on the last relative change; the remaining error is about its square
DELIVERY_TOLERANCE = 0.02  # K
MAX_ITERATIONS = 200
MIN_STEP_RATIO = 0.1  # one iteration reduces a value to no less than this share, so that it stays positive
COMPACT_BELOW = 0.6  # converged steps leave the arrays when the other steps are fewer than this share
BATCH_SIZE = 4400  # steps that are calculated together, which limits the memory
NOT_CONVERGED = "The network's flows did not converge. Look for lengths or demands that differ by orders of magnitude."


@dataclass(frozen=True)
class Duty:
    """The demands and temperatures that the network must serve in each step."""

    demand: Floats  # kW, by customer
    min_delivery_temperature: Floats
    return_temperature: Floats  # to which the customers cool the water
    ground_temperature: Floats

    def during(self, steps: Indices | slice) -> Duty:
        arrays = (getattr(self, field.name) for field in fields(self))
        return Duty(*(np.ascontiguousarray(array[..., steps]) for array in arrays))

    def batches(self) -> Iterator[tuple[slice, Duty]]:
        for start in range(0, len(self.ground_temperature), BATCH_SIZE):
            steps = slice(start, start + BATCH_SIZE)
            yield steps, self.during(steps)

    def lossless_flows(self, supply_temperature: Floats) -> Floats:
        """Return the kg/s that each customer would draw if the pipes lost no heat."""
        return self.demand / (HEAT_CAPACITY * (supply_temperature - self.return_temperature))


@dataclass(frozen=True)
class NetworkState:
    """A tree in operation."""

    flow: Floats  # kg/s in each pipe; for pipe 0, through the plant
    bypass: Floats  # kg/s past each customer
    supply_temperature: Floats  # at each node
    return_temperature: Floats  # of the water that leaves each node
    heat_loss: Floats  # kW of each pair of pipes
    velocity: Floats  # m/s in each supply pipe
    supply_pressure_drop: Floats  # Pa by which each node's supply pressure is below the plant's
    return_pressure_rise: Floats  # Pa by which its return pressure is above the plant's


def steady_state(
    tree: Tree, pipes: Sequence[Pipe], duty: Duty, supply_temperature: Floats, flow_guess: Floats | None = None
) -> NetworkState:
    """Return the state at the plant's `supply_temperature`. `flow_guess` is the flow of a similar state."""
    ground = duty.ground_temperature
    # U L / c in kg/s: at this flow, the excess falls to 1/e along the pipe.
    decay_flow = tree.length * [pipe.loss_w_per_m_k for pipe in pipes] / (1000 * HEAT_CAPACITY)
    customer_flow = _customer_flows(tree, decay_flow, duty, supply_temperature, flow_guess)
    flow = tree.sum_downstream(customer_flow)
    retained = np.exp(-decay_flow[:, None] / flow)  # the share of the excess that reaches a pipe's end
    supply_excess, return_excess, heat_loss, velocity, pressure_drop, pressure_rise = np.zeros((6, *flow.shape))

    supply_excess[0] = supply_temperature - ground
    for node in range(1, len(flow)):
        supply_excess[node] = supply_excess[tree.parent[node]] * retained[node]
    if not (supply_excess[tree.customers] + ground > duty.min_delivery_temperature - DELIVERY_TOLERANCE).all():
        raise SolveError(NOT_CONVERGED)

    # The return flows mix: sum flow times excess towards the plant, then divide by the flow.
    extracted = duty.demand / HEAT_CAPACITY  # kg K/s
    return_excess[tree.customers] = customer_flow * supply_excess[tree.customers] - extracted
    for node in range(len(flow) - 1, 0, -1):
        return_excess[tree.parent[node]] += return_excess[node] * retained[node]
    return_excess /= flow

    for node in range(1, len(flow)):
        pipe = pipes[node]
        parent = tree.parent[node]
        inlet_excesses = supply_excess[parent] + return_excess[node]
        heat_loss[node] = HEAT_CAPACITY * flow[node] * (1 - retained[node]) * inlet_excesses
        mean_supply = ground + supply_excess[parent] * (1 + retained[node]) / 2
        mean_return = ground + return_excess[node] * (1 + retained[node]) / 2
        velocity[node] = water.velocity(flow[node], pipe.diameter, mean_supply)
        supply_friction = tree.length[node] * water.friction(flow[node], pipe.diameter, pipe.roughness, mean_supply)
        return_friction = tree.length[node] * water.friction(flow[node], pipe.diameter, pipe.roughness, mean_return)
        potential = GRAVITY * (tree.height[node] - tree.height[parent])  # J/kg
        pressure_drop[node] = pressure_drop[parent] + supply_friction + potential * water.density(mean_supply)
        pressure_rise[node] = pressure_rise[parent] + return_friction - potential * water.density(mean_return)

    bypass = customer_flow - extracted / (supply_excess[tree.customers] + (ground - duty.return_temperature))
    return NetworkState(
        flow=flow,
        bypass=bypass * (bypass > 1e-4 * customer_flow),  # smaller values are numerical noise
        supply_temperature=supply_excess + ground,
        return_temperature=return_excess + ground,
        heat_loss=heat_loss,
        velocity=velocity,
        supply_pressure_drop=pressure_drop,
        return_pressure_rise=pressure_rise,
    )


def _customer_flows(
    tree: Tree, decay_flow: Floats, duty: Duty, supply_temperature: Floats, flow_guess: Floats | None
) -> Floats:
    """Return the kg/s that each customer draws: what its demand needs, or more to keep its delivery temperature.

    The log excess is u = ln((T - ground) / (min_delivery_temperature - ground)). Each pipe lowers it by
    log_drop = decay_flow / flow. Newton's method solves flow * log_drop = decay_flow for all pipes.
    """
    ground = duty.ground_temperature
    plant_log_excess = np.log((supply_temperature - ground) / (duty.min_delivery_temperature - ground))
    if flow_guess is None:
        flow_guess = _initial_flows(tree, decay_flow, duty, supply_temperature, plant_log_excess)
    flow = flow_guess.copy()
    log_drop = decay_flow[:, None] / flow
    log_excess = plant_log_excess - tree.sum_from_plant(log_drop)[tree.customers]
    customer_flow = np.empty_like(duty.demand)
    steps = np.arange(len(plant_log_excess))
    for _ in range(MAX_ITERATIONS):
        customer_flow[:, steps], log_excess, change = _newton_step(
            tree, decay_flow, duty, plant_log_excess, flow, log_drop, log_excess
        )
        unconverged = ~(change <= NEWTON_TOLERANCE)  # also true for NaN
        if not unconverged.any():
            return customer_flow.clip(min=1e-12)
        if unconverged.mean() < COMPACT_BELOW:
            steps = steps[unconverged]
            plant_log_excess = plant_log_excess[unconverged]
            duty = duty.during(np.flatnonzero(unconverged))
            flow = np.compress(unconverged, flow, axis=1)
            log_drop = np.compress(unconverged, log_drop, axis=1)
            log_excess = np.compress(unconverged, log_excess, axis=1)
    raise SolveError(NOT_CONVERGED)


def _initial_flows(
    tree: Tree, decay_flow: Floats, duty: Duty, supply_temperature: Floats, plant_log_excess: Floats
) -> Floats:
    """Return pipe flows that cover the demand, and that keep the water warm enough along the longest path."""
    downstream_decay = np.zeros(len(decay_flow))
    for node in range(len(decay_flow) - 1, 0, -1):
        downstream_decay[node] += decay_flow[node]
        downstream_decay[tree.parent[node]] += downstream_decay[node]
    spread = supply_temperature - duty.return_temperature
    return tree.sum_downstream(duty.demand) / (HEAT_CAPACITY * spread) + downstream_decay[:, None] / plant_log_excess


def _linearised_customers(
    tree: Tree, duty: Duty, plant_log_excess: Floats, log_excess: Floats
) -> tuple[Floats, Floats]:
    """Return, by node, the intercept and slope of its customer's flow = intercept - slope * log excess."""
    intercept, slope = np.zeros((2, len(tree.nodes), len(plant_log_excess)))
    min_excess = duty.min_delivery_temperature - duty.ground_temperature
    return_excess = duty.return_temperature - duty.ground_temperature
    for customer, node in enumerate(tree.customers):
        operating_point = log_excess[customer].clip(0, plant_log_excess)
        excess = min_excess * np.exp(operating_point)
        demand_flow = duty.demand[customer] / (HEAT_CAPACITY * (excess - return_excess))
        demand_slope = demand_flow * excess / (excess - return_excess)
        intercept[node] = demand_flow + demand_slope * operating_point
        bypass_open = log_excess[customer] < 0
        slope[node] = demand_slope + BYPASS_GAIN * bypass_open
    return intercept, slope


def _newton_step(
    tree: Tree,
    decay_flow: Floats,
    duty: Duty,
    plant_log_excess: Floats,
    flow: Floats,
    log_drop: Floats,
    log_excess: Floats,
) -> tuple[Floats, Floats, Floats]:
    """Update `flow` and `log_drop`. Return the customers' flows and log excesses, and each step's relative change."""
    intercept, slope = _linearised_customers(tree, duty, plant_log_excess, log_excess)
    node_flow = np.zeros_like(flow)  # what leaves the network at each node
    node_flow[0] = intercept[0] - slope[0] * plant_log_excess

    # Towards the plant: write each branch's flow as a line over the log excess at its inlet.
    for node in range(len(flow) - 1, 0, -1):
        damping = 1 / (1 + slope[node] * log_drop[node] / flow[node])
        intercept[node] = (intercept[node] + slope[node] * (decay_flow[node] / flow[node] + log_drop[node])) * damping
        slope[node] *= damping
        intercept[tree.parent[node]] += intercept[node]
        slope[tree.parent[node]] += slope[node]

    # Away from the plant: evaluate these lines.
    change = np.zeros(len(plant_log_excess))
    node_log_excess = intercept  # saves memory; each row is read before it is overwritten
    node_log_excess[0] = plant_log_excess
    for node in range(1, len(flow)):
        parent = tree.parent[node]
        flow_ratio = (intercept[node] - slope[node] * node_log_excess[parent]) / flow[node]
        new_drop = decay_flow[node] / flow[node] + log_drop[node] * (1 - flow_ratio)
        node_log_excess[node] = node_log_excess[parent] - new_drop
        pipe_change = np.maximum(np.abs(flow_ratio - 1), np.abs(new_drop / log_drop[node] - 1))
        np.maximum(change, pipe_change, out=change)
        flow[node] *= np.maximum(flow_ratio, MIN_STEP_RATIO)
        log_drop[node] = np.maximum(new_drop, MIN_STEP_RATIO * log_drop[node])
        node_flow[node] += flow[node]
        if parent != 0:
            node_flow[parent] -= flow[node]

    # A step in which a bypass opens or closes has not converged.
    new_log_excess = node_log_excess[tree.customers]
    bypass_was_open = log_excess < 0
    switched = (new_log_excess < 0) != bypass_was_open
    switched &= np.abs(new_log_excess) * np.where(bypass_was_open, BYPASS_GAIN, 1) > 1e-8
    return node_flow[tree.customers], new_log_excess, np.where(switched.any(axis=0), 1.0, change)
