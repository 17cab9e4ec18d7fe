"""The choice of each pipe, at the lowest cost of pipes, heat loss and pumping."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from hubframe.core.constants import GRAVITY
from hubframe.core.errors import InputError, SolveError, suggest
from hubframe.io.sheet import find_match
from hubframe.pipes import water
from hubframe.pipes.catalogue import Pipe
from hubframe.pipes.criteria import DesignCriteria
from hubframe.pipes.physics import Duty, steady_state
from hubframe.pipes.tree import Tree
from hubframe.solving.program import Floats, Indices

MAX_FRONT_SIZE = 2000  # designs that are kept for each branch
MAX_ITERATIONS = 12
FREE_ITERATIONS = 3  # after these, the design flows may only rise, so that the choice cannot oscillate
FLOW_MARGIN = 0.002  # the share by which they are then raised while a limit is broken


def given_pipe(edge: dict[str, Any], catalogue: tuple[Pipe, ...], place: str) -> Pipe | None:
    """Return the pipe that an edge already has, as a `Pipe` or by its name or nominal diameter."""
    given = edge.get("pipe")
    if given is None and edge.get("existing"):
        raise InputError(f"{place} exists, but its type is unknown. Give the edge a `pipe`, such as 'DN50'.")
    if given is None or isinstance(given, Pipe):
        return given
    by_name = {pipe.name: pipe for pipe in catalogue}
    name = find_match(given, by_name) or find_match(re.sub(r"(?i)^(dn ?)?", "DN", str(given)), by_name)
    if name is None:
        raise InputError(f"{place} is a {given!r}, which is not in the catalogue. {suggest(given, by_name)}")
    return by_name[name]


def assigned_pipes(tree: Tree, catalogue: tuple[Pipe, ...], network_name: str) -> list[Pipe]:
    """Return the pipe of each node, for a tree whose edges must all have one."""
    pipes = [catalogue[0]]  # pipe 0 is a dummy
    for node in range(1, len(tree.nodes)):
        place = f"{network_name}: {tree.pipe_name(node)}"
        pipe = given_pipe(tree.edges[node], catalogue, place)
        if pipe is None:
            raise InputError(
                f"{place} has no type. Give the edge a `pipe`, or pass the tree that size_pipes() returns."
            )
        pipes.append(pipe)
    return pipes


def yearly_cost_per_m(criteria: DesignCriteria, duty: Duty, pipes: Sequence[Pipe], *, existing: bool = False) -> Floats:
    """Return the yearly cost of a metre of each pipe, with its heat loss at `max_supply_temperature`."""
    excess_of_both_pipes = criteria.max_supply_temperature + duty.return_temperature - 2 * duty.ground_temperature
    loss_price = criteria.hours_per_year @ (criteria.heat_price * excess_of_both_pipes) / 1000
    charge_rate = 0.0 if existing else criteria.fixed_charge_rate
    return np.array([charge_rate * pipe.cost_per_m + loss_price * pipe.loss_w_per_m_k for pipe in pipes])


def choose_pipes(tree: Tree, duty: Duty, criteria: DesignCriteria) -> list[Pipe]:
    """Return a pipe for each node. The choice keeps all limits in every step, at `max_supply_temperature`.

    The flows depend a little on the pipes' heat losses, so pipes and flows are calculated in turn until they agree.
    """
    criteria.check_static_pressure(tree)
    candidates = _candidates(tree, criteria.catalogue)
    lossless_flow = tree.sum_downstream(duty.lossless_flows(criteria.max_supply_temperature))
    peak_flow = lossless_flow.max(axis=1)
    plant_flow = lossless_flow[0].copy()
    del lossless_flow  # it is large
    pipes: list[Pipe] = []
    feasible = False
    for iteration in range(MAX_ITERATIONS):
        cheapest = _cheapest_pipes(tree, duty, criteria, candidates, peak_flow, plant_flow)
        if feasible and (cheapest == pipes or cheapest is None or iteration > FREE_ITERATIONS):
            return pipes
        pipes = cheapest or [max(options, key=lambda pipe: pipe.diameter) for options in candidates]
        if iteration < FREE_ITERATIONS:
            peak_flow = np.zeros_like(peak_flow)
        feasible = True
        for steps, batch in duty.batches():
            state = steady_state(tree, pipes, batch, criteria.max_supply_temperature[steps])
            peak_flow = np.maximum(peak_flow, state.flow.max(axis=1))
            plant_flow[steps] = state.flow[0]
            if criteria.utilisation(tree, state).max() > 1:
                feasible = False
                if cheapest is None:
                    introduction = "No choice of pipes works. With the largest"
                    raise criteria.violation_error(tree, batch, state, steps.start, introduction)
        if iteration >= FREE_ITERATIONS and not feasible:
            peak_flow *= 1 + FLOW_MARGIN
    raise SolveError("The choice of pipes did not converge. Change max_pressure or max_velocity a little.")


def _candidates(tree: Tree, catalogue: tuple[Pipe, ...]) -> list[list[Pipe]]:
    """Return the pipes that each node may get: the one that its edge has, or else the whole catalogue."""
    candidates = []
    for node, edge in enumerate(tree.edges):
        start, end = tree.pipe_ends(node)
        pipe = given_pipe(edge, catalogue, f"The pipe from {start!r} to {end!r}")
        candidates.append(list(catalogue) if pipe is None else [pipe])
    return candidates


@dataclass(frozen=True)
class _Front:
    """The Pareto front of a branch's designs, by rising head and falling cost."""

    head: Floats  # Pa of pressure loss to the branch's critical customer and back
    cost: Floats

    def cost_within(self, head: Floats) -> Floats:
        """Return the lowest cost that needs no more than each `head`."""
        return self.cost[np.searchsorted(self.head, head, side="right") - 1]


@dataclass(frozen=True)
class _Choices:
    """How each design on the front at a pipe's inlet is made."""

    head: Floats
    candidate: Indices  # the pipe, by its position among the node's candidates
    downstream_head: Floats  # the head that is left for the branches beyond the pipe


def _cheapest_pipes(
    tree: Tree,
    duty: Duty,
    criteria: DesignCriteria,
    candidates: list[list[Pipe]],
    peak_flow: Floats,
    plant_flow: Floats,
) -> list[Pipe] | None:
    """Return the best pipes for these flows, or None if no choice keeps the limits.

    This is dynamic programming: from the leaves to the plant, each branch keeps its Pareto front of cost and head.
    """
    peak_step = int(plant_flow.argmax())
    supply_temperature = criteria.max_supply_temperature[peak_step]
    return_temperature = duty.return_temperature[peak_step]
    buoyancy = GRAVITY * (water.density(supply_temperature) - water.density(return_temperature))  # Pa/m
    max_head = criteria.max_pump_head(tree) - criteria.min_pressure_difference
    catalogue_costs = yearly_cost_per_m(criteria, duty, criteria.catalogue)
    fronts = {int(node): _Front(np.array([buoyancy * tree.height[node]]), np.zeros(1)) for node in tree.customers}
    choices: dict[int, _Choices] = {}
    for node in range(len(tree.nodes) - 1, 0, -1):
        downstream = fronts.pop(node)
        diameter, roughness = np.array([(pipe.diameter, pipe.roughness) for pipe in candidates[node]]).T
        velocity = water.velocity(peak_flow[node], diameter, criteria.max_supply_temperature.max())
        usable = np.flatnonzero(velocity <= criteria.max_velocity)
        supply_friction = water.friction(peak_flow[node], diameter, roughness, supply_temperature)
        return_friction = water.friction(peak_flow[node], diameter, roughness, return_temperature)
        pipe_head = tree.length[node] * (supply_friction + return_friction)
        pipe_cost = tree.length[node] * (catalogue_costs if len(candidates[node]) > 1 else np.zeros(1))

        # Combine each usable pipe with each downstream design.
        head = np.add.outer(pipe_head[usable], downstream.head).ravel()
        cost = np.add.outer(pipe_cost[usable], downstream.cost).ravel()
        optimal = _pareto_optimal(head, cost, max_head)
        if not len(optimal):
            return None
        pipe_index, design_index = np.divmod(optimal, len(downstream.head))
        choices[node] = _Choices(head[optimal], usable[pipe_index], downstream.head[design_index])
        parent = int(tree.parent[node])
        fronts[parent] = _in_parallel(fronts.get(parent), _Front(head[optimal], cost[optimal]))

    total_cost = fronts[0].cost + fronts[0].head * _pumping_cost_per_pa(duty, criteria, plant_flow)
    return _trace_back(tree, candidates, choices, fronts[0].head[np.argmin(total_cost)])


def _pumping_cost_per_pa(duty: Duty, criteria: DesignCriteria, plant_flow: Floats) -> float:
    """Return the yearly cost of one Pa of friction at the peak, if friction follows the square of the plant's flow."""
    relative_head = (plant_flow / max(plant_flow.max(), 1e-12)) ** 2
    power = criteria.pump_power(plant_flow, relative_head, duty.return_temperature)
    return float(criteria.hours_per_year @ (power * criteria.electricity_price))


def _trace_back(
    tree: Tree, candidates: list[list[Pipe]], choices: dict[int, _Choices], plant_head: float
) -> list[Pipe]:
    """Return the pipes of the design that needs `plant_head`."""
    available_head = {0: plant_head}
    pipes = [candidates[0][0]]
    for node in range(1, len(tree.nodes)):
        design = np.searchsorted(choices[node].head, available_head[tree.parent[node]], side="right") - 1
        available_head[node] = choices[node].downstream_head[design]
        pipes.append(candidates[node][choices[node].candidate[design]])
    return pipes


def _pareto_optimal(head: Floats, cost: Floats, max_head: float) -> Indices:
    """Return the designs within `max_head` that are cheaper than all designs with less head."""
    order = np.flatnonzero(head <= max_head)
    order = order[np.argsort(head[order], kind="stable")]
    lowest_cost_so_far = np.minimum.accumulate(cost[order])
    order = order[np.diff(lowest_cost_so_far, prepend=np.inf) < 0]
    if len(order) > MAX_FRONT_SIZE:
        # Keep the cheapest design in each narrow band of head, and the design with the lowest head.
        bands = np.floor((head[order] - head[order[0]]) * (MAX_FRONT_SIZE / np.ptp(head[order])))
        last_of_band = np.diff(bands, append=np.inf) > 0
        order = order[last_of_band | (order == order[0])]
    return order


def _in_parallel(first: _Front | None, second: _Front) -> _Front:
    """Return the front of two branches from one node: the higher head, and the sum of the costs."""
    if first is None:
        return second
    head = np.union1d(first.head, second.head)
    head = head[head >= max(first.head[0], second.head[0])]
    return _Front(head, first.cost_within(head) + second.cost_within(head))
