"""The supply temperature of each step, at the lowest cost of heat loss and pumping.

The search variable is the position: ln((T - min_delivery_temperature) / the allowed range), over which the cost is
smooth. Position 0 is `max_supply_temperature`.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from hubframe.core.errors import InputError
from hubframe.core.validation import varying
from hubframe.core.value_ranges import Limits, Varying
from hubframe.pipes.catalogue import Pipe
from hubframe.pipes.criteria import DesignCriteria
from hubframe.pipes.physics import Duty, steady_state
from hubframe.pipes.tree import Tree
from hubframe.solving.program import Floats, Indices

FIRST_TRIALS = (1.0, 0.5, 0.2)  # as shares of the allowed range
MAX_TRIALS = 14
PRECISION = 0.05  # K
MIN_SAVING = 4e-4  # the share of a step's cost that is worth another trial
MAX_MOVE = 0.7  # the share of the distance to a neighbouring trial that the next trial may move
STALLED_MOVE = 0.03  # a smaller change of position means that the parabolas make no progress
FEASIBLE_LOG_UTILISATION = -1e-4  # up to this, a trial counts as within the limits
TARGET_LOG_UTILISATION = -5e-4


def checked_temperatures(supply_temperature: Varying, duty: Duty, criteria: DesignCriteria, place: str) -> Floats:
    """Return a supply temperature that the user gave, for each step."""
    timeline = criteria.timeline
    temperatures = np.broadcast_to(varying(supply_temperature, Limits(), place, timeline), len(timeline))
    out_of_range = (temperatures <= duty.min_delivery_temperature) | (temperatures > criteria.max_supply_temperature)
    if out_of_range.any():
        raise InputError(
            f"{place} is {temperatures[out_of_range][0]:g} at {timeline.label(out_of_range.argmax())}. "
            "Give one above min_delivery_temperature, and at most max_supply_temperature."
        )
    return temperatures


def best_temperatures(tree: Tree, pipes: Sequence[Pipe], duty: Duty, criteria: DesignCriteria, steps: slice) -> Floats:
    """Search all `steps` at once. `duty` covers only these steps.

    A hotter supply needs less flow, so all temperatures above some threshold keep the limits. The result is
    a temperature that a trial has shown to keep them, or else the highest allowed one.
    """
    min_temperature = duty.min_delivery_temperature
    allowed_range = criteria.max_supply_temperature[steps] - min_temperature
    heat_price = criteria.heat_price[steps]
    electricity_price = criteria.electricity_price[steps]
    # By trial and step.
    positions, costs, log_utilisations = np.full((3, MAX_TRIALS, len(allowed_range)), np.inf)
    active = np.arange(len(allowed_range))  # the steps whose search continues
    position = np.zeros(len(allowed_range))
    flow_guess = None
    for trial in range(MAX_TRIALS):
        active_duty = duty.during(active)
        supply = min_temperature[active] + allowed_range[active] * np.exp(position)
        state = steady_state(tree, pipes, active_duty, supply, flow_guess)
        pump_power = criteria.pump_power(state.flow[0], criteria.pump_head(tree, state), state.return_temperature[0])
        positions[trial, active] = position
        costs[trial, active] = heat_price[active] * state.heat_loss.sum(axis=0) + electricity_price[active] * pump_power
        log_utilisations[trial, active] = np.log(criteria.utilisation(tree, state))

        done = trial + 1
        if done < len(FIRST_TRIALS):
            position = np.full(len(active), np.log(FIRST_TRIALS[done]))
            continues = np.ones(len(active), dtype=bool)
        else:
            tried = positions[:done, active]
            position = _Trials(tried, costs[:done, active], log_utilisations[:done, active]).next_position()
            distance_to_tried = allowed_range[active] * np.abs(np.exp(position) - np.exp(tried)).min(axis=0)
            continues = distance_to_tried > PRECISION * np.exp(position) ** 0.5

        next_supply = min_temperature[active] + allowed_range[active] * np.exp(position)
        flow_ratio = (supply - active_duty.return_temperature) / (next_supply - active_duty.return_temperature)
        flow_guess = np.compress(continues, state.flow * flow_ratio, axis=1)
        active = active[continues]
        position = position[continues]
        if not len(active):
            break
    best = _cheapest_feasible(costs, log_utilisations)
    return min_temperature + allowed_range * np.exp(_pick(positions, best))


def _cheapest_feasible(costs: Floats, log_utilisations: Floats) -> Indices:
    """Return each step's best trial. If none is feasible it is the first, which is the hottest."""
    return np.where(log_utilisations <= FEASIBLE_LOG_UTILISATION, costs, np.inf).argmin(axis=0)


def _pick(values: Floats, trials: Indices) -> Floats:
    """Return one trial's value for each step. A trial beyond either end means that end."""
    return np.take_along_axis(values, trials.clip(0, len(values) - 1)[None], axis=0)[0]


class _Trials:
    """The trials so far, by trial and step, sorted from hot to cold."""

    def __init__(self, positions: Floats, costs: Floats, log_utilisations: Floats) -> None:
        order = np.argsort(-positions, axis=0)
        self.positions = np.take_along_axis(positions, order, axis=0)
        self.costs = np.take_along_axis(costs, order, axis=0)
        self.log_utilisations = np.take_along_axis(log_utilisations, order, axis=0)
        self.coldest = len(positions) - 1
        self.best = _cheapest_feasible(self.costs, self.log_utilisations)
        # The position of the best trial, and of its two neighbours.
        self.centre = _pick(self.positions, self.best)
        self.hotter = _pick(self.positions, self.best - 1)
        self.colder = np.where(self.best == self.coldest, self.centre - 2, _pick(self.positions, self.best + 1))

    def next_position(self) -> Floats:
        """Return the estimated position of the lowest cost, or that of the limits' threshold if it is hotter."""
        minimum = self._parabola_minimum()
        stalled = np.abs(minimum.clip(max=0) - self.centre) < STALLED_MOVE
        # Where a bypass opens the cost has a kink, which parabolas approach only slowly.
        saving_to_beat = MIN_SAVING * _pick(self.costs, self.best)
        for side in (-1, 1):
            kink, saving = self._kink(side)
            minimum = np.where(stalled & (saving > saving_to_beat), kink, minimum)
            saving_to_beat = np.maximum(saving_to_beat, saving)
        # If the hottest trial is the best and no other is near it, try slightly below it.
        minimum = np.where(stalled & (self.best == 0) & (self.colder < -0.3), -0.05, minimum)

        lower_bound = self.centre + MAX_MOVE * (self.colder - self.centre)
        upper_bound = self.centre + MAX_MOVE * (self.hotter - self.centre)
        colder_is_infeasible, threshold = self._threshold()
        return np.where(colder_is_infeasible & (minimum < threshold), threshold, minimum.clip(lower_bound, upper_bound))

    def _point(self, trials: Indices) -> tuple[Floats, Floats]:
        return _pick(self.positions, trials), _pick(self.costs, trials)

    def _parabola_minimum(self) -> Floats:
        """Return the minimum of the parabola through the best trial and its neighbours."""
        middle = self.best.clip(1, self.coldest - 1)
        x0, y0 = self._point(middle - 1)
        x1, y1 = self._point(middle)
        x2, y2 = self._point(middle + 1)
        slope = (y1 - y0) / (x1 - x0)
        curvature = ((y2 - y1) / (x2 - x1) - slope) / (x2 - x0)
        convex = curvature > 0
        vertex = (x0 + x1) / 2 - slope / np.where(convex, 2 * curvature, 1)
        downhill = np.where(y2 < y0, self.colder, self.hotter)
        return np.where(convex, vertex, downhill)

    def _kink(self, side: int) -> tuple[Floats, Floats]:
        """Return the likely position of a kink on one side of the best trial, and the largest saving there.

        The cost is convex, so it lies above the lines through the pairs of trials before and after the
        interval from x1 to x2. The kink is where these lines meet.
        """
        x0, y0 = self._point(self.best - side)
        x1, y1 = self._point(self.best)
        x2, y2 = self._point(self.best + side)
        x3, y3 = self._point(self.best + 2 * side)
        width = np.abs(x2 - x1)
        with np.errstate(invalid="ignore", divide="ignore"):  # at the ends there is no such pair
            slope_before = (y1 - y0) / np.abs(x1 - x0)
            slope_after = (y3 - y2) / np.abs(x3 - x2)
            share = np.nan_to_num((y1 - y2 + slope_after * width) / (slope_after - slope_before) / width, nan=0.3)
        saving = np.nan_to_num(-slope_before * width * share.clip(0, 1))
        return x1 + (x2 - x1) * share.clip(0.05, MAX_MOVE), saving

    def _threshold(self) -> tuple[np.ndarray, Floats]:
        """Return whether the next colder trial breaks a limit, and the interpolated position of that limit."""
        at_best = _pick(self.log_utilisations, self.best)
        at_colder = _pick(self.log_utilisations, self.best + 1)
        infeasible = (at_colder > FEASIBLE_LOG_UTILISATION) & (self.best < self.coldest)
        increase = np.where(infeasible, at_colder - at_best, 1).clip(min=1e-9)
        share = ((TARGET_LOG_UTILISATION - at_best) / increase).clip(0, 1)
        return infeasible, self.centre + (self.colder - self.centre) * share
