"""The choice of each pipe, at the least cost of pipes, heat loss and pumping."""

from __future__ import annotations

import re
from dataclasses import dataclass

import numpy as np

from hubframe.core.constants import GRAVITY
from hubframe.core.errors import InputError, SolveError, suggest
from hubframe.io.sheet import matching
from hubframe.pipes import water
from hubframe.pipes.catalogue import Pipe
from hubframe.pipes.criteria import DesignCriteria
from hubframe.pipes.physics import Duty, steady_state
from hubframe.pipes.tree import Tree
from hubframe.solving.program import Floats, Indices

MAX_DESIGNS = 2000  # that are kept for each branch
FREE_ROUNDS, MAX_ROUNDS = 3, 12


def given_pipe(edge: dict, catalogue: tuple[Pipe, ...], place: str) -> Pipe | None:
    """Return the pipe that an edge already has, as a `Pipe` or by its name or nominal diameter."""
    if (given := edge.get("pipe")) is None and edge.get("existing"):
        raise InputError(f"{place} exists, but its type is unknown. Give the edge a `pipe`, such as 'DN50'.")
    if given is None or isinstance(given, Pipe):
        return given
    by_name = {pipe.name: pipe for pipe in catalogue}
    found = matching(given, by_name) or matching(re.sub(r"(?i)^(dn ?)?", "DN", str(given)), by_name)
    if found is None:
        raise InputError(f"{place} is a {given!r}, which is not in the catalogue. {suggest(given, by_name)}")
    return by_name[found]


def yearly_cost(criteria: DesignCriteria, duty: Duty, pipes: list[Pipe], existing: bool) -> Floats:
    """Return what a metre of each pipe costs a year, with its heat loss at the hottest supply."""
    loss_price = (
        criteria.hours_a_year @ (criteria.heat_price * (criteria.hottest + duty.cooled - 2 * duty.ground)) / 1000
    )
    return np.array(
        [(not existing) * criteria.yearly_share * pipe.cost_per_m + loss_price * pipe.loss_w_per_m_k for pipe in pipes]
    )


def choose_pipes(tree: Tree, duty: Duty, criteria: DesignCriteria) -> list[Pipe]:
    """Return a pipe for each node. The choice keeps all limits in every step, at the hottest supply.

    The flows depend a little on the pipes' losses, so the two are worked out in turn until they agree.
    """
    criteria.refuse_heights(tree)
    given = [
        given_pipe(edge, criteria.catalogue, "T" + tree.pipe_name(node)[1:]) for node, edge in enumerate(tree.edges)
    ]
    options = [list(criteria.catalogue) if pipe is None else [pipe] for pipe in given]
    lossless = tree.downstream(duty.demand / (water.HEAT_CAPACITY * (criteria.hottest - duty.cooled)))
    peak, total = lossless.max(axis=1), lossless[0].copy()
    del lossless
    chosen, within = None, False
    for count in range(MAX_ROUNDS):
        found = _cheapest(tree, duty, criteria, options, peak, total)
        if chosen is not None and within and (found == chosen or found is None or count > FREE_ROUNDS):
            return chosen
        chosen = found or [max(own, key=lambda pipe: pipe.diameter) for own in options]
        # Flows that only rise cannot make the choice swing back and forth.
        peak, within = peak * (count >= FREE_ROUNDS), True
        for steps, own in duty.batches():
            state = steady_state(tree, chosen, own, criteria.hottest[steps])
            peak, total[steps] = np.maximum(peak, state.flow.max(axis=1)), state.flow[0]
            if criteria.strain(tree, state).max() > 1:
                within = False
                if found is None:
                    raise criteria.complaint(
                        tree, own, state, steps.start, "No choice of pipes works. With the largest"
                    )
        peak *= 1 + 0.002 * (count >= FREE_ROUNDS and not within)
    raise SolveError("The choice of pipes did not settle. Change max_pressure or max_velocity a little.")


@dataclass(frozen=True)
class _Designs:
    """A branch's designs that no other beats in both, by rising head and falling cost."""

    head: Floats  # Pa that its worst-off customer loses
    cost: Floats


def _cheapest(
    tree: Tree, duty: Duty, criteria: DesignCriteria, options: list[list[Pipe]], peak: Floats, total: Floats
) -> list[Pipe] | None:
    """Return the best pipes for each one's `peak` flow and the plant's `total` flows, or None if none will do.

    From the leaves up, each branch keeps its trade-off between cost and head. That tries all combinations.
    """
    step = int(total.argmax())
    hot, cool = criteria.hottest[step], duty.cooled[step]
    lightness = GRAVITY * (water.density(hot) - water.density(cool))  # warm water rises by itself
    allowed = criteria.most_head(tree) - criteria.min_difference
    merged: list[_Designs | None] = [None] * len(tree.nodes)
    for node in tree.customers:
        merged[node] = _Designs(np.array([lightness * tree.height[node]]), np.zeros(1))
    trail: dict[int, tuple[Floats, Indices, Floats]] = {}
    prices = yearly_cost(criteria, duty, list(criteria.catalogue), False)
    for node in range(len(tree.nodes) - 1, 0, -1):
        own, below = options[node], merged[node]
        assert below is not None
        diameter, roughness = np.array([(pipe.diameter, pipe.roughness) for pipe in own]).T
        usable = np.flatnonzero(water.velocity(peak[node], diameter, criteria.hottest.max()) <= criteria.max_velocity)
        drop = tree.length[node] * sum(water.friction(peak[node], diameter, roughness, each) for each in (hot, cool))
        price = tree.length[node] * (prices if len(own) > 1 else np.zeros(1))
        head, cost = (np.add.outer(a[usable], b).ravel() for a, b in ((drop, below.head), (price, below.cost)))
        if not len(kept := _unbeaten(head, cost, allowed)):
            return None
        trail[node] = head[kept], usable[kept // len(below.head)], below.head[kept % len(below.head)]
        merged[node], merged[tree.parent[node]] = (
            None,
            _joined(merged[tree.parent[node]], _Designs(head[kept], cost[kept])),
        )
    # Friction is taken to fall with the square of the plant's flow.
    pumped = criteria.pump_power(total, (total / max(total[step], 1e-12)) ** 2, duty.cooled)
    assert merged[0] is not None
    best = np.argmin(merged[0].cost + merged[0].head * (criteria.hours_a_year @ (pumped * criteria.electricity_price)))
    budget, chosen = {0: merged[0].head[best]}, [options[0][0]]
    for node in range(1, len(tree.nodes)):
        heads, picks, left = trail[node]
        at = np.searchsorted(heads, budget[tree.parent[node]], side="right") - 1
        budget[node] = left[at]
        chosen.append(options[node][picks[at]])
    return chosen


def _unbeaten(head: Floats, cost: Floats, allowed: float) -> Indices:
    order = np.flatnonzero(head <= allowed)
    order = order[np.argsort(head[order], kind="stable")]
    order = order[np.diff(np.minimum.accumulate(cost[order]), prepend=np.inf) < 0]
    if len(order) > MAX_DESIGNS:  # keep the cheapest of each narrow band of head, and the lowest head
        bands = np.floor((head[order] - head[order[0]]) * (MAX_DESIGNS / np.ptp(head[order])))
        order = order[(np.diff(bands, append=np.inf) > 0) | (order == order[0])]
    return order


def _joined(first: _Designs | None, second: _Designs) -> _Designs:
    """Return the designs of two branches side by side: the higher head, and both costs."""
    if first is None:
        return second
    head = np.union1d(first.head, second.head)
    head = head[head >= max(first.head[0], second.head[0])]
    costs = [each.cost[np.searchsorted(each.head, head, side="right") - 1] for each in (first, second)]
    return _Designs(head, costs[0] + costs[1])
