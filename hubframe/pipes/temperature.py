"""The supply temperature of each step, at the least cost of heat loss and pumping."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from hubframe.pipes.catalogue import Pipe
from hubframe.pipes.criteria import DesignCriteria
from hubframe.pipes.physics import Duty, steady_state
from hubframe.pipes.tree import Tree
from hubframe.solving.program import Floats

FIRST_TRIALS = (1.0, 0.5, 0.2)  # as shares of the way from the least delivery temperature to the hottest supply
MAX_TRIALS = 14
PRECISION = 0.05  # K
ENOUGH = 4e-4  # the share of a step's cost that is not worth another trial
SAFE, AIM = -1e-4, -5e-4  # the logarithm of the strain that counts as within the limits, and that is aimed at


def best_temperatures(tree: Tree, pipes: Sequence[Pipe], duty: Duty, criteria: DesignCriteria, steps: slice) -> Floats:
    """Search all `steps` at once. `duty` is theirs alone.

    A hotter supply needs less flow, so the temperatures that keep the limits are those above some
    threshold. Only one that has been seen to keep them is returned, or else the hottest.
    """
    least, room = duty.least, criteria.hottest[steps] - duty.least
    # By trial and step. The place is the logarithm of the share of the room, over which costs are smooth.
    place, cost, strain = np.full((3, MAX_TRIALS, len(room)), np.inf)
    active, trial, flow = np.arange(len(room)), np.zeros(len(room)), None
    for count in range(MAX_TRIALS):
        own, supply = duty.during(active), least[active] + room[active] * np.exp(trial)
        state = steady_state(tree, pipes, own, supply, flow)
        pumping = criteria.pump_power(state.flow[0], criteria.head(tree, state), state.back[0])
        money = (
            criteria.heat_price[steps][active] * state.loss.sum(axis=0)
            + criteria.electricity_price[steps][active] * pumping
        )
        place[count, active], cost[count, active] = trial, money
        strain[count, active] = np.log(criteria.strain(tree, state))
        if count + 1 < len(FIRST_TRIALS):
            trial, going = np.full(len(active), np.log(FIRST_TRIALS[count + 1])), np.ones(len(active), dtype=bool)
        else:
            seen = [each[: count + 1, active] for each in (place, cost, strain)]
            trial = _next_trial(*seen)
            going = (
                room[active] * np.abs(np.exp(trial) - np.exp(seen[0])).min(axis=0) > PRECISION * np.exp(trial) ** 0.5
            )
        scale = (supply - own.cooled) / (least[active] + room[active] * np.exp(trial) - own.cooled)
        active, trial, flow = active[going], trial[going], np.compress(going, state.flow * scale, axis=1)
        if not len(active):
            break
    best = np.where(strain <= SAFE, cost, np.inf).argmin(axis=0)  # the first trial is the hottest
    return least + room * np.exp(np.take_along_axis(place, best[None], axis=0)[0])


def _next_trial(place: Floats, cost: Floats, strain: Floats) -> Floats:
    """Return the low point of the parabola through the best trial and its neighbours, or the limits' threshold."""
    order, last = np.argsort(-place, axis=0), len(place) - 1
    place, cost, strain = (np.take_along_axis(each, order, axis=0) for each in (place, cost, strain))

    def at(values: Floats, rows: np.ndarray) -> Floats:
        return np.take_along_axis(values, rows.clip(0, last)[None], axis=0)[0]

    best = np.where(strain <= SAFE, cost, np.inf).argmin(axis=0)
    here, hotter = at(place, best), at(place, best - 1)
    colder = np.where(best == last, here - 2, at(place, best + 1))
    (x0, y0), (x1, y1), (x2, y2) = (
        (at(place, row), at(cost, row)) for row in best.clip(1, last - 1) + np.c_[[-1, 0, 1]]
    )
    slope = (y1 - y0) / (x1 - x0)
    bend = ((y2 - y1) / (x2 - x1) - slope) / (x2 - x0)
    lowest = np.where(
        bend > 0, (x0 + x1) / 2 - slope / np.where(bend > 0, 2 * bend, 1), np.where(y2 < y0, colder, hotter)
    )
    # Where a bypass opens the cost has a kink, which parabolas near only slowly. As the cost is convex, it lies above
    # the lines through the pairs of trials on either side, and the kink is where those meet.
    settled, most = np.abs(lowest.clip(max=0) - here) < 0.03, ENOUGH * at(cost, best)
    for side in (-1, 1):
        (xa, ya), (xb, yb), (xc, yc), (xd, yd) = (
            (at(place, best + side * k), at(cost, best + side * k)) for k in (-1, 0, 1, 2)
        )
        with np.errstate(invalid="ignore", divide="ignore"):  # at the ends there is no such pair
            falling, rising = (yb - ya) / np.abs(xb - xa), (yd - yc) / np.abs(xd - xc)
            reach = np.nan_to_num((yb - yc + rising * np.abs(xc - xb)) / (rising - falling) / np.abs(xc - xb), nan=0.3)
        gain = np.nan_to_num(-falling * np.abs(xc - xb) * reach.clip(0, 1))
        lowest = np.where(settled & (gain > most), here + (xc - xb) * reach.clip(0.05, 0.7), lowest)
        most = np.maximum(most, gain)
    lowest = np.where(settled & (best == 0) & (colder < -0.3), -0.05, lowest)
    trial = lowest.clip(here + 0.7 * (colder - here), here + 0.7 * (hotter - here))
    over, within = at(strain, best + 1), at(strain, best)
    fails = (over > SAFE) & (best < last)
    threshold = here + (colder - here) * ((AIM - within) / np.where(fails, over - within, 1).clip(min=1e-9)).clip(0, 1)
    return np.where(fails & (lowest < threshold), threshold, trial)
