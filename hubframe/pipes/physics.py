"""The steady flows, temperatures and pressures of a tree. `HeatNetwork` states the equations.

Arrays run over (node or customer, step).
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

VALVE = 1e7  # kg/s of bypass for each unit of shortfall in log temperature: stiff enough to be exact
TOLERANCE = 3e-3  # on Newton's last step; the error that remains is about its square
MAX_STEPS = 200
UNSETTLED = "The network's flows did not settle. Look for lengths or demands that are orders of magnitude apart."
BATCH = 4400  # steps that are worked out at a time, which bounds the memory


@dataclass(frozen=True)
class Duty:
    """What is asked of the network in each step."""

    demand: Floats  # kW, by customer
    least: Floats  # the temperatures: to deliver,
    cooled: Floats  # to which customers cool the water,
    ground: Floats  # and around the pipes

    def during(self, steps: Indices | slice) -> Duty:
        return Duty(*(np.ascontiguousarray(getattr(self, each.name)[..., steps]) for each in fields(self)))

    def batches(self) -> Iterator[tuple[slice, Duty]]:
        for start in range(0, len(self.least), BATCH):
            yield (steps := slice(start, start + BATCH)), self.during(steps)


@dataclass(frozen=True)
class State:
    """A tree in operation."""

    flow: Floats  # kg/s in each pipe; for pipe 0, through the plant
    bypass: Floats  # kg/s past each customer
    supply: Floats  # C at each node
    back: Floats  # C at which the return leaves each node
    loss: Floats  # kW of each pair of pipes
    velocity: Floats  # m/s in each supply pipe
    supply_drop: Floats  # Pa by which each node's supply pressure is below the plant's
    return_rise: Floats  # Pa by which its return pressure is above the plant's


def steady_state(tree: Tree, pipes: Sequence[Pipe], duty: Duty, supply: Floats, guess: Floats | None = None) -> State:
    """Return the state at the plant's `supply` temperature. `guess` is the flow of a state near it."""
    cooling = tree.length * [pipe.loss_w_per_m_k for pipe in pipes] / (1000 * HEAT_CAPACITY)  # kg/s
    taken = customer_flows(tree, cooling, duty, supply, guess)
    flow = tree.downstream(taken)
    warm, cool, loss, velocity, drop, rise = np.zeros((6, *flow.shape))
    kept = np.exp(-cooling[:, None] / flow)
    warm[0] = supply - duty.ground
    for node in range(1, len(flow)):
        warm[node] = warm[tree.parent[node]] * kept[node]
    if not (warm[tree.customers] + duty.ground > duty.least - 0.02).all():
        raise SolveError(UNSETTLED)
    used = duty.demand / HEAT_CAPACITY
    cool[tree.customers] = taken * warm[tree.customers] - used  # for now, flow times temperature
    for node in range(len(flow) - 1, 0, -1):
        cool[tree.parent[node]] += cool[node] * kept[node]
    cool /= flow
    for node in range(1, len(flow)):
        pipe, parent, length = pipes[node], tree.parent[node], tree.length[node]
        loss[node] = HEAT_CAPACITY * flow[node] * (1 - kept[node]) * (warm[parent] + cool[node])
        out, back = (duty.ground + each * (1 + kept[node]) / 2 for each in (warm[parent], cool[node]))
        climb = GRAVITY * (tree.height[node] - tree.height[parent])
        velocity[node] = water.velocity(flow[node], pipe.diameter, out)
        going, coming = (
            length * water.friction(flow[node], pipe.diameter, pipe.roughness, each) for each in (out, back)
        )
        drop[node] = drop[parent] + going + climb * water.density(out)
        rise[node] = rise[parent] + coming - climb * water.density(back)
    bypass = taken - used / (warm[tree.customers] + (duty.ground - duty.cooled))
    return State(
        flow, bypass * (bypass > 1e-4 * taken), warm + duty.ground, cool + duty.ground, loss, velocity, drop, rise
    )


def customer_flows(tree: Tree, cooling: Floats, duty: Duty, supply: Floats, guess: Floats | None = None) -> Floats:
    """Return the kg/s that each customer draws: what its demand needs, or more to stay warm enough.

    With u = ln((T - ground) / (least - ground)), each pipe lowers u by cooling / flow. Newton's method
    solves flow * fall = cooling, with one sweep up and one down the tree in each step.
    """
    top = np.log((supply - duty.ground) / (duty.least - duty.ground))
    if guess is None:
        # Enough for the demand, and for the falls along the longest way to stay within what there is.
        below = np.zeros(len(cooling))
        for node in range(len(cooling) - 1, 0, -1):
            below[node] += cooling[node]
            below[tree.parent[node]] += below[node]
        guess = tree.downstream(duty.demand) / (HEAT_CAPACITY * (supply - duty.cooled)) + below[:, None] / top
    flow = guess.copy()
    fall = cooling[:, None] / flow
    level = top - tree.along(fall)[tree.customers]
    taken, steps = np.empty_like(duty.demand), np.arange(len(top))
    for _ in range(MAX_STEPS):
        taken[:, steps], level, change = _newton_step(tree, cooling, duty, top, flow, fall, level)
        if not (still := ~(change <= TOLERANCE)).any():
            return taken.clip(min=1e-12)
        if still.mean() < 0.6:
            steps, top, duty = steps[still], top[still], duty.during(np.flatnonzero(still))
            flow, fall, level = (np.compress(still, each, axis=1) for each in (flow, fall, level))
    raise SolveError(UNSETTLED)


def _newton_step(
    tree: Tree, cooling: Floats, duty: Duty, top: Floats, flow: Floats, fall: Floats, level: Floats
) -> tuple[Floats, Floats, Floats]:
    """Update `flow` and `fall`. Return the customers' flows, their u, and each step's largest relative change."""
    # What lies beyond a node draws base - slope * u.
    base, slope = np.zeros((2, *flow.shape))
    margin, spread = duty.least - duty.ground, duty.cooled - duty.ground
    for at, node in enumerate(tree.customers):
        reached = level[at].clip(0, top)
        excess = margin * np.exp(reached)
        needed = duty.demand[at] / (HEAT_CAPACITY * (excess - spread))
        steepness = needed * excess / (excess - spread)
        base[node] = needed + steepness * reached
        slope[node] = steepness + VALVE * (level[at] < 0)
    own = np.zeros_like(flow)  # what a node draws itself
    own[0] = base[0] - slope[0] * top
    for node in range(len(flow) - 1, 0, -1):
        damping = 1 / (1 + slope[node] * fall[node] / flow[node])
        base[node] = (base[node] + slope[node] * (cooling[node] / flow[node] + fall[node])) * damping
        slope[node] *= damping
        base[tree.parent[node]] += base[node]
        slope[tree.parent[node]] += slope[node]
    change, levels = np.zeros(len(top)), base  # each row of `base` is read before it is overwritten
    levels[0] = top
    for node in range(1, len(flow)):
        above = levels[tree.parent[node]]
        ratio = (base[node] - slope[node] * above) / flow[node]
        new_fall = cooling[node] / flow[node] + fall[node] * (1 - ratio)
        levels[node] = above - new_fall
        np.maximum(change, np.maximum(np.abs(ratio - 1), np.abs(new_fall / fall[node] - 1)), out=change)
        flow[node] *= np.maximum(ratio, 0.1)
        own[node] += flow[node]
        if parent := tree.parent[node]:
            own[parent] -= flow[node]
        fall[node] = np.maximum(new_fall, 0.1 * fall[node])
    new_level = levels[tree.customers]
    switched = ((new_level < 0) != (level < 0)) & (np.abs(new_level) * np.where(level < 0, VALVE, 1) > 1e-8)
    return own[tree.customers], new_level, np.where(switched.any(axis=0), 1.0, change)
